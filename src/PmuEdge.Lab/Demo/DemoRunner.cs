using System.Diagnostics;
using PmuEdge.Messaging;

namespace PmuEdge.Lab.Demo;

/// <summary>
/// Takes the system through the script, and tells what comes of it. A disturbance waits for the last one's events,
/// so a slow machine makes the demo longer but never different.
/// </summary>
internal sealed class DemoRunner(DemoSystem system, DemoOutput output, CancellationToken stop)
{
    /// <summary>For what takes milliseconds, or a retry or two. Only a part that has failed ever waits it out.</summary>
    public static readonly TimeSpan Timeout = TimeSpan.FromSeconds(60);

    public static readonly double FirstRoundSeconds =
        DemoScript.SecondsAt(DemoScript.Disturbances.Count - 1) + DemoScript.Disturbances[^1].Seconds;

    private static readonly TimeSpan Tick = TimeSpan.FromMilliseconds(20);

    private readonly Dictionary<Substation, GatewayState> _leds = [];
    private readonly List<ArrivedEvent> _newEvents = [];
    private long _received;

    public async Task RunAsync(bool stay)
    {
        long began = Stopwatch.GetTimestamp();
        output.Welcome(system.Central.Address, system.Broker.Access, system.WithPumps, stay ? system.KeyFile : null);
        await StartStreamsAsync();

        List<ArrivedEvent> firstRound = [];
        for (int number = 0; number < DemoScript.Disturbances.Count; number++)
        {
            firstRound.AddRange(await RunDisturbanceAsync(number));
        }

        await UntilAsync(() => Settled, "the last frames");
        long frames = system.Substations.Sum(substation => substation.Health.DataFrames);
        DemoResult result = DemoResult.Of([.. firstRound, .. _newEvents], system.Clock.Start);
        output.Summary(result, frames, TimeSpan.FromSeconds(system.Clock.Seconds), Stopwatch.GetElapsedTime(began));
        if (!stay)
        {
            output.NextSteps();
            return;
        }

        output.Staying(system.Central.Address, system.Broker.Access.Address, system.KeyFile);
        for (int number = DemoScript.Disturbances.Count; ; number++)
        {
            await RunDisturbanceAsync(number);
        }
    }

    /// <summary>Every frame has been read, and every event that came of them has arrived.</summary>
    private bool Settled =>
        system.Substations.All(one => one.CaughtUp) && _received >= system.Substations.Sum(one => one.Health.EventsFound);

    private async Task StartStreamsAsync()
    {
        await UntilAsync(() => system.Central.Subscribed && system.WithPumps.All(one => one.Streaming), "the connections");
        output.Announce(system.Clock.Now, "The gateways start, knowing nothing of their lines. They listen for a minute.");
        await RunToAsync(1);
        await UntilAsync(() => system.Substations.All(one => one.Gateway.Condition == GatewayState.Learning), "the first frames");
        foreach (Substation substation in system.Substations)
        {
            output.Led(substation.Place, _leds[substation] = GatewayState.Learning);
        }
    }

    private async Task<ArrivedEvent[]> RunDisturbanceAsync(int number)
    {
        ScriptedDisturbance disturbance = DemoScript.Disturbances[number % DemoScript.Disturbances.Count];
        Substation? cutOff = system.Substations.FirstOrDefault(substation => substation.Place == disturbance.CutOff);
        await RunToAsync(DemoScript.SecondsAt(number));
        await UntilAsync(() => _leds.Values.All(led => led != GatewayState.Learning), "the gateways to learn their lines");
        output.Announce(system.Clock.Now, disturbance.Description);
        await (cutOff is null ? Task.CompletedTask : system.Broker.ShutOutAsync(cutOff.ClientId));
        if (disturbance.Then is (double seconds, string description))
        {
            await RunToAsync(DemoScript.SecondsAt(number) + seconds);
            await UntilAsync(() => Settled, "the follow-ups");
            output.Announce(system.Clock.Now, description);
        }

        await RunToAsync(DemoScript.SecondsAt(number) + disturbance.Seconds);
        if (cutOff is not null)
        {
            await UntilAsync(() => cutOff.Health.EventsWaiting > 0 || cutOff.CaughtUp, "an event to be kept");
            long kept = cutOff.Health.EventsWaiting;
            output.Announce(system.Clock.Now, $"The link is mended. Messages kept on the gateway's disk meanwhile: {kept}.");
            system.Broker.LetIn();
            await UntilAsync(() => _leds[cutOff] != GatewayState.NoBroker, "the gateway to connect again");
        }

        int expected = disturbance.Labels.Length * disturbance.Reaches.Length;
        await UntilAsync(() => _newEvents.Count(report => report.Follows is null) >= expected || Settled, "the scene's events");
        if (system.Central.LatestIncident is { } latest && latest.Time >= system.Clock.Now.AddSeconds(-disturbance.Seconds - 1))
        {
            output.Hint(latest.Hint);
        }

        ArrivedEvent[] events = [.. _newEvents];
        _newEvents.Clear();
        return events;
    }

    private async Task RunToAsync(double seconds)
    {
        while (system.Clock.Seconds < seconds)
        {
            await WatchAsync();
            system.Clock.Tick(limit: seconds);
            foreach (Substation substation in system.WithPumps)
            {
                substation.MeasureUntil(system.Clock.Seconds);
            }
        }
    }

    /// <summary>The grid stands still meanwhile.</summary>
    private async Task UntilAsync(Func<bool> condition, string what)
    {
        for (long began = Stopwatch.GetTimestamp(); !condition(); await WatchAsync())
        {
            if (Stopwatch.GetElapsedTime(began) > Timeout)
            {
                IEnumerable<string> problems =
                    system.Substations.SelectMany(one => one.Gateway.Problems.Select(text => $" {one.Place.Gateway}: {text}."));
                throw new IOException($"The demo gave up waiting for {what}.{string.Concat(problems)}");
            }
        }
    }

    /// <summary>Lets a tick pass, and tells what is new.</summary>
    private async Task WatchAsync()
    {
        await Task.Delay(Tick, stop);
        while (system.Troubles.TryDequeue(out string? trouble))
        {
            output.Trouble(trouble);
        }

        foreach (Substation substation in system.Substations.Where(_leds.ContainsKey))
        {
            if (substation.Gateway.Condition is var condition && condition != _leds[substation])
            {
                output.Led(substation.Place, _leds[substation] = condition);
            }
        }

        while (system.Arrivals.TryDequeue(out ArrivedEvent? report))
        {
            // The pumps' past is on the page, and is no part of the story.
            if (report.Gateway == PumpScript.Pumps.Gateway && report.Time < system.Clock.Start)
            {
                continue;
            }

            Substation? sender = system.Substations.FirstOrDefault(substation => substation.Place.Gateway == report.Gateway);
            output.Event(report, sender?.Gateway.State);
            if (sender is not null)
            {
                _newEvents.Add(report);
                _received++;
            }
        }
    }
}
