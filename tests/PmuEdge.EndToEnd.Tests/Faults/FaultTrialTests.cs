namespace PmuEdge.EndToEnd.Tests.Faults;

public sealed class FaultTrialTests
{
    [Fact]
    public void Faults_from_another_simulator_get_their_type_side_and_duration_at_every_rate()
    {
        string script = Path.Combine(Programs.Repository, "tests", "trials", "accuracy", "faults.py");
        using ChildProcess trial = ChildProcess.Start(Needs.Python("numpy"), "-B", script, Programs.Gateway, "--sites", "6");

        Assert.True(trial.Finish(TimeSpan.FromSeconds(280)).ExitCode == 0, trial.ToString());
        Assert.Contains("120 faults:", trial.Output, StringComparison.Ordinal);
    }
}
