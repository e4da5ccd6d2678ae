using PmuEdge.Testing.Wire;

namespace PmuEdge.Protocol.Tests;

public sealed class ConfigTests
{
    private const int BodyAt = Frame.HeaderSize + 2;

    private static readonly StreamConfig Third = Frames.Rich(DataFormat.Polar, FrameType.Config3).Changed(pmu => pmu with
    {
        Station = $"Umspannwerk Köln-{pmu.Station}, Feld 12",
        Phasors = [new("U", false, 8, PhasorComponent.Positive, 0.5), new("I", true, 0.125, PhasorComponent.PhaseC)],
        Analogs = [new("MW", Scale: 0.5, Offset: -3)],
        Details = new PmuDetails(new Guid("00112233-4455-6677-8899-aabbccddeeff"), 50.5, 7, double.NaN, 'P', 40_000, 20_000),
    });

    [Theory]
    [InlineData((int)FrameType.Config1)]
    [InlineData((int)FrameType.Config2)]
    [InlineData((int)FrameType.Config3)]
    public void A_configuration_is_read_as_it_was_written_and_refused_if_cut_anywhere(int kind)
    {
        FrameType type = (FrameType)kind;
        StreamConfig config = type == FrameType.Config3 ? Third : Frames.Rich(DataFormat.Polar, type) with { DataRate = -5 };
        byte[] payload = ConfigEncoder.Payload(config);

        AssertSame(config, ConfigParser.Parse(type, 60, payload, out _));
        for (int length = 0; length < payload.Length; length++)
        {
            Assert.Null(ConfigParser.Parse(type, 60, payload.AsSpan(0, length), out string? problem));
            Assert.Contains("shorter", problem);
        }
    }

    [Theory]
    [InlineData(1)]
    [InlineData(7)]
    [InlineData(300)]
    public void Fragments_are_joined_whether_each_has_a_crc_or_the_last_has_one_for_all(int bodySize)
    {
        AssertSame(Third, Assert.Single(new Decoding().Feed(ConfigEncoder.Encode(Third, fragmentBody: bodySize)).Configs));
        AssertSame(Third, Assert.Single(new Decoding().Feed(WithOneCrc(bodySize)).Configs));
    }

    [Fact]
    public void Fragments_under_one_crc_are_refused_when_it_fails()
    {
        List<byte[]> fragments = WithOneCrc(300);
        fragments[1][100] ^= 1;

        Decoding decoding = new Decoding().Feed(fragments);

        Assert.Empty(decoding.Configs);
        Assert.Contains("CRC", decoding.Decoder.ConfigProblem);
    }

    [Fact]
    public void A_missing_fragment_is_reported_and_the_next_attempt_works()
    {
        List<byte[]> fragments = ConfigEncoder.Encode(Third, fragmentBody: 50);
        Decoding decoding = new Decoding().Feed(fragments.Where((_, i) => i != 2));
        Assert.Contains("missing", decoding.Decoder.ConfigProblem);

        AssertSame(Third, Assert.Single(decoding.Feed(fragments).Configs));
    }

    [Fact]
    public void A_configuration_longer_than_a_frame_is_read_and_one_beyond_the_limit_is_refused_before_it_ends()
    {
        List<byte[]> Fragments(int pmus) => ConfigEncoder.Encode(Third with { Pmus = [.. Enumerable.Repeat(Third.Pmus[0], pmus)] });

        Assert.Equal(400, new Decoding().Feed(Fragments(400)).Configs[0].Pmus.Count);
        Assert.Contains("512 KiB", new Decoding().Feed(Fragments(3000).Take(9)).Decoder.ConfigProblem);
    }

    [Theory]
    [InlineData(4, "0000", "no PMU")]
    [InlineData(4, "FFFF", "shorter")]
    [InlineData(26, "FFFFFFFFFFFF", "shorter")]
    [InlineData(76, "0000", "rate")]
    public void A_configuration_that_makes_no_sense_is_refused_with_the_reason(int at, string hex, string reason)
    {
        byte[] frame = Frames.Plain.Bytes().Patched(Frame.HeaderSize + at, Convert.FromHexString(hex));
        frame = reason == "no PMU" ? frame.Patched(Frame.HeaderSize + 6, 0, 50) : frame;

        Decoding decoding = new Decoding().Feed(frame);

        Assert.Empty(decoding.Configs);
        Assert.Contains(reason, decoding.Decoder.ConfigProblem);
    }

    [Theory]
    [InlineData("FF0F4240", 1_000_000)]
    [InlineData("00000000", 1_000_000)]
    [InlineData("00FFFFFF", 16_777_215)]
    public void The_time_base_leaves_out_its_flags_and_is_never_zero(string hex, int expected)
    {
        byte[] frame = Frames.Plain.Bytes().Patched(Frame.HeaderSize, Convert.FromHexString(hex));

        Assert.Equal(expected, new Decoding().Feed(frame).Configs[0].TimeBase);
    }

    [Theory]
    [InlineData("5641004A554E4B", "VA")]
    [InlineData("2056412020", "VA")]
    [InlineData("411B5B324A0A42", "A [2J B")]
    [InlineData("4BF66C6E", "Köln")]
    [InlineData("4BC3B66C6E", "Köln")]
    public void A_name_loses_junk_padding_and_control_characters(string hex, string expected) =>
        Assert.Equal(expected, ConfigParser.Text(Convert.FromHexString(hex)));

    private static void AssertSame(StreamConfig expected, StreamConfig? actual) =>
        Assert.Equal(Describe(expected), Describe(Assert.IsType<StreamConfig>(actual)));

    private static IEnumerable<object?> Describe(StreamConfig config) =>
    [
        config with { Pmus = null! },
        .. config.Pmus.SelectMany(pmu => (object?[])
        [
            pmu with { Phasors = null!, Analogs = null!, Digitals = null! }, .. pmu.Phasors, .. pmu.Analogs,
            .. pmu.Digitals.Select(word => (string.Join('|', word.Names), word.Normal, word.InUse)),
        ]),
    ];

    /// <summary>As openPDC sends them: no fragment has a CRC, and the last ends in one over the first header and all the bodies.</summary>
    private static List<byte[]> WithOneCrc(int bodySize)
    {
        List<byte[]> fragments = [.. ConfigEncoder.Encode(Third, fragmentBody: bodySize).Select(fragment => fragment[..^2])];
        fragments[^1] = [.. fragments[^1], 0, 0];
        fragments.ForEach(fragment => (fragment[2], fragment[3]) = ((byte)(fragment.Length >> 8), (byte)fragment.Length));
        ushort crc = Crc.Compute([.. fragments[0][..BodyAt], .. ConfigEncoder.Payload(Third)]);
        (fragments[^1][^2], fragments[^1][^1]) = ((byte)(crc >> 8), (byte)crc);
        return fragments;
    }
}
