using MathNet.Numerics.Distributions;
using PmuEdge.Analytics;

namespace PmuEdge.Lab.Tests.Study;

public sealed class TuneTests : IDisposable
{
    private const int Hour = 7200;
    private static readonly LineVector Level = new(7200, 150, 0.3, 60), Deviation = new(2, 0.5, 0.002, 0.003);

    private readonly TempFolder _folder = new();

    [Fact]
    public void A_process_of_one_lag_shows_its_correlation_and_the_refit_error_that_theory_gives()
    {
        LabRun run = Tune(Process(Hour + 600, _ => (0.6, 0)));

        string[][] correlations = run.Table("Correlations");
        Assert.Equal(0.8, double.Parse(correlations[0][2]), 0.03);
        Assert.Equal(0, double.Parse(correlations[2][4]), 0.05);
        Assert.Contains("lags = 1\n", run.Output);

        // A coefficient's deviation is sqrt((1 - a²) / n), and 1 / sqrt(1 - r²) times that for the two correlated variables.
        foreach (string[] row in run.Table("Window length").Where(row => int.Parse(row[1]) >= 240))
        {
            double expected = Math.Sqrt(2 / Math.PI * 0.64 / int.Parse(row[1])) * (1 + (1 / 0.6)) / 2;
            Assert.InRange(double.Parse(row[2]) / expected, 0.8, 1.2);
        }
    }

    [Fact]
    public void A_process_that_swings_gets_two_lags_in_settings_that_the_gateway_takes()
    {
        LabRun run = Tune(Process(Hour + 600, _ => (1.2, -0.8)));
        string settings = _folder.File("pasted.toml");
        File.WriteAllText(settings, run.Output.Split("== Settings")[1]);

        Assert.Contains("lags = 2\n", run.Output);
        ChildProcess replay = ChildProcess.Run(Programs.Gateway, "replay", _folder.File("line.csv"), "--config", settings);
        Assert.True(replay is { ExitCode: 0, Output: "" }, replay.ToString());
    }

    [Fact]
    public void A_line_whose_dynamics_keep_changing_gets_a_shorter_window()
    {
        int Window(Func<int, (double, double)> lags)
        {
            string output = Tune(Process(3 * Hour, lags)).Output;
            return int.Parse(output.Split("window_steps = ")[1].Split('\n')[0]);
        }

        Assert.InRange(Window(_ => (0.3, 0)), 1800, 2400);
        Assert.InRange(Window(step => (0.1 + (0.8 * Math.Sin(step * Math.Tau / 5000)), 0)), 120, 720);
    }

    [Fact]
    public void Steps_outages_and_long_ringing_are_left_out()
    {
        LineVector Disturb(LineVector value, int step) => step is >= 1000 and < 1200 ? value * new LineVector(0.001, 0.001, 1, 1)
            : value + (Deviation * new LineVector(step >= 500 ? 100 : 0, 0, 0, step is >= 2000 and < 2070 ? 80 * Math.Sin(2.2 * step) : 0));

        LabRun run = Tune(Process(3000, _ => (0.6, 0)).Select(Disturb));

        // The outage alone is 100 s, and would tie the voltage to the current.
        Assert.InRange(double.Parse(run.Output.Split("Quiet data: ")[1].Split(" min")[0]), 20, 22.3);
        Assert.Equal(0.8, double.Parse(run.Table("Correlations")[0][2]), 0.06);
    }

    [Fact]
    public void A_short_recording_changes_no_setting_and_names_what_does_not_move()
    {
        LabRun run = Tune(Process(900, _ => (1.2, -0.8)).Select(value => new LineVector(value[0], value[1], value[2], 60)));

        Assert.Contains("too short to show how the model drifts", run.Output);
        Assert.Contains("window_steps = 1200\nwarm_up_steps = 120\nlags = 1\n", run.Output);
        Assert.Contains("meaningless: frequency.", run.Output);
        Assert.Equal(3, run.Table("Correlations").Length);
    }

    [Theory]
    [InlineData("tune", "Tuning takes at least 2 min")]
    [InlineData("survey", "too short to survey")]
    public void Too_little_data_is_refused_and_an_old_report_is_kept(string command, string cause)
    {
        File.WriteAllText(_folder.File("old.html"), "old");
        string recording = LabRun.Record(_folder.File("line.csv"), Process(100, _ => (0.6, 0)));
        LabRun run = LabRun.Of(command, recording, "--report", _folder.File("old.html"));

        Assert.Equal(2, run.ExitCode);
        Assert.Contains(cause, run.Errors);
        Assert.Equal("old", File.ReadAllText(_folder.File("old.html")));
    }

    public void Dispose() => _folder.Dispose();

    /// <summary>Each variable follows its own last two steps. The voltage's and the current's shocks correlate by 0.8.</summary>
    internal static IEnumerable<LineVector> Process(int steps, Func<int, (double First, double Second)> lags)
    {
        Normal normal = new(new Random(7));
        (LineVector last, LineVector before) = (0, 0);
        for (int step = 0; step < steps; step++)
        {
            double shared = normal.Sample();
            LineVector shock = new(shared, (0.8 * shared) + (0.6 * normal.Sample()), normal.Sample(), normal.Sample());
            (last, before) = ((last * lags(step).First) + (before * lags(step).Second) + shock, last);
            yield return Level + (last * Deviation);
        }
    }

    private LabRun Tune(IEnumerable<LineVector> steps) =>
        LabRun.Done("tune", LabRun.Record(_folder.File("line.csv"), steps), "--report", _folder.File("tune.html"));
}
