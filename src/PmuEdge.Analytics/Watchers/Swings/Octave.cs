using System.Numerics;

namespace PmuEdge.Analytics.Watchers.Swings;

/// <summary>The latest samples of a line at one rate, and the filter that makes those of half the rate from them.</summary>
internal sealed class Octave(double rate)
{
    public const int Length = 64;

    /// <summary>The share of the rate up to which a filtered octave is true, in amplitude and free of aliases.</summary>
    public const double Passband = 0.4;

    /// <summary>By about this many of its own samples, the filters before it make an octave late.</summary>
    public const double DelaySamples = 1.7;

    // Two chains of all-pass sections, each on every other sample, sum to an elliptic half-band filter: 70 dB for four products.
    private const float Odd1 = 0.07987f, Odd2 = 0.54532f, Even1 = 0.28383f, Even2 = 0.83441f;

    private Vector4 _oddIn, _oddMiddle, _oddOut, _evenIn, _evenMiddle, _evenOut;

    /// <summary>Samples a second.</summary>
    public double Rate { get; } = rate;

    public Ring<Vector4> Samples { get; } = new(Length);

    /// <summary>How many samples it has ever had.</summary>
    public long Count { get; private set; }

    /// <returns>Whether there is a sample for the next octave, which is so every second time.</returns>
    public bool Add(Vector4 sample, out Vector4 halved)
    {
        if (Samples.Count == 0)
        {
            _oddIn = _oddMiddle = _oddOut = _evenIn = _evenMiddle = _evenOut = sample;
        }

        Samples.Add(sample);
        bool odd = (Count++ & 1) == 1;
        if (odd)
        {
            Vector4 middle = (Odd1 * (sample - _oddMiddle)) + _oddIn;
            _oddOut = (Odd2 * (middle - _oddOut)) + _oddMiddle;
            (_oddIn, _oddMiddle) = (sample, middle);
        }
        else
        {
            Vector4 middle = (Even1 * (sample - _evenMiddle)) + _evenIn;
            _evenOut = (Even2 * (middle - _evenOut)) + _evenMiddle;
            (_evenIn, _evenMiddle) = (sample, middle);
        }

        halved = 0.5f * (_oddOut + _evenOut);
        return odd;
    }
}
