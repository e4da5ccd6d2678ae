using System.Runtime.CompilerServices;

namespace PmuEdge.Protocol;

/// <summary>A configuration, worked out once for reading and writing its data frames.</summary>
internal sealed class DataLayout(StreamConfig config)
{
    public const long NsPerSecond = 1_000_000_000;

    private readonly double _nsPerCount = (double)NsPerSecond / config.TimeBase;

    public StreamConfig Config { get; } = config;

    public int FrameSize { get; } = config.DataFrameSize;

    public BlockLayout[] Blocks { get; } = BlockLayout.Of(config);

    /// <summary>The frame's stamp, in Unix nanoseconds.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public long TimeNs(Frame frame)
    {
        long fractionNs = double.ConvertToIntegerNative<long>((frame.Fraction * _nsPerCount) + 0.5);
        return (frame.Seconds * NsPerSecond) + fractionNs;
    }

    public PmuValues[] NewValues() => [.. Config.Pmus.Select(pmu => new PmuValues(pmu))];

    public void Read(Frame frame, PmuValues[] values)
    {
        for (int i = 0; i < Blocks.Length; i++)
        {
            Blocks[i].Read(frame, values[i]);
        }
    }

    /// <summary>Writes a data frame that fills <paramref name="frame"/>. Bytes beyond <see cref="FrameSize"/> become padding.</summary>
    public void Write(Span<byte> frame, long timeNs, TimeFlags flags, PmuValues[] values, int version = 1)
    {
        for (int i = 0; i < Blocks.Length; i++)
        {
            Blocks[i].Write(frame, values[i]);
        }

        long counts = (timeNs / NsPerSecond * Config.TimeBase) + (long)Math.Round(timeNs % NsPerSecond / _nsPerCount);
        frame[(FrameSize - Frame.CheckSize)..].Clear();
        (long seconds, long fraction) = Math.DivRem(counts, Config.TimeBase);
        FrameEncoder.Seal(frame, new Envelope(FrameType.Data, Config.IdCode, version, (uint)seconds, (int)fraction, flags));
    }
}
