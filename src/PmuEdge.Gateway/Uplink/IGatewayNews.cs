using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Uplink;

/// <summary>What the broker link needs of the rest of the gateway. It calls on its own thread.</summary>
internal interface IGatewayNews
{
    HealthMessage HealthToPublish();

    /// <summary>The broker has taken it for some subscriber.</summary>
    void HealthDelivered(HealthMessage health);

    /// <summary>Those that health has carried too, since a broker may have lost it.</summary>
    IReadOnlyList<UnwatchedReport> LatestSpans();

    /// <summary>Whether the event's record is still being made.</summary>
    bool IsRecordPending(string id);

    /// <summary>The outbox has something to write down.</summary>
    void OutboxChanged();
}
