namespace PmuEdge.EndToEnd.Tests.Delivery;

/// <summary>Runs the scripts of tests/trials/delivery, which need root for their namespaces and loop devices.</summary>
public sealed class DeliveryTests
{
    [Fact]
    public void Each_known_way_of_losing_an_event_ends_with_all_stored_or_the_exact_loss_shown() => Run("cases.py");

    /// <summary>The time that it takes is the whole trial's to judge.</summary>
    [Fact]
    public void Through_random_faults_every_synced_event_is_stored_exactly_once() =>
        Run("chaos.py", "--broker", "example", "--gateways", "5", "--faults", "45", "--within", "inf");

    private static void Run(string script, params string[] arguments)
    {
        if (!OperatingSystem.IsLinux() || !File.Exists("/dev/loop-control")
            || ChildProcess.Run(Needs.Program("unshare", "util-linux"), "--mount", "--net", "true").ExitCode != 0)
        {
            Needs.Lacking("it needs root on Linux, with loop devices");
        }

        Needs.Program("mosquitto", "mosquitto");
        Needs.Program("mosquitto_pub", "mosquitto-clients");
        Needs.Program("mkfs.ext4", "e2fsprogs");
        Needs.Program("ip", "iproute2");
        Needs.Program("openssl", "openssl");
        Needs.Program("strace", "strace");
        string path = Path.Combine(Programs.Repository, "tests", "trials", "delivery", script);
        using ChildProcess trial = ChildProcess.Start(
            Needs.Program("python3", "python3"), ["-B", path, "--gateway", Programs.Gateway, "--central", Programs.Central, .. arguments]);

        Assert.True(trial.Finish(TimeSpan.FromSeconds(280)).ExitCode == 0, trial.ToString());
    }
}
