using PmuEdge.Analytics;
using PmuEdge.Protocol;

namespace PmuEdge.Lines;

/// <summary>Why a line's latest frame gave no sample.</summary>
internal enum LineLoss
{
    None,
    Settling,
    Flagged,
    Missing,
    Zeros,
    Implausible,
}

/// <summary>One line of a stream, through every configuration. It stands or falls alone.</summary>
internal sealed class LineFeed(LineSpec spec, StreamOptions options)
{
    // A new configuration may bring a new calibration. Leaving this much out makes a gap, across which a jump is no event.
    private const double SettlingSeconds = 1;

    // A voltage under this share of its station's largest is a zero sequence, or an input with nothing on it.
    private const double DeadShare = 0.02;

    private LineSpec? _lastChoice;
    private PmuConfig? _pmu;
    private string[] _neighbours = [];
    private int _settlingFrames, _deadFrames;

    /// <summary>Null until a configuration has had the line. It is kept when the line leaves.</summary>
    public LineInfo? Info { get; set; }

    /// <summary>Its place among the sink's lines.</summary>
    public int Index { get; set; }

    /// <summary>Null while the configuration lacks the line.</summary>
    public LineSampler? Sampler { get; private set; }

    public ChosenLine? Chosen { get; private set; }

    public RateMeter Rate { get; private set; } = new(0);

    public DropoutDetector Dropouts { get; private set; } = new(1);

    /// <summary>Why the configuration lacks the line, in words.</summary>
    public string? Absence { get; private set; }

    public LineLoss Loss { get; set; }

    public bool GaveSample { get; set; }

    public Stat RefusedStat { get; set; }

    /// <summary>Whether the choice of phasors is yet to be held against their values.</summary>
    public bool IsUntried { get; private set; } = spec.Voltage.Count == 0;

    /// <summary>The first of the frames of zeros that are held back, and how many they are.</summary>
    public (long FirstNs, int Count) HeldZeros { get; set; }

    /// <summary>Why it gives no samples now, with the cure; null if it gives them.</summary>
    public string? Trouble => Absence ?? Loss switch
    {
        LineLoss.Flagged => $"The PMU flags its data as {(RefusedStat.PmuError ? "faulty" : "invalid or in test mode")} "
            + $"(STAT 0x{RefusedStat.Bits:X4}). Check the PMU. If a concentrator flags good data, add accept=all to the source's URL.",
        LineLoss.Missing => "The PMU marks the line's values as missing. Check its inputs, or choose other phasors.",
        LineLoss.Zeros => "The line's values are all zero, as a concentrator fills in for a PMU that it has lost. Check that PMU.",
        LineLoss.Implausible => Sampler?.Doubt,
        _ => null,
    };

    /// <summary>Whether it watches these phasors, or did until its station left.</summary>
    public bool Covers(LineSpec line) => _lastChoice is { } own && own.Station == line.Station
        && (line.Current is ["none"] ? own.Voltage.SequenceEqual(line.Voltage) : own.Current.SequenceEqual(line.Current));

    /// <summary>Whether this frame is one of those just after a change to the line's own station.</summary>
    public bool IsSettling() => _settlingFrames > 0 && _settlingFrames-- > 0;

    /// <summary>Finds the line in a new configuration, by the phasors that it had if they are still there.</summary>
    public void Choose(IReadOnlyList<StationPhasors> stations)
    {
        string[] names = [.. stations.Select(station => station.Name)];
        (Chosen, Absence) = _lastChoice is null ? default : LineChooser.TryChoose(stations, _lastChoice);
        if (Chosen is null && Info is not null && !names.Contains(Info.Station) && names.Intersect(_neighbours).Any())
        {
            Absence = $"Station \"{Info.Station}\" has left the stream's configuration. Check that PMU, and the concentrator's output.";
            return;
        }

        (Chosen, Absence) = Chosen is null ? LineChooser.TryChoose(stations, spec) : (Chosen, null);
        _neighbours = Chosen is null ? _neighbours : names;
        Remember(stations);
    }

