using PmuEdge.Recordings;

namespace PmuEdge.Analytics.Tests.Field;

/// <summary>The samples of other people's recordings.</summary>
internal sealed class Recorded : ISampleSink
{
    private readonly List<LineSample> _samples = [];

    public static LineSample[] Transmission() => Read(Needs.Recording("field/transmission-345kv.csv"));

    public static LineSample[] Read(string path)
    {
        Recorded sink = new();
        Recording.Read(path, new RecordingOptions(), sink);
        return [.. sink._samples];
    }

    public void Configure(IReadOnlyList<LineInfo> lines) => Assert.Single(lines);

    public void Add(int line, in LineSample sample) => _samples.Add(sample);
}
