using System.Numerics;
using System.Runtime.InteropServices;

namespace PmuEdge.Analytics.Watchers.Damping;

/// <summary>The spectrum of a record, in four channels: where its peaks are, and the mix of channels that shows each best.</summary>
internal readonly ref struct AmbientSpectrum
{
    public const int Bins = AmbientRecord.Length / 2;

    /// <summary>As a share of a peak's frequency, how far to either side its flanks reach.</summary>
    public const double Reach = 0.22;

    // The same for its top, and for where its flanks begin.
    private const double Top = 0.015, Shoulder = 0.06;

    // The filters are no longer true above this.
    private const int LastBin = (int)(0.45 * AmbientRecord.Length);

    // The share of the samples, at each end, that is tapered so that a strong tone does not leak over all.
    private const float Taper = 0.04f;

    // Added to each channel's own noise, so that no mix lives on the cancelling of two channels that are nearly one.
    private const float Loading = 0.05f;

    private readonly Span<ComplexVector> _bins;

    /// <param name="room">Space for <see cref="Bins"/>, all zero.</param>
    public AmbientSpectrum(AmbientRecord record, int samples, Span<ComplexVector> room)
    {
        Span<Vector4> series = MemoryMarshal.Cast<ComplexVector, Vector4>(room)[..samples];
        record.CopyTo(series);
        int tapered = (int)(Taper * samples);
        for (int i = 0; i < tapered; i++)
        {
            float x = (i + 0.5f) / tapered, gain = x * x * (3 - (2 * x));
            series[i] *= gain;
            series[^(i + 1)] *= gain;
        }

        Fourier.OfReal(room);
        _bins = room;
        Filled = (samples - (1.25f * tapered)) / AmbientRecord.Length;
        Seconds = samples / record.Rate;
        BinHz = record.Rate / AmbientRecord.Length;
    }

    public double Seconds { get; }

    public double BinHz { get; }

    /// <summary>The share of the transform that held samples, which is also how much of a bin is independent of its neighbours.</summary>
    public float Filled { get; }

    /// <summary>The first bin of a peak's flanks, and how many they span.</summary>
    public static (int First, int Count) Around(int peak)
    {
        int reach = (int)(Reach * peak);
        return (peak - reach, Math.Min(peak + reach, LastBin) - (peak - reach) + 1);
    }

    /// <summary>The amplitude of a sinusoid whose bins' power sums to that.</summary>
    public float AmplitudeOf(float power) => 2 * MathF.Sqrt(power / Filled) / AmbientRecord.Length;

    /// <summary>For each bin from the first, by how many times a peak there would pass its lower flank, summed over the channels.</summary>
    public void Prominence(int first, Span<float> prominence)
    {
        Span<Vector4> sums = stackalloc Vector4[LastBin + 2];
        for (int bin = Around(first).First; bin <= LastBin; bin++)
        {
            sums[bin + 1] = sums[bin] + _bins[bin].Power;
        }

        // Rounding in the sums must not make a peak where there is nothing.
        Vector4 least = (sums[^1] * 1e-7f) + new Vector4(1e-30f);
        for (int i = 0; i < prominence.Length; i++)
        {
            int bin = first + i, top = (int)(Top * bin) + 1, shoulder = (int)(Shoulder * bin), reach = (int)(Reach * bin);
            Vector4 below = Mean(sums, bin - reach, bin - shoulder), above = Mean(sums, bin + shoulder, Math.Min(bin + reach, LastBin));
            Vector4 ratio = Mean(sums, bin - top, bin + top) / (Vector4.MinNative(below, above) + least);
            prominence[i] = Vector4.Sum(Vector4.MaxNative(ratio - Vector4.One, Vector4.Zero));
        }

        static Vector4 Mean(Span<Vector4> sums, int from, int to) => (sums[to + 1] - sums[from]) * (1f / (to + 1 - from));
    }

    /// <summary>Mixes the channels so that the peak stands highest over its flanks.</summary>
    /// <param name="mixed">Takes the bins <see cref="Around"/> the peak.</param>
    /// <returns>What one unit of the mix is in each channel, and the channel that gives most to it.</returns>
    public (ComplexVector Shape, int Channel) Mix(int peak, Span<Vector2> mixed)
    {
        int first = Around(peak).First, top = (int)(2 * Top * peak) + 1;
        Span<ComplexVector> around = _bins.Slice(first, mixed.Length), atTop = _bins.Slice(peak - top, (2 * top) + 1);
        (Matrix4x4 inverse, Vector4 scale) = InverseNoise(around, peak - first, (int)(Shoulder * peak));
        Vector4 power = Vector4.Zero;
        foreach (ComplexVector bin in atTop)
        {
            power += bin.Power * scale * scale;
        }

        int channel = 0;
        for (int other = 1; other < 4; other++)
        {
            channel = power[other] > power[channel] ? other : channel;
        }

        // The power method, from the best single channel.
        ComplexVector weights = new(Vector4.Zero.WithElement(channel, scale[channel]), Vector4.Zero);
        for (int pass = 0; pass < 2; pass++)
        {
            (Vector4 real, Vector4 imaginary) = ShapeOf(atTop, weights);
            weights = new ComplexVector(Vector4.Transform(real * scale, inverse), Vector4.Transform(imaginary * scale, inverse));
            Vector4 unit = scale / MathF.Sqrt(Vector4.Sum(weights.Power));
            weights = new ComplexVector(weights.Real * unit, weights.Imaginary * unit);
        }

        for (int i = 0; i < mixed.Length; i++)
        {
            mixed[i] = Mixed(around[i], weights);
        }

        return (ShapeOf(atTop, weights), channel);
    }

    private static Vector2 Mixed(in ComplexVector bin, in ComplexVector weights) => new(
        Vector4.Sum((bin.Real * weights.Real) + (bin.Imaginary * weights.Imaginary)),
        Vector4.Sum((bin.Imaginary * weights.Real) - (bin.Real * weights.Imaginary)));

    /// <summary>The regression of each channel on the mix.</summary>
    private static ComplexVector ShapeOf(ReadOnlySpan<ComplexVector> bins, in ComplexVector weights)
    {
        Vector4 real = Vector4.Zero, imaginary = Vector4.Zero;
        float power = 0;
        foreach (ComplexVector bin in bins)
        {
            Vector2 mix = Mixed(bin, weights);
            real += (bin.Real * mix.X) + (bin.Imaginary * mix.Y);
            imaginary += (bin.Imaginary * mix.X) - (bin.Real * mix.Y);
            power += mix.LengthSquared();
        }

        return new ComplexVector(real / power, imaginary / power);
    }

    /// <summary>The inverse of the channels' correlation on the flanks, and what scales each channel to unit power there.</summary>
    private static (Matrix4x4 Inverse, Vector4 Scale) InverseNoise(ReadOnlySpan<ComplexVector> bins, int peak, int shoulder)
    {
        Span<Vector4> rows = stackalloc Vector4[4];
        for (int i = 0; i < bins.Length; i++)
        {
            (Vector4 real, Vector4 imaginary) = Math.Abs(i - peak) >= shoulder ? bins[i] : default;
            rows[0] += (real * real.X) + (imaginary * imaginary.X);
            rows[1] += (real * real.Y) + (imaginary * imaginary.Y);
            rows[2] += (real * real.Z) + (imaginary * imaginary.Z);
            rows[3] += (real * real.W) + (imaginary * imaginary.W);
        }

        Vector4 power = new(rows[0].X, rows[1].Y, rows[2].Z, rows[3].W);
        Vector4 scale = Vector4.One / Vector4.SquareRoot((power / bins.Length) + new Vector4(1e-30f));
        for (int row = 0; row < rows.Length; row++)
        {
            rows[row] = (rows[row] * scale * (scale[row] / bins.Length)).WithElement(row, 1 + Loading);
        }

        Matrix4x4.Invert(MemoryMarshal.Cast<Vector4, Matrix4x4>(rows)[0], out Matrix4x4 inverse);
        return (inverse, scale);
    }
}
