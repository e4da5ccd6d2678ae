using System.Text.Json;
using PmuEdge.Analytics.Labels;
using PmuEdge.Protocol;
using PmuEdge.Recordings;
using PmuEdge.Simulation;
using PmuEdge.Simulation.Serving;
using PmuEdge.Testing.Wire;

namespace PmuEdge.EndToEnd.Tests.Sources;

/// <summary>A PMU, the gateway's executable, Mosquitto and mosquitto_sub: what comes out live is what replay finds.</summary>
public sealed class ServedRecordingTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("tcp")]
    [InlineData("serial")]
    public void The_field_recording_puts_its_one_event_on_the_broker(string transport)
    {
        string path = Needs.Recording("field/transmission-345kv.csv");
        JsonElement replayed = Assert.Single(Replay(path));

        JsonElement live = Assert.Single(Live(transport, server =>
        {
            Recording.Read(path, new RecordingOptions(), server.Samples);
            return server.FramesSent;
        }));

        Assert.Equal((EventLabel.StepUp, Time(replayed)), (Label(live), Time(live)));
        Assert.InRange((Time(live) - new DateTime(2010, 10, 30, 5, 27, 53, 500)).TotalSeconds, -0.6, 0.6);

        // A frame holds its values in single precision.
        Assert.InRange(live.GetProperty("score").GetDouble() / replayed.GetProperty("score").GetDouble(), 0.99, 1.01);
    }

    [Theory]
    [InlineData("tcp")]
    [InlineData("serial")]
    public void With_two_frames_in_a_hundred_damaged_the_same_events_reach_the_broker_and_no_others(string transport)
    {
        string[] labels = [EventLabel.Sag, EventLabel.StepUp, EventLabel.Oscillation, EventLabel.Frequency];
        Scenario scenario = new(new ScenarioOptions
        {
            Duration = TimeSpan.FromMinutes(20),
            Labels = labels,
            Spacing = TimeSpan.FromMinutes(2),
        });
        StreamConfig config = Frames.Plain with { DataRate = (int)scenario.Line.FramesPerSecond };
        byte[][] frames = [.. scenario.Samples().Select(sample => config.Data(sample))];
        File.WriteAllBytes(_folder.File("clean.c37"), Frames.Join(frames.Prepend(config.Bytes())));
        JsonElement[] clean = Replay(_folder.File("clean.c37"));

        JsonElement[] live = Live(transport, server =>
        {
            server.Configure(config);
            FrameList whole = [];
            FrameScanner scanner = new(whole);
            foreach (byte[] frame in Damage.Share(frames, 0.02, seed: 1))
            {
                server.Send(frame, 0);
                scanner.Feed(frame);
            }

            return whole.Count;
        });

        // Whether a ringing that dies at 5 s is still open is a matter of noise, so follow-ups may differ.
        static bool IsFirst(JsonElement found) => !found.TryGetProperty("follows", out _);
        (clean, live) = (Array.FindAll(clean, IsFirst), Array.FindAll(live, IsFirst));
        Assert.Equal(scenario.Truth.Count, clean.Length);
        Assert.Equal(clean.Select(Label), live.Select(Label));
        Assert.All(clean.Zip(live), pair => Assert.InRange((Time(pair.First) - Time(pair.Second)).TotalSeconds, -0.6, 0.6));
    }

    private static string Label(JsonElement found) => found.GetProperty("label").GetString()!;

    private static DateTime Time(JsonElement found) => found.GetProperty("time").GetDateTimeOffset().UtcDateTime;

    private static JsonElement Parse(string json) => JsonSerializer.Deserialize<JsonElement>(json);

    private static JsonElement[] Replay(string path)
    {
        ChildProcess replay = ChildProcess.Run(Programs.Gateway, "replay", path);
        Assert.True(replay.ExitCode == 0, replay.ToString());
        return [.. replay.OutputLines.Select(Parse)];
    }

    /// <param name="feed">Returns how many good frames it has sent.</param>
    /// <returns>Every event that the gateway published before it said that it was offline.</returns>
    private JsonElement[] Live(string transport, Func<PmuServer, long> feed)
    {
        using Mosquitto broker = new();
        using ChildProcess subscriber = ChildProcess.Start(
            Needs.Program("mosquitto_sub", "mosquitto-clients"),
            "-h", "127.0.0.1", "-p", $"{broker.OpenPort}", "-q", "1", "-v", "-t", "pmuedge/bay/#");
        using PtyPair? cable = transport == "serial" ? new() : null;
        string pmuUrl = cable is null ? "tcp://127.0.0.1:0" : $"serial://{cable.PmuEnd}";
        using PmuServer pmu = new(pmuUrl, new ServerOptions { Speed = double.PositiveInfinity });
        TaskCompletionSource subscribed = new();
        Task<long> feeding = subscribed.Task.ContinueWith(_ => feed(pmu), TaskContinuationOptions.LongRunning);
        using ChildProcess gateway = ChildProcess.Start(
            Programs.Gateway, "run", "--source", cable is null ? pmu.SourceUrl : $"serial://{cable.GatewayEnd}", "--id-code", "1",
            "--broker", broker.Url, "--gateway", "bay", "--state-dir", _folder.File("state"));

        // The status is retained, so once it is seen the subscription stands.
        subscriber.WaitFor("online");
        subscribed.SetResult();
        Wait.Until(() => feeding.IsCompleted, () => $"the PMU to send it all to {gateway}");
        Wait.Until(() => IsDrained(feeding.Result), () => $"{feeding.Result} frames to be read by {gateway}");
        Assert.Equal(0, gateway.Terminate());
        subscriber.WaitFor("offline");
        const string Topic = "pmuedge/bay/event ";
        IEnumerable<string> events = subscriber.OutputLines.Where(line => line.StartsWith(Topic, StringComparison.Ordinal));
        return [.. events.Select(line => Parse(line[Topic.Length..]))];
    }

    private bool IsDrained(long sent)
    {
        ChildProcess status = ChildProcess.Run(Programs.Gateway, "status", "--json", "--state-dir", _folder.File("state"));
        JsonElement health = Parse(status.Output).GetProperty("health");
        return health.GetProperty("data_frames").GetInt64() >= sent && health.GetProperty("events_waiting").GetInt64() == 0;
    }
}
