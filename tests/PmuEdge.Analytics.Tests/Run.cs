using PmuEdge.Analytics.Labels;

namespace PmuEdge.Analytics.Tests;

/// <summary>What a detector made of a line's samples.</summary>
/// <param name="Sent">Every message, with the second of the recording at which it was made.</param>
internal sealed record Run(List<(GridEvent Event, double Seconds)> Sent, List<StepScore> Scores, LineStatus Status)
{
    public List<GridEvent> Messages { get; } = [.. Sent.Select(sent => sent.Event)];

    /// <summary>The first message of each disturbance.</summary>
    public List<GridEvent> Events { get; } = [.. Sent.Select(sent => sent.Event).Where(message => message.Origin is null)];

    public string[] Labels => [.. Events.Select(item => item.Label)];

    public static Run Of(IEnumerable<LineSample> samples, double rate = 30, DetectorOptions? options = null, double? ratedVolts = null) =>
        Of(samples, new LineInfo("STATION", "LINE", rate, RatedVolts: ratedVolts), options);

    public static Run Of(IEnumerable<LineSample> samples, LineInfo line, DetectorOptions? options = null)
    {
        List<(GridEvent, double)> events = [];
        long nowNs = 0;
        List<StepScore> scores = [];
        DetectorBank bank = new(options ?? new DetectorOptions(), DecisionTree.Default, found => events.Add((found, Feed.SecondsOf(nowNs))))
        {
            Scored = (_, score) => scores.Add(score),
        };
        bank.Configure([line]);
        foreach (LineSample sample in samples)
        {
            nowNs = sample.TimeNs;
            bank.Add(0, sample);
        }

        bank.Flush();
        return new Run(events, scores, bank.Status()[0]);
    }

    /// <summary>Asserts that there was one disturbance, that it ended in this way and no sooner, and returns its end.</summary>
    public GridEvent EndedOnce(FollowUp ending = FollowUp.Recovered)
    {
        GridEvent first = Assert.Single(Events), last = Messages[^1];
        Assert.All(Messages[1..], message => Assert.Equal(first.Time, message.Origin!.First.Time));
        Assert.All(Messages[1..^1], message => Assert.True(message.Open));
        Assert.Equal((EventLabel.Ended, ending, null), (last.Label, last.FollowUp, last.Open));
        Assert.InRange(Messages.Count, 2, 12);
        return last;
    }

    /// <summary>When the first message with this label was made.</summary>
    public double SentAt(string label) => Sent.First(sent => sent.Event.Label == label).Seconds;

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
