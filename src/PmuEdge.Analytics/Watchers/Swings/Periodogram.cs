using System.Numerics;

namespace PmuEdge.Analytics.Watchers.Swings;

/// <summary>The spectrum of an octave's 64 samples under a Hann window, for four channels at once.</summary>
internal static class Periodogram
{
    /// <summary>From zero to half the rate.</summary>
    public const int Bins = (Octave.Length / 2) + 1;

    /// <summary>The window lets through as much noise as this many bins would.</summary>
    public const double NoiseBins = 1.5;

    private const int Half = Octave.Length / 2;

    private static readonly Vector2[] Turns = MakeTurns();

    /// <param name="power">Takes each bin's squared amplitude.</param>
    public static void Of(Ring<Vector4> samples, Span<Vector4> power)
    {
        // Even samples as the real parts and odd ones as the imaginary parts need a transform of half the length.
        Span<Vector4> real = stackalloc Vector4[Half];
        Span<Vector4> imaginary = stackalloc Vector4[Half];
        Vector4 level = samples[Half];
        for (int i = 0, reversed = 0; i < Half; i++)
        {
            real[reversed] = (samples[2 * i] - level) * (1 - Turns[2 * i].X);
            imaginary[reversed] = (samples[(2 * i) + 1] - level) * (1 - Turns[(2 * i) + 1].X);

            // Counts with the bits reversed: the carry runs downward from the top.
            reversed ^= Half - (Half >> (BitOperations.TrailingZeroCount(i + 1) + 1));
        }

        Transform(real, imaginary);
        for (int bin = 0; bin < Bins; bin++)
        {
            int up = bin % Half, down = (Half - bin) % Half;
            Vector4 oddReal = imaginary[up] + imaginary[down];
            Vector4 oddImaginary = real[down] - real[up];
            Vector2 turn = Turns[bin];
            Vector4 x = real[up] + real[down] + (oddReal * turn.X) - (oddImaginary * turn.Y);
            Vector4 y = imaginary[up] - imaginary[down] + (oddReal * turn.Y) + (oddImaginary * turn.X);
            power[bin] = ((x * x) + (y * y)) * (1f / (Octave.Length * Octave.Length));
        }
    }

    private static void Transform(Span<Vector4> real, Span<Vector4> imaginary)
    {
        for (int width = 1; width < Half; width *= 2)
        {
            for (int k = 0; k < width; k++)
            {
                Vector2 turn = Turns[k * (Half / width)];
                for (int a = k, b = k + width; b < Half; a += 2 * width, b += 2 * width)
                {
                    Vector4 x = (real[b] * turn.X) - (imaginary[b] * turn.Y);
                    Vector4 y = (real[b] * turn.Y) + (imaginary[b] * turn.X);
                    real[b] = real[a] - x;
                    imaginary[b] = imaginary[a] - y;
                    real[a] += x;
                    imaginary[a] += y;
                }
            }
        }
    }

    private static Vector2[] MakeTurns()
    {
        Vector2[] turns = new Vector2[Octave.Length];
        for (int i = 0; i < turns.Length; i++)
        {
            (double sine, double cosine) = Math.SinCos(-Math.Tau * i / Octave.Length);
            turns[i] = new Vector2((float)cosine, (float)sine);
        }

        return turns;
    }
}
