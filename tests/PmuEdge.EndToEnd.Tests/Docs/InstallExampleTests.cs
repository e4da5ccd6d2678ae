namespace PmuEdge.EndToEnd.Tests.Docs;

/// <summary>The pages that install, each on a system that has the packages in a home folder, a PMU on a quiet line, and no more.</summary>
public sealed class InstallExampleTests : IClassFixture<Packages>
{
    private const string Walk = "docs/first-event.md";

    private readonly Packages _packages;

    public InstallExampleTests(Packages packages)
    {
        ScratchSystem.NeedTools();
        _packages = packages;
    }

    public static TheoryData<string> OtherPages => [.. Page.All.Where(Examples.Installs).Select(page => page.Name).Except([Walk])];

    [Fact]
    public void The_walk_ends_with_an_event_on_the_central_page_and_its_alert()
    {
        using ScratchSystem system = _packages.Boot();
        system.Must("/scratch/peers pmu none && /scratch/peers chat");

        Examples.RunInOrder(Page.Named(Walk), system);

        AwaitFromCentral(system, "events", """.events[0] | .gateway == "substation-12" and .trace != null""");
        AwaitFromCentral(system, "gateways", """.gateways | map([.gateway, .state]) == [["substation-12", "ok"]]""");

        system.Must("""jq -es 'any(.events[0].gateway == "substation-12")' /tmp/chat.jsonl""");

        IEnumerable<string> linked = Page.Named(Walk).LocalLinks.Select(link => link.Split('#')[0]).Where(file => file != "");
        foreach (string manual in (string[])["/usr/share/doc/pmuedge", "/usr/share/doc/pmuedge-central"])
        {
            system.Must($"cd {manual} && ls first-event.md examples/mosquitto/make-certificate {string.Join(' ', linked)}");
        }
    }

    [Theory]
    [MemberData(nameof(OtherPages))]
    public void The_page_leaves_a_gateway_that_waits_for_its_settings(string page)
    {
        using ScratchSystem system = _packages.Boot();

        Examples.RunInOrder(Page.Named(page), system);

        // The state comes from the running service, and makes status itself exit with 1.
        Wait.Until(() => system.Run("{ pmuedge status --json || true; } | jq -e '.state == \"fault\"'") == 0, () => system.Logs);
    }

    private static void AwaitFromCentral(ScratchSystem system, string route, string condition) => Wait.Until(
        () => system.Run($"curl -s http://127.0.0.1:8470/api/{route} | jq -e '{condition}'") == 0,
        () => $"{condition} in {system.Must($"curl -s http://127.0.0.1:8470/api/{route}")}{system.Logs}");
}
