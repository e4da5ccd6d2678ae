using PmuEdge.Gateway.Sources;
using PmuEdge.Testing.Wire;

namespace PmuEdge.Gateway.Tests.Sources;

public sealed class ReadPacerTests
{
    private const int Rate = 60;

    private long _frames;
    private TimeSpan _now;

    [Theory]
    [InlineData(1, 42, false, true)]
    [InlineData(1, 42, true, false)]
    [InlineData(1, 4096, false, false)]
    [InlineData(1, 0, false, false)]
    [InlineData(2, 42, false, false)]
    [InlineData(1000, 42, false, false)]
    public void Frames_gather_only_on_a_quiet_line_that_is_read_in_real_time(double speed, int bytes, bool urgent, bool pauses)
    {
        bool[] answers = Read(new ReadPacer(() => urgent), speed, bytes, 10 * Rate);

        Assert.All(answers[(2 * Rate)..], answer => Assert.Equal(pauses, answer));
    }

    [Fact]
    public void A_backlog_ends_the_pauses_until_it_is_cleared()
    {
        ReadPacer pacer = new(() => false);

        Assert.True(Read(pacer, 1, 42, 3 * Rate)[^1]);
        Assert.False(Read(pacer, 1000, 42, 2 * Rate)[^1]);
        Assert.True(Read(pacer, 1, 42, 3 * Rate)[^1]);
    }

    [Theory]
    [InlineData(false, 150, 200)]
    [InlineData(true, 0, 0)]
    public void The_reader_pauses_for_50_ms_unless_a_frame_is_urgent_and_loses_none(bool urgent, int fewest, int most)
    {
        VirtualPmu pmu = new();
        VirtualReader reader = new(pmu, idCode: 1, urgent: () => urgent);

        Assert.Equal(Frames.Ramp(0, 500), reader.RunForSamples(500).Take(500));
        Assert.InRange(pmu.Time.Sleeps.Count, fewest, most);
        Assert.All(pmu.Time.Sleeps, pause => Assert.Equal(50, pause.TotalMilliseconds));
    }

    private bool[] Read(ReadPacer pacer, double speed, int bytes, int count)
    {
        TimeSpan period = TimeSpan.FromSeconds(1 / (speed * Rate));
        return [.. Enumerable.Range(0, count).Select(_ => pacer.ShouldPause(_now += period, bytes, ++_frames, Rate))];
    }
}
