using PmuEdge.Analytics;

namespace PmuEdge.Recordings.Csv;

/// <summary>A row's values for one line, in V, A, radians and Hz.</summary>
/// <param name="VoltageRad">The voltage's own angle.</param>
internal readonly record struct CsvFrame(LineSample Sample, double VoltageRad, RowState State)
{
    // A field can be handed on by reference. Copying a sample that was just written stalls the processor.
    public readonly LineSample Sample = Sample;
}

internal enum RowState : byte
{
    Measured,

    /// <summary>Nothing but zeros, as a concentrator writes for a frame that never came.</summary>
    Zeros,
    Flagged,
}

/// <summary>Lays the rows that share a coarse stamp on the frame grid, from that stamp on.</summary>
internal sealed class FrameSpreader(FrameRate rate, CsvLineSampler sampler)
{
    private const int MaxRows = 120_000;

    private readonly CsvFrame[] _rows = new CsvFrame[(int)Math.Min((2 * rate.PerSecond * rate.CoarseNs / 1e9) + 2, MaxRows)];
    private int _count;
    private long? _lastFrame;
    private double _lastRad = double.NaN;
    private double _stepRad;

    private long StampNs => _rows[0].Sample.TimeNs;

    public void Add(in CsvFrame frame)
    {
        if (_count > 0 && frame.Sample.TimeNs != StampNs)
        {
            Spread(frame.VoltageRad, atEnd: false);
        }

        if (_count == _rows.Length)
        {
            throw new InputException($"More than {_count} rows have the stamp {Shown}, at {rate.PerSecond} frames/s. "
                + "Give the true rate with --frame-rate.");
        }

        _rows[_count++] = frame;
    }

    public void Finish()
    {
        if (_count > 0)
        {
            Spread(double.NaN, atEnd: true);
        }
    }

    private string Shown => $"{DateTime.UnixEpoch.AddTicks(StampNs / 100):yyyy-MM-dd HH:mm:ss.FFF}";

    private void Spread(double nextRad, bool atEnd)
    {
        long secondNs = StampNs / StampText.Second * StampText.Second;
        double origin = secondNs / StampText.Second * rate.PerSecond;
        long FrameAt(long ns) => (long)Math.Ceiling(origin + ((ns - secondNs) / 1e9 * rate.PerSecond) - 1e-3);

        // Stamps that were rounded, not cut, bring a frame early now and then; the rows then run a little ahead.
        long first = FrameAt(StampNs);
        long end = FrameAt(StampNs + rate.CoarseNs);
        long frame = _lastFrame >= first && _lastFrame < end - 1 ? _lastFrame.Value + 1 : first;
        long missing = Math.Max(end - frame - _count, 0);
        if (missing > 0 && rate.CoarseNs > StampText.Second && _lastFrame is not null && !atEnd)
        {
            throw new InputException(
                $"The stamps go in steps of {rate.CoarseNs / 1e9} s, and {missing} frames are missing at {Shown}, "
                + "so the rows cannot be placed in time. Export the stamps with their seconds.");
        }

        int hole = missing == 0 || atEnd ? _count : FindHole(nextRad, first);
        for (int i = 0; i < _count; i++, frame++)
        {
            frame += i == hole ? missing : 0;
            CsvFrame row = _rows[i];
            long ns = secondNs + (long)Math.Round((frame - origin) / rate.PerSecond * 1e9);
            bool spacingKnown = missing == 0 && frame == _lastFrame + 1;
            sampler.Add(new CsvFrame(row.Sample with { TimeNs = ns }, row.VoltageRad, row.State), spacingKnown);
            _lastFrame = frame;
        }

        _stepRad = missing == 0 && _count > 1 ? Turn(_rows[_count - 2].VoltageRad, _rows[_count - 1].VoltageRad) : _stepRad;
        _lastRad = _rows[_count - 1].VoltageRad;
        _count = 0;
    }

    /// <summary>The row before which frames were lost: where the angle, which turns steadily, jumps the most.</summary>
    private int FindHole(double nextRad, long firstFrame)
    {
        // At the start of the file, or after a gap, it is the first frames that are missing.
        if (_lastFrame is null || _lastFrame < firstFrame - 1)
        {
            return 0;
        }

        int hole = _count;
        double largest = 0;
        for (int i = 0; i <= _count; i++)
        {
            double fromRad = i == 0 ? _lastRad : _rows[i - 1].VoltageRad;
            double toRad = i == _count ? nextRad : _rows[i].VoltageRad;
            double jump = Math.Abs(Turn(fromRad, toRad) - _stepRad);
            if (jump > largest)
            {
                hole = i;
                largest = jump;
            }
        }

        return hole;
    }

    private static double Turn(double fromRad, double toRad) => Math.IEEERemainder(toRad - fromRad, Math.Tau);
}
