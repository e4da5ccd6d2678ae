using System.Text;
using System.Text.RegularExpressions;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Tests.Commands;

public sealed class CheckTests : IDisposable
{
    private readonly Substation _site = new();

    public void Dispose() => _site.Dispose();

    [Fact]
    public void A_trial_publish_with_settings_from_notepad_leaves_nothing_behind()
    {
        using Mosquitto broker = new();
        using Subscriber all = broker.Subscribe();
        _site.Configure(broker.Url);
        File.WriteAllText(_site.SettingsFile, File.ReadAllText(_site.SettingsFile).ReplaceLineEndings("\r\n"), Encoding.Unicode);

        ChildProcess check = _site.Command("check", "--publish");

        Assert.True(check.ExitCode == 0, check.ToString());
        Assert.Equal("", Assert.Single(all.WaitFor("pmuedge/north/health")).Payload);
        Assert.False(Path.Exists(_site.StateDir));
    }

    [Fact]
    public void A_file_is_no_state_folder()
    {
        _site.Configure("mqtt://127.0.0.1:1");
        File.WriteAllText(_site.StateDir, "");

        ChildProcess check = _site.Command("check");

        Assert.Equal(2, check.ExitCode);
        Assert.Contains("is a file", check.ToString());
    }

    [Fact]
    public void Errors_come_with_their_lines_and_exit_code_2()
    {
        _site.Configure("mqtts://localhost", "ca_file = 'absent.crt'\nusrname = 'north'");

        ChildProcess check = _site.Command("check");

        Assert.Equal(2, check.ExitCode);
        Assert.Matches("line 6: .*absent.crt does not exist", check.Output);
        Assert.Matches("line 7: .*did you mean username", check.Output);
    }

    [Fact]
    public void Every_line_of_the_packaged_example_is_a_good_setting()
    {
        string example = File.ReadAllText(Path.Combine(Programs.Repository, "deploy-arm", "pmuedge.toml"));
        File.WriteAllText(_site.SettingsFile, Regex.Replace(example, @"^#(?=[a-z\[])", "", RegexOptions.Multiline));
        using Trees.TestSigner signer = new();
        File.WriteAllText(_site.Folder.File("tree.pub"), signer.Pem);
        Dictionary<string, string> none = [];

        LoadedSettings loaded = LoadedSettings.From(new SettingsInput(_site.SettingsFile, none, none), forRunning: true);

        // It shows both kinds of LED, of which one is to be chosen.
        Assert.Contains("either a kernel LED or a GPIO line", Assert.Single(loaded.Problems).Message);
        GatewaySettings defaults = new() { Gateway = "" };
        Assert.Equal(defaults.Detector, loaded.Settings.Detector);
        Assert.Equal(defaults.Publish, loaded.Settings.Publish);
        Assert.Equal(defaults.OutboxMaxBytes, loaded.Settings.OutboxMaxBytes);
    }
}
