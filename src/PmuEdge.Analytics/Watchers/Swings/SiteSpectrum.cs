using System.Numerics;
using System.Runtime.Intrinsics;

namespace PmuEdge.Analytics.Watchers.Swings;

/// <summary>A peak of the spectrum that stands clear and is large enough to matter.</summary>
/// <param name="Size">The amplitude in multiples of its floor.</param>
/// <param name="Needed">The amplitude that it had to pass.</param>
/// <param name="Seconds">The length of the window that showed it.</param>
internal readonly record struct SpectralPeak(int Channel, double FrequencyHz, double Amplitude, double Size, double Needed, double Seconds);

/// <summary>One octave's usual spectrum, and the search for a tone that stands clear of it.</summary>
/// <param name="highestShare">The highest frequency to search, as a share of the octave's rate.</param>
internal sealed class SiteSpectrum(Octave octave, double highestShare)
{
    private const int LowestBin = 4;
    private const double SearchSeconds = 4, MemorySeconds = 1800, LeastMemory = 30;

    // In power. Noise passes the first once in e^30 tries. The second is enough for a swing that is plainly large.
    private const float Clear = 30, ClearIfLarge = 13;

    // The grid's own modes raise the usual spectrum this far over its surroundings. What is learned beyond that is a tone.
    private const float MostModePeak = 6;

    // In power, for the whole spectrum at once.
    private const float NewLevel = 3;

    // The mean of exponentially distributed powers, over their geometric mean.
    private const float MeanOverGeometric = 1.78f;

    private readonly Vector4[] _logUsual = new Vector4[Periodogram.Bins];
    private readonly int _hop = (int)Math.Max(Octave.Length / 4, SearchSeconds * octave.Rate);
    private readonly int _firstBin = (int)Math.Max(LowestBin, Math.Round(OctaveBank.LowestHz / octave.Rate * Octave.Length));
    private readonly int _lastBin = (int)Math.Round(highestShare * Octave.Length);
    private long _nextCount;
    private double _windows;

    public double Seconds => Octave.Length / octave.Rate;

    public bool IsDue => octave.Count >= _nextCount && octave.Samples.IsFull;

    /// <summary>The usual squared amplitude that a window of so many seconds finds; zero if this octave cannot tell.</summary>
    public Vector4 UsualAt(double hz, double seconds)
    {
        int bin = (int)Math.Round(hz * Seconds);
        return _windows > 0 && bin >= 2 && bin <= _lastBin ? Usual(bin) * (float)(Seconds / seconds) : Vector4.Zero;
    }

    public void Keep(Memento memento)
    {
        memento.Keep(_logUsual.AsSpan());
        memento.Keep(ref _windows);
    }

    /// <summary>Looks at the newest window, and gives its largest peak against the floors.</summary>
    /// <param name="learn">False while something is happening that must not become usual.</param>
    public SpectralPeak? Search(SwingFloors floors, bool learn)
    {
        _nextCount = octave.Count + _hop;
        Span<Vector4> power = stackalloc Vector4[Periodogram.Bins];
        Periodogram.Of(octave.Samples, power);
        if (learn && _windows == 0)
        {
            // A tone that is there from the start is found against its surroundings.
            Learn(power);
            learn = false;
        }

        SpectralPeak? best = null;
        float bestSize = 0;
        Vector4? risen = null;
        for (int bin = _firstBin; bin <= _lastBin && _windows > 0; bin++)
        {
            Vector4 floor = floors.At(bin / Seconds);
            if (!Vector4.GreaterThanAny(power[bin], floor * floor * 0.7f))
            {
                continue;
            }

            risen ??= Vector4.Max(Rise(power), Vector4.One);
            Vector4 needed = Vector4.Max(floor * floor * 0.7f, Background(power, bin, risen.Value) * Margin(power[bin], floors));
            for (int channel = 0; channel < LineVector.Count; channel++)
            {
                float here = power[bin][channel], below = power[bin - 1][channel], above = power[bin + 1][channel];
                float size = here / (floor[channel] * floor[channel]);
                if (here > needed[channel] && here >= below && here >= above && size > bestSize)
                {
                    // Under a Hann window, the three amplitudes give a tone's place between the bins exactly.
                    double left = Math.Sqrt(below), middle = Math.Sqrt(here), right = Math.Sqrt(above);
                    double hz = (bin + (2 * (right - left) / (left + (2 * middle) + right))) / Seconds;
                    best = new SpectralPeak(channel, hz, middle, Math.Sqrt(size), Math.Sqrt(needed[channel]), Seconds);
                    bestSize = size;
                }
            }
        }

        if (learn && best is null)
        {
            Learn(power);
        }

        return best;
    }

