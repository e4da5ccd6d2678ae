namespace PmuEdge.Testing.Wire;

/// <summary>Seeded harm to frames and files.</summary>
internal static class Damage
{
    private static readonly byte[] Extremes = [0x00, 0x00, 0x01, 0x7F, 0x80, 0xAA, 0xFF, 0xFF];

    /// <summary>What a bad line does: that share of the frames are corrupted, cut, repeated or preceded by a false header.</summary>
    public static IEnumerable<byte[]> Share(IEnumerable<byte[]> frames, double share, int seed)
    {
        Random random = new(seed);
        return frames.Select(frame => random.NextDouble() >= share ? frame : random.Next(5) switch
        {
            0 => Corrupted(frame, random),
            1 => frame[..random.Next(1, frame.Length)],
            2 => [.. frame, .. frame],
            3 => [.. frame[..random.Next(4, 15)], .. frame],
            _ => [0xAA, (byte)((random.Next(6) << 4) | 1), (byte)random.Next(256), (byte)random.Next(256), .. frame],
        });
    }

    /// <summary>One to four changes: a bit, a run of extreme or random bytes, or a stretch removed, repeated or moved.</summary>
    public static byte[] Mutated(byte[] original, Random random)
    {
        byte[] bytes = [.. original];
        for (int left = random.Next(1, 5); left > 0 && bytes.Length > 0; left--)
        {
            int at = random.Next(bytes.Length);
            int end = Math.Min(bytes.Length, at + random.Next(1, 5));
            int far = Math.Min(bytes.Length, at + random.Next(1, 100));
            switch (random.Next(12))
            {
                case < 3:
                    bytes[at] ^= (byte)(1 << random.Next(8));
                    break;
                case < 6:
                    random.GetItems(Extremes, bytes.AsSpan(at..end));
                    break;
                case < 8:
                    random.NextBytes(bytes.AsSpan(at..end));
                    break;
                case 8:
                    bytes.AsSpan(at..far).CopyTo(bytes.AsSpan(random.Next(bytes.Length - (far - at) + 1)));
                    break;
                case 9:
                    bytes = [.. bytes.AsSpan(..at), .. bytes.AsSpan(far..)];
                    break;
                case 10:
                    bytes = [.. bytes.AsSpan(..far), .. bytes.AsSpan(at..)];
                    break;
                default:
                    bytes = bytes[..at];
                    break;
            }
        }

        return bytes;
    }

    /// <summary>Gives a frame the size and CRC that get it past the scanner.</summary>
    public static byte[] Repaired(byte[] frame) => frame.Length < Protocol.Frame.MinSize
        ? frame
        : frame.Patched(0, Protocol.Frame.Sync, frame[1], (byte)(frame.Length >> 8), (byte)frame.Length);

    private static byte[] Corrupted(byte[] frame, Random random)
    {
        byte[] copy = [.. frame];
        copy[random.Next(copy.Length)] ^= (byte)random.Next(1, 256);
        return copy;
    }
}
