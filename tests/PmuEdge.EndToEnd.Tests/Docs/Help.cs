using System.Collections.Concurrent;
using System.Text.RegularExpressions;

namespace PmuEdge.EndToEnd.Tests.Docs;

/// <summary>Holds a call that is not run to what its program says that it takes.</summary>
internal static class Help
{
    private static readonly ConcurrentDictionary<string, Lazy<string>> Answers = new();

    private static readonly Dictionary<string, string> DebianPackages = new() { ["apt-get"] = "apt", ["systemctl"] = "systemd" };

    public static string[] OurPrograms { get; } = ["pmuedge", "pmuedge-lab", "pmuedge-central"];

    /// <summary>The help of our three programs and of each of their commands.</summary>
    public static IEnumerable<string> OfEveryCommand() =>
        OurPrograms.SelectMany(program => CommandsOf(program).Select(command => Ask(program, command)).Prepend(Ask(program)));

    public static IEnumerable<string> FlagsIn(string text) => Regex.Matches(text, @"(?<![\w-])--[a-z][a-z-]*").Select(flag => flag.Value);

    /// <summary>The call's flags and command that its program does not know, and its paths that the checkout lacks.</summary>
    public static IEnumerable<string> Faults(string[] call)
    {
        string[] flags = [.. call.TakeWhile(word => word != "--").Where(word => Regex.IsMatch(word, "^--?[A-Za-z]"))];
        (string help, string[] words) = call switch
        {
            [string program, string command, ..] when OurPrograms.Contains(program) && Regex.IsMatch(command, "^[a-z][a-z-]*$") =>
                CommandsOf(program).Contains(command) ? (Ask(program, command), flags) : ("", [command]),
            ["dotnet", "pwsh", string script, ..] => (Script(script), flags),
            ["dotnet", string command, ..] when flags is not [] => (Ask("dotnet", command), flags),
            ["pmuedge-card", .. var rest] => (Script("deploy-arm/scripts/pmuedge-card"), rest),
            ["apt-get" or "systemctl" or "dotnet", string command, ..] => (Ask(call[0]), [command, .. flags]),
            _ when flags is [] => ("", []),

            // Some of the trials take no --help, and would start.
            _ when IsInCheckout(call[0]) => (Script(call[0]), flags),
            _ => (Ask(call[0]), flags),
        };
        return words.Select(word => word.Split('=')[0]).Where(word => !Regex.IsMatch(help, $@"(?<![\w-]){Regex.Escape(word)}(?![\w-])"))
            .Select(word => $"{call[0]} does not know {word}").Concat(MissingPaths(call));
    }

    /// <summary>A last part in capitals, such as COMMIT, is the reader's to fill in.</summary>
    public static IEnumerable<string> MissingPaths(IEnumerable<string> words) => words
        .Select(word => Regex.Replace(word, "/[A-Z_]+/?$", "/"))
        .Where(word => IsInCheckout(word) && !Path.Exists(Path.Combine(Programs.Repository, word)))
        .Select(word => $"the checkout has no {word}");

    private static bool IsInCheckout(string word) => Regex.IsMatch(word, @"^(src|tests|deploy-arm|\.ci)/[\w./-]*$");

    private static IEnumerable<string> CommandsOf(string program) =>
        Regex.Matches(Ask(program).Split("Commands:")[1], @"(?m)^  ([a-z-]+)").Select(match => match.Groups[1].Value);

    private static string Script(string path) =>
        Path.Combine(Programs.Repository, path) is string file && File.Exists(file) ? File.ReadAllText(file) : "";

    private static string Ask(string program, params string[] command) =>
        Answers.GetOrAdd($"{program} {string.Join(' ', command)}", _ => new(() => Run(Locate(program), command))).Value;

    private static string Run(string program, string[] command)
    {
        ChildProcess help = ChildProcess.Run(program, [.. command, "--help"]);
        return help.Output + help.Errors;
    }

    private static string Locate(string program) => program switch
    {
        "pmuedge" => Programs.Gateway,
        "pmuedge-lab" => Programs.Lab,
        "pmuedge-central" => Programs.Central,
        "dotnet" => program,
        _ => Needs.Program(program, DebianPackages.GetValueOrDefault(program, program)),
    };
}
