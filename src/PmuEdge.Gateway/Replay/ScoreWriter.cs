using System.Globalization;
using System.Text.Unicode;
using PmuEdge.Analytics;
using PmuEdge.Recordings.CommandLine;

namespace PmuEdge.Gateway.Replay;

/// <summary>A CSV row for each scored step. A variable that is left out has an empty cell.</summary>
/// <param name="withLine">Adds a last column, the line's place among those in the settings, from 1.</param>
internal sealed class ScoreWriter(OutputFile file, bool withLine)
{
    private bool _headerWritten;

    public void Write(int line, StepScore score)
    {
        Span<byte> row = stackalloc byte[200];
        DateTime time = DateTime.UnixEpoch.AddTicks(score.TimeNs / TimeSpan.NanosecondsPerTick);
        Utf8.TryWrite(row, CultureInfo.InvariantCulture, $"{time:s}.{time.Millisecond:D3}Z", out int length);
        foreach (double value in (ReadOnlySpan<double>)[score.Score, score.Voltage, score.Current, score.Angle, score.Frequency])
        {
            row[length++] = (byte)',';
            if (!double.IsNaN(value) && value.TryFormat(row[length..], out int digits, "g9", CultureInfo.InvariantCulture))
            {
                length += digits;
            }
        }

        if (withLine && Utf8.TryWrite(row[length..], CultureInfo.InvariantCulture, $",{line + 1}", out int added))
        {
            length += added;
        }

        row[length++] = (byte)'\n';
        AfterHeader().Write(row[..length]);
    }

    public void Finish() => AfterHeader().Flush();

    private Stream AfterHeader()
    {
        if (!_headerWritten)
        {
            file.Stream.Write("time,score,voltage,current,angle,frequency"u8);
            file.Stream.Write(withLine ? ",line\n"u8 : "\n"u8);
            _headerWritten = true;
        }

        return file.Stream;
    }
}