    private Vector4 Margin(Vector4 power, SwingFloors floors)
    {
        bool large = power[OctaveBank.Voltage] > floors.LargeVoltage * floors.LargeVoltage;
        float doubt = (float)(1 + (4 / _windows));
        return new Vector4((large ? ClearIfLarge : Clear) * doubt / (float)(floors.Sensitivity * floors.Sensitivity));
    }

    /// <summary>What a bin would hold with no tone: the usual, or more where the whole spectrum has risen, as after a step.</summary>
    private Vector4 Background(ReadOnlySpan<Vector4> power, int bin, Vector4 risen)
    {
        const int Near = 4, Far = 5;
        Vector4 usual = Usual(bin);
        Vector4 now = power[Mirror(bin + Near)] + power[Mirror(bin + Far)];

        // The lowest bins hold the drift of the level.
        if (bin - Far >= 3)
        {
            now = Vector4.Max(now, power[bin - Near] + power[bin - Far]);
            Vector4 above = Usual(Mirror(bin + Near)) + Usual(Mirror(bin + Far));
            Vector4 around = Vector4.Max(Usual(bin - Near) + Usual(bin - Far), above) / 2;
            usual = Vector4.Min(usual, around * MostModePeak);
        }

        return Vector4.Max(usual * risen, now / 4);
    }

    // Past half the rate the spectrum folds back, onto the tone itself. The bins below it serve for that side too.
    private static int Mirror(int bin) => bin < Periodogram.Bins ? bin : bin - 9;

    /// <summary>A geometric mean, so that a fault in one window counts for little.</summary>
    private void Learn(ReadOnlySpan<Vector4> power)
    {
        double fresh = Math.Min(1, 2.0 * _hop / Octave.Length);
        double memory = Math.Max(LeastMemory, MemorySeconds * octave.Rate / _hop * fresh);
        Vector4 gain = Vector4.One;
        if (_windows > 0)
        {
            // A line whose whole spectrum has moved is learned anew within a few windows.
            Vector4 rise = Rise(power);
            Vector128<float> moved = Vector128.GreaterThan(Vector4.Max(rise, Vector4.One / rise).AsVector128(), Vector128.Create(NewLevel));
            float usual = (float)(fresh / (_windows + fresh));
            gain = Vector4.ConditionalSelect(moved.AsVector4(), new Vector4(Math.Max(usual, (float)fresh / 3)), new Vector4(usual));
        }

        _windows = Math.Min(_windows == 0 ? 1 : _windows + fresh, memory);
        for (int bin = 1; bin < Periodogram.Bins; bin++)
        {
            _logUsual[bin] += (Logarithm(power[bin]) - _logUsual[bin]) * gain;
        }
    }

    /// <summary>How many times higher than usual the spectrum is as a whole. A tone's few bins hardly count.</summary>
    private Vector4 Rise(ReadOnlySpan<Vector4> power)
    {
        Vector4 sum = default;
        for (int bin = LowestBin; bin <= _lastBin; bin++)
        {
            sum += Logarithm(power[bin]) - _logUsual[bin];
        }

        Vector4 one = Logarithm(Vector4.One);
        return Exponential(Vector4.Clamp(one + (sum / (_lastBin - LowestBin + 1)), one / 2, one * 1.5f));
    }

    // A float's bits, read as a whole number, are its logarithm to within 6 %.
    private static Vector4 Logarithm(Vector4 value) =>
        Vector128.ConvertToSingle((value + new Vector4(1e-20f)).AsVector128().AsInt32()).AsVector4();

    private static Vector4 Exponential(Vector4 logarithm) => Vector128.ConvertToInt32(logarithm.AsVector128()).AsSingle().AsVector4();

    private Vector4 Usual(int bin) => Exponential(_logUsual[bin]) * MeanOverGeometric;
}
