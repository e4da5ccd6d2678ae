using System.Numerics;
using System.Runtime.CompilerServices;

namespace PmuEdge.Analytics.Watchers.Damping;

/// <summary>A mode's peak on a sloping background, as the expected power of each of a run of bins.</summary>
/// <param name="Centre">In bins from the first, like the half width at half power.</param>
/// <param name="Left">The background at the first bin, as <paramref name="Right"/> is at the last.</param>
/// <param name="Cost">The negative log likelihood.</param>
internal readonly record struct Resonance(float Centre, float HalfWidth, float Height, float Left, float Right, int Bins, float Cost)
{
    public float Peak(int bin) => Height * HalfWidth * HalfWidth / ((HalfWidth * HalfWidth) + ((bin - Centre) * (bin - Centre)));

    public float Background(float bin) => float.Lerp(Left, Right, bin / Bins);
}

/// <summary>Fits resonances of four given widths to a periodogram at once, by Whittle's likelihood.</summary>
internal struct ResonanceFit
{
    /// <summary>A bin with this many times the expected power is a tone, and counts for no more however strong it is.</summary>
    public const float Outlier = 8;

    private const int Passes = 8;

    private Vector4 _centre, _halfWidth, _height, _left, _right, _cost;
    private int _bins;

    public readonly Resonance this[int lane] =>
        new(_centre[lane], _halfWidth[lane], _height[lane], _left[lane], _right[lane], _bins, _cost[lane]);

    public static ResonanceFit Of(ReadOnlySpan<float> power, float centre, Vector4 halfWidth)
    {
        ResonanceFit fit = new() { _centre = new Vector4(centre), _halfWidth = halfWidth, _bins = power.Length };
        fit.Guess(power);
        for (int pass = 0; pass < Passes; pass++)
        {
            fit.Improve(power);
        }

        fit._cost = fit.CostOf(power);
        return fit;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly Vector4 Shape(int bin)
    {
        Vector4 offset = new Vector4(bin) - _centre, squared = _halfWidth * _halfWidth;
        return squared / (squared + (offset * offset));
    }

    private void Guess(ReadOnlySpan<float> power)
    {
        Vector4 under = Vector4.Zero, weight = Vector4.Zero;
        float roots = 0;
        for (int bin = 0; bin < power.Length; bin++)
        {
            Vector4 shape = Shape(bin);
            under += shape * power[bin];
            weight += shape * shape;
            roots += MathF.Sqrt(MathF.Sqrt(power[bin]));
        }

        float typical = roots / power.Length;
        _height = under / weight;
        _left = _right = new Vector4(0.5f * typical * typical * typical * typical);
    }

    // Each level is scaled by the mean ratio of seen to expected power where it counts, and the centre takes a step of Fisher scoring.
    private void Improve(ReadOnlySpan<float> power)
    {
        Vector4 peakSeen = default, peakDue = default, leftSeen = default, leftDue = default, rightSeen = default, rightDue = default;
        Vector4 pull = default, stiffness = default;
        for (int bin = 0; bin < power.Length; bin++)
        {
            float along = (float)bin / _bins;
            Vector4 shape = Shape(bin), peak = _height * shape, left = _left * (1 - along), right = _right * along;
            Vector4 inverse = Vector4.One / (peak + left + right);
            Vector4 ratio = Vector4.MinNative(inverse * power[bin], new Vector4(Outlier));
            peak *= inverse;
            left *= inverse;
            right *= inverse;
            peakSeen += peak * ratio;
            peakDue += peak;
            leftSeen += left * ratio;
            leftDue += left;
            rightSeen += right * ratio;
            rightDue += right;
            Vector4 slope = peak * shape * (new Vector4(bin) - _centre);
            pull += slope * (ratio - Vector4.One);
            stiffness += slope * slope;
        }

        _height *= peakSeen / peakDue;
        _left *= leftSeen / leftDue;
        _right *= rightSeen / rightDue;
        _centre += Vector4.Clamp(pull / stiffness * _halfWidth * _halfWidth * 0.35f, -_halfWidth / 2, _halfWidth / 2);
    }

    private readonly Vector4 CostOf(ReadOnlySpan<float> power)
    {
        Vector4 cost = Vector4.Zero;
        for (int bin = 0; bin < power.Length; bin++)
        {
            Vector4 expected = (_height * Shape(bin)) + Vector4.Lerp(_left, _right, (float)bin / _bins);
            Vector4 ratio = new Vector4(power[bin]) / expected;
            cost += Vector4.Log(expected) + Vector4.MinNative(ratio, new Vector4(Outlier));
        }

        return cost;
    }
}
