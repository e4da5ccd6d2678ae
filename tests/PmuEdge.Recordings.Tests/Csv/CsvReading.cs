using System.Text;
using PmuEdge.Analytics;
using PmuEdge.Lines;
using PmuEdge.Recordings.Csv;

namespace PmuEdge.Recordings.Tests.Csv;

/// <summary>A frame of a made-up line, from which tests write rows in any form.</summary>
internal sealed record Frame(int Number, DateTime Time, double V, double VDeg, double I, double IDeg, double Hz)
{
    public static readonly DateTime Start = new(2024, 3, 21, 13, 59, 50, DateTimeKind.Utc);

    public long Ns => (Time - DateTime.UnixEpoch).Ticks * 100;

    public string Iso => $"{Time:yyyy-MM-dd HH:mm:ss.ffffff}";

    public double VRad => double.DegreesToRadians(VDeg);

    public double IRad => double.DegreesToRadians(IDeg);

    public string Values => $"{V},{VDeg},{I},{IDeg},{Hz}";

    /// <summary>The frequency is 0.1 Hz high, so the angles wrap every 10 s. The current lags by 25°.</summary>
    public static Frame[] Series(int seconds = 20, int rate = 30, double nominalHz = 60) =>
        [.. Enumerable.Range(0, seconds * rate).Select(n => Numbered(n, rate, nominalHz))];

    public static double Wrap(double degrees) => Math.Round(Math.IEEERemainder(degrees, 360), 6);

    private static Frame Numbered(int n, int rate, double nominalHz)
    {
        double degrees = 100 + (36.0 * n / rate);
        return new Frame(
            n, Start.AddTicks((long)Math.Round(n * 1e7 / rate)), Math.Round(7200 + Math.Sin(n / 9.0), 4), Wrap(degrees),
            Math.Round(150 + Math.Cos(n), 4), Wrap(degrees - 25), nominalHz + 0.1);
    }
}

/// <summary>All that came of reading a table.</summary>
internal sealed class CsvReading : ISampleSink
{
    public const string Header = "Timestamp,VoltageMag,VoltageAng,CurrentMag,CurrentAng,Frequency";

    private readonly List<string> _log = [];

    public CsvReading(Stream stream, CsvOptions? options = null, LineSpec[]? lines = null, int? idCode = null) =>
        Summary = CsvRecording.Read(stream, "file", options ?? new(), lines ?? [], this, _log.Add, idCode);

    public CsvReading(string text, CsvOptions? options = null, LineSpec[]? lines = null, int? idCode = null)
        : this(new MemoryStream(Encoding.UTF8.GetBytes(text)), options, lines, idCode)
    {
    }

    public CsvSummary Summary { get; }

    public IReadOnlyList<LineInfo> Lines { get; private set; } = [];

    public List<LineSample>[] ByLine { get; private set; } = [];

    public List<LineSample> Samples => ByLine[0];

    public string Log => string.Join('\n', _log);

    public static string Table(string header, IEnumerable<Frame> frames, Func<Frame, string> row) =>
        $"{header}\n{string.Join('\n', frames.Select(row))}\n";

    public static string Table(IEnumerable<Frame> frames) => Table(Header, frames, frame => $"{frame.Iso},{frame.Values}");

    public static string Refusal(string text, CsvOptions? options = null) =>
        Assert.Throws<InputException>(() => new CsvReading(text, options)).Message;

    public void Configure(IReadOnlyList<LineInfo> lines) => (Lines, ByLine) = (lines, [.. lines.Select(_ => new List<LineSample>())]);

    public void Add(int line, in LineSample sample) => ByLine[line].Add(sample);

    public void AssertIs(Frame[] frames, double rate = 30, long toleranceNs = 1000)
    {
        Assert.Equal(rate, Lines[0].FramesPerSecond);
        Assert.Equal(frames.Length, Samples.Count);
        foreach ((Frame frame, LineSample sample) in frames.Zip(Samples))
        {
            Assert.InRange(sample.TimeNs - frame.Ns, -toleranceNs, toleranceNs);
            Assert.Equal(frame.V, sample.VoltageV, 1e-6);
            Assert.Equal(frame.I, sample.CurrentA, 1e-6);
            Assert.Equal(double.DegreesToRadians(25), sample.AngleRad, 1e-6);
            Assert.Equal(frame.Hz, sample.FrequencyHz, 1e-9);
        }
    }
}
