using PmuEdge.Gateway.Sources;
using PmuEdge.Simulation.Serving;

namespace PmuEdge.Gateway.Tests.Sources;

/// <summary>When a link that has failed is opened again.</summary>
public sealed class RetryTests
{
    [Fact]
    public void The_wait_doubles_from_200_ms_to_5_s_and_retries_are_not_logged()
    {
        VirtualPmu pmu = new() { IsOn = false };
        VirtualReader reader = new(pmu);

        reader.RunToSecond(25);

        Assert.Equal([200, 400, 800, 1600, 3200, 5000, 5000, 5000], Gaps(pmu));
        Assert.Equal(SourceFault.Link, reader.Diagnosis?.Fault);
        Assert.Single(reader.Log);
    }

    [Fact]
    public void A_link_that_has_given_data_starts_the_waits_again()
    {
        VirtualPmu pmu = new() { IsOn = false };
        pmu.Time.AtSecond(15, () => pmu.IsOn = true);
        pmu.Time.AtSecond(30, pmu.SwitchOff);
        VirtualReader reader = new(pmu);

        reader.RunToSecond(32);

        Assert.Equal([16_200, 30_200, 30_600, 31_400], pmu.OpeningsMs.Where(at => at > 15_000));
        Assert.Equal(1, reader.Status.Connections);
    }

    [Fact]
    public void A_pmu_that_hangs_up_on_wrong_id_codes_is_asked_quickly_for_300_of_them_and_then_ever_more_slowly()
    {
        VirtualPmu pmu = new() { Habit = _ => Reaction.HangUp };

        new VirtualReader(pmu, "tcp+udp://127.0.0.1").RunToSecond(28);

        Assert.Equal([.. Enumerable.Repeat(30L, 299), 60, 120, 240, 480, 960, 1920, 3840, 5000, 5000], Gaps(pmu));
    }

    private static IEnumerable<long> Gaps(VirtualPmu pmu) => pmu.OpeningsMs.Zip(pmu.OpeningsMs.Skip(1), (last, next) => next - last);
}
