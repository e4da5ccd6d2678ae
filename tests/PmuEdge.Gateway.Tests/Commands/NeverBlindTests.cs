using System.Collections.Concurrent;
using System.Text.Json;
using PmuEdge.Gateway.Tests.Sources;
using PmuEdge.Testing.Wire;

namespace PmuEdge.Gateway.Tests.Commands;

/// <summary>Silence must be true, however a stream is mangled. Each goes over TCP to the executable, which is judged by its MQTT.</summary>
public sealed class NeverBlindTests : IDisposable
{
    private readonly Mosquitto _broker = new();

    public void Dispose() => _broker.Dispose();

    [Fact]
    public void Each_sag_is_reported_or_lies_in_a_declared_span_and_a_sound_line_is_not_declared_unwatched() =>
        AssertNoFault(Enumerable.Range(Trial.Size("SEED", 0) * 100_000, Trial.Size("STREAMS", 20)));

    [Fact]
    public void So_it_is_where_a_line_sticks_while_it_is_learned_loses_its_voltage_or_sags_beside_a_gap() =>
        AssertNoFault([714, 880, 930, 1376, 1760, 3106, 3114, 3941, 5023, 5152, 6348, 6376, 6933, 8682]);

    private void AssertNoFault(IEnumerable<int> seeds)
    {
        ConcurrentQueue<int> left = new(seeds);
        ConcurrentBag<string> faults = [];
        void Work()
        {
            while (left.TryDequeue(out int seed))
            {
                Array.ForEach(Try(seed), faults.Add);
            }
        }

        // Each stream spends most of its time waiting for the next health.
        int workers = Math.Clamp(left.Count / 20, 4, 24);
        Task.WaitAll(Enumerable.Range(0, workers).Select(_ => Task.Factory.StartNew(Work, TaskCreationOptions.LongRunning)));
        Assert.True(faults.IsEmpty, $"{faults.Count} faults:\n{string.Join('\n', faults.Order().Take(40))}");
    }

    private string[] Try(int seed)
    {
        MangledStream stream = new(seed);
        using MemoryStream bytes = new();
        stream.Play(frame => bytes.Write(frame));
        using ScriptedPeer pmu = ScriptedPeer.Saying(bytes.ToArray());
        using TempFolder folder = new();
        using Subscriber heard = _broker.Subscribe($"pmuedge/g{seed}/#");
        File.WriteAllText(
            folder.File("pmuedge.toml"),
            $"gateway = 'g{seed}'\nstate_dir = '.'\nbroker.url = '{_broker.Url}'\npublish.health_seconds = 1\n"
            + $"source.url = '{pmu.Url}?commands=off&timeout=300'\n"
            + string.Concat(stream.Names.Select(name => $"[[line]]\nstation = '{name}'\n")));

        using ChildProcess gateway = ChildProcess.Start(Programs.Gateway, "run", "--config", folder.File("pmuedge.toml"));
        heard.WaitFor("/health", health => health["data_frames"] == $"{stream.DataFrames}" && health["unwatched"] is null);
        gateway.Terminate();
        heard.WaitFor("/status", status => status["reason"] == "stopped");

        IEnumerable<JsonElement> spans = heard.On("/health").Where(health => health["unwatched"] is not null)
            .SelectMany(health => health.Json.GetProperty("unwatched").EnumerateArray());
        IEnumerable<JsonElement> events = heard.On("/event").Where(found => found["follows"] is null).Select(found => found.Json);
        return [.. stream.Faults(
            [.. events.Select(found => (Station(found), Time(found, "time")))],
            [.. spans.Select(span => (Station(span), Time(span, "from"), Time(span, "to")))])];
    }

    private static string Station(JsonElement json) => json.GetProperty("station").GetString()!;

    private static DateTime Time(JsonElement json, string field) => json.GetProperty(field).GetDateTime();
}
