using PmuEdge.Gateway.Sources;
using PmuEdge.Simulation.Serving;

namespace PmuEdge.Gateway.Tests.Sources;

public sealed class IdCodeTests
{
    [Theory]
    [InlineData(241, false)]
    [InlineData(7734, false)]
    [InlineData(12, true)]
    public void An_id_code_that_was_not_given_is_found(int idCode, bool hangsUp)
    {
        using RunningPmu pmu = Pmu(idCode, hangsUp);
        using RunningReader reader = new(pmu.Url);

        reader.WaitForMore();

        reader.Until(() => reader.Status.IdCode == idCode, "the ID code");
    }

    [Theory]
    [InlineData(false, (int)SourceFault.NoAnswer, "that its ID code is 5")]
    [InlineData(true, (int)SourceFault.HungUp, "its ID code is not 5, or it has all the clients that it allows")]
    public void A_wrong_id_code_is_named_as_a_cause_and_no_other_is_tried(bool hangsUp, int fault, string words)
    {
        using RunningPmu pmu = Pmu(6, hangsUp);
        using RunningReader reader = new(pmu.Url + "?timeout=0.5", idCode: 5);

        Assert.Contains(words, reader.WaitFor((SourceFault)fault));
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
        string url = $"tcp://127.0.0.1:{FreePort.Tcp()}";
        using RunningReader reader = new(url);
        using (RunningPmu first = new(url))
        {
            reader.WaitForMore();
        }

        using RunningPmu second = Pmu(3, hangsUp: false, url);

        reader.Until(() => reader.Status.IdCode == 3 && reader.Diagnosis is null, "the new PMU");
    }

    private static RunningPmu Pmu(int idCode, bool hangsUp, string url = "tcp://127.0.0.1:0") => new(url, RunningPmu.Brisk with
    {
        Wire = new WireFormat { IdCode = idCode },
        Habit = request => request.IdCode == idCode ? Reaction.Obey : hangsUp ? Reaction.HangUp : Reaction.Ignore,
    });
}
