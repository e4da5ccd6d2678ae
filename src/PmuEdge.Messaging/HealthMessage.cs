namespace PmuEdge.Messaging;

/// <summary>The retained message on the health topic: counters and states, no measurements.</summary>
internal sealed record HealthMessage
{
    public int Schema { get; init; } = 1;

    public required string Gateway { get; init; }

    public required string Version { get; init; }

    public required GatewayState State { get; init; }

    /// <summary>What is wrong, in words; null when nothing is.</summary>
    public string? Problem { get; init; }

    public long EventsWaiting { get; init; }

    /// <summary>When the gateway's client certificate expires.</summary>
    public DateTime? CertificateExpires { get; init; }
}

/// <summary>The retained message on the status topic: birth, will and clean stop.</summary>
/// <param name="Status">"online" or "offline".</param>
/// <param name="Reason">For "offline": "stopped" after a clean stop, "lost" in the will.</param>
internal sealed record StatusMessage(string Gateway, string Status, string? Reason = null);
