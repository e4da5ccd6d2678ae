namespace PmuEdge.Analytics.Watchers.Damping;

/// <summary>About an octave: it keeps its record, estimates the modes that are tracked there, and looks for more.</summary>
/// <param name="lowHz">With <paramref name="highHz"/>, the frequencies whose tracks are this band's.</param>
internal sealed class ModeBand(double rate, double lowHz, double highHz, double limit)
{
    // A record is no longer than the time in which a warning is due.
    private const double LongestSeconds = 840;
    private const int LeastSamples = 256;

    // A weaker peak could not be measured, and the search reaches a little into the next bands, for a peak on the border.
    private const float LeastProminence = 6;
    private const double Overlap = 1.04, PeakWidth = 0.05;
    private const int MostPeaks = 3;

    // The usual prominence is kept for cells of a few bins. The first estimates set it, and then it follows over hours.
    private const int CellBins = 8, FirstEstimates = 5, EstimatesRemembered = 180;

    private readonly float[] _usualLog = new float[AmbientSpectrum.Bins / CellBins];
    private readonly int _firstBin = (int)(lowHz / Overlap / rate * AmbientRecord.Length);
    private readonly int _lastBin = (int)(highHz * Overlap / rate * AmbientRecord.Length);
    private int _estimates;

    public AmbientRecord Record { get; } = new(rate);

    public void Examine(ModeTrack[] tracks)
    {
        int samples = (int)Math.Min(Record.Count, LongestSeconds * rate);
        if (samples < LeastSamples)
        {
            return;
        }

        AmbientSpectrum spectrum = new(Record, samples, stackalloc ComplexVector[AmbientSpectrum.Bins]);
        Span<float> prominence = stackalloc float[AmbientSpectrum.Bins];
        spectrum.Prominence(_firstBin, prominence[_firstBin..(_lastBin + 1)]);
        foreach (ModeTrack track in tracks)
        {
            if (track.InUse && track.FrequencyHz >= lowHz && track.FrequencyHz < highHz)
            {
                int peak = HighestNear(prominence, (int)(track.FrequencyHz / spectrum.BinHz));
                bool visible = prominence[peak] > LeastProminence / 2;
                track.Add(visible ? ModeEstimate.Of(spectrum, peak, limit) : null, RiseAt(prominence, peak));
            }
        }

        Search(spectrum, prominence, tracks);
        Learn(prominence);
    }

    private static int Highest(ReadOnlySpan<float> values, int first, int last)
    {
        int highest = first;
        for (int i = first + 1; i <= last; i++)
        {
            highest = values[i] > values[highest] ? i : highest;
        }

        return highest;
    }

    private static bool IsTracked(ModeTrack[] tracks, double hz)
    {
        foreach (ModeTrack track in tracks)
        {
            if (track.IsNear(hz))
            {
                return true;
            }
        }

        return false;
    }

    private static ModeTrack Weakest(ModeTrack[] tracks)
    {
        ModeTrack weakest = tracks[0];
        foreach (ModeTrack track in tracks)
        {
            weakest = track.Claim < weakest.Claim ? track : weakest;
        }

        return weakest;
    }

    private int HighestNear(ReadOnlySpan<float> prominence, int bin)
    {
        int width = (int)(PeakWidth * bin);
        return Highest(prominence, Math.Max(_firstBin, bin - width), Math.Min(_lastBin, bin + width));
    }

    /// <summary>Gives a track to each of the highest peaks that has none and is under the limit.</summary>
    private void Search(in AmbientSpectrum spectrum, ReadOnlySpan<float> prominence, ModeTrack[] tracks)
    {
        Span<float> peaks = stackalloc float[AmbientSpectrum.Bins];
        for (int bin = _firstBin + 1; bin < _lastBin; bin++)
        {
            bool summit = prominence[bin] > Math.Max(LeastProminence, Math.Max(prominence[bin - 1], prominence[bin + 1]));
            if (summit && HighestNear(prominence, bin) == bin && !IsTracked(tracks, bin * spectrum.BinHz))
            {
                peaks[bin] = prominence[bin];
            }
        }

        for (int tried = 0; tried < MostPeaks; tried++)
        {
            int peak = Highest(peaks, _firstBin, _lastBin);
            if (peaks[peak] == 0)
            {
                return;
            }

            peaks[peak] = 0;
            if (ModeEstimate.Of(spectrum, peak, limit) is { Evidence: > 1, HasGone: false } estimate && estimate.DampingRatio < limit
                && !IsTracked(tracks, estimate.FrequencyHz) && Weakest(tracks) is { IsLow: false } track)
            {
                track.Clear();
                track.Add(estimate, RiseAt(prominence, peak));
            }
        }
    }

    private double RiseAt(ReadOnlySpan<float> prominence, int bin) =>
        _estimates == 0 ? 1 : (1 + prominence[bin]) / Math.Exp(_usualLog[bin / CellBins]);

    private void Learn(ReadOnlySpan<float> prominence)
    {
        _estimates = Math.Min(_estimates + 1, EstimatesRemembered);
        float weight = 1f / (_estimates <= FirstEstimates ? _estimates : EstimatesRemembered);
        for (int cell = _firstBin / CellBins; cell <= _lastBin / CellBins; cell++)
        {
            float most = prominence[Highest(prominence, cell * CellBins, ((cell + 1) * CellBins) - 1)];
            _usualLog[cell] = float.Lerp(_usualLog[cell], MathF.Log(1 + most), weight);
        }
    }
}
