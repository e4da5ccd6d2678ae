using System.Globalization;
using System.Text;
using System.Text.Unicode;
using PmuEdge.Analytics;

namespace PmuEdge.Lab.Simulate;

/// <summary>Writes the first line's samples as a historian would. The voltage's angle turns with the frequency.</summary>
internal sealed class CsvSampleWriter(Stream output) : ISampleSink
{
    private double _framesPerSecond;
    private double _voltageDeg;
    private double? _nominalHz;
    private bool _voltages, _currents;

    public void Configure(IReadOnlyList<LineInfo> lines)
    {
        if (_framesPerSecond == 0 && lines.Count > 0)
        {
            _framesPerSecond = lines[0].FramesPerSecond;
            (_voltages, _currents) = (lines[0].HasPhaseVoltages, lines[0].HasPhaseCurrents);
            static string Columns(params string[] phasors) => string.Concat(phasors.Select(name => $",{name}_Mag,{name}_Ang_deg"));
            string phases = (_voltages ? Columns("VA", "VB", "VC") : "") + (_currents ? Columns("IA", "IB", "IC") : "");
            string line = phases.Length > 0 ? Columns("V1", "I1") : ",VoltageMag,VoltageAng,CurrentMag,CurrentAng";
            output.Write(Encoding.ASCII.GetBytes($"Timestamp{line},Frequency{phases}\n"));
        }
    }

    public void Add(int line, in LineSample sample)
    {
        if (line > 0)
        {
            return;
        }

        if ((_voltages || _currents) && float.IsFinite(sample.VoltageRad))
        {
            _voltageDeg = double.RadiansToDegrees(sample.VoltageRad);
        }
        else if (sample.FrequencyHz > 0)
        {
            _nominalHz ??= sample.FrequencyHz < 55 ? 50 : 60;
            double advanceDeg = 360 * (sample.FrequencyHz - _nominalHz.Value) / _framesPerSecond;
            _voltageDeg = Math.IEEERemainder(_voltageDeg + advanceDeg, 360);
        }

        DateTime time = DateTime.UnixEpoch.AddTicks(sample.TimeNs / 100);
        long microseconds = time.Ticks % TimeSpan.TicksPerSecond / 10;
        double currentDeg = Math.IEEERemainder(_voltageDeg - double.RadiansToDegrees(sample.AngleRad), 360);
        Span<byte> row = stackalloc byte[400];
        Utf8.TryWrite(
            row, CultureInfo.InvariantCulture,
            $"{time:s}.{microseconds:D6}Z,{sample.VoltageV:G8},{_voltageDeg:F5},"
                + $"{sample.CurrentA:G8},{currentDeg:F5},{sample.FrequencyHz:G8}",
            out int length);
        for (int i = _voltages ? 0 : 3; i < (_currents ? 6 : 3); i++)
        {
            Polar phase = i < 3 ? sample.Voltages[i] : sample.Currents[i - 3];
            double deg = Math.IEEERemainder(double.RadiansToDegrees(phase.Rad), 360);
            Utf8.TryWrite(row[length..], CultureInfo.InvariantCulture, $",{phase.Size},{deg:F5}", out int written);
            length += written;
        }

        row[length] = (byte)'\n';
        output.Write(row[..(length + 1)]);
    }
}
