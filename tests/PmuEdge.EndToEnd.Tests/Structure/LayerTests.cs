using System.Text.RegularExpressions;

namespace PmuEdge.EndToEnd.Tests.Structure;

/// <summary>Who may use whom. The rule is the table in docs/architecture.md, so the page cannot fall behind the code.</summary>
public sealed partial class LayerTests
{
    private static readonly string Page = File.ReadAllText(Path.Combine(Programs.Repository, "docs", "architecture.md"));

    private static readonly Dictionary<string, string> MayUse =
        ProjectRow().Matches(Page).ToDictionary(row => row.Groups["project"].Value, row => row.Groups["uses"].Value);

    [Fact]
    public void The_page_has_a_row_for_each_project() =>
        Assert.Equal(CompiledProject.All.Select(project => project.Name).Order(), MayUse.Keys.Order());

    [Fact]
    public void A_project_uses_only_the_projects_and_types_that_its_row_names()
    {
        IEnumerable<string> forbidden =
            from project in CompiledProject.All
            let allowed = MayUse[project.Name].Split(' ', ',', ';', '`')
            from used in project.TypesUsed
            where !allowed.Contains(used.Project) && !allowed.Contains(used.Type)
            select $"{project.Name} uses {used.Type} of {used.Project}";

        Assert.Contains(("Protocol", "Frame"), CompiledProject.Named("Lines").TypesUsed);
        Assert.Empty(forbidden);
    }

    [Fact]
    public void Only_the_demo_reaches_into_the_other_programs()
    {
        string[] reaching = [.. Checkout.Files("src/PmuEdge.Lab", "*.cs").Where(file => OtherProgram().IsMatch(File.ReadAllText(file)))];

        Assert.NotEmpty(reaching);
        Assert.All(reaching, file => Assert.StartsWith("src/PmuEdge.Lab/Demo/", Checkout.Relative(file)));
    }

    [Fact]
    public void The_compiler_bans_io_and_clocks_wherever_the_page_says_so()
    {
        IEnumerable<string> guarded =
            from project in CompiledProject.All
            from import in project.File.Descendants("Import")
            where (string?)import.Attribute("Project") == "../NoIoNoClock.props"
            select project.Name;

        Assert.Equal(["Analytics", "Lines", "Protocol"], MayUse.Keys.Where(name => MayUse[name].Contains("no I/O, no clock")).Order());
        Assert.Equal(["Analytics", "Lines", "Protocol"], guarded.Order());
    }

    [Fact]
    public void Each_file_that_the_page_names_exists()
    {
        string[] files = [.. Checkout.Files("src").Select(Checkout.Relative)];
        string[] named = [.. SourceFile().Matches(Page).Select(match => match.Groups[1].Value)];

        Assert.NotEmpty(named);
        Assert.All(named, name => Assert.Contains(files, file => file.EndsWith($".{name}") || file.EndsWith($"/{name}")));
    }

    [GeneratedRegex(@"^\| `(?<project>[A-Z]\w+)` \|[^|]+\|(?<uses>[^|]+)\|$", RegexOptions.Multiline)]
    private static partial Regex ProjectRow();

    [GeneratedRegex(@"PmuEdge\.(Gateway|Central)\b|\bEmbedded(Gateway|Central)\b")]
    private static partial Regex OtherProgram();

    [GeneratedRegex(@"`([\w/]+\.(?:cs|txt))`")]
    private static partial Regex SourceFile();
}
