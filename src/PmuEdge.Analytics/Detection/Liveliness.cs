using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Detection;

/// <summary>
/// How many times rougher each variable is now than the model knows it. The model learns only calm steps, so a line that has become
/// livelier would fire before it could be learned, again and again. This sees the steps between records too. It goes by how the
/// series bends, which the slow tail of an event hardly does.
/// </summary>
internal sealed class Liveliness(DetectorOptions options)
{
    private const double RecentSteps = 12, LeastRatio = 2;
    private const int AftermathEvents = 8;

    // One bend counts for this many recent ones at most, so that the kink at an event's onset does not hide that event.
    private const double MostBend = 3;

    private readonly int _lag = options.EventSteps / 2;
    private readonly Ring<LineVector> _run = new((3 * (options.EventSteps / 2)) + 1);

    // From step to step, and over half an event: a grid can become jumpier, or wander further and as smoothly as before.
    private MeanBend _quick, _slow;
    private long _lastStep, _aftermathEnd;

    /// <summary>1 for a variable that is much as usual.</summary>
    public LineVector Ratio => LineVector.Max(_quick.Ratio, _slow.Ratio);

    /// <param name="step">Any but those of a record.</param>
    /// <param name="learned">Whether the model takes it too.</param>
    public void Add(in StepSummary step, VariableHealth variables, bool learned)
    {
        if (!learned && step.Index < _aftermathEnd)
        {
            return;
        }

        if (step.Index != _lastStep + 1)
        {
            _run.KeepNewest(0);
            _quick.Interrupt();
            _slow.Interrupt();
        }

        _lastStep = step.Index;
        _run.Add(LineVector.Select(LineVector.Mask(variables.Active), step.Mean, double.NaN));
        double memory = learned ? options.WindowSteps / 2.0 : 0;
        LineVector floor = variables.NoiseFloor;
        if (_run.Count > 2)
        {
            _quick.Add(Bend(0, 1) + floor, RecentSteps, memory);
        }

        // A kink shows in many slow bends, so these are taken late.
        if (_run.IsFull)
        {
            _slow.Add(Bend(_lag, _lag) + floor, 2 * RecentSteps, memory);
        }
    }

    /// <summary>What follows a fault or a switching is its ringing and recovery, and says nothing of the line's habit.</summary>
    public void SkipAftermath(long onsetStep) => _aftermathEnd = onsetStep + (AftermathEvents * options.EventSteps);

    /// <summary>The model is learned anew, so what is usual is too.</summary>
    public void Forget() => _quick = _slow = default;

    private LineVector Bend(int age, int lag) =>
        LineVector.Abs(_run.Back(age) - (_run.Back(age + lag) * 2) + _run.Back(age + (2 * lag)));

    private struct MeanBend
    {
        private LineVector _recent, _usual, _usualCount;
        private double _recentCount;

        public readonly LineVector Ratio => LineVector.Select((_recent > _usual * LeastRatio) & (_usual > 0), _recent / _usual, 1);

        /// <summary>What came before a record says little of what follows it.</summary>
        public void Interrupt() => _recentCount = Math.Min(_recentCount, 2);

        /// <param name="usualSteps">Zero leaves the usual as it is.</param>
        public void Add(LineVector bend, double recentSteps, double usualSteps)
        {
            if (usualSteps > 0)
            {
                _usualCount = LineVector.Min(_usualCount + (bend.Known & 1), usualSteps);
                _usual += ((bend - _usual) / _usualCount).Or(0);
            }

            _recentCount = Math.Min(_recentCount + 1, recentSteps);
            LineVector most = LineVector.Max(_recent, _usual) * MostBend;
            _recent += (LineVector.Min(bend.Or(_usual), most) - _recent) / _recentCount;
        }
    }
}
