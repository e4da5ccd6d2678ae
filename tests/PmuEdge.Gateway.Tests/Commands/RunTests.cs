using System.Text.RegularExpressions;
using PmuEdge.Gateway.Status;
using PmuEdge.Recordings;
using PmuEdge.Simulation;
using PmuEdge.Simulation.Serving;

namespace PmuEdge.Gateway.Tests.Commands;

public sealed class RunTests : IDisposable
{
    private readonly Substation _site = new();

    public void Dispose() => _site.Dispose();

    [Theory]
    [InlineData("tcp")]
    [InlineData("serial")]
    public async Task The_field_recording_served_live_gives_the_event_of_its_replay(string transport)
    {
        string recording = Needs.Recording("field/transmission-345kv.csv");
        using Mosquitto broker = new(new() { Extra = "log_type all" });
        using PtyPair? cable = transport == "serial" ? new() : null;
        string pmuUrl = cable is null ? "tcp://127.0.0.1:0" : $"serial://{cable.PmuEnd}";
        using PmuServer pmu = new(pmuUrl, new() { Speed = double.PositiveInfinity });
        using ChildProcess subscriber = ChildProcess.Start(
            Needs.Program("mosquitto_sub", "mosquitto-clients"),
            "-h", "127.0.0.1", "-p", $"{broker.Port}", "-t", "pmuedge/north/event", "-C", "1");
        Wait.Until(() => broker.Log.Contains("SUBACK"), "the subscription");

        string source = cable is null ? pmu.SourceUrl : $"serial://{cable.GatewayEnd}";
        using ChildProcess gateway = ChildProcess.Start(
            Programs.Gateway, "run", "--source", $"{source}?timeout=300", "--id-code", "1",
            "--broker", broker.Url, "--gateway", "north", "--state-dir", _site.StateDir);
        _ = Task.Run(() => Recording.Read(recording, new RecordingOptions(), pmu.Samples), TestContext.Current.CancellationToken);
        await Task.Run(() => subscriber.Finish(), TestContext.Current.CancellationToken);

        string[] fields = ["time", "label", "trigger"];
        string[] Compared(string json) => [.. fields.Select(name => Substation.Json(json).GetProperty(name).ToString())];
        Assert.Equal(Compared(ChildProcess.Run(Programs.Gateway, "replay", recording).Output), Compared(subscriber.Output));
        Assert.Equal(1, _site.WaitFor(status => status.Health!.DataFrames > 11_000).Health!.EventsFound);
    }

    [Fact]
    public void It_publishes_status_health_and_events_and_the_status_command_follows_each_state()
    {
        using Mosquitto broker = new(start: false);
        _site.Configure(broker.Url);
        Assert.Contains("not running", Status(exitCode: 1));
        ChildProcess gateway = _site.Run();
        _site.WaitFor(status => status.State == "no_pmu");
        Assert.Contains("2 flashes", Status(exitCode: 1));

        Scenario stream = Substation.Stream(events: 2);
        using ManualResetEventSlim goOn = new();
        _site.Play(stream, stream.Samples().Where((_, frame) => frame != 300 || goOn.Wait(Wait.Patience)));
        _site.WaitFor(status => status.State == "no_broker");
        Assert.Contains("nothing listens at", Status(exitCode: 1));

        broker.Start();
        using Subscriber all = broker.Subscribe();
        all.WaitFor("/health", health => health["state"] == "learning");
        goOn.Set();
        Assert.All(
            all.WaitFor("pmuedge/north/event", 2),
            found => Assert.Equal(("north", 1, false), (found["gateway"], found.Qos, found.Retained)));
        double offset = all.WaitFor("/health", health => health["state"] == "ok").Json.GetProperty("clock_offset_s").GetDouble();
        Assert.Equal((stream.Options.Start - DateTime.UtcNow).TotalSeconds, offset, tolerance: 3600);
        Assert.Matches("PMU clock: +locked, .* this gateway's", Status(exitCode: 0));
        Assert.Equal("ok", Substation.Json(Status(exitCode: 0, "--json")).GetProperty("state").GetString());

        gateway.Kill();
        all.WaitFor("/status", status => status["status"] == "offline" && status["reason"] == "lost");
        Assert.Single(Regex.Matches(gateway.Errors, "nothing listens"));
    }

    [Fact]
    public void The_manual_lists_every_field_of_health()
    {
        string manual = File.ReadAllText(Path.Combine(Programs.Repository, "docs", "mqtt.md"));

        Assert.All(Messaging.MessageJson.Default.HealthMessage.Properties, field => Assert.Contains($"`{field.Name}`", manual));
    }

    [Fact]
    public void Sigterm_publishes_the_event_in_progress_and_says_goodbye()
    {
        using Mosquitto broker = new();
        using Subscriber all = broker.Subscribe();
        _site.Configure(broker.Url);
        ChildProcess gateway = _site.Run();
        Scenario stream = Substation.Stream(events: 1);
        int frames = (int)((stream.Truth[0].Time.AddSeconds(2) - stream.Options.Start).TotalSeconds * stream.Line.FramesPerSecond);
        _site.Play(stream, stream.Samples().Take(frames));
        Assert.Equal(0, _site.WaitFor(status => status.State == "ok" && status.Health!.DataFrames >= frames - 1).Health!.EventsFound);

        Assert.Equal(0, gateway.Terminate());

        all.WaitFor("/status", status => status["reason"] == "stopped");
        Assert.Equal("True", Assert.Single(all.On("/event"))["truncated"]);
    }

