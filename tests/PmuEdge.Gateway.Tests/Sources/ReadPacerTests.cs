using PmuEdge.Gateway.Sources;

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

    private bool[] Read(ReadPacer pacer, double speed, int bytes, int count) =>
        [.. Enumerable.Range(0, count).Select(_ => pacer.ShouldPause(_now += TimeSpan.FromSeconds(1 / (speed * Rate)), bytes, ++_frames, Rate))];
}
