using System.Numerics;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Simulation;

namespace PmuEdge.Lab.Tests.Simulate;

/// <summary>The truth is held against the samples, less those of the same site with nothing on it.</summary>
public sealed class SlowDangerTests
{
    private const int Rate = 10;

    [Theory]
    [InlineData(SlowKind.Growing, 1)]
    [InlineData(SlowKind.Growing, 2)]
    [InlineData(SlowKind.Lasting, 3)]
    [InlineData(SlowKind.Initial, 4)]
    public void A_swing_has_its_frequency_and_peak_and_is_half_a_percent_when_due(string kind, int seed)
    {
        Made made = new(kind, seed);
        double hz = made.Truth.Oscillation!.FrequencyHz;
        double[] added = made.Added(sample => sample.VoltageV / Site.Field.Level[LineVector.Voltage]);
        int due = made.Frame(made.Truth.Due), recovery = made.Frame(made.Truth.Recovery), cycle = (int)(Rate / hz) + Rate;

        double[] swinging = added[due..recovery];
        int crossings = swinging.Zip(swinging.Skip(1)).Count(pair => pair.First * pair.Second < 0);
        Assert.Equal(1, crossings / 2.0 / (swinging.Length * hz / Rate), 0.1);

        // A crest may fall half way between two frames.
        double crest = 0.999 * Math.Cos(Math.PI * hz / Rate);
        Assert.InRange(100 * added.Max(Math.Abs) / made.Truth.Peak!.Value, crest, 1.001);
        Assert.InRange(added[due..(due + cycle)].Max(Math.Abs), 0.005 * crest, kind == SlowKind.Growing ? 0.007 : 0.05);
        Assert.Equal(kind == SlowKind.Initial, added[..(60 * Rate)].Any(value => value != 0));
        Assert.All(added[(made.Frame(made.Truth.End) + 2)..], value => Assert.Equal(0, value));
    }

    [Theory]
    [InlineData(EventLabel.VoltageLow, -1)]
    [InlineData(EventLabel.VoltageHigh, 1)]
    public void A_slide_is_due_when_it_first_meets_its_definition(string label, int sign)
    {
        for (int seed = 1; seed <= 6; seed++)
        {
            Made made = new(label, seed);
            double[] away = made.Added(sample => sign * sample.VoltageV / Site.Field.Level[LineVector.Voltage]);
            int due = made.Frame(made.Truth.Due);

            double move = away[due] - away[Math.Max(0, due - (600 * Rate))], held = away[due - (60 * Rate)];
            Assert.InRange(Math.Max(move / 0.05, held / 0.1), 0.97, 1.15);
        }
    }

    [Fact]
    public void Low_damping_makes_its_mode_sharper_until_its_end()
    {
        Made made = new(EventLabel.LowDamping, seed: 1);
        int onset = made.Frame(made.Truth.Time), end = made.Frame(made.Truth.End);

        double low = Power((onset + (150 * Rate))..end);
        Assert.InRange(low / Power(..onset), 6, 60);
        Assert.InRange(low / Power(end..(end + (850 * Rate))), 6, 60);

        // At the mode's frequency, over 30 s at a time.
        double Power(Range frames) => made.Samples[frames].Chunk(30 * Rate).Average(chunk =>
        {
            double turn = Math.Tau * made.Truth.Oscillation!.FrequencyHz / Rate, mean = chunk.Average(sample => sample.VoltageV);
            Complex sum = chunk.Select((one, i) => Complex.FromPolarCoordinates(one.VoltageV - mean, turn * i)).Aggregate(Complex.Add);
            return sum.Magnitude * sum.Magnitude;
        });
    }

    [Fact]
    public void Slow_dangers_keep_clear_of_each_other_and_of_sudden_events()
    {
        string[] labels = [.. SlowKind.All, EventLabel.Sag];
        IReadOnlyList<TruthEvent> truth = new Scenario(new ScenarioOptions { Labels = labels, Duration = TimeSpan.FromDays(1) }).Truth;

        Assert.Equal([.. labels, SlowKind.Lasting], truth.Take(labels.Length + 1).Select(one => one.Kind ?? one.Label));
        Assert.All(truth.Zip(truth.Skip(1)), pair => Assert.False(pair.Second.Time < pair.First.End?.AddSeconds(Scenario.RestSeconds)));
    }

    private sealed class Made
    {
        private readonly ScenarioOptions _options;

        public Made(string kind, int seed)
        {
            _options = new ScenarioOptions
            {
                Seed = seed,
                Site = Site.Field with { FramesPerSecond = Rate },
                Labels = [kind],
                FirstEvent = TimeSpan.FromMinutes(10),
                Spacing = TimeSpan.FromDays(1),
                Duration = TimeSpan.FromMinutes(80),
            };
            Scenario scenario = new(_options);
            Truth = Assert.Single(scenario.Truth);
            Samples = [.. scenario.Samples()];
        }

        public TruthEvent Truth { get; }

        public LineSample[] Samples { get; }

        public int Frame(DateTime? time) => (int)((time!.Value - _options.Start).TotalSeconds * Rate);

        public double[] Added(Func<LineSample, double> of) =>
            [.. Samples.Zip(new Scenario(_options with { Labels = [] }).Samples(), (with, without) => of(with) - of(without))];
    }
}
