using PmuEdge.Analytics;
using PmuEdge.Analytics.Coverage;
using PmuEdge.Analytics.Detection;
using PmuEdge.Gateway.Storage;
using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Watching;

/// <summary>
/// The spans in which one source's lines were not watched, kept through outages and restarts until the broker has them. It also notes
/// how far each line was watched, so that the time after a crash is a span too.
/// </summary>
internal sealed class UnwatchedLog
{
    private const int Format = 1, SpansPerLine = 8, SentKept = 24, MostLines = 256;
    private const double LongSeconds = 30;

    // However small the file, a save costs an ext4 card about 90 kB, most of it in the journal.
    private static readonly TimeSpan Interval = TimeSpan.FromHours(1), Soon = TimeSpan.FromSeconds(10);

    private readonly KeptFile _file;
    private readonly Lock _gate = new();
    private readonly List<Entry> _lines = [];
    private readonly List<UnwatchedReport> _sent = [];
    private TimeSpan _savedAt = -Soon;
    private bool _urgent, _changed;

    public UnwatchedLog(string path, Log log)
    {
        _file = new KeptFile(path, Format, log);
        _file.Read(reader =>
        {
            for (int lines = reader.ReadInt32(); lines > 0; lines--)
            {
                Entry line = new(reader.ReadString(), reader.ReadString()) { UntilNs = reader.ReadInt64() };
                _lines.Add(line);
                for (int spans = reader.ReadInt32(); spans > 0; spans--)
                {
                    line.Spans.Add(ReadSpan(reader));
                }
            }

            while (reader.BaseStream.Position < reader.BaseStream.Length)
            {
                _sent.Add(UnwatchedReport.Of(reader.ReadString(), reader.ReadString(), ReadSpan(reader)));
            }
        });
    }

    public void Restore(LineDetector detector)
    {
        lock (_gate)
        {
            if (detector.Coverage.UntilNs < 0 && Find(detector.Line.Station, detector.Line.Name) is { UntilNs: >= 0 } known)
            {
                detector.Coverage.Continue(known.UntilNs);
            }
        }
    }

    /// <summary>Takes over the detectors' new spans, on their thread.</summary>
    public void Collect(DetectorBank bank, TimeSpan now)
    {
        lock (_gate)
        {
            foreach (LineDetector detector in bank.Detectors.Where(detector => detector.Coverage.UntilNs >= 0))
            {
                Collect(detector.Line, detector.Coverage);
            }

            if (_changed && now - _savedAt >= (_urgent ? Soon : Interval))
            {
                _savedAt = now;
                Save();
            }
        }
    }

    /// <summary>Oldest first.</summary>
    public List<UnwatchedReport> Waiting()
    {
        lock (_gate)
        {
            return [.. _lines.SelectMany(line => line.Spans.Items.Select(span => UnwatchedReport.Of(line.Station, line.Line, span)))];
        }
    }

    /// <summary>The last that the broker has taken, which it may have lost since.</summary>
    public List<UnwatchedReport> Sent()
    {
        lock (_gate)
        {
            return [.. _sent];
        }
    }

    public void Delivered(IEnumerable<UnwatchedReport> reports)
    {
        lock (_gate)
        {
            foreach (UnwatchedReport report in reports)
            {
                if (Find(report.Station, report.Line)?.Spans.Remove(SpanOf(report)) == true)
                {
                    _sent.Add(report);
                    _changed = true;
                }
            }

            _sent.RemoveRange(0, Math.Max(0, _sent.Count - SentKept));
        }
    }

    public void Close(TimeSpan timeout)
    {
        lock (_gate)
        {
            if (_changed)
            {
                Save();
            }
        }

        _file.WaitUntilWritten(timeout);
    }

    private Entry? Find(string station, string line) => _lines.Find(entry => entry.Station == station && entry.Line == line);

    private void Collect(LineInfo info, LineCoverage coverage)
    {
        if (Find(info.Station, info.Name) is not { } line)
        {
            _lines.RemoveRange(0, _lines.Count == MostLines ? 1 : 0);
            _lines.Add(line = new Entry(info.Station, info.Name));
            _urgent = true;
        }

        foreach (UnwatchedSpan span in coverage.Spans.Items)
        {
            line.Spans.Add(span);
            _urgent |= span.Seconds >= LongSeconds;
        }

        _changed |= line.UntilNs != coverage.UntilNs;
        line.UntilNs = coverage.UntilNs;
        coverage.Spans.Clear();
    }

    private void Save() => _file.Write(writer =>
    {
        _urgent = _changed = false;
        writer.Write(_lines.Count);
        foreach (Entry line in _lines)
        {
            writer.Write(line.Station);
            writer.Write(line.Line);
            writer.Write(line.UntilNs);
            writer.Write(line.Spans.Items.Count);
            foreach (UnwatchedSpan span in line.Spans.Items)
            {
                Write(writer, span);
            }
        }

        foreach (UnwatchedReport report in _sent)
        {
            writer.Write(report.Station);
            writer.Write(report.Line);
            Write(writer, SpanOf(report));
        }
    });

    private static UnwatchedSpan SpanOf(UnwatchedReport report) => new(report.From, report.To, report.Seconds, report.Cause);

    private static UnwatchedSpan ReadSpan(BinaryReader reader)
    {
        (DateTime from, DateTime to) = (new(reader.ReadInt64(), DateTimeKind.Utc), new(reader.ReadInt64(), DateTimeKind.Utc));
        return new UnwatchedSpan(from, to, reader.ReadDouble(), (BlindCause)reader.ReadByte());
    }

    private static void Write(BinaryWriter writer, UnwatchedSpan span)
    {
        writer.Write(span.From.Ticks);
        writer.Write(span.To.Ticks);
        writer.Write(span.Seconds);
        writer.Write((byte)span.Cause);
    }

    private sealed record Entry(string Station, string Line)
    {
        public long UntilNs { get; set; } = -1;

        public SpanList Spans { get; } = new(SpansPerLine);
    }
}
