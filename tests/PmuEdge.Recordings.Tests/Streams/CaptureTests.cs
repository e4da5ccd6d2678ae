using PmuEdge.Protocol;
using PmuEdge.Recordings.Captures;
using PmuEdge.Testing.Wire;

namespace PmuEdge.Recordings.Tests.Streams;

public sealed class CaptureTests
{
    private static readonly StreamConfig Config = Frames.Plain;
    private static readonly byte[] Twenty = Frames.Join(Config.Bytes(), Config.Run(0, 20));

    [Theory]
    [InlineData(1)]
    [InlineData(CaptureBuilder.Vlan)]
    [InlineData(0)]
    [InlineData(101)]
    [InlineData(113)]
    [InlineData(276)]
    public void Every_link_type_is_read_in_every_kind_of_file(int linkType)
    {
        foreach (CaptureBuilder capture in (CaptureBuilder[])[new(linkType), new(linkType, ipV6: true)])
        {
            capture.Stream(Twenty);
            byte[][] files =
            [
                capture.Pcap(), capture.Pcap(bigEndian: true), capture.Pcap(nanoseconds: true),
                capture.Pcapng(), capture.Pcapng(bigEndian: true),
            ];

            Assert.All(files, file => AssertWhole(20, Reading.Of(file)));
        }
    }

    [Fact]
    public void Segments_that_are_reordered_repeated_or_overlapping_are_put_right_across_the_wrap()
    {
        const uint Start = uint.MaxValue - 300;
        Random random = new(3);
        for (int round = 0; round < 50; round++)
        {
            int segments = (Twenty.Length + 49) / 50;
            int[] offsets = [.. Enumerable.Range(0, segments).SelectMany(i => Enumerable.Repeat(50 * i, random.Next(1, 3)))];
            random.Shuffle(offsets);
            CaptureBuilder capture = new CaptureBuilder().Open(Start);
            Array.ForEach(offsets, at => capture.Tcp(Start + (uint)at, Twenty[at..Math.Min(Twenty.Length, at + random.Next(50, 120))]));

            AssertWhole(20, Reading.Of(capture.Pcap()));
        }
    }

    [Fact]
    public void A_segment_that_was_not_captured_costs_only_its_frames()
    {
        int hole = Config.Bytes().Length + (5 * Config.DataFrameSize) + 10;
        CaptureBuilder capture = new CaptureBuilder().Open(0).Tcp(0, Twenty[..hole]).Tcp((uint)(hole + 42), Twenty[(hole + 42)..]);

        Assert.Equal([.. Frames.Ramp(0, 5), .. Frames.Ramp(7, 13)], Reading.Of(capture.Pcap()).Samples);
    }

