using System.Numerics;
using PmuEdge.Analytics.Detection;
using PmuEdge.Analytics.Events;
using PmuEdge.Analytics.Evidence;
using PmuEdge.Analytics.Labels;
using PmuEdge.Analytics.Records;
using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Watchers;

/// <summary>
/// Finds a phase that has parted from the others and stays so. It holds one frame of each step against each phase's usual size, so it
/// needs no angles, and a site's standing unbalance is no news.
/// </summary>
/// <param name="tape">Its newest frame is the step's last.</param>
internal sealed class BalanceWatcher(LineTape tape, Timing timing, double sensitivity) : IWatcher
{
    // Longer than a fault, or the pause before one pole recloses.
    private const double HoldSeconds = 2.5, NewNormalSeconds = 3600;
    private const int StepsToStart = 12;
    private const float Gain = 1 / 60f;

    // Between the highest and the lowest phase's voltage: the change that counts, and the most that can be usual.
    private const float LeastSpread = 0.06f, MostUsualSpread = 0.1f;

    // A phase is open under this share of the highest current; at a start, with nothing to compare, under the second.
    private const float OpenShare = 0.25f, OpenShareAtStart = 0.05f, LeastAmperesAtStart = 10;

    // A current that changes by this share from step to step is noise.
    private const float MostJitter = 0.1f, WildJitter = 0.3f;

    private Vector3 _usualV, _usualI, _volts, _amperes;
    private float _jitter;
    private int _steps;
    private long _sinceNs, _closedNs;
    private Finding? _finding;
    private UnbalanceCause? _cause;

    private Vector3 VoltageShares => _volts / _usualV;

    private Vector3 CurrentShares => _amperes / _usualI;

    private bool CurrentFlows => _jitter < MostJitter && Lowest(_usualI) > Highest(_usualI) / 2 && Highest(CurrentShares) > OpenShare;

    private bool IsPhaseOpen => CurrentFlows && Lowest(CurrentShares) < OpenShare * Math.Min(1, Highest(CurrentShares))
        && Spread(_amperes) > 1 - OpenShare;

    private double VoltageLimit => LeastSpread / sensitivity;

    public Finding? Look(in StepSummary step, long endNs, LineState state)
    {
        LineSample frame = tape[tape.Count - 1];
        bool dead = state == LineState.Dead || (state == LineState.Recording && Highest(SizesOf(frame.Voltages) / _usualV) < OpenShare);
        if (dead && _finding is null)
        {
            Restart();
        }

        // A line that is switched off for the repair is not yet mended.
        if (dead || !Take(frame))
        {
            return _finding;
        }

        // What is open must be well back to end, or an unbalance near the limit would come and go.
        bool opened = _cause == UnbalanceCause.OpenConductor && _finding is not null && !(Spread(_amperes) < 0.5f);
        if (opened || IsPhaseOpen || Spread(VoltageShares) > VoltageLimit * (_finding is null ? 1 : 0.5))
        {
            _sinceNs = _sinceNs == 0 ? endNs - timing.StepNs : _sinceNs;
            return _finding is { } open ? Track(open, endNs) : state == LineState.Recording ? null : OpenIfHeld(_sinceNs, endNs);
        }

        if (_finding is { } last && Timing.Seconds(endNs - last.SeenNs) < HoldSeconds)
        {
            return last;
        }

        _closedNs = _finding is null ? _closedNs : endNs;
        (_finding, _sinceNs) = (null, 0);
        Learn(Gain);
        return null;
    }

    public Finding? Follow(EventRecord record) => _finding is null && _sinceNs != 0 ? OpenIfHeld(record.OnsetNs, record.EndNs) : null;

    /// <summary>The step that a repair makes is the end of the unbalance, and no event of its own.</summary>
    public bool Explains(EventRecord record) =>
        _closedNs > record.OnsetNs && record.Event is { Fault: null, Label: not EventLabel.Interruption, Trigger: not EventTrigger.Return };

    public string Describe(in Finding finding) =>
        $"{FixedRules.Unbalanced}: their {LineVector.NameOf(finding.Trigger.Variable)}s are {Math.Round(finding.Trigger.Score)} % apart";

    public GridEvent Amend(GridEvent message, in Finding finding)
    {
        LineSample frame = tape[tape.Count - 1];
        Vector3 shares = _cause == UnbalanceCause.OpenConductor ? CurrentShares : VoltageShares;
        float middle = (Lowest(shares) + Highest(shares)) / 2;
        string phases = string.Concat("ABC".Where((_, phase) => shares[phase] < middle));
        return message with
        {
            Label = EventLabel.Unbalance,
            Confidence = 1,
            Why = message.Label == EventLabel.Unbalance ? message.Why : [Describe(finding)],
            Also = null,
            Unbalance = new Unbalance(Percent(frame.Voltages), Percent(frame.Currents), phases == "" ? null : phases, _cause),
            Phases = message.Phases ?? EvidenceWriter.PerPhase(
                phase => new PhaseChange(ChangeOf(_usualV[phase], _volts[phase]), ChangeOf(_usualI[phase], _amperes[phase]))),

            // The line carries what it did; only the reading is wrong.
            Power = _cause == UnbalanceCause.VtFuse ? null : message.Power,
        };

        static double? Percent(in PhaseSet phases) =>
            Sequences.Of(phases).Unbalance is >= 0 and var share ? Math.Round(100 * share, 1) : null;

        static Change? ChangeOf(double usual, double now) => double.IsNaN(usual + now) ? null
            : new Change(Rounding.Significant(usual, 5), Rounding.Significant(now, 5), Rounding.Significant(now, 5));
    }

