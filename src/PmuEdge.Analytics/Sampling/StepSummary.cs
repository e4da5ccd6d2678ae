using System.Runtime.CompilerServices;

namespace PmuEdge.Analytics.Sampling;

/// <summary>Something for each of the three time scales on which frames are watched.</summary>
/// <param name="Single">From one frame to the next.</param>
/// <param name="Quick">Two frames that agree, against the last 50 ms.</param>
/// <param name="Slow">The last 50 ms against the last 150 ms, where swings of 1 to 5 Hz show.</param>
internal record struct Bands(LineVector Single, LineVector Quick, LineVector Slow)
{
    public Bands(LineVector all)
        : this(all, all, all)
    {
    }

    public readonly LineVector Highest => LineVector.Max(Single, LineVector.Max(Quick, Slow));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Bands operator +(in Bands a, in Bands b) => new(a.Single + b.Single, a.Quick + b.Quick, a.Slow + b.Slow);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Bands operator *(in Bands a, double b) => new(a.Single * b, a.Quick * b, a.Slow * b);

    public static Bands operator /(in Bands a, in Bands b) => new(a.Single / b.Single, a.Quick / b.Quick, a.Slow / b.Slow);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Bands Max(in Bands a, in Bands b) =>
        new(LineVector.Max(a.Single, b.Single), LineVector.Max(a.Quick, b.Quick), LineVector.Max(a.Slow, b.Slow));

    public static Bands Min(in Bands a, in Bands b) =>
        new(LineVector.Min(a.Single, b.Single), LineVector.Min(a.Quick, b.Quick), LineVector.Min(a.Slow, b.Slow));
}

/// <summary>All that is kept of a step's frames.</summary>
internal struct StepSummary
{
    public long Index;
    public int Frames;

    /// <summary>NaN for a variable that had under half its frames.</summary>
    public LineVector Mean;
    public LineVector Least, Most;

    /// <summary>How many frames differed from the one before, and by how much in all.</summary>
    public LineVector Changes, TotalChange;

    /// <summary>Each band's mean square, and its largest size.</summary>
    public Bands Power, Peak;
}

internal static class StepSearch
{
    /// <summary>How many of the newest steps are numbered <paramref name="index"/> or later.</summary>
    public static int CountFrom(this Ring<StepSummary> steps, long index)
    {
        int count = 0;
        while (count < steps.Count && steps.Back(count).Index >= index)
        {
            count++;
        }

        return count;
    }
}
