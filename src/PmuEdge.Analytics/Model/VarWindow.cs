namespace PmuEdge.Analytics.Model;

/// <summary>
/// The accepted steps that the model learns from, and their sums. Adding and subtracting would let rounding build up,
/// so a second set of sums only ever adds, and takes over each time that it spans the window. The cost of a step is constant.
/// </summary>
internal sealed class VarWindow(int capacity, int lags)
{
    private readonly Ring<LearnedStep> _steps = new(capacity);
    private readonly LineVector[] _row = new LineVector[lags + 1];
    private Moments _successor = new(lags);
    private int _successorSteps;

    public Moments Sums { get; private set; } = new(lags);

    public int Count => _steps.Count;

    public long LastStep => _steps.Back(0).Step;

    /// <summary>Whether the p steps before <paramref name="step"/> are the newest here, so that it can be predicted.</summary>
    public bool Leads(long step) => RunsUpTo(step, lags);

    /// <summary>The value <paramref name="steps"/> before a step that comes next; NaN if there was a break between.</summary>
    public LineVector Before(long step, int steps) => RunsUpTo(step, steps) ? Back(steps - 1) : double.NaN;

    public LineVector Back(int age) => _steps.Back(age).Value;

    /// <summary>Fills <paramref name="newest"/>, oldest first.</summary>
    public void CopyNewest(Span<LineVector> newest)
    {
        for (int i = 0; i < newest.Length; i++)
        {
            newest[i] = Back(newest.Length - 1 - i);
        }
    }

    public void Add(long step, LineVector value)
    {
        if (Count == 0)
        {
            Sums.Restart(step, value);
        }
        else if (_steps.IsFull)
        {
            Sums.AddPoint(_steps[0].Step, _steps[0].Value, -1);
            if (LoadRow(lags))
            {
                Sums.AddRow(_steps[lags].Step, _row, -1);
            }
        }

        if (_successorSteps == 0)
        {
            _successor.Restart(step, value);
        }

        _steps.Add(new LearnedStep(step, value));
        Sums.AddPoint(step, value, 1);
        _successor.AddPoint(step, value, 1);
        if (LoadRow(Count - 1))
        {
            Sums.AddRow(step, _row, 1);
            if (_successorSteps >= lags)
            {
                _successor.AddRow(step, _row, 1);
            }
        }

        if (++_successorSteps == capacity)
        {
            (Sums, _successor) = (_successor, Sums);
            _successorSteps = 0;
        }
    }

    /// <summary>Unlearns <paramref name="step"/> and later ones: the start of a disturbance that was noticed late.</summary>
    public void ForgetFrom(long step)
    {
        int before = Count;
        while (Count > 0 && LastStep >= step)
        {
            _steps.RemoveNewest();
        }

        if (Count != before)
        {
            Rebuild();
        }
    }

    public void KeepNewest(int count)
    {
        _steps.KeepNewest(count);
        Rebuild();
    }

    public void Keep(Memento memento)
    {
        memento.Keep(_steps);
        if (memento.IsReading)
        {
            Rebuild();
        }
    }

    private bool RunsUpTo(long step, int steps) => Count >= steps && _steps.Back(steps - 1).Step == step - steps;

    private void Rebuild()
    {
        _successorSteps = 0;
        Sums.Restart(LastStep, Back(0));
        for (int i = 0; i < Count; i++)
        {
            Sums.AddPoint(_steps[i].Step, _steps[i].Value, 1);
            if (LoadRow(i))
            {
                Sums.AddRow(_steps[i].Step, _row, 1);
            }
        }
    }

    private bool LoadRow(int last)
    {
        if (last < lags || _steps[last].Step - _steps[last - lags].Step != lags)
        {
            return false;
        }

        for (int i = 0; i < _row.Length; i++)
        {
            _row[i] = _steps[last - lags + i].Value;
        }

        return true;
    }

    private readonly record struct LearnedStep(long Step, LineVector Value);
}
