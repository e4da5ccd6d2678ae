using System.Text.Json.Nodes;

namespace PmuEdge.EndToEnd.Tests.Releases;

public sealed class CompatibilityTests
{
    private const string Released = """{"mark": null, "events": [{"id": 1}, {"id": 2}]}""";

    [Theory]
    [InlineData("""{"events": [{"id": 1.0, "new": 0}, {"id": 2}], "mark": null, "added": []}""", "")]
    [InlineData("""{"events": [{"id": 1}, {"id": 2}]}""", "api > mark is gone")]
    [InlineData("""{"mark": {}, "events": [{"id": 1}, {"id": 2}]}""", "api > mark was null, and is {}")]
    [InlineData("""{"mark": null, "events": [{"id": 1}, {"id": "2"}]}""", "api > events[1] > id was 2, and is \"2\"")]
    [InlineData("""{"mark": null, "events": [{"id": 1}, {"id": 2}, {"id": 2}]}""", "api > events had 2 items, and has 3")]
    [InlineData("""{"mark": null, "events": [{"id": 2}, {"id": 1}]}""", "api > events[0] > id was 1, and is 2")]
    public void Only_an_added_field_is_no_break(string now, string firstBreak) =>
        Assert.Equal(firstBreak, Compatibility.Breaks(JsonNode.Parse(Released), JsonNode.Parse(now), "api").FirstOrDefault(""));

    [Fact]
    public void The_first_release_is_among_those_found() => Assert.Contains("dcda122", Release.Commits);
}
