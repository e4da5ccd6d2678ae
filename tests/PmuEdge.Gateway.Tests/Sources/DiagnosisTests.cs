using System.Text;
using PmuEdge.Analytics;
using PmuEdge.Gateway.Sources;
using PmuEdge.Lines;
using PmuEdge.Protocol;
using PmuEdge.Settings;
using PmuEdge.Testing.Wire;

namespace PmuEdge.Gateway.Tests.Sources;

/// <summary>Each way of getting no usable data has its own words.</summary>
public sealed class DiagnosisTests
{
    private static readonly StreamConfig Config = Frames.Plain;
    private static readonly LineSample Missing = Frames.Ramp(0) with { VoltageV = double.NaN, CurrentA = double.NaN };

    public static TheoryData<string, byte[]> Cases => new()
    {
        { "does not answer on port 4712", [] },
        { "starts with 53 53 48 2D 32 2E 30 (\"SSH-2.0\")", "SSH-2.0"u8.ToArray() },
        { "hexadecimal text", Encoding.ASCII.GetBytes(Convert.ToHexString(Config.Bytes())) },
        { "fails the CRC", [.. Config.Bytes()[..^1], 0] },
        { "Only commands come back", FrameEncoder.Encode(Command.Stop, 1) },
        { "2024 stream, which is not supported", Config.Data(0).Patched(1, 0x83) },
        { "sends ID code 2, not 1", (Config with { IdCode = 2 }).Data(0) },
        { "no configuration to decode them", Config.Data(0) },
        { "its data rate is 0", (Config with { DataRate = 0 }).Bytes() },
        { "sends no data", Config.Bytes() },
        { "no voltage phasor", Frames.With("I1").Bytes() },
        { "invalid or in test mode (STAT 0x8000)", Frames.Join(Config.Bytes(), Config.Data(0, stat: 0x8000)) },
        { "clock stands still", Frames.Join(Config.Bytes(), Config.Data(0), Config.Data(0)) },
        { "values as missing", Frames.Join(Config.Bytes(), Config.Data(Missing)) },
    };

    [Theory]
    [MemberData(nameof(Cases))]
    public void What_came_is_explained(string words, byte[] bytes)
    {
        SourceOptions source = SourceOptions.Parse("tcp://127.0.0.1", 1);
        FrameReceiver receiver = new(source, new StreamSampler(new SampleList(), [], 1));

        receiver.Take(bytes, sideChannel: false);

        Assert.Contains(words, Diagnosis.Of(source, receiver, default).Text);
    }

    [Theory]
    [InlineData("none", 21_000)]
    [InlineData("even", 23_100)]
    public void A_stream_that_cannot_fit_its_serial_line_is_warned_of(string parity, int needed)
    {
        string? Warning(int baud) => Diagnosis.Overloaded(SourceOptions.Parse($"serial:///dev/ttyS0?baud={baud}&parity={parity}"), Config);

        Assert.Contains($"need {needed} baud", Warning(9600));
        Assert.Null(Warning(needed));
    }

    [Fact]
    public void A_clock_that_stands_still_is_no_usable_data_until_it_moves_again()
    {
        VirtualPmu pmu = new() { Data = number => Config.Data(number < 500 ? Math.Min(number, 20) : number) };
        VirtualReader reader = new(pmu, "tcp://127.0.0.1?timeout=0.5", idCode: 1);
        Diagnosis? meanwhile = null;
        pmu.Time.AtSecond(5, () => meanwhile = reader.Diagnosis);

        reader.RunToSecond(12);

        Assert.Equal(SourceFault.Unusable, meanwhile?.Fault);
        Assert.Contains("clock stands still", meanwhile?.Text);
        Assert.Null(reader.Diagnosis);
    }

    [Fact]
    public void Uneven_stamps_are_logged_once_and_the_clocks_offset_is_known()
    {
        static LineSample Uneven(int number) =>
            Frames.Ramp(number) with { TimeNs = Frames.Ramp(number).TimeNs + (number % 2 * Frames.FrameNs / 3) };
        VirtualReader reader = new(new VirtualPmu { Data = number => Config.Data(Uneven(number)) }, idCode: 1);

        reader.RunUntil(() => reader.Status is { UnevenStamps: > 150, ClockOffsetSeconds: not null });

        Assert.Single(reader.Log, line => line.Text == Diagnosis.UnevenStamps);
        Assert.Equal((new DateTime(2026, 1, 1) - DateTime.UtcNow).TotalSeconds, reader.Status.ClockOffsetSeconds!.Value, 1000.0);
    }

    [Fact]
    public void A_port_that_is_taken_is_named()
    {
        using RunningPmu holder = new("udp://127.0.0.1:0");
        using RunningReader reader = new($"udp-listen://127.0.0.1:{new Uri(holder.Url).Port}?from=127.0.0.1");

        Assert.Contains("another program has it", reader.WaitFor(SourceFault.Link));
    }

    [Fact]
    public void A_file_that_is_no_serial_port_is_named()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "It needs Linux's paths");
        using TempFolder folder = new();
        File.WriteAllText(folder.File("plain"), "text");
        using RunningReader reader = new($"serial://{folder.File("plain")}");

        Assert.Contains("Check that it is a serial port", reader.WaitFor(SourceFault.Link));
        Assert.Equal("text", File.ReadAllText(folder.File("plain")));
    }
}