    [Theory]
    [InlineData(40_000)]
    [InlineData(40_001)]
    public void A_stream_carries_on_through_a_reconnection_in_mid_frame(int newPort)
    {
        CaptureBuilder capture = new CaptureBuilder().Stream([.. Twenty, .. Config.Data(20)[..9]])
            .Stream(Frames.Join(Config.Bytes(), Config.Run(20, 5)), sequence: 77, toPort: newPort);

        Reading reading = Reading.Of(capture.Pcap());

        Assert.Equal(Frames.Ramp(0, 25), reading.Samples);
        Assert.Equal(1, reading.Summary.BadFrames);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_configuration_may_come_by_udp_in_ip_fragments_after_the_first_data(bool ipV6)
    {
        CaptureBuilder capture = new CaptureBuilder(ipV6: ipV6)
            .Udp(Config.Data(0))
            .Udp(Config.Bytes(), fragmentSize: 32)
            .Udp(Config.Run(1, 2));

        AssertWhole(3, Reading.Of(capture.Pcap()));
    }

    [Fact]
    public void The_configuration_may_come_by_tcp_and_the_data_by_udp() =>
        AssertWhole(2, Reading.Of(new CaptureBuilder().Stream(Config.Bytes()).Udp(Config.Data(0)).Udp(Config.Data(1)).Pcap()));

    [Fact]
    public void Of_several_streams_the_first_or_the_chosen_one_is_read_and_the_others_are_named()
    {
        StreamConfig other = Config with { IdCode = 7 };
        byte[] file = new CaptureBuilder()
            .Stream(Twenty)
            .Stream(Frames.Join(other.Bytes(), other.Run(0, 3)), host: 11)
            .Stream(Twenty, host: 12)
            .Pcap();

        Reading first = Reading.Of(file);

        AssertWhole(20, first);
        Assert.Contains("ID code 7 from 192.0.2.11", first.Log);
        Assert.Contains("ID code 1 again from 192.0.2.12", first.Log);
        AssertWhole(3, Reading.Of(file, new RecordingOptions { IdCode = 7 }));
        Assert.Contains("no stream with ID code 9. It holds ID code 1", Reading.Refusal(file, new RecordingOptions { IdCode = 9 }));
    }

    [Fact]
    public void A_pmu_that_serves_two_clients_gives_each_sample_once()
    {
        CaptureBuilder capture = new CaptureBuilder().Stream(Config.Bytes(), sequence: 0).Stream(Config.Bytes(), sequence: 0, toPort: 5);
        for (int i = 0; i < 20; i++)
        {
            uint at = (uint)(Config.Bytes().Length + (i * Config.DataFrameSize));
            capture.Tcp(at, Config.Data(i)).Tcp(at, Config.Data(i), toPort: 5);
        }

        AssertWhole(20, Reading.Of(capture.Pcap()));
    }

    [Fact]
    public void Other_traffic_neither_counts_nor_crowds_out_the_stream()
    {
        CaptureBuilder capture = new CaptureBuilder().Stream(Twenty[..500], sequence: 0);
        for (int port = 1; port < 3 * CaptureStreams.MaxFlows; port++)
        {
            capture.Stream([0xAA, 0x01, 0x00, 0x20, .. "GET / HTTP/1.1"u8], host: 20, toPort: port);
        }

        AssertWhole(20, Reading.Of(capture.Tcp(500, Twenty[500..]).Pcap()));
    }

    [Fact]
    public void A_file_that_is_cut_anywhere_gives_what_comes_before()
    {
        CaptureBuilder capture = new CaptureBuilder().Udp(Config.Bytes()).Udp(Config.Data(0));
        int[] intact = [capture.Pcap().Length, capture.Pcapng().Length];
        capture.Udp(Config.Data(1));
        foreach ((byte[] file, int least) in ((byte[][])[capture.Pcap(), capture.Pcapng()]).Zip(intact))
        {
            for (int length = least + 1; length < file.Length; length++)
            {
                Reading reading = Reading.Of(file[..length]);
                AssertWhole(1, reading);
                Assert.Contains("cut short", reading.Log);
            }
        }
    }

    [Fact]
    public void A_packet_beyond_the_limit_is_refused_without_being_read()
    {
        byte[] file = new CaptureBuilder().Udp(Config.Bytes()).Pcap();
        BitConverter.GetBytes(CaptureFile.MaxPacketBytes + 1).CopyTo(file, 24 + 8);

        Assert.Contains("damaged at byte 24", Reading.Refusal(file));
    }

    [Fact]
    public void A_capture_that_cannot_be_decoded_says_what_it_lacks()
    {
        Assert.Contains("20 data frames, but not the CFG-2", Reading.Refusal(new CaptureBuilder().Stream(Config.Run(0, 20)).Pcap()));
        Assert.Contains("link type 127", Reading.Refusal(new CaptureBuilder(127).Stream(Twenty).Pcap()));
        Assert.Contains("no C37.118 frames", Reading.Refusal(new CaptureBuilder().Pcapng()));
    }

    private static void AssertWhole(int frames, Reading reading)
    {
        Assert.Equal(Frames.Ramp(0, frames), reading.Samples);
        Assert.Equal((frames, 0), (reading.Summary.DataFrames, reading.Summary.BadFrames));
    }
}
