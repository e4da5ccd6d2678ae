using PmuEdge.Analytics.Detection;
using PmuEdge.Analytics.Events;
using PmuEdge.Analytics.Evidence;
using PmuEdge.Analytics.Labels;
using PmuEdge.Analytics.Sampling;
using PmuEdge.Analytics.Watchers;

namespace PmuEdge.Analytics.Disturbances;

/// <summary>
/// Decides what is an event. It takes the records of sudden changes and the watchers' findings, joins those that are one disturbance,
/// and takes each disturbance through the states that docs/disturbances.md draws.
/// </summary>
internal sealed class DisturbanceTracker(IWatcher[] watchers, MessageWriter writer, DetectorOptions options, Action<GridEvent> onEvent)
{
    // Enough for every event in the ten minutes that a slow finding can look back, at the rate that makes a storm.
    private const int MostRemembered = 16;

    // A first estimate of an oscillation's frequency that was this far out is put right.
    private const double FrequencyTolerance = 0.04;

    // Within this share of their frequency, two watchers see the same swing.
    private const double SameSwing = 0.15;

    // A level that has sunk by this factor more than a lost phase took it has a cause of its own.
    private const double MoreThanThePhase = 1.15;

    private readonly Watch[] _watches = new Watch[watchers.Length];
    private readonly List<LineDisturbance> _recent = new(MostRemembered);
    private long _nowNs;

    public StormGuard Storms { get; } = new();

    /// <summary>Messages sent, follow-ups included.</summary>
    public long Events { get; private set; }

    public int OpenCount => _watches.Select(watch => watch.Disturbance).OfType<LineDisturbance>().Distinct().Count();

    public bool Explains(in Trigger trigger, long onsetNs)
    {
        foreach (IWatcher watcher in watchers)
        {
            if (watcher.Explains(trigger, onsetNs))
            {
                return true;
            }
        }

        return false;
    }

    public void Add(EventRecord record)
    {
        _nowNs = record.EndNs;
        if (Array.Exists(watchers, watcher => watcher.Explains(record)))
        {
            if (_recent is [.., { State: DisturbanceState.Brief } last] && record.OnsetNs - last.RecordedNs < 4 * LineHistory.BlockNs)
            {
                last.RecordedNs = record.EndNs;
            }

            return;
        }

        Finding?[] findings = Array.ConvertAll(watchers, watcher => watcher.Follow(record));
        Swing? swing = findings.Select(finding => finding?.Swing).FirstOrDefault(measured => measured is not null);
        GridEvent first = record.Event with { Oscillation = swing?.ToOscillation() ?? record.Event.Oscillation ?? record.Ringing };
        first = watchers.Zip(findings).Aggregate(first, (told, one) => one.Second is { } own ? one.First.Amend(told, own) : told);

        // Before the storm guard, which would count it among the false alarms.
        LineDisturbance disturbance = LineDisturbance.Of(record, Assessment.Overrule(first));
        for (int i = 0; i < watchers.Length; i++)
        {
            if (findings[i] is { Ending: null } finding)
            {
                Release(ref _watches[i], FollowUp.Recovered);
                _watches[i] = new Watch(disturbance, finding);
            }
        }

        Begin(disturbance, record.Leading?.Size ?? 0);
    }

    public void Add(in StepSummary step, long endNs, LineState state)
    {
        _nowNs = endNs;
        for (int i = 0; i < watchers.Length; i++)
        {
            ref Watch watch = ref _watches[i];
            Finding? found = watchers[i].Look(step, endNs, state);
            if (watch.Disturbance is not null && found?.OnsetNs != watch.Latest.OnsetNs)
            {
                Release(ref watch, FollowUp.Recovered);
            }

            watch.Disturbance?.Observe(step, state == LineState.Dead);
            if (found is { } finding)
            {
                Take(ref watch, watchers[i], finding);
            }
        }

        while (Storms.Summary(endNs) is { } summary)
        {
            Send(summary);
        }
    }

    /// <summary>The line will not be seen for a while, or ever again. Nothing stays open or unsaid.</summary>
    public void Truncate()
    {
        for (int i = 0; i < watchers.Length; i++)
        {
            Release(ref _watches[i], FollowUp.Truncated);
            watchers[i].Restart();
        }

        _recent.Clear();
        while (Storms.Summary(long.MaxValue) is { } summary)
        {
            Send(summary);
        }
    }

    private void Take(ref Watch watch, IWatcher watcher, in Finding finding)
    {
        if (watch.Disturbance is null)
        {
            bool isOffNominal = IsOfVoltageLevel(finding) && finding.Trigger.Kind == EventTrigger.Limit;
            LineDisturbance? known = Swinging(finding) ?? (isOffNominal ? OpenUnbalance() : null) ?? Joining(finding);
            watch = new Watch(known ?? writer.Begin(finding, watcher), finding) { Named = known is null };
            if (known is null)
            {
                Begin(watch.Disturbance!, double.NaN);
            }
        }

        LineDisturbance disturbance = watch.Disturbance!;
        watch.Note(finding);
        if (finding.Ending is { } ending)
        {
            Release(ref watch, ending);
            return;
        }

        // A poorly damped mode swells and fades all the time, and a lost phase lowers the line's voltage. Neither is news.
        bool isLostPhase = IsOfVoltageLevel(finding) && disturbance.Latest.Label == EventLabel.Unbalance
            && finding.Size < MoreThanThePhase * watch.SentSize;
        if ((finding.MayBeAmbient && disturbance.Latest.Label == EventLabel.LowDamping) || isLostPhase)
        {
            watch.Named = false;
            return;
        }

        bool revised = finding.Label is not null && (IsMistuned(disturbance, finding) || (!watch.Named && IsNews(disturbance, finding)));
        watch.Named = finding.Label is not null;
        disturbance.State = DisturbanceState.Open;
        if ((revised || finding.Size >= 2 * watch.SentSize) && disturbance.Messages < LineDisturbance.MostMessages - 1)
        {
            watch.SentSize = finding.Size;
            FollowUp kind = revised ? FollowUp.Revised : FollowUp.Worse;
            SendFollowUp(disturbance, writer.Update(disturbance, kind, finding, watcher));
        }
    }

