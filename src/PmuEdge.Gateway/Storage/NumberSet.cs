using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Storage;

/// <summary>Event numbers, kept as runs.</summary>
internal sealed class NumberSet
{
    private readonly List<NumberRange> _runs = [];

    /// <summary>In order, and with a gap between any two.</summary>
    public IReadOnlyList<NumberRange> Runs => _runs;

    public long Count { get; private set; }

    /// <summary>The lowest number that is at least this one.</summary>
    public long? From(long number) => _runs.Find(run => run.Last >= number) is { } found ? Math.Max(found.First, number) : null;

    public bool Contains(long number) => From(number) == number;

    public void Add(long first, long last)
    {
        if (first > last)
        {
            return;
        }

        Remove(first, last);
        Count += last - first + 1;
        first = _runs.Find(run => run.Last == first - 1)?.First ?? first;
        last = _runs.Find(run => run.First == last + 1)?.Last ?? last;
        _runs.RemoveAll(run => run.First >= first && run.Last <= last);
        _runs.Insert(_runs.FindLastIndex(run => run.Last < first) + 1, new NumberRange(first, last));
    }

    /// <returns>The runs that were there to remove.</returns>
    public List<NumberRange> Remove(long first, long last)
    {
        List<NumberRange> removed = [];
        for (int index = _runs.Count - 1; index >= 0; index--)
        {
            NumberRange run = _runs[index], cut = new(Math.Max(run.First, first), Math.Min(run.Last, last));
            if (cut.First > cut.Last)
            {
                continue;
            }

            _runs.RemoveAt(index);
            Keep(index, cut.Last + 1, run.Last);
            Keep(index, run.First, cut.First - 1);
            Count -= cut.Last - cut.First + 1;
            removed.Insert(0, cut);
        }

        return removed;
    }

    private void Keep(int index, long first, long last)
    {
        if (first <= last)
        {
            _runs.Insert(index, new NumberRange(first, last));
        }
    }
}
