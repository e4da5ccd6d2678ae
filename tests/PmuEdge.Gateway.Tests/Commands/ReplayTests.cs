using System.Globalization;
using System.Text;
using System.Text.Json;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Simulation;
using PmuEdge.Simulation.Serving;

namespace PmuEdge.Gateway.Tests.Commands;

public sealed class ReplayTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void The_field_recording_gives_its_one_event_and_the_reference_scores(bool frameTrigger)
    {
        string[] reference = File.ReadAllLines(Needs.Recording("field/transmission-345kv.scores.csv"));
        Dictionary<string, string> variables = frameTrigger ? [] : new() { ["PMUEDGE_DETECTOR_FRAME_TRIGGER"] = "false" };

        string[] arguments = ["replay", Needs.Recording("field/transmission-345kv.csv"), "--scores", _folder.File("scores.csv")];
        ChildProcess replay = new ChildProcess(Programs.Gateway, arguments, variables).Finish();

        DateTime onset = Substation.Json(Assert.Single(replay.OutputLines)).GetProperty("time").GetDateTime();
        Assert.InRange((onset - new DateTime(2010, 10, 30, 5, 27, 53, 500)).TotalSeconds, -0.6, 0.6);
        string[] scores = File.ReadAllLines(_folder.File("scores.csv"));
        Assert.Equal(reference[0], scores[0]);

        // The frame trigger fires a step sooner, and the step that the reference ends with is then inside the event.
        for (int row = 1; row < reference.Length - (frameTrigger ? 1 : 0); row++)
        {
            (string[] expected, string[] actual) = (reference[row].Split(','), scores[row].Split(','));
            Assert.Equal(expected[0], actual[0]);
            Assert.All(Enumerable.Range(1, 5), column => Assert.Equal(Number(expected[column]), Number(actual[column]), tolerance: 1e-6));
        }
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Events_of_every_label_fit_the_published_schema_and_the_size_limit(bool withCurrent)
    {
        string validator = Needs.Program("jsonschema", "python3-jsonschema");
        Site site = Site.Field with { FramesPerSecond = 120 };
        Scenario scenario = new(new() { Labels = EventLabel.All, Duration = TimeSpan.FromMinutes(12), Site = site });
        long cutNs = (scenario.Truth[^1].Time.AddSeconds(2) - DateTime.UnixEpoch).Ticks * 100;
        IEnumerable<LineSample> samples = scenario.Samples().TakeWhile(sample => sample.TimeNs < cutNs)
            .Select(sample => withCurrent ? sample : sample with { CurrentA = double.NaN, AngleRad = double.NaN });

        string[] events = Replay(Record(scenario, samples)).OutputLines;

        string?[] labels = [.. events.Select(text => Substation.Json(text).GetProperty("label").GetString()).Distinct()];
        Assert.InRange(labels.Intersect(EventLabel.All).Count(), 8, 10);
        Assert.Contains(EventLabel.Ended, labels);
        Assert.True(Substation.Json(events[^1]).GetProperty("truncated").GetBoolean());
        Assert.All(events, text => Assert.InRange(Encoding.UTF8.GetByteCount(text), 1, 8000));
        ChildProcess verdict = Validate(validator, events);
        Assert.True(verdict.ExitCode == 0, verdict.Errors);
        Assert.NotEqual(0, Validate(validator, [events[0].Replace("\"score\":", "\"points\":")]).ExitCode);
    }

    [Fact]
    public void A_recording_cut_into_files_of_20_seconds_gives_the_events_of_the_whole()
    {
        string whole = Record(Substation.Stream(events: 6));
        byte[] bytes = File.ReadAllBytes(whole);
        string archive = Directory.CreateDirectory(_folder.File("archive")).FullName;
        foreach ((int index, byte[] part) in bytes.Chunk(bytes.Length * 20 / 205).Index())
        {
            File.WriteAllBytes(Path.Combine(archive, $"{99 - index}.c37"), part);
        }

        string[] events = Replay(archive).OutputLines;

        Assert.Equal(6, events.Length);
        Assert.Equal(Replay(whole).OutputLines, events);
    }

    [Fact]
    public void The_summary_counts_frames_and_events()
    {
        Scenario scenario = Substation.Stream(events: 3);

        ChildProcess replay = Replay(Record(scenario), "--summary", _folder.File("summary.json"));

        JsonElement summary = Substation.Json(File.ReadAllText(_folder.File("summary.json")));
        int Count(string name) => summary.GetProperty(name).GetInt32();
        Assert.Equal(scenario.Samples().Count(), Count("data_frames"));
        Assert.Equal(0, Count("bad_frames"));
        Assert.Equal(3, Count("events"));
        Assert.Equal(3, replay.OutputLines.Length);
    }

    [Fact]
    public void A_recording_too_short_to_learn_from_says_so_and_succeeds()
    {
        ChildProcess replay = Replay(Record(new Scenario(new() { Duration = TimeSpan.FromSeconds(20) })));

        Assert.Equal((0, ""), (replay.ExitCode, replay.Output));
        Assert.Contains("too short to learn from", replay.Errors);
    }

    [Fact]
    public void The_settings_choose_the_lines_and_the_tree()
    {
        (Scenario one, Scenario two) = (Substation.Stream(events: 1), new(Substation.Stream(events: 1).Options with { Seed = 9 }));
        using (FileStream file = File.Create(_folder.File("two.c37")))
        {
            SampleEncoder pmus = RawFile.Sink(file);
            pmus.Configure([one.Line with { Station = "EAST" }, two.Line with { Station = "WEST" }]);
            foreach ((LineSample east, LineSample west) in one.Samples().Zip(two.Samples()))
            {
                pmus.Add(0, east);
                pmus.Add(1, west);
            }
        }

        File.WriteAllText(_folder.File("tree.json"), DecisionTree.Create(new TreeNode("anything", 1), "a test").ToJson());
        File.WriteAllText(_folder.File("settings.toml"), """
            detector.tree_file = "tree.json"
            line = [{ station = "EAST", name = "a" }, { station = "WEST", name = "b" }]
            """);

        ChildProcess replay = Replay(
            _folder.File("two.c37"), "--config", _folder.File("settings.toml"), "--scores", _folder.File("scores.csv"));

        Assert.Equal(
            ["EAST a anything", "WEST b anything"],
            replay.OutputLines.Select(Substation.Json)
                .Select(found => $"{found.GetProperty("station")} {found.GetProperty("line")} {found.GetProperty("label")}").Order());
        Assert.Equal(["1", "2", "line"], File.ReadLines(_folder.File("scores.csv")).Select(row => row.Split(',')[^1]).Distinct().Order());
    }

    [Fact]
    public void Bad_usage_and_bad_input_exit_with_2_and_destroy_nothing()
    {
        string recording = Record(Substation.Stream(events: 1)), kept = _folder.File("kept.csv");
        long length = new FileInfo(recording).Length;
        File.WriteAllText(kept, "earlier results");
        (string[] Arguments, string Words)[] cases =
        [
            ([], "pmuedge replay --help"),
            ([_folder.File("absent.csv"), "--scores", kept], "absent.csv"),
            ([recording, "--scores", recording], "would overwrite"),
            ([recording, "--summary", _folder.File("no/folder.json")], "cannot write"),
            ([recording, "--id-code", "70000"], "from 0 to 65535"),
        ];

        foreach ((string[] arguments, string words) in cases)
        {
            ChildProcess replay = Replay(arguments);
            Assert.True(replay is { ExitCode: 2, Output: "" } && replay.Errors.Contains(words), replay.ToString());
        }

        Assert.Equal(("earlier results", length), (File.ReadAllText(kept), new FileInfo(recording).Length));
    }

    [Theory]
    [InlineData("1")]
    [InlineData("2")]
    public void Events_warnings_and_an_error_come_in_the_files_order_on_any_number_of_cores(string cores)
    {
        Scenario scenario = Substation.Stream(events: 3);
        long garbledNs = (scenario.Truth[1].Time.AddSeconds(14) - DateTime.UnixEpoch).Ticks * 100;
        static string Row(LineSample sample) => FormattableString.Invariant($"{sample.TimeNs},{sample.VoltageV},{sample.CurrentA}");
        List<string> rows = [.. scenario.Samples().Select(Row)];
        rows.Insert(scenario.Samples().Count(sample => sample.TimeNs < garbledNs), "1,2");
        File.WriteAllLines(_folder.File("line.csv"), ["Time,VoltageMag,CurrentMag", .. rows, "Time,VoltageMag,VoltageAng"]);

        ChildProcess replay = new ChildProcess(
            "sh", ["-c", "\"$@\" 2>&1", "sh", Programs.Gateway, "replay", _folder.File("line.csv")],
            new Dictionary<string, string> { ["DOTNET_PROCESSOR_COUNT"] = cores }).Finish();

        Assert.Equal(2, replay.ExitCode);
        Assert.Matches(@"\n(\{.*\n){2}.*it has 2 cells.*\n\{.*\n.*is a second header.*\n$", replay.Output);
    }

    [Fact]
    public void A_disk_that_fills_under_the_scores_ends_it_with_the_cause()
    {
        string recording = Record(new Scenario(new() { Labels = [], Duration = TimeSpan.FromMinutes(30) }));

        ChildProcess replay = Replay(recording, "--scores", "/dev/full");

        Assert.True(replay.ExitCode == 1 && replay.Errors.Contains("No space left"), replay.ToString());
    }

    private static ChildProcess Replay(params string[] arguments) => ChildProcess.Run(Programs.Gateway, ["replay", .. arguments]);

    private static double Number(string text) => double.Parse(text, CultureInfo.InvariantCulture);

    private string Record(Scenario scenario, IEnumerable<LineSample>? samples = null)
    {
        using FileStream file = File.Create(_folder.File("stream.c37"));
        RawFile.Write(file, scenario.Line, samples ?? scenario.Samples());
        return file.Name;
    }

    /// <summary>
    /// The published schema admits fields that a later release may add. Here, a field that it does not describe is an error.
    /// </summary>
    private ChildProcess Validate(string validator, string[] events)
    {
        string schema = File.ReadAllText(Path.Combine(Programs.Repository, "docs", "event.schema.json"));
        string strict = schema.Replace("\"properties\":", "\"additionalProperties\": false, \"properties\":");
        File.WriteAllText(_folder.File("strict.json"), strict);
        List<string> arguments = [];
        foreach ((int index, string text) in events.Index())
        {
            File.WriteAllText(_folder.File($"{index}.json"), text);
            arguments.AddRange("--instance", _folder.File($"{index}.json"));
        }

        return ChildProcess.Run(validator, [.. arguments, _folder.File("strict.json")]);
    }
}
