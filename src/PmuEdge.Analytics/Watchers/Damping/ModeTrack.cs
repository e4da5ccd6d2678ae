namespace PmuEdge.Analytics.Watchers.Damping;

/// <summary>Weighs the estimates of one peak, minute after minute, until it is known to be a poorly damped mode, or is no longer.</summary>
internal sealed class ModeTrack(double limit)
{
    /// <summary>From one estimate to the next.</summary>
    public const double IntervalSeconds = 60;

    // In log likelihood. A peak that has just risen out of the site's usual spectrum needs less: chance does not do that.
    private const double EvidenceNeeded = 16, EvidenceAfterRise = 4.5, ChanceRise = 2.5, PlainRise = 6;

    // Its envelope is watched for this many cycles, or if that takes too long, for this many seconds.
    private const double CyclesNeeded = 450, SecondsNeeded = 600;

    // The share of a record in which a peak must be present for its envelope to count.
    private const double LeastShare = 0.6;

    // A tone that has just begun looks like a mode for a while, so a short record must say the same for several minutes.
    private const double ConfirmingSeconds = 440;

    // A mode's peak falls with the square of its damping. One that has fallen this far has recovered, whatever its width seems.
    private const double RecoveredRise = 0.2;

    // A peak that has kept its phase this well ever since it rose is a tone.
    private const double MostCoherence = 0.65;

    // How often, at the least, a mode forgets its phase in one record.
    private const double LeastDecays = 5;

    // Averages reach back this many cycles, and at least this many estimates.
    private const double CyclesAveraged = 1200, LeastAveraged = 15;

    // It has recovered once it has been this far over the limit for these cycles and seconds.
    private const double Hysteresis = 1.45, RecoveryCycles = 120, RecoverySeconds = 300;

    private double _evidence, _logDamping, _spread, _roughness, _evenness, _watchedSeconds, _clearSeconds, _confirmedSeconds, _logRise;
    private double _risenSeconds, _restSeconds, _coherence;
    private int _estimates, _envelopes;

    public bool InUse => _estimates > 0 || _restSeconds > 0;

    /// <summary>Whether it is a mode, and under the limit or not yet clear of it.</summary>
    public bool IsLow { get; private set; }

    /// <summary>Whether the latest estimate was under the limit.</summary>
    public bool IsFresh { get; set; }

    public double FrequencyHz { get; private set; }

    public double DampingRatio => Math.Exp(_logDamping);

    /// <summary>1 at the limit, and twice as much at half the damping.</summary>
    public double Size => limit / DampingRatio;

    /// <summary>The size at which it was taken as the new normal; 0 if it has not been.</summary>
    public double ToleratedSize { get; set; }

    /// <summary>The latest estimate that was under the limit.</summary>
    public ModeEstimate Latest { get; private set; }

    /// <summary>How strongly it lays claim to its place.</summary>
    public double Claim => IsLow ? double.MaxValue : InUse ? _evidence - (_clearSeconds / IntervalSeconds) : double.MinValue;

    public bool IsNear(double hz) => InUse && Math.Abs(hz - FrequencyHz) < 0.06 * FrequencyHz;

    public void Clear()
    {
        _evidence = _watchedSeconds = _clearSeconds = _confirmedSeconds = _risenSeconds = _restSeconds = ToleratedSize = 0;
        _estimates = _envelopes = 0;
        IsLow = IsFresh = false;
    }

