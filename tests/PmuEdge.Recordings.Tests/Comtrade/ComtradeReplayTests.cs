using System.Text;
using PmuEdge.Analytics;
using PmuEdge.Lines;
using PmuEdge.Recordings.Csv;
using PmuEdge.Recordings.Tests.Streams;
using PmuEdge.Testing;
using PmuEdge.Testing.Wire;

namespace PmuEdge.Recordings.Tests.Comtrade;

public sealed class ComtradeReplayTests : IDisposable
{
    private const double Degrees = 180 / Math.PI;

    private static readonly string[] StatNames =
        "TRG1 TRG2 TRG3 TRG4 UNLK1 UNLK2 SEC1 SEC2 SEC3 SEC4 CFGCH PMUTR SORT SYNC PMUERR DTVLD".Split(' ');

    private readonly TempFolder _folder = new();
    private readonly List<string> _log = [];

    public void Dispose() => _folder.Dispose();

    [Theory]
    [MemberData(nameof(ComtradeRowsTests.Kinds), MemberType = typeof(ComtradeRowsTests))]
    public void Every_revision_and_type_is_read_as_two_files_and_as_one(int revision, string type)
    {
        TestRecord record = new(revision, type);

        foreach (SampleList samples in (SampleList[])[Read(record.Save(_folder)), Reading.Of(record.Cff).Samples])
        {
            AssertPlain(samples);
            Assert.Equal(("NORTH", "V1/I1", 30), (samples.Lines[0].Station, samples.Lines[0].Name, samples.Lines[0].FramesPerSecond));
            Assert.All(samples, sample => Assert.Equal(revision == 2013 ? TimeQuality.Locked : TimeQuality.Unknown, sample.Quality));
        }
    }

    [Theory]
    [InlineData("ASCII", 0)]
    [InlineData("BINARY", 0)]
    [InlineData("BINARY", 5)]
    public void A_record_is_found_by_any_of_its_files_in_either_case_and_in_parts(string type, int intoRow)
    {
        TestRecord record = new(1999, type);
        int cut = (record with { Rows = 40 }).Dat.Length + intoRow;
        File.WriteAllText(_folder.File("A.CFG"), record.Cfg);
        File.WriteAllText(_folder.File("A.hdr"), "A note");
        File.WriteAllBytes(_folder.File("A.d00"), [.. record.Dat[..cut], .. Enumerable.Repeat((byte)0x1A, intoRow == 0 ? 77 : 0)]);
        File.WriteAllBytes(_folder.File("A.D01"), record.Dat[cut..]);

        string[] files = Directory.GetFiles(_folder.Path);
        Array.ForEach(files, file => AssertPlain(Read(file)));
        AssertPlain(Read(files));
        AssertPlain(Read(_folder.Path));

        // These are the files that an output may not replace.
        Assert.Equal(3, new Archive([_folder.File("A.CFG")]).Files.Length);
    }

    [Fact]
    public void A_folder_is_read_in_order_of_time_less_its_overlaps_and_its_waveforms()
    {
        TestRecord record = new() { Rows = 55, Rates = "1\r\n30,55" };
        TestChannel[] later = [.. record.Analogs.Select(channel => channel with { Value = row => channel.Value(row + 35) })];
        (record with { Start = "02/03/2026,12:00:01.166667", Analogs = later }).Save(_folder, "a.cfg", "a.DAT");
        File.WriteAllBytes(_folder.File("b.cff"), record.Cff);
        Waveform(1920).Save(_folder);

        AssertPlain(Read(_folder.Path));
        Assert.Contains("point-on-wave", Assert.Single(_log, line => line.StartsWith("Passed over", StringComparison.Ordinal)));
    }

