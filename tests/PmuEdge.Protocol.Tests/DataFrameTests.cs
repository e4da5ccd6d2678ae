using PmuEdge.Testing.Wire;

namespace PmuEdge.Protocol.Tests;

public sealed class DataFrameTests
{
    private const int FirstPhasorAt = Frame.HeaderSize + 2;

    public static TheoryData<int> Formats => [.. Enumerable.Range(0, 16)];

    [Fact]
    public void The_standards_example_command_is_read_and_written()
    {
        byte[] bytes = Convert.FromHexString("aa4100121e36448560300f0bbfd00002ce00");
        Frame frame = new(bytes);

        Assert.Equal((FrameType.Command, 7734, Command.Start, 770_000), (frame.Type, frame.IdCode, frame.Command, frame.Fraction));
        Assert.Equal(TimeFlags.ClockFailed, frame.TimeFlags.Quality);
        Assert.Equal(bytes, FrameEncoder.Encode(new Envelope(FrameType.Command, 7734, 1, 0x44856030, 770_000, new TimeFlags(15)), [0, 2]));
    }

    [Fact]
    public void The_standards_example_data_frame_is_read_and_written()
    {
        byte[] bytes = Convert.FromHexString(
            "aa0100341e3644853600000041b10000392b0000e36ace7ce36a31830444000009c4000042c80000447a0000461c40003c12d43f");
        PhasorChannel volts = new("V", false, 9.15527);
        PmuConfig pmu = new("Station A", 7734, DataFormat.FloatAnalogs, [volts, volts, volts, new("I", true, 0.45776)])
        {
            Analogs = [new("1"), new("2"), new("3")],
            Digitals = [new([])],
        };
        StreamConfig config = new(7734, 1_000_000, 30, [pmu]);

        PmuValues values = Read(config, bytes)[0];

        Assert.Equal(133_987, values.Phasors[0].Magnitude, 0.5);
        Assert.Equal(-120, double.RadiansToDegrees(values.Phasors[1].AngleRad), 0.01);
        Assert.Equal(62.5, values.FrequencyHz);
        Assert.Equal([100, 1000, 10_000], values.Analogs);
        Assert.Equal(0x3C12, values.Digitals[0]);
        Assert.Equal(bytes, config.Data([values], new DataLayout(config).TimeNs(new Frame(bytes))));
    }

    [Theory]
    [MemberData(nameof(Formats))]
    public void Each_pmu_in_a_frame_keeps_its_values_in_its_own_format(int format)
    {
        StreamConfig config = Frames.Rich((DataFormat)format);
        PmuValues[] sent = Frames.RichValues(config);

        foreach ((PmuValues meant, PmuValues read) in sent.Zip(Read(config, config.Data(sent))))
        {
            foreach ((Phasor expected, Phasor actual) in meant.Phasors.Zip(read.Phasors))
            {
                Assert.True(((expected.ToComplex() / actual.ToComplex()) - 1).Magnitude < 3e-4);
            }

            Assert.Equal(meant.FrequencyHz, read.FrequencyHz, 1e-5);
            Assert.Equal((meant.Stat, meant.RocofHzPerSecond), (read.Stat, read.RocofHzPerSecond));
            Assert.Equal(meant.Analogs, read.Analogs);
            Assert.Equal(meant.Digitals, read.Digitals);
        }
    }

    [Theory]
    [InlineData(0, "8000" + "0001" + "8000" + "8000")]
    [InlineData(0, "0001" + "8000" + "8000" + "8000")]
    [InlineData(1, "1234" + "8000" + "8000" + "8000")]
    [InlineData(10, "7FC00000" + "3F800000" + "7FC00000" + "7FC00000")]
    [InlineData(11, "7F800000" + "00000000" + "FF800000" + "7F800000")]
    public void A_value_that_is_marked_as_missing_reads_as_nan(int format, string block)
    {
        StreamConfig config = Frames.With("V").Changed(pmu => pmu with { Format = (DataFormat)format });

        PmuValues values = Read(config, config.Data(0).Patched(FirstPhasorAt, Convert.FromHexString(block)))[0];

        Assert.Equal((double.NaN, double.NaN, double.NaN), (values.Phasors[0].Magnitude, values.FrequencyHz, values.RocofHzPerSecond));
    }

    [Fact]
    public void An_integer_magnitude_is_unsigned_and_scaled_and_its_angle_and_frequency_are_signed_and_not()
    {
        StreamConfig config = Frames.Plain.Changed(pmu => pmu with { Format = DataFormat.Polar, Phasors = [new("V", false, 4)] });

        PmuValues values = Read(config, config.Data(0).Patched(FirstPhasorAt, Convert.FromHexString("8000" + "D8F0" + "FFEC" + "FF9C")))[0];

        Assert.Equal((131_072, -1), (values.Phasors[0].Magnitude, values.Phasors[0].AngleRad));
        Assert.Equal((49.98, -1), (values.FrequencyHz, values.RocofHzPerSecond));
    }

    [Fact]
    public void The_scales_and_offsets_of_a_cfg3_are_applied()
    {
        StreamConfig config = Frames.Plain.Changed(pmu => pmu with
        {
            Format = DataFormat.Polar,
            Phasors = [new("V", false, 2.5, PhasorComponent.Positive, 0.25)],
            Analogs = [new("P", Scale: 0.5, Offset: 100)],
        }) with
        { Type = FrameType.Config3 };
        StreamConfig parsed = ConfigParser.Parse(FrameType.Config3, 1, ConfigEncoder.Payload(config), out _)!;
        byte[] block = Convert.FromHexString("03E8" + "2710" + "00000000" + "FFF6");

        PmuValues values = Read(parsed, config.Data(0).Patched(FirstPhasorAt, block))[0];

        Assert.Equal((2500, 0.75, 95), (values.Phasors[0].Magnitude, values.Phasors[0].AngleRad, values.Analogs[0]));
    }

    [Theory]
    [InlineData(1_000_000, "FFFFFFFF" + "00" + "04D4FB", 4_294_967_295_316_667_000)]
    [InlineData(16_777_215, "00000001" + "6F" + "7FFFFF", 1_499_999_970)]
    public void A_stamp_is_unsigned_and_leaves_out_the_flags(int timeBase, string stamp, long expectedNs)
    {
        byte[] frame = Frames.Plain.Data(0).Patched(6, Convert.FromHexString(stamp));

        Assert.Equal(expectedNs, new DataLayout(Frames.Plain with { TimeBase = timeBase }).TimeNs(new Frame(frame)));
    }

    private static PmuValues[] Read(StreamConfig config, byte[] frame)
    {
        DataLayout layout = new(config);
        PmuValues[] values = layout.NewValues();
        layout.Read(new Frame(frame), values);
        return values;
    }
}
