using PmuEdge.Analytics;
using PmuEdge.Analytics.Detection;
using PmuEdge.Gateway.Storage;

namespace PmuEdge.Gateway.Watching;

/// <summary>Keeps what one source's lines have taught, so that a restart costs no minute of learning.</summary>
internal sealed class ModelStore
{
    // Seldom, for an SD card's sake, and more so the more lines there are. A line is also saved when first learned, and at a stop.
    private const int MostIntervals = 12;

    private static readonly TimeSpan Interval = TimeSpan.FromHours(1), Soon = TimeSpan.FromMinutes(1);

    private readonly KeptFile _file;
    private readonly DetectorOptions _options;
    private readonly Dictionary<string, byte[]> _unclaimed = [];
    private TimeSpan _savedAt = -Soon;
    private int _mostSaved;

    public ModelStore(string path, DetectorOptions options, Log log)
    {
        _file = new KeptFile(path, Memento.Format, log);
        _options = options;
        _file.Read(reader =>
        {
            for (int left = reader.ReadInt32(); left > 0; left--)
            {
                _unclaimed[reader.ReadString()] = reader.ReadBytes(reader.ReadInt32());
            }
        });
    }

    public void Restore(LineDetector detector) =>
        detector.Saved = _unclaimed.Remove(KeyOf(detector.Line), out byte[]? saved) ? saved : null;

    public void SaveIfDue(DetectorBank bank, TimeSpan now)
    {
        int learned = bank.Detectors.Count(detector => !detector.Learning);
        if (learned > 0 && now - _savedAt >= (learned > _mostSaved ? Soon : Interval * Math.Min(learned, MostIntervals)))
        {
            (_savedAt, _mostSaved) = (now, Math.Max(_mostSaved, learned));
            _unclaimed.Clear();
            Save(bank);
        }
    }

    public void Close(DetectorBank bank, TimeSpan timeout)
    {
        if (!bank.Learning)
        {
            Save(bank);
        }

        _file.WaitUntilWritten(timeout);
    }

    private void Save(DetectorBank bank) => _file.Write(writer =>
    {
        (LineInfo Line, byte[]? Bytes)[] models =
            [.. bank.Detectors.Select(detector => (detector.Line, Bytes: detector.Save())).Where(model => model.Bytes is not null)];
        writer.Write(models.Length);
        foreach ((LineInfo line, byte[]? bytes) in models)
        {
            writer.Write(KeyOf(line));
            writer.Write(bytes!.Length);
            writer.Write(bytes);
        }
    });

    /// <summary>All that gives a model its shape and its meaning.</summary>
    private string KeyOf(LineInfo line) => FormattableString.Invariant(
        $"{line.Station}\n{line.Name}\n{line.FramesPerSecond}\n{line.Channels}\n{line.RatedVolts}\n")
        + FormattableString.Invariant($"{_options.StepSeconds} {_options.WindowSteps} {_options.Lags} {_options.EventSteps}");
}
