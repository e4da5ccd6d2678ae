using PmuEdge.Lines;
using PmuEdge.Testing.Wire;

namespace PmuEdge.Recordings.Tests.Lines;

/// <summary>What came of feeding a stream's bytes to a sampler.</summary>
internal sealed record Sampling(SampleList Samples, StreamSampler Sampler, string Log)
{
    public static Sampling Of(byte[] bytes, StreamOptions? options = null, LineSpec[]? lines = null)
    {
        SampleList samples = [];
        List<string> log = [];
        StreamSampler sampler = new(samples, lines ?? [], options: options, log: log.Add);
        sampler.Feed(bytes);
        sampler.Finish();
        return new Sampling(samples, sampler, string.Join('\n', log));
    }
}
