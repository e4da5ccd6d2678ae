using PmuEdge.Central.Delivery;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Ingest;

/// <summary>
/// Moves messages from the broker to the database, through outages of either. A message is acknowledged only once it is on the disk,
/// so whatever a crash or a full disk keeps us from storing stays with the broker, and comes again.
/// </summary>
internal sealed class IngestLoop(
    CentralOptions options, Database database, MessageStore store, Reconciler? reconciler, RecordFetcher fetcher, OfferSender offers,
    Action<string> log)
{
    private readonly Enquiries _enquiries = new(options, database, reconciler, fetcher, offers, log);
    private readonly Standby? _standby = database.IsShared && options.ShareGroup is not null ? new(database, options.Clock) : null;
    private MqttSession? _session = database.IsShared ? null : MqttSession.Of(options, database);
    private BrokerFailure? _lastFailure;

    /// <summary>Null while subscribed.</summary>
    public string? BrokerProblem { get; private set; } = $"Connecting to {options.Broker}.";

    /// <summary>Null while the database takes writes.</summary>
    public string? StorageProblem { get; private set; }

    /// <summary>Null while messages come through, or there is no broker to blame.</summary>
    public string? HearingProblem => StorageProblem is null ? _enquiries.Problem : null;

    /// <summary>Why no messages are being taken in; null when they are.</summary>
    public string? Problem => StorageProblem ?? BrokerProblem ?? HearingProblem;

    /// <summary>Connects, and connects again, until stopped.</summary>
    public async Task RunAsync(CancellationToken stop)
    {
        MqttSession session = _session ?? await AwaitSessionAsync(stop);
        for (Backoff backoff = new(); ; await Task.Delay(backoff.Next(), stop))
        {
            long began = options.Clock.GetTimestamp();
            try
            {
                using Subscription subscription = new(options, session, _enquiries, log);
                await subscription.RunAsync(Subscribed, StoreAsync, stop);
            }
            catch (BrokerException failure)
            {
                // A connection that ends as soon as it begins, as when two servers have one client id, is no reason to hurry back.
                if (BrokerProblem is null && options.Clock.GetElapsedTime(began) > Backoff.Longest)
                {
                    backoff.Reset();
                }

                database.Hears = false;
                BrokerProblem = $"No broker: {failure.Message}. Trying again.";
                if (failure.Failure != _lastFailure)
                {
                    log(BrokerProblem);
                    _lastFailure = failure.Failure;
                }
            }
        }
    }

    /// <summary>The session is named in the database, which need not be up when this server starts.</summary>
    private async Task<MqttSession> AwaitSessionAsync(CancellationToken stop)
    {
        for (; ; await Task.Delay(TimeSpan.FromSeconds(1), stop))
        {
            try
            {
                _session = MqttSession.Of(options, database);
                StorageProblem = null;
                return _session;
            }
            catch (Exception error) when (error is StorageException or IOException)
            {
                Report(error as StorageException ?? error.InnerException!);
            }
        }
    }

    private void Report(Exception error)
    {
        string problem = "Cannot write to the database, so events are waiting at the broker. "
            + $"{error.Message} Check {(database.IsShared ? database : "the disk")}.";
        if (problem != StorageProblem)
        {
            StorageProblem = problem;
            log(problem);
        }
    }

    private void Subscribed(bool resumed)
    {
        database.Hears = true;
        BrokerProblem = null;
        _lastFailure = null;
        string kind = resumed ? "resumed" : "new";
        log($"Subscribed to {options.Topics.Prefix}/ at {options.Broker} as {_session?.ClientId}, in a {kind} session.");
    }

    /// <summary>Tries until it succeeds. Further messages wait at the broker meanwhile.</summary>
    private async Task StoreAsync(List<Message> arrived, CancellationToken end)
    {
        for (Backoff backoff = new(); ; await Task.Delay(backoff.Next(), end))
        {
            try
            {
                _enquiries.Storing(arrived.Count, isDone: false);
                List<Message> messages = _standby?.Share(arrived) ?? arrived;
                store.Store(messages).ForEach(stored => options.EventStored?.Invoke(stored));
                _enquiries.Storing(arrived.Count, isDone: true);
                _standby?.Stored(messages);
                reconciler?.Heard(messages);
                fetcher.Heard(messages);
                if (StorageProblem is not null)
                {
                    StorageProblem = null;
                    reconciler?.DoubtAll();
                    log("The database takes writes again.");
                }

                return;
            }
            catch (StorageException error)
            {
                Report(error);
            }
        }
    }
}