    [Theory]
    [InlineData("V1", "Pm", "V1", "Pa", "deg")]
    [InlineData("V1", "+m", "V1", "+a", "Rads")]
    [InlineData("V1 Magnitude", "Pm", "Another name", "Pa", "Degrees")]
    [InlineData("V1", "Pr", "V1", "Pi", "kV")]
    [InlineData("V1", "Re", "V1", "Im", "kV")]
    [InlineData("V1", "", "V1", "", "°")]
    [InlineData("V1_MAG", "", "V1_ANG", "", "deg")]
    [InlineData("V1LPMM", "", "V1LPMA", "", "deg")]
    [InlineData("V1 Real", "1", "V1 Imag", "1", "kV")]
    [InlineData("BUS-PM1:ABBV", "", "BUS-PA1:ABBVH", "", "deg")]
    public void Phasors_are_known_by_schema_or_by_name_and_unit(string one, string phase, string other, string otherPhase, string unit)
    {
        TestChannel[] plain = new TestRecord().Analogs;
        bool rectangular = unit == "kV";
        double Size(int row) => plain[0].Value(row) / 1000 / 1200;
        TestChannel[] analogs =
        [
            new("MW", "", "MW", _ => -50, 1),
            new("ROCOF", "df", "Hz/s", _ => 0.1, 1),
            new(one, phase, "kV", row => Size(row) * (rectangular ? Math.Cos(0.5) : 1), 1, Tail: "138000,115,S"),
            rectangular ? new(other, otherPhase, unit, row => Size(row) * Math.Sin(0.5), 1, Tail: "1200,1,s")
                : new(other, otherPhase, unit, _ => unit == "Rads" ? 0.5 : 0.5 * Degrees, 1),
            new("I1", "Pm", "kA", row => plain[2].Value(row) / 1000, 1),
            plain[3] with { Name = "I1" },
            new("FREQ", "", "Hz", _ => 60.012, 1),
        ];

        AssertPlain(Reading.Of(new TestRecord { Analogs = analogs }.Cff).Samples);
    }

    [Theory]
    [InlineData("V{0}", "{0}m", "{0}a")]
    [InlineData("Bus voltage", "{0}", "{0}")]
    [InlineData("V{0}", "", "")]
    [InlineData("V{0} RMS", "{0}", null)]
    public void Three_phases_make_one_line(string name, string sizePhase, string? anglePhase)
    {
        IEnumerable<TestChannel> Phase(char letter, int index)
        {
            string In(string form) => form.Replace("{0}", $"{letter}");
            yield return new(In(name), In(sizePhase), "V", _ => index == 1 ? 700 : 1000, 1);
            if (anglePhase is not null)
            {
                yield return new(In(name), In(anglePhase), "deg", _ => 10 - (120 * index), 1);
            }
        }

        SampleList samples = Reading.Of(new TestRecord { Analogs = [.. "ABC".SelectMany(Phase)] }.Cff).Samples;

        Assert.Equal(90, samples.Count);
        Assert.True(samples.Lines[0].HasPhaseVoltages);
        Assert.All(samples, sample => Assert.Equal(900, sample.VoltageV, 0.01));
        Assert.Equal((700, anglePhase is null), (samples[0].Voltages.B.Size, float.IsNaN(samples[0].Voltages.B.Rad)));
    }

