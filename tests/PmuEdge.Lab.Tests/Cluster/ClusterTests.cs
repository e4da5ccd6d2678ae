using System.Text.Json;
using System.Text.Json.Nodes;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Clustering;
using PmuEdge.Lab.Evaluate;
using PmuEdge.Lab.Tests.Study;
using PmuEdge.Lab.Tests.Train;
using PmuEdge.Messaging;

namespace PmuEdge.Lab.Tests.Cluster;

public sealed class ClusterTests : IDisposable
{
    private readonly TempFolder _folder = new();
    private LabRun _run = null!;

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void Ten_kinds_from_many_sites_fall_into_few_and_pure_groups()
    {
        GridEvent[] events = [.. new Campaign(Seed: 31, Sites: 12) { SpacingSeconds = 25 }.Run(new DetectorOptions(), DecisionTree.Default)
            .Outcomes.Where(outcome => outcome.IsFound).Select(outcome => outcome.Event! with { Label = outcome.Truth.Label })];

        int[] clusters = Cluster(events.Select(one => Without(Staged.Line(one), "label")));

        Assert.InRange(clusters.Distinct().Count(), 10, 20);
        Assert.InRange(Purity(events, clusters), 0.93, 1);
    }

    [Fact]
    public void A_motor_start_forms_a_group_that_the_report_draws_and_describes()
    {
        int[] clusters = Cluster(Staged.Later.Select(Staged.Line), "--report", _folder.File("groups.html"));

        int motor = clusters.Where((_, i) => Staged.Later[i].Label == Staged.Motor).CountBy(one => one).MaxBy(pair => pair.Value).Key;
        string[] members = [.. Staged.Later.Where((_, i) => clusters[i] == motor).Select(one => one.Label)];
        Assert.InRange(members.Count(label => label == Staged.Motor), Math.Max(18, 0.9 * members.Length), 20);
        string section = File.ReadAllText(_folder.File("groups.html")).Split($"<h2>Group {motor}: ")[1].Split("<h2>")[0];
        Assert.All(["The voltage falls", "the current goes higher", "<polyline"], words => Assert.Contains(words, section));
    }

    [Fact]
    public void Neither_labels_nor_order_play_a_part_and_released_events_are_grouped_as_well()
    {
        string[] lines = [.. Staged.Later.Select(Staged.Line)];
        int[] clusters = Cluster(lines);

        Assert.Equal(clusters, Cluster(lines.Select(line => Without(line, "label", "why", "summary", "also", "confidence", "tree"))));
        Assert.Equal(clusters, Cluster(lines.Reverse()).Reverse());
        Assert.InRange(Purity(Staged.Later, Cluster(Staged.Later.Select(Staged.ReleasedLine))), 0.95, 1);
        Assert.InRange(Purity(Staged.Later, Cluster(lines.Select(line => Without(line, "trace")))), 0.95, 1);
        Assert.InRange(Purity(Staged.Later, Cluster(lines.Select(line => Without(line, "features")))), 0.8, 1);
    }

    [Fact]
    public void One_shape_is_one_group_until_its_sizes_fall_apart()
    {
        GridEvent sag = Staged.Later.Of(EventLabel.Sag).First();
        string Deep(double percent) => Staged.Line(sag with
        {
            Features = new Dictionary<string, double>(sag.Features!) { [Feature.VoltageChangePercent] = -percent },
        });
        string[] shallow = [.. Enumerable.Range(0, 30).Select(i => Deep(1 + (i / 30.0)))];

        Assert.Single(Cluster(shallow).Distinct());
        Assert.Equal([30, 10], Cluster([.. shallow, .. Enumerable.Range(8, 10).Select(i => Deep(i))])
            .CountBy(one => one).Select(n => n.Value));
    }

    [Fact]
    public void Bad_lines_are_counted_and_every_event_however_bare_gets_a_line()
    {
        GridEvent first = Staged.Later[0];
        string[] events =
        [
            Staged.Line(first),
            $$"""{"id": "end", "gateway": "north", "follows": "{{first.Id}}", "follow_up": "recovered"}""",
            """{"id": "orphan", "follows": "gone", "follow_up": "recovered"}""",
            """{"id": "slide", "trigger": "level", "threshold": 5, "voltage_v": {"before": 230, "extreme": 210, "after": 210}}""",
            """{"id": 7, "features": {"voltage_own_size": 1e308, "oscillation_hz": -1}, "trace": {"waveform": {"voltage": 3}}}""",
            """{"id": "dead", "voltage_v": {"before": 0, "extreme": 0, "after": 0}, "current_a": {"before": 0}}""",
        ];
        string[] bad = [Staged.Line(first)[..500], "[1]", new string('x', 300_000), """{"id": "\ud800"}"""];

        int[] clusters = Cluster([.. events, "", .. bad], "--report", _folder.File("groups.html"));

        Assert.Equal((events.Length, clusters[0]), (clusters.Length, clusters[1]));
        Assert.Equal(3, new[] { clusters[0], clusters[2], clusters[3] }.Distinct().Count());
        Assert.Contains("4 of its lines are no events, and are left out: line 8, 9, 10, 11", _run.Errors);
        Assert.Equal([1], Cluster(events[..1]));
        Assert.Empty(Cluster([]));
    }

    [Fact]
    public void The_first_event_of_a_new_kind_is_pointed_out_and_the_next_is_not()
    {
        GridEvent[] events = [.. Staged.Later.Where(one => one.Label != Staged.Motor), .. Staged.Later.Of(Staged.Motor).Take(3)];

        Grouping grouping = Grouping.Of([.. events.Select(one => Outline.Of(new Measurements(JsonElement.Parse(Staged.Line(one)))))]);

        Assert.Equal([events.Length - 3], grouping.Novel.Where(i => i >= events.Length - 3));
        Assert.InRange(grouping.Novel.Count, 1, 8);
    }

    private static double Purity(IReadOnlyList<GridEvent> events, int[] clusters) => events.Zip(clusters)
        .GroupBy(pair => pair.Second).Sum(group => group.CountBy(pair => pair.First.Label).Max(pair => pair.Value)) / (double)events.Count;

    private static string Without(string line, params string[] fields)
    {
        JsonObject json = JsonNode.Parse(line)!.AsObject();
        Array.ForEach(fields, field => json.Remove(field));
        return json.ToJsonString();
    }

    private int[] Cluster(IEnumerable<string> lines, params string[] flags)
    {
        File.WriteAllLines(_folder.File("events.jsonl"), lines);
        _run = LabRun.Done(["cluster", "--events", _folder.File("events.jsonl"), "--out", _folder.File("out.jsonl"), .. flags]);
        return [.. File.ReadLines(_folder.File("out.jsonl")).Select(line => (int)JsonElement.Parse(line).Number("cluster")!)];
    }
}
