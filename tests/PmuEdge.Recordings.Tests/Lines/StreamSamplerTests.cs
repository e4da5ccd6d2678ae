using PmuEdge.Analytics;
using PmuEdge.Lines;
using PmuEdge.Protocol;
using PmuEdge.Testing.Wire;

namespace PmuEdge.Recordings.Tests.Lines;

public sealed class StreamSamplerTests
{
    private static readonly StreamConfig Config = Frames.Plain;

    [Theory]
    [InlineData((int)StatPolicy.Usable, new[] { 0, 1, 4 })]
    [InlineData((int)StatPolicy.Good, new[] { 0, 4 })]
    [InlineData((int)StatPolicy.All, new[] { 0, 1, 2, 3, 4 })]
    public void Frames_that_are_flagged_unusable_are_counted_and_left_out(int policy, int[] kept)
    {
        int[] stats = [0, 0x4000, 0x8000, 0xC000, 0x0A0F];
        byte[] bytes = Frames.Join([Config.Bytes(), .. stats.Select((stat, i) => Config.Data(i, stat))]);

        (SampleList samples, StreamSampler sampler, _) = Sampling.Of(bytes, new StreamOptions { Accept = (StatPolicy)policy });

        Assert.Equal(kept.Select(number => Frames.Ramp(number)), samples);
        Assert.Equal((5, 5 - kept.Length), (sampler.Decoder.Counts.DataFrames, sampler.UnusableFrames));
    }

    [Theory]
    [InlineData(0x0000, 0x00, 3600, (int)TimeQuality.Locked)]
    [InlineData(0x0040, 0x00, 3600, (int)TimeQuality.Locked)]
    [InlineData(0x2000, 0x00, 3600, (int)TimeQuality.Unlocked)]
    [InlineData(0x21F0, 0x0F, 3600, (int)TimeQuality.Unlocked)]
    [InlineData(0x0000, 0x05, 3600, (int)TimeQuality.Unlocked)]
    [InlineData(0x0000, 0x10, -5, (int)TimeQuality.LeapSecond)]
    [InlineData(0x0000, 0x20, 5, (int)TimeQuality.LeapSecond)]
    [InlineData(0x0000, 0x20, 3600, (int)TimeQuality.Locked)]
    public void The_state_of_the_clock_marks_a_sample_and_does_not_drop_it(int stat, byte flags, long afterMidnight, int expected)
    {
        LineSample sample = Frames.Ramp(0) with { TimeNs = Frames.StartNs + (afterMidnight * DataLayout.NsPerSecond) };

        Sampling sampling = Sampling.Of(Frames.Join(Config.Bytes(), Config.Data(sample, stat, flags)));

        Assert.Equal([sample with { Quality = (TimeQuality)expected }], sampling.Samples);
    }

    [Fact]
    public void A_device_on_local_time_that_sends_the_deviation_is_allowed_for()
    {
        IEnumerable<byte[]> frames = Frames.Ramp(0, 400).Select(sample => Config.Data(sample with { FrequencyHz = -0.25 }));
        byte[] bytes = Frames.Join([Config.Bytes(), .. frames]);
        StreamOptions habits = new() { FrequencyIsDeviation = true, TimeOffset = TimeSpan.FromHours(-1) };

        Sampling plain = Sampling.Of(bytes);
        LineSample allowed = Sampling.Of(bytes, habits).Samples[0];

        Assert.Equal(double.NaN, plain.Samples[0].FrequencyHz);
        Assert.Contains("freq=deviation", plain.Log);
        Assert.Equal((49.75, Frames.StartNs - (3600 * DataLayout.NsPerSecond)), (allowed.FrequencyHz, allowed.TimeNs));
    }
}
