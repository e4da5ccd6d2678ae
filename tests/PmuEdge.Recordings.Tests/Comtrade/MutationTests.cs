using System.Text;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Lines;
using PmuEdge.Testing;

namespace PmuEdge.Recordings.Tests.Comtrade;

/// <summary>No record may crash the reader or the detector, or hang them. tests/trials/comtrade-mutations.sh runs many more.</summary>
public sealed class MutationTests(ITestOutputHelper output)
{
    private const string Letters = ",,,\r\n .:-+/0099eEhAaDmrSF\0\u001Aé";
    private static readonly string[] Fields =
        ["", "0", "-1", "1e308", "1e-300", "NaN", "4294967295", "99999", "S", "Am", "Aa", "Pr", "Pi", "kV", "deg", "Hz", "x:"];

    private static readonly int Seed = Trial.Size("SEED", 1);

    [Fact]
    public async Task Damaged_records_are_read_or_refused()
    {
        TestRecord plain = new()
        {
            Rows = 20,
            Digitals = [.. Enumerable.Range(0, 16).Select(bit => ($"NORTH:{bit}", $"S{bit:X}", (Func<int, bool>)(_ => false)))],
        };
        TestRecord[] forms =
        [
            plain, new(1991, "ASCII") { Rows = 20 }, new(1999, "BINARY") { Rows = 20, Rates = "0\r\n0,20" },
            new(2013, "ASCII") { Rows = 20, Rates = "0\r\n0,20" }, new(2013, "BINARY32") { Rows = 20, Rates = "2\r\n30,9\r\n10,20" },
        ];
        byte[][] sound = [.. forms.Select(form => form.Cff)];
        int files = Trial.Size("COMTRADE_FILES", 2000), read = 0;
        CancellationToken stop = TestContext.Current.CancellationToken;
        for (int round = 0; round < files; round++)
        {
            byte[] file = Mutate(sound[round % sound.Length], new Random(unchecked((Seed * 100_000_007) + round)));
            RecordingOptions options = new() { Stream = new StreamOptions { AllLines = round % 3 == 0 } };
            Exception? failure =
                await Record.ExceptionAsync(() => Task.Run(() => Replay(file, options), stop).WaitAsync(TimeSpan.FromMinutes(2), stop));
            if (failure is not (null or InputException))
            {
                Assert.Fail($"Round {round} of seed {Seed}: {failure}\n{Encoding.Latin1.GetString(file)}");
            }

            read += failure is null ? 1 : 0;
        }

        output.WriteLine($"{files} damaged records: {read} were read, and the rest refused with a message");
        Assert.InRange(read, files / 4, files - 1);
    }

    private static void Replay(byte[] file, RecordingOptions options)
    {
        DetectorBank bank = new(new DetectorOptions(), DecisionTree.Default, _ => { });
        Recording.Read(new MemoryStream(file), "file.cff", options, bank);
        bank.End();
    }

    private static byte[] Mutate(byte[] file, Random random)
    {
        string text = Encoding.Latin1.GetString(file);
        for (int edits = random.Next(1, 5); edits > 0; edits--)
        {
            int at = random.Next(random.Next(2) == 0 ? text.Length : Math.Min(text.Length, 550));
            int field = text.LastIndexOfAny([',', '\n'], at) + 1, line = text.LastIndexOf('\n', at) + 1;
            int End(int from, params char[] marks) => text.IndexOfAny(marks, from) is int end and >= 0 ? end : text.Length;
            text = random.Next(8) switch
            {
                0 => text.Remove(at, 1).Insert(at, $"{(char)random.Next(256)}"),
                1 => text.Insert(at, new string(Letters[random.Next(Letters.Length)], random.Next(9) == 0 ? 300 : 1)),
                2 => text.Remove(line, End(line, '\n') - line),
                3 => text.Insert(line, text[line..End(line, '\n')] + '\n'),
                4 when edits == 1 => text[..at],
                _ => text[..field] + Fields[random.Next(Fields.Length)] + text[End(field, ',', '\r')..],
            };
        }

        return Encoding.Latin1.GetBytes(text);
    }
}
