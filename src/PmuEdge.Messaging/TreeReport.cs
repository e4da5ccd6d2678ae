namespace PmuEdge.Messaging;

/// <summary>What a gateway says of offered trees, in health and in replies.</summary>
internal sealed record TreeReport
{
    /// <summary>The version of the tree in use.</summary>
    public string? Running { get; init; }

    /// <summary>Of the offer that brought it. Null for the gateway's own tree.</summary>
    public long? Serial { get; init; }

    /// <summary>The highest serial that it has taken or has been told is withdrawn.</summary>
    public long Latest { get; init; }

    /// <summary>The version that it can go back to, if any.</summary>
    public string? Before { get; init; }

    /// <summary>The ids of the keys in its settings. With none it takes no tree.</summary>
    public IReadOnlyList<string>? Keys { get; init; }

    /// <summary>Why a tree that it took is not in use.</summary>
    public string? SetAside { get; init; }

    /// <summary>A <see cref="TreeRefusal"/>, if the last offer was refused.</summary>
    public string? Refused { get; init; }

    /// <summary>The serial that it claimed, if it could be read.</summary>
    public long? RefusedSerial { get; init; }

    /// <summary>The refusal in words, with the cure.</summary>
    public string? Reason { get; init; }
}

/// <summary>Not an enum, since each one's JSON converter costs the gateway's executable a copy of the code.</summary>
internal static class TreeRefusal
{
    public const string NoKey = "no_key", Oversized = "oversized", Unsigned = "unsigned", WrongKey = "wrong_key", Altered = "altered";
    public const string NotForIt = "not_for_it", Replayed = "replayed", Unsound = "unsound", NotStored = "not_stored";
    public const string NoWayBack = "no_way_back";
}
