using System.Text.Json.Nodes;

namespace PmuEdge.EndToEnd.Tests.Releases;

/// <summary>The folders that tests/releases/pin wrote, and the same readings taken from the programs under test.</summary>
internal static class Release
{
    private const string Python = "/usr/bin/python3";

    // A reading has a deadline for each of its waits, and says which one passed. This one must not come first.
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(4);

    private static readonly string Root = Path.Combine(Programs.Repository, "tests", "releases");

    /// <summary>Every folder that is named for a commit.</summary>
    public static string[] Commits =>
    [
        .. new DirectoryInfo(Root).GetDirectories().Select(folder => folder.Name)
            .Where(name => name.All(char.IsAsciiHexDigitLower)).Order(StringComparer.Ordinal),
    ];

    /// <summary>Takes a reading from the programs under test; of that release's files, if one is named.</summary>
    public static JsonNode Read(string reading, string? commit = null)
    {
        if (!OperatingSystem.IsLinux() || !File.Exists(Python) || ChildProcess.Run(Python, "-c", "import tomllib").ExitCode != 0)
        {
            Needs.Lacking("the readings need Python 3.11 or later on Linux: apt-get install python3");
        }

        Needs.Program("setpriv", "util-linux");
        string[] build = [Programs.Gateway, Programs.Lab, Programs.Central, Programs.Repository];
        string[] files = commit is null ? [] : [Path.Combine(Root, commit)];
        ChildProcess read = ChildProcess.Start(Python, [Path.Combine(Root, "read"), .. build, reading, .. files]).Finish(Patience);
        Assert.True(read.ExitCode == 0, read.ToString());
        return JsonNode.Parse(read.Output)!;
    }

    public static void AssertKept(string commit, string reading, JsonNode now)
    {
        JsonNode released = JsonNode.Parse(File.ReadAllText(Path.Combine(Root, commit, "expected", $"{reading}.json")))!;
        string[] breaks = [.. Compatibility.Breaks(released, now, reading)];
        Assert.True(breaks.Length == 0, $"This build breaks release {commit}; see docs/releases.md.\n{string.Join('\n', breaks.Take(40))}");
    }

    public static void NeedBroker()
    {
        Needs.Program("mosquitto", "mosquitto");
        Needs.Program("mosquitto_sub", "mosquitto-clients");
        Needs.Program("openssl", "openssl");
    }
}
