using PmuEdge.Testing.Wire;

namespace PmuEdge.Protocol.Tests;

/// <summary>A scanner and a decoder, and what came out of them.</summary>
internal sealed class Decoding : IStreamHandler
{
    private readonly FrameScanner _scanner;

    public Decoding(int? idCode = null, int maxHeldBytes = StreamDecoder.LiveHeldBytes)
    {
        Decoder = new StreamDecoder(this, idCode, maxHeldBytes);
        _scanner = new FrameScanner(Decoder);
    }

    public StreamDecoder Decoder { get; }

    public List<StreamConfig> Configs { get; } = [];

    /// <summary>Each frame's number, from its voltage as the layout in force reads it.</summary>
    public List<int> Numbers { get; } = [];

    public Decoding Feed(params IEnumerable<byte[]> parts)
    {
        _scanner.Feed(Frames.Join(parts));
        return this;
    }

    public void OnConfig(DataLayout layout, bool restated) => Configs.Add(layout.Config);

    public void OnData(Frame frame)
    {
        int voltage = Configs[^1].Pmus[0].Phasors.ToList().FindIndex(phasor => !phasor.IsCurrent);
        Numbers.Add((int)Decoder.Layout!.Blocks[0].Phasor(frame, voltage).Magnitude - 100_000);
    }
}
