using PmuEdge.Analytics.Labels;
using PmuEdge.Simulation;

namespace PmuEdge.Analytics.Tests.Field;

/// <summary>Real sags, which training never sees, laid on generated ambient.</summary>
public sealed class RealSagTests
{
    private const double RecordedRate = 120;

    [Theory]
    [InlineData(25)]
    [InlineData(30)]
    [InlineData(120)]
    public void Every_real_sag_is_found_and_nearly_all_are_named(int rate)
    {
        string[] files = Directory.GetFiles(Needs.Recording("sags"), "*.csv");
        List<(string File, string[] Labels)> results = [];
        foreach ((int index, string file) in files.Order(StringComparer.Ordinal).Index())
        {
            Func<double, LineVector> change = ChangeIn(Recorded.Read(file), rate);
            foreach (Site site in (Site[])[Site.Field, Site.Draw(900 + index), Site.Draw(950 + index)])
            {
                IEnumerable<LineSample> quiet = Feed.Quiet(130, site with { FramesPerSecond = rate }, seed: index);
                Run run = Run.Of(quiet.From(100 + (index * 0.037), (sample, t) => sample with
                {
                    VoltageV = sample.VoltageV * (1 + change(t)[LineVector.Voltage]),
                    CurrentA = sample.CurrentA * (1 + change(t)[LineVector.Current]),
                    AngleRad = sample.AngleRad + change(t)[LineVector.Angle],
                }), rate);
                results.Add(($"{Path.GetFileName(file)} on {site.Name}", run.Labels));
            }
        }

        string[] wrong =
        [
            .. results
                .Where(result => result.Labels is not [EventLabel.Sag])
                .Select(result => $"{result.File}: {string.Join(", ", result.Labels)}"),
        ];
        string summary = $"{results.Count - wrong.Length} of {results.Count} are sags";
        TestContext.Current.TestOutputHelper!.WriteLine($"{summary}\n{string.Join('\n', wrong)}");
        Assert.NotEmpty(files);
        Assert.All(results, result => Assert.Single(result.Labels));
        Assert.True(wrong.Length <= 0.05 * results.Count, string.Join('\n', wrong));
    }

    /// <summary>
    /// A recording's departure from its start, averaged over a frame as a slower PMU's filter would. Its last level is kept.
    /// </summary>
    private static Func<double, LineVector> ChangeIn(LineSample[] recorded, double rate)
    {
        LineVector[] values = Array.ConvertAll(recorded, sample => new LineVector(sample.VoltageV, sample.CurrentA, sample.AngleRad, 0));
        LineVector before = Mean(0, 12), scale = before.With(LineVector.Angle, 1);
        int width = (int)Math.Round(RecordedRate / rate);
        return seconds => (Mean(Math.Min((int)(seconds * RecordedRate), values.Length - width), width) - before) / scale;

        LineVector Mean(int from, int count) => values[from..(from + count)].Aggregate((a, b) => a + b) / count;
    }
}
