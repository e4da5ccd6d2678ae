using System.Numerics;
using PmuEdge.Analytics.Watchers.Swings;

namespace PmuEdge.Analytics.Watchers.Damping;

/// <summary>What one record says of one peak in its spectrum.</summary>
/// <param name="Seconds">The length of the record.</param>
/// <param name="Evidence">The log likelihood of two thirds of the limit of damping, less that of one and a half times it.</param>
internal readonly record struct ModeEstimate(double FrequencyHz, double DampingRatio, double Evidence, double Seconds)
{
    // Dampings are tried in steps of this ratio, four at a time from the highest down.
    private const float Ratio = 1.5f;
    private const int Tried = 12, AtLimit = 9;

    private const double LongestLullSeconds = 120, LongestLullCycles = 70;

    public ModeEnvelope Envelope { get; init; }

    /// <summary>The sinusoid that has the mode's power, in each channel of the record.</summary>
    public SineFit Amplitudes { get; init; }

    /// <summary>The one that shows it best.</summary>
    public int Channel { get; init; }

    /// <summary>For how long, at the record's end, the peak has not been there.</summary>
    public double SilentSeconds => Envelope.Silent * Seconds;

    /// <summary>A peak stays in the record for many minutes after it has gone from the line.</summary>
    public bool HasGone => SilentSeconds > Math.Max(LongestLullSeconds, LongestLullCycles / FrequencyHz);

    /// <returns>Null if nothing can be fitted there.</returns>
    public static ModeEstimate? Of(in AmbientSpectrum spectrum, int peak, double limit)
    {
        (int first, int count) = AmbientSpectrum.Around(peak);
        Span<Vector2> bins = stackalloc Vector2[count];
        Span<float> power = stackalloc float[count];
        (ComplexVector shape, int channel) = spectrum.Mix(peak, bins);
        for (int i = 0; i < count; i++)
        {
            power[i] = bins[i].LengthSquared();
        }

        Span<Resonance> fits = stackalloc Resonance[Tried];
        int best = Fit(power, peak - first, (float)limit * peak, fits);
        Resonance resonance = fits[best];
        double damping = limit * Math.Pow(Ratio, Refined(fits, best) - AtLimit);
        double evidence = (fits[AtLimit + 1].Cost - fits[AtLimit - 1].Cost) * spectrum.Filled;
        if (!double.IsFinite(damping + evidence + resonance.Centre) || Math.Abs(first + resonance.Centre - peak) > 0.05 * peak)
        {
            return null;
        }

        ModeEstimate estimate = new((first + resonance.Centre) * spectrum.BinHz, damping, evidence, spectrum.Seconds);
        float amplitude = spectrum.AmplitudeOf(MathF.PI * resonance.HalfWidth * resonance.Height);
        return estimate with
        {
            Envelope = ModeEnvelope.Of(bins, resonance, spectrum.Filled),
            Amplitudes = new SineFit(shape.Real * amplitude, shape.Imaginary * -amplitude, Vector4.Zero, Vector4.Zero),
            Channel = channel,
        };
    }

    /// <returns>The index of the likeliest. The one below it has been fitted too, if there is one.</returns>
    private static int Fit(ReadOnlySpan<float> power, int centre, float halfWidthAtLimit, Span<Resonance> fits)
    {
        Vector4 steps = new(1, Ratio, Ratio * Ratio, Ratio * Ratio * Ratio);
        int best = Tried - 1;
        for (int lowest = Tried - 4; lowest >= 0; lowest -= 4)
        {
            ResonanceFit fit = ResonanceFit.Of(power, centre, steps * (halfWidthAtLimit * MathF.Pow(Ratio, lowest - AtLimit)));
            for (int lane = 3; lane >= 0; lane--)
            {
                fits[lowest + lane] = fit[lane];
                best = fits[lowest + lane].Cost < fits[best].Cost ? lowest + lane : best;
            }

            if (best > lowest)
            {
                break;
            }
        }

        return best;
    }

    /// <summary>The bottom of the parabola through the best fit and its neighbours.</summary>
    private static double Refined(ReadOnlySpan<Resonance> fits, int best)
    {
        if (best is 0 or Tried - 1)
        {
            return best;
        }

        double below = fits[best - 1].Cost - fits[best].Cost, above = fits[best + 1].Cost - fits[best].Cost;
        return best + (0.5 * (below - above) / (below + above));
    }
}
