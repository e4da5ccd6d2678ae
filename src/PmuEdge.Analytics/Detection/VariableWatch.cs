using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Detection;

/// <summary>Decides which variables belong in the model, and the least noise that each is taken to have.</summary>
internal sealed class VariableWatch(int warmUpSteps)
{
    // A fault counts 1 and a sound step takes off a little, so a variable that keeps flickering is left out too.
    private const double MostTrouble = 4, Forgiveness = 0.1;
    private const double LivelyShare = 0.9, CoarseShare = 0.5, StepsRemembered = 240;

    private readonly Variable[] _variables = new Variable[Quad.Lanes];
    private Quad _changes, _travel, _level;
    private double _frames;
    private bool _started;

    /// <summary>The variables in the model, one bit each.</summary>
    public int Active { get; private set; }

    /// <summary>The active variables; and those that are frozen or newly back, which still raise an event if they leap.</summary>
    public int Watched { get; private set; }

    public Quad Lively => (_changes > _frames * LivelyShare) & Quad.Mask(Active);

    /// <summary>Each variable's latest known value.</summary>
    public Quad Level => _level;

    public Quad NoiseFloor
    {
        get
        {
            // A few units in the last place of a 32-bit float; a quantum's own deviation; a guess at a quantum not yet seen.
            Quad size = Quad.Abs(_level);
            Quad rounding = (size * new Quad(2e-6, 2e-6, 0, 0)) + new Quad(1e-9, 1e-9, 2e-6, 5e-6);
            Quad quantum = (_travel / _changes).Or(0) & (_changes < _frames * CoarseShare);
            Quad unseen = Quad.Max(size * new Quad(8e-4, 0.01, 0, 0), new Quad(1e-9, 0.5, 0.005, 0.004));
            return Quad.Max(Quad.Max(rounding, quantum * (1 / Math.Sqrt(12))), Quad.Select(Quad.Mask(Active), 0, unseen));
        }
    }

    /// <summary>Whether a magnitude or a sine is all over its range within one step, as when there is nothing to measure.</summary>
    public static bool IsNoise(in StepSummary step, int lane) =>
        step.Most[lane] - step.Least[lane] > (lane == Quad.Angle ? 0.8 : step.Mean[lane]);

    public VariableState StateOf(int lane, int floored) =>
        _variables[lane].State == VariableState.Healthy && (floored & (1 << lane)) != 0 ? VariableState.Coarse : _variables[lane].State;

    public void Clear()
    {
        Array.Clear(_variables);
        (_changes, _travel, _frames, _started) = (0, 0, 0, false);
    }

    /// <returns>Whether the step is sound in every variable that remains active.</returns>
    public bool Observe(in StepSummary step)
    {
        int lively = Lively.Bits, moved = (step.Changes > 0).Bits, known = step.Mean.Known.Bits;
        if (known == 0 || (moved == 0 && lively != 0 && step.Mean[Quad.Voltage] != 0))
        {
            // A concentrator that repeats its last frame is a gap, not four frozen variables.
            return false;
        }

        _level = step.Mean.Or(_level);
        bool sound = true;
        Active = Watched = 0;
        for (int lane = 0, bit = 1; lane < Quad.Lanes; lane++, bit <<= 1)
        {
            VariableState fault =
                lane == Quad.Angle && (step.Mean[Quad.Current] == 0 || ((known & bit) != 0 && IsNoise(step, lane))) ? VariableState.Meaningless
                : (known & bit) == 0 ? VariableState.Absent
                : (lively & ~moved & bit) != 0 ? VariableState.Frozen
                : VariableState.Healthy;
            VariableState state = Update(lane, fault, (moved & bit) != 0);
            sound &= state != VariableState.Healthy || fault == VariableState.Healthy;
            Active |= state == VariableState.Healthy ? bit : 0;
            Watched |= state is VariableState.Healthy or VariableState.Frozen || (state, fault) is (VariableState.Absent, VariableState.Healthy) ? bit : 0;
        }

        _started = true;
        return sound;
    }

    /// <summary>Takes note of a step that the model learned.</summary>
    /// <returns>Whether a variable came back, in which case only the last warm-up's steps are sound in all.</returns>
    public bool Learn(in StepSummary step)
    {
        const double Keep = 1 - (1 / StepsRemembered);

        // A quantum is remembered for as long as the variable stays still.
        Quad quantum = (_travel / _changes).Or(0);
        _frames = (_frames * Keep) + step.Frames;
        _changes = Quad.Max(_changes * Keep, (_changes > 0) & 1e-3);
        _travel = (_changes * quantum) + step.Travel;
        _changes += step.Changes;
        int before = Active;
        for (int lane = 0; lane < Quad.Lanes && Active != Quad.AllBits; lane++)
        {
            ref Variable variable = ref _variables[lane];
            if (variable.State != VariableState.Healthy && variable.Recovering && _changes[lane] > 0 && ++variable.SoundSteps >= warmUpSteps)
            {
                variable = default;
                Active |= 1 << lane;
                Watched |= 1 << lane;
            }
        }

        return Active != before;
    }

    private VariableState Update(int lane, VariableState fault, bool moved)
    {
        ref Variable variable = ref _variables[lane];
        variable.Recovering = fault == VariableState.Healthy;
        variable.StillSteps = moved || _changes[lane] > 0 ? 0 : Math.Min(variable.StillSteps + 1, warmUpSteps);
        variable.Trouble = Math.Clamp(variable.Trouble + (variable.Recovering ? -Forgiveness : 1), 0, MostTrouble + 1);
        if (!variable.Recovering && (variable.Trouble > MostTrouble || !_started || variable.State != VariableState.Healthy))
        {
            (variable.State, variable.SoundSteps) = (fault, 0);
            (_changes, _travel) = (_changes.With(lane, 0), _travel.With(lane, 0));
        }
        else if (variable.Recovering && variable.StillSteps >= warmUpSteps / 2)
        {
            variable.State = VariableState.Frozen;
        }

        return variable.State;
    }

    private struct Variable
    {
        public VariableState State;
        public bool Recovering;
        public double Trouble;
        public int StillSteps, SoundSteps;
    }
}
