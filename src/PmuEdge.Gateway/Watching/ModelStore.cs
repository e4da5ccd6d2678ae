using PmuEdge.Analytics;
using PmuEdge.Analytics.Detection;
using PmuEdge.Gateway.Platform;
using PmuEdge.Gateway.Storage;

namespace PmuEdge.Gateway.Watching;

/// <summary>
/// Keeps what one source's lines have taught, so that a restart costs no minute of learning. It saves one line at a time, since all of a
/// concentrator's would take megabytes, and make its frames wait.
/// </summary>
internal sealed class ModelStore
{
    // Seldom, for an SD card's sake, and more so the more lines there are. A line is also saved when first learned, and at a stop.
    private const int MostIntervals = 6;

    // A default line fits, and the buffer stays off the heap of large objects, which is seldom collected.
    private const int UsualBytes = 84_000;

    private static readonly TimeSpan Interval = TimeSpan.FromHours(2), Soon = TimeSpan.FromMinutes(1);

    private readonly KeptFile _file;
    private readonly DetectorOptions _options;
    private readonly Dictionary<string, byte[]> _unclaimed = [];
    private TimeSpan _savedAt = -Soon;
    private int _mostSaved, _linesRead;
    private BinaryWriter? _part;

    // The line to save next, which is 0 between saves, and how many this save has.
    private int _next, _lines;

    public ModelStore(string path, DetectorOptions options, Log log)
    {
        _file = new KeptFile(path, Memento.Format, log);
        _options = options;
        _file.Read(reader =>
        {
            for (int left = _linesRead = reader.ReadInt32(); left > 0; left--)
            {
                _unclaimed[reader.ReadString()] = reader.ReadBytes(reader.ReadInt32());
            }
        });
    }

    public void Restore(LineDetector detector) =>
        detector.Saved = _unclaimed.Remove(KeyOf(detector.Line), out byte[]? saved) && saved.Length > 0 ? saved : null;

    public void SaveIfDue(DetectorBank bank, TimeSpan now)
    {
        if (!_file.IsWriting && (_next > 0 || Begin(bank, now)))
        {
            _file.Queue(TakeNext(bank));
        }
    }

    public void Close(DetectorBank bank, TimeSpan timeout)
    {
        if (!bank.Learning)
        {
            // The detectors have stopped, so the writing thread may read them, and need not be woken for each line.
            _file.Queue(() =>
            {
                _next = 0;
                do
                {
                    TakeNext(bank)();
                }
                while (_next > 0);
            });
        }

        _file.WaitUntilWritten(timeout);
    }

    private bool Begin(DetectorBank bank, TimeSpan now)
    {
        int learned = bank.Detectors.Count(detector => !detector.Learning);
        if (learned == 0 || now - _savedAt < (learned > _mostSaved ? Soon : Interval * Math.Min(learned, MostIntervals)))
        {
            return false;
        }

        (_savedAt, _mostSaved) = (now, Math.Max(_mostSaved, learned));
        _unclaimed.Clear();
        if (_linesRead > 1)
        {
            _linesRead = 0;
            MemoryTrimming.FreeRestoredModels();
        }

        return true;
    }

    /// <returns>What writes the line. It must have ended before the next call, which uses the same buffer.</returns>
    private Action TakeNext(DetectorBank bank)
    {
        BinaryWriter writer = _part ?? new BinaryWriter(new MemoryStream(UsualBytes));
        MemoryStream bytes = (MemoryStream)writer.BaseStream;
        bytes.SetLength(0);
        if (_next == 0)
        {
            writer.Write(_lines = bank.Detectors.Count);
        }

        // The lines may have become fewer since the save began.
        LineDetector? detector = _next < bank.Detectors.Count ? bank.Detectors[_next] : null;
        writer.Write(detector is null ? "" : KeyOf(detector.Line));
        long lengthAt = bytes.Position;
        writer.Write(0);
        detector?.Save(bytes.Write);
        bytes.Position = lengthAt;
        writer.Write((int)(bytes.Length - lengthAt - sizeof(int)));

        bool isFirst = _next == 0, isLast = _next + 1 >= _lines;
        (_next, _part) = isLast ? (0, null) : (_next + 1, writer);
        return () => _file.WritePart(bytes.GetBuffer().AsSpan(0, (int)bytes.Length), isFirst, isLast);
    }

    /// <summary>All that gives a model its shape and its meaning.</summary>
    private string KeyOf(LineInfo line) => FormattableString.Invariant(
        $"{line.Station}\n{line.Name}\n{line.FramesPerSecond}\n{line.Channels}\n{line.RatedVolts}\n")
        + FormattableString.Invariant($"{_options.StepSeconds} {_options.WindowSteps} {_options.Lags} {_options.EventSteps}");
}
