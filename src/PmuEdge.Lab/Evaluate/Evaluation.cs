using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Simulation;

namespace PmuEdge.Lab.Evaluate;

/// <summary>A true event, and the event that answered it, if one did.</summary>
internal sealed record Outcome(string Station, TruthEvent Truth, GridEvent? Event)
{
    public bool IsFound => Event is not null;

    public bool IsRight => Event?.Label == Truth.Label;

    public double OnsetErrorSeconds => Event is null ? double.NaN : (Event.Time - Truth.Time).TotalSeconds;

    /// <summary>A frequency ramp starts from nothing, so its onset is allowed more room.</summary>
    public bool IsOnTime => Math.Abs(OnsetErrorSeconds) <= (Truth.Label == EventLabel.Frequency ? 1.5 : 0.5);
}

/// <summary>Raised events, set against the truth.</summary>
/// <param name="Extra">Events that answer no true one.</param>
internal sealed record Evaluation(IReadOnlyList<Outcome> Outcomes, IReadOnlyList<GridEvent> Extra, double Hours)
{
    private const double EarliestSeconds = -2, LatestSeconds = 5;

    public Confusion Confusion =>
        new(Outcomes.Where(outcome => outcome.IsFound).Select(outcome => (outcome.Truth.Label, outcome.Event!.Label)));

    /// <summary>Pairs each true event, in time order, with the nearest unclaimed event from 2 s before it to 5 s after.</summary>
    public static Evaluation Of(string station, IEnumerable<TruthEvent> truth, IEnumerable<GridEvent> events, double hours)
    {
        GridEvent[] raised = [.. events.OrderBy(item => item.Time)];
        bool[] claimed = new bool[raised.Length];
        List<Outcome> outcomes = [];
        int first = 0;
        foreach (TruthEvent real in truth.OrderBy(item => item.Time))
        {
            while (first < raised.Length && Offset(first) < EarliestSeconds)
            {
                first++;
            }

            int nearest = Enumerable.Range(first, raised.Length - first).TakeWhile(i => Offset(i) <= LatestSeconds)
                .Where(i => !claimed[i]).OrderBy(i => Math.Abs(Offset(i))).FirstOrDefault(-1);
            outcomes.Add(new Outcome(station, real, nearest < 0 ? null : raised[nearest]));
            if (nearest >= 0)
            {
                claimed[nearest] = true;
            }

            double Offset(int i) => (raised[i].Time - real.Time).TotalSeconds;
        }

        return new Evaluation(outcomes, [.. raised.Where((_, i) => !claimed[i])], hours);
    }

    public static Evaluation Sum(IReadOnlyList<Evaluation> parts) => new(
        [.. parts.SelectMany(part => part.Outcomes)],
        [.. parts.SelectMany(part => part.Extra)],
        parts.Sum(part => part.Hours));
}
