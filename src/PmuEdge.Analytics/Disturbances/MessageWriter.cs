using PmuEdge.Analytics.Events;
using PmuEdge.Analytics.Evidence;
using PmuEdge.Analytics.Labels;
using PmuEdge.Analytics.Sampling;
using PmuEdge.Analytics.Watchers;

namespace PmuEdge.Analytics.Disturbances;

/// <summary>Makes the events that have no record behind them: a watcher's first word of a disturbance, and every follow-up.</summary>
internal sealed class MessageWriter(LineInfo line, LineHistory history)
{
    private const int Points = 60;
    private const double CyclesShown = 5;

    private long NowNs => history.Frames.Back(0).TimeNs;

    public LineDisturbance Begin(in Finding finding, IWatcher watcher)
    {
        Ring<LineFrame> means = history.BlockMeans.Count > 0 ? history.BlockMeans : history.StepMeans;
        int first = Math.Clamp(means.IndexAt(finding.OnsetNs) - 1, 0, means.Count - 1);
        LineDisturbance draft = new(Bare(finding.OnsetNs, finding.Label!), finding.OnsetNs, means[first].Value);
        for (int i = first; i < means.Count; i++)
        {
            draft.Widen(means[i].Value, means[i].Value);
        }

        draft.Observe(history.Steps.Back(0), dead: false);
        GridEvent message = watcher.Amend(Told(draft, finding, finding.OnsetNs, [watcher.Describe(finding)]), finding);
        LineDisturbance disturbance = new(message, finding.OnsetNs, draft.Before);
        disturbance.Widen(draft.Extreme, draft.Extreme);
        return disturbance;
    }

    public GridEvent Update(LineDisturbance disturbance, FollowUp kind, in Finding finding, IWatcher watcher)
    {
        string news = kind == FollowUp.Worse ? "it has doubled since the last message" : "it has gone on, and is better understood now";
        GridEvent message = watcher.Amend(Told(disturbance, finding, NowNs, [watcher.Describe(finding), news]), finding);
        return message with { FollowUp = kind, Open = true };
    }

    public GridEvent End(LineDisturbance disturbance)
    {
        long endNs = disturbance.Ending == FollowUp.Recovered ? disturbance.SeenNs : Math.Max(disturbance.SeenNs, NowNs);
        string why = disturbance.Ending switch
        {
            FollowUp.Recovered => "the line is back to normal",
            FollowUp.NewNormal => "it has not gone away, but has not changed for so long that it is taken as the new normal",
            _ => "the line could no longer be watched, so it may have gone on",
        };
        return WithLevels(Bare(endNs, EventLabel.Ended), disturbance) with
        {
            Score = disturbance.Latest.Score,
            Threshold = disturbance.Latest.Threshold,
            Trigger = disturbance.Latest.Trigger,
            FollowUp = disturbance.Ending,
            Truncated = disturbance.Ending == FollowUp.Truncated,
            DurationS = Math.Round(Timing.Seconds(endNs - disturbance.OnsetNs), 1),
            Oscillation = disturbance.WorstSwing?.ToOscillation(),
            Why = [why],
            Trace = Trace(disturbance, null, endNs),
        };
    }

    private GridEvent Told(LineDisturbance disturbance, in Finding finding, long timeNs, string[] why) =>
        WithLevels(Bare(timeNs, finding.Label ?? disturbance.Latest.Label), disturbance) with
        {
            Confidence = finding.Label is null ? disturbance.Latest.Confidence : 1,
            Score = Rounding.Significant(finding.Trigger.Score, 4),
            Threshold = Rounding.Significant(finding.Trigger.Threshold, 4),
            Trigger = finding.Trigger.Kind,
            Oscillation = finding.Swing?.ToOscillation(),
            Why = why,
            Trace = Trace(disturbance, finding.Swing, timeNs),
        };

    private GridEvent Bare(long timeNs, string label) => new()
    {
        Station = line.Station,
        Line = line.Name,
        Time = Timing.ToMillisecond(timeNs),
        Label = label,
        Confidence = 1,
        Score = 0,
        Threshold = 0,
        TimeQuality = history.Frames.Back(0).Quality,
    };

    private GridEvent WithLevels(GridEvent message, LineDisturbance disturbance)
    {
        LineVector now = history.StepMeans.Back(0).Value;
        return message with
        {
            VoltageV = ChangeOf(LineVector.Voltage),
            CurrentA = ChangeOf(LineVector.Current),
            AngleSin = ChangeOf(LineVector.Angle),
            FrequencyHz = ChangeOf(LineVector.Frequency),
            Power = message.Label == EventLabel.Ended ? null : EvidenceWriter.PowerOf(
                now[LineVector.Voltage], (Watts(disturbance.Before), Watts(now)), (Vars(disturbance.Before), Vars(now))),
        };

        // The means keep only the angle's sine, so the power is taken to have flowed the way that it does now.
        double Watts(LineVector level) =>
            (history.Frames.Back(0).FlowsBack ? -1 : 1) * Apparent(level) * Math.Sqrt(1 - Math.Pow(level[LineVector.Angle], 2));

        static double Vars(LineVector level) => Apparent(level) * level[LineVector.Angle];

        static double Apparent(LineVector level) => 3 * level[LineVector.Voltage] * level[LineVector.Current];

        Change? ChangeOf(int variable)
        {
            double before = disturbance.Before[variable];
            return double.IsNaN(before + now[variable])
                ? null
                : new Change(Round(before), Round(disturbance.Extreme[variable]), Round(now[variable]));
        }
    }

    /// <summary>The last few cycles of a swing, or else the disturbance from its onset, as far back as the history goes.</summary>
    private EventTrace Trace(LineDisturbance disturbance, Swing? swing, long originNs)
    {
        long fromNs = swing is { } shown
            ? NowNs - (long)(CyclesShown / shown.FrequencyHz * Timing.SecondNs)
            : disturbance.OnsetNs - Math.Max(LineHistory.BlockNs, (NowNs - disturbance.OnsetNs) / 4);
        Ring<LineFrame>[] rings = [history.Frames, history.StepMeans, history.BlockMeans];
        Ring<LineFrame> ring = Array.Find(rings, one => !one.IsFull || one[0].TimeNs <= fromNs) ?? history.BlockMeans;
        PerVariable<Waveform> waveforms = LineVector.ByVariable(
            variable => Thinning.Waveform(ring, variable, (fromNs, originNs, long.MaxValue), Points, Round));
        return new EventTrace([], [], null, null, waveforms);
    }

    private static double Round(double value) => Rounding.ToResolution(value, Math.Max(Math.Abs(value) * 1e-5, 1e-4));
}
