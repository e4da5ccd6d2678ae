using System.Text.Json;
using PmuEdge.Analytics;

namespace PmuEdge.Messaging;

/// <summary>Gives an event its id and gateway, and turns it into JSON of bounded size.</summary>
internal static class EventCodec
{
    public const int MaxBytes = 8000;

    /// <summary>Leaves room for the outbox to add its number.</summary>
    public const int MaxUnnumberedBytes = MaxBytes - EventNumber.MaxBytes;

    private const int MaxNameBytes = 255;
    private const int FewestWaveformPoints = 8;

    /// <summary>The same disturbance always gets the same id, so a resend, or a replay under the same name, can be recognised.</summary>
    public static GridEvent Address(GridEvent found, string gateway)
    {
        if (found.Origin is not { } origin)
        {
            return found with { Id = IdOf(found, gateway), Gateway = gateway };
        }

        string first = IdOf(origin.First, gateway);
        return found with { Id = $"{first}-{origin.Number}", Follows = first, Gateway = gateway };
    }

    /// <summary>One line of UTF-8 JSON. An event over <paramref name="maxBytes"/> loses detail, the least useful first.</summary>
    /// <returns>At most <see cref="MaxBytes"/>. A lower limit is missed only if even the required fields pass it.</returns>
    public static byte[] Encode(GridEvent addressed, bool waveform = true, int maxBytes = MaxUnnumberedBytes)
    {
        GridEvent candidate = WithShortNames(addressed);
        if (!waveform && candidate.Trace is { } trace)
        {
            candidate = candidate with { Trace = trace with { Waveform = null, Phases = null } };
        }

        byte[] json = MessageJson.ToUtf8(candidate, MessageJson.Default.GridEvent);
        while (json.Length > maxBytes && Smaller(candidate) is { } smaller)
        {
            candidate = smaller;
            json = MessageJson.ToUtf8(candidate, MessageJson.Default.GridEvent);
        }

        return json;
    }

    /// <exception cref="JsonException">The text is not an event.</exception>
    public static GridEvent Decode(ReadOnlySpan<byte> json) =>
        JsonSerializer.Deserialize(json, MessageJson.Default.GridEvent) ?? throw new JsonException("The event is null.");

    /// <summary>Null if the text is not an event.</summary>
    public static DateTime? TimeOf(ReadOnlySpan<byte> json)
    {
        try
        {
            return Decode(json).Time;
        }
        catch (JsonException)
        {
            return null;
        }
    }

    private static string IdOf(GridEvent first, string gateway)
    {
        // A line has one record at a time, but two watchers can name the same onset.
        ulong hash = first.Trigger < EventTrigger.Swing
            ? Text.Hash(gateway, first.Station, first.Line)
            : Text.Hash(gateway, first.Station, first.Line, first.Label);
        return $"{UtcTimeConverter.ToMillisecond(first.Time):yyyyMMdd'T'HHmmssfff'Z'}-{hash:x16}";
    }

    private static GridEvent WithShortNames(GridEvent found) => found with
    {
        Station = Text.Clip(found.Station, MaxNameBytes),
        Line = Text.Clip(found.Line, MaxNameBytes),
        Label = Text.Clip(found.Label, MaxNameBytes),
        Tree = found.Tree is null ? null : Text.Clip(found.Tree, MaxNameBytes),
    };

    private static GridEvent? Smaller(GridEvent found) => found switch
    {
        { Trace: { Waveform: { } all } trace } => found with { Trace = trace with { Waveform = Thinner(all) } },
        { Trace: { Phases: not null } trace } => found with { Trace = trace with { Phases = null } },
        { Trace: { Forecast: not null } trace } => found with { Trace = trace with { Forecast = null } },
        { Trace: not null } => found with { Trace = null },
        { Why.Count: > 16 } => found with { Why = [.. found.Why.Take(16)] },
        { Features: not null } => found with { Features = null },
        { Why: not null } => found with { Why = null },
        _ => null,
    };

    private static PerVariable<Waveform>? Thinner(PerVariable<Waveform> all)
    {
        Waveform?[] each = [all.Voltage, all.Current, all.Angle, all.Frequency];
        return each.Any(one => one?.Value.Length > FewestWaveformPoints)
            ? new(Thinner(all.Voltage), Thinner(all.Current), Thinner(all.Angle), Thinner(all.Frequency))
            : null;
    }

    /// <summary>Keeps the lowest and highest of every three points, so a dip of one frame survives.</summary>
    private static Waveform? Thinner(Waveform? waveform)
    {
        if (waveform is not { Value.Length: > FewestWaveformPoints })
        {
            return waveform;
        }

        double[] values = waveform.Value;
        List<int> kept = [];
        for (int first = 0; first < values.Length; first += 3)
        {
            int low = first, high = first;
            for (int index = first + 1; index < Math.Min(first + 3, values.Length); index++)
            {
                low = values[index] < values[low] ? index : low;
                high = values[index] > values[high] ? index : high;
            }

            kept.Add(Math.Min(low, high));
            if (low != high)
            {
                kept.Add(Math.Max(low, high));
            }
        }

        return new Waveform([.. kept.ConvertAll(index => waveform.TimeS[index])], [.. kept.ConvertAll(index => values[index])]);
    }
}
