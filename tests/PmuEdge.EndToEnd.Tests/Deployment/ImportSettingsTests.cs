using System.Runtime.Versioning;
using System.Text;

namespace PmuEdge.EndToEnd.Tests.Deployment;

/// <summary>The boot-time importer with the real `pmuedge check`. Folders stand for the boot partition and for /etc/pmuedge.</summary>
[SupportedOSPlatform("linux")]
public sealed class ImportSettingsTests : IDisposable
{
    private const string Good = """
        gateway = "north"
        [source]
        url = "tcp://127.0.0.1:4712"
        [broker]
        url = "mqtts://localhost"
        ca_file = "ca.crt"
        certificate_file = "north.crt"
        key_file = "north.key" # the secret
        """;

    private readonly TempFolder _boot = new();
    private readonly TempFolder _etc = new();
    private readonly TempFolder _laptop = new();

    public ImportSettingsTests()
    {
        if (!OperatingSystem.IsLinux() || ChildProcess.Run(Needs.Program("unshare", "util-linux"), "--mount", "true").ExitCode != 0)
        {
            Needs.Lacking("the importer needs root on Linux, to mount");
        }

        File.Copy(Deploy.File("pmuedge.toml"), _etc.File("pmuedge.toml"));
        File.WriteAllText(_boot.File("config.txt"), "arm_64bit=1");
        Deploy.MakeCertificate(_laptop.Path, "client", "north");
    }

    private string Result => File.ReadAllText(_boot.File("pmuedge-result.txt"));

    private string InForce => File.ReadAllText(_etc.File("pmuedge.toml"));

    private string[] OnCard => [.. Directory.GetFiles(_boot.Path).Select(file => Path.GetFileName(file)).Order(StringComparer.Ordinal)];

    [Theory]
    [InlineData("pmuedge.toml", "utf-8")]
    [InlineData("PmuEdge.toml.txt", "utf-16")]
    public void Good_settings_move_from_the_card_with_the_files_that_they_name(string name, string encoding)
    {
        File.WriteAllText(_boot.File(name), Good.ReplaceLineEndings("\r\n"), Encoding.GetEncoding(encoding));
        Drop("ca.crt", "north.crt", "north.key");

        Import(0);

        Assert.StartsWith("OK", Result);
        Assert.Equal(Good, InForce.ReplaceLineEndings("\n"));
        AssertInstalled("north.key");
        Assert.Equal(UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.GroupRead, File.GetUnixFileMode(_etc.File("north.key")));
        Assert.Equal(["config.txt", "pmuedge-imported.toml", "pmuedge-result.txt"], OnCard);
    }

    [Fact]
    public void A_boot_with_nothing_new_writes_nothing()
    {
        ImportGood();
        File.WriteAllText(_boot.File("pmuedge-result.txt"), "untouched");

        Import(0);

        Assert.Equal("untouched", Result);
    }

    [Fact]
    public void Bad_settings_leave_the_last_good_ones_and_a_result_that_names_the_fault()
    {
        ImportGood();
        File.WriteAllText(_boot.File("pmuedge.toml"), Good.Replace("[source]", "[sorce]"));

        Import(2);

        Assert.StartsWith("REFUSED", Result);
        Assert.Contains("line 2: there is no such section", Result);
        Assert.Equal(Good, InForce);
        Assert.Contains("pmuedge.toml", OnCard);
    }

    [Fact]
    public void A_refusal_takes_the_key_off_the_card_and_mended_settings_still_find_it()
    {
        File.WriteAllText(_boot.File("pmuedge.toml"), Good.Replace("key_file", "keyfile"));
        Drop("ca.crt", "north.crt", "north.key");

        Import(2);
        Assert.DoesNotContain("north.key", OnCard);
        Assert.False(File.Exists(_etc.File("north.key")));

        File.WriteAllText(_boot.File("pmuedge.toml"), Good);
        Import(0);
        AssertInstalled("north.key");
    }

    [Fact]
    public void Certificates_alone_renew_those_in_force_but_only_as_a_matching_pair()
    {
        ImportGood();
        string oldKey = File.ReadAllText(_etc.File("north.key"));
        File.Delete(_laptop.File("north.key"));
        Deploy.MakeCertificate(_laptop.Path, "client", "north");

        Drop("north.key");
        Import(2);
        Assert.Equal(oldKey, File.ReadAllText(_etc.File("north.key")));

        Drop("north.crt");
        Import(0);
        AssertInstalled("north.key");
        AssertInstalled("north.crt");
    }

