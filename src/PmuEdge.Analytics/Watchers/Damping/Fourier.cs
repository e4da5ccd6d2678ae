using System.Numerics;
using System.Runtime.CompilerServices;

namespace PmuEdge.Analytics.Watchers.Damping;

/// <summary>A complex number for each of four channels.</summary>
internal record struct ComplexVector(Vector4 Real, Vector4 Imaginary)
{
    public readonly Vector4 Power => (Real * Real) + (Imaginary * Imaginary);
}

/// <summary>Fast Fourier transforms of four channels at once, in place. Lengths are powers of two, up to that of a record.</summary>
internal static class Fourier
{
    private const int Half = AmbientRecord.Length / 2;

    private static readonly Vector2[] Turns = MakeTurns();

    /// <param name="pairs">A record's real samples, two to an item. Becomes the bins from zero to just under half the rate.</param>
    public static void OfReal(Span<ComplexVector> pairs)
    {
        Transform(pairs);
        for (int bin = 1; bin <= Half / 2; bin++)
        {
            ComplexVector up = pairs[bin], down = pairs[Half - bin];
            ComplexVector even = new(up.Real + down.Real, up.Imaginary - down.Imaginary);
            ComplexVector odd = Turned(new ComplexVector(up.Imaginary + down.Imaginary, down.Real - up.Real), Turns[bin]);
            pairs[bin] = new ComplexVector((even.Real + odd.Real) * 0.5f, (even.Imaginary + odd.Imaginary) * 0.5f);
            pairs[Half - bin] = new ComplexVector((even.Real - odd.Real) * 0.5f, (odd.Imaginary - even.Imaginary) * 0.5f);
        }
    }

    public static void Transform(Span<ComplexVector> values)
    {
        int length = values.Length;
        for (int i = 0, reversed = 0; i < length - 1; i++)
        {
            if (i < reversed)
            {
                (values[i], values[reversed]) = (values[reversed], values[i]);
            }

            reversed ^= length - (length >> (BitOperations.TrailingZeroCount(i + 1) + 1));
        }

        for (int width = 1; width < length; width *= 2)
        {
            for (int k = 0, stride = Half / width; k < width; k++)
            {
                Vector2 turn = Turns[k * stride];
                for (int i = k; i < length; i += 2 * width)
                {
                    ref ComplexVector first = ref values[i], second = ref values[i + width];
                    (Vector4 real, Vector4 imaginary) = Turned(second, turn);
                    second.Real = first.Real - real;
                    second.Imaginary = first.Imaginary - imaginary;
                    first.Real += real;
                    first.Imaginary += imaginary;
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ComplexVector Turned(in ComplexVector value, Vector2 turn) =>
        new((value.Real * turn.X) - (value.Imaginary * turn.Y), (value.Real * turn.Y) + (value.Imaginary * turn.X));

    private static Vector2[] MakeTurns()
    {
        Vector2[] turns = new Vector2[Half];
        for (int i = 0; i < turns.Length; i++)
        {
            (double sine, double cosine) = Math.SinCos(-Math.PI * i / Half);
            turns[i] = new Vector2((float)cosine, (float)sine);
        }

        return turns;
    }
}
