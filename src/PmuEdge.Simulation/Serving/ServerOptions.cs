using PmuEdge.Protocol;

namespace PmuEdge.Simulation.Serving;

internal sealed record ServerOptions
{
    public WireFormat Wire { get; init; } = new();

    /// <summary>Seconds of stream for each real one. Infinity is as fast as the client reads, which UDP cannot tell.</summary>
    public double Speed { get; init; } = 1;

    /// <summary>Pauses the stream while no client has started it. False loses those frames, as a real PMU does.</summary>
    public bool WaitsForClient { get; init; } = true;

    /// <summary>How often a PMU that is not asked sends its configuration, in the stream's own time.</summary>
    public TimeSpan ConfigInterval { get; init; } = TimeSpan.FromMinutes(1);

    /// <summary>Gives the PMU a real device's habits. Null obeys every command with its ID code, and no other.</summary>
    public Func<Request, Reaction>? Habit { get; init; }

    /// <summary>Takes news of clients, a sentence at a time, on any thread.</summary>
    public Action<string> Log { get; init; } = _ => { };
}

/// <param name="Streaming">Whether the client that asks is being sent data.</param>
internal readonly record struct Request(Command Command, int IdCode, int Version, bool Streaming);

[Flags]
internal enum Reaction
{
    Ignore = 0,
    Obey = 1,
    HangUp = 2,

    /// <summary>The reply goes the way of the data, not back to where the command came from.</summary>
    ReplyWithData = 4,
}
