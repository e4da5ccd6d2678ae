using System.Text.RegularExpressions;

namespace PmuEdge.EndToEnd.Tests.Docs;

/// <summary>What a reader types before pressing Enter: one line of a shell block, with its continuations.</summary>
/// <param name="Shown">In a console block, the output that the page shows for it.</param>
internal sealed record Command(Block Block, string Text, string? Shown)
{
    private const string Word = """(?:'[^']*'|"[^"]*"|[^\s'";|&])+""";

    /// <summary>The words of each program call in it, without any sudo, env or variable in front.</summary>
    public IEnumerable<string[]> Calls => CallsIn(Text);

    public static IEnumerable<Command> In(Block block) => block.Language switch
    {
        "sh" => Regex.Matches(block.Text, @"(?m)^ *([^#\s](?:.*[\\|&]\n)*.*)$")
            .Select(line => new Command(block, line.Groups[1].Value, null)),
        "console" => Regex.Matches(block.Text, @"(?m)^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)")
            .Select(entry => new Command(block, entry.Groups[1].Value, entry.Groups[2].Value)),
        _ => [],
    };

    public static IEnumerable<string[]> CallsIn(string text)
    {
        List<List<string>> calls = [[]];
        foreach (string word in Regex.Matches(text.Replace("\\\n", " "), $"#.*|[;|&]+|{Word}").Select(match => match.Value))
        {
            if (word[0] is '#' or ';' or '|' or '&')
            {
                calls.Add([]);
            }
            else
            {
                calls[^1].Add(word);
            }
        }

        return calls.Select(WithoutWrappers).Where(words => words.Length > 0);
    }

    /// <summary>Whether output is what the page shows. "…" stands for anything, and a number with a point for any such number.</summary>
    public bool Shows(string output)
    {
        IEnumerable<string> lines = Squeeze(Shown!).Split('\n').Select(line => line == "…" ? @"(?:.*\n)*?" : LinePattern(line) + @"\n");
        return Regex.IsMatch(Squeeze(output) + "\n", $@"\A{string.Concat(lines)}\z");
    }

    public override string ToString() => $"{Block}: {Text}";

    private static string[] WithoutWrappers(List<string> words) => words switch
    {
        ["sudo", "-u", _, .. var rest] => WithoutWrappers(rest),
        ["sudo" or "env" or "bash", .. var rest] => WithoutWrappers(rest),
        [string first, .. var rest] when first.Contains('=') => WithoutWrappers(rest),
        _ => [.. words],
    };

    private static string LinePattern(string line)
    {
        const string Measured = @"(?<![\d.])-?\d+\.\d+(?![\d.])";
        return string.Join(@"-?\d+\.\d+", Regex.Split(line, Measured).Select(Regex.Escape)).Replace("…", ".*");
    }

    /// <summary>Columns shift with the width of their numbers.</summary>
    private static string Squeeze(string text) => Regex.Replace(text.TrimEnd(), " +", " ");
}