    private static bool IsNews(LineDisturbance disturbance, in Finding finding) =>
        disturbance.State == DisturbanceState.Brief || finding.Label != disturbance.Latest.Label;

    // A drifting tone must not use up the messages that its growth will need.
    private static bool IsMistuned(LineDisturbance disturbance, in Finding finding) =>
        disturbance.Messages <= 3 && (finding.Swing, disturbance.Latest.Oscillation) is ({ } now, { } said)
        && Math.Abs(said.FrequencyHz - now.FrequencyHz) > FrequencyTolerance * now.FrequencyHz;

    /// <summary>The open disturbance that swings at this finding's frequency.</summary>
    private LineDisturbance? Swinging(Finding finding) => Array.Find(_watches, watch => watch.Disturbance is not null
        && Math.Abs((watch.Latest.Swing?.FrequencyHz / finding.Swing?.FrequencyHz ?? 0) - 1) < SameSwing).Disturbance;

    private static bool IsOfVoltageLevel(in Finding finding) => finding.Label is EventLabel.VoltageLow or EventLabel.VoltageHigh;

    private LineDisturbance? OpenUnbalance() =>
        Array.Find(_watches, static watch => watch.Disturbance is not null && watch.Latest.Label == EventLabel.Unbalance).Disturbance;

    /// <summary>The disturbance, not yet ended, that began when this finding did.</summary>
    private LineDisturbance? Joining(Finding finding) => _recent.FindLast(disturbance =>
        disturbance.State != DisturbanceState.Ended
        && finding.OnsetNs >= disturbance.OnsetNs - finding.OnsetDoubtNs
        && finding.OnsetNs <= disturbance.RecordedNs + finding.OnsetDoubtNs);

    private void Begin(LineDisturbance disturbance, double sizeInNoise)
    {
        if (_recent.Count == MostRemembered)
        {
            _recent.RemoveAt(0);
        }

        _recent.Add(disturbance);
        bool open = Array.Exists(_watches, watch => watch.Disturbance == disturbance);
        disturbance.State = open ? DisturbanceState.Open : DisturbanceState.Brief;
        if (!options.StormGuard || Storms.Admits(disturbance.First, sizeInNoise, _nowNs))
        {
            disturbance.Messages = 1;
            Send(disturbance.First with { Open = open && options.FollowUps ? true : null });
        }
    }

    private void Release(ref Watch watch, FollowUp ending)
    {
        if (watch.Disturbance is not { } disturbance)
        {
            return;
        }

        watch.Disturbance = null;

        // The level that a lost phase leaves is not the new normal for as long as that phase is still awaited.
        bool superseded = ending == FollowUp.NewNormal && OpenUnbalance() == disturbance;
        disturbance.Ending = ending > disturbance.Ending && !superseded ? ending : disturbance.Ending;
        disturbance.SeenNs = Math.Max(disturbance.SeenNs, watch.Latest.SeenNs);
        if (!Array.Exists(_watches, other => other.Disturbance == disturbance))
        {
            disturbance.State = DisturbanceState.Ended;
            SendFollowUp(disturbance, writer.End(disturbance));
        }
    }

    private void SendFollowUp(LineDisturbance disturbance, GridEvent message)
    {
        bool renamed = message.Open == true && message.Label != disturbance.Latest.Label;
        disturbance.Latest = message;
        if (options.FollowUps && disturbance.Messages > 0)
        {
            Send(message with { Origin = new EventOrigin(disturbance.First, disturbance.Messages++) });
        }
        else if (renamed || (disturbance.Messages == 0 && message.Open == true))
        {
            // With nothing to follow, a danger that began as something else must still be heard of.
            GridEvent alone = message with { FollowUp = null, Open = null };
            if (!options.StormGuard || Storms.Admits(alone, double.NaN, _nowNs))
            {
                Send(alone);
            }
        }
    }

    private void Send(GridEvent message)
    {
        Events++;
        onEvent(Assessment.Complete(message));
    }

    /// <summary>The disturbance that one watcher keeps open.</summary>
    private struct Watch(LineDisturbance disturbance, Finding finding)
    {
        private double _worstSize;

        public LineDisturbance? Disturbance { get; set; } = disturbance;

        public Finding Latest { get; private set; } = finding;

        /// <summary>The size when it was last spoken of.</summary>
        public double SentSize { get; set; } = finding.Size;

        /// <summary>Whether the watcher's own label for it has been weighed.</summary>
        public bool Named { get; set; }

        public void Note(in Finding finding)
        {
            Latest = finding;
            if (finding.Swing is not null && finding.Size > _worstSize)
            {
                _worstSize = finding.Size;
                Disturbance!.WorstSwing = finding.Swing;
            }
        }
    }
}
