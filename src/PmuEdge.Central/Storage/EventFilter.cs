namespace PmuEdge.Central.Storage;

internal enum EventOrder
{
    /// <summary>By onset, on the PMU's clock.</summary>
    Time,

    /// <summary>By arrival, which neither a wrong clock nor a backlog can hide an event from.</summary>
    Received,
}

/// <summary>The place in the list after which a page starts. Unlike an offset, it holds still while events arrive.</summary>
internal readonly record struct EventCursor(long TimeMilliseconds, long Number);

/// <summary>Which events or disturbances are wanted: the two tables name these columns alike. Null means any.</summary>
internal sealed record EventFilter
{
    public string? Gateway { get; init; }

    public string? Id { get; init; }

    /// <summary>The operator's label where there is one, else the gateway's.</summary>
    public string? Label { get; init; }

    public DateTime? From { get; init; }

    /// <summary>The first onset that is left out.</summary>
    public DateTime? To { get; init; }

    public double? MinScore { get; init; }

    public double? MaxScore { get; init; }

    public bool? Marked { get; init; }

    /// <summary>The SQL condition, whose values are added to <paramref name="values"/>.</summary>
    public string Condition(List<object?> values)
    {
        (string Test, object? Value)[] tests =
        [
            ("gateway =", Gateway), ("id =", Id), ("current_label =", Label), ("time >=", From), ("time <", To),
            ("score >=", MinScore), ("score <=", MaxScore),
        ];
        List<string> terms = [Marked switch { true => "mark IS NOT NULL", false => "mark IS NULL", null => "true" }];
        foreach ((string test, object? value) in tests.Where(test => test.Value is not null))
        {
            values.Add(value);
            terms.Add($"{test} ${values.Count}");
        }

        return string.Join(" AND ", terms);
    }
}
