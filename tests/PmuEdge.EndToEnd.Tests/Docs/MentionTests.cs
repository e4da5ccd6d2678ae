using System.Text.RegularExpressions;
using PmuEdge.EndToEnd.Tests.Deployment;

namespace PmuEdge.EndToEnd.Tests.Docs;

/// <summary>What the pages refer to without running it: links, paths, flags, and the commands that are excused.</summary>
public sealed class MentionTests
{
    private static IEnumerable<Block> ShellBlocks => Page.All.SelectMany(page => page.Blocks).Where(block => block.IsShell);

    private static IEnumerable<Command> Commands => ShellBlocks.SelectMany(Command.In);

    [Fact]
    public void Every_link_leads_to_a_file_and_a_heading() => AssertNone(Page.All.SelectMany(BrokenLinks));

    [Fact]
    public void A_broken_link_is_found()
    {
        Page page = new("docs/test.md", "# Top\n[1](#top) [2](#bottom) [3](mqtt.md#event) [4](mqtt.md#evnet) [5](../LICENSE) [6](mqt.md)");

        Assert.Equal(["docs/test.md: #bottom", "docs/test.md: mqtt.md#evnet", "docs/test.md: mqt.md"], BrokenLinks(page));
    }

    [Fact]
    public void The_README_links_every_page() =>
        AssertNone(Page.All.Select(page => page.Name).Except(["README.md", .. Page.Named("README.md").LocalLinks]));

    [Fact]
    public void Every_shell_block_parses_and_holds_a_command()
    {
        Assert.All(ShellBlocks, block => Assert.NotEmpty(Command.In(block)));
        Assert.All(Commands.Where(Excuses.Cover), command => Deploy.Must(Needs.Program("bash", "bash"), "-n", "-c", command.Text));
    }

    [Fact]
    public void What_is_not_run_as_written_agrees_with_its_programs_help() => AssertNone(
        from command in Commands
        from call in command.Calls
        where Excuses.Cover(command) || Excuses.StoodIn.ContainsKey(call[0])
        from fault in Help.Faults(call)
        select $"{command.Block}: {fault}");

    [Theory]
    [InlineData("sudo systemctl enable --at-once pmuedge", "systemctl does not know --at-once")]
    [InlineData("sudo deploy-arm/prepare-image --read a b", "deploy-arm/prepare-image does not know --read")]
    [InlineData("dotnet pwsh publish.ps1 -Target x", "dotnet does not know -Target")]
    [InlineData("true && pmuedge-lab train --output tree.json  # --out", "pmuedge-lab does not know --output")]
    [InlineData("pmuedge start", "pmuedge does not know start")]
    [InlineData("tests/trials/speed.sh", "the checkout has no tests/trials/speed.sh")]
    public void A_wrong_call_is_found(string text, string fault) => Assert.Equal([fault], Command.CallsIn(text).SelectMany(Help.Faults));

    [Fact]
    public void Every_excuse_is_needed_and_every_stand_in_has_one()
    {
        Assert.All(Excuses.NotRun, excuse => Assert.Contains(Commands, command => Regex.IsMatch(command.Text, excuse.Pattern)));
        Assert.Equal(Excuses.StoodIn.Keys.Order(), Directory.GetFiles(ScratchSystem.Script("stand-ins")).Select(Path.GetFileName).Order());
    }

    [Fact]
    public void Commands_and_paths_in_the_prose_exist() => AssertNone(
        from page in Page.All
        from call in page.CodeSpans.SelectMany(Command.CallsIn)
        from fault in Help.OurPrograms.Contains(call[0]) ? Help.Faults(call) : Help.MissingPaths(call)
        select $"{page.Name}: {fault}");

    [Fact]
    public void The_manual_names_every_flag_and_no_other()
    {
        string[] offered = [.. Help.OfEveryCommand().SelectMany(Help.FlagsIn)];
        IEnumerable<string> named = Page.All.SelectMany(page => Help.FlagsIn(page.Text));
        IEnumerable<string> spans = Page.All.SelectMany(page => page.CodeSpans).Where(span => span.StartsWith("--"));
        IEnumerable<string> ofScripts = FlagsUnder("tests/trials").Concat(FlagsUnder("deploy-arm"));

        AssertNone(offered.Except(named).Select(flag => $"no page names {flag}"));
        AssertNone(spans.SelectMany(Help.FlagsIn).Except([.. offered, .. ofScripts]).Select(flag => $"nothing takes {flag}"));
    }

    private static IEnumerable<string> FlagsUnder(string folder) =>
        Directory.GetFiles(Path.Combine(Programs.Repository, folder), "*", SearchOption.AllDirectories)
            .SelectMany(script => Help.FlagsIn(File.ReadAllText(script)));

    private static IEnumerable<string> BrokenLinks(Page page) =>
        page.LocalLinks.Where(link => !Leads(page, link.Split('#'))).Select(link => $"{page.Name}: {link}");

    private static bool Leads(Page page, string[] fileAndAnchor)
    {
        string file = Path.GetFullPath(fileAndAnchor[0], Path.GetDirectoryName(Path.Combine(Programs.Repository, page.Name))!);
        return fileAndAnchor switch
        {
            ["", string anchor] => page.Anchors.Contains(anchor),
            [_, string anchor] => File.Exists(file) && new Page(file, File.ReadAllText(file)).Anchors.Contains(anchor),
            _ => Path.Exists(file),
        };
    }

    private static void AssertNone(IEnumerable<string> faults)
    {
        string all = string.Join('\n', faults);
        Assert.True(all == "", all);
    }
}
