using System.Diagnostics;
using PmuEdge.Central.Ingest;
using PmuEdge.Messaging;

namespace PmuEdge.Lab.Demo;

/// <summary>
/// Takes the stage through the story, and tells what comes of it. A scene waits for the last one's events, so a slow machine makes the
/// demo longer but never different.
/// </summary>
internal sealed class Director(Stage stage, Narrator narrator, CancellationToken stop)
{
    /// <summary>For what takes milliseconds, or a retry or two. Only a part that has failed ever waits it out.</summary>
    public static readonly TimeSpan Patience = TimeSpan.FromSeconds(60);

    public static readonly double FirstRoundSeconds = Story.SecondsAt(Story.Scenes.Count - 1) + PlayedSeconds;

    /// <summary>Enough of a scene for its last event to be complete.</summary>
    private const double PlayedSeconds = 16;

    private static readonly TimeSpan Tick = TimeSpan.FromMilliseconds(20);

    private readonly Dictionary<Substation, GatewayState> leds = [];
    private readonly List<EventReport> sceneEvents = [];
    private long received;

    public async Task PlayAsync(bool stay)
    {
        long began = Stopwatch.GetTimestamp();
        narrator.Welcome(stage.Central.Address, stage.Broker.Access, stage.Substations);
        await StartStreamsAsync();

        List<EventReport> firstRound = [];
        for (int scene = 0; scene < Story.Scenes.Count; scene++)
        {
            firstRound.AddRange(await PlaySceneAsync(scene));
        }

        await UntilAsync(() => Settled, "the last frames");
        long frames = stage.Substations.Sum(substation => substation.Health.DataFrames);
        Tally tally = Tally.Of([.. firstRound, .. sceneEvents], stage.Clock.Start);
        narrator.Summary(tally, frames, TimeSpan.FromSeconds(stage.Clock.Seconds), Stopwatch.GetElapsedTime(began));
        if (!stay)
        {
            narrator.Farewell();
            return;
        }

        narrator.Staying(stage.Central.Address, stage.Broker.Access.Address);
        for (int scene = Story.Scenes.Count; ; scene++)
        {
            await PlaySceneAsync(scene);
        }
    }

    /// <summary>Every frame has been read, and every event that came of them has arrived.</summary>
    private bool Settled => stage.Substations.All(one => one.CaughtUp) && received >= stage.Substations.Sum(one => one.Health.EventsFound);

    private async Task StartStreamsAsync()
    {
        await UntilAsync(() => stage.Central.Subscribed && stage.Substations.All(one => one.Streaming), "the connections");
        narrator.Scene(stage.Clock.Now, "The gateways start, knowing nothing of their lines. They listen for a minute.");
        await RunToAsync(1);
        await UntilAsync(() => stage.Substations.All(one => one.Gateway.Condition == GatewayState.Learning), "the first frames");
        foreach (Substation substation in stage.Substations)
        {
            narrator.Led(substation.Place, leds[substation] = GatewayState.Learning);
        }
    }

    private async Task<EventReport[]> PlaySceneAsync(int number)
    {
        Scene scene = Story.Scenes[number % Story.Scenes.Count];
        Substation? cutOff = stage.Substations.FirstOrDefault(substation => substation.Place == scene.CutOff);
        await RunToAsync(Story.SecondsAt(number));
        await UntilAsync(() => leds.Values.All(led => led != GatewayState.Learning), "the gateways to learn their lines");
        narrator.Scene(stage.Clock.Now, scene.Narration);
        await (cutOff is null ? Task.CompletedTask : stage.Broker.ShutOutAsync(cutOff.ClientId));
        await RunToAsync(Story.SecondsAt(number) + PlayedSeconds);
        if (cutOff is not null)
        {
            await UntilAsync(() => cutOff.Health.EventsWaiting > 0 || cutOff.CaughtUp, "an event to be kept");
            narrator.Scene(stage.Clock.Now, $"The link is mended. Events kept on the gateway's disk meanwhile: {cutOff.Health.EventsWaiting}.");
            stage.Broker.LetIn();
            await UntilAsync(() => leds[cutOff] != GatewayState.NoBroker, "the gateway to connect again");
        }

        await UntilAsync(() => sceneEvents.Count >= scene.Labels.Length * scene.Reaches.Length || Settled, "the scene's events");
        if (stage.Central.Incidents.Page(to: null).Incidents is [var latest, ..] && latest.Time >= stage.Clock.Now.AddSeconds(-PlayedSeconds - 1))
        {
            narrator.Hint(latest.Hint);
        }

        EventReport[] events = [.. sceneEvents];
        sceneEvents.Clear();
        return events;
    }

    private async Task RunToAsync(double seconds)
    {
        while (stage.Clock.Seconds < seconds)
        {
            await WatchAsync();
            stage.Clock.Tick(limit: seconds);
            foreach (Substation substation in stage.Substations)
            {
                substation.MeasureUntil(stage.Clock.Seconds);
            }
        }
    }

    /// <summary>The grid stands still meanwhile.</summary>
    private async Task UntilAsync(Func<bool> condition, string what)
    {
        for (long began = Stopwatch.GetTimestamp(); !condition(); await WatchAsync())
        {
            if (Stopwatch.GetElapsedTime(began) > Patience)
            {
                IEnumerable<string> problems =
                    stage.Substations.SelectMany(one => one.Gateway.Report().Problems.Select(text => $" {one.Place.Gateway}: {text}."));
                throw new IOException($"The demo gave up waiting for {what}.{string.Concat(problems)}");
            }
        }
    }

    /// <summary>Lets a tick pass, and tells what is new.</summary>
    private async Task WatchAsync()
    {
        await Task.Delay(Tick, stop);
        while (stage.Troubles.TryDequeue(out string? trouble))
        {
            narrator.Trouble(trouble);
        }

        foreach (Substation substation in stage.Substations.Where(leds.ContainsKey))
        {
            if (substation.Gateway.Condition is var condition && condition != leds[substation])
            {
                narrator.Led(substation.Place, leds[substation] = condition);
            }
        }

        while (stage.Arrivals.TryDequeue(out EventReport? report))
        {
            Substation? sender = stage.Substations.FirstOrDefault(substation => substation.Place.Gateway == report.Gateway);
            narrator.Event(report, sender?.Gateway.State);
            if (sender is not null)
            {
                sceneEvents.Add(report);
                received++;
            }
        }
    }
}
