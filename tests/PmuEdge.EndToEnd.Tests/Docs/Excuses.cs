using System.Text.RegularExpressions;

namespace PmuEdge.EndToEnd.Tests.Docs;

/// <summary>Every way in which an example is not run as written, with the reason. All are still held to their programs' help.</summary>
internal static class Excuses
{
    /// <summary>Commands that are not run, by a pattern of their text.</summary>
    public static IReadOnlyList<(string Pattern, string Reason)> NotRun { get; } =
    [
        (@"^dotnet test\b|^sudo bash \.ci/run\b", "it would run this test again"),
        (@"^dotnet (tool restore|pwsh publish\.ps1)\b", "it downloads, and compiles for minutes; .ci/run does both"),
        (@"^tests/trials/|^dotnet run .*tests/PmuEdge\.Benchmarks", "it takes minutes, and measures a machine that is otherwise idle"),
        (@"^pmuedge-lab train --out \S+default-tree\.json", "it generates 600 sites, which takes over a minute"),
        (@"^(sudo )?tests/releases/pin ", "it builds a release, and writes its fixtures into the checkout"),
        (@"^sudo deploy-arm/prepare-image ", "it needs a stock image and loop devices; tests/trials/deploy/machine.py runs it"),
        (@"^sudo (pmuedge-card|reboot)\b", "it needs a flashed card, and restarts the machine"),
        (@"^tshark -i ", "it records a real interface until it is stopped"),
    ];

    /// <summary>Programs that the scripts in Scratch/stand-ins replace.</summary>
    public static IReadOnlyDictionary<string, string> StoodIn { get; } = new Dictionary<string, string>
    {
        ["apt-get"] = "it would download and install",
        ["systemctl"] = "no systemd runs in the scratch system",
        ["sudo"] = "it would ask for a password",
        ["sudoedit"] = "it would wait for someone to type",
        ["scp"] = "there is one machine",
        ["dotnet"] = "it would build in the checkout",
    };

    public static bool Cover(Command command) => NotRun.Any(excuse => Regex.IsMatch(command.Text, excuse.Pattern));
}
