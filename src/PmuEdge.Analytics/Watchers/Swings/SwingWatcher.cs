using PmuEdge.Analytics.Detection;
using PmuEdge.Analytics.Events;
using PmuEdge.Analytics.Labels;
using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Watchers.Swings;

/// <summary>
/// Follows one oscillation to its end. It hears of it in one of three ways: from the spectrum, from an event that still swings, or
/// from a record that is only the next half cycle of the last one.
/// </summary>
internal sealed class SwingWatcher(OctaveBank bank, ToneSearch search, LineHistory history, DetectorOptions options) : IWatcher
{
    private const double ConfirmSeconds = 3, SustainedSeconds = 10, EndWithinSeconds = 20, NormalAfterSeconds = 3600;

    // For this long after an event, a swing is looked for in it, and one that is found is its ringing.
    private const double ScanSeconds = 70, RingingSeconds = 25;

    // Against the amplitude that the site usually shows at that frequency.
    private const double OverUsual = 2.5;

    private Tone _tone = new(bank, search), _candidate = new(bank, search);
    private SpectralPeak? _peak;
    private Finding? _finding;
    private (double Hz, double Size) _tolerated;
    private double _largest, _largestBefore;
    private long _peakNs, _eventNs, _openedNs, _grewNs, _quietNs, _calmNs, _measureFromNs, _toleratedNs;
    private long _scanNs;
    private int? _eventVariable;
    private bool _mayName;

    private SwingFloors Floors => new(bank.Level, options.Sensitivity);

    private bool Swinging => _finding is not null && _quietNs == 0;

    public Finding? Look(in StepSummary step, long endNs, LineState state)
    {
        if (state == LineState.Dead)
        {
            Finding? cut = _finding is { } open ? open with { Ending = FollowUp.Truncated } : null;
            bank.Restart();
            Restart();
            return cut;
        }

        _calmNs = _finding is null && _peak is null ? _calmNs : bank.NowNs;
        if (search.Next(Floors, _calmNs) is { } peak && options.SwingTrigger)
        {
            Consider(peak);
        }

        // Until a record is judged, nothing says whether it holds a swing or a fault.
        if (state != LineState.Recording)
        {
            ScanAftermath();
            Confirm();
            Track();
        }

        Finding? finding = _finding;
        _finding = finding?.Ending is null ? finding : null;
        return finding;
    }

    public Finding? Follow(EventRecord record)
    {
        _eventNs = record.OnsetNs;
        _peak = null;
        _eventVariable = record.Leading?.Variable;
        if (record.Event.Oscillation is not { } ringing)
        {
            return null;
        }

        _candidate.Start(OctaveBank.Voltage, ringing.FrequencyHz);
        if (!_candidate.Measure(record.OnsetNs))
        {
            return null;
        }

        int variable = LineVector.IndexOf(ringing.Variable);
        _candidate.Start(SlowSwingScan.ChannelOf(variable, _candidate.Phasors.Fit), ringing.FrequencyHz);
        _candidate.Measure(record.OnsetNs);
        Swing swing = _candidate.ToSwing() with { Variable = variable, FrequencyHz = ringing.FrequencyHz, DampingRatio = ringing.DampingRatio };
        Finding finding = new(record.Trigger, record.OnsetNs, SizeOf(_candidate), record.EndNs) { Swing = swing };
        double decay = Math.Tau * ringing.FrequencyHz * Math.Max(0, ringing.DampingRatio);
        double left = _candidate.Amplitude * Math.Exp(-decay * Timing.Seconds(record.EndNs - record.OnsetNs) / 2);
        if (left < OverUsual * _candidate.UsualAmplitude || (Swinging && SizeOf(_tone) > finding.Size))
        {
            return finding with { Ending = FollowUp.Recovered };
        }

        Open(finding, record.OnsetNs);

        // An operator's tree may have a name of its own for it.
        _mayName = EventLabel.All.Contains(record.Event.Label);
        return _finding;
    }

    /// <summary>A swing that stops short makes a jump, and a slow one a drift, but neither passes its own extremes by much.</summary>
    public bool Explains(in Trigger trigger, long onsetNs) =>
        Swinging && history.Brackets(trigger, Math.Max(4, 1.2 / _tone.FrequencyHz));

