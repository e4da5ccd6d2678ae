namespace PmuEdge.Messaging;

internal enum TopicKind
{
    Event,
    Status,
    Health,

    /// <summary>The one topic that a gateway reads.</summary>
    Request,
    Reply,

    /// <summary>The pieces of a record that was asked for.</summary>
    Record,

    /// <summary>A server's message to itself.</summary>
    Probe,
}

/// <summary>The topics under one prefix: PREFIX/GATEWAY/event, status, health and so on.</summary>
internal sealed record Topics(string Prefix = Topics.DefaultPrefix)
{
    public const string DefaultPrefix = "pmuedge";
    public const int MaxNameLength = 64;
    public const int MaxPrefixLength = 128;

    /// <summary>What a gateway's name must be, if it is not; else null.</summary>
    public static string? NameProblem(string name) => name.Length is > 0 and <= MaxNameLength && name.All(IsNameCharacter)
        ? null
        : $"1 to {MaxNameLength} letters, digits, dots, hyphens and underscores, since it is part of a topic";

    /// <summary>What a prefix must be, if it is not; else null.</summary>
    public static string? PrefixProblem(string prefix) =>
        prefix.Length <= MaxPrefixLength && prefix.Split('/').All(level => level.Length > 0 && level.All(IsNameCharacter))
            ? null
            : $"up to {MaxPrefixLength} letters, digits, dots, hyphens and underscores, with single slashes between levels";

    /// <summary>A valid name near to any text, such as a host name.</summary>
    public static string NameFrom(string text)
    {
        string name = string.Concat(text.Take(MaxNameLength).Select(letter => IsNameCharacter(letter) ? letter : '-'));
        return name.Length > 0 ? name : "gateway";
    }

    /// <exception cref="ArgumentException">The name would change the topic's meaning.</exception>
    public string For(string gateway, TopicKind kind) => NameProblem(gateway) is { } problem
        ? throw new ArgumentException($"A gateway's name must be {problem}.", nameof(gateway))
        : $"{Prefix}/{gateway}/{Leaf(kind)}";

    /// <summary>The filter that matches every gateway's topic of this kind.</summary>
    public string Filter(TopicKind kind) => $"{Prefix}/+/{Leaf(kind)}";

    /// <summary>Null for a topic that no gateway would use.</summary>
    public (string Gateway, TopicKind Kind)? Parse(string topic)
    {
        if (!topic.StartsWith(Prefix + "/", StringComparison.Ordinal)
            || topic[(Prefix.Length + 1)..].Split('/') is not [var gateway, var leaf] || NameProblem(gateway) is not null)
        {
            return null;
        }

        return leaf switch
        {
            "event" => (gateway, TopicKind.Event),
            "status" => (gateway, TopicKind.Status),
            "health" => (gateway, TopicKind.Health),
            _ => null,
        };
    }

    private static bool IsNameCharacter(char letter) => char.IsLetterOrDigit(letter) || letter is '.' or '-' or '_';

    private static string Leaf(TopicKind kind) => kind switch
    {
        TopicKind.Event => "event",
        TopicKind.Status => "status",
        TopicKind.Health => "health",
        TopicKind.Request => "request",
        TopicKind.Reply => "reply",
        TopicKind.Record => "record",
        _ => "probe",
    };
}
