using PmuEdge.Analytics.Detection;
using PmuEdge.Analytics.Events;
using PmuEdge.Analytics.Labels;
using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Watchers.Swings;

/// <summary>
/// Watches for oscillations, and follows the largest. It hears of one in three ways: from the spectrum, from an event that still
/// swings, or from an event that proves to have been the first half cycle of something slow.
/// </summary>
internal sealed class SwingWatcher : IWatcher
{
    private const double ConfirmSeconds = 3;

    // For so long after an event a slow swing is looked for in it, and a swing that begins is its ringing.
    private const double ScanSeconds = 70, RingingSeconds = 25;

    // Within this share of its frequency, a peak of the spectrum is a tone that is known already.
    private const double SameTone = 0.15;

    private readonly OctaveBank _bank;
    private readonly LineHistory _history;
    private readonly bool _searches;
    private readonly ToneSearch _search;
    private readonly OpenSwing _open;
    private Tone _candidate;
    private (SpectralPeak Peak, long SinceNs)? _unconfirmed;
    private (double Hz, double Size, long SeenNs) _tolerated;
    private (long OnsetNs, int? Variable) _event;
    private long _calmNs, _scanNs;

    public SwingWatcher(OctaveBank bank, LineHistory history, DetectorOptions options)
    {
        _bank = bank;
        _history = history;
        _searches = options.SwingTrigger;
        _search = new ToneSearch(bank, options.Sensitivity);
        _open = new OpenSwing(bank, new Tone(bank, _search));
        _candidate = new Tone(bank, _search);
    }

    public Finding? Look(in StepSummary step, long endNs, LineState state)
    {
        if (state == LineState.Dead)
        {
            Finding? cut = _open.Finding is { } open ? open with { Ending = FollowUp.Truncated } : null;
            _bank.Restart();
            Restart();
            return cut;
        }

        _calmNs = _open.Finding is null && _unconfirmed is null ? _calmNs : _bank.NowNs;
        if (_search.Next(_calmNs) is { } peak && _searches)
        {
            Consider(peak);
        }

        // Until a record is judged, nothing says whether it holds a swing or a fault.
        if (state != LineState.Recording)
        {
            ScanAftermath();
            Confirm();
            _open.Track();
        }

        Finding? finding = _open.Finding;
        if (finding is { Ending: not null } normal)
        {
            _tolerated = (_open.Tone.FrequencyHz, normal.Size, _bank.NowNs);
            _open.Drop();
        }

        return finding;
    }

    public Finding? Follow(EventRecord record)
    {
        _event = (record.OnsetNs, record.Leading?.Variable);
        _unconfirmed = null;
        if (record.Event.Oscillation is not { } ringing || Measure(ringing, record.OnsetNs) is not { } swing)
        {
            return null;
        }

        Finding finding = new(record.Trigger, record.OnsetNs, _candidate.Size, record.EndNs) { Swing = swing };
        double decay = Math.Tau * ringing.FrequencyHz * Math.Max(0, ringing.DampingRatio);
        double atEnd = _candidate.Amplitude * Math.Exp(-decay * Timing.Seconds(record.EndNs - record.OnsetNs) / 2);
        if (atEnd <= OpenSwing.OverUsual * _candidate.UsualAmplitude || (_open.IsSwinging && _open.Tone.Size > finding.Size))
        {
            return finding with { Ending = FollowUp.Recovered };
        }

        // An operator's tree may have a name of its own for it.
        _open.Open(ref _candidate, finding, record.OnsetNs, mayName: EventLabel.All.Contains(record.Event.Label));
        return finding;
    }

    /// <summary>A swing that stops short makes a jump, and a slow one a drift, but neither passes its own extremes by much.</summary>
    public bool Explains(in Trigger trigger, long onsetNs) =>
        _open.IsSwinging && _history.Brackets(trigger, Math.Max(4, 1.2 / _open.Tone.FrequencyHz));

    public bool Explains(EventRecord record)
    {
        bool ambient = _open.Finding is { MayBeAmbient: true };
        bool sameTone = (ambient || _open.Finding?.Label is not null) && record.Event.Oscillation is { } again
            && _open.Tone.IsNear(again.FrequencyHz, SameTone / 2);
        if ((_open.IsSwinging || ambient) && (sameTone || (_open.Tone.IsTonal && Covers(_open.Tone.Phasors, record))))
        {
            return true;
        }

        ReadOnlySpan<long> starts = [_event.OnsetNs, _bank.NowNs - (15 * Timing.SecondNs), _bank.NowNs - (55 * Timing.SecondNs)];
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
        string course = swing.DampingRatio switch { < -1e-4 => ", and grows", > 0.01 => ", and is dying away", _ => "" };
        return FormattableString.Invariant($"the {LineVector.NameOf(swing.Variable)} swings at {swing.FrequencyHz:0.###} Hz, ")
            + $"clear of all that is usual on this line{course}";
    }

    public void Keep(Memento memento) => _search.Keep(memento);

    public void Restart()
    {
        _open.Drop();
        _unconfirmed = null;
        _event = default;
        _tolerated.SeenNs = Math.Min(_tolerated.SeenNs, _bank.NowNs);
        _calmNs = _scanNs = 0;
    }

