using PmuEdge.Analytics.Labels;
using PmuEdge.Simulation;

namespace PmuEdge.Analytics.Tests.Model;

public sealed class ScoreTests
{
    [Theory]
    [InlineData(1, 1200)]
    [InlineData(1, 150)]
    [InlineData(2, 300)]
    [InlineData(3, 200)]
    [InlineData(4, 600)]
    public void Scores_equal_a_full_refit_as_the_window_grows_and_slides_over_gaps(int lags, int windowSteps)
    {
        DetectorOptions options = new() { Lags = lags, WindowSteps = windowSteps };
        LineSample[] samples = [.. Feed.Quiet(1500, seed: lags, gapsPerHour: 60)];
        FullRefit oracle = new(samples, 30);

        Run run = Run.Of(samples, options: options);

        Assert.InRange(run.Status.Gaps, 5, 50);
        Assert.Equal(oracle.Scorable(options), run.Scores.Select(score => score.TimeNs));
        Assert.All(run.Scores.Where((_, i) => i % 37 == 0), score => AssertEqual(oracle.Scores(score.TimeNs, options), score));
    }

    [Fact]
    public void Scores_equal_a_fresh_fit_after_thirty_days()
    {
        // One frame to a step gives the sums a month of steps in seconds. The odd length ends the run between two renewals of the sums.
        const double Rate = 2, Seconds = (30 * 86_400) + 555;
        DetectorOptions options = new();
        List<LineSample> tail = [];
        Ring<StepScore> scores = new(20);
        DetectorBank bank = new(options, DecisionTree.Default, item => Assert.Fail($"a false {item.Label} at {item.Time:O}"))
        {
            Scored = (_, score) => scores.Add(score),
        };
        bank.Configure([new LineInfo("STATION", "LINE", Rate)]);
        foreach (LineSample sample in Feed.Quiet(Seconds, Site.Field with { FramesPerSecond = Rate }))
        {
            bank.Add(0, sample);
            if (sample.Seconds() > Seconds - 700)
            {
                tail.Add(sample);
            }
        }

        FullRefit oracle = new(tail, Rate);
        IEnumerable<StepScore> newest = Enumerable.Range(0, 20).Select(age => scores.Back(age));
        Assert.All(newest, score => AssertEqual(oracle.Scores(score.TimeNs, options), score));
    }

    [Fact]
    public void A_quiet_line_with_gaps_allocates_nothing()
    {
        LineSample[] samples = [.. Feed.Quiet(3600, gapsPerHour: 20)];
        DetectorBank bank = new(new DetectorOptions { Lags = 2 }, DecisionTree.Default, item => Assert.Fail(item.Label));
        bank.Configure([new LineInfo("STATION", "LINE", 30)]);
        Take(samples.AsSpan(..30_000));

        long before = GC.GetAllocatedBytesForCurrentThread();
        Take(samples.AsSpan(30_000..));

        Assert.Equal(0, GC.GetAllocatedBytesForCurrentThread() - before);
        Assert.InRange(bank.Status()[0].StepsScored, 6500, 7080);

        void Take(ReadOnlySpan<LineSample> some)
        {
            foreach (LineSample sample in some)
            {
                bank.Add(0, sample);
            }
        }
    }

    private static void AssertEqual(double[] expected, StepScore score) =>
        Assert.Equal(expected, [score.Score, score.Voltage, score.Current, score.Angle, score.Frequency], (a, b) => Math.Abs(a - b) < 1e-7);
}
