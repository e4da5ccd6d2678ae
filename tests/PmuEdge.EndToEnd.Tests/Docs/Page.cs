using System.Text.RegularExpressions;

namespace PmuEdge.EndToEnd.Tests.Docs;

/// <param name="Line">The line of the opening fence.</param>
internal sealed record Block(string Page, int Line, string Language, string Text)
{
    public bool IsShell => Language is "sh" or "console";

    public override string ToString() => $"{Page}:{Line}";
}

/// <summary>A Markdown page, parted into its fenced blocks and the prose around them.</summary>
/// <param name="Name">Its path from the root of the checkout.</param>
internal sealed record Page(string Name, string Text)
{
    private static readonly Regex Fence = new(
        @"^(?<indent> *)(?<fence>```+|~~~+)(?<language>.*)\n(?<text>(?:.*\n)*?) *\k<fence> *$", RegexOptions.Multiline);

    /// <summary>The README and every page under docs.</summary>
    public static IReadOnlyList<Page> All { get; } =
    [
        .. Directory.GetFiles(Path.Combine(Programs.Repository, "docs"), "*.md", SearchOption.AllDirectories).Order()
            .Prepend(Path.Combine(Programs.Repository, "README.md"))
            .Select(file => new Page(Path.GetRelativePath(Programs.Repository, file).Replace('\\', '/'), File.ReadAllText(file))),
    ];

    public IEnumerable<Block> Blocks => Fence.Matches(Text).Select(match => new Block(
        Name,
        Text.AsSpan(0, match.Index).Count('\n') + 1,
        match.Groups["language"].Value.Trim(),
        Regex.Replace(match.Groups["text"].Value, $"(?m)^{match.Groups["indent"].Value}", "")));

    public string Prose => Fence.Replace(Text, "");

    /// <summary>The text between each pair of backticks.</summary>
    public IEnumerable<string> CodeSpans => Captures(Prose, "`([^`]+)`").Select(span => span.ReplaceLineEndings(" "));

    /// <summary>Links to files and headings, as opposed to the web.</summary>
    public IEnumerable<string> LocalLinks => Captures(Prose, @"\]\(([^)\s]+)\)").Where(target => !target.Contains("://"));

    /// <summary>As GitHub makes them from the headings.</summary>
    public IEnumerable<string> Anchors =>
        Captures(Prose, "(?m)^#+ (.+)$").Select(heading => Regex.Replace(heading.ToLowerInvariant(), @"[^\w -]", "").Replace(' ', '-'));

    public static Page Named(string name) => All.Single(page => page.Name == name);

    private static IEnumerable<string> Captures(string text, string pattern) =>
        Regex.Matches(text, pattern).Select(match => match.Groups[1].Value);
}
