namespace PmuEdge.EndToEnd.Tests.CentralPage;

[Collection(SharedBrowser.Name)]
public sealed class GroupPageTests(SharedBrowser shared)
{
    [Fact]
    public async Task A_group_is_drawn_and_named_and_an_event_that_comes_meanwhile_is_left_unmarked()
    {
        using CentralRig rig = new();
        Browser browser = shared.Take();
        rig.Central.WaitFor("Subscribed");
        browser.UsePhoneScreen();
        browser.Open($"{rig.Page}/#/groups");
        browser.WaitFor(".groups", "no events yet");
        await Send(rig, 1);
        await Send(rig, 2);
        browser.WaitFor(".group", "2 events");
        Assert.Equal(1, browser.Count(".group polyline"));

        browser.Click("[name=name-group]");
        await Send(rig, 3);
        browser.WaitFor(".group", "3 events");
        browser.Type(".naming [name=label]", "<b>pump");
        browser.Click(".naming .primary");

        browser.WaitFor(".hint", "Marked 2 events");
        browser.WaitFor(".group .labels", "<b>pump 2");
        Assert.True(browser.FitsScreen());
        Assert.Empty(browser.Errors());
    }

    private static Task Send(CentralRig rig, int id) => rig.PublishAsync("north/event", $$"""
        {
          "schema": 1, "id": "{{id}}", "gateway": "north", "station": "N", "line": "L", "time": "2025-03-01T12:0{{id}}:00Z",
          "label": "sag", "confidence": 1, "score": 20, "threshold": 12, "voltage_v": {"before": 100, "extreme": 96, "after": 100},
          "trace": {"waveform": {"voltage": {"time_s": [-1, 0, 0.1, 0.5, 5], "value": [100, 100, 96, 100, 100]} } }
        }
        """);
}
