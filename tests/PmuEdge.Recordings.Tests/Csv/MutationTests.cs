using System.Text;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using static PmuEdge.Recordings.Tests.Csv.CsvReading;

namespace PmuEdge.Recordings.Tests.Csv;

public sealed class MutationTests
{
    private const string Letters = ",;\t \"'\r\n.:-+/0099eE()[]TZ#\0é下";
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(1);

    private static readonly string[] Texts =
    [
        Table(Frame.Series(2)),
        Table("Title\nSOC;FRACSEC;PMU;\"V1 Mag [kV]\";V1 Ang;STAT", Frame.Series(2), frame => $"{frame.Ns / 1_000_000_000};{frame.Number % 30};a;7,2;{frame.VDeg:0};00 00"),
        Table("Date Time Vm Va", Frame.Series(4, 10), frame => $"{frame.Time:d/M/yy H:mm:ss} {frame.V} {frame.VDeg}"),
        Table("Tag,Time (UTC-5),Value", Frame.Series(1), frame => $"[1] A-PM1:V,{frame.Iso},{frame.V}\n[2] A-PA1:VH,{frame.Iso},{frame.VDeg}"),
        Table("Year\tMonth\tDay\tHour\tMin\tSec\tFrequency", Frame.Series(2), frame => $"{frame.Time:yyyy\tM\td\tH\tm\ts.fff}\t{frame.Hz}"),
        Table("Time,Real Voltage,Imag Voltage\n,kV,kV", Frame.Series(2), frame => $"{frame.Time:dd-MMM-yyyy HH.mm.ss.fff} CET,{frame.V},{frame.I}"),
    ];

    /// <summary>PMUEDGE_TEST_CSV_MUTATIONS sets how many are tried.</summary>
    [Fact]
    public async Task Damaged_files_are_read_or_refused_and_never_crash_or_hang()
    {
        int rounds = int.Parse(Environment.GetEnvironmentVariable("PMUEDGE_TEST_CSV_MUTATIONS") ?? "1500");
        int read = 0;
        for (int round = 0; round < rounds; round++)
        {
            byte[] file = Mutate(Texts[round % Texts.Length], new Random(round));
            Exception? failure = await Record.ExceptionAsync(() => Task.Run(() => Replay(file), TestContext.Current.CancellationToken).WaitAsync(Patience, TestContext.Current.CancellationToken));
            if (failure is not (null or InputException))
            {
                Assert.Fail($"Round {round}: {failure}\n{Encoding.UTF8.GetString(file)}");
            }

            read += failure is null ? 1 : 0;
        }

        Assert.InRange(read, rounds / 4, rounds - 1);
    }

    private static void Replay(byte[] file)
    {
        DetectorBank bank = new(new DetectorOptions(), DecisionTree.Default, _ => { });
        Recording.Read(new MemoryStream(file), "file.csv", new RecordingOptions(), bank);
        bank.Flush();
    }

    private static byte[] Mutate(string original, Random random)
    {
        List<string> lines = [.. original.Split('\n')];
        for (int moves = random.Next(3); moves > 0; moves--)
        {
            lines.InsertRange(random.Next(lines.Count), Enumerable.Repeat(lines[random.Next(lines.Count)], random.Next(5) == 0 ? 40 : 1));
        }

        StringBuilder text = new(string.Join('\n', lines));
        text.Length = random.Next(4) == 0 ? random.Next(10, text.Length) : text.Length;
        for (int edits = random.Next(1, 8); edits > 0; edits--)
        {
            int at = random.Next(random.Next(2) == 0 ? text.Length : Math.Min(text.Length, 150));
            text.Remove(at, random.Next(2)).Insert(at, $"{Letters[random.Next(Letters.Length)]}", random.Next(9) == 0 ? 12 : 1);
        }

        // One letter changed throughout makes a whole column odd, where the edits above make one cell so.
        if (random.Next(4) == 0)
        {
            text.Replace(text[random.Next(text.Length)], Letters[random.Next(Letters.Length)]);
        }

        byte[] bytes = (random.Next(8) == 0 ? Encoding.Unicode : Encoding.UTF8).GetBytes(text.ToString());
        if (random.Next(8) == 0)
        {
            bytes[random.Next(bytes.Length)] = (byte)random.Next(256);
        }

        return bytes;
    }
}
