using MathNet.Numerics.Statistics;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Lab.Survey;

/// <summary>A time during which some variable's range was over its limit.</summary>
/// <param name="Variables">Those variables, a bit each.</param>
internal readonly record struct Alarm(long FromNs, long ToNs, int Variables);

/// <summary>
/// The detector that the paper compares with: a variable's range over 10 s, against the mean and deviation of that range over the
/// whole recording. Those are known only at the end, so the ranges wait in a temporary file.
/// </summary>
internal sealed class MinMaxDetector(Timing timing) : IDisposable
{
    public const long WindowNs = 10 * Timing.SecondNs;
    public static readonly LineVector Deviations = new(3, 4, 4, 6);

    private readonly Queue<(long Ns, LineVector Least, LineVector Most)> _window = [];
    private readonly RunningStatistics[] _ranges = [new(), new(), new(), new()];
    private readonly BinaryWriter _spool = new(new FileStream(
        Path.GetTempFileName(), FileMode.Create, FileAccess.ReadWrite, FileShare.None, 64 * 1024, FileOptions.DeleteOnClose));

    private long _lastNs;

    /// <summary>The range that raises an alarm; NaN for a variable that is absent or never moves.</summary>
    public LineVector Limits => new(Limit(0), Limit(1), Limit(2), Limit(3));

    public void Add(in StepSummary step)
    {
        // A change across a gap is no more an alarm here than it is an event.
        long ns = step.Index * timing.StepNs;
        while (_window.Count > 0 && (_window.Peek().Ns <= ns - WindowNs || ns - _lastNs > 2 * timing.StepNs || ns < _lastNs))
        {
            _window.Dequeue();
        }

        LineVector stepLeast = LineVector.Select(step.Mean.Known, step.Least, double.MaxValue);
        LineVector stepMost = LineVector.Select(step.Mean.Known, step.Most, double.MinValue);
        _window.Enqueue((ns, stepLeast, stepMost));
        LineVector least = double.MaxValue, most = double.MinValue;
        foreach ((_, LineVector low, LineVector high) in _window)
        {
            least = LineVector.Min(least, low);
            most = LineVector.Max(most, high);
        }

        LineVector range = LineVector.Select(step.Mean.Known, most - least, double.NaN);
        _spool.Write(_lastNs = ns);
        for (int variable = 0; variable < LineVector.Count; variable++)
        {
            _spool.Write(range[variable]);
            if (!double.IsNaN(range[variable]) && ns - _window.Peek().Ns >= (WindowNs / 2) - timing.StepNs)
            {
                _ranges[variable].Push(range[variable]);
            }
        }
    }

    /// <summary>In the order of the recording. Call it after the last step.</summary>
    public IEnumerable<Alarm> Alarms()
    {
        LineVector limits = Limits;
        long length = _spool.BaseStream.Length;
        _spool.Seek(0, SeekOrigin.Begin);
        using BinaryReader spool = new(_spool.BaseStream, System.Text.Encoding.UTF8, leaveOpen: true);
        Alarm? open = null;
        while (spool.BaseStream.Position < length)
        {
            long ns = spool.ReadInt64();
            LineVector range = new(spool.ReadDouble(), spool.ReadDouble(), spool.ReadDouble(), spool.ReadDouble());
            int variables = (range > limits).Bits;
            if (open is { } ended && Math.Abs(ns - ended.ToNs) > WindowNs / 2)
            {
                yield return ended;
                open = null;
            }

            open = variables == 0 ? open : new Alarm(open?.FromNs ?? ns, ns + timing.StepNs, variables | (open?.Variables ?? 0));
        }

        if (open is { } last)
        {
            yield return last;
        }
    }

    public void Dispose() => _spool.Dispose();

    private double Limit(int variable)
    {
        RunningStatistics ranges = _ranges[variable];
        return ranges.Maximum > 1e-9 ? ranges.Mean + (Deviations[variable] * ranges.StandardDeviation) : double.NaN;
    }
}
