using System.Numerics;
using System.Runtime.InteropServices;

namespace PmuEdge.Analytics.Watchers.Swings;

/// <summary>The spectrum of an octave's 64 samples under a Hann window, for four channels at once.</summary>
internal static class Periodogram
{
    /// <summary>From zero to half the rate.</summary>
    public const int Bins = (Octave.Length / 2) + 1;

    /// <summary>The window lets through as much noise as this many bins would.</summary>
    public const double NoiseBins = 1.5;

    private const int Half = Octave.Length / 2;

    private static readonly float[] Window =
        [.. Enumerable.Range(0, Octave.Length).Select(i => (float)(2 * (1 - Math.Cos(Math.Tau * i / Octave.Length)) / Octave.Length))];

    /// <param name="power">Takes each bin's squared amplitude.</param>
    public static void Of(Ring<Vector4> samples, Span<Vector4> power)
    {
        Span<ComplexVector> bins = stackalloc ComplexVector[Half];
        Span<Vector4> series = MemoryMarshal.Cast<ComplexVector, Vector4>(bins);
        ReadOnlySpan<float> window = Window;
        Vector4 level = samples[Half];
        for (int i = 0; i < series.Length; i++)
        {
            series[i] = (samples[i] - level) * window[i];
        }

        Fourier.OfReal(bins);
        (power[0], power[Half]) = (bins[0].Real * bins[0].Real, bins[0].Imaginary * bins[0].Imaginary);
        for (int bin = 1; bin < Half; bin++)
        {
            power[bin] = bins[bin].Power;
        }
    }
}
