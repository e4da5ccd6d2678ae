using System.Globalization;
using System.Text.Unicode;
using PmuEdge.Analytics;
using PmuEdge.Recordings.CommandLine;

namespace PmuEdge.Gateway.Replay;

/// <summary>A CSV row for each scored step. A variable that is left out has an empty cell.</summary>
/// <param name="withLine">Adds a last column, the line's place among those in the settings, from 1.</param>
internal sealed class ScoreWriter(OutputFile file, bool withLine)
{
    private bool _headed;

    public void Write(int line, StepScore score)
    {
        Span<byte> row = stackalloc byte[200];
        DateTime time = DateTime.UnixEpoch.AddTicks(score.TimeNs / TimeSpan.NanosecondsPerTick);
        Utf8.TryWrite(row, CultureInfo.InvariantCulture, $"{time:s}.{time.Millisecond:D3}Z", out int length);
        foreach (double value in (ReadOnlySpan<double>)[score.Score, score.Voltage, score.Current, score.Angle, score.Frequency])
        {
            row[length++] = (byte)',';
            length += !double.IsNaN(value) && value.TryFormat(row[length..], out int digits, "g9", CultureInfo.InvariantCulture) ? digits : 0;
        }

        length += withLine && Utf8.TryWrite(row[length..], CultureInfo.InvariantCulture, $",{line + 1}", out int added) ? added : 0;
        row[length++] = (byte)'\n';
        Headed().Write(row[..length]);
    }

    public void Finish() => Headed().Flush();

    private Stream Headed()
    {
        if (!_headed)
        {
            file.Stream.Write(withLine ? "time,score,voltage,current,angle,frequency,line\n"u8 : "time,score,voltage,current,angle,frequency\n"u8);
            _headed = true;
        }

        return file.Stream;
    }
}
