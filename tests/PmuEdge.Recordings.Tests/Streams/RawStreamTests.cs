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

    [Fact]
    public void A_phasor_that_is_not_there_is_refused_with_those_that_are() => Assert.Contains(
        "no phasor \"V9\". Name the line's voltage and current from these: \"V1\", \"I1\"",
        Reading.Refusal(Config.Bytes(), new RecordingOptions { Lines = [new LineSpec { Voltage = ["V9"] }] }));

    [Theory]
    [InlineData((int)StatPolicy.Usable, 1)]
    [InlineData((int)StatPolicy.All, 0)]
    public void The_stream_options_reach_the_sampler_and_its_counts_the_summary(int policy, int unusable)
    {
        byte[] file = Frames.Join(Config.Bytes(), Config.Data(0), Config.Data(1, stat: 0x8000));
        RecordingOptions options = new() { Stream = new StreamOptions { Accept = (StatPolicy)policy } };

        RecordingSummary summary = Reading.Of(file, options).Summary;

        Assert.Equal((2, unusable), (summary.DataFrames, summary.UnusableFrames));
    }

    [Fact]
    public void Uneven_stamps_are_used_impossible_ones_are_not_and_both_are_reported()
    {
        byte[] uneven = Config.Data(0).Patched(11, 0, 0x20, 0);
        byte[] impossible = Config.Data(1).Patched(11, 0xFF, 0, 0);

        Reading reading = Reading.Of(Frames.Join(Config.Bytes(), uneven, impossible));

        Assert.Single(reading.Samples);
        Assert.Contains("1 stamps were off the frame grid", reading.Log);
        Assert.Contains("FRACSEC beyond TIME_BASE", reading.Log);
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