    public bool Explains(EventRecord record)
    {
        if (Swinging && _finding?.Label is not null && record.Event.Oscillation is { } again && _tone.IsNear(again.FrequencyHz, 0.07))
        {
            return true;
        }

        if (Swinging && _tone.IsTonal && Covers(_tone.Phasors, record))
        {
            return true;
        }

        ReadOnlySpan<long> starts = [_eventNs, bank.NowNs - (15 * Timing.SecondNs), bank.NowNs - (55 * Timing.SecondNs)];
        foreach (long sinceNs in starts)
        {
            if (Scan(record.Trigger.Variable, sinceNs) is { } swing && Covers(swing.Phasors, record))
            {
                Adopt(swing, sinceNs);
                return true;
            }
        }

        return false;
    }

    public string Describe(in Finding finding)
    {
        Swing swing = finding.Swing!.Value;
        string course = swing.DampingRatio < -1e-4 ? ", and grows" : swing.DampingRatio > 1e-3 ? ", and dies away" : "";
        return FormattableString.Invariant($"the {LineVector.NameOf(swing.Variable)} swings at {swing.FrequencyHz:0.###} Hz, ")
            + $"clear of all that is usual on this line{course}";
    }

    public void Restart()
    {
        _finding = null;
        _peak = null;
        _eventNs = _toleratedNs = 0;
        _calmNs = 0;
    }

    /// <summary>Whether no variable of the record went further than the swing takes it.</summary>
    private static bool Covers(in SwingPhasors swing, EventRecord record)
    {
        LineVector reach = swing.Amplitudes * 2.4;
        return record.Moved.All(moved => Math.Abs(moved.Peak) * (1 - (EventRecord.StillSize / moved.Size)) < reach[moved.Variable]);
    }

    private SlowSwing? Scan(int variable, long sinceNs)
    {
        // The first second of an event may hold a jump.
        bool recent = sinceNs >= _eventNs && bank.NowNs - sinceNs < ScanSeconds * Timing.SecondNs;
        SlowSwing? swing = recent && options.SwingTrigger ? SlowSwingScan.Of(bank, variable, sinceNs + Timing.SecondNs) : null;

        // The fewer the cycles, the more easily a line's own wander passes for them.
        return swing is { Cycles: >= 1.4, Share: >= 0.98 } or { Cycles: >= 2, Share: >= 0.9 } ? swing : null;
    }

    private void Adopt(SlowSwing swing, long sinceNs)
    {
        double size = swing.Phasors.Fit[swing.Channel].Magnitude / Floors.At(swing.FrequencyHz)[swing.Channel];
        if (size >= 1 && !(Swinging && _tone.IsTonal && _tone.IsNear(swing.FrequencyHz, 0.1)))
        {
            _peak = null;
            _candidate.Start(swing.Channel, swing.FrequencyHz);
            Trigger trigger = new(EventTrigger.Swing, swing.Channel, size, 1);
            Name(trigger, sinceNs, size, swing.Phasors.ToSwing(swing.Channel, swing.FrequencyHz, 0));
        }
    }

    /// <summary>What looked like a step may go on as a swing too slow for the spectrum to show in time.</summary>
    private void ScanAftermath()
    {
        if (_finding is null && _eventVariable is int variable && bank.NowNs >= _scanNs)
        {
            _scanNs = bank.NowNs + (2 * Timing.SecondNs);
            if (Scan(variable, _eventNs) is { } swing)
            {
                Adopt(swing, _eventNs);
            }
        }
    }

    private double SizeOf(Tone tone) => tone.Amplitude / Floors.At(tone.FrequencyHz)[tone.Channel];

    private void Consider(SpectralPeak peak)
    {
        double size = peak.Amplitude / Floors.At(peak.FrequencyHz)[peak.Channel];
        bool tolerated = Math.Abs(peak.FrequencyHz - _tolerated.Hz) < 0.15 * _tolerated.Hz && size < 2 * _tolerated.Size
            && bank.NowNs - _toleratedNs < NormalAfterSeconds * Timing.SecondNs;
        bool followed = Swinging && (_tone.IsNear(peak.FrequencyHz, 0.15) || (_tone.IsTonal && size < 1.5 * SizeOf(_tone)));
        if (tolerated)
        {
            _toleratedNs = bank.NowNs;
        }
        else if (!followed && _peak is null)
        {
            _peak = peak;
            _peakNs = bank.NowNs;
            _candidate.Start(peak.Channel, peak.FrequencyHz);
        }
    }

