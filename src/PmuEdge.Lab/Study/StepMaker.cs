using PmuEdge.Analytics;
using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Lab.Study;

/// <summary>Turns samples into steps, on the detector's own grid and with its care over stamps.</summary>
internal sealed class StepMaker(Timing timing, Action<StepSummary> onStep)
{
    private readonly StampGuard _stamps = new(timing);
    private readonly FrameFilter _filter = new(timing);
    private long _index = -1;

    public void Add(in LineSample sample)
    {
        LineSample snapped = sample with { TimeNs = _stamps.Snap(sample.TimeNs) };
        ReadOnlySpan<LineSample> frames = _stamps.Check(snapped.TimeNs, sample) switch
        {
            StampVerdict.Accept => new ReadOnlySpan<LineSample>(in snapped),
            StampVerdict.Release => _stamps.Held,
            _ => [],
        };
        foreach (LineSample accepted in frames)
        {
            if (accepted.TimeNs / timing.StepNs != _index)
            {
                Flush();
                _index = accepted.TimeNs / timing.StepNs;
            }

            _filter.Add(Usable(accepted), timing.FrameNs);
        }
    }

    public void Flush()
    {
        StepSummary step = _filter.FinishStep(_index);
        if (step.Mean.Known.Bits != 0)
        {
            onStep(step);
        }
    }

    private static LineVector Usable(in LineSample sample)
    {
        double sine = sample.CurrentA == 0 ? double.NaN : Math.Sin(sample.AngleRad);
        double frequencyHz = sample.FrequencyHz == 0 ? double.NaN : sample.FrequencyHz;
        LineVector value = new(sample.VoltageV, sample.CurrentA, sine, frequencyHz);
        return LineVector.Select(LineVector.Abs(value) < 1e10, value, double.NaN);
    }
}
