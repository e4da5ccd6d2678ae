using PmuEdge.Analytics.Coverage;
using PmuEdge.Analytics.Labels;
using PmuEdge.Simulation;

namespace PmuEdge.Analytics.Tests.Detection;

/// <summary>A first start, and a start with what an earlier run learned.</summary>
public sealed class StartTests
{
    [Theory]
    [InlineData(5, 0.2, EventLabel.Sag)]
    [InlineData(12, 2, EventLabel.Drop)]
    [InlineData(30, 999, EventLabel.StepDown)]
    public void A_plain_event_is_found_from_five_seconds_on_and_the_line_is_learned_all_the_same(double at, double seconds, string label)
    {
        Run run = Run.Of(Feed.Quiet(110).Voltage(at, t => t < seconds ? -0.015 : 0).Voltage(90, _ => 0.003));

        run.Gave((at, label), (90, EventLabel.StepUp));
    }

    [Fact]
    public void The_first_minute_of_any_quiet_site_is_silent() => Assert.All(Enumerable.Range(1, 150), seed =>
    {
        Site site = Site.Draw(seed);

        Assert.Empty(Run.Of(Feed.Quiet(60, site, seed), site.FramesPerSecond).Events);
    });

    [Theory]
    [InlineData(3, 0, true)]
    [InlineData(7200, 0.02, true)]
    [InlineData(-300, 0, true)]
    [InlineData(200_000, 0, false)]
    [InlineData(3, 0.5, false)]
    public void A_saved_model_finds_a_small_step_ten_seconds_after_a_restart_unless_it_is_stale(double pause, double shift, bool restored)
    {
        List<GridEvent> events = [];
        byte[] saved = Saved(Bank(Feed.Quiet(300), null, events));
        IEnumerable<LineSample> later = Feed.Quiet(20, seed: 2).Voltage(0, t => shift + (t < 10 ? 0 : 0.004))
            .Select(sample => sample with { TimeNs = sample.TimeNs + (long)((300 + pause) * Feed.SecondNs) });

        DetectorBank bank = Bank(later, saved, events);

        Assert.Equal(restored, !bank.Learning);
        Assert.Equal(restored ? [EventLabel.StepUp] : [], events.Select(found => found.Label));
    }

    [Fact]
    public void The_usual_level_is_remembered_across_a_restart()
    {
        List<GridEvent> events = [];
        byte[] saved = Saved(Bank(Feed.Quiet(300), null, events));

        Bank(Feed.Quiet(500).Without(0, 400).Voltage(0, _ => -0.12), saved, events);

        Assert.Equal([EventLabel.VoltageLow], events.Select(found => found.Label));
    }

    [Fact]
    public void A_full_list_of_spans_joins_the_nearest_and_drops_no_time()
    {
        SpanList spans = new(capacity: 2);

        foreach (long from in (long[])[0, 100, 110, 500])
        {
            spans.Add(UnwatchedSpan.Between(from * Feed.SecondNs, (from + 1) * Feed.SecondNs, BlindCause.NoData));
        }

        Assert.Equal([(111, 3), (1, 1)], spans.Items.Select(span => ((span.To - span.From).TotalSeconds, span.Seconds)));
    }

    private static byte[] Saved(DetectorBank bank)
    {
        using MemoryStream saved = new();
        bank.Detectors[0].Save(saved.Write);
        return saved.ToArray();
    }

    private static DetectorBank Bank(IEnumerable<LineSample> samples, byte[]? saved, List<GridEvent> events)
    {
        DetectorBank bank = new(new DetectorOptions(), DecisionTree.Default, events.Add) { Created = detector => detector.Saved = saved };
        bank.Configure([new LineInfo("STATION", "LINE", 30)]);
        foreach (LineSample sample in samples)
        {
            bank.Add(0, sample);
        }

        return bank;
    }
}
