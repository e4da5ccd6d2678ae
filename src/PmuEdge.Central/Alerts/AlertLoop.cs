using System.Diagnostics;
using PmuEdge.Central.Storage;

namespace PmuEdge.Central.Alerts;

/// <summary>
/// Makes and sends alerts while this server leads. It knows ingest only through the database, and each receiver has a task of its own,
/// so none holds up another.
/// </summary>
/// <param name="deafness">Why the server can take no messages in, if it cannot.</param>
internal sealed class AlertLoop(
    Database database, AlertStore store, IReadOnlyList<Receiver> receivers, Func<string?> deafness, TimeProvider clock, Action<string> log)
{
    /// <summary>Judging a large fleet takes at most this share of the time.</summary>
    private const double FleetShare = 0.1;

    private static readonly TimeSpan Tick = TimeSpan.FromMilliseconds(150), FleetInterval = TimeSpan.FromSeconds(0.5);
    private static readonly TimeSpan TidyInterval = TimeSpan.FromHours(1), LongestBackoff = TimeSpan.FromMinutes(1);

    private readonly EventWatch _events = new(database, receivers);
    private readonly TroubleWatch _troubles = new(database, receivers, clock);
    private readonly Dictionary<string, Courier> _couriers = receivers.ToDictionary(one => one.Key, one => new Courier(one));
    private readonly Stopwatch _running = Stopwatch.StartNew();
    private TimeSpan _fleetDue, _tidyDue;

    /// <summary>Stands for the alert that cannot be stored.</summary>
    private AlertMessage? _outage;

    /// <summary>Called before any event can be stored. Null if alerts are off.</summary>
    /// <exception cref="IOException">The database takes no writes.</exception>
    public static AlertLoop? Prepare(
        Database database, AlertStore store, CentralOptions options, Func<string?> deafness, Action<string> log)
    {
        try
        {
            if (options.Alerts is { Receivers.Count: > 0 } file)
            {
                file.Warnings.ForEach(log);
                database.WhenReached(() => store.TurnOn());
                log($"Alerts go to the {string.Join(", the ", file.Receivers.Select(receiver => receiver.Name))}.");
                return new AlertLoop(database, store, file.Receivers, deafness, options.Clock, log);
            }

            // In a share group, the others may still have them on.
            if (options.ShareGroup is null)
            {
                database.WhenReached(() => store.TurnOff());
            }

            return null;
        }
        catch (StorageException error)
        {
            throw new IOException($"Cannot write to the database: {error.Message} Check the disk.", error);
        }
    }

    public async Task RunAsync(CancellationToken stop)
    {
        try
        {
            for (bool more = false; ; await Task.Delay(more ? TimeSpan.Zero : Tick, stop))
            {
                // A courier that met a bug ends the server, as any job does.
                await Task.WhenAll(_couriers.Values.Select(courier => courier.Trip).Where(trip => trip.IsFaulted));
                try
                {
                    more = Work(stop);
                    EndOutage();
                }
                catch (StorageException error)
                {
                    more = false;
                    TellOfOutage(error, stop);
                }
            }
        }
        finally
        {
            await Task.WhenAll(_couriers.Values.Select(courier => courier.Trip)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private bool Work(CancellationToken stop)
    {
        _troubles.Note(deafness());
        if (!database.Leads)
        {
            // Only to learn whether the database is there.
            _ = database.ClientId;
            return false;
        }

        if (_running.Elapsed >= _tidyDue || _outage is not null)
        {
            store.TurnOn();
            if (store.Tidy() is > 0 and int dropped)
            {
                log($"Alerts given up: {dropped}. The page says why.");
            }

            _tidyDue = _running.Elapsed + TidyInterval;
        }

        bool more = _events.Look(clock.GetUtcNow().UtcDateTime);
        if (_running.Elapsed is TimeSpan began && began >= _fleetDue)
        {
            _troubles.Look(clock.GetUtcNow().UtcDateTime);
            _fleetDue = began + FleetInterval + ((_running.Elapsed - began) / FleetShare);
        }

        foreach ((string key, long number, bool isTest) in store.Due())
        {
            if (_couriers.GetValueOrDefault(key) is { Trip.IsCompleted: true } courier && (isTest || _running.Elapsed >= courier.Retry)
                && store.Take(number) is AlertMessage message)
            {
                courier.Trip = Task.Run(() => CarryAsync(courier, message, number, stop), stop);
            }
        }

        return more;
    }

    /// <summary>With no database nothing can be queued, so this one alert goes from memory.</summary>
    private void TellOfOutage(StorageException error, CancellationToken stop)
    {
        DateTime now = clock.GetUtcNow().UtcDateTime;
        if (_outage is null)
        {
            log($"Alerts wait for the database: {error.Message}");
            string detail = $"It cannot use its database, so events and their alerts wait. {error.Message}";
            _outage = AlertMessage.Of(
                AlertMessage.NewId(), now, new() { Troubles = [new(null, [Concern.Deaf], Over: false, now, detail)] });
        }

        AlertMessage message = _outage;
        foreach (Courier courier in _couriers.Values.Where(one => one.Trip.IsCompleted && one.Carried != message.Id
            && _running.Elapsed >= one.Retry && now - message.Created > one.Receiver.Patience(null)))
        {
            courier.Outage = message.Id;
            courier.Trip = Task.Run(() => CarryAsync(courier, message, number: null, stop), stop);
        }
    }

    private void EndOutage()
    {
        if (_outage is not AlertMessage outage)
        {
            return;
        }

        DateTime now = clock.GetUtcNow().UtcDateTime;
        string detail = $"It had no database from {AlertMessage.Moment(outage.Created)} to {AlertMessage.Moment(now)}.";
        foreach (Courier courier in _couriers.Values.Where(one => one.Outage == outage.Id))
        {
            database.Write(sql => AlertQueue.Add(sql, courier.Receiver, AlertLane.Trouble, now, content =>
            {
                content.Add([new AlertTrouble(null, [Concern.Deaf], Over: true, outage.Created, detail)]);
                return AlertQueue.Gathering;
            }));
        }

        _outage = null;
        log("Alerts have their database again.");
    }

    private async Task CarryAsync(Courier courier, AlertMessage message, long? number, CancellationToken stop)
    {
        // One that was sent, but could not be recorded so, is not sent again.
        SendFailure? failure = courier.Carried == message.Id ? null : await courier.Receiver.SendAsync(message, stop);
        courier.Carried = failure is null ? message.Id : courier.Carried;
        courier.Failures = failure is null ? 0 : courier.Failures + 1;
        double pause = Math.Min(Math.Pow(2, courier.Failures - 1), LongestBackoff.TotalSeconds);
        courier.Retry = failure is null ? default : _running.Elapsed + TimeSpan.FromSeconds(pause);
        try
        {
            if (number is long stored && store.Record(courier.Receiver, stored, failure) != failure?.Problem)
            {
                string name = courier.Receiver.Name;
                log(failure is null ? $"Alerts reach the {name} again." : $"Alerts do not reach the {name}. {failure.Problem}");
            }
        }
        catch (StorageException error)
        {
            log($"Cannot record what became of an alert: {error.Message}");
        }
    }

    /// <summary>Touched by its trip, or by the loop between trips.</summary>
    private sealed class Courier(Receiver receiver)
    {
        public Receiver Receiver => receiver;

        public Task Trip { get; set; } = Task.CompletedTask;

        public int Failures { get; set; }

        public TimeSpan Retry { get; set; }

        /// <summary>The id of the last alert that got through.</summary>
        public string? Carried { get; set; }

        /// <summary>The id of the last outage that it was sent to tell of.</summary>
        public string? Outage { get; set; }
    }
}
