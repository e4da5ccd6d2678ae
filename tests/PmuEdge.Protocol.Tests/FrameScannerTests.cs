using PmuEdge.Testing.Wire;

namespace PmuEdge.Protocol.Tests;

public sealed class FrameScannerTests
{
    private static readonly byte[][] Conversation =
    [
        FrameEncoder.Encode(new Envelope(FrameType.Header, 0), []), Frames.Plain.Bytes(), Frames.Plain.Data(0), Frames.Plain.Data(1),
        FrameEncoder.Encode(Command.Stop, 1), Frames.Plain.Data(2), Frames.Plain.Data(3, padding: 6),
        Frames.Plain.Data(4), Frames.Plain.Data(5),
    ];

    [Fact]
    public void Bytes_may_be_cut_at_any_two_places()
    {
        byte[] bytes = Frames.Join(Conversation);
        for (int first = 0; first <= bytes.Length; first++)
        {
            for (int second = first; second <= bytes.Length; second++)
            {
                (FrameList found, long bad) = Scan([bytes[..first], bytes[first..second], bytes[second..]]);
                bool intact = found.Count == Conversation.Length && Frames.Join(found).SequenceEqual(bytes);
                Assert.True(bad == 0 && intact, $"Cut at {first} and {second}");
            }
        }
    }

    [Theory]
    [InlineData("AA01FFFF")]
    [InlineData("AA31FFFF0001")]
    [InlineData("AA52FFFF000100000000000000000001")]
    [InlineData("AA01002A0001")]
    [InlineData("AA")]
    public void A_false_header_neither_swallows_nor_delays_the_frames_behind_it(string hex)
    {
        FrameList found = [];
        FrameScanner scanner = new(found);
        scanner.Feed(Frames.Plain.Run(0, 3));

        scanner.Feed([.. Convert.FromHexString(hex), .. Frames.Plain.Data(3)]);

        Assert.Equal(Frames.Plain.Run(0, 4), Frames.Join(found));
        Assert.Equal(1, scanner.BadFrames);
    }

    [Fact]
    public void A_frame_that_is_cut_or_damaged_anywhere_costs_only_itself()
    {
        byte[] victim = Frames.Plain.Data(3);
        IEnumerable<byte[]> flipped = Enumerable.Range(0, 8 * victim.Length)
            .Select(bit => victim.Select((value, i) => (byte)(i == bit / 8 ? value ^ (1 << (bit % 8)) : value)).ToArray());
        IEnumerable<byte[]> cut = Enumerable.Range(1, victim.Length - 1).SelectMany(at => (byte[][])[victim[..at], victim[at..]]);
        foreach (byte[] damaged in cut.Concat(flipped))
        {
            (FrameList found, long bad) = Scan([Frames.Plain.Run(0, 3), damaged, Frames.Plain.Run(4, 2)]);

            Assert.Equal([.. Frames.Plain.Run(0, 3), .. Frames.Plain.Run(4, 2)], Frames.Join(found));
            Assert.Equal(1, bad);
        }
    }

    [Fact]
    public void No_good_frame_is_lost_among_noise_however_it_is_cut()
    {
        Random random = new(2);
        byte[][] sent = [.. Enumerable.Range(0, 20_000).Select(number => Frames.Plain.Data(number))];
        byte[] headerBytes = [0xAA, 0xAA, 0x01, 0x31, 0x52, 0x00, 0x2A, 0x10, 0xFF];
        byte[] Noise() => random.Next(2) == 0 ? [] : random.GetItems(headerBytes, random.Next(40));
        byte[] bytes = Frames.Join(sent.SelectMany(frame => (byte[][])[Noise(), frame]));

        foreach (int size in (int[])[1, 41, 1500, bytes.Length])
        {
            FrameList found = Scan(bytes.Chunk(size)).Found;

            // Noise passes a 16-bit check now and then, but not as a frame of this stream.
            Assert.Equal(Frames.Join(sent), Frames.Join(found.Where(frame => frame.AsSpan().StartsWith(sent[0].AsSpan(0, 7)))));
        }
    }

    [Fact]
    public void Long_noise_with_few_headers_in_it_loses_no_frame()
    {
        Random random = new(4);
        byte[] Zeros(int limit) => new byte[random.Next(limit)];
        byte[] Noise() => [.. Zeros(1 << random.Next(18)), 0xAA, 0x31, (byte)random.Next(256), 0xFF, .. Zeros(9000)];
        byte[] bytes = Frames.Join(Enumerable.Range(0, 300).Select(number => Frames.Join(Noise(), Frames.Plain.Data(number))));

        Assert.Equal(Frames.Plain.Run(0, 300), Frames.Join(Scan(bytes.Chunk(3000)).Found));
    }

    [Fact]
    public void A_frame_of_the_greatest_size_is_found_after_noise()
    {
        byte[] largest = FrameEncoder.Encode(new Envelope(FrameType.Header, 1), new byte[Frame.MaxSize - Frame.MinSize]);
        byte[] noise = Frames.Join(Enumerable.Repeat<byte[]>([0xAA, 0x01, 0xFF, 0xFE, 7], 30_001));

        Assert.Equal([largest], Scan(Frames.Join(noise, largest).Chunk(1000)).Found);
    }

    [Theory]
    [InlineData("AA")]
    [InlineData("AA01")]
    [InlineData("AA01FFFF")]
    [InlineData("AA52FFFF")]
    [InlineData("AA01002A0001")]
    public void Endless_false_headers_take_bounded_memory(string pattern)
    {
        byte[] garbage = Frames.Join(Enumerable.Repeat(Convert.FromHexString(pattern), 400_000 / pattern.Length));
        FrameList found = [];
        FrameScanner scanner = new(found);
        scanner.Feed(Frames.Plain.Run(0, 3));
        scanner.Feed(garbage);

        long before = GC.GetAllocatedBytesForCurrentThread();
        for (int i = 0; i < 10; i++)
        {
            scanner.Feed(garbage);
        }

        Assert.Equal(0, GC.GetAllocatedBytesForCurrentThread() - before);
        scanner.Feed(Frames.Plain.Data(3));
        Assert.Equal(Frames.Plain.Run(0, 4), Frames.Join(found));
    }

    private static (FrameList Found, long Bad) Scan(IEnumerable<byte[]> pieces)
    {
        FrameList found = [];
        FrameScanner scanner = new(found);
        foreach (byte[] piece in pieces)
        {
            scanner.Feed(piece);
        }

        scanner.Finish();
        return (found, scanner.BadFrames);
    }
}
