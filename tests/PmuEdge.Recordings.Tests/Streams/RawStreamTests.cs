using System.Text;
using PmuEdge.Analytics;
using PmuEdge.Lines;
using PmuEdge.Protocol;
using PmuEdge.Simulation.Serving;
using PmuEdge.Testing.Wire;

namespace PmuEdge.Recordings.Tests.Streams;

public sealed class RawStreamTests
{
    private static readonly StreamConfig Config = Frames.Plain;

    [Fact]
    public void A_file_that_starts_and_ends_in_mid_frame_is_known_by_its_content()
    {
        Reading reading = Reading.Of([.. Config.Run(0, 5)[11..], .. Config.Bytes(), .. Config.Run(5, 6)[..^3]]);

        Assert.Equal(Frames.Ramp(1, 9), reading.Samples);
        Assert.Equal(("raw", 9, 2), (reading.Summary.Format, reading.Summary.DataFrames, reading.Summary.BadFrames));
    }

    [Theory]
    [InlineData("", "is empty")]
    [InlineData("1F8B0800", "gzip -dc")]
    [InlineData("504B0304", "zip archive")]
    [InlineData("0102030405060708", "starts with 01 02 03")]
    public void What_is_not_a_recording_is_refused_with_the_cure(string hex, string words) =>
        Assert.Contains(words, Reading.Refusal(Convert.FromHexString(hex)));

    [Fact]
    public void Frames_as_text_and_frames_of_the_2024_edition_are_named_as_such()
    {
        Assert.Contains("hexadecimal text", Reading.Refusal(Encoding.ASCII.GetBytes(Convert.ToHexString(Config.Bytes()))));
        Assert.Contains("2024", Reading.Refusal(Config.Bytes().Patched(1, 0xB3)));
    }

    [Theory]
    [InlineData((int)StatPolicy.Usable, new[] { 0, 1, 4 })]
    [InlineData((int)StatPolicy.Good, new[] { 0, 4 })]
    [InlineData((int)StatPolicy.All, new[] { 0, 1, 2, 3, 4 })]
    public void Frames_that_are_flagged_unusable_are_counted_and_left_out(int policy, int[] kept)
    {
        byte[] file = Frames.Join([Config.Bytes(), .. ((int[])[0, 0x4000, 0x8000, 0xC000, 0x0A0F]).Select((stat, i) => Config.Data(i, stat))]);

        Reading reading = Reading.Of(file, new RecordingOptions { Stream = new StreamOptions { Accept = (StatPolicy)policy } });

        Assert.Equal(kept.Select(number => Frames.Ramp(number)), reading.Samples);
        Assert.Equal((5, 5 - kept.Length), (reading.Summary.DataFrames, reading.Summary.UnusableFrames));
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

        Assert.Equal([sample with { Quality = (TimeQuality)expected }], Reading.Of(Frames.Join(Config.Bytes(), Config.Data(sample, stat, flags))).Samples);
    }

    [Fact]
    public void Uneven_stamps_are_used_impossible_ones_are_not_and_both_are_reported()
    {
        Reading reading = Reading.Of(Frames.Join(Config.Bytes(), Config.Data(0).Patched(11, 0, 0x20, 0), Config.Data(1).Patched(11, 0xFF, 0, 0)));

        Assert.Single(reading.Samples);
        Assert.Contains("1 stamps were off the frame grid", reading.Log);
        Assert.Contains("FRACSEC beyond TIME_BASE", reading.Log);
    }

    [Fact]
    public void A_device_on_local_time_that_sends_the_deviation_is_allowed_for()
    {
        byte[] file = Frames.Join([Config.Bytes(), .. Frames.Ramp(0, 400).Select(sample => Config.Data(sample with { FrequencyHz = -0.25 }))]);
        StreamOptions habits = new() { FrequencyIsDeviation = true, TimeOffset = TimeSpan.FromHours(-1) };

        (Reading plain, Reading allowed) = (Reading.Of(file), Reading.Of(file, new RecordingOptions { Stream = habits }));

        Assert.Equal(double.NaN, plain.Samples[0].FrequencyHz);
        Assert.Contains("freq=deviation", plain.Log);
        Assert.Equal((49.75, Frames.StartNs - (3600 * DataLayout.NsPerSecond)), (allowed.Samples[0].FrequencyHz, allowed.Samples[0].TimeNs));
    }

    [Theory]
    [InlineData(0, 50)]
    [InlineData(1, 60)]
    [InlineData(14, 50)]
    [InlineData(15, 60)]
    public void What_the_simulator_writes_is_read_back_to_within_its_format(int format, int nominalHz)
    {
        LineSample[] samples = [.. Frames.Ramp(0, 500).Select(sample => sample with { FrequencyHz = nominalHz + 0.2, AngleRad = -2 })];
        using MemoryStream file = new();
        RawFile.Write(file, new LineInfo("WEST", "", 50), samples, new WireFormat { Format = (DataFormat)format, IdCode = 9, Version = 2 });

        Reading reading = Reading.Of(file.ToArray());

        Assert.Equal(("WEST", 50, 9), (reading.Samples.Lines[0].Station, reading.Samples.Lines[0].FramesPerSecond, reading.Summary.IdCode));
        Assert.Equal(samples, reading.Samples, (meant, read) => meant.TimeNs == read.TimeNs && Math.Abs(meant.VoltageV - read.VoltageV) < 5
            && Math.Abs(meant.CurrentA - read.CurrentA) < 0.05 && Math.Abs(meant.FrequencyHz - read.FrequencyHz) < 1e-5
            && Math.Abs(Math.IEEERemainder(meant.AngleRad - read.AngleRad, Math.Tau)) < 3e-4);
    }
}
