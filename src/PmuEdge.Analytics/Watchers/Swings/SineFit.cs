using System.Numerics;

namespace PmuEdge.Analytics.Watchers.Swings;

/// <summary>The sinusoid of one frequency that, on top of a straight line, best fits some samples in each channel.</summary>
/// <param name="Cosine">Like <paramref name="Sine"/>, with time counted from the middle of the samples.</param>
/// <param name="Explained">The mean square that the sinusoid explains.</param>
/// <param name="Left">The mean square that neither explains.</param>
internal readonly record struct SineFit(Vector4 Cosine, Vector4 Sine, Vector4 Explained, Vector4 Left)
{
    public Complex this[int channel] => new(Cosine[channel], -Sine[channel]);

    /// <summary>The share of the movement about the straight line that the sinusoid explains.</summary>
    public double Share(int channel) => Explained[channel] > 0 ? Explained[channel] / (Explained[channel] + Left[channel]) : 0;

    /// <param name="age">How many of the newest samples to leave out.</param>
    /// <param name="taper">From 0 to 1: how much less the ends count, which keeps other frequencies out.</param>
    public static SineFit Of(Octave octave, int age, int count, double hz, double taper = 1)
    {
        // About the middle, the constant and the cosine are even and the slope and the sine are odd, so the two pairs do not mix.
        double middle = (count - 1) / 2.0, angle = Math.Tau * hz / octave.Rate;
        Complex turn = Complex.FromPolarCoordinates(1, angle), wave = Complex.FromPolarCoordinates(1, -angle * middle);
        double weights = 0, cosines = 0, cosineSquares = 0, timeSquares = 0, timeSines = 0, sineSquares = 0;
        Vector4 sum = default, byCosine = default, byTime = default, bySine = default, squares = default;
        Vector4 level = octave.Samples.Back(age + (count / 2));
        for (int i = 0; i < count; i++, wave *= turn)
        {
            double time = (i - middle) / (middle + 1), weight = 1 - (taper * time * time);
            weights += weight;
            cosines += weight * wave.Real;
            cosineSquares += weight * wave.Real * wave.Real;
            timeSquares += weight * time * time;
            timeSines += weight * time * wave.Imaginary;
            sineSquares += weight * wave.Imaginary * wave.Imaginary;

            Vector4 value = octave.Samples.Back(age + count - 1 - i) - level, weighted = value * (float)weight;
            sum += weighted;
            byCosine += weighted * (float)wave.Real;
            byTime += weighted * (float)time;
            bySine += weighted * (float)wave.Imaginary;
            squares += weighted * value;
        }

        byCosine -= sum * (float)(cosines / weights);
        bySine -= byTime * (float)(timeSines / timeSquares);
        Vector4 cosine = byCosine / (float)(cosineSquares - (cosines * cosines / weights) + 1e-6);
        Vector4 sine = bySine / (float)(sineSquares - (timeSines * timeSines / timeSquares) + 1e-6);
        Vector4 explained = (cosine * byCosine) + (sine * bySine);
        Vector4 aboutLine = squares - (sum * sum / (float)weights) - (byTime * byTime / (float)timeSquares);
        return new SineFit(cosine, sine, explained / (float)weights, Vector4.Max(aboutLine - explained, squares * 1e-6f) / (float)weights);
    }
}
