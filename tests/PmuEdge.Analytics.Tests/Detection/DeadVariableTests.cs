using PmuEdge.Analytics.Labels;
using PmuEdge.Simulation;

namespace PmuEdge.Analytics.Tests.Detection;

public sealed class DeadVariableTests
{
    public static TheoryData<string, int> Cases => new MatrixTheoryData<string, int>(
        ["zero current", "open breaker", "no current", "frozen frequency", "no frequency", "coarse frequency", "voltage alone"],
        [0, 1, 2, 3, 4, 5]);

    [Theory]
    [MemberData(nameof(Cases))]
    public void A_two_percent_step_is_the_only_event(string fault, int seed)
    {
        Site drawn = Site.Draw(seed);
        Site site = seed == 0 ? Site.Field : drawn with { White = drawn.White * new LineVector(0.3, 1, 1, 1) };
        IEnumerable<LineSample> samples = Feed.Quiet(1200, site, seed).Select(Fault(fault)).Voltage(700, _ => 0.02);

        Run.Of(samples, site.FramesPerSecond).Gave((700, EventLabel.StepUp));
    }

    [Theory]
    [InlineData("zero current", "Healthy Frozen Meaningless Healthy")]
    [InlineData("open breaker", "Healthy Healthy Meaningless Healthy")]
    [InlineData("no current", "Healthy Absent Absent Healthy")]
    [InlineData("frozen frequency", "Healthy Healthy Healthy Frozen")]
    public void The_status_names_what_is_wrong(string fault, string states)
    {
        PerVariable<VariableState> variables = Run.Of(Feed.Quiet(200).Select(Fault(fault))).Status.Variables;

        Assert.Equal(states, $"{variables.Voltage} {variables.Current} {variables.Angle} {variables.Frequency}");
    }

    [Theory]
    [InlineData("no current")]
    [InlineData("frozen frequency")]
    [InlineData("no frequency")]
    public void A_variable_that_dies_and_comes_back_is_no_event(string fault)
    {
        Func<LineSample, LineSample> broken = Fault(fault);
        double held = Feed.Quiet(200).Last().FrequencyHz;

        Run run = Run.Of(Feed.Quiet(900).Voltage(300, _ => 0.02).Voltage(800, _ => 0.02).From(200, (sample, t) =>
            t > 200 ? sample : fault == "frozen frequency" ? sample with { FrequencyHz = held } : broken(sample)));

        run.Gave((300, EventLabel.StepUp), (800, EventLabel.StepUp));
        Assert.Equal(new(VariableState.Healthy, VariableState.Healthy, VariableState.Healthy, VariableState.Healthy), run.Status.Variables);
    }

    [Theory]
    [InlineData(3)]
    [InlineData(10)]
    [InlineData(900)]
    public void A_variable_is_watched_as_soon_as_it_is_back(double seconds)
    {
        double later = 200 + seconds + 10;
        LineSample[] quiet = [.. Feed.Quiet(later + 100)];
        IEnumerable<LineSample> sag = quiet
            .Voltage(later, t => t < 0.2 ? -0.05 : 0)
            .From(200, (sample, t) => t < seconds ? sample with { VoltageV = double.NaN } : sample);
        IEnumerable<LineSample> ramp = quiet
            .From(later, (sample, t) => sample with { FrequencyHz = sample.FrequencyHz - Math.Min(0.1, t / 10) })
            .From(200, (sample, t) => t < seconds ? sample with { FrequencyHz = double.NaN } : sample);

        Run.Of(sag).Gave((later, EventLabel.Sag));
        Run.Of(ramp).Gave((later, EventLabel.Frequency));
    }

    [Fact]
    public void A_breaker_that_opens_and_closes_is_two_load_events()
    {
        Func<LineSample, LineSample> open = Fault("open breaker");

        Run run = Run.Of(Feed.Quiet(900).From(200, (sample, t) => t < 400 ? open(sample) : sample));

        run.Gave((200, EventLabel.Load), (600, EventLabel.Load));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void Holes_in_single_variables_are_no_events(int seed)
    {
        for (int drawn = 0; drawn < 6; drawn++)
        {
            Site site = Site.Draw((seed * 10) + drawn);
            IEnumerable<LineSample> samples = Feed.Quiet(1500, site, seed)
                .From(100, (sample, t) => t % 150 > (seed * seed * 4) ? sample : WithHole(sample, (int)(t / 150)));

            Assert.Empty(Run.Of(samples, site.FramesPerSecond).Labels);
        }

        static LineSample WithHole(LineSample sample, int hole) => hole switch
        {
            0 or 3 or 6 => sample with { VoltageV = double.NaN, AngleRad = double.NaN },
            1 or 4 or 7 => sample with { CurrentA = double.NaN, AngleRad = double.NaN },
            _ => sample with { FrequencyHz = double.NaN },
        };
    }

    [Fact]
    public void Values_that_are_no_numbers_are_left_out()
    {
        double[] broken = [double.NaN, double.PositiveInfinity, double.NegativeInfinity, float.MaxValue];

        Run.Of(Feed.Quiet(200).Voltage(150, _ => 0.02).Select((sample, i) => i % 211 != 0 ? sample
            : new LineSample(sample.TimeNs, broken[i % 4], broken[i % 3], broken[i % 2], broken[i % 4]))).Gave((150, EventLabel.StepUp));
    }

    private static Func<LineSample, LineSample> Fault(string name)
    {
        SeededRandom random = new(seed: 9, stream: 0);
        return name switch
        {
            "zero current" => sample => sample with { CurrentA = 0, AngleRad = 0 },
            "open breaker" => sample => sample with
            {
                CurrentA = 0.05 * double.Hypot(random.Normal(), random.Normal()),
                AngleRad = random.Between(-Math.PI, Math.PI),
            },
            "no current" => sample => sample with { CurrentA = double.NaN, AngleRad = double.NaN },
            "frozen frequency" => sample => sample with { FrequencyHz = 60 },
            "no frequency" => sample => sample with { FrequencyHz = double.NaN },
            "coarse frequency" => sample => sample with { FrequencyHz = Math.Round(sample.FrequencyHz, 2) },
            _ => sample => new LineSample(sample.TimeNs, sample.VoltageV, double.NaN, double.NaN, double.NaN),
        };
    }
}
