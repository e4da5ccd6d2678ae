using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Watchers.Levels;

/// <summary>A variable's level in blocks of 5 s, less the jumps that events explain and less its way back from them.</summary>
internal sealed class UnexplainedMoves
{
    public const int LongestMove = 120;

    // A move counts from a level that was held for the longest period of a swing, and so not from a swing's crest.
    private const int HeldBlocks = 4;
    private const long OwedForNs = 3600 * Timing.SecondNs;

    private double _explained, _owed, _anchor;
    private long _lastNs, _owedUntilNs;

    /// <summary>NaN for a block that had no value.</summary>
    public Ring<double> Blocks { get; } = new(LongestMove + FrequencyLimits.LearningDelay + 1);

    /// <summary>How many of the newest blocks came after the last disturbance.</summary>
    public int Calm { get; private set; }

    public void Add(double level, long endNs, bool disturbed)
    {
        for (long missed = Math.Min((endNs - _lastNs) / LineHistory.BlockNs, LongestMove) - 1; missed > 0 && Blocks.Count > 0; missed--)
        {
            Blocks.Add(double.NaN);
            Calm++;
        }

        Repay(level, endNs);
        _lastNs = endNs;
        Blocks.Add(level - _explained);
        Calm = disturbed ? 0 : Math.Min(Calm + 1, Blocks.Count);
    }

    /// <summary>Takes a move that has been reported.</summary>
    public void Explain(double from, double to, long nowNs)
    {
        Repay(from, nowNs);
        _explained += to - from;
        Owe(_owed + to - from, to, nowNs);
    }

    /// <summary>Counts as explained as much of the way back as the level has come. After a gap, no block may have shown it.</summary>
    public void Repay(double level, long nowNs)
    {
        _owed = nowNs < _owedUntilNs ? _owed : 0;
        double back = Math.Clamp(_anchor - (level - _explained), Math.Min(_owed, 0), Math.Max(_owed, 0));
        _owed -= back;
        _explained -= back;
    }

    /// <summary>The level is so far from where it was before a disturbance. Its way back there is no new one.</summary>
    public void Owe(double offset, double level, long nowNs)
    {
        _anchor = level - _explained;
        _owed = offset;
        _owedUntilNs = nowNs + OwedForNs;
    }

    public void Clear()
    {
        Blocks.KeepNewest(0);
        _explained = _owed = Calm = 0;
    }

    /// <summary>The move up to the newest block that is furthest over its limit, if one is.</summary>
    public (double Move, double Limit, int Blocks)? Largest(ILevelLimits limits, double level)
    {
        (double Move, double Limit, int Blocks)? largest = null;
        double most = 1, newest = Blocks.Back(0), least = limits.LeastMove(level);
        for (int age = 1; age <= Math.Min(Calm - HeldBlocks, LongestMove); age++)
        {
            // What was held is no further away than this, so on a quiet line nothing more need be asked.
            if (!(Math.Abs(newest - Blocks.Back(age)) > least))
            {
                continue;
            }

            double move = MoveFrom(age), limit = limits.Move(level - move, age);
            if (Math.Abs(move) > most * limit && limit > 0)
            {
                most = Math.Abs(move) / limit;
                largest = (move, limit, age);
            }
        }

        return largest;
    }

    /// <summary>How many blocks ago a move was last within a fifth of where it began.</summary>
    public int AgeOfOnset(double move)
    {
        int age = 1;
        while (age < Calm - 1 && !((Blocks.Back(0) - Blocks.Back(age)) / move > 0.8))
        {
            age++;
        }

        return age;
    }

    private double MoveFrom(int age)
    {
        double move = Blocks.Back(0) - Blocks.Back(age);
        int held = 1;
        for (int older = age + 1; older < Calm && held < HeldBlocks && !double.IsNaN(move); older++)
        {
            double other = Blocks.Back(0) - Blocks.Back(older);
            move = other * move < 0 ? 0 : double.MinMagnitudeNumber(move, other);
            held += double.IsNaN(other) ? 0 : 1;
        }

        return held == HeldBlocks ? move : double.NaN;
    }
}
