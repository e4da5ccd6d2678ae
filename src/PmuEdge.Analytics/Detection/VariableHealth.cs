using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Detection;

/// <summary>Decides which variables belong in the model, and the least noise that each is taken to have.</summary>
internal sealed class VariableHealth(int warmUpSteps)
{
    // A fault counts 1 and a sound step takes off a little, so a variable that keeps flickering is left out too.
    private const double MostFaults = 4, FaultDecay = 0.1;
    private const double VaryingShare = 0.9, CoarseShare = 0.5, StepsRemembered = 240;

    private readonly Condition[] _conditions = new Condition[LineVector.Count];
    private LineVector _changes, _totalChange, _level;
    private double _frames;
    private bool _started;

    /// <summary>The variables in the model, one bit each.</summary>
    public int Active { get; private set; }

    /// <summary>The active variables; and those that are frozen or newly back, which still raise an event if they leap.</summary>
    public int Watched { get; private set; }

    public LineVector Varying => (_changes > _frames * VaryingShare) & LineVector.Mask(Active);

    /// <summary>Each variable's latest known value.</summary>
    public LineVector Level => _level;

    public LineVector NoiseFloor
    {
        get
        {
            // A few units in the last place of a 32-bit float; a quantum's own deviation; a guess at a quantum not yet seen.
            LineVector size = LineVector.Abs(_level);
            LineVector rounding = (size * new LineVector(2e-6, 2e-6, 0, 0)) + new LineVector(1e-9, 1e-9, 2e-6, 5e-6);
            LineVector quantum = (_totalChange / _changes).Or(0) & (_changes < _frames * CoarseShare);
            LineVector unseen = LineVector.Max(size * new LineVector(8e-4, 0.01, 0, 0), new LineVector(1e-9, 0.5, 0.005, 0.004));
            LineVector ownFloor = LineVector.Max(rounding, quantum * (1 / Math.Sqrt(12)));
            return LineVector.Max(ownFloor, LineVector.Select(LineVector.Mask(Active), 0, unseen));
        }
    }

    /// <summary>Whether a magnitude or a sine is all over its range in one step, as with nothing to measure.</summary>
    public static bool IsNoise(in StepSummary step, int variable) =>
        step.Most[variable] - step.Least[variable] > (variable == LineVector.Angle ? 0.8 : step.Mean[variable]);

    public VariableState StateOf(int variable, int floored)
    {
        VariableState state = _conditions[variable].State;
        return state == VariableState.Healthy && (floored & (1 << variable)) != 0 ? VariableState.Coarse : state;
    }

    public void Clear()
    {
        Array.Clear(_conditions);
        _changes = _totalChange = 0;
        _frames = 0;
        _started = false;
    }

    public void Keep(Memento memento)
    {
        memento.Keep(_conditions.AsSpan());
        memento.Keep(ref _changes);
        memento.Keep(ref _totalChange);
        memento.Keep(ref _level);
        memento.Keep(ref _frames);
        memento.Keep(ref _started);
        (Active, Watched) = (memento.Kept(Active), memento.Kept(Watched));
    }

    /// <returns>Whether the step is sound in every variable that remains active.</returns>
    public bool Observe(in StepSummary step)
    {
        int varying = Varying.Bits;
        int moved = (step.Changes > 0).Bits;
        int known = step.Mean.Known.Bits;
        if (known == 0 || (moved == 0 && varying != 0 && step.Mean[LineVector.Voltage] != 0))
        {
            // A concentrator that repeats its last frame is a gap, not four frozen variables.
            return false;
        }

        _level = step.Mean.Or(_level);
        bool sound = true;
        Active = Watched = 0;
        for (int variable = 0, bit = 1; variable < LineVector.Count; variable++, bit <<= 1)
        {
            VariableState fault = FaultIn(step, variable, known: (known & bit) != 0, stuck: (varying & ~moved & bit) != 0);
            VariableState state = Update(variable, fault, (moved & bit) != 0);
            bool newlyBack = state == VariableState.Absent && fault == VariableState.Healthy;
            sound &= state != VariableState.Healthy || fault == VariableState.Healthy;
            Active |= state == VariableState.Healthy ? bit : 0;
            Watched |= state is VariableState.Healthy or VariableState.Frozen || newlyBack ? bit : 0;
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
        LineVector quantum = (_totalChange / _changes).Or(0);
        _frames = (_frames * Keep) + step.Frames;
        _changes = LineVector.Max(_changes * Keep, (_changes > 0) & 1e-3);
        _totalChange = (_changes * quantum) + step.TotalChange;
        _changes += step.Changes;
        int before = Active;
        for (int variable = 0; variable < LineVector.Count && Active != LineVector.AllBits; variable++)
        {
            ref Condition condition = ref _conditions[variable];
            bool returning = condition.State != VariableState.Healthy && condition.Recovering && _changes[variable] > 0;
            if (returning && ++condition.SoundSteps >= warmUpSteps)
            {
                condition = default;
                Active |= 1 << variable;
                Watched |= 1 << variable;
            }
        }

        return Active != before;
    }

    private static VariableState FaultIn(in StepSummary step, int variable, bool known, bool stuck)
    {
        if (variable == LineVector.Angle && (step.Mean[LineVector.Current] == 0 || (known && IsNoise(step, variable))))
        {
            return VariableState.Meaningless;
        }

        if (!known)
        {
            return VariableState.Absent;
        }

        return stuck ? VariableState.Frozen : VariableState.Healthy;
    }

    private VariableState Update(int variable, VariableState fault, bool moved)
    {
        ref Condition condition = ref _conditions[variable];
        condition.Recovering = fault == VariableState.Healthy;
        condition.StillSteps = moved || _changes[variable] > 0 ? 0 : Math.Min(condition.StillSteps + 1, warmUpSteps);
        condition.Faults = Math.Clamp(condition.Faults + (condition.Recovering ? -FaultDecay : 1), 0, MostFaults + 1);
        bool leftOut = condition.Faults > MostFaults || !_started || condition.State != VariableState.Healthy;
        if (!condition.Recovering && leftOut)
        {
            condition.State = fault;
            condition.SoundSteps = 0;
            _changes = _changes.With(variable, 0);
            _totalChange = _totalChange.With(variable, 0);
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
        public double Faults;
        public int StillSteps, SoundSteps;
    }
}
