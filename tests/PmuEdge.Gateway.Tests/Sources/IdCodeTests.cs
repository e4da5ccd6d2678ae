using PmuEdge.Gateway.Sources;
using PmuEdge.Simulation.Serving;
using PmuEdge.Testing.Wire;

namespace PmuEdge.Gateway.Tests.Sources;

public sealed class IdCodeTests
{
    [Theory]
    [InlineData(241, false)]
    [InlineData(7734, false)]
    [InlineData(12, true)]
    public void An_id_code_that_was_not_given_is_found(int idCode, bool hangsUp)
    {
        VirtualReader reader = new(Pmu(idCode, hangsUp));

        reader.RunForSamples(10);

        Assert.Equal(idCode, reader.Status.IdCode);
    }

    [Theory]
    [InlineData(false, (int)SourceFault.NoAnswer, "that its ID code is 5")]
    [InlineData(true, (int)SourceFault.HungUp, "its ID code is not 5, or it has all the clients that it allows")]
    public void A_wrong_id_code_is_named_as_a_cause_and_no_other_is_tried(bool hangsUp, int fault, string words)
    {
        VirtualPmu pmu = Pmu(6, hangsUp);
        VirtualReader reader = new(pmu, "tcp://127.0.0.1?timeout=0.5", idCode: 5);

        reader.RunToSecond(60);

        Assert.Equal((SourceFault)fault, reader.Diagnosis?.Fault);
        Assert.Contains(words, reader.Diagnosis?.Text);
        Assert.All(pmu.Requests, request => Assert.Equal(5, request.IdCode));
    }

    [Fact]
    public void The_search_reaches_every_id_code()
    {
        IdSearch search = new();

        Assert.Equal(Enumerable.Range(0, 65_536), Enumerable.Range(0, 65_536).Select(_ => search.Next()).Order());
    }

    [Fact]
    public void A_pmu_that_is_replaced_by_one_with_another_id_code_is_followed()
    {
        VirtualPmu pmu = new();
        VirtualReader reader = new(pmu);
        int? first = null;
        pmu.Time.AtSecond(5, pmu.SwitchOff);
        pmu.Time.AtSecond(6, () => (first, pmu.Config, pmu.IsOn) = (reader.Status.IdCode, Frames.Plain with { IdCode = 3 }, true));

        reader.RunToSecond(30);

        Assert.Equal((1, 3), (first, reader.Status.IdCode));
        Assert.Null(reader.Diagnosis);
    }

    private static VirtualPmu Pmu(int idCode, bool hangsUp) => new()
    {
        Config = Frames.Plain with { IdCode = idCode },
        Habit = request => request.IdCode == idCode ? Reaction.Obey : hangsUp ? Reaction.HangUp : Reaction.Ignore,
    };
}
