namespace PmuEdge.EndToEnd.Tests.CentralPage;

[Collection(SharedBrowser.Name)]
public sealed class ShiftPageTests(SharedBrowser shared)
{
    [Fact]
    public async Task A_shift_acknowledges_only_what_it_ticked_tends_the_fleet_and_reads_local_time()
    {
        using CentralRig rig = new();
        Task Send(string id, string more = "") => rig.PublishAsync("north/event", $$"""
            {"schema": 1, "id": "{{id}}", "gateway": "north", "station": "Station {{id}}", "line": "L1", "time": "2025-03-01T23:00:00Z",
             "label": "sag", "confidence": 1, "score": 15, "threshold": 12{{more}}}
            """);
        await Send("seen");
        await Send("growing");
        Browser browser = shared.Take();
        browser.UseTimeZone("Asia/Kolkata");
        browser.Open(rig.Page);
        browser.WaitFor(".unacknowledged .total", "2");

        browser.Click(".unacknowledged .tick-all");
        browser.WaitFor(".tick-bar", "2 ticked");
        await Send("worse", """, "follows": "growing", "follow_up": "worse" """);
        await Send("unseen");
        browser.WaitFor(".unacknowledged .total", "3");
        browser.WaitFor(".tick-bar", "1 ticked");
        browser.Click("[name=acknowledge-ticked]");
        browser.WaitFor(".unacknowledged .total", "2");
        Assert.Equal(0, browser.Count(".unacknowledged [data-number='1']"));

        browser.Open($"{rig.Page}/#/fleet");
        browser.Click(".expect summary");
        browser.Type(".expect textarea", "east, west");
        browser.Click(".expect .primary");
        browser.WaitFor(".state", "never heard from");
        browser.Click(".fleet a[href$='east']");
        browser.WaitFor(".states", "never heard from");
        browser.Evaluate<bool>("Boolean(window.confirm = () => true)");
        browser.Click("[name=retire]");
        browser.WaitFor(".title", "2 gateways");
        browser.Click("nav a[href='#/changes']");
        browser.WaitFor(".what", "Retired 1: east");

        browser.Click("#zone option:last-child");
        browser.WaitFor("#live", "UTC+5:30");
        browser.Open($"{rig.Page}/#/events?search=unseen&from=2025-03-01T23:00");
        browser.WaitFor(".detail", "2025-03-02 04:30:00.000 UTC+5:30");
        Assert.Equal("2025-03-02T04:30", browser.Evaluate<string>("document.querySelector('[name=from]').value"));
        Assert.Equal(1, browser.Count(".row"));
        Assert.Empty(browser.Errors());
    }
}
