using PmuEdge.Analytics;

namespace PmuEdge.Central.Storage;

internal enum EventOrder
{
    /// <summary>By onset, on the PMU's clock.</summary>
    Time,

    /// <summary>By arrival, which neither a wrong clock nor a backlog can hide an event from.</summary>
    Received,

    /// <summary>Like the next two, the largest first, then by arrival. What is not known comes last.</summary>
    Severity,
    Depth,
    Duration,
}

/// <summary>The place in the list after which a page starts. Unlike an offset, it holds still while events arrive.</summary>
/// <param name="Key">The value of the column that the list is ordered by.</param>
internal readonly record struct EventCursor(long Key, long Number)
{
    public static EventCursor In(EventOrder order, long number, DateTime time, StoredSize size) => new(
        order switch
        {
            EventOrder.Severity => size.Rank,
            EventOrder.Depth => size.DepthPpm,
            EventOrder.Duration => size.DurationUs,
            _ => Columns.Milliseconds(time),
        },
        number);
}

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

    public EventSeverity? MinSeverity { get; init; }

    public EventSeverity? MaxSeverity { get; init; }

    public double? MinDepthPercent { get; init; }

    public double? MaxDepthPercent { get; init; }

    public double? MinDurationS { get; init; }

    public double? MaxDurationS { get; init; }

    public bool? Marked { get; init; }

    /// <summary>Like the next, for disturbances only, and so not part of <see cref="Condition"/>.</summary>
    public bool? Acknowledged { get; init; }

    public string? Search { get; init; }

    /// <summary>The SQL condition, whose values are added to <paramref name="values"/>.</summary>
    public string Condition(List<object?> values)
    {
        (string Test, object? Value)[] tests =
        [
            ("gateway =", Gateway), ("id =", Id), ("current_label =", Label), ("time >=", From), ("time <", To),
            ("score >=", MinScore), ("score <=", MaxScore),
            .. Bounds("severity", (long?)MinSeverity, (long?)MaxSeverity),
            .. Bounds("depth_ppm", StoredSize.Ppm(MinDepthPercent), StoredSize.Ppm(MaxDepthPercent)),
            .. Bounds("duration_us", StoredSize.Microseconds(MinDurationS), StoredSize.Microseconds(MaxDurationS)),
        ];
        List<string> terms = [Marked switch { true => "mark IS NOT NULL", false => "mark IS NULL", null => "true" }];
        foreach ((string test, object? value) in tests.Where(test => test.Value is not null))
        {
            values.Add(value);
            terms.Add($"{test} ${values.Count}");
        }

        return string.Join(" AND ", terms);
    }

    /// <summary>Either bound leaves out what is not known.</summary>
    private static (string, object?)[] Bounds(string column, long? least, long? most) =>
        (least ?? most) is null ? [] : [($"{column} >=", Math.Max(least ?? 0, 0)), ($"{column} <=", most)];
}
