using PmuEdge.Analytics.Labels;
using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Detection;

/// <summary>Tells when a line is dead and when it is back. Nothing measured on a dead line is scored or learned.</summary>
internal sealed class OutageDetector(Timing timing)
{
    // Well above the dead share, since a dead line can pick up a tenth of its voltage from its neighbours.
    private const double ReturnShare = 0.5;
    private const int StepsToBeSure = 4, StepsToReturn = 2;

    private double _liveVoltage;
    private int _noiseSteps, _liveSteps, _deadSteps;

    /// <summary>Whether the voltage collapsed so late in an event that it may yet prove to be an interruption.</summary>
    public bool IsUndecided(Ring<LineFrame> frames, double before, long overdueNs) =>
        overdueNs <= Timing.SecondNs && DeadForNs(frames, before) is > 0 and <= Timing.SecondNs;

    public bool BeginsIfDead(Ring<LineFrame> frames, double before)
    {
        if (DeadForNs(frames, before) <= Timing.SecondNs)
        {
            return false;
        }

        Begin(before);
        return true;
    }

    /// <summary>For a line that has no learned level: whether its voltage has lately been zero or noise.</summary>
    public bool FindsNoVoltage(in StepSummary step)
    {
        _noiseSteps = HasNoVoltage(step) ? _noiseSteps + 1 : 0;
        if (_noiseSteps < StepsToBeSure)
        {
            return false;
        }

        Begin(step.Most[LineVector.Voltage] / FixedRules.DeadShare / ReturnShare);
        return true;
    }

    public bool HasReturned(in StepSummary step, Ring<LineFrame> frames, out long onsetNs, out double score)
    {
        double back = _liveVoltage * ReturnShare;
        _liveSteps = step.Least[LineVector.Voltage] > back && !HasNoVoltage(step) ? _liveSteps + 1 : 0;
        _deadSteps = Math.Min(_deadSteps + 1, int.MaxValue / 2);
        double deadVoltage = _liveVoltage * FixedRules.DeadShare;
        int first = frames.Count - 1;
        while (_liveSteps >= StepsToReturn && first > 0 && frames[first - 1].Value[LineVector.Voltage] > deadVoltage)
        {
            first--;
        }

        onsetNs = Math.Max(frames[first].TimeNs, frames.Back(0).TimeNs - timing.EventNs);
        score = step.Mean[LineVector.Voltage] / Math.Max(back, step.Mean[LineVector.Voltage] * 1e-3);
        return _liveSteps >= StepsToReturn;
    }

    /// <summary>Whether the line has long been neither dead nor back, so that its level must be taken as new.</summary>
    public bool HasNewLevel(in StepSummary step) =>
        IsLong && _liveSteps == 0 && !HasNoVoltage(step) && step.Least[LineVector.Voltage] > _liveVoltage * ReturnShare / 2;

    public bool WasLongerThanWindow(EventTrigger trigger) => trigger == EventTrigger.Return && IsLong;

    private bool IsLong => _deadSteps > timing.WindowNs / timing.StepNs;

    private static bool HasNoVoltage(in StepSummary step) =>
        step.Mean[LineVector.Voltage] == 0 || VariableHealth.IsNoise(step, LineVector.Voltage);

    private long DeadForNs(Ring<LineFrame> frames, double before)
    {
        int age = 0;
        while (age < frames.Count && frames.Back(age).Value[LineVector.Voltage] < before * FixedRules.DeadShare)
        {
            age++;
        }

        return age == 0 ? 0 : frames.Back(0).TimeNs - frames.Back(age - 1).TimeNs + timing.FrameNs;
    }

    private void Begin(double liveVoltage)
    {
        _liveVoltage = liveVoltage;
        _noiseSteps = _liveSteps = _deadSteps = 0;
    }
}
