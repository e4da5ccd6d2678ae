namespace PmuEdge.Messaging;

/// <summary>What the LED shows. The first that applies wins.</summary>
internal enum GatewayState
{
    Fault,
    NoPmu,
    Event,
    NoBroker,
    Learning,
    Ok,
}

internal static class GatewayStateWords
{
    /// <summary>The words of the field card, used wherever a person reads the state.</summary>
    public static string Meaning(this GatewayState state) => state switch
    {
        GatewayState.Fault => "settings or storage fault",
        GatewayState.NoPmu => "no usable PMU data",
        GatewayState.Event => "event",
        GatewayState.NoBroker => "no broker; events are being kept",
        GatewayState.Learning => "learning",
        _ => "all is well",
    };
}
