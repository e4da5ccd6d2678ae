using System.Net;
using System.Net.Sockets;
using System.Text.Json;
using PmuEdge.Analytics;
using PmuEdge.Gateway.Status;
using PmuEdge.Protocol;
using PmuEdge.Simulation;
using PmuEdge.Testing.Wire;

namespace PmuEdge.Gateway.Tests.Commands;

/// <summary>The running program says when it does not watch a line, and watches as soon as it can.</summary>
public sealed class WatchingTests : IDisposable
{
    private readonly Substation _site = new();
    private readonly Mosquitto _broker = new();

    public void Dispose()
    {
        _site.Dispose();
        _broker.Dispose();
    }

    [Theory]
    [InlineData("stopped")]
    [InlineData("killed")]
    [InlineData("damaged")]
    public void After_a_restart_a_small_step_is_found_in_ten_seconds_and_the_pause_is_declared(string how)
    {
        using Subscriber all = _broker.Subscribe();
        Scenario quiet = new(new ScenarioOptions { Duration = TimeSpan.FromSeconds(400) });
        LineSample[] samples = [.. quiet.Samples()];
        string model = Path.Combine(_site.StateDir, "model-1"), spans = Path.Combine(_site.StateDir, "unwatched-1");
        _site.Configure(_broker.Url);
        ChildProcess first = _site.Run();
        _site.Play(quiet, samples[..(30 * 200)]);
        _site.WaitFor(status => status.Health!.DataFrames == 30 * 200 && File.Exists(model) && File.Exists(spans));
        Stop(first, how, model);

        _site.ReplacePmu();
        _site.Configure(_broker.Url);
        ChildProcess second = _site.Run();
        _site.Play(quiet, samples[(30 * 300)..].Select((sample, i) => sample with { VoltageV = sample.VoltageV * (i < 300 ? 1 : 1.004) }));
        _site.WaitFor(status => status.Health!.DataFrames == 30 * 100);
        second.Terminate();

        JsonElement span = Spans(all.WaitFor("/health", health => health["unwatched"]?.Contains("stopped") == true))[^1];
        Assert.InRange(span.GetProperty("from").GetDateTime(), quiet.Options.Start, quiet.Options.Start.AddSeconds(200));
        Assert.InRange(span.GetProperty("to").GetDateTime(), quiet.Options.Start.AddSeconds(300), quiet.Options.Start.AddSeconds(305));
        Assert.Equal(how == "damaged", second.Errors.Contains("is set aside", StringComparison.Ordinal));
        Assert.Equal(how == "damaged" ? [] : ["step_up"], all.On("/event").Select(found => found["label"]));
    }

    [Fact]
    public void One_of_three_pmus_dies_and_the_other_two_lose_nothing()
    {
        using Subscriber all = _broker.Subscribe();
        using Substation second = new(), third = new();
        Scenario stream = Substation.Stream(events: 6);
        File.WriteAllText(_site.SettingsFile, $"gateway = 'north'\nstate_dir = 'state'\nbroker.url = '{_broker.Url}'\n"
            + string.Concat(((Substation[])[_site, second, third]).Select((site, i) =>
                $"[[source]]\nurl = '{site.SourceUrl}'\n[[line]]\nsource = {i + 1}\nname = 'bay {i + 1}'\n")));
        _site.Run();
        second.Play(stream, stream.Samples().Take(30 * 80));
        _site.WaitFor(status => status.Health!.DataFrames == 30 * 80);

        second.ReplacePmu();
        _site.Play(stream);
        third.Play(stream);

        IReadOnlyList<Received> events = all.WaitFor("/event", 12);
        Assert.Equal([("bay 1", 6), ("bay 3", 6)], events.CountBy(found => found["line"]!).Select(line => (line.Key, line.Value)).Order());
        Received health = all.WaitFor("/health", message => message["lines_unwatched"] == "1" && message["lines"] == "3");
        Assert.StartsWith("Source 2: ", health["problem"]);
        JsonElement sources = health.Json.GetProperty("sources");
        Assert.Equal([true, false, true], sources.EnumerateArray().Select(one => one.GetProperty("watching").GetBoolean()));
    }

