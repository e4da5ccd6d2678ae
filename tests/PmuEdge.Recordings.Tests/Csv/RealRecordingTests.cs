using System.Text;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;

namespace PmuEdge.Recordings.Tests.Csv;

public sealed class RealRecordingTests
{
    private const string Names = "VoltageMag,VoltageAng,CurrentMag,CurrentAng,Frequency";
    private static readonly DateTime Onset = new(2010, 10, 30, 5, 27, 53, 500, DateTimeKind.Utc);

    private static readonly Dictionary<string, (string Header, Func<Frame, string> Row, Encoding Encoding)> Forms = new()
    {
        ["German spreadsheet"] = (
            "Zeit;Spannung [kV];Winkel [°];Strom [A];Winkel [°];Frequenz",
            f => $"{f.Time:dd.MM.yyyy HH:mm:ss,fff};" + $"{f.V / 1000};{f.VDeg};{f.I};{f.IDeg};{f.Hz}\r".Replace('.', ','),
            Encoding.Latin1),
        ["Unicode text with thousands"] = (
            $"Bay 5\n\nTime\t{Names.Replace(',', '\t')}", f =>
                $"{f.Time:M/d/yyyy h:mm:ss.fff tt}\t\"{f.V:N1}\"\t{f.VDeg}\t{f.I}\t{f.IDeg}\t{f.Hz}", Encoding.Unicode),
        ["Excel days"] = ($"Time,{Names}", f => $"{f.Time.ToOADate():F8},{f.Values}", Encoding.UTF8),
        ["stamps cut to the second"] = ($"Time,{Names}", f => $"{f.Time:s},{f.Values}", Encoding.UTF8),
        ["stamps rounded to the second"] = ($"Time,{Names}", f => $"{f.Time.AddSeconds(0.5):s},{f.Values}", Encoding.UTF8),
        ["local time"] = ($"Date,Time (CDT),{Names}", f => $"{f.Time.AddHours(-5):MM/dd/yy,HH:mm:ss.fff},{f.Values}", Encoding.UTF8),
        ["radians and no frequency"] = (
            "t,Vm,Va,Im,Ia", f => $"{f.Ns / 1_000_000},{f.V},{f.VRad},{f.I},{f.IRad}", Encoding.UTF8),
        ["three phases"] = (
            "," + string.Join(',', "LC".SelectMany(kind => "123".Select(phase => $"{kind}{phase}MAG,{kind}{phase}ANG"))),
            f => $"{f.Ns},{Phases(f.V, f.VDeg)},{Phases(f.I, f.IDeg)}", Encoding.UTF8),
        ["dropouts of zeros and words"] = ($"Time,{Names}", f => $"{f.Iso},{WithDropouts(f)}", Encoding.UTF8),
        ["a row for each signal"] = ("Signal,Time,Value", RowForEachSignal, Encoding.UTF8),
    };

    public static TheoryData<string> FormNames => [.. Forms.Keys];

    [Theory]
    [MemberData(nameof(FormNames))]
    public void The_field_recording_gives_its_one_event_however_it_is_saved(string form)
    {
        (string header, Func<Frame, string> row, Encoding encoding) = Forms[form];
        GridEvent found = Assert.Single(Replay([.. encoding.GetPreamble(), .. encoding.GetBytes(CsvReading.Table(header, Field(), row))]));
        Assert.Equal(EventLabel.StepUp, found.Label);
        Assert.InRange((found.Time - Onset).TotalSeconds, -0.6, 0.6);
        Assert.InRange(found.VoltageV!.Before, 200_000, 200_600);
        Assert.InRange(found.CurrentA!.Before, 214, 220);
        Assert.InRange(found.AngleSin!.Before, -0.48, -0.44);
        Assert.InRange(found.FrequencyHz!.Before, 59.97, 59.99);
    }

    [Theory]
    [InlineData("M/d/yyyy H:mm", "Export the stamps with their seconds")]
    [InlineData("'1.28842E+09'", "A spreadsheet may have rounded them")]
    [InlineData("'########'", "'########', which is not a stamp")]
    [InlineData("'03/10/2010' HH:mm:ss.fff", "--date-order")]
    public void A_saving_that_lost_the_time_is_refused_with_the_cause(string format, string cause) => Assert.Contains(
        cause, CsvReading.Refusal(CsvReading.Table($"Time,{Names}", Field(), frame => $"{frame.Time.ToString(format)},{frame.Values}")));

    [Fact]
    public void Every_real_sag_is_read_whole_and_shows_its_dip()
    {
        string[] files = Directory.GetFiles(Needs.Recording("sags"), "*.csv");
        Assert.NotEmpty(files);
        Assert.All(files, path =>
        {
            using FileStream file = File.OpenRead(path);
            CsvReading reading = new(file);
            string[] rows = File.ReadAllLines(path)[1..];
            Assert.Equal(120, reading.Lines[0].FramesPerSecond);
            Assert.Equal(rows.Select(row => long.Parse(row.Split(',')[0])), reading.Samples.Select(sample => sample.TimeNs));

            // Before the sag the phases are balanced, so their positive sequence is close to each.
            double phase = double.Parse(rows[0].Split(',')[8]);
            Assert.InRange(reading.Samples[0].VoltageV / phase, 0.99, 1.01);
            Assert.InRange(reading.Samples.Min(sample => sample.VoltageV) / phase, 0.3, 0.98);
        });
    }

    private static string Phases(double size, double degrees) =>
        $"{size},{degrees + 180},{size},{(degrees + 420) % 360},{size},{(degrees + 300) % 360}";

    private static string WithDropouts(Frame frame) => (frame.Number % 1000) switch
    {
        < 5 => "0,0,0,0,0",
        < 10 => "0,0,0,0,60",
        < 15 => "NaN,null,#N/A,,-",
        _ => frame.Values,
    };

    private static string RowForEachSignal(Frame frame) =>
        string.Join('\n', Names.Split(',').Zip(frame.Values.Split(','), (name, value) => $"{name},{frame.Iso},{value}"));

    private static IEnumerable<Frame> Field() =>
        File.ReadLines(Needs.Recording("field/transmission-345kv.csv")).Skip(1).Select(FieldFrame);

    private static Frame FieldFrame(string row, int number)
    {
        string[] cells = row.Split(',');
        double At(int column) => double.Parse(cells[column]);
        return new Frame(number, DateTime.Parse(cells[0]), V: At(5), VDeg: At(6), I: At(3), IDeg: At(4), Hz: At(7));
    }

    private static List<GridEvent> Replay(byte[] file)
    {
        List<GridEvent> events = [];
        DetectorBank bank = new(new DetectorOptions(), DecisionTree.Default, events.Add);
        Recording.Read(new MemoryStream(file), "file.csv", new RecordingOptions(), bank);
        bank.Flush();
        return events;
    }
}
