using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Lines;
using PmuEdge.Protocol;
using PmuEdge.Simulation;
using PmuEdge.Testing.Wire;

namespace PmuEdge.Recordings.Tests.Lines;

/// <summary>From bytes to events: what happens to a stream must not look like something that happens to the grid, nor hide it.</summary>
public sealed class SurvivalTests
{
    private const long Second = DataLayout.NsPerSecond;
    private const int Rate = 30;

    // Each upset comes here, 40 s before the only event.
    private const int Upset = 150 * Rate;

    private static readonly StreamConfig Config = Named("V1", "I1");

    private static readonly ScenarioOptions OneStep = new()
    {
        Duration = TimeSpan.FromSeconds(230),
        Labels = [EventLabel.StepUp],
        FirstEvent = TimeSpan.FromSeconds(190),
        SmallestSize = 100,
    };

    private static readonly LineSample[] Samples = [.. new Scenario(OneStep).Samples()];

    [Theory]
    [InlineData(1, 86_400 * 3)]
    [InlineData(1, -86_400 * 3)]
    [InlineData(15, 86_400)]
    [InlineData(1, 5)]
    [InlineData(10, 30)]
    [InlineData(30, -1)]
    [InlineData(int.MaxValue, -1)]
    [InlineData(int.MaxValue, 1)]
    [InlineData(int.MaxValue, -18)]
    [InlineData(int.MaxValue, -3600)]
    public void Stamps_that_stray_leap_or_run_backwards_cause_no_event_and_hide_none(int frames, long seconds)
    {
        GridEvent found = Assert.Single(Events(Samples.Select((sample, i) =>
            Config.Data(i >= Upset && i - Upset < frames ? sample with { TimeNs = sample.TimeNs + (seconds * Second) } : sample))));

        AssertIsTheStep(found, frames == int.MaxValue ? seconds : 0);
    }

    [Fact]
    public void A_clock_that_sticks_for_a_while_causes_no_event() => AssertIsTheStep(Assert.Single(Events(Samples.Select((sample, i) =>
        Config.Data(i is >= Upset and < Upset + (5 * Rate) ? sample with { TimeNs = Samples[Upset].TimeNs } : sample)))));

    [Fact]
    public void Lost_gps_lock_marks_the_event_and_does_not_stop_detection()
    {
        IEnumerable<byte[]> frames =
            Samples.Select((sample, i) => i < Upset ? Config.Data(sample) : Config.Data(sample, 0x21F0, 0x0F));

        GridEvent found = Assert.Single(Events(frames));

        AssertIsTheStep(found);
        Assert.Equal(TimeQuality.Unlocked, found.TimeQuality);
    }

    [Fact]
    public void A_stuck_trigger_bit_and_stamps_that_round_below_the_grid_change_nothing()
    {
        StreamConfig odd = Config with { TimeBase = 16_777_215 };
        GridEvent usual = Assert.Single(Events(Samples.Select(sample => Config.Data(sample))));

        GridEvent found = Assert.Single(Events(Samples.Select(sample => odd.Data(sample, stat: 0x0807)), odd));

        Assert.Equal((usual.Time, usual.Score), (found.Time, found.Score));
    }

    [Fact]
    public void A_leap_second_that_repeats_its_stamps_causes_no_event_and_marks_the_one_beside_it()
    {
        const int Leap = 188 * Rate;

        GridEvent found = Assert.Single(Events(Samples.Select((sample, i) =>
            i < Leap ? Config.Data(sample, timeFlags: i < Leap - (60 * Rate) ? default : (byte)0x10)
            : Config.Data(sample with { TimeNs = sample.TimeNs - Second }, timeFlags: 0x20))));

        AssertIsTheStep(found, -1);
        Assert.Equal(TimeQuality.LeapSecond, found.TimeQuality);
    }

    [Fact]
    public void Wild_values_in_flagged_frames_cause_no_event()
    {
        IEnumerable<byte[]> frames = Samples.Select((sample, i) => i is >= Upset and < Upset + (8 * Rate)
            ? Config.Data(sample with { VoltageV = 0, FrequencyHz = 45 }, 0x8000)
            : Config.Data(sample));

        AssertIsTheStep(Assert.Single(Events(frames)));
    }

    [Theory]
    [InlineData("I1,V1", 1)]
    [InlineData("VA,V1,IA,I1", 1)]
    [InlineData("V1,I1", 1.01)]
    public void A_new_configuration_causes_no_event_and_the_line_stays_learned(string names, double calibration) =>
        AssertIsTheStep(Assert.Single(Events(Reconfigured(Named(names.Split(',')), calibration, Upset))));

