using nietras.SeparatedValues;

namespace PmuEdge.Recordings.Csv;

/// <summary>One of the columns whose values add up to a row's time.</summary>
/// <param name="Index">The column.</param>
/// <param name="Form">How it is read, in words.</param>
internal abstract record StampColumn(int Index, string Form)
{
    /// <summary>The last second that C37.118 can stamp, in 2106.</summary>
    public const long MaxNs = uint.MaxValue * StampText.Second;

    public abstract bool TryRead(SepReader.Row row, out long ns);

    /// <summary>Forgets the rows read so far.</summary>
    public virtual void Rewind()
    {
    }
}

/// <summary>A count of units since some origin.</summary>
/// <param name="Origin">The count at the Unix epoch.</param>
internal sealed record NumberStamp(int Index, string Form, char Mark, double NsPerUnit, long Origin = 0)
    : StampColumn(Index, Form)
{
    public override bool TryRead(SepReader.Row row, out long ns)
    {
        ReadOnlySpan<char> cell = row[Index].Span;

        // A double would round a count of nanoseconds, so the whole part is read as an integer.
        long whole = 0;
        int at = 0;
        for (; at < cell.Length && char.IsAsciiDigit(cell[at]) && whole < long.MaxValue / 10; at++)
        {
            whole = (whole * 10) + (cell[at] - '0');
        }

        double fraction = 0;
        ReadOnlySpan<char> rest = cell[at..];
        if (at == 0 || (!rest.IsEmpty && (rest[0] != Mark || rest[1..].ContainsAnyExceptInRange('0', '9'))))
        {
            double value = Numbers.Read(cell, Mark);
            whole = (long)value;
            fraction = value - whole;
        }
        else
        {
            long digits = 0;
            long scale = 1;
            for (int i = 1; i < Math.Min(rest.Length, 15); i++)
            {
                digits = (digits * 10) + (rest[i] - '0');
                scale *= 10;
            }

            fraction = (double)digits / scale;
        }

        whole -= Origin;
        ns = double.IsInteger(NsPerUnit) ? (whole * (long)NsPerUnit) + (long)Math.Round(fraction * NsPerUnit)
            : (long)Math.Round((whole + fraction) * NsPerUnit);
        return Math.Abs((whole + fraction) * NsPerUnit) <= MaxNs;
    }
}

/// <summary>A date whose year, month and day each have a column.</summary>
internal sealed record SplitDate(int Index, int Month, int Day) : StampColumn(Index, "with its month and day")
{
    public override bool TryRead(SepReader.Row row, out long ns) =>
        DateText.TryMake(Whole(row, Index), Whole(row, Month), Whole(row, Day), out ns);

    private static long Whole(SepReader.Row row, int column) => (long)Numbers.Read(row[column].Span, '.');
}

/// <summary>A date, a time of day, or both, as text.</summary>
/// <param name="HasDate">Like <paramref name="HasClock"/>, what every cell must have, so that a note below the table is not a row.</param>
/// <param name="RollsOver">Whether a clock that starts again means a new day or hour, since no date says so.</param>
internal sealed record TextStamp(int Index, string Form, DateOrder Order, bool HasDate, bool HasClock, bool RollsOver)
    : StampColumn(Index, Form)
{
    // Most cells differ from the last one parsed only in their seconds.
    private readonly char[] _known = new char[64];
    private int _headLength;
    private int _tailLength;
    private bool _knownHasSeconds;
    private long _knownNs;
    private long _cycleNs;
    private long _cyclesNs;
    private long? _lastNs;

    public override void Rewind() => (_cyclesNs, _lastNs) = (0, null);

    public override bool TryRead(SepReader.Row row, out long ns)
    {
        ReadOnlySpan<char> cell = row[Index].Span;
        if (!TryReadKnown(cell, out ns) && !TryLearn(cell, out ns))
        {
            return false;
        }

        if (RollsOver)
        {
            if (_lastNs - ns > _cycleNs / 2)
            {
                _cyclesNs += _cycleNs;
            }
            else if (ns - _lastNs > _cycleNs * 0.99)
            {
                _cyclesNs -= _cycleNs;
            }

            _lastNs = ns;
            ns += _cyclesNs;
        }

        return true;
    }

    private bool TryReadKnown(ReadOnlySpan<char> cell, out long ns)
    {
        ns = 0;
        if (_headLength == 0 || !cell.StartsWith(_known.AsSpan(0, _headLength)))
        {
            return false;
        }

        cell = cell[_headLength..];
        bool secondsRead = !_knownHasSeconds || StampText.TakeSeconds(ref cell, out ns);
        ns += _knownNs;
        return secondsRead && cell.SequenceEqual(_known.AsSpan(_headLength, _tailLength));
    }

    private bool TryLearn(ReadOnlySpan<char> cell, out long ns)
    {
        bool good = StampText.TryParse(cell, Order, out Stamp stamp) && stamp.HasDate == HasDate && (stamp.HasClock || !HasClock);
        ns = stamp.Ns;
        if (good && cell.Length <= _known.Length)
        {
            _knownHasSeconds = stamp.SecondsAt >= 0;
            _headLength = _knownHasSeconds ? stamp.SecondsAt : cell.Length;
            ReadOnlySpan<char> tail = cell[_headLength..];
            _ = StampText.TakeSeconds(ref tail, out long secondsNs);
            cell[.._headLength].CopyTo(_known);
            tail.CopyTo(_known.AsSpan(_headLength));
            _tailLength = tail.Length;
            _knownNs = ns - secondsNs;
            _cycleNs = stamp.CycleNs;
        }

        return good;
    }
}
