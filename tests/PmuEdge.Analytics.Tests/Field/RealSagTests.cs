using System.Numerics;
using PmuEdge.Analytics.Evidence;
using PmuEdge.Analytics.Labels;
using PmuEdge.Analytics.Tests.Evidence;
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

    [Fact]
    public void Each_phase_of_a_real_sag_has_the_depth_that_the_file_gives_it()
    {
        foreach (string file in Directory.GetFiles(Needs.Recording("sags"), "*.csv"))
        {
            LineSample[] recorded = Recorded.Read(file);
            bool acb = Sequences.Of(recorded[0].Voltages).IsReversed;
            Polar[][] channels = [.. Enumerable.Range(0, 6).Select(
                i => Array.ConvertAll(recorded, sample => i < 3 ? sample.Voltages[i] : sample.Currents[i - 3]))];
            IEnumerable<LineSample> samples = Feed.Quiet(90, Site.Field with { FramesPerSecond = RecordedRate }).InPhases(
                t => t < 80 ? null : [.. channels.Select(channel => Ratio(channel, (int)Math.Round((t - 80) * RecordedRate)))], acb);
            GridEvent found = Assert.Single(Run.Of(samples, PhaseFeed.Line(RecordedRate)).Events);

            TestContext.Current.TestOutputHelper!.WriteLine($"{Path.GetFileName(file)}: {found.Summary}");
            for (int phase = 0; phase < 3; phase++)
            {
                double move = channels[phase].Select(value => (value.Size / channels[phase][0].Size) - 1.0).MaxBy(Math.Abs);
                Assert.Equal(move, found.Phases!.Of(phase)!.VoltageV!.Move(), 0.005);
            }

            // All were recorded at loads, and none of them cut its load off.
            Assert.NotEqual(Side.Ahead, found.Fault?.Side);
        }

        static Complex Ratio(Polar[] channel, int frame)
        {
            Polar now = channel[Math.Min(frame, channel.Length - 1)];
            return Complex.FromPolarCoordinates(now.Size / channel[0].Size, now.Rad - channel[0].Rad);
        }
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
