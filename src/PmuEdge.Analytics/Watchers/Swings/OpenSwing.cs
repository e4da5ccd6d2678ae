using PmuEdge.Analytics.Labels;
using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Watchers.Swings;

/// <summary>Keeps one oscillation's finding up to date, until it has been quiet for long enough or has become normal.</summary>
internal sealed class OpenSwing(OctaveBank bank, Tone tone)
{
    public const double NormalAfterSeconds = 3600;

    /// <summary>How many times the amplitude that the site usually shows at its frequency a swing must have, to be one.</summary>
    public const double OverUsual = 2.5;

    private const double SustainedSeconds = 10, EndWithinSeconds = 20;

    // A poorly damped mode can lie quiet for this long, and then swell again.
    private const double LullSeconds = 150, LullCycles = 100;

    // A swing is over under this share of the floor, or less if it was never far over the floor.
    private const double EndSize = 0.4, EndShareOfLargest = 0.15;

    private double _largest, _largestBefore;
    private long _openedNs, _grewNs, _quietNs, _measureFromNs;
    private bool _mayName;

    public Tone Tone { get; private set; } = tone;

    public Finding? Finding { get; private set; }

    /// <summary>Open, and not waiting to see whether its end is real.</summary>
    public bool IsSwinging => Finding is not null && _quietNs == 0;

    /// <param name="tone">Is exchanged for the one that was followed until now, which the caller may use again.</param>
    /// <param name="mayName">Whether a finding with no label is to get one if the swing goes on.</param>
    public void Open(ref Tone tone, Finding finding, long measureFromNs, bool mayName = true)
    {
        (Tone, tone) = (tone, Tone);
        Finding = finding with { MayBeAmbient = Tone.MayBeAmbient };
        _largest = _largestBefore = finding.Size;
        _measureFromNs = measureFromNs;
        _openedNs = _grewNs = bank.NowNs;
        _quietNs = 0;
        _mayName = mayName;
    }

    public void Drop() => Finding = null;

    public void Track()
    {
        if (Finding is not { } finding || bank.HasGapWithin(Tone.SpanSeconds) || !Tone.Measure(_measureFromNs))
        {
            return;
        }

        if (IsQuiet())
        {
            _quietNs = _quietNs == 0 ? bank.NowNs : _quietNs;
            double holdSeconds = Math.Max(0.4 / Tone.FrequencyHz, EndWithinSeconds - Tone.SpanSeconds);
            holdSeconds = finding.MayBeAmbient ? Math.Max(LullSeconds, LullCycles / Tone.FrequencyHz) : holdSeconds;
            Finding = SecondsSince(_quietNs) < holdSeconds ? finding : null;
            return;
        }

        // Most of a measurement passes over the end of a swing before that shows.
        _quietNs = 0;
        long seenNs = Math.Max(finding.SeenNs, bank.NowNs - (long)(0.6 * Tone.SpanSeconds * Timing.SecondNs));
        finding = Tone.IsTonal ? Measured(finding) : finding;
        Finding = SecondsSince(_grewNs) > NormalAfterSeconds
            ? finding with { SeenNs = bank.NowNs, Ending = FollowUp.NewNormal }
            : finding with { SeenNs = seenNs };
    }

    private double SecondsSince(long ns) => Timing.Seconds(bank.NowNs - ns);

    private bool IsQuiet()
    {
        // The line's own swells must not keep open what was only a larger one of them.
        bool ambient = Finding is { MayBeAmbient: true };
        double inNoise = Math.Min(OverUsual * Tone.UsualAmplitude / Tone.Floor, EndSize * _largest) * (ambient ? 1.5 : 1);
        double harmless = Math.Min(EndSize, EndShareOfLargest * _largest);
        double hysteresis = _quietNs == 0 || ambient ? 1 : 1.5;
        return Tone.Size < Math.Max(inNoise, harmless) * hysteresis || (!Tone.IsTonal && Tone.Size < 0.3 * _largest);
    }

    private Finding Measured(Finding finding)
    {
        double size = Tone.Size;
        _largest = Math.Max(_largest, size);
        if (_largest > 1.3 * _largestBefore)
        {
            _largestBefore = _largest;
            _grewNs = bank.NowNs;
        }

        // Ringing after a fault is part of the fault. It is an oscillation if it will not die.
        bool sustained = SecondsSince(_openedNs) > Math.Max(SustainedSeconds, 2 / Tone.FrequencyHz) && size > _largest / 2;

        // Fewer cycles give a frequency that would only have to be put right again.
        double hz = SecondsSince(_measureFromNs) > Tone.SpanSeconds ? Tone.FrequencyHz : finding.Swing!.Value.FrequencyHz;
        return finding with
        {
            Trigger = finding.Trigger with { Score = finding.Trigger.Score * size / finding.Size },
            Size = size,
            MayBeAmbient = finding.MayBeAmbient && Tone.MayBeAmbient,
            Swing = Tone.ToSwing() with { FrequencyHz = hz },
            Label = finding.Label ?? (sustained && _mayName ? EventLabel.Oscillation : null),
        };
    }
}
