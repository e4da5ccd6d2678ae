using PmuEdge.Analytics;
using PmuEdge.Protocol;

namespace PmuEdge.Simulation.Serving;

/// <summary>Writes what a PMU would send: its configuration, then its data frames.</summary>
internal sealed class RawFile : IFrameSink
{
    private readonly Stream _output;
    private readonly WireFormat _format;

    private RawFile(Stream output, WireFormat format) => (_output, _format) = (output, format);

    /// <summary>A sink for samples from any source. The caller owns the stream.</summary>
    public static SampleEncoder Sink(Stream output, WireFormat? format = null)
    {
        format ??= new WireFormat();
        return new SampleEncoder(new RawFile(output, format), format);
    }

    public static void Write(Stream output, LineInfo line, IEnumerable<LineSample> samples, WireFormat? format = null) =>
        Sink(output, format).Play(line, samples);

    public void Configure(StreamConfig config) => _output.Write(ConfigEncoder.Encode(config, _format.Version)[0]);

    public void Send(ReadOnlySpan<byte> frame, long timeNs) => _output.Write(frame);
}
