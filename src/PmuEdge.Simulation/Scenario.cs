using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;

namespace PmuEdge.Simulation;

internal sealed record ScenarioOptions
{
    public int Seed { get; init; } = 1;

    public Site Site { get; init; } = Site.Field;

    public DateTime Start { get; init; } = new(2026, 1, 1, 0, 0, 0, DateTimeKind.Utc);

    public TimeSpan Duration { get; init; } = TimeSpan.FromMinutes(10);

    /// <summary>
    /// The events and <see cref="SlowKind"/>s, taken in turn; none gives ambient alone. `restoration` is a long interruption and its end.
    /// </summary>
    public IReadOnlyList<string> Labels { get; init; } = [];

    /// <summary>Gives the line three phases. With a <see cref="PhaseKind"/> among the labels it has them anyway.</summary>
    public Rotation? Phases { get; init; }

    /// <summary>Draws each label at random instead.</summary>
    public bool Shuffle { get; init; }

    public TimeSpan FirstEvent { get; init; } = TimeSpan.FromSeconds(90);

    /// <summary>From one event to the next. Each also falls at a random moment within its second.</summary>
    public TimeSpan Spacing { get; init; } = TimeSpan.FromSeconds(45);

    /// <summary>The range of sizes, in deviations of step-to-step noise. What is physically plausible caps it.</summary>
    public double SmallestSize { get; init; } = 40;

    public double LargestSize { get; init; } = 400;

    /// <summary>Gaps last from a frame to 20 s, and keep clear of events.</summary>
    public double GapsPerHour { get; init; }
}

/// <summary>A generated recording and the truth about it. The same options always give the same samples.</summary>
internal sealed class Scenario
{
    /// <summary>The least quiet after a slow danger, and the least of it that must be within the recording.</summary>
    public const double RestSeconds = 900, EndingSeconds = 180;

    private const double LongestGapSeconds = 20, EventSeconds = 6;

    private readonly List<(double Seconds, Disturbance Disturbance)> _events = [];
    private readonly List<(double Seconds, SlowDanger Danger)> _dangers = [];
    private readonly List<TruthEvent> _truth = [];

    public Scenario(ScenarioOptions options)
    {
        SlowDangerMaker slow = new(options.Site, new SeededRandom(options.Seed, stream: 8), options.Labels.Contains(EventLabel.LowDamping));
        Rotation? phases = options.Phases ?? (options.Labels.Any(PhaseKind.All.Contains) ? Rotation.Abc : null);
        Options = options with { Site = slow.Site, Phases = phases };
        Line = new LineInfo(options.Site.Name, "LINE1", options.Site.FramesPerSecond, "generated")
        {
            HasPhaseVoltages = phases is not null,
            HasPhaseCurrents = phases is not null,
        };
        string[] known = [.. EventLabel.All, DisturbanceMaker.MotorStart, .. PhaseKind.All, .. SlowKind.All];
        if (options.Labels.Except(known).FirstOrDefault() is { } unknown)
        {
            throw new InputException($"the simulator has no event \"{unknown}\". It has: {string.Join(", ", known)}.");
        }

        if (options.Labels.Count > 0)
        {
            PlanEvents(slow);
        }
    }

    public ScenarioOptions Options { get; }

    public LineInfo Line { get; }

    public IReadOnlyList<TruthEvent> Truth => _truth;

    public IEnumerable<LineSample> Samples()
    {
        Site site = Options.Site;
        SeededRandom random = new(Options.Seed, stream: 4);
        Ambient ambient = new(site, new SeededRandom(Options.Seed, stream: 5));
        PhaseSplitter? phases = Options.Phases is { } rotation ? new(site, rotation, new SeededRandom(Options.Seed, stream: 9)) : null;
        long startNs = (Options.Start - DateTime.UnixEpoch).Ticks * 100;
        long frames = (long)(Options.Duration.TotalSeconds * site.FramesPerSecond);
        double gapChance = Options.GapsPerHour / 3600 / site.FramesPerSecond;
        double gapUntil = 0;
        LineVector level = site.Level;
        int oldest = 0, next = 0, danger = 0;
        for (long frame = 0; frame < frames; frame++)
        {
            double seconds = frame / site.FramesPerSecond;
            next += next < _events.Count && _events[next].Seconds <= seconds ? 1 : 0;
            if (oldest < next && seconds - _events[oldest].Seconds > Disturbance.LongestSeconds)
            {
                level += _events[oldest++].Disturbance.At(Disturbance.LongestSeconds);
            }

            LineVector value = level + ambient.Next();
            for (int i = oldest; i < next; i++)
            {
                value += _events[i].Disturbance.At(seconds - _events[i].Seconds);
            }

            if (danger < _dangers.Count && seconds >= _dangers[danger].Seconds)
            {
                (double onset, SlowDanger slow) = _dangers[danger];
                value += slow.At(seconds - onset);
                danger += seconds - onset > slow.EndSeconds ? 1 : 0;
                if (slow.Damping is (int mode, Shape ratio))
                {
                    ambient.SetDamping(mode, ratio(seconds - onset));
                }
            }

            double since = next > 0 ? seconds - _events[next - 1].Seconds : double.PositiveInfinity;
            double deadSeconds = next > 0 ? _events[next - 1].Disturbance.DeadSeconds : 0;
            PhaseUpset? upset = next > 0 ? _events[next - 1].Disturbance.Upset : null;
            if (gapChance > 0 && random.Chance(gapChance) && since > (upset?.Seconds ?? deadSeconds) + EventSeconds)
            {
                double beforeNext = next < _events.Count ? _events[next].Seconds - 3 : double.PositiveInfinity;
                gapUntil = Math.Min(seconds + random.LogBetween(1 / site.FramesPerSecond, LongestGapSeconds), beforeNext);
            }

            if (seconds >= gapUntil)
            {
                // Whole seconds apart from their fraction, so that stamps stay exact over months.
                long timeNs = startNs + ((long)seconds * 1_000_000_000) + (long)Math.Round(seconds % 1 * 1e6) * 1000;
                LineSample sample = Sample(timeNs, since < deadSeconds ? DeadLine(random) : value);
                yield return phases?.Split(sample, upset, upset?.Seen(since - (1 / site.NominalHz), site.NominalHz) ?? 0) ?? sample;
            }
        }
    }

