using System.Data.Common;
using PmuEdge.Analytics;
using PmuEdge.Central.Storage;

namespace PmuEdge.Central.Analysis;

/// <summary>"Real" events are those that an operator confirmed or relabelled.</summary>
/// <param name="SensitivityFactor">What to multiply the gateway's sensitivity by, to move every trigger's limit in this proportion.</param>
internal sealed record ThresholdOutcome(
    double Threshold, int RealKept, int RealLost, int FalseAlarmsKept, int FalseAlarmsLost, int UnmarkedKept, int UnmarkedLost,
    double? SensitivityFactor);

/// <summary>What higher thresholds would have kept and lost, going by each disturbance's highest score.</summary>
internal sealed class ThresholdStudy(Database database)
{
    private static readonly double[] Factors = [1, 1.25, 1.5, 2, 3, 5, 10];

    /// <summary>Rising from the lowest threshold in use. Empty when no event fits the filter.</summary>
    public List<ThresholdOutcome> Outcomes(EventFilter filter, double? alsoTry)
    {
        // A dead line's return is found by a fixed rule, which no threshold changes.
        List<object?> values = [Mark.FalseAlarm, EnumWords.Of(EventTrigger.Return)];
        string query = $"""
            SELECT first.score, threshold, raised_by, chosen.mark = $1, follow_up_ratio
            FROM (SELECT first_event, mark, follow_up_ratio FROM disturbances WHERE {filter.Condition(values)}) AS chosen
            LEFT JOIN events AS first ON number = first_event
            WHERE raised_by IS DISTINCT FROM $2
            """;
        List<ScoredEvent> events = database.Read(sql => sql.Query(query, ReadEvent, [.. values]).ToList());
        if (events.Count == 0)
        {
            return [];
        }

        // Other limits rise in proportion to the threshold. What grew would still have been found, only later.
        double inUse = events.Min(one => one.Threshold) ?? DetectorOptions.DefaultThreshold;
        double Comparable(ScoredEvent one) => Math.Max(one.Score ?? double.MinValue, one.Ratio * inUse);
        List<double> Scores(bool? falseAlarm) => [.. events.Where(one => one.FalseAlarm == falseAlarm).Select(Comparable)];
        List<double> real = Scores(falseAlarm: false);
        List<double> falseAlarms = Scores(falseAlarm: true);
        List<double> unmarked = Scores(falseAlarm: null);

        // Beside the round multiples, the two that matter: the first that drops every false alarm,
        // and the last that loses nothing real.
        double?[] candidates =
        [
            .. Factors.Select(factor => Math.Round(inUse * factor, 6)),
            falseAlarms.Count > 0 ? Math.Ceiling(falseAlarms.Max()) : null,
            real.Count > 0 ? Math.Ceiling(real.Min()) - 1 : null,
        ];
        IEnumerable<double> thresholds = candidates
            .Where(threshold => threshold >= Math.Round(inUse, 6))
            .Append(alsoTry)
            .OfType<double>()
            .Where(double.IsFinite);
        return [.. thresholds.Distinct().Order().Select(Outcome)];

        ThresholdOutcome Outcome(double threshold)
        {
            // What was sent at the threshold in use was kept by it, even where its score was rounded down to meet it.
            int Kept(List<double> scores) => threshold <= inUse ? scores.Count : scores.Count(score => score > threshold);
            int keptReal = Kept(real);
            int keptFalse = Kept(falseAlarms);
            int keptUnmarked = Kept(unmarked);
            return new ThresholdOutcome(
                threshold,
                keptReal, real.Count - keptReal,
                keptFalse, falseAlarms.Count - keptFalse,
                keptUnmarked, unmarked.Count - keptUnmarked,
                inUse / threshold is > 0 and < 1e6 and double factor ? Math.Round(factor, 6) : null);
        }
    }

    private static ScoredEvent ReadEvent(DbDataReader row)
    {
        (double? score, double? threshold, string? trigger) = (row.NumberOrNull(0), row.NumberOrNull(1), row.TextOrNull(2));
        bool? falseAlarm = row.IsDBNull(3) ? null : row.Flag(3);
        double ratio = row.GetDouble(4);
        bool hasOwnLimit = trigger == EnumWords.Of(EventTrigger.Drift) || Triggers.OfWatchers.Contains(trigger);
        return hasOwnLimit && threshold > 0
            ? new ScoredEvent(Score: null, Threshold: null, Math.Max(ratio, score / threshold ?? 0), falseAlarm)
            : new ScoredEvent(score, threshold, ratio, falseAlarm);
    }

    /// <param name="Score">Like <paramref name="Threshold"/>, the first event's, if the step or the frame trigger raised that.</param>
    /// <param name="Ratio">The highest score over its limit among all other events of the disturbance.</param>
    /// <param name="FalseAlarm">Null while the disturbance is unmarked.</param>
    private readonly record struct ScoredEvent(double? Score, double? Threshold, double Ratio, bool? FalseAlarm);
}
