using PmuEdge.Analytics.Labels;

namespace PmuEdge.Analytics.Tests;

/// <summary>What a detector made of a line's samples.</summary>
internal sealed record Run(List<GridEvent> Events, List<StepScore> Scores, LineStatus Status)
{
    public string[] Labels => [.. Events.Select(item => item.Label)];

    public static Run Of(IEnumerable<LineSample> samples, double rate = 30, DetectorOptions? options = null)
    {
        List<GridEvent> events = [];
        List<StepScore> scores = [];
        DetectorBank bank = new(options ?? new DetectorOptions(), DecisionTree.Default, events.Add)
        {
            Scored = (_, score) => scores.Add(score),
        };
        bank.Configure([new LineInfo("STATION", "LINE", rate)]);
        foreach (LineSample sample in samples)
        {
            bank.Add(0, sample);
        }

        bank.Flush();
        return new Run(events, scores, bank.Status()[0]);
    }

    /// <summary>Asserts that these were the only events, each within half a second of its time.</summary>
    public void Gave(params (double Seconds, string Label)[] expected)
    {
        Assert.Equal(expected.Select(item => $"{item.Label} at {item.Seconds}"), Events.Select(Describe));

        string Describe(GridEvent found, int i)
        {
            double seconds = Feed.SecondsOf(found.Time);
            bool onTime = i < expected.Length && Math.Abs(seconds - expected[i].Seconds) <= 0.5;
            return $"{found.Label} at {(onTime ? expected[i].Seconds : seconds)}";
        }
    }
}
