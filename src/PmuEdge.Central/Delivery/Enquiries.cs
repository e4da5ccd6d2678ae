using System.Security.Cryptography.X509Certificates;
using MQTTnet.Packets;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Delivery;

/// <summary>All that the server publishes: probes to itself, and requests to gateways. Both go at QoS 0, since both are repeated.</summary>
/// <param name="reconciler">Null keeps no accounts, and so asks for no events.</param>
internal sealed class Enquiries(
    CentralOptions options, Database database, Reconciler? reconciler, RecordFetcher fetcher, OfferSender offers, Action<string> log)
{
    public static readonly TimeSpan Round = TimeSpan.FromMilliseconds(250);

    // Enough for a hang-up over records not to be blamed on the steps before.
    private static readonly TimeSpan Apart = TimeSpan.FromSeconds(4);

    // Answers queue behind a backlog. Asking on, and again since none has come, would only add to it.
    private const int Backlog = 64;
    private static readonly TimeSpan ApartWhenBehind = TimeSpan.FromSeconds(10);

    private readonly GroupWatch _group = new(database, options.Clock);
    private readonly Wariness _probing = new(), _asking = new(), _fetching = new();
    private volatile Hearing? _hearing;
    private string? _logged;
    private long _subscribedAt, _askedAt, _behindUntil;
    private bool _triedRecords, _holdsRecordsBack;
    private volatile bool _hearsRecords;

    /// <summary>Under the server's own name, which an ACL that is made of patterns lets it write.</summary>
    public string ProbeTopic { get; private set; } = "";

    /// <summary>The filters that events can do without, if they may be asked for now.</summary>
    public string[]? Filters => _probing.Wait > TimeSpan.Zero ? null
        : reconciler is null ? [ProbeTopic]
        : [ProbeTopic, options.Topics.Filter(TopicKind.Reply)];

    public string? Problem => _hearing?.IsDeaf != true ? null
        : $"The server is deaf: {options.Broker} accepted its subscription, but delivers nothing, not even its own probes. "
            + $"Check that the broker's ACL knows it, and lets it read {options.Topics.Prefix}/# and write {ProbeTopic}.";

    private bool IsBehind => Volatile.Read(ref _behindUntil) is var until && until != 0
        && (until == long.MaxValue || options.Clock.GetElapsedTime(until) < Round);

    public void Connected(BrokerCredentials credentials, string clientId)
    {
        string name = credentials.Certificate?.GetNameInfo(X509NameType.SimpleName, forIssuer: false) ?? credentials.Username ?? clientId;
        ProbeTopic = options.Topics.For(Topics.NameFrom(name), TopicKind.Probe);
        _hearing = new Hearing(options.Clock);
        _probing.Connected();
        _asking.Connected();
        _fetching.Connected();
        fetcher.Connected();
        (_holdsRecordsBack, _triedRecords, _hearsRecords) = (_triedRecords || _holdsRecordsBack, false, false);
    }

    /// <summary>Told before and after messages are stored.</summary>
    public void Storing(int messages, bool isDone)
    {
        if (messages >= Backlog)
        {
            Volatile.Write(ref _behindUntil, isDone ? options.Clock.GetTimestamp() : long.MaxValue);
        }
    }

    public void Subscribed()
    {
        _probing.Tried();
        _subscribedAt = options.Clock.GetTimestamp();
        reconciler?.DoubtAll();
    }

    public void Disconnected()
    {
        _hearing = null;
        _behindUntil = 0;
        _probing.Disconnected();
        _asking.Disconnected();
        _fetching.Disconnected();
    }

    /// <summary>The filter for records, once, when the first is wanted. Until then no broker is troubled with it.</summary>
    public string? TakeRecordFilter()
    {
        bool isEarly = _fetching.Wait > TimeSpan.Zero || (_holdsRecordsBack && options.Clock.GetElapsedTime(_subscribedAt) < Apart);
        if (_triedRecords || isEarly || !fetcher.IsNeeded)
        {
            return null;
        }

        _triedRecords = true;
        _fetching.Tried();
        return options.Topics.Filter(TopicKind.Record);
    }

    public void RecordsAnswered(bool granted)
    {
        (_hearsRecords, fetcher.IsForbidden) = (granted, !granted);
        if (!granted)
        {
            log($"{options.Broker} refuses the subscription to {options.Topics.Filter(TopicKind.Record)}, so no record can be fetched.");
        }
    }

    /// <returns>True for a probe, of which nothing is stored.</returns>
    public bool Heard(string topic)
    {
        if (topic != ProbeTopic)
        {
            _hearing?.HeardOther();
            return topic.EndsWith("/probe", StringComparison.Ordinal);
        }

        if (_hearing?.HeardProbe() == true)
        {
            reconciler?.DoubtAll();
        }

        return true;
    }

    public IEnumerable<MqttPublishPacket> Due()
    {
        LogChange();
        if (_hearing?.TakeProbe() == true)
        {
            yield return new MqttPublishPacket { Topic = ProbeTopic, PayloadSegment = "{}"u8.ToArray() };
        }

        if (_group.TakeDoubt())
        {
            reconciler?.DoubtAll();
        }

        if (_asking.Wait > TimeSpan.Zero || !database.Leads || (IsBehind && options.Clock.GetElapsedTime(_askedAt) < ApartWhenBehind))
        {
            yield break;
        }

        _askedAt = options.Clock.GetTimestamp();
        List<(string Gateway, RequestMessage Request)> round = reconciler?.TakeRound() ?? [];
        round.AddRange(_hearsRecords ? fetcher.TakeRound([.. round.Select(one => one.Gateway)]) : []);
        round.AddRange(offers.TakeRound());
        foreach ((string gateway, RequestMessage request) in round)
        {
            _asking.Tried();
            byte[] json = MessageJson.ToUtf8(request, MessageJson.Default.RequestMessage);
            yield return new MqttPublishPacket { Topic = options.Topics.For(gateway, TopicKind.Request), PayloadSegment = json };
        }
    }

    private void LogChange()
    {
        string? now = Problem ?? (_hearing?.IsUnproven != true ? null
            : $"The server hears gateways but not its own probes, so it would be slow to notice deafness. Let it write {ProbeTopic}.");
        if (now != _logged && (now is not null || _hearing?.IsProven == true))
        {
            log(now ?? "The server hears its own probes again.");
            _logged = now;
        }
    }
}
