using System.Text;

namespace PmuEdge.Protocol;

/// <summary>What bytes seem to be, from a look at the first of them.</summary>
internal static class ContentSniffer
{
    private const int BytesShown = 12;

    /// <summary>Whether they hold C37.118: a good frame at the very start, or two anywhere, which chance does not make.</summary>
    public static bool HoldFrames(ReadOnlySpan<byte> bytes)
    {
        if (bytes.Length >= Frame.MinSize && Frame.CouldStart(bytes) && Frame.SizeOf(bytes) <= bytes.Length
            && Crc.Compute(bytes[..Frame.SizeOf(bytes)]) == 0)
        {
            return true;
        }

        FrameCounter counter = new();
        new FrameScanner(counter).Feed(bytes);
        return counter.Frames >= 2;
    }

    /// <summary>Text in any encoding has hardly any control characters, but for the NULs of UTF-16 and UTF-32.</summary>
    public static bool AreText(ReadOnlySpan<byte> bytes)
    {
        int controls = 0;
        foreach (byte next in bytes)
        {
            controls += next is (> 0 and < 9) or (> 13 and < 32) ? 1 : 0;
        }

        bool markedAsUtf16 = bytes is [0xFF, 0xFE, ..] or [0xFE, 0xFF, ..];
        return markedAsUtf16 || (controls <= bytes.Length / 50 && bytes.Count((byte)0) <= bytes.Length * 0.8);
    }

    /// <summary>Frames that were sent or saved as hexadecimal text, by mistake.</summary>
    public static bool AreHexFrames(ReadOnlySpan<byte> bytes) =>
        bytes.Length >= 2 * Frame.MinSize && Ascii.EqualsIgnoreCase(bytes[..2], "aa"u8)
        && Encoding.ASCII.GetString(bytes[..(2 * Frame.MinSize)]).All(IsInHexDump);

    private static bool IsInHexDump(char letter) => char.IsAsciiHexDigit(letter) || letter is ' ' or ':';

    /// <summary>The name of the archive format that they open with, if any.</summary>
    public static string? Archive(ReadOnlySpan<byte> bytes) => bytes switch
    {
        [0x1F, 0x8B, 8, ..] => "gzip",
        [(byte)'P', (byte)'K', 3, 4, ..] => "zip",
        [0x28, 0xB5, 0x2F, 0xFD, ..] => "zstd",
        [0xFD, (byte)'7', (byte)'z', (byte)'X', (byte)'Z', ..] => "xz",
        [(byte)'B', (byte)'Z', (byte)'h', _, 0x31, 0x41, ..] => "bzip2",
        _ => null,
    };

    /// <summary>The first bytes in hexadecimal, and as text too where they are that.</summary>
    public static string Show(ReadOnlySpan<byte> bytes)
    {
        bytes = bytes[..Math.Min(bytes.Length, BytesShown)];
        string hex = BitConverter.ToString(bytes.ToArray()).Replace('-', ' ');
        return bytes.ContainsAnyExceptInRange((byte)' ', (byte)'~') ? hex : $"{hex} (\"{Encoding.ASCII.GetString(bytes)}\")";
    }

    private sealed class FrameCounter : IFrameHandler
    {
        public int Frames { get; private set; }

        public void OnFrame(Frame frame) => Frames++;
    }
}