    [Fact]
    public void A_new_ratio_is_learned_anew_and_causes_no_event() =>
        AssertIsTheStep(Assert.Single(Events(Reconfigured(Config, 10, 100 * Rate))));

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void With_two_frames_in_a_hundred_damaged_the_same_events_come_out_and_no_others(int seed)
    {
        Scenario scenario = new(new ScenarioOptions
        {
            Seed = seed,
            Duration = TimeSpan.FromMinutes(30),
            Spacing = TimeSpan.FromMinutes(2),
            Labels =
            [
                EventLabel.Sag, EventLabel.StepUp, EventLabel.Oscillation, EventLabel.Drop, EventLabel.Load,
                EventLabel.Frequency, EventLabel.Spike,
            ],
        });
        byte[][] frames = [.. scenario.Samples().Select(sample => Config.Data(sample))];

        List<GridEvent> clean = Events(frames);

        Assert.Equal(scenario.Truth.Count, clean.Count(found => found.Origin is null));
        AssertSameEvents(clean, Events(Damage.Share(frames, 0.02, seed)));
    }

    [Fact]
    public void The_field_recording_keeps_its_one_event_however_two_frames_in_a_hundred_are_damaged()
    {
        SampleList samples = [];
        Recording.Read(Needs.Recording("field/transmission-345kv.csv"), new RecordingOptions(), samples);
        byte[][] frames = [.. samples.Select(sample => Config.Data(sample))];

        List<GridEvent> clean = Events(frames);

        Assert.Single(clean);
        Assert.All(Enumerable.Range(0, 30), seed => AssertSameEvents(clean, Events(Damage.Share(frames, 0.02, seed))));
    }

    [Fact]
    public void A_million_quiet_frames_go_from_bytes_to_score_without_allocating()
    {
        const int Learning = 50_000, Measured = 1_000_000;
        using MemoryStream file = new();
        Scenario scenario = new(new ScenarioOptions { Duration = TimeSpan.FromSeconds((Learning + Measured) / Rate) });
        Simulation.Serving.RawFile.Write(file, scenario.Line, scenario.Samples());
        ReadOnlySpan<byte> bytes = file.GetBuffer().AsSpan(0, (int)file.Length);
        long scored = 0;
        DetectorBank bank = new(new DetectorOptions(), DecisionTree.Default, found => Assert.Fail(found.Label))
        {
            Scored = (_, _) => scored++,
        };
        StreamSampler sampler = new(bank, []);
        int start = bytes.Length - (Measured * Config.DataFrameSize);
        sampler.Feed(bytes[..start]);
        scored = 0;
        long before = GC.GetAllocatedBytesForCurrentThread();

        // Reads of every length, so that frames are cut everywhere.
        for (int size = 1; start < bytes.Length; start += size, size = (size % 1500) + 1)
        {
            sampler.Feed(bytes.Slice(start, Math.Min(size, bytes.Length - start)));
        }

        Assert.Equal(0, GC.GetAllocatedBytesForCurrentThread() - before);
        Assert.InRange(scored, (Measured / 15) - 1, (Measured / 15) + 1);
    }

    private static StreamConfig Named(params string[] phasors) =>
        Frames.With(phasors).Changed(pmu => pmu with { NominalHz = 60 }) with { DataRate = Rate };

    /// <summary>As a device does it: the change bit rises with the change, and the new configuration comes a moment later.</summary>
    private static IEnumerable<byte[]> Reconfigured(StreamConfig config, double scale, int at)
    {
        config = config.Changed(pmu => pmu with { ConfigCount = 1 });
        byte[] Changed(LineSample sample, int i)
        {
            LineSample scaled = sample with { VoltageV = scale * sample.VoltageV, CurrentA = scale * sample.CurrentA };
            byte[] data = config.Data(scaled, stat: i < at + (60 * Rate) ? 0x0400 : 0);
            return i == at + 4 ? Frames.Join(config.Bytes(), data) : data;
        }

        return Samples.Select((sample, i) => i < at ? Config.Data(sample) : Changed(sample, i));
    }

    private static List<GridEvent> Events(IEnumerable<byte[]> frames, StreamConfig? config = null)
    {
        List<GridEvent> events = [];
        DetectorBank bank = new(new DetectorOptions(), DecisionTree.Default, events.Add);
        StreamSampler sampler = new(bank, []);
        sampler.Feed(Frames.Join(frames.Prepend((config ?? Config).Bytes())));
        sampler.Finish();
        bank.Flush();
        return events;
    }

    private static void AssertIsTheStep(GridEvent found, long shiftSeconds = 0)
    {
        Assert.Equal(EventLabel.StepUp, found.Label);
        Assert.InRange((found.Time - DateTime.UnixEpoch).TotalSeconds - (Samples[0].TimeNs / Second) - shiftSeconds, 189.5, 192);
    }

    private static void AssertSameEvents(List<GridEvent> clean, List<GridEvent> damaged)
    {
        // Whether a ringing that dies at 5 s is still open is a matter of noise. What is open must end.
        Assert.Equal(
            damaged.Count(found => found is { Origin: null, Open: true }), damaged.Count(found => found.Label == EventLabel.Ended));
        (clean, damaged) = (clean.FindAll(found => found.Origin is null), damaged.FindAll(found => found.Origin is null));
        Assert.Equal(clean.Select(found => found.Label), damaged.Select(found => found.Label));
        Assert.All(clean.Zip(damaged), pair => Assert.InRange((pair.First.Time - pair.Second.Time).TotalSeconds, -0.6, 0.6));
    }
}