    /// <param name="found">Null if there is no peak now.</param>
    /// <param name="rise">The peak's prominence against what is usual at its frequency.</param>
    public void Add(ModeEstimate? found, double rise)
    {
        if (_restSeconds > 0 || found is { HasGone: true })
        {
            LetGo();
            return;
        }

        _risenSeconds = rise > ChanceRise ? _risenSeconds + IntervalSeconds : 0;
        bool fallen = IsLow && rise < RecoveredRise * Math.Exp(_logRise);
        IsFresh = !fallen && found?.DampingRatio < limit;
        if (fallen || found is not { } estimate || estimate.DampingRatio > Hysteresis * limit)
        {
            AddClear();
            return;
        }

        double weight = WeightOf(++_estimates, estimate.FrequencyHz);
        FrequencyHz = double.Lerp(FrequencyHz, estimate.FrequencyHz, Math.Max(weight, 0.3));
        _logDamping = double.Lerp(_logDamping, Math.Log(estimate.DampingRatio), weight);
        _logRise = double.Lerp(_logRise, Math.Log(rise), weight);

        // Records overlap, so each adds only the share of its evidence that is new. The latest still has the rest to give.
        double newShare = IntervalSeconds / estimate.Seconds;
        _evidence = Math.Clamp(_evidence + (estimate.Evidence * newShare), 0, 2 * EvidenceNeeded);
        if (!IsFresh)
        {
            return;
        }

        Latest = estimate;
        _clearSeconds = Math.Max(0, _clearSeconds - (2 * IntervalSeconds));
        double risen = Math.Clamp(Math.Log(rise / ChanceRise) / Math.Log(PlainRise / ChanceRise), 0, 1);
        bool proven = _evidence + (estimate.Evidence * (1 - newShare)) > double.Lerp(EvidenceNeeded, EvidenceAfterRise, risen);
        _confirmedSeconds = AddEnvelope(estimate) && proven && DampingRatio < 0.95 * limit ? _confirmedSeconds + IntervalSeconds : 0;
        IsLow |= _confirmedSeconds > 0 && _confirmedSeconds + estimate.Seconds >= ConfirmingSeconds;
    }

    // Early on, later estimates count for more, since the first ones hold some of the time before the fall.
    private static double WeightOf(int count, double hz) =>
        Math.Max(2.0 / (count + 1), 1 / Math.Max(LeastAveraged, CyclesAveraged / (hz * IntervalSeconds)));

    private void AddClear()
    {
        _evidence /= 2;
        _confirmedSeconds = 0;
        _clearSeconds += IntervalSeconds;
        if (_clearSeconds >= Math.Max(RecoverySeconds, RecoveryCycles / FrequencyHz))
        {
            LetGo();
        }
    }

    /// <summary>A mode that was reported keeps its place until the record has forgotten it, or it would be found there again.</summary>
    private void LetGo()
    {
        double restSeconds = IsLow ? Latest.Seconds : _restSeconds - IntervalSeconds;
        Clear();
        _restSeconds = Math.Max(0, restSeconds);
    }

    /// <returns>Whether it has now been watched for long enough, and has moved as a mode does.</returns>
    private bool AddEnvelope(in ModeEstimate estimate)
    {
        ModeEnvelope envelope = estimate.Envelope;
        if (envelope.Share < LeastShare || !double.IsFinite(envelope.Spread + envelope.Roughness + envelope.Evenness))
        {
            return false;
        }

        double seconds = envelope.Share * estimate.Seconds, weight = WeightOf(++_envelopes, FrequencyHz);
        _watchedSeconds = _envelopes == 1 ? seconds : _watchedSeconds + IntervalSeconds;
        _spread = double.Lerp(_spread, envelope.Spread, weight);
        _roughness = double.Lerp(_roughness, envelope.Roughness, weight);
        _evenness = double.Lerp(_evenness, envelope.Evenness, weight);
        double cycles = _watchedSeconds * FrequencyHz, decays = Math.Tau * FrequencyHz * DampingRatio * estimate.Seconds;
        int quarter = _risenSeconds == 0 ? 3 : (int)Math.Clamp((4 * _risenSeconds / estimate.Seconds) - 0.5, 0, 3);
        _coherence = double.Lerp(_coherence, envelope.Coherence[quarter], _envelopes == 1 ? 1 : 0.4);
        return (cycles >= CyclesNeeded || _watchedSeconds >= SecondsNeeded)
            && decays >= LeastDecays
            && Math.Max(_coherence, envelope.Coherence[quarter]) < MostCoherence
            && new ModeEnvelope(1, _spread, _roughness, _evenness).FitsMode(Math.Min(cycles, CyclesAveraged))
            && envelope.FitsMode(seconds * FrequencyHz / 2);
    }
}
