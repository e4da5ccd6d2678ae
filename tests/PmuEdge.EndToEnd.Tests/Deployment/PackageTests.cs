using PmuEdge.Gateway;

namespace PmuEdge.EndToEnd.Tests.Deployment;

/// <summary>What publish.ps1 made. The arm64 executable is taken out of its package, and runs under qemu-user.</summary>
public sealed class PackageTests : IDisposable
{
    private readonly string _artifacts =
        Programs.Artifacts ?? Needs.Lacking("the packages are not built: run publish.ps1, and set PMUEDGE_TEST_ARTIFACTS");
    private readonly TempFolder _folder = new();

    [Fact]
    public void Both_packages_carry_the_one_version_and_match_their_checksums()
    {
        Assert.Equal(Product.Version, Deploy.Must(Unpack("amd64"), "--version").Trim());
        Assert.Equal(Product.Version, Deploy.Succeeded(StartOnArm("--version").Finish()).Trim());

        string verified = Deploy.Succeeded(Deploy.Bash(_artifacts, "sha256sum --check SHA256SUMS"));

        Assert.Contains($"{Path.GetFileName(Package("amd64"))}: OK", verified);
        Assert.Contains($"{Path.GetFileName(Package("arm64"))}: OK", verified);
    }

    [Fact]
    public void The_central_package_has_rules_that_work_once_uncommented_and_the_tarball_a_unit_that_needs_no_other_file()
    {
        string said = Deploy.Succeeded(Deploy.Bash(
            _folder.Path,
            """
            dpkg-deb --extract "$1"/pmuedge-central_*_amd64.deb .
            sed 's/^#\([[a-z]\)/\1/' usr/share/pmuedge-central/alerts.toml > alerts.toml
            echo secret > mail-password
            usr/bin/pmuedge-central check-alerts --alerts alerts.toml
            tar -xOf "$1"/pmuedge-central_*_linux-x64.tar.gz --wildcards '*.service'
            """,
            _artifacts));

        Assert.Contains("The mail to desk@example.org is told of trouble that lasts 300 s", said);
        Assert.Contains("ExecStart=/opt/pmuedge-central/pmuedge-central\nEnvironment=PMUEDGE_CENTRAL_BROKER=mqtts://localhost\n", said);
        Assert.DoesNotContain("EnvironmentFile", said);
    }

    [Fact]
    public void Arm64_replays_events_of_every_label_as_x64_does()
    {
        Deploy.Must(Programs.Lab, "simulate", "--out", _folder.File("all.c37"), "--labels", "all", "--duration", "12m");

        Assert.InRange(ReplayOnBoth(_folder.File("all.c37")).Length, 10, 20);
    }

    [Fact]
    public void Arm64_replays_the_field_recording_as_x64_does() =>
        Assert.Single(ReplayOnBoth(Needs.Recording("field/transmission-345kv.csv")));

    /// <summary>The serial library is a file beside the executable, which only opening a port loads.</summary>
    [Fact]
    public void Arm64_takes_an_event_from_a_serial_port_to_a_broker()
    {
        using Mosquitto broker = new();
        using Subscriber subscriber = broker.Subscribe();
        using PtyPair cable = new();
        using ChildProcess pmu = ChildProcess.Start(
            Programs.Lab, "simulate", "--serve", $"serial://{cable.PmuEnd}", "--speed", "50", "--duration", "2h",
            "--labels", "sag", "--size", "100");
        File.WriteAllText(_folder.File("empty.toml"), "");

        using ChildProcess gateway = StartOnArm(
            "run", "--config", _folder.File("empty.toml"), "--source", $"serial://{cable.GatewayEnd}?baud=115200", "--broker", broker.Url,
            "--gateway", "arm", "--state-dir", _folder.File("state"));

        Assert.Equal("sag", subscriber.WaitFor("arm/event")[0]["label"]);
        Assert.Equal(Product.Version, subscriber.WaitFor("arm/health")[0]["version"]);
        Assert.Equal(0, gateway.Terminate());
    }

    [Fact]
    public void Publishing_names_a_missing_tool_with_the_command_that_installs_it()
    {
        // Every program stays within reach but the linker.
        ChildProcess refusal = Deploy.Bash(
            Programs.Repository,
            """ln -s /usr/bin/* "$1"; ln -sf "$(command -v dotnet)" "$1"; rm "$1/ld.lld"; PATH=$1 dotnet pwsh publish.ps1""",
            _folder.Path);

        Assert.Equal(2, refusal.ExitCode);
        Assert.Contains("missing ld.lld. Install with: sudo apt-get install lld", refusal.Errors);
    }

    public void Dispose() => _folder.Dispose();

    private string[] ReplayOnBoth(string recording)
    {
        using ChildProcess arm = StartOnArm("replay", recording);
        string[] expected = Deploy.Must(Unpack("amd64"), "replay", recording).Split('\n', StringSplitOptions.RemoveEmptyEntries);
        Deploy.Succeeded(arm.Finish());
        Assert.Equal(expected, arm.OutputLines);
        return expected;
    }

    private ChildProcess StartOnArm(params string[] arguments) =>
        ChildProcess.Start(Needs.Program("qemu-aarch64", "qemu-user"), ["-L", "/usr/aarch64-linux-gnu", Unpack("arm64"), .. arguments]);

    private string Package(string architecture) => Assert.Single(Directory.GetFiles(_artifacts, $"pmuedge_*_{architecture}.deb"));

    /// <summary>Returns the link by which users start the program.</summary>
    private string Unpack(string architecture)
    {
        Deploy.Must(Needs.Program("dpkg-deb", "dpkg"), "--extract", Package(architecture), _folder.File(architecture));
        return _folder.File($"{architecture}/usr/bin/pmuedge");
    }
}
