namespace PmuEdge.Analytics;

/// <summary>By physical size, not by score. The least comes first.</summary>
internal enum EventSeverity
{
    Info,
    Warning,
    Alarm,
}

/// <summary>Something for each phase, as the source names them; null where a phase cannot give it.</summary>
internal sealed record PerPhase<T>(T? A, T? B, T? C)
    where T : class
{
    public T? Of(int phase) => phase == 0 ? A : phase == 1 ? B : C;
}

internal sealed record PhaseChange(Change? VoltageV, Change? CurrentA);

/// <param name="Type">AG, BG, CG, AB, BC, CA, ABG, BCG, CAG or ABC.</param>
/// <param name="Side">Null where the currents do not tell.</param>
/// <param name="DurationS">Until it was cleared.</param>
internal sealed record Fault(string Type, Side? Side, double? DurationS);

internal enum UnbalanceCause
{
    VtFuse,
    OpenConductor,
    GroundFault,
}

/// <param name="VoltagePercent">Negative over positive sequence, like <paramref name="CurrentPercent"/>.</param>
/// <param name="Phase">"A", "B" or "C", or two of them, where they stand apart.</param>
internal sealed record Unbalance(double? VoltagePercent, double? CurrentPercent, string? Phase, UnbalanceCause? Cause);

/// <summary>Of all three phases, positive in the direction in which the current counts as positive.</summary>
internal sealed record PowerChange(BeforeAndAfter Mw, BeforeAndAfter Mvar);

internal sealed record BeforeAndAfter(double Before, double After);