    [Fact]
    public void A_wrong_key_from_a_refused_attempt_does_not_block_later_settings()
    {
        ImportGood();
        File.Copy(_laptop.File("ca.key"), _boot.File("north.key"));
        Import(2);

        File.WriteAllText(_boot.File("pmuedge.toml"), Good);
        Import(0);

        AssertInstalled("north.key");
    }

    [Fact]
    public void Full_paths_are_checked_against_the_new_files()
    {
        File.WriteAllText(_boot.File("pmuedge.toml"), Good.Replace("_file = \"", $"_file = \"{_etc.Path}/"));
        Drop("ca.crt", "north.crt", "north.key");

        Import(0);

        AssertInstalled("north.key");
    }

    [Theory]
    [InlineData("password = \"tiger-lily\"", 0)]
    [InlineData("password = \"tiger-lily\"\nmistake = 1", 2)]
    [InlineData("password = tiger-lily", 2)]
    [InlineData("# old line ends\r'password' = 'tiger-lily'", 0)]
    [InlineData("password_file = 'my password.txt'", 0)]
    [InlineData("password_file = 'my password.txt'\nmistake = 1", 2)]
    public void No_password_stays_on_the_card_whatever_the_verdict(string lines, int verdict)
    {
        File.WriteAllText(_boot.File("pmuedge.toml"), $"{Good}\nusername = \"north\"\n{lines}\n");
        Drop("ca.crt", "north.crt", "north.key");
        if (lines.Contains("_file", StringComparison.Ordinal))
        {
            File.WriteAllText(_boot.File("my password.txt"), "tiger-lily");
        }

        Import(verdict);

        Assert.All(OnCard, name => Assert.DoesNotContain("tiger-lily", File.ReadAllText(_boot.File(name))));
    }

    [Fact]
    public void The_packaged_settings_pass_once_a_source_and_a_broker_are_filled_in()
    {
        File.Copy(Deploy.File("pmuedge.toml"), _boot.File("pmuedge.toml"));
        Import(2);

        File.WriteAllText(_boot.File("pmuedge.toml"), File.ReadAllText(Deploy.File("pmuedge.toml")).Replace("#url", "url"));
        Import(0);
    }

    [Fact]
    public void Every_example_in_the_packaged_settings_is_a_valid_one()
    {
        // The two kinds of LED exclude each other.
        IEnumerable<string> lines = File.ReadLines(Deploy.File("pmuedge.toml"))
            .Select(line => line is ['#', not ' ', ..] && !line.StartsWith("#kernel_name", StringComparison.Ordinal) ? line[1..] : line);
        File.WriteAllLines(_boot.File("pmuedge.toml"), lines);
        Deploy.MakeCertificate(_laptop.Path, "client", "substation-12");
        Deploy.Succeeded(ChildProcess.Run(Programs.Lab, "keygen", "--key", _laptop.File("tree.key")));
        Drop("ca.crt", "substation-12.crt", "substation-12.key", "tree.pub");
        File.WriteAllText(_boot.File("password.txt"), "tiger-lily");

        Import(0);
        AssertInstalled("tree.pub");
    }

    public void Dispose()
    {
        _boot.Dispose();
        _etc.Dispose();
        _laptop.Dispose();
    }

    private void Drop(params string[] names) => Array.ForEach(names, name => File.Copy(_laptop.File(name), _boot.File(name)));

    private void AssertInstalled(string name) => Assert.Equal(File.ReadAllText(_laptop.File(name)), File.ReadAllText(_etc.File(name)));

    private void ImportGood()
    {
        File.WriteAllText(_boot.File("pmuedge.toml"), Good);
        Drop("ca.crt", "north.crt", "north.key");
        Import(0);
    }

    private void Import(int expectedStatus)
    {
        ChildProcess import = ChildProcess.Run(Deploy.File("scripts/import-settings"), _boot.Path, _etc.Path, Programs.Gateway, "root");
        Assert.True(import.ExitCode == expectedStatus, import.ToString());
    }
}
