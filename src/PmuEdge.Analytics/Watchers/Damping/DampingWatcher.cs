using System.Numerics;
using PmuEdge.Analytics.Detection;
using PmuEdge.Analytics.Events;
using PmuEdge.Analytics.Labels;
using PmuEdge.Analytics.Sampling;
using PmuEdge.Analytics.Watchers.Swings;

namespace PmuEdge.Analytics.Watchers.Damping;

/// <summary>
/// Warns of a mode of the grid that is poorly damped, from the way that the line's own noise excites it. The width of a mode's peak
/// in the spectrum is its damping. Once a minute each band measures its peaks, and a track weighs what is measured of each.
/// </summary>
internal sealed class DampingWatcher : IWatcher
{
    public const double HighestHz = 2.2;

    private const double UsualLimit = 0.03, LowestHz = 0.09;

    // How many times its mean amplitude a mode may swell to.
    private const float MostSwell = 2.5f;

    // A band reaches from half of this share of its rate to all of it.
    private const double BandTop = 0.39;

    // The fastest and the slowest rates are the least that reach these.
    private const double FastestRate = 5, SlowestRate = 0.6;
    private const int MostTracks = 6;
    private const long NormalAfterNs = 86_400 * Timing.SecondNs;

    // The two sides of a shorter gap are joined. After a longer one the records would speak of another time.
    private const long LongestGapNs = 300 * Timing.SecondNs;

    // Keeps a filter that is fed zeros out of the subnormal numbers.
    private static readonly Vector4 NotQuiteZero = new(1e-12f);

    private readonly OctaveBank _bank;
    private readonly Octave _source;
    private readonly double _limit;
    private readonly ModeBand[] _bands;
    private readonly Octave[] _halvings;
    private readonly ModeTrack[] _tracks = new ModeTrack[MostTracks];
    private ModeTrack? _reported;
    private Finding? _finding;
    private double _untilTurnSeconds, _settledSize;
    private long _taken, _lastNs, _settledNs;
    private LineVector _allChanges, _largestChanges;
    private int _turn;

    public DampingWatcher(OctaveBank bank, double sensitivity)
    {
        _bank = bank;
        _limit = UsualLimit * sensitivity;
        _source = bank.Octaves[0];
        foreach (Octave octave in bank.Octaves)
        {
            _source = octave.Rate >= FastestRate ? octave : _source;
        }

        List<ModeBand> bands = [];
        for (double rate = _source.Rate; bands.Count == 0 ? rate * BandTop > 2 * LowestHz : rate >= SlowestRate; rate /= 2)
        {
            double lowHz = rate / 2 < SlowestRate ? LowestHz : rate * BandTop / 2;
            double highHz = bands.Count == 0 ? Math.Min(HighestHz, 0.405 * rate) : rate * BandTop;
            bands.Add(new ModeBand(rate, lowHz, highHz, _limit));
        }

        _bands = [.. bands];
        _halvings = [.. bands.SkipLast(1).Select(band => new Octave(band.Record.Rate))];
        for (int i = 0; i < _tracks.Length; i++)
        {
            _tracks[i] = new ModeTrack(_limit);
        }
    }

    public Finding? Look(in StepSummary step, long endNs, LineState state)
    {
        if (state == LineState.Dead || _bands.Length == 0)
        {
            Finding? cut = _finding is { } open ? open with { Ending = FollowUp.Truncated } : null;
            Restart();
            return cut;
        }

        if (Math.Abs(endNs - _lastNs) > LongestGapNs)
        {
            Forget();
        }

        _lastNs = endNs;
        TakeSamples(SmoothChannels(step));
        if (_untilTurnSeconds > 0)
        {
            return _finding;
        }

        // The bands take turns, which spreads the work.
        _untilTurnSeconds += ModeTrack.IntervalSeconds / _bands.Length;
        _turn = (_turn + 1) % _bands.Length;
        _bands[_turn].Examine(_tracks);
        Finding? finding = Judge(endNs);
        _finding = finding?.Ending is null ? finding : null;
        return finding;
    }

    /// <summary>A mode's larger swells can set off the triggers for sudden events.</summary>
    public bool Explains(EventRecord record) => _reported is { } mode && SwingWatcher.Covers(PhasorsOf(mode, MostSwell), record);

    public string Describe(in Finding finding)
    {
        Swing swing = finding.Swing!.Value;
        return FormattableString.Invariant(
            $"the grid's mode at {swing.FrequencyHz:0.###} Hz is damped {swing.DampingRatio * 100:0.0} %")
            + FormattableString.Invariant($", under the limit of {_limit * 100:0.##} %")
            + $", by the ambient movement of the {LineVector.NameOf(swing.Variable)}";
    }

