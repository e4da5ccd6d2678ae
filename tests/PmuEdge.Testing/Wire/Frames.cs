using PmuEdge.Analytics;
using PmuEdge.Protocol;

namespace PmuEdge.Testing.Wire;

/// <summary>Configurations and frames for tests. Streams run at 50 frames a second from the start of 2026.</summary>
internal static class Frames
{
    public const long StartNs = 1_767_225_600L * 1_000_000_000;
    public const long FrameNs = 20_000_000;

    /// <summary>One PMU with the float phasors V1 and I1.</summary>
    public static StreamConfig Plain { get; } = With("V1", "I1");

    /// <summary>A phasor whose name starts with I is a current.</summary>
    public static StreamConfig With(params string[] phasors)
    {
        PhasorChannel[] channels = [.. phasors.Select(name => new PhasorChannel(name, name.StartsWith('I')))];
        PmuConfig pmu = new("TEST", 1, DataFormat.Float | DataFormat.Polar, channels) { NominalHz = 50 };
        return new StreamConfig(1, 1_000_000, 50, [pmu]);
    }

    /// <summary>Two PMUs with every kind of channel. The second has the opposite format.</summary>
    public static StreamConfig Rich(DataFormat format, FrameType type = FrameType.Config2)
    {
        PmuConfig Pmu(string station, int idCode, DataFormat own, int nominalHz)
        {
            bool floats = own.HasFlag(DataFormat.FloatPhasors);
            return new PmuConfig(station, idCode, own, [new("VA", false, floats ? 1 : 8), new("IA", true, floats ? 1 : 0.125)])
            {
                Analogs = [new AnalogChannel("MW"), new AnalogChannel("MVAR")],
                Digitals = [new DigitalWord([.. Enumerable.Range(0, 16).Select(bit => $"BREAKER {bit}")], 0x00F0, 0x0FFF)],
                NominalHz = nominalHz,
                ConfigCount = 7,
            };
        }

        PmuConfig north = Pmu("NORTH", 61, format, 50);
        PmuConfig south = Pmu("SOUTH", 62, (DataFormat)(15 - (int)format), 60);
        return new StreamConfig(60, 16_777_215, 50, [north, south]) { Type = type };
    }

    /// <summary>Values for <see cref="Rich"/> that differ in every channel, and go negative where they can.</summary>
    public static PmuValues[] RichValues(StreamConfig config) =>
    [
        .. config.Pmus.Select((pmu, i) =>
        {
            PmuValues values = new(pmu)
            {
                Stat = new Stat((ushort)(0x0800 + i)),
                FrequencyHz = pmu.NominalHz - 0.02,
                RocofHzPerSecond = -0.25,
            };
            values.Phasors[0] = Phasor.Polar(132_000 + (800 * i), -2.5);
            values.Phasors[1] = Phasor.Polar(480 + i, 0.75);
            values.Analogs[0] = 1234 + i;
            values.Analogs[1] = 56;
            values.Digitals[0] = (ushort)(0x3C12 + i);
            return values;
        }),
    ];

    public static StreamConfig Changed(this StreamConfig config, Func<PmuConfig, PmuConfig> change) =>
        config with { Pmus = [.. config.Pmus.Select(change)] };

    public static byte[] Bytes(this StreamConfig config) => Join(ConfigEncoder.Encode(config));

    /// <summary>
    /// The numbered frame.
    /// Its voltages are 100,000 V plus its number, and its currents 250 A, a quarter of a radian behind.
    /// </summary>
    public static byte[] Data(this StreamConfig config, int number, int stat = 0, int padding = 0) =>
        config.Data(Ramp(number), stat, padding: padding);

    public static byte[] Data(this StreamConfig config, LineSample sample, int stat = 0, byte timeFlags = 0, int padding = 0)
    {
        Phasor voltage = Phasor.Polar(sample.VoltageV, 0);
        Phasor current = Phasor.Polar(sample.CurrentA, -sample.AngleRad);
        PmuValues[] values = [.. config.Pmus.Select(pmu => new PmuValues(pmu))];
        foreach ((PmuConfig pmu, PmuValues own) in config.Pmus.Zip(values))
        {
            own.Stat = new Stat((ushort)stat);
            own.FrequencyHz = sample.FrequencyHz;
            for (int i = 0; i < own.Phasors.Length; i++)
            {
                own.Phasors[i] = pmu.Phasors[i].IsCurrent ? current : voltage;
            }
        }

        return config.Data(values, sample.TimeNs, timeFlags, padding);
    }

    public static byte[] Data(this StreamConfig config, PmuValues[] values, long timeNs = StartNs, byte timeFlags = 0, int padding = 0)
    {
        byte[] frame = new byte[config.DataFrameSize + padding];
        new DataLayout(config).Write(frame, timeNs, new TimeFlags(timeFlags), values);
        return frame;
    }

    public static byte[] Run(this StreamConfig config, int first, int count, int stat = 0) =>
        Join(Enumerable.Range(first, count).Select(number => config.Data(number, stat)));

    /// <summary>The sample in the numbered frame.</summary>
    public static LineSample Ramp(int number) => new(StartNs + (number * FrameNs), 100_000 + number, 250, 0.25, 50, TimeQuality.Locked);

    public static IEnumerable<LineSample> Ramp(int first, int count) => Enumerable.Range(first, count).Select(number => Ramp(number));

    public static byte[] Join(params IEnumerable<byte[]> parts)
    {
        using MemoryStream joined = new();
        foreach (byte[] part in parts)
        {
            joined.Write(part);
        }

        return joined.ToArray();
    }

    /// <summary>A copy with other bytes at one place, and a CRC to match.</summary>
    public static byte[] Patched(this byte[] frame, int at, params byte[] bytes)
    {
        byte[] copy = [.. frame];
        bytes.CopyTo(copy, at);
        FrameEncoder.WriteCheck(copy);
        return copy;
    }
}

internal sealed class FrameList : List<byte[]>, IFrameHandler
{
    public void OnFrame(Frame frame) => Add(frame.Bytes.ToArray());
}

internal sealed class SampleList : List<LineSample>, ISampleSink
{
    public IReadOnlyList<LineInfo> Lines { get; private set; } = [];

    public void Configure(IReadOnlyList<LineInfo> lines) => Lines = lines;

    public void Add(int line, in LineSample sample) => Add(sample);
}
