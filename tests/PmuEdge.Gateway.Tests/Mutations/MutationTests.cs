using System.Diagnostics;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Lines;
using PmuEdge.Messaging;
using PmuEdge.Protocol;
using PmuEdge.Recordings;
using PmuEdge.Simulation;
using PmuEdge.Testing.Wire;

namespace PmuEdge.Gateway.Tests.Mutations;

/// <summary>
/// No input may crash the readers, hang them or take memory without limit.
/// tests/trials/wire-mutations.sh runs ten million of each.
/// </summary>
public sealed class MutationTests(ITestOutputHelper output)
{
    private const long MostBytesForOneInput = 16 * 1024 * 1024;
    private const long MostBytesKept = 64 * 1024 * 1024;

    private static readonly int Count = Trial.Size("MUTATIONS", 10_000);
    private static readonly int Seed = Trial.Size("SEED", 1);

    private static readonly StreamConfig Small = Frames.Plain;
    private static readonly StreamConfig Third =
        Frames.With("VA", "VB", "VC", "I").Changed(pmu => pmu with { Format = DataFormat.Integer }) with { Type = FrameType.Config3 };

    private static readonly byte[][] OtherFrames =
    [
        Small.Bytes(), Frames.Rich(DataFormat.Polar).Bytes(), Third.Bytes(),
        .. ConfigEncoder.Encode(Third, fragmentBody: 60), Third.Data(0),
        FrameEncoder.Encode(Command.Start, 1), FrameEncoder.Encode(new Envelope(FrameType.Header, 1), "text"u8),
    ];

    /// <summary>
    /// One long stream, so that the mutations meet a detector that has learned, and whatever it finds must be fit to send.
    /// </summary>
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Frames_in_a_live_stream(bool repaired)
    {
        const int Learning = 3500, Round = 10_000;
        (long events, long scored) = (0, 0);
        DetectorBank bank = new(new DetectorOptions(), DecisionTree.Default, found =>
        {
            events++;
            Assert.InRange(EventCodec.Encode(EventCodec.Address(found, "gateway"), true).Length, 100, 8192);
        })
        { Scored = (_, _) => scored++ };
        StreamSampler sampler = new(bank, []);
        DataLayout layout = new(Small);
        PmuValues[] values = layout.NewValues();
        byte[] frame = new byte[layout.FrameSize];
        Site site = Site.Field with { FramesPerSecond = Small.FramesPerSecond };
        Scenario year = new(new ScenarioOptions { Site = site, Duration = TimeSpan.FromDays(365) });
        using IEnumerator<LineSample> samples = year.Samples().GetEnumerator();
        byte[] Next()
        {
            samples.MoveNext();
            values[0].Phasors[0] = Phasor.Polar(samples.Current.VoltageV, samples.Current.AngleRad);
            values[0].Phasors[1] = Phasor.Polar(samples.Current.CurrentA, 0);
            values[0].FrequencyHz = samples.Current.FrequencyHz;
            layout.Write(frame, samples.Current.TimeNs, default, values);
            return frame;
        }

        Run($"frames{(repaired ? ", repaired" : "")}", (number, random) =>
        {
            // Each round learns, has its data frames mutated, and in its last quarter has every other kind mutated too.
            if (number % Round == 0)
            {
                sampler.Decoder.Follow(null);
                sampler.Feed(Small.Bytes());
                for (int i = 0; i < Learning; i++)
                {
                    sampler.Feed(Next());
                }
            }

            bool dataFrame = number % Round < Round * 3 / 4 || random.Next(2) == 0;
            byte[] mutated = Damage.Mutated(dataFrame ? Next() : OtherFrames[random.Next(OtherFrames.Length)], random);
            sampler.Feed(repaired ? Damage.Repaired(mutated) : mutated);
            sampler.Feed(Next());
        });

        output.WriteLine($"{sampler.Counts.Samples} samples, {sampler.Scanner.BadFrames} bad frames, "
            + $"{sampler.Decoder.Counts.BadConfigs} bad configurations, {events} events");
        Assert.True(scored > 0 && sampler.Scanner.BadFrames > 0);
        Assert.True(!repaired || (events > 0 && sampler.Decoder.Counts.BadConfigs > 0), "The mutations did not get past the CRC");
    }

    [Theory]
    [InlineData("raw")]
    [InlineData("pcap")]
    [InlineData("pcapng")]
    public void Files(string format)
    {
        byte[] stream = Frames.Join(Small.Bytes(), Small.Run(0, 4));
        CaptureBuilder[] captures =
        [
            new CaptureBuilder().Stream(stream, 90),
            new CaptureBuilder(CaptureBuilder.Vlan).Udp(Small.Bytes(), fragmentSize: 64).Udp(Small.Run(0, 2)),
            new CaptureBuilder(276, ipV6: true).Stream(Third.Bytes(), 200).Udp(Third.Run(0, 2), fragmentSize: 48),
        ];
        byte[][] files = format == "raw" ? [stream, Frames.Join([.. ConfigEncoder.Encode(Third, fragmentBody: 60), Third.Run(0, 3)])]
            : [.. captures.Select((capture, i) => format == "pcap" ? capture.Pcap(bigEndian: i == 1) : capture.Pcapng(bigEndian: i == 1))];
        RecordingOptions options = new();
        SampleList sink = [];
        int refused = 0;

        Run(format, (_, random) =>
        {
            try
            {
                sink.Clear();
                Recording.Read(new MemoryStream(Damage.Mutated(files[random.Next(files.Length)], random)), "sample", options, sink);
            }
            catch (InputException)
            {
                refused++;
            }
        });

        output.WriteLine($"{refused} refused with a reason, {Count - refused} read");
        Assert.InRange(refused, Count / 20, Count - (Count / 20));
    }

    private void Run(string kind, Action<int, Random> mutate)
    {
        Random random = new(Seed);
        long started = Stopwatch.GetTimestamp();
        long most = 0;
        for (int number = 0; number < Count; number++)
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            try
            {
                mutate(number, random);
            }
            catch (Exception failure)
            {
                Assert.Fail($"Mutation {number} of {kind} with seed {Seed}: {failure}");
            }

            most = Math.Max(most, GC.GetAllocatedBytesForCurrentThread() - before);
            Assert.True(most < MostBytesForOneInput, "A mutation took too much memory");

            // A short run shares its heap with other tests.
            Assert.True(number % 1_000_000 != 999_999 || GC.GetTotalMemory(forceFullCollection: true) < MostBytesKept, "Memory grows");
        }

        double seconds = Stopwatch.GetElapsedTime(started).TotalSeconds;
        output.WriteLine($"{Count} mutations of {kind} in {seconds:0} s; the most that one allocated is {most / 1024} KiB");
    }
}
