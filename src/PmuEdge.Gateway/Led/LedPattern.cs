using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Led;

/// <param name="StepsMs">One cycle: on, off, on, off and so on.</param>
/// <param name="Advice">What a technician should do on seeing it.</param>
internal sealed record LedPattern(string Words, int[] StepsMs, string Advice)
{
    public const string NotRunningWords = "steady on or off";

    public static readonly TimeSpan EventTime = TimeSpan.FromSeconds(5);

    private static readonly LedPattern Fault = new(
        "4 flashes, pause",
        Flashes(4),
        "Run pmuedge check and correct what it lists; for a storage fault, free space or replace the card.");

    private static readonly LedPattern NoPmu = new(
        "2 flashes, pause",
        Flashes(2),
        "Check the PMU's cable, address, ID code and channel names; stop the service and run pmuedge probe.");

    private static readonly LedPattern NoBroker = new(
        "3 flashes, pause",
        Flashes(3),
        "Check the network, the broker and the server, then run pmuedge check --publish. Waiting events go by themselves.");

    private static readonly LedPattern Event = new("flicker for 5 s", [50, 50], "Nothing: a disturbance has just been found.");

    private static readonly LedPattern Learning = new(
        "slow, even blink", [1000, 1000], "Wait: with the default settings, detection starts after a minute of data.");

    private static readonly LedPattern Ok = new("one short flash every 2 s", [100, 1900], "Nothing.");

    public static LedPattern For(GatewayState state) => state switch
    {
        GatewayState.Fault => Fault,
        GatewayState.NoPmu => NoPmu,
        GatewayState.Event => Event,
        GatewayState.NoBroker => NoBroker,
        GatewayState.Learning => Learning,
        _ => Ok,
    };

    private static int[] Flashes(int count)
    {
        int[] steps = new int[2 * count];
        for (int step = 0; step < steps.Length; step++)
        {
            steps[step] = step % 2 == 0 ? 200 : 300;
        }

        steps[^1] = 1500;
        return steps;
    }
}