    public void Restart()
    {
        _finding = null;
        _reported = null;
        _taken = _source.Count;
        foreach (ModeTrack track in _tracks)
        {
            track.IsFresh = false;
        }
    }

    private void Forget()
    {
        foreach (ModeBand band in _bands)
        {
            band.Record.Clear();
        }

        foreach (ModeTrack track in _tracks)
        {
            if (track.ToleratedSize == 0)
            {
                track.Clear();
            }
        }
    }

    /// <summary>
    /// 0 for a channel that moves in one leap a step, and 1 for the others. A value that is held between slow updates mirrors each
    /// mode to a higher frequency, where the same width looks like less damping.
    /// </summary>
    private Vector4 SmoothChannels(in StepSummary step)
    {
        const double Keep = 0.99, LeastLeaps = 1.25;
        if (step.Frames >= 4)
        {
            _allChanges = (_allChanges * Keep) + step.TotalChange;
            _largestChanges = (_largestChanges * Keep) + step.Peak.Single;
        }

        LineVector smooth = LineVector.Select(_allChanges < _largestChanges * LeastLeaps, 0, 1);
        float power = (float)smooth[LineVector.Current];
        return new Vector4((float)smooth[LineVector.Voltage], power, power, (float)smooth[LineVector.Frequency]);
    }

    /// <summary>Differences level the red noise, and leave a step as a moment's outlier. Each band cleans them for the next.</summary>
    private void TakeSamples(Vector4 channels)
    {
        Ring<Vector4> samples = _source.Samples;
        int count = (int)Math.Clamp(samples.Count - 1, 0, _source.Count - _taken);
        _taken = _source.Count;
        _untilTurnSeconds -= count / _source.Rate;
        for (int age = count - 1; age >= 0; age--)
        {
            Vector4 change = _bands[0].Record.Add((samples.Back(age) - samples.Back(age + 1)) * channels);
            for (int i = 0; i < _halvings.Length && _halvings[i].Add(change + NotQuiteZero, out change); i++)
            {
                change = _bands[i + 1].Record.Add(change);
            }
        }

        bool drowned = false;
        foreach (ModeBand band in _bands)
        {
            if (drowned |= band.Record.IsDrowned)
            {
                band.Record.Clear();
            }
        }
    }

    private Finding? Judge(long nowNs)
    {
        _reported = Worst();
        if (_reported is not { } mode)
        {
            return null;
        }

        if (_finding is null || mode.Size > 2 * _settledSize)
        {
            (_settledSize, _settledNs) = (mode.Size, nowNs);
        }

        long onsetNs = _finding?.OnsetNs ?? nowNs, seenNs = _finding?.SeenNs ?? nowNs;
        long recordedNs = nowNs - (long)(mode.Latest.SilentSeconds * Timing.SecondNs);
        Swing swing = PhasorsOf(mode, 1).ToSwing(mode.Latest.Channel, mode.FrequencyHz, mode.DampingRatio);
        Finding finding = new(new Trigger(EventTrigger.Damping, swing.Variable, mode.Size, 1), onsetNs, mode.Size, seenNs)
        {
            Label = EventLabel.LowDamping,
            Swing = swing,
            SeenNs = mode.IsFresh ? Math.Max(seenNs, recordedNs) : seenNs,
        };
        if (nowNs - _settledNs < NormalAfterNs)
        {
            return finding;
        }

        foreach (ModeTrack track in _tracks)
        {
            track.ToleratedSize = track.IsLow ? track.Size : 0;
        }

        _reported = null;
        return finding with { SeenNs = nowNs, Ending = FollowUp.NewNormal };
    }

    /// <summary>The mode to speak of. One that has been reported gives way only to one that is plainly worse.</summary>
    private ModeTrack? Worst()
    {
        ModeTrack? worst = _reported is { IsLow: true } ? _reported : null;
        foreach (ModeTrack track in _tracks)
        {
            bool news = track.IsLow && (track.IsFresh || _finding is not null) && track.Size > 2 * track.ToleratedSize;
            worst = news && (worst is null || track.Size > 1.5 * worst.Size) ? track : worst;
        }

        return worst;
    }

    private SwingPhasors PhasorsOf(ModeTrack mode, float times)
    {
        // The records hold differences.
        float gain = times / (float)(2 * Math.Sin(Math.PI * mode.FrequencyHz / _source.Rate));
        SineFit fit = mode.Latest.Amplitudes;
        return new SwingPhasors(fit with { Cosine = fit.Cosine * gain, Sine = fit.Sine * gain }, _bank.Level, _bank.Known);
    }
}