    [Fact]
    public void Sigterm_does_not_wait_for_a_broker_that_has_gone_silent()
    {
        using Mosquitto broker = new();
        using FaultyLink link = new(broker.Port);
        _site.Configure($"mqtt://127.0.0.1:{link.Port}", "timeout_seconds = 300");
        ChildProcess gateway = _site.Run();
        gateway.WaitFor("connected to");
        link.SwallowUp = true;
        _site.Play(Substation.Stream(events: 2));
        _site.WaitFor(status => status.EventsWaiting == 2);

        Assert.Equal(0, gateway.Terminate());

        Assert.Contains("2 events wait in the outbox", gateway.Errors);
    }

    [Fact]
    public void A_second_gateway_on_the_same_folder_is_refused()
    {
        _site.Configure($"mqtt://127.0.0.1:{FreePort.Tcp()}");
        ChildProcess first = _site.Run();
        _site.WaitFor(_ => true);

        ChildProcess second = _site.Run().Finish();

        Assert.Equal((1, false), (second.ExitCode, first.HasExited));
        Assert.Contains("another pmuedge is already using", second.Errors);
    }

    [Fact]
    public void It_listens_on_no_port_and_leaves_the_disk_alone_while_nothing_happens()
    {
        using Mosquitto broker = new();
        using Subscriber all = broker.Subscribe();
        _site.Configure(broker.Url, "[publish]\nhealth_seconds = 1");
        ChildProcess gateway = _site.Run();
        _site.Play(Substation.Stream(events: 1));
        _site.WaitFor(status => status.Health is { EventsSent: 1, EventsWaiting: 0 });
        string[] Files() => [.. new DirectoryInfo(_site.StateDir).GetFiles().Select(file => $"{file.Name} {file.LastWriteTimeUtc:O}")];
        bool IsSaved(string name) => File.Exists(Path.Combine(_site.StateDir, name));
        _site.WaitFor(_ => IsSaved("model-1") && IsSaved("unwatched-1"));
        all.WaitFor("/health", all.On("/health").Count + 2);
        string[] before = Files();

        all.WaitFor("/health", all.On("/health").Count + 3);

        Assert.Equal(before, Files());
        string[] held = [.. Directory.GetFiles($"/proc/{gateway.Id}/fd").Select(path => new FileInfo(path).LinkTarget ?? "")];
        IEnumerable<string> states = ((string[])["tcp", "tcp6", "udp", "udp6"]).Select(table => $"/proc/net/{table}").Where(File.Exists)
            .SelectMany(File.ReadLines).Select(row => row.Split(' ', StringSplitOptions.RemoveEmptyEntries))
            .Where(row => held.Contains($"socket:[{row[9]}]")).DistinctBy(row => row[9]).Select(row => row[3]);
        const string Established = "01";
        Assert.Equal([Established, Established], states);
    }

    [Fact]
    public void An_event_is_synced_before_it_is_sent()
    {
        using Mosquitto broker = new();
        using Subscriber all = broker.Subscribe();
        _site.Configure(broker.Url);
        string strace = Needs.Program("strace", "strace");
        _site.Run(strace, "-f", "-qq", "-s", "60", "-e", "trace=pwrite64,fsync,sendmsg,sendto", "-o", _site.Folder.File("calls"));
        _site.WaitFor(status => status.Problems.All(problem => !problem.Contains("mqtt://")));

        _site.Play(Substation.Stream(events: 1));

        _site.WaitFor(status => status.Health!.EventsSent == 1);
        List<string> calls = [.. File.ReadLines(_site.Folder.File("calls"))];
        int written = calls.FindIndex(call => call.Contains("pwrite64(") && call.Contains("schema"));
        int synced = calls.FindIndex(written, call => call.Contains("fsync") && call.EndsWith("= 0"));
        Assert.InRange(synced, written + 1, calls.FindIndex(call => call.Contains("north/event")) - 1);
    }

    [Theory]
    [InlineData("fsync", "EIO")]
    [InlineData("pwrite64", "ENOSPC")]
    [InlineData("pwrite64", "EROFS")]
    public void On_a_failing_disk_it_says_so_and_delivers_from_memory(string call, string error)
    {
        using Mosquitto broker = new();
        using Subscriber all = broker.Subscribe();
        _site.Configure(broker.Url);
        string strace = Needs.Program("strace", "strace");
        _site.Run(strace, "-f", "--seccomp-bpf", "-o", "/dev/null", "-e", $"trace={call}", "-e", $"inject={call}:error={error}");

        _site.Play(Substation.Stream(events: 3));

        all.WaitFor("/event", 3);
        all.WaitFor("/health", health => health["state"] == "fault" && health["outbox"] == "memory");
        StatusReport status = _site.Status!;
        Assert.Equal("4 flashes, pause", status.Led);
        Assert.Contains("events wait in memory", status.Problems[0]);
    }

    private string Status(int exitCode, params string[] flags)
    {
        ChildProcess status = _site.Command(["status", .. flags]);
        Assert.True(status.ExitCode == exitCode, status.ToString());
        return status.Output;
    }
}