    public void Restart() => (_finding, _steps, _sinceNs, _closedNs) = (null, 0, 0, 0);

    private static Vector3 SizesOf(in PhaseSet phases) => new(phases.A.Size, phases.B.Size, phases.C.Size);

    private static float Lowest(Vector3 sizes) => Math.Min(sizes.X, Math.Min(sizes.Y, sizes.Z));

    private static float Highest(Vector3 sizes) => Math.Max(sizes.X, Math.Max(sizes.Y, sizes.Z));

    private static float Spread(Vector3 sizes) => 1 - (Lowest(sizes) / Highest(sizes));

    /// <returns>False for a frame that says nothing of the phases.</returns>
    private bool Take(in LineSample frame)
    {
        (Vector3 volts, Vector3 amperes) = (SizesOf(frame.Voltages), SizesOf(frame.Currents));
        if (float.IsNaN(Highest(tape.Line.HasPhaseVoltages ? volts : amperes)) || (_steps == 0 && Sequences.Of(frame.Voltages).IsInStep))
        {
            return false;
        }

        float change = float.MinNumber(Math.Abs((Highest(amperes) / Highest(_amperes)) - 1), WildJitter);
        _jitter = _steps == 0 ? WildJitter : _jitter + ((change - _jitter) / 8);
        (_volts, _amperes) = (volts, amperes);
        if (_steps == 0)
        {
            Learn(1);
            bool open = Highest(amperes) > LeastAmperesAtStart && Spread(amperes) > 1 - OpenShareAtStart;
            _usualI = open ? new Vector3(Highest(amperes)) : _usualI;
            _usualV = Spread(volts) > 2 * MostUsualSpread ? new Vector3(Highest(volts)) : _usualV;
        }

        _steps = Math.Min(_steps + 1, StepsToStart);
        return true;
    }

    private void Learn(float gain)
    {
        _usualV = Toward(_usualV, _volts);
        _usualV = Vector3.Max(_usualV, new Vector3((1 - MostUsualSpread) * Highest(_usualV)));
        _usualI = Toward(_usualI, _amperes);

        Vector3 Toward(Vector3 usual, Vector3 now) =>
            gain == 1 || float.IsNaN(Highest(usual)) ? now : float.IsNaN(Highest(now)) ? usual : Vector3.Lerp(usual, now, gain);
    }

    private Finding? OpenIfHeld(long onsetNs, long nowNs)
    {
        if (_steps < StepsToStart || Timing.Seconds(nowNs - _sinceNs) < Math.Max(HoldSeconds, 2 * timing.StepSeconds))
        {
            return null;
        }

        // A voltage that is really wrong drives wrong currents. One that is only read wrongly does not.
        float spread = Spread(VoltageShares);
        _cause = IsPhaseOpen ? UnbalanceCause.OpenConductor
            : Highest(VoltageShares) > 1.2f && Lowest(VoltageShares) < 0.8f ? UnbalanceCause.GroundFault
            : CurrentFlows && spread > 2 * MostUsualSpread && Spread(CurrentShares) < spread / 4 ? UnbalanceCause.VtFuse
            : null;
        Trigger trigger = IsPhaseOpen
            ? new(EventTrigger.Balance, LineVector.Current, 100 * Spread(CurrentShares), 100 * (1 - OpenShare))
            : new(EventTrigger.Balance, LineVector.Voltage, 100 * spread, 100 * VoltageLimit);
        _finding = new Finding(trigger, onsetNs, trigger.Score, nowNs) { Label = EventLabel.Unbalance, OnsetDoubtNs = timing.StepNs };
        return _finding;
    }

    private Finding? Track(Finding finding, long nowNs)
    {
        double size = finding.Trigger.Variable == LineVector.Voltage ? 100 * Spread(VoltageShares) : finding.Size;
        finding = finding with { Size = size, Trigger = finding.Trigger with { Score = size }, SeenNs = nowNs };
        if (_cause is not null || Spread(_volts) > MostUsualSpread || Timing.Seconds(nowNs - finding.OnsetNs) < NewNormalSeconds)
        {
            return _finding = finding;
        }

        (_finding, _sinceNs) = (null, 0);
        Learn(1);
        return finding with { Ending = FollowUp.NewNormal };
    }
}
