using System.Text;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Recordings.Csv;
using static PmuEdge.Recordings.Tests.Csv.CsvReading;

namespace PmuEdge.Recordings.Tests.Csv;

/// <summary>No table may crash the reader or the detector, or hang them. tests/trials/csv-mutations.sh runs many more.</summary>
public sealed class MutationTests(ITestOutputHelper output)
{
    private const string Letters = ",;\t \"'\r\n.:-+/0099eE()[]TZ#\0é下";
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(2);
    private static readonly int Seed = Trial.Size("SEED", 1);

    // In the first four, each row is a frame that needs no other row.
    private const int FormsOfWholeRows = 4;
    private static readonly Func<int, string>[] Forms =
    [
        seconds => Table(Frame.Series(seconds)),
        seconds => Table(
            "Title\nSOC;FRACSEC;PMU;\"V1 Mag [kV]\";V1 Ang;STAT", Frame.Series(seconds),
            frame => $"{frame.Ns / 1_000_000_000};{frame.Number % 30};a;7,2;{frame.VDeg:0};00 00"),
        seconds => Table(
            "Year\tMonth\tDay\tHour\tMin\tSec\tFrequency", Frame.Series(seconds),
            frame => $"{frame.Time:yyyy\tM\td\tH\tm\ts.fff}\t{frame.Hz}"),
        seconds => Table(
            "Time,Real Voltage,Imag Voltage\n,kV,kV", Frame.Series(seconds),
            frame => $"{frame.Time:dd-MMM-yyyy HH.mm.ss.fff} CET,{frame.V},{frame.I}"),
        seconds => Table("Date Time Vm Va", Frame.Series(3 * seconds, 10), frame => $"{frame.Time:d/M/yy H:mm:ss} {frame.V} {frame.VDeg}"),
        seconds => Table(
            "Tag,Time (UTC-5),Value", Frame.Series(seconds / 2),
            frame => $"[1] A-PM1:V,{frame.Iso},{frame.V}\n[2] A-PA1:VH,{frame.Iso},{frame.VDeg}"),
    ];

    /// <summary>Small files, damaged anywhere, so that the header and the guesses at the form are tried.</summary>
    [Fact]
    public async Task Damaged_files_are_read_or_refused()
    {
        string[] texts = [.. Forms.Select(form => form(2))];
        int files = Trial.Size("CSV_FILES", 1500), read = 0;
        for (int round = 0; round < files; round++)
        {
            read += await Replay(Mutate(texts[round % texts.Length], Random(round)), new CsvOptions(), round) is (_, null) ? 1 : 0;
        }

        output.WriteLine($"{files} damaged files: {read} were read, and the rest refused with a message");
        Assert.InRange(read, files / 4, files - 1);
    }

    /// <summary>Long files in which, once the form is known and the detector has learned, every other row is damaged.</summary>
    [Fact]
    public async Task Damaged_rows_never_change_the_sound_rows_between_them()
    {
        const int SoundRows = 6200, DamagedRows = 5000;
        string[] texts = [.. Forms.Select(form => form((SoundRows + (2 * DamagedRows)) / 30))];
        LineSample[][] sound = [.. texts.Select(text => new CsvReading(text).Samples.ToArray())];
        int wanted = Trial.Size("CSV_ROWS", 30_000), damaged = 0;
        for (int round = 0; damaged < wanted; round++)
        {
            (int form, Random random) = (round % texts.Length, Random(round));
            string[] rows = texts[form].TrimEnd('\n').Split('\n');
            for (int i = 0; i < DamagedRows; i++)
            {
                ref string row = ref rows[^(2 + (2 * i))];
                row = Edit(new StringBuilder(row), random.Next(row.Length), random).ToString();
            }

            // Wild angles would leave their unit in doubt, and the file would rightly be refused.
            CsvOptions options = new() { AngleUnit = AngleUnit.Deg };
            (List<LineSample> read, string? refusal) = await Replay(Encoding.UTF8.GetBytes(string.Join('\n', rows)), options, round);
            Assert.True(refusal is null, $"Round {round}: {refusal}");
            damaged += DamagedRows;
            if (form < FormsOfWholeRows)
            {
                IEnumerable<LineSample> untouched = sound[form].Where((_, i) => i < SoundRows || i % 2 == 1);
                Assert.Empty(untouched.ExceptBy(read.Select(Measured), Measured));
            }
        }

        output.WriteLine($"{damaged} damaged rows");

        // A frequency that is derived from the angle does depend on the row before.
        static LineSample Measured(LineSample sample) => double.IsNaN(sample.VoltageV) ? sample : sample with { FrequencyHz = 0 };
    }

    private static Random Random(int round) => new(unchecked((Seed * 100_000_007) + round));

    private static async Task<(List<LineSample> Samples, string? Refusal)> Replay(byte[] file, CsvOptions options, int round)
    {
        Tap tap = new();
        CancellationToken stop = TestContext.Current.CancellationToken;
        Exception? failure = await Record.ExceptionAsync(() => Task.Run(() => tap.Replay(file, options), stop).WaitAsync(Patience, stop));
        if (failure is not (null or InputException))
        {
            Assert.Fail($"Round {round} of seed {Seed}: {failure}\n{Encoding.UTF8.GetString(file, 0, Math.Min(file.Length, 5000))}");
        }

        return (tap.Samples, failure?.Message);
    }

    private static StringBuilder Edit(StringBuilder text, int at, Random random) =>
        text.Remove(at, random.Next(2)).Insert(at, $"{Letters[random.Next(Letters.Length)]}", random.Next(9) == 0 ? 12 : 1);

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
            Edit(text, random.Next(random.Next(2) == 0 ? text.Length : Math.Min(text.Length, 150)), random);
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

    private sealed class Tap : ISampleSink
    {
        private readonly DetectorBank _bank = new(new DetectorOptions(), DecisionTree.Default, _ => { });

        public List<LineSample> Samples { get; } = [];

        public void Replay(byte[] file, CsvOptions options)
        {
            Recording.Read(new MemoryStream(file), "file.csv", new RecordingOptions { Csv = options }, this);
            _bank.Flush();
        }

        public void Configure(IReadOnlyList<LineInfo> lines) => _bank.Configure(lines);

        public void Add(int line, in LineSample sample)
        {
            Samples.Add(sample);
            _bank.Add(line, sample);
        }
    }
}
