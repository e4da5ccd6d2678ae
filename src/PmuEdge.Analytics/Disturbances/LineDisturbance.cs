using PmuEdge.Analytics.Events;
using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Disturbances;

internal enum DisturbanceState
{
    /// <summary>Reported, and thought to be over. A watcher may yet find that it was the start of something.</summary>
    Brief,

    /// <summary>At least one watcher still sees it.</summary>
    Open,

    Ended,
}

/// <summary>One thing that happened to a line, and what has been said of it.</summary>
internal sealed class LineDisturbance(GridEvent first, long onsetNs, LineVector before)
{
    /// <summary>With the first, and the last.</summary>
    public const int MostMessages = 12;

    private LineVector _least = before, _most = before;

    public DisturbanceState State { get; set; }

    public GridEvent First { get; } = first;

    /// <summary>The latest message, for what it claimed.</summary>
    public GridEvent Latest { get; set; } = first;

    /// <summary>How many have been sent. None, if a storm swallowed the first.</summary>
    public int Messages { get; set; }

    public long OnsetNs { get; } = onsetNs;

    /// <summary>The latest time at which it is known to have gone on.</summary>
    public long SeenNs { get; set; } = onsetNs;

    /// <summary>The end of its last record. A finding that begins by then is part of it.</summary>
    public long RecordedNs { get; set; } = onsetNs;

    /// <summary>The worst way in which any of its watchers has let go.</summary>
    public FollowUp Ending { get; set; } = FollowUp.Recovered;

    /// <summary>Its oscillation at its largest.</summary>
    public Watchers.Swing? WorstSwing { get; set; }

    public LineVector Before { get; } = before;

    public LineVector Extreme => LineVector.Select(_most - Before > Before - _least, _most, _least);

    public static LineDisturbance Of(EventRecord record, GridEvent first)
    {
        LineVector before = Each(excursion => excursion.Before);
        LineVector extreme = before + Each(excursion => excursion.Deviation.MaxBy(Math.Abs));
        LineDisturbance disturbance = new(first, record.OnsetNs, before) { RecordedNs = record.EndNs };
        disturbance.Widen(extreme, extreme);
        return disturbance;

        LineVector Each(Func<Excursion, double> of) => record.Excursions.OfType<Excursion>()
            .Aggregate((LineVector)double.NaN, (all, excursion) => all.With(excursion.Variable, of(excursion)));
    }

    public void Observe(in StepSummary step, bool dead)
    {
        // A dead line's angle and frequency are noise.
        LineVector sound = step.Mean.Known & LineVector.Mask(dead ? 0b0011 : LineVector.AllBits);
        Widen(LineVector.Select(sound, step.Least, double.NaN), LineVector.Select(sound, step.Most, double.NaN));
    }

    public void Widen(LineVector least, LineVector most)
    {
        _least = LineVector.Select(least < _least, least, _least);
        _most = LineVector.Select(most > _most, most, _most);
    }
}
