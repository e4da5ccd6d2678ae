using System.Text.Json.Nodes;

namespace PmuEdge.EndToEnd.Tests.Releases;

/// <summary>This build still has all that each release had. It is read once, however many releases there are.</summary>
public sealed class SurfaceTests
{
    [Fact]
    public void Every_released_command_flag_setting_variable_and_source_option_is_still_offered() => AssertAllKept("offered");

    [Fact]
    public void Every_released_topic_route_metric_column_and_field_is_still_served()
    {
        Release.NeedBroker();
        AssertAllKept("served");
    }

    private static void AssertAllKept(string reading)
    {
        JsonNode now = Release.Read(reading);
        Assert.All(Release.Commits, commit => Release.AssertKept(commit, reading, now));
    }
}
