using System.Text.Json.Nodes;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Gateway.Sources;
using PmuEdge.Lab.Tests.Study;
using PmuEdge.Recordings;
using PmuEdge.Settings;

namespace PmuEdge.Lab.Tests.Simulate;

public sealed class SimulateTests : IDisposable
{
    private readonly TempFolder _folder = new();

    [Theory]
    [InlineData("site.csv")]
    [InlineData("site.raw")]
    public void Every_label_is_in_the_truth_and_replay_finds_each_event_at_its_time(string name)
    {
        LabRun.Done("simulate", "--out", _folder.File(name), "--duration", "10m");

        JsonNode[] truth = [.. File.ReadLines(_folder.File("site.truth.jsonl")).Select(line => JsonNode.Parse(line)!)];
        ChildProcess replay = ChildProcess.Run(Programs.Gateway, "replay", _folder.File(name));
        JsonNode[] found = [.. replay.OutputLines.Select(line => JsonNode.Parse(line)!).Where(one => one["follows"] is null)];
        Assert.Equal(EventLabel.All.Order(), truth.Select(one => (string)one["label"]!).Distinct().Order());
        Assert.Equal(truth.Length, found.Length);
        Assert.All(truth.Zip(found), pair => Assert.Equal(TimeOf(pair.First), TimeOf(pair.Second), TimeSpan.FromSeconds(1.5)));

        static DateTime TimeOf(JsonNode item) => (DateTime)item["time"]!;
    }

    [Fact]
    public void The_seed_decides_the_data()
    {
        byte[] Made(string seed) => File.ReadAllBytes(Write("a.raw", "--site", "random", "--seed", seed, "--duration", "2m"));

        Assert.Equal(Made("5"), Made("5"));
        Assert.NotEqual(Made("5"), Made("6"));
    }

    [Theory]
    [InlineData("a.csv", 1e-6)]
    [InlineData("a.raw", 1e-3, "--integer")]
    public void Each_form_holds_the_same_samples(string name, double tolerance, params string[] flags)
    {
        string[] scenario = ["--duration", "30s", "--rate", "50", "--start", "2031-05-06T07:08:09Z"];
        List<LineSample> floats = Read(Write("floats.raw", scenario));

        Assert.Equal(1500, floats.Count);
        Assert.Equal(new DateTimeOffset(2031, 5, 6, 7, 8, 9, default).ToUnixTimeSeconds() * 1_000_000_000, floats[0].TimeNs);
        AssertSame(floats, Read(Write(name, [.. scenario, .. flags])), tolerance);
    }

    [Fact]
    public void A_recording_is_turned_into_frames_with_its_gaps()
    {
        string csv = Write("a.csv", "--duration", "1m", "--gaps-per-hour", "600");

        Assert.InRange(Read(csv).Count, 300, 1799);
        AssertSame(Read(csv), Read(Write("b.raw", csv)), 1e-6);
    }

    [Fact]
    public async Task It_serves_a_gateways_reader_the_whole_recording_and_ends()
    {
        string csv = Write("a.csv", "--duration", "20s");
        using ChildProcess pmu =
            ChildProcess.Start(Programs.Lab, "simulate", csv, "--serve", "tcp://127.0.0.1:0", "--speed", "max", "--id-code", "77");
        Wait.Until(() => pmu.Output.Contains('\n'), () => $"the source's URL from {pmu}");

        Samples received = new();
        using CancellationTokenSource stop = new(Wait.Patience);
        PmuReader reader = new(SourceOptions.Parse(pmu.OutputLines[0], 77), [], received, _ => { })
        {
            Tick = () => stop.CancelAfter(received.Count == 600 ? TimeSpan.Zero : Wait.Patience),
        };
        CancellationToken cancel = TestContext.Current.CancellationToken;
        await Task.Run(() => reader.Run(stop.Token), cancel).WaitAsync(Wait.Patience, cancel);

        AssertSame(Read(csv), received, 1e-6);
        Assert.Equal(0, pmu.Finish().ExitCode);
    }

    [Fact]
    public void A_signal_ends_the_wait_for_a_client()
    {
        using ChildProcess pmu = ChildProcess.Start(Programs.Lab, "simulate", "--serve", "tcp://127.0.0.1:0");
        pmu.WaitFor("tcp://127.0.0.1:");

        Assert.Equal(0, pmu.Terminate());
        Assert.Contains("Stopped after 0 frames", pmu.Errors);
    }

    [Theory]
    [InlineData("--labels sag,surge", "no event \"surge\"")]
    [InlineData("--duration soon", "90s, 10m, 2h or 30d")]
    [InlineData("--rate 5", "from 10 to 240")]
    [InlineData("--size 400-40", "a range such as 40-400")]
    [InlineData("--site moon", "field or random")]
    [InlineData("--start 01/02/2026", "such as 2024-03-01T12:00:00Z")]
    [InlineData("--speed 10", "is for serving")]
    [InlineData("--integer", "is for frames")]
    [InlineData("--frame-rate 30", "is for a recording")]
    [InlineData("--truth /no/such/folder/t.jsonl", "--truth cannot write")]
    [InlineData("absent.csv", "no file absent.csv")]
    [InlineData("absent.csv --seed 2", "is for generated data")]
    public void A_mistake_is_named_and_leaves_an_old_file_as_it_was(string flags, string cause)
    {
        File.WriteAllText(_folder.File("old.csv"), "old");
        LabRun run = LabRun.Of(["simulate", "--out", _folder.File("old.csv"), .. flags.Split(' ')]);

        Assert.Equal(2, run.ExitCode);
        Assert.Contains(cause, run.Errors);
        Assert.Equal("old", File.ReadAllText(Assert.Single(Directory.GetFiles(_folder.Path))));
    }

    public void Dispose() => _folder.Dispose();

    private static Samples Read(string path)
    {
        Samples samples = new();
        Recording.Read(path, new RecordingOptions(), samples);
        return samples;
    }

    private static void AssertSame(List<LineSample> expected, List<LineSample> actual, double tolerance)
    {
        Assert.Equal(expected.Count, actual.Count);
        foreach ((LineSample one, LineSample other) in expected.Zip(actual))
        {
            Assert.InRange(other.TimeNs - one.TimeNs, -1000, 1000);
            Assert.Equal(1, other.VoltageV / one.VoltageV, tolerance);
            Assert.Equal(1, other.CurrentA / one.CurrentA, tolerance);
            Assert.Equal(one.AngleRad, other.AngleRad, tolerance);
            Assert.Equal(1, other.FrequencyHz / one.FrequencyHz, tolerance);
        }
    }

    private string Write(string name, params string[] flags)
    {
        LabRun.Done(["simulate", "--out", _folder.File(name), .. flags]);
        return _folder.File(name);
    }

    private sealed class Samples : List<LineSample>, ISampleSink
    {
        public void Configure(IReadOnlyList<LineInfo> lines)
        {
        }

        public void Add(int line, in LineSample sample) => Add(sample);
    }
}
