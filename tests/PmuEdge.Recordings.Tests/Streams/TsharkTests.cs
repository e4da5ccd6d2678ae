using System.Text.RegularExpressions;
using System.Xml.Linq;
using PmuEdge.Protocol;
using PmuEdge.Recordings.Captures;
using PmuEdge.Testing.Wire;

namespace PmuEdge.Recordings.Tests.Streams;

/// <summary>Wireshark's dissector as the oracle, in both directions.</summary>
public sealed partial class TsharkTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("C37.118_1PMU_TCP.pcap", 252)]
    [InlineData("C37.118_1PMU_UDP.pcap", 356)]
    [InlineData("C37.118_4in1PMU_TCP.pcap", 1342)]
    [InlineData("c37_1100_clean_tcp.pcap", 422)]
    public void A_real_capture_decodes_to_the_same_frames_and_values(string name, int frames)
    {
        string path = Needs.Recording($"captures/{name}");
        RecordingSummary summary = Recording.Read(path, new RecordingOptions(), new SampleList());
        Assert.Equal((frames, 0), (summary.DataFrames, summary.BadFrames));

        List<double[]> expected = DataFrames(Dissect(path));
        string converted = _folder.File("converted.pcapng");
        Assert.Equal(0, ChildProcess.Run(Needs.Program("editcap", "tshark"), "-F", "pcapng", path, converted).ExitCode);

        Assert.Equal(frames, expected.Count);
        AssertClose(expected, Decode(path));
        AssertClose(expected, Decode(converted));
    }

    [Theory]
    [InlineData((int)FrameType.Config2)]
    [InlineData((int)FrameType.Config3)]
    public void Tshark_reads_our_frames_in_every_format_as_we_meant_them(int type)
    {
        (CaptureBuilder capture, List<Value[]> meant) = (new(), []);
        for (int format = 0; format < 16; format++)
        {
            StreamConfig config = Frames.Rich((DataFormat)format, (FrameType)type);
            PmuValues[] values = Frames.RichValues(config);
            byte[] data = config.Data(values, Frames.StartNs + 200_000_000);
            capture.Stream(Frames.Join(FrameEncoder.Encode(Command.Start, 60), config.Bytes(), data), 1400, toPort: 40_000 + format);
            meant.Add(Flatten(1_767_225_600, 16_777_215 / 5, values, rounding: 2e-4));
        }

        File.WriteAllBytes(_folder.File("ours.pcap"), capture.Pcap());
        XElement[] frames = Dissect(_folder.File("ours.pcap"));

        AssertClose(DataFrames(frames), meant);
        Assert.Equal(3 * 16, frames.Count(frame => Field(frame, "checksum.status").Attribute("show")!.Value == "1"));
        Assert.Equal(16, frames.Count(frame => frame.ToString().Contains("data transmission on", StringComparison.Ordinal)));
        Assert.All(["NORTH", "SOUTH", "MVAR", "BREAKER 15"], name => Assert.Contains(name, frames[1].ToString()));
    }

    private static XElement[] Dissect(string path)
    {
        using ChildProcess tshark = ChildProcess.Run(Needs.Program("tshark", "tshark"), "-n", "-r", path, "-T", "pdml", "-J", "synphasor");
        return [.. XDocument.Parse(tshark.Output).Descendants("proto").Where(proto => proto.Attribute("name")!.Value == "synphasor")];
    }

    private static XElement Field(XElement frame, string name) =>
        frame.Descendants().First(field => field.Attribute("name")?.Value == $"synphasor.{name}");

    private static List<double[]> DataFrames(XElement[] frames) =>
    [
        .. frames
            .Where(frame => Field(frame, "frtype").Attribute("value")!.Value == "0")
            .Select(frame => frame.Descendants().SelectMany(Numbers).ToArray()),
    ];

    private static IEnumerable<double> Numbers(XElement field)
    {
        double Hex(string attribute) => Convert.ToInt64(field.Attribute(attribute)!.Value, 16);
        string AfterName() => field.Attribute("showname")!.Value.Split('"')[^1];
        double[] Shown() => [.. Number().Matches(AfterName()).Select(match => double.Parse(match.Value))];
        return field.Attribute("name")?.Value switch
        {
            "synphasor.soc" or "synphasor.fracsec_raw" or "synphasor.digital_status_word" => [Hex("value")],
            "synphasor.data.status" => [Hex("unmaskedvalue")],
            "synphasor.phasor" => Shown()[..2],
            "synphasor.frequency_deviation_from_nominal" or "synphasor.actual_frequency_value"
                or "synphasor.rate_change_frequency" => [Shown()[^1]],
            "synphasor.analog_value" => [Shown()[0]],
            _ => [],
        };
    }

    /// <param name="rounding">The share of its size by which a phasor may be out.</param>
    private static Value[] Flatten(uint seconds, int fraction, PmuValues[] values, double rounding = 0) =>
        [new(seconds), new(fraction), .. values.SelectMany(pmu => Flatten(pmu, rounding))];

    private static Value[] Flatten(PmuValues pmu, double rounding) =>
    [
        new(pmu.Stat.Bits),
        .. pmu.Phasors.SelectMany(phasor => Flatten(phasor, rounding)),
        new(pmu.FrequencyHz),
        new(pmu.RocofHzPerSecond),
        .. pmu.Analogs.Select(value => new Value(value)),
        .. pmu.Digitals.Select(word => new Value(word)),
    ];

    private static Value[] Flatten(Phasor phasor, double rounding) =>
    [
        new(phasor.Magnitude, rounding * phasor.Magnitude),
        new(double.RadiansToDegrees(phasor.AngleRad), double.RadiansToDegrees(rounding)),
    ];

    private static void AssertClose(List<double[]> shown, List<Value[]> ours)
    {
        // Tshark shows three decimals.
        const double Shown = 5.1e-4;
        Assert.Equal(shown.Select(frame => frame.Length), ours.Select(frame => frame.Length));
        foreach ((double theirs, Value own) in shown.SelectMany(frame => frame).Zip(ours.SelectMany(frame => frame)))
        {
            Assert.Equal(theirs, own.Number, Shown + own.Slack);
        }
    }

    private static List<Value[]> Decode(string path)
    {
        using FileStream file = File.OpenRead(path);
        using RecordingStream stream = new(file, null);
        Values values = [];
        Assert.Null(CaptureFile.Read(stream, new CaptureStreams(new StreamDecoder(values)), _ => { }));
        return values;
    }

    [GeneratedRegex(@"-?\d+(\.\d+)?(e[-+]?\d+)?")]
    private static partial Regex Number();

    private readonly record struct Value(double Number, double Slack = 0);

    private sealed class Values : List<Value[]>, IStreamHandler
    {
        private DataLayout? _layout;

        public void OnConfig(DataLayout layout, bool restated) => _layout = layout;

        public void OnData(Frame frame)
        {
            PmuValues[] values = _layout!.NewValues();
            _layout.Read(frame, values);
            Add(Flatten(frame.Seconds, frame.Fraction, values));
        }
    }
}
