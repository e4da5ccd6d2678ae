using Microsoft.Data.Sqlite;
using PmuEdge.Analytics;
using PmuEdge.Central.Storage;

namespace PmuEdge.Central.Analysis;

/// <summary>"Real" events are those that an operator confirmed or relabelled.</summary>
internal sealed record ThresholdOutcome(
    double Threshold, int RealKept, int RealLost, int FalseAlarmsKept, int FalseAlarmsLost, int UnmarkedKept, int UnmarkedLost);

/// <summary>What higher thresholds would have kept and lost, going by each event's highest score.</summary>
internal sealed class ThresholdStudy(Database database)
{
    private static readonly double[] Factors = [1, 1.25, 1.5, 2, 3, 5, 10];

    /// <summary>Rising from the lowest threshold in use. Empty when no event fits the filter.</summary>
    public List<ThresholdOutcome> Outcomes(EventFilter filter, double? alsoTry)
    {
        // A dead line's return is found by a fixed rule, which no threshold changes.
        List<object?> values = [Mark.FalseAlarm, EnumWords.Of(EventTrigger.Drift), EnumWords.Of(EventTrigger.Return)];
        string query = "SELECT score, threshold, mark = $1, raised_by IS $2 AND threshold > 0 FROM events "
            + $"WHERE raised_by IS NOT $3 AND {filter.Condition(values)}";
        List<ScoredEvent> events = database.Read(sql => sql.Query(query, ReadEvent, [.. values]).ToList());
        if (events.Count == 0)
        {
            return [];
        }

        // The drift trigger has a limit of its own, which rises in proportion to the threshold.
        double inUse = events.Where(one => !one.ByDrift).Min(one => (double?)one.Threshold) ?? DetectorOptions.DefaultThreshold;
        double Comparable(ScoredEvent one) => one.ByDrift ? one.Score / one.Threshold * inUse : one.Score;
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
                keptUnmarked, unmarked.Count - keptUnmarked);
        }
    }

    private static ScoredEvent ReadEvent(SqliteDataReader row) => new(
        Score: row.GetDouble(0),
        Threshold: row.GetDouble(1),
        FalseAlarm: row.IsDBNull(2) ? null : row.GetBoolean(2),
        ByDrift: row.GetBoolean(3));

    /// <param name="FalseAlarm">Null while the event is unmarked.</param>
    private readonly record struct ScoredEvent(double Score, double Threshold, bool? FalseAlarm, bool ByDrift);
}
