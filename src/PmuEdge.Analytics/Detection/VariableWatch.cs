using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Detection;

/// <summary>Decides which variables belong in the model, and the least noise that each is taken to have.</summary>
internal sealed class VariableWatch(int warmUpSteps)
{
    // A fault counts 1 and a sound step takes off a little, so a variable that keeps flickering is left out too.
    private const double MostTrouble = 4, Forgiveness = 0.1;
    private const double LivelyShare = 0.9, CoarseShare = 0.5, StepsRemembered = 240;

    private readonly Condition[] _conditions = new Condition[LineVector.Count];
    private LineVector _changes, _travel, _level;
    private double _frames;
    private bool _started;

    /// <summary>The variables in the model, one bit each.</summary>
    public int Active { get; private set; }

    /// <summary>The active variables; and those that are frozen or newly back, which still raise an event if they leap.</summary>
    public int Watched { get; private set; }

    public LineVector Lively => (_changes > _frames * LivelyShare) & LineVector.Mask(Active);

    /// <summary>Each variable's latest known value.</summary>
    public LineVector Level => _level;

    public LineVector NoiseFloor
    {
        get
        {
            // A few units in the last place of a 32-bit float; a quantum's own deviation; a guess at a quantum not yet seen.
            LineVector size = LineVector.Abs(_level);
            LineVector rounding = (size * new LineVector(2e-6, 2e-6, 0, 0)) + new LineVector(1e-9, 1e-9, 2e-6, 5e-6);
            LineVector quantum = (_travel / _changes).Or(0) & (_changes < _frames * CoarseShare);
            LineVector unseen = LineVector.Max(size * new LineVector(8e-4, 0.01, 0, 0), new LineVector(1e-9, 0.5, 0.005, 0.004));
            return LineVector.Max(LineVector.Max(rounding, quantum * (1 / Math.Sqrt(12))), LineVector.Select(LineVector.Mask(Active), 0, unseen));
        }
    }

    /// <summary>Whether a magnitude or a sine is all over its range within one step, as when there is nothing to measure.</summary>
    public static bool IsNoise(in StepSummary step, int variable) =>
        step.Most[variable] - step.Least[variable] > (variable == LineVector.Angle ? 0.8 : step.Mean[variable]);

    public VariableState StateOf(int variable, int floored) =>
        _conditions[variable].State == VariableState.Healthy && (floored & (1 << variable)) != 0 ? VariableState.Coarse : _conditions[variable].State;

    public void Clear()
    {
        Array.Clear(_conditions);
        (_changes, _travel, _frames, _started) = (0, 0, 0, false);
    }

    /// <returns>Whether the step is sound in every variable that remains active.</returns>
    public bool Observe(in StepSummary step)
    {
        int lively = Lively.Bits, moved = (step.Changes > 0).Bits, known = step.Mean.Known.Bits;
        if (known == 0 || (moved == 0 && lively != 0 && step.Mean[LineVector.Voltage] != 0))
        {
            // A concentrator that repeats its last frame is a gap, not four frozen variables.
            return false;
        }

        _level = step.Mean.Or(_level);
        bool sound = true;
        Active = Watched = 0;
        for (int variable = 0, bit = 1; variable < LineVector.Count; variable++, bit <<= 1)
        {
            VariableState fault =
                variable == LineVector.Angle && (step.Mean[LineVector.Current] == 0 || ((known & bit) != 0 && IsNoise(step, variable))) ? VariableState.Meaningless
                : (known & bit) == 0 ? VariableState.Absent
                : (lively & ~moved & bit) != 0 ? VariableState.Frozen
                : VariableState.Healthy;
            VariableState state = Update(variable, fault, (moved & bit) != 0);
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
        LineVector quantum = (_travel / _changes).Or(0);
        _frames = (_frames * Keep) + step.Frames;
        _changes = LineVector.Max(_changes * Keep, (_changes > 0) & 1e-3);
        _travel = (_changes * quantum) + step.Travel;
        _changes += step.Changes;
        int before = Active;
        for (int variable = 0; variable < LineVector.Count && Active != LineVector.AllBits; variable++)
        {
            ref Condition condition = ref _conditions[variable];
            if (condition.State != VariableState.Healthy && condition.Recovering && _changes[variable] > 0 && ++condition.SoundSteps >= warmUpSteps)
            {
                condition = default;
                Active |= 1 << variable;
                Watched |= 1 << variable;
            }
        }

        return Active != before;
    }

    private VariableState Update(int variable, VariableState fault, bool moved)
    {
        ref Condition condition = ref _conditions[variable];
        condition.Recovering = fault == VariableState.Healthy;
        condition.StillSteps = moved || _changes[variable] > 0 ? 0 : Math.Min(condition.StillSteps + 1, warmUpSteps);
        condition.Trouble = Math.Clamp(condition.Trouble + (condition.Recovering ? -Forgiveness : 1), 0, MostTrouble + 1);
        if (!condition.Recovering && (condition.Trouble > MostTrouble || !_started || condition.State != VariableState.Healthy))
        {
            (condition.State, condition.SoundSteps) = (fault, 0);
            (_changes, _travel) = (_changes.With(variable, 0), _travel.With(variable, 0));
        }
        else if (condition.Recovering && condition.StillSteps >= warmUpSteps / 2)
        {
            condition.State = VariableState.Frozen;
        }

        return condition.State;
    }

    private struct Condition
    {
        public VariableState State;
        public bool Recovering;
        public double Trouble;
        public int StillSteps, SoundSteps;
    }
}