    /// <summary>A peak of the spectrum must go on as a tone, without dying away, for a cycle and a few seconds.</summary>
    private void Confirm()
    {
        if (_peak is not { } peak)
        {
            return;
        }

        bool clearOfEvents = Timing.Seconds(bank.NowNs - _eventNs) > 0.7 * _candidate.SpanSeconds;
        if (!clearOfEvents || !_candidate.Measure(_eventNs) || !_candidate.IsTonal || _candidate.Amplitude < 0.7 * peak.Amplitude)
        {
            _peak = null;
        }
        else if (Timing.Seconds(bank.NowNs - _peakNs) > Math.Max(ConfirmSeconds, 0.5 / peak.FrequencyHz))
        {
            _peak = null;
            Trigger trigger = new(EventTrigger.Swing, peak.Channel, Math.Max(peak.Amplitude, _candidate.Amplitude) / peak.Needed, 1);
            long onsetNs = _peakNs - (long)(Math.Min(peak.Seconds, 2 * _candidate.SpanSeconds) * 0.75 * Timing.SecondNs);
            onsetNs = Timing.Seconds(onsetNs - _eventNs) < RingingSeconds ? _eventNs : onsetNs;
            Name(trigger, onsetNs, SizeOf(_candidate), _candidate.ToSwing());
        }
    }

    /// <summary>Takes the candidate as an oscillation. If one is open, this is what that has become.</summary>
    private void Name(Trigger trigger, long onsetNs, double size, Swing swing)
    {
        Finding finding = new(trigger, _finding?.OnsetNs ?? onsetNs, size, bank.NowNs)
        {
            Label = EventLabel.Oscillation,
            Swing = swing,
            OnsetDoubtNs = (long)(_candidate.SpanSeconds / 2 * Timing.SecondNs),
        };
        Open(finding, onsetNs);
    }

    private void Open(Finding finding, long measureFromNs)
    {
        (_tone, _candidate) = (_candidate, _tone);
        _finding = finding;
        _largest = _largestBefore = finding.Size;
        _measureFromNs = measureFromNs;
        _openedNs = _grewNs = bank.NowNs;
        _quietNs = 0;
    }

    private void Track()
    {
        if (_finding is not { } finding || bank.HasGapWithin(_tone.SpanSeconds) || !_tone.Measure(_measureFromNs))
        {
            return;
        }

        double size = SizeOf(_tone);
        double usual = _tone.UsualAmplitude / Floors.At(_tone.FrequencyHz)[_tone.Channel];
        double endSize = Math.Max(Math.Min(OverUsual * usual, 0.4 * _largest), Math.Min(0.4, 0.15 * _largest));
        bool quiet = size < (_quietNs == 0 ? endSize : 1.5 * endSize) || (!_tone.IsTonal && size < 0.3 * _largest);
        if (quiet)
        {
            // Most of a measurement has passed over the end before it shows.
            _quietNs = _quietNs == 0 ? bank.NowNs : _quietNs;
            double holdSeconds = Math.Max(0.4 / _tone.FrequencyHz, EndWithinSeconds - _tone.SpanSeconds);
            _finding = Timing.Seconds(bank.NowNs - _quietNs) < holdSeconds ? finding : null;
            return;
        }

        _quietNs = 0;
        long seenNs = Math.Max(finding.SeenNs, bank.NowNs - (long)(0.6 * _tone.SpanSeconds * Timing.SecondNs));
        _finding = _tone.IsTonal ? Measured(finding, size) with { SeenNs = seenNs } : finding with { SeenNs = seenNs };
        if (Timing.Seconds(bank.NowNs - _grewNs) > NormalAfterSeconds)
        {
            _tolerated = (_tone.FrequencyHz, _largest);
            _toleratedNs = bank.NowNs;
            _finding = _finding.Value with { SeenNs = bank.NowNs, Ending = FollowUp.NewNormal };
        }
    }

    private Finding Measured(Finding finding, double size)
    {
        _largest = Math.Max(_largest, size);
        if (_largest > 1.3 * _largestBefore)
        {
            _largestBefore = _largest;
            _grewNs = bank.NowNs;
        }

        // Ringing after a fault is part of the fault. It is an oscillation if it will not die.
        bool sustained = Timing.Seconds(bank.NowNs - _openedNs) > Math.Max(SustainedSeconds, 2 / _tone.FrequencyHz) && size > 0.5 * _largest;
        string? label = finding.Label ?? (sustained && _mayName ? EventLabel.Oscillation : null);
        Trigger trigger = finding.Trigger with { Score = finding.Trigger.Score * size / finding.Size };

        // Fewer cycles give a frequency that would only have to be put right again.
        bool settled = Timing.Seconds(bank.NowNs - _measureFromNs) > _tone.SpanSeconds;
        Swing swing = settled ? _tone.ToSwing() : _tone.ToSwing() with { FrequencyHz = finding.Swing!.Value.FrequencyHz };
        return finding with { Trigger = trigger, Size = size, Swing = swing, Label = label };
    }
}
