using BenchmarkDotNet.Attributes;
using PmuEdge.Analytics;
using PmuEdge.Lines;
using PmuEdge.Protocol;
using PmuEdge.Recordings;
using PmuEdge.Recordings.Captures;
using PmuEdge.Simulation;
using PmuEdge.Simulation.Serving;

namespace PmuEdge.Benchmarks;

/// <summary>
/// For each data frame: finding it in the stream, checking its CRC, and reading its stamp and its values in volts, amperes and hertz.
/// The frames are the simulator's, and those of each capture under PMUEDGE_TEST_DATA if that is set.
/// </summary>
[MemoryDiagnoser]
public class DecodeBenchmarks
{
    private const int Frames = 1000;
    private const string Generated = "generated";

    private readonly Reader _reader = new();
    private FrameScanner _scanner = null!;
    private StreamSampler _sampler = null!;
    private byte[] _stream = [];

    public static IEnumerable<string> Sources => Captures is { } folder
        ? [Generated, .. Directory.GetFiles(folder, "*.pcap").Select(Path.GetFileNameWithoutExtension).OfType<string>().Order()]
        : [Generated];

    [ParamsSource(nameof(Sources))]
    public string Source { get; set; } = Generated;

    private static string? Captures =>
        Environment.GetEnvironmentVariable("PMUEDGE_TEST_DATA") is { Length: > 0 } data ? Path.Combine(data, "captures") : null;

    [GlobalSetup]
    public void Load()
    {
        Collector collected = new();
        StreamDecoder decoder = new(collected);
        if (Source == Generated)
        {
            using MemoryStream raw = new();
            Scenario scenario = new(new ScenarioOptions { Duration = TimeSpan.FromMinutes(1) });
            RawFile.Write(raw, scenario.Line, scenario.Samples());
            new FrameScanner(decoder).Feed(raw.ToArray());
        }
        else
        {
            using FileStream file = File.OpenRead(Path.Combine(Captures!, Source + ".pcap"));
            using RecordingStream capture = new(file, null);
            CaptureFile.Read(capture, new CaptureStreams(decoder), Console.WriteLine);
        }

        _stream = [.. Enumerable.Range(0, Frames).SelectMany(i => collected[i % collected.Count])];
        _scanner = new FrameScanner(new StreamDecoder(_reader));
        _sampler = new StreamSampler(_reader, []);
        foreach (byte[] frame in ConfigEncoder.Encode(decoder.Layout!.Config))
        {
            _scanner.Feed(frame);
            _sampler.Feed(frame);
        }

        EveryValue();
        OneLine();
        Console.WriteLine(_reader.Count == 2 * Frames ? $"// {Source}: {_stream.Length / Frames} bytes a frame"
            : throw new InvalidOperationException($"Only {_reader.Count} of {2 * Frames} frames were decoded."));
    }

    [Benchmark(OperationsPerInvoke = Frames)]
    public void EveryValue() => _scanner.Feed(_stream);

    /// <summary>What the gateway does before the detector: only the line's phasors are read, and made into a sample.</summary>
    [Benchmark(OperationsPerInvoke = Frames)]
    public void OneLine() => _sampler.Feed(_stream);

    private sealed class Collector : List<byte[]>, IStreamHandler
    {
        public void OnConfig(DataLayout layout, bool restated) => Clear();

        public void OnData(Frame frame) => Add(frame.Bytes.ToArray());
    }

    private sealed class Reader : IStreamHandler, ISampleSink
    {
        private DataLayout _layout = null!;
        private PmuValues[] _values = [];

        public long Count { get; private set; }

        public long TimeNs { get; private set; }

        public void OnConfig(DataLayout layout, bool restated) => (_layout, _values) = (layout, layout.NewValues());

        public void OnData(Frame frame)
        {
            _layout.Read(frame, _values);
            TimeNs = _layout.TimeNs(frame);
            Count++;
        }

        public void Configure(IReadOnlyList<LineInfo> lines)
        {
        }

        public void Add(int line, in LineSample sample) => (TimeNs, Count) = (sample.TimeNs, Count + 1);
    }
}