    private LineSample Sample(long timeNs, LineVector value)
    {
        LineVector measured = new(Math.Abs(value[0]), Math.Abs(value[1]), Math.Asin(Math.Clamp(value[2], -1, 1)), value[3]);
        measured = Ambient.Quantise(measured, Options.Site.Quantum);
        return new LineSample(timeNs, measured[0], measured[1], measured[2], measured[3], TimeQuality.Locked);
    }

    private LineVector DeadLine(SeededRandom random)
    {
        LineVector share = new(0.003 * random.Unit(), 0.002 * random.Unit(), 0, 1);
        LineVector noise = new(0, 0, random.Between(-1, 1), random.Normal());
        return (Options.Site.Level * share) + noise;
    }

    private void PlanEvents(SlowDangerMaker slow)
    {
        SeededRandom random = new(Options.Seed, stream: 3);
        double spacing = Math.Max(Options.Spacing.TotalSeconds, 2 * EventSeconds);
        double room = Math.Max(5.5, spacing - 12);
        DisturbanceMaker maker = new(Options.Site, Ambient.StepNoise(Options.Site), random, room);
        PhaseUpsetMaker upsets = new(Options.Site, Options.Phases ?? Rotation.Abc, new SeededRandom(Options.Seed, stream: 10), room);
        for (double at = Options.FirstEvent.TotalSeconds; ; at += spacing)
        {
            int planned = _events.Count + _dangers.Count;
            int choice = Options.Shuffle ? random.Below(Options.Labels.Count) : planned % Options.Labels.Count;
            if (SlowKind.All.Contains(Options.Labels[choice]))
            {
                if (PlanDanger(slow, Options.Labels[choice], at + random.Unit()) is not double end)
                {
                    return;
                }

                at = end + Math.Max(0, RestSeconds - spacing);
                continue;
            }

            if (PhaseKind.All.Contains(Options.Labels[choice]))
            {
                (PhaseUpset upset, TruthEvent truth) = upsets.Make(Options.Labels[choice]);
                double start = at + random.Unit();
                if (start + upset.Seconds + EventSeconds > Options.Duration.TotalSeconds)
                {
                    return;
                }

                _events.Add((start, new Disturbance(truth.Label) { Upset = upset }));
                _truth.Add(truth with { Time = Time(start + (1 / Options.Site.NominalHz)) });
                continue;
            }

            Disturbance made = maker.Make(Options.Labels[choice], random.LogBetween(Options.SmallestSize, Options.LargestSize));
            double onset = at + random.Unit();
            if (onset + made.DeadSeconds + EventSeconds > Options.Duration.TotalSeconds)
            {
                return;
            }

            _events.Add((onset, made));
            _truth.Add(new TruthEvent(Time(onset), made.Label, Math.Round(made.Size, 1), made.Oscillation));
            if (made.DeadSeconds > 5)
            {
                _truth.Add(new TruthEvent(Time(onset + made.DeadSeconds), EventLabel.Restoration, Math.Round(made.Size, 1)));
            }
        }
    }

    /// <returns>When it ends; null if the recording has no room for it.</returns>
    private double? PlanDanger(SlowDangerMaker maker, string kind, double onset)
    {
        kind = kind == SlowKind.Initial && _truth.Count > 0 ? SlowKind.Lasting : kind;
        onset = kind == SlowKind.Initial ? 0 : onset;
        SlowDanger made = maker.Make(kind, onset);
        if (onset + made.EndSeconds + EndingSeconds > Options.Duration.TotalSeconds)
        {
            return null;
        }

        _dangers.Add((onset, made));
        _truth.Add(new TruthEvent(Time(onset), made.Label, Oscillation: made.Oscillation)
        {
            Kind = kind,
            Peak = made.Peak is double peak ? Math.Round(peak, 3) : null,
            Due = Time(onset + made.DueSeconds),
            Recovery = Time(onset + made.RecoverySeconds),
            End = Time(onset + made.EndSeconds),
        });
        return onset + made.EndSeconds;
    }

    private DateTime Time(double seconds) => Options.Start.AddMilliseconds((long)(seconds * 1000));
}
