using System.Numerics;
using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Watchers.Swings;

/// <summary>Searches every octave for a tone, and knows how much the site usually swings at each frequency.</summary>
internal sealed class ToneSearch
{
    // Unfiltered frames are true nearer to half their rate than the other octaves.
    private const double HighestShareOfFrameRate = 0.455;

    private readonly OctaveBank _bank;
    private readonly double _sensitivity;
    private readonly SiteSpectrum[] _spectra;

    public ToneSearch(OctaveBank bank, double sensitivity)
    {
        _bank = bank;
        _sensitivity = sensitivity;
        _spectra = new SiteSpectrum[bank.Octaves.Length];
        for (int i = 0; i < _spectra.Length; i++)
        {
            _spectra[i] = new SiteSpectrum(bank.Octaves[i], i == 0 ? HighestShareOfFrameRate : Octave.Passband);
        }
    }

    public SwingFloors Floors => new(_bank.Level, _sensitivity);

    public void Keep(Memento memento) => Array.ForEach(_spectra, spectrum => spectrum.Keep(memento));

    /// <summary>The largest peak in the octaves that have a new window.</summary>
    /// <param name="calmSinceNs">A window that reaches further back is not learned.</param>
    public SpectralPeak? Next(long calmSinceNs)
    {
        SpectralPeak? best = null;
        foreach (SiteSpectrum spectrum in _spectra)
        {
            if (!spectrum.IsDue)
            {
                continue;
            }

            bool calm = Timing.Seconds(_bank.NowNs - calmSinceNs) > spectrum.Seconds && !_bank.HasGapWithin(spectrum.Seconds);
            if (spectrum.Search(Floors, calm) is { } peak && peak.Size > (best?.Size ?? 0))
            {
                best = peak;
            }
        }

        return best;
    }

    /// <summary>The root mean square of the amplitude that a measurement of a tone would find with no tone there.</summary>
    public double UsualAmplitude(Tone tone, int channel)
    {
        // The fastest octave that resolves the frequency has had the most windows to learn from.
        foreach (SiteSpectrum spectrum in _spectra)
        {
            Vector4 usual = spectrum.UsualAt(tone.FrequencyHz, tone.SpanSeconds);
            if (usual != Vector4.Zero)
            {
                return Math.Sqrt(usual[channel]);
            }
        }

        return 0;
    }
}
