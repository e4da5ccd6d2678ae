using System.Numerics;
using System.Runtime.CompilerServices;

namespace PmuEdge.Analytics.Watchers;

/// <summary>A complex number for each of four channels.</summary>
internal record struct ComplexVector(Vector4 Real, Vector4 Imaginary)
{
    private const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    public readonly Vector4 Power
    {
        [MethodImpl(Inline)]
        get => (Real * Real) + (Imaginary * Imaginary);
    }

    [MethodImpl(Inline)]
    public static ComplexVector operator +(ComplexVector a, ComplexVector b) => new(a.Real + b.Real, a.Imaginary + b.Imaginary);

    [MethodImpl(Inline)]
    public static ComplexVector operator -(ComplexVector a, ComplexVector b) => new(a.Real - b.Real, a.Imaginary - b.Imaginary);

    [MethodImpl(Inline)]
    public static ComplexVector operator *(ComplexVector a, ComplexVector b) =>
        new((a.Real * b.Real) - (a.Imaginary * b.Imaginary), (a.Real * b.Imaginary) + (a.Imaginary * b.Real));
}

/// <summary>Fast Fourier transforms of four channels at once, in place. Lengths are powers of two, up to 512.</summary>
internal static class Fourier
{
    private const int Longest = 512;

    private static readonly Vector2[] Turns = MakeTurns();

    /// <param name="pairs">
    /// Real samples, two to an item. Becomes the bins from zero to half the rate; those two are real, and share the first item.
    /// </param>
    public static void OfReal(Span<ComplexVector> pairs)
    {
        Transform(pairs);
        pairs[0] = new ComplexVector(pairs[0].Real + pairs[0].Imaginary, pairs[0].Real - pairs[0].Imaginary);
        for (int bin = 1, stride = Longest / pairs.Length; bin <= pairs.Length / 2; bin++)
        {
            ref ComplexVector up = ref pairs[bin], down = ref pairs[^bin];
            ComplexVector even = new(up.Real + down.Real, up.Imaginary - down.Imaginary);
            ComplexVector odd = Turned(new ComplexVector(up.Imaginary + down.Imaginary, down.Real - up.Real), Turns[bin * stride]);
            up = new ComplexVector((even.Real + odd.Real) * 0.5f, (even.Imaginary + odd.Imaginary) * 0.5f);
            down = new ComplexVector((even.Real - odd.Real) * 0.5f, (odd.Imaginary - even.Imaginary) * 0.5f);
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

        // Two stages at a time, which halves the loads and stores. An odd one goes first, and needs no products.
        int width = 1 + (BitOperations.Log2((uint)length) % 2);
        for (int i = 0; i < length && width == 2; i += 2)
        {
            (values[i], values[i + 1]) = (values[i] + values[i + 1], values[i] - values[i + 1]);
        }

        for (; width < length; width *= 4)
        {
            for (int k = 0, stride = Longest / width / 2; k < width; k++)
            {
                Combine(values[k..], width, Turns[2 * k * stride], Turns[k * stride]);
            }
        }
    }

    private static void Combine(Span<ComplexVector> values, int width, Vector2 innerTurn, Vector2 outerTurn)
    {
        ComplexVector inner = new(new(innerTurn.X), new(innerTurn.Y)), outer = new(new(outerTurn.X), new(outerTurn.Y));
        for (int i = 0; i < values.Length; i += 4 * width)
        {
            ref ComplexVector a = ref values[i], b = ref values[i + width];
            ref ComplexVector c = ref values[i + (2 * width)], d = ref values[i + (3 * width)];
            ComplexVector late = d * inner, high = (c + late) * outer, low = (c - late) * outer, early = b * inner;
            ComplexVector sum = a + early, difference = a - early, quarterOn = new(low.Imaginary, -low.Real);
            a = sum + high;
            c = sum - high;
            b = difference + quarterOn;
            d = difference - quarterOn;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ComplexVector Turned(ComplexVector value, Vector2 turn) => value * new ComplexVector(new(turn.X), new(turn.Y));

    private static Vector2[] MakeTurns()
    {
        Vector2[] turns = new Vector2[Longest];
        for (int i = 0; i < turns.Length; i++)
        {
            (double sine, double cosine) = Math.SinCos(-Math.PI * i / Longest);
            turns[i] = new Vector2((float)cosine, (float)sine);
        }

        return turns;
    }
}
