using System.Numerics;

namespace PmuEdge.Analytics.Watchers.Damping;

/// <summary>
/// How the power of one peak moves in time, which tells a mode from a forced tone where their spectra look alike. Noise kicks a mode
/// all the time, so it swells and fades with a Rayleigh envelope. A tone is steady, or grows smoothly, or switches.
/// </summary>
/// <param name="Share">The share of the record from the peak's first appearance to its last. The rest is measured over that part.</param>
/// <param name="Spread">The log of mean squared power over squared mean: ln 2 for a mode, 0 for a tone, more for bursts.</param>
/// <param name="Roughness">How fast the power changes, against what the fitted resonance would do: 1 for a mode.</param>
/// <param name="Evenness">How evenly those changes are shared out: 0.84 for a mode, less where a few leaps make them up.</param>
internal readonly record struct ModeEnvelope(double Share, double Spread, double Roughness, double Evenness)
{
    private const int Points = 128, Lag = 2;

    /// <summary>The share of the record since the peak's last appearance.</summary>
    public double Silent { get; init; }

    /// <summary>The share of the power that keeps one phase, over the record's last quarter, half, three quarters and whole.</summary>
    public Vector4 Coherence { get; init; }

    /// <summary>Whether a mode could well have moved so over that many cycles. Chance counts for less in more of them.</summary>
    public bool FitsMode(double cycles)
    {
        double chance = Math.Sqrt(250 / cycles);
        return Spread > 0.58 - (0.19 * chance) && Spread < 0.8 + (0.3 * chance)
            && Roughness > 0.92 - (0.15 * chance)
            && Evenness > 0.835 - (0.035 * chance);
    }

    /// <param name="filled">The share of the transform that held samples.</param>
    public static ModeEnvelope Of(ReadOnlySpan<Vector2> bins, in Resonance resonance, float filled)
    {
        Span<ComplexVector> wave = stackalloc ComplexVector[Points];
        double correlation = Isolate(bins, resonance, wave);
        Fourier.Transform(wave);

        // The record's tapered ends are left out.
        Span<float> power = stackalloc float[(int)(0.97f * filled * Points)];
        int skipped = (int)MathF.Ceiling(0.04f * filled * Points);
        for (int i = 0; i < power.Length; i++)
        {
            power[i] = wave[skipped + i].Power.X;
        }

        Range where = WherePresent(power);
        ReadOnlySpan<float> present = power[where];
        double sum = 0, squares = 0, pairs = 0, changes = 0, roots = 0;
        for (int i = 0; i < present.Length; i++)
        {
            sum += present[i];
            squares += (double)present[i] * present[i];
            if (i >= Lag)
            {
                double pair = present[i] + present[i - Lag], change = Math.Abs(present[i] - present[i - Lag]);
                pairs += pair;
                changes += change;
                roots += Math.Sqrt(change * pair);
            }
        }

        // Two powers of a Gaussian wave with correlation r differ on average by √(1 − r²) of their mean.
        return new ModeEnvelope(
            Share: (double)present.Length / power.Length,
            Spread: Math.Log(squares * present.Length / (sum * sum)),
            Roughness: 2 * changes / pairs / Math.Sqrt(1 - (correlation * correlation)),
            Evenness: roots * roots / (pairs * changes))
        {
            Silent = 1 - ((double)where.End.Value / power.Length),
            Coherence = CoherenceOf(wave.Slice(skipped, power.Length)),
        };
    }

    private static Vector4 CoherenceOf(ReadOnlySpan<ComplexVector> wave)
    {
        Span<ComplexVector> spectrum = stackalloc ComplexVector[2 * Points];
        Vector4 lengths = Vector4.Round(new Vector4(0.25f, 0.5f, 0.75f, 1) * wave.Length), total = default, most = default;
        for (int age = 0; age < wave.Length; age++)
        {
            Vector4 within = Vector4.GreaterThan(lengths, new Vector4(age));
            spectrum[age] = new ComplexVector(wave[^(age + 1)].Real & within, wave[^(age + 1)].Imaginary & within);
            total += spectrum[age].Power;
        }

        Fourier.Transform(spectrum);
        foreach (ComplexVector bin in spectrum)
        {
            most = Vector4.Max(most, bin.Power);
        }

        return most / (total * lengths);
    }

    /// <summary>Moves the resonance to zero through its Wiener filter, conjugated so that a forward transform undoes it.</summary>
    /// <returns>The correlation across <see cref="Lag"/> points that the result should have.</returns>
    private static double Isolate(ReadOnlySpan<Vector2> bins, in Resonance resonance, Span<ComplexVector> wave)
    {
        int centre = (int)resonance.Centre;
        Complex lagged = 0;
        double total = 0;
        for (int bin = Math.Max(0, centre + 1 - (Points / 2)); bin < Math.Min(bins.Length, centre + (Points / 2)); bin++)
        {
            float peak = resonance.Peak(bin), expected = peak + resonance.Background(bin), gain = peak / expected;

            // A tone further off must not beat with the mode.
            float cap = MathF.Sqrt(Math.Min(1, 1.5f * ResonanceFit.Outlier * expected / bins[bin].LengthSquared()));
            Vector2 kept = bins[bin] * (gain * cap);
            wave[(bin - centre) & (Points - 1)] = new ComplexVector(new Vector4(kept.X), new Vector4(-kept.Y));
            lagged += Complex.FromPolarCoordinates(peak * gain, Math.Tau * (bin - centre) * Lag / Points);
            total += peak * gain;
        }

        return lagged.Magnitude / total;
    }

    private static Range WherePresent(ReadOnlySpan<float> power)
    {
        float sum = 0;
        foreach (float value in power)
        {
            sum += value;
        }

        float least = 0.5f * sum / power.Length;
        int first = 0, last = power.Length - 1;
        while (first < last && power[first] < least)
        {
            first++;
        }

        while (last > first && power[last] < least)
        {
            last--;
        }

        return first..(last + 1);
    }
}
