using System.Globalization;
using System.Text.Unicode;
using PmuEdge.Analytics;

namespace PmuEdge.Lab.Simulate;

/// <summary>Writes the first line's samples as a historian would. The voltage's angle turns with the frequency.</summary>
internal sealed class CsvSampleWriter(Stream output) : ISampleSink
{
    private double _framesPerSecond;
    private double _voltageDeg;
    private double? _nominalHz;

    public void Configure(IReadOnlyList<LineInfo> lines)
    {
        if (_framesPerSecond == 0 && lines.Count > 0)
        {
            _framesPerSecond = lines[0].FramesPerSecond;
            output.Write("Timestamp,VoltageMag,VoltageAng,CurrentMag,CurrentAng,Frequency\n"u8);
        }
    }

    public void Add(int line, in LineSample sample)
    {
        if (line > 0)
        {
            return;
        }

        if (sample.FrequencyHz > 0)
        {
            _nominalHz ??= sample.FrequencyHz < 55 ? 50 : 60;
            double advanceDeg = 360 * (sample.FrequencyHz - _nominalHz.Value) / _framesPerSecond;
            _voltageDeg = Math.IEEERemainder(_voltageDeg + advanceDeg, 360);
        }

        DateTime time = DateTime.UnixEpoch.AddTicks(sample.TimeNs / 100);
        long microseconds = time.Ticks % TimeSpan.TicksPerSecond / 10;
        double currentDeg = Math.IEEERemainder(_voltageDeg - double.RadiansToDegrees(sample.AngleRad), 360);
        Span<byte> row = stackalloc byte[160];
        Utf8.TryWrite(
            row, CultureInfo.InvariantCulture,
            $"{time:s}.{microseconds:D6}Z,{sample.VoltageV:G8},{_voltageDeg:F5},"
                + $"{sample.CurrentA:G8},{currentDeg:F5},{sample.FrequencyHz:G8}\n",
            out int length);
        output.Write(row[..length]);
    }
}