    /// <summary>Whether no variable of the record went further than the swing takes it, from a trough to a crest.</summary>
    public static bool Covers(in SwingPhasors swing, EventRecord record)
    {
        LineVector reach = swing.Amplitudes * 2.4;
        return record.Moved.All(moved => Math.Abs(moved.Peak) * (1 - (EventRecord.StillSize / moved.Size)) < reach[moved.Variable]);
    }

    private double SecondsSince(long ns) => Timing.Seconds(_bank.NowNs - ns);

    /// <summary>Makes a record's ringing the candidate, and adds its amplitudes to what the record knows of it.</summary>
    private Swing? Measure(Oscillation ringing, long onsetNs)
    {
        int variable = LineVector.IndexOf(ringing.Variable);
        _candidate.Start(OctaveBank.Voltage, ringing.FrequencyHz);
        if (!_candidate.Measure(onsetNs))
        {
            return null;
        }

        _candidate.Start(SlowSwingScan.ChannelOf(variable, _candidate.Phasors.Fit), ringing.FrequencyHz);
        _candidate.Measure(onsetNs);
        return _candidate.ToSwing() with { Variable = variable, FrequencyHz = ringing.FrequencyHz, DampingRatio = ringing.DampingRatio };
    }

    private void ScanAftermath()
    {
        if (_open.Finding is null && _event.Variable is int variable && _bank.NowNs >= _scanNs)
        {
            _scanNs = _bank.NowNs + (2 * Timing.SecondNs);
            if (Scan(variable, _event.OnsetNs) is { } swing)
            {
                Adopt(swing, _event.OnsetNs);
            }
        }
    }

    private SlowSwing? Scan(int variable, long sinceNs)
    {
        // The first second of an event may hold a jump.
        bool recent = sinceNs >= _event.OnsetNs && SecondsSince(sinceNs) < ScanSeconds;
        SlowSwing? swing = recent && _searches ? SlowSwingScan.Of(_bank, variable, sinceNs + Timing.SecondNs) : null;

        // The fewer the cycles, the more easily a line's own wander passes for them.
        return swing is { Cycles: >= 1.4, Share: >= 0.98 } or { Cycles: >= 2, Share: >= 0.9 } ? swing : null;
    }

    private void Adopt(SlowSwing swing, long sinceNs)
    {
        double size = swing.Phasors.Fit[swing.Channel].Magnitude / _search.Floors.At(swing.FrequencyHz)[swing.Channel];
        if (size >= 1 && !IsKnown(swing.FrequencyHz, size))
        {
            _candidate.Start(swing.Channel, swing.FrequencyHz);
            Name(size, sinceNs, size, swing.Phasors.ToSwing(swing.Channel, swing.FrequencyHz, 0));
        }
    }

    /// <summary>Whether a tone is the one that is followed, or small beside it, or one that has become normal.</summary>
    private bool IsKnown(double hz, double size)
    {
        bool tolerated = Math.Abs(hz - _tolerated.Hz) < SameTone * _tolerated.Hz && size < 2 * _tolerated.Size
            && SecondsSince(_tolerated.SeenNs) < OpenSwing.NormalAfterSeconds;
        _tolerated.SeenNs = tolerated ? _bank.NowNs : _tolerated.SeenNs;
        Tone tone = _open.Tone;
        return tolerated || (_open.IsSwinging && (tone.IsNear(hz, SameTone) || (tone.IsTonal && size < 1.5 * tone.Size)));
    }

    private void Consider(SpectralPeak peak)
    {
        if (!IsKnown(peak.FrequencyHz, peak.Size) && _unconfirmed is null)
        {
            _unconfirmed = (peak, _bank.NowNs);
            _candidate.Start(peak.Channel, peak.FrequencyHz);
        }
    }

    /// <summary>A peak of the spectrum must go on as a tone, without dying away, for half a cycle and a few seconds.</summary>
    private void Confirm()
    {
        if (_unconfirmed is not (SpectralPeak peak, long sinceNs))
        {
            return;
        }

        bool measured = SecondsSince(_event.OnsetNs) > 0.7 * _candidate.SpanSeconds && _candidate.Measure(_event.OnsetNs);
        if (!measured || !_candidate.IsTonal || _candidate.Amplitude < 0.7 * peak.Amplitude)
        {
            _unconfirmed = null;
        }
        else if (SecondsSince(sinceNs) > Math.Max(ConfirmSeconds, 0.5 / peak.FrequencyHz))
        {
            long onsetNs = sinceNs - (long)(Math.Min(peak.Seconds, 2 * _candidate.SpanSeconds) * 0.75 * Timing.SecondNs);
            onsetNs = Timing.Seconds(onsetNs - _event.OnsetNs) < RingingSeconds ? _event.OnsetNs : onsetNs;
            Name(Math.Max(peak.Amplitude, _candidate.Amplitude) / peak.Needed, onsetNs, _candidate.Size, _candidate.ToSwing());
        }
    }

    /// <summary>Takes the candidate as an oscillation. If one is open, this is what that has become.</summary>
    private void Name(double score, long onsetNs, double size, Swing swing)
    {
        Trigger trigger = new(EventTrigger.Swing, swing.Variable, score, 1);
        Finding finding = new(trigger, _open.Finding?.OnsetNs ?? onsetNs, size, _bank.NowNs)
        {
            Label = EventLabel.Oscillation,
            Swing = swing,
            OnsetDoubtNs = (long)(_candidate.SpanSeconds / 2 * Timing.SecondNs),
        };
        _unconfirmed = null;
        _open.Open(ref _candidate, finding, onsetNs);
    }
}
