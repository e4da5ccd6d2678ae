using System.Text;

namespace PmuEdge.Protocol.Tests;

public sealed class CrcTests
{
    [Theory]
    [InlineData("123456789", 0x29B1)]
    [InlineData("ABCD", 0xBFFA)]
    [InlineData("123456", 0x2EF4)]
    [InlineData("abc", 0x514A)]
    public void It_gives_the_published_check_values(string text, int expected) =>
        Assert.Equal(expected, Crc.Compute(Encoding.ASCII.GetBytes(text)));

    [Fact]
    public void The_tables_agree_with_the_bitwise_definition_at_every_length()
    {
        byte[] bytes = new byte[600];
        new Random(1).NextBytes(bytes);
        int crc = 0xFFFF;
        for (int length = 1; length <= bytes.Length; length++)
        {
            crc ^= bytes[length - 1] << 8;
            for (int bit = 0; bit < 8; bit++)
            {
                crc = ((crc << 1) ^ ((crc & 0x8000) != 0 ? 0x1021 : 0)) & 0xFFFF;
            }

            Assert.Equal(crc, Crc.Compute(bytes.AsSpan(0, length)));
        }
    }

    [Theory]
    [InlineData(16)]
    [InlineData(256)]
    [InlineData(457)]
    [InlineData(65_535)]
    public void A_running_crc_after_a_good_frame_is_known_beforehand(int size)
    {
        byte[] frame = new byte[size];
        new Random(size).NextBytes(frame);
        FrameEncoder.WriteCheck(frame);

        Assert.All<ushort>([0, 1, 0x8000, 0xBEEF], state => Assert.Equal(Crc.Update(state, frame), Crc.AfterGoodFrame(state, size)));
    }
}
