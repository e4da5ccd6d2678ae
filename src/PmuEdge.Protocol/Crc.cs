namespace PmuEdge.Protocol;

/// <summary>The frame check: polynomial 0x1021, start 0xFFFF, most significant bit first. Over a whole good frame it gives 0.</summary>
internal static class Crc
{
    public const ushort Start = 0xFFFF;

    private const int Polynomial = 0x1021;
    private const int Slices = 16;

    // Row k holds the effect of a byte that is followed by k zero bytes, so that 16 bytes take 16 independent look-ups.
    private static readonly ushort[] Table = BuildTable();

    // x^(8n) for n = 0..255, then for n = 0, 256, 512...
    private static readonly ushort[] Powers = BuildPowers();

    public static ushort Compute(ReadOnlySpan<byte> bytes) => Update(Start, bytes);

    public static ushort Update(ushort state, ReadOnlySpan<byte> bytes)
    {
        // A length that the compiler can see spares the bounds checks.
        ReadOnlySpan<ushort> t = Table.AsSpan(0, Slices * 256);
        int crc = state;
        while (bytes.Length >= 16)
        {
            // Only two look-ups wait for the previous round, and they come last.
            int rest = (t[0xD00 + bytes[2]] ^ t[0xC00 + bytes[3]] ^ t[0xB00 + bytes[4]] ^ t[0xA00 + bytes[5]])
                ^ (t[0x900 + bytes[6]] ^ t[0x800 + bytes[7]] ^ t[0x700 + bytes[8]] ^ t[0x600 + bytes[9]])
                ^ (t[0x500 + bytes[10]] ^ t[0x400 + bytes[11]] ^ t[0x300 + bytes[12]])
                ^ (t[0x200 + bytes[13]] ^ t[0x100 + bytes[14]] ^ t[bytes[15]]);
            crc = rest ^ t[0xF00 + (byte)(bytes[0] ^ (crc >> 8))] ^ t[0xE00 + (byte)(bytes[1] ^ crc)];
            bytes = bytes[16..];
        }

        while (bytes.Length >= 4)
        {
            int rest = t[0x100 + bytes[2]] ^ t[bytes[3]];
            crc = rest ^ t[0x300 + (byte)(bytes[0] ^ (crc >> 8))] ^ t[0x200 + (byte)(bytes[1] ^ crc)];
            bytes = bytes[4..];
        }

        foreach (byte next in bytes)
        {
            crc = (ushort)(crc << 8) ^ t[(byte)(next ^ (crc >> 8))];
        }

        return (ushort)crc;
    }

    /// <summary>
    /// What a running CRC that now stands at <paramref name="state"/> will be after a good frame of <paramref name="size"/> bytes,
    /// whatever they are. The CRC is linear, so one pass over a stream can test any number of overlapping candidates.
    /// </summary>
    public static ushort AfterGoodFrame(ushort state, int size) =>
        Multiply(Multiply((ushort)(state ^ Start), Powers[size & 0xFF]), Powers[256 + (size >> 8)]);

    private static ushort Multiply(ushort a, ushort b)
    {
        int product = 0;
        for (int bit = 15; bit >= 0; bit--)
        {
            product = TimesX(product) ^ (a & -((b >> bit) & 1));
        }

        return (ushort)product;
    }

    private static int TimesX(int value) => (ushort)(value << 1) ^ (Polynomial & -(value >> 15));

    private static ushort[] BuildTable()
    {
        ushort[] table = new ushort[Slices * 256];
        for (int i = 0; i < table.Length; i++)
        {
            table[i] = Multiply(i < 256 ? (ushort)(i << 8) : table[i - 256], 0x100);
        }

        return table;
    }

    private static ushort[] BuildPowers()
    {
        ushort[] powers = new ushort[512];
        powers[0] = powers[256] = 1;
        for (int i = 1; i < 256; i++)
        {
            powers[i] = Multiply(powers[i - 1], 0x100);
        }

        ushort stride = Multiply(powers[255], 0x100);
        for (int i = 257; i < 512; i++)
        {
            powers[i] = Multiply(powers[i - 1], stride);
        }

        return powers;
    }
}