    /// <summary>Chooses again among the live phasors, if the names led to one that is dead for its first second.</summary>
    /// <returns>Whether the choice has changed.</returns>
    public bool TryOn(Frame frame, StationPhasors[] stations)
    {
        (ChosenLine line, BlockLayout block) = (Chosen!, Sampler!.Block);
        StationPhasors station = stations[line.Station];
        double[] sizes = new double[station.Phasors.Count];
        for (int i = 0; i < sizes.Length; i++)
        {
            sizes[i] = Math.Abs(block.Phasor(frame, i).Magnitude);
        }

        double Largest(bool current) => sizes.Where((_, i) => station.Phasors[i].IsCurrent == current).Aggregate(0.0, double.MaxNumber);
        bool IsDead(int i) => !(sizes[i] >= DeadShare * Largest(station.Phasors[i].IsCurrent));

        bool dead = Largest(current: false) > 0 && line.Voltage.All(IsDead);
        IsUntried = dead && ++_deadFrames < Rate.Declared;
        if (!dead || IsUntried)
        {
            return false;
        }

        StationPhasors live = station with { Phasors = [.. station.Phasors.Select((phasor, i) => phasor with { IsDead = IsDead(i) })] };
        Chosen = LineChooser.TryChoose([live], spec).Line! with { Station = line.Station };
        Remember(stations);
        return true;
    }

    /// <summary>Reads what was chosen from now on.</summary>
    /// <param name="changed">False if the configuration only says again what was known.</param>
    public void Follow(DataLayout layout, string station, string name, bool changed)
    {
        if (Chosen is not { } line)
        {
            Sampler = null;
            return;
        }

        (StreamConfig config, PmuConfig pmu) = (layout.Config, layout.Config.Pmus[line.Station]);
        if (changed && _pmu is not null && (!IsSame(_pmu, pmu) || Sampler is null || config.FramesPerSecond != Rate.Declared))
        {
            _settlingFrames = (int)Math.Ceiling(SettlingSeconds * config.FramesPerSecond);
        }

        Rate = config.FramesPerSecond == Rate.Declared ? Rate : new RateMeter(config.FramesPerSecond);
        LineInfo info = new(station, name, Rate.PerSecond, line.Channels + Steps(pmu, line), line.RatedVolts, DeclaresVoltage: true)
        {
            HasPhaseVoltages = line.VoltagePhases.Length > 0,
            HasPhaseCurrents = line.CurrentPhases.Length > 0,
        };
        LineSampler? former = info == Info ? Sampler : null;
        Dropouts = info == Info ? Dropouts : new DropoutDetector(info.FramesPerSecond);
        Sampler = new LineSampler(layout, line, options) { FormerLevel = former?.FormerLevel ?? former?.Level };
        (Info, _pmu, Loss) = (info, pmu, LineLoss.None);
    }

    private static bool IsSame(PmuConfig one, PmuConfig other) =>
        one.Format == other.Format && one.ConfigCount == other.ConfigCount && one.Phasors.SequenceEqual(other.Phasors);

    /// <summary>An integer channel's step describes it too: a new step is new noise or a new ratio, and wants a new model.</summary>
    private static string Steps(PmuConfig pmu, ChosenLine line) => pmu.Format.HasFlag(DataFormat.FloatPhasors) ? ""
        : $", in steps of {pmu.Phasors[line.Voltage[0]].Scale:G4} V"
            + (line.Current.Length > 0 ? $" and {pmu.Phasors[line.Current[0]].Scale:G4} A" : "");

    private void Remember(IReadOnlyList<StationPhasors> stations)
    {
        if (Chosen is { } line)
        {
            StationPhasors station = stations[line.Station];
            _lastChoice = spec with
            {
                Station = station.Name,
                Voltage = [.. line.Voltage.Select(i => station.Phasors[i].Name)],
                Current = line.Current.Length == 0 ? spec.Current : [.. line.Current.Select(i => station.Phasors[i].Name)],
            };
        }
    }
}
