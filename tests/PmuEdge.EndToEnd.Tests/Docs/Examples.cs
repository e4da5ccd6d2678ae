using System.Text.RegularExpressions;

namespace PmuEdge.EndToEnd.Tests.Docs;

/// <summary>Types a page's commands into a scratch system, and judges what comes of them.</summary>
internal static class Examples
{
    /// <summary>Commands that go on until Ctrl+C, and what each prints once it works.</summary>
    private static readonly (string Command, string Working)[] Servers =
    [
        (@"\bpmuedge run\b", "(?s)(?=.*connected to mqtt)(?=.* event: )"),
        (@"\bpmuedge-central --", "(?s)(?=.*Subscribed to)(?=.*The page is at)"),
        (@"\bpmuedge-lab simulate\b(?!.*--out)", "(?m)^[a-z+-]+://"),
        (@"\bdemo .*--stay", "Page +http://"),
    ];

    /// <summary>A page that installs one of our packages is one sequence, and starts from a system that has none of them.</summary>
    public static bool Installs(Page page) =>
        page.Blocks.SelectMany(ToRun).Any(command => Regex.IsMatch(command.Text, @"\bpmuedge[\w-]*_\S*\.(deb|tar\.gz)\b"));

    public static IEnumerable<Command> ToRun(Block block) => Command.In(block).Where(command => !Excuses.Cover(command));

    /// <summary>Runs a block by itself, with the programs on the path, the sample files at hand, and the peers that it names.</summary>
    public static void RunAlone(Block block, SampleFiles samples)
    {
        using ScratchSystem system = new(samples.Files);
        system.Must("PATH=/bench/bin:$PATH; /scratch/peers broker");
        if (ToRun(block).Any(command => command.Text.Contains("192.0.2.10")))
        {
            system.Must("/scratch/peers pmu all");
        }

        if (ToRun(block).Any(command => command.Calls.Any(call => call[0] == "curl")))
        {
            system.Must("/scratch/peers central");
        }

        // Ctrl+C would end the whole pipeline before its last program could fail. And curl's exit code ignores a refusal.
        system.Must("""mosquitto_sub() { command mosquitto_sub -C 1 "$@"; }; curl() { command curl --fail-with-body "$@"; }""");
        foreach (Command command in ToRun(block))
        {
            Run(command, system, mayRepeat: false);
        }
    }

    /// <summary>Runs a page from top to bottom. Where it says to edit a file, its next block of TOML is what is typed.</summary>
    public static void RunInOrder(Page page, ScratchSystem system)
    {
        foreach (Command command in page.Blocks.SelectMany(ToRun))
        {
            if (command.Calls.Any(call => call[0] == "sudoedit"))
            {
                system.Write("/tmp/to-type", page.Blocks.First(next => next.Line > command.Block.Line && next.Language == "toml").Text);
            }

            Run(command, system, mayRepeat: true);
        }
    }

    /// <param name="mayRepeat">Whether to ask again, as a reader would while a service starts, until the output is as shown.</param>
    private static void Run(Command command, ScratchSystem system, bool mayRepeat)
    {
        string Report(string fault) => $"{command}\n{fault}. It printed:\n{system.Output}{system.Logs}";

        int exitCode = 0;
        if (Servers.FirstOrDefault(server => Regex.IsMatch(command.Text, server.Command)).Working is string working)
        {
            exitCode = system.RunUntil(command.Text, output => Regex.IsMatch(output, working));
        }
        else if (mayRepeat && command.Shown is not null)
        {
            Wait.Until(() => (exitCode = system.Run(command.Text)) == 0 && command.Shows(system.Output), () => Report("as shown"));
        }
        else
        {
            exitCode = system.Run(command.Text);
        }

        bool showsFailure = command.Shown?.Contains("error:") == true;
        Assert.True(exitCode != 0 == showsFailure, Report($"exited with {exitCode}"));
        Assert.True(command.Shown is null || command.Shows(system.Output), Report("differs from the page"));
    }
}