    [Fact]
    public void A_station_that_turns_invalid_beside_a_sound_one_is_named_with_since_when_and_a_pmu_may_dial_in()
    {
        using Subscriber all = _broker.Subscribe();
        int port = FreePort.Tcp();
        PmuConfig north = Frames.Plain.Pmus[0];
        StreamConfig config = Frames.Plain with { Pmus = [north, north with { Station = "SOUTH", IdCode = 2 }] };
        _site.Variables["PMUEDGE_SOURCE"] = $"tcp-listen://127.0.0.1:{port}?from=127.0.0.2&timeout=300&commands=off";
        _site.Variables["PMUEDGE_ALL_LINES"] = "true";
        _site.Configure(_broker.Url);
        _site.Run();
        using Socket stranger = Dial("127.0.0.3", port);
        _site.WaitFor(status => status.Problems.Any(problem => problem.Contains("Calls from 127.0.0.3 are being refused")));
        using Socket pmu = Dial("127.0.0.2", port);
        pmu.Send(config.Bytes());
        Random random = new(1);
        int sent = 0;
        bool SendAndAsk(ushort southStat, Func<StatusReport, bool> wanted)
        {
            for (int end = sent + 50; sent < end; sent++)
            {
                byte[] frame = config.Data(Frames.Ramp(sent) with { VoltageV = 100_000 + (20 * random.NextDouble()) });
                pmu.Send(frame.Patched(Frame.HeaderSize + config.Pmus[0].BlockSize, (byte)(southStat >> 8), 0));
            }

            return _site.Status is { } status && wanted(status);
        }

        Wait.Until(() => SendAndAsk(0, status => status.State == "ok"), "both lines to be learned");
        Wait.Until(() => SendAndAsk(0x8000, status => status.State == "no_pmu"), "the blind line to be noticed");

        Received health = all.WaitFor("/health", message => message["lines_unwatched"] == "1");
        Assert.Matches(@"^Line SOUTH/V1/I1 is not watched, since 20.* UTC\. The PMU flags its data", health["problem"]);
        Assert.NotNull(health["unwatched_since"]);
        Assert.Contains("SOUTH/V1/I1: not watched", _site.Command("status").Output);
        Wait.Until(() => SendAndAsk(0, status => status.State == "ok"), "the line to be watched again");
        JsonElement span = Spans(all.WaitFor("/health", message => message["unwatched"]?.Contains("no_data") == true))[^1];
        Assert.Equal("SOUTH", span.GetProperty("station").GetString());
    }

    [Fact]
    public void A_wrong_channel_name_reaches_health_as_soon_as_status_has_it()
    {
        using Subscriber all = _broker.Subscribe();
        _site.Configure(_broker.Url, "[[line]]\nvoltage = 'V7'");
        _site.Run();
        all.WaitFor("/health");

        _site.Play(Substation.Stream(events: 1));

        Assert.Equal("no_pmu", all.WaitFor("/health", health => health["problem"]?.Contains("no phasor \"V7\"") == true)["state"]);
    }

    [Fact]
    public void An_old_broker_that_retains_nothing_gets_events_and_health_all_the_same()
    {
        _broker.Restart(new MosquittoOptions { Extra = "retain_available false" });
        using Subscriber all = _broker.Subscribe();
        _site.Configure(_broker.Url, "mqtt_version = '3.1.1'");
        ChildProcess gateway = _site.Run();

        _site.Play(Substation.Stream(events: 1));

        Assert.Equal("sag", all.WaitFor("/event")[0]["label"]);
        Assert.NotEmpty(all.WaitFor("/health"));
        Assert.Contains("takes no retained messages", gateway.Errors);
    }

    /// <summary>As Mosquitto does from 2.0.12 on, which Debian 12's does not.</summary>
    [Fact]
    public void An_old_broker_that_refuses_the_keep_alive_as_a_bad_id_has_both_named()
    {
        using TcpListener broker = new(IPAddress.Loopback, 0);
        broker.Start();
        _site.Configure($"mqtt://{broker.LocalEndpoint}", "mqtt_version = '3.1.1'");
        using ChildProcess check = ChildProcess.Start(Programs.Gateway, "check", "--publish", "--config", _site.SettingsFile);

        Wait.Until(broker.Pending, "a connection");
        using Socket client = broker.AcceptSocket();
        client.Send([0x20, 2, 0, 2]);

        Assert.Contains("set another client_id, or lower keep_alive_seconds", check.Finish().Output);
    }

    private static JsonElement[] Spans(Received health) => [.. health.Json.GetProperty("unwatched").EnumerateArray()];

    private static void Stop(ChildProcess gateway, string how, string model)
    {
        if (how == "killed")
        {
            gateway.Kill();
            return;
        }

        gateway.Terminate();
        if (how == "damaged")
        {
            File.WriteAllBytes(model, File.ReadAllBytes(model)[..^100]);
        }
    }

    private static Socket Dial(string from, int port)
    {
        Socket? socket = null;
        Wait.Until(
            () =>
            {
                socket?.Dispose();
                socket = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
                socket.Bind(new IPEndPoint(IPAddress.Parse(from), 0));
                return Record.Exception(() => socket.Connect(IPAddress.Loopback, port)) is null;
            },
            "the gateway to listen");
        return socket!;
    }
}
