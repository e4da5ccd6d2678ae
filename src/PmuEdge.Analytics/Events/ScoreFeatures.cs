using PmuEdge.Analytics.Labels;

namespace PmuEdge.Analytics.Events;

/// <summary>The paper's features of a score trace.</summary>
internal static class ScoreFeatures
{
    public static void Add(Dictionary<string, double> features, double[] trace, double threshold)
    {
        double[] scores = trace.Length > 0 ? trace : [0];
        double[] sorted = [.. scores.Order()];
        double most = sorted[^1];
        int mostAt = Array.IndexOf(scores, most);
        int backAt = Array.FindLastIndex(scores, score => score > threshold) + 1;
        features[Feature.ScoreMax] = most;
        features[Feature.ScoreMean] = scores.Average();
        features[Feature.ScoreCountOver] = scores.Count(score => score > threshold);
        for (int decile = 1; decile <= 9; decile++)
        {
            double rank = (sorted.Length - 1) * decile / 10.0;
            features[Feature.ScoreDecile(decile)] = double.Lerp(sorted[(int)rank], sorted[(int)Math.Ceiling(rank)], rank % 1);
        }

        features[Feature.ScoreMaxIndex] = mostAt;
        foreach (int percent in Feature.CrossingPercents)
        {
            features[Feature.ScoreCrossings(percent)] = Crossings(scores, most * percent / 100);
        }

        features[Feature.ScoreReturnIndex] = backAt;
        features[Feature.ScoreReturnDelay] = backAt - mostAt;
    }

    private static int Crossings(double[] scores, double level) =>
        Enumerable.Range(1, scores.Length - 1).Count(i => (scores[i] > level) != (scores[i - 1] > level));
}
