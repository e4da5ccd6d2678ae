using PmuEdge.Testing.Wire;

namespace PmuEdge.Protocol.Tests;

public sealed class StreamDecoderTests
{
    private const int Changing = 0x0400;

    private static readonly StreamConfig Old = Frames.Plain;
    private static readonly StreamConfig Swapped = Frames.With("I1", "V1");
    private static readonly StreamConfig Longer = Frames.With("I1", "I2", "V1");

    [Fact]
    public void Data_that_comes_before_its_configuration_is_kept() =>
        Assert.Equal(Enumerable.Range(0, 6), new Decoding().Feed(Old.Run(0, 3), Old.Bytes(), Old.Run(3, 3)).Numbers);

    [Fact]
    public void Data_that_waits_for_a_configuration_has_a_limit_and_the_oldest_goes()
    {
        Decoding decoding = new Decoding(maxHeldBytes: 100 * Old.DataFrameSize).Feed(Old.Run(0, 1000), Old.Bytes());

        Assert.InRange(decoding.Numbers.Count, 75, 100);
        Assert.Equal(Enumerable.Range(0, 1000).Skip((int)decoding.Decoder.Counts.UnconfiguredFrames), decoding.Numbers);
    }

    [Fact]
    public void Headers_commands_and_cfg1_change_nothing()
    {
        byte[] header = FrameEncoder.Encode(new Envelope(FrameType.Header, 0), []);
        byte[] command = FrameEncoder.Encode(Command.Stop, 1);
        byte[] cfg1 = (Longer with { Type = FrameType.Config1 }).Bytes();
        Decoding decoding = new Decoding(1).Feed(Old.Bytes(), header, command, cfg1, Old.Data(0));

        Assert.Equal([0], decoding.Numbers);
        Assert.Equal((3, 0), (decoding.Decoder.Counts.IgnoredFrames, decoding.Decoder.Counts.OtherStreamFrames));
    }

    [Fact]
    public void Both_editions_are_read_and_the_2024_one_is_counted_apart()
    {
        Decoding decoding = new Decoding()
            .Feed(Old.Bytes().Patched(1, 0x32), Old.Data(0), Old.Data(1).Patched(1, 0x02), Old.Data(2).Patched(1, 0x83));

        Assert.Equal([0, 1], decoding.Numbers);
        Assert.Equal(1, decoding.Decoder.Counts.Frames2024);
    }

    [Theory]
    [InlineData(null, 0)]
    [InlineData(2, 100)]
    public void One_stream_is_followed_and_the_other_is_named(int? idCode, int first)
    {
        StreamConfig second = Longer with { IdCode = 2 };
        Decoding decoding = new Decoding(idCode)
            .Feed(Old.Bytes(), second.Bytes(), Old.Data(0), second.Data(100), Old.Data(1), second.Data(101));

        Assert.Equal([first, first + 1], decoding.Numbers);
        Assert.Equal([idCode is null ? 2 : 1], decoding.Decoder.OtherStreams);
    }

    [Fact]
    public void Frames_that_are_padded_from_the_start_are_read()
    {
        Decoding decoding = new Decoding().Feed(Old.Bytes(), Old.Data(0, padding: 4), Old.Data(1, padding: 4));

        Assert.Equal([0, 1], decoding.Numbers);
    }

    [Fact]
    public void Frames_that_grow_wait_for_a_configuration_to_say_whether_that_is_padding()
    {
        Decoding padded = new Decoding().Feed(Old.Bytes(), Old.Data(0), Old.Data(1, padding: 8));
        Decoding grown = new Decoding().Feed(Old.Bytes(), Old.Data(0), Longer.Data(1));

        Assert.True(padded.Decoder.NeedsConfig && grown.Decoder.NeedsConfig);
        Assert.Equal([0], grown.Numbers);
        Assert.Equal([0, 1], padded.Feed(Old.Bytes()).Numbers);
        Assert.Equal([0, 1], grown.Feed(Longer.Bytes()).Numbers);
    }

    [Fact]
    public void Longer_frames_that_were_on_their_way_do_not_pass_for_padded_ones() =>
        Assert.Equal([0, 2], new Decoding().Feed(Longer.Bytes(), Longer.Data(0), Old.Bytes(), Longer.Data(1), Old.Data(2)).Numbers);

    [Fact]
    public void A_change_as_the_bit_rises_is_never_read_under_the_old_layout()
    {
        Decoding decoding = new Decoding().Feed(Old.Bytes(), Old.Run(0, 2), Swapped.Run(2, 2, Changing));
        Assert.True(decoding.Decoder.NeedsConfig);

        decoding.Feed(Swapped.Bytes(), Swapped.Run(4, 2, Changing));

        Assert.Equal([0, 1, 4, 5], decoding.Numbers);
        Assert.Equal((6, 2), (decoding.Decoder.Counts.DataFrames, decoding.Decoder.Counts.AmbiguousFrames));
    }

    [Fact]
    public void A_change_as_the_bit_drops_loses_nothing()
    {
        Decoding decoding = new Decoding().Feed(Old.Bytes(), Old.Run(0, 2), Old.Run(2, 2, Changing), Old.Bytes(), Old.Run(4, 2, Changing));
        Assert.False(decoding.Decoder.NeedsConfig);

        decoding.Feed(Swapped.Run(6, 2), Swapped.Bytes(), Swapped.Run(8, 2));

        Assert.Equal(Enumerable.Range(0, 10), decoding.Numbers);
    }

    [Fact]
    public void When_the_bit_rises_and_drops_unanswered_only_the_frames_between_are_left_out()
    {
        Decoding decoding = new Decoding()
            .Feed(Old.Bytes(), Old.Run(0, 2), Swapped.Run(2, 2, Changing), Swapped.Run(4, 2), Swapped.Bytes());

        Assert.Equal([0, 1, 4, 5], decoding.Numbers);
    }

    [Fact]
    public void When_no_configuration_follows_the_bit_the_old_one_stands() =>
        Assert.Equal(Enumerable.Range(0, 4000), new Decoding().Feed(Old.Bytes(), Old.Run(0, 2), Old.Run(2, 3998, Changing)).Numbers);

    [Fact]
    public void Filler_does_not_count_as_the_change_bit()
    {
        Decoding decoding = new Decoding().Feed(Old.Bytes(), Old.Data(0), Old.Data(1, stat: 0xFFFF), Old.Data(2));

        Assert.False(decoding.Decoder.NeedsConfig);
        Assert.Equal([0, 1, 2], decoding.Numbers);
    }

    [Fact]
    public void A_configuration_that_is_repeated_in_either_form_is_no_change()
    {
        byte[] third = (Old with { Type = FrameType.Config3 }).Bytes();

        Decoding decoding = new Decoding().Feed(Old.Bytes(), Old.Bytes(), third, Old.Bytes(), third, Old.Bytes());

        Assert.Equal([FrameType.Config2, FrameType.Config3], decoding.Configs.Select(config => config.Type));
    }
}