    [Fact]
    public void Each_station_has_its_own_frequency_and_stat_word()
    {
        TestChannel[] north = new TestRecord().Analogs;
        TestChannel[] south = [.. north.Select(channel => channel with { Name = channel.Name.Replace("NORTH", "SOUTH") })];
        south[4] = south[4] with { Value = _ => 59.9 };
        (string, string, Func<int, bool>)[] Stat(string station, int bit, int from) =>
            [.. StatNames.Select((name, i) => ($"{station}{name}", $"S{i:X}", (Func<int, bool>)(row => i == bit && row >= from)))];
        byte[] file =
            new TestRecord { Analogs = [.. north, .. south], Digitals = [.. Stat("NORTH:", 13, 70), .. Stat("SOUTH_", 15, 80)] }.Cff;

        Reading first = Reading.Of(file), second = Reading.Of(file, new RecordingOptions { Csv = new CsvOptions { Station = "south" } });

        AssertPlain(first.Samples);
        Assert.Equal(20, first.Samples.Count(sample => sample.Quality == TimeQuality.Unlocked));
        Assert.Contains("V1/I1 of SOUTH", first.Log);
        Assert.Equal((80, 10, 59.9f), (second.Samples.Count, second.Summary.UnusableFrames, (float)second.Samples[0].FrequencyHz));
        Assert.Equal(170, Reading.Of(file, new RecordingOptions { Stream = new StreamOptions { AllLines = true } }).Samples.Count);
        CsvOptions byChannel = new() { Voltage = ["6", "7"], Current = ["none"] };
        Assert.Equal(
            ("SOUTH", "V1"),
            Reading.Of(file, new RecordingOptions { Csv = byChannel }).Samples.Lines.Select(line => (line.Station, line.Name)).Single());
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    public void The_time_quality_is_read_however_its_phase_fields_count(int first)
    {
        string[] names = ["TQ_CNT0", "TQ_CNT1", "TQ_CNT2", "TQ_CNT3", "TQ_LSPND", "TQ_LSOCC", "TQ_LSDIR", "RSV"];
        (string, string, Func<int, bool>)[] bits =
            [.. names.Select((name, i) => (name, $"T{i + first}", (Func<int, bool>)(row => (row, i) is (1, 0) or (2, 4))))];

        SampleList samples = Reading.Of(new TestRecord { Digitals = bits }.Cff).Samples;

        Assert.Equal([TimeQuality.Locked, TimeQuality.Unlocked, TimeQuality.LeapSecond], samples.Take(3).Select(sample => sample.Quality));
    }

    [Theory]
    [InlineData(0.012)]
    [InlineData(120.012)]
    public void A_frequency_with_its_nominal_left_out_or_added_twice_is_mended(double hz)
    {
        TestChannel[] plain = new TestRecord().Analogs;

        AssertPlain(Reading.Of(new TestRecord { Analogs = [.. plain[..4], plain[4] with { Value = _ => hz }] }.Cff).Samples);
    }

    [Fact]
    public void What_the_record_lacks_is_derived_or_left_out_and_never_made_up()
    {
        TestChannel[] plain = new TestRecord().Analogs;
        TestChannel size = plain[0] with { Value = row => row == 50 ? double.NaN : 1000 };
        TestChannel turning = plain[1] with { Value = row => Math.IEEERemainder(Math.Tau * 0.25 * row / 30, Math.Tau) };

        SampleList samples = Reading.Of(new TestRecord { Analogs = [size, turning, plain[2]] }.Cff).Samples;

        Assert.Equal([0, 50, 51], Enumerable.Range(0, 90).Where(row => !(Math.Abs(samples[row].FrequencyHz - 60.25) < 1e-4)));
        Assert.Equal((double.NaN, 400), (samples[50].VoltageV, Math.Round(samples[50].CurrentA)));
        Assert.All(samples, sample => Assert.Equal(double.NaN, sample.AngleRad));
    }

    [Fact]
    public void A_damaged_row_or_value_is_reported_and_shifts_no_other()
    {
        TestRecord record = new(2013, "ASCII");
        string rows = "x" + Encoding.ASCII.GetString(record.Dat).Replace("\n9,266667,13201,", "\n9,266667,13201-,");

        Reading read = Reading.Of(TestRecord.Join(record.Cfg, Encoding.ASCII.GetBytes(rows)));

        Assert.Equal((89, 1), (read.Samples.Count, read.Summary.BadFrames));
        Assert.Equal((TestRecord.StartNs + 266_667_000, double.NaN), (read.Samples[7].TimeNs, read.Samples[7].VoltageV));
        Assert.Contains("1 values were not plain numbers", read.Log);
    }

    [Fact]
    public void The_zone_flag_is_for_records_that_give_none()
    {
        RecordingOptions options = new() { Csv = new CsvOptions { UtcOffset = TimeSpan.FromHours(-6) } };

        AssertPlain(Reading.Of(new TestRecord(1999, "ASCII") { Start = "02/03/2026,06:00:00.000000" }.Cff, options).Samples);
        AssertPlain(Reading.Of(new TestRecord { Start = "02/03/2026,13:00:00.000000", Clock = "+1,+1\r\n0,0" }.Cff, options).Samples);
        Assert.Contains("--utc-offset", Reading.Of(new TestRecord(1999, "ASCII").Cff).Log);
    }

    [Fact]
    public void The_rate_comes_from_the_cfg_or_the_stamps_or_the_flag()
    {
        TestRecord wrong = new() { Rates = "1\r\n25,90" };
        SampleList two = Reading.Of(new TestRecord { Rates = "2\r\n30,30\r\n12.5,90", Stamp = _ => null }.Cff).Samples;

        AssertPlain(Reading.Of(new TestRecord { Rates = "0\r\n0,90" }.Cff).Samples);
        AssertPlain(Reading.Of(wrong.Cff, new RecordingOptions { Csv = new CsvOptions { FramesPerSecond = 30 } }).Samples);
        Assert.Contains("their stamps give 30", Reading.Of(wrong.Cff).Log);
        Assert.Equal((12.5, 80_000_000), (two.Lines[0].FramesPerSecond, two[^1].TimeNs - two[^2].TimeNs));
    }

    [Fact]
    public void What_cannot_be_read_is_refused_with_its_reason_and_its_cure()
    {
        TestRecord plain = new();
        TestChannel[] channels = plain.Analogs;
        string Refusal(TestRecord record) => Reading.Refusal(record.Cff);
        TestRecord Angled(string unit, Func<int, double> angle) =>
            plain with { Analogs = [channels[0], channels[1] with { Unit = unit, Value = angle }] };

        Assert.Contains("point-on-wave COMTRADE record, of 1920 samples", Refusal(Waveform(1920)));
        Assert.Contains("point-on-wave", Refusal(Waveform(240)));
        Assert.Contains("point-on-wave", Refusal(Waveform(4000) with { Rates = "0\r\n0,90", Stamp = row => row * 250, Start = "," }));
        Assert.Contains("no voltage phasor. It has \"NORTH:I1\" in \"A\"", Refusal(plain with { Analogs = channels[2..] }));
        Assert.Contains("no analog channels", Refusal(plain with { Analogs = [] }));
        Assert.Contains("no samples", Refusal(plain with { Rows = 0 }));
        Assert.Contains("4800 times a second", Refusal(plain with { Rates = "1\r\n4800,90" }));
        Assert.Contains("--start-time", Refusal(plain with { Start = "," }));
        Assert.Contains("--frame-rate", Refusal(plain with { Rates = "0\r\n0,90", Stamp = _ => null }));
        Assert.Contains("--frame-rate", Refusal(plain with { Rates = "0\r\n0,90", Stamp = _ => 0 }));
        Assert.Contains("has no unit", Refusal(Angled("", _ => 0.5)));
        Assert.Contains("behave as another", Refusal(Angled("rad", row => Math.IEEERemainder(row * 5, 360))));
        Assert.Contains("not what the COMTRADE CFG", Reading.Refusal(TestRecord.Join(plain.Cfg, new TestRecord(2013, "BINARY").Dat)));
        Assert.Contains("no DAT section", Reading.Refusal(Encoding.UTF8.GetBytes("--- file type: CFG ---\r\n" + plain.Cfg)));

        File.WriteAllText(_folder.File("alone.cfg"), plain.Cfg);
        File.WriteAllBytes(_folder.File("other.dat"), plain.Dat);
        Assert.Contains("Put alone.dat there", Assert.Throws<InputException>(() => Read(_folder.File("alone.cfg"))).Message);
        Assert.Contains("put its .cfg beside it", Assert.Throws<InputException>(() => Read(_folder.File("other.dat"))).Message);
    }

    private static TestRecord Waveform(int rate) => new(1999, "BINARY")
    {
        Analogs = [new("VA", "A", "kV", row => 100 * Math.Sin(0.3 + (Math.Tau * 60 * row / rate)), 0.01), new("F", "", "Hz", _ => 60, 1)],
        Rates = $"1\r\n{rate},90",
    };

    /// <summary>The values of a <see cref="TestRecord"/> as it comes.</summary>
    private static void AssertPlain(SampleList samples)
    {
        Assert.Equal(90, samples.Count);
        foreach ((int row, LineSample sample) in samples.Index())
        {
            Assert.InRange(sample.TimeNs - TestRecord.StartNs - (row * 1e9 / 30), -1000, 1000);
            Assert.Equal(132_000 + (10 * (row % 7)), sample.VoltageV, 0.05);
            Assert.Equal(400 + (row % 5), sample.CurrentA, 1e-3);
            Assert.Equal(0.2, sample.AngleRad, 1e-5);
            Assert.Equal(60.012, sample.FrequencyHz, 1e-4);
        }
    }

    private SampleList Read(params string[] paths)
    {
        SampleList samples = [];
        Assert.Equal("comtrade", Recording.Read(new Archive(paths), new RecordingOptions { Log = _log.Add }, samples).Format);
        return samples;
    }
}
