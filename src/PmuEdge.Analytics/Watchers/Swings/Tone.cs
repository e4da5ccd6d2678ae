using System.Numerics;
using PmuEdge.Analytics.Sampling;
using PmuEdge.Analytics.Watchers.Damping;

namespace PmuEdge.Analytics.Watchers.Swings;

/// <summary>Measures one tone again and again over its last few cycles: its frequency, amplitude, damping and source.</summary>
internal sealed class Tone(OctaveBank bank, ToneSearch search)
{
    // The sinusoid's share of the movement at which there is a tone, and not the edge of a step or a run of noise.
    private const double TonalShare = 0.35;
    private const double Cycles = 4.4, LeastCycles = 1.4, LeastSeconds = 4;

    // The flow's share of the most that it could be, and how late a PMU's frequency may be against its phasors.
    private const double ClearFlow = 0.2, FrequencyDelaySeconds = 0.03;
    private const double ClearOfUsual = 3;
    private const double MostAmbientSwell = 15, AmbientKnownSeconds = 300;

    private Trend _growth;
    private double _flow, _mostFlow;
    private long _measuredNs, _startNs;
    private int _measurements;

    public int Channel { get; private set; }

    public double FrequencyHz { get; private set; }

    /// <summary>Whether the latest measurement showed a tone.</summary>
    public bool IsTonal { get; private set; }

    /// <summary>In its own channel, at the latest measurement.</summary>
    public double Amplitude { get; private set; }

    /// <summary>The amplitude under which it would be harmless.</summary>
    public double Floor => search.Floors.At(FrequencyHz)[Channel];

    /// <summary>In multiples of <see cref="Floor"/>, so that tones in different channels can be compared.</summary>
    public double Size => Amplitude / Floor;

    public SwingPhasors Phasors { get; private set; }

    /// <summary>The length of a full measurement.</summary>
    public double SpanSeconds => Math.Max(Cycles / FrequencyHz, LeastSeconds);

    /// <summary>What a measurement would find with no tone there.</summary>
    public double UsualAmplitude => search.UsualAmplitude(this, Channel);

    /// <summary>Whether noise alone could swell a poorly damped mode so far. Only a line that has been watched a while can tell.</summary>
    public bool MayBeAmbient => bank.Octaves[0].Count > AmbientKnownSeconds * bank.Octaves[0].Rate
        && FrequencyHz < DampingWatcher.HighestHz
        && Amplitude < MostAmbientSwell * UsualAmplitude
        && Phasors.Amplitudes[LineVector.Voltage] < search.Floors.LargeVoltage;

    /// <summary>Negative while it grows.</summary>
    public double DampingRatio => -_growth.Slope / double.Hypot(_growth.Slope, Math.Tau * FrequencyHz);

    public Side? Source
    {
        get
        {
            double doubt = ClearFlow + (Math.Tau * FrequencyHz * FrequencyDelaySeconds);
            return Math.Abs(_flow) > doubt * _mostFlow ? _flow > 0 ? Side.Behind : Side.Ahead : null;
        }
    }

    public void Start(int channel, double hz)
    {
        Channel = channel;
        FrequencyHz = hz;
        IsTonal = false;
        Amplitude = _flow = _mostFlow = _measurements = 0;
        _growth = default;
        _startNs = _measuredNs = bank.NowNs;
    }

    public bool IsNear(double hz, double share) => Math.Abs(hz - FrequencyHz) < share * FrequencyHz;

    public Swing ToSwing() => Phasors.ToSwing(Channel, FrequencyHz, DampingRatio, Source);

    /// <param name="sinceNs">Nothing earlier is used.</param>
    /// <returns>False if there are too few cycles since then.</returns>
    public bool Measure(long sinceNs)
    {
        double seconds = Math.Min(SpanSeconds, Timing.Seconds(bank.NowNs - sinceNs));
        Octave octave = bank.Holding(seconds, FrequencyHz);
        double samplesSince = (Timing.Seconds(bank.NowNs - sinceNs) * octave.Rate) - Octave.DelaySamples;
        int total = (int)Math.Min(Math.Min(Math.Max(SpanSeconds * octave.Rate, 24), samplesSince), octave.Samples.Count);
        if (total < 8 || total * FrequencyHz < LeastCycles * octave.Rate)
        {
            return false;
        }

        // Between two windows a little apart, the phase turns by the true frequency.
        int lag = (int)Math.Clamp(octave.Rate / FrequencyHz, 1, total / 5);
        SineFit fit = SineFit.Of(octave, 0, total - lag, FrequencyHz);
        Phasors = new SwingPhasors(fit, bank.Level, bank.Known);
        Amplitude = fit[Channel].Magnitude;
        IsTonal = fit.Share(Channel) > TonalShare;
        if (IsTonal && !bank.HasGapWithin(seconds))
        {
            Complex earlier = SineFit.Of(octave, lag, total - lag, FrequencyHz)[Channel];
            Refine(fit[Channel] / earlier, lag / octave.Rate, octave.Rate);
        }

        _measuredNs = bank.NowNs;
        return true;
    }

    private void Refine(Complex change, double lagSeconds, double rate)
    {
        double passed = Timing.Seconds(bank.NowNs - _measuredNs), age = Timing.Seconds(bank.NowNs - _startNs);
        double turn = (change * Complex.FromPolarCoordinates(1, -Math.Tau * FrequencyHz * lagSeconds)).Phase;
        double gain = Math.Clamp(Math.Max(1.0 / ++_measurements, passed / SpanSeconds), 0, 1);
        if (!double.IsFinite(turn))
        {
            return;
        }

        FrequencyHz = Math.Clamp(FrequencyHz + (gain * turn / (Math.Tau * lagSeconds)), OctaveBank.LowestHz / 2, 0.49 * rate);

        // The older a tone, the further back its growth is judged.
        double keep = Math.Exp(-passed / Math.Clamp(age / 4, SpanSeconds, Math.Max(SpanSeconds, 120)));
        if (_measurements == 1)
        {
            _growth.Add(Math.Log(Amplitude / change.Magnitude), 0, 1);
            passed = lagSeconds;
        }

        _growth.Add(Math.Log(Amplitude), passed, keep);

        // Noise in the frequency would give a direction too, so it counts against one.
        double frequencySwing = Phasors.Fit[OctaveBank.Frequency].Magnitude;
        bool measurable = Phasors.HasPower && Phasors.Fit.Share(OctaveBank.Frequency) > TonalShare
            && frequencySwing > ClearOfUsual * search.UsualAmplitude(this, OctaveBank.Frequency);
        (double flow, double most) = Phasors.EnergyFlow(FrequencyHz);
        _flow = (_flow * keep) + (measurable ? flow : 0);
        _mostFlow = (_mostFlow * keep) + most;
    }

    /// <summary>A straight line through values against time, with older ones counting for less. Time is counted from the newest.</summary>
    private struct Trend
    {
        private double _weight, _time, _timeSquares, _value, _product;

        public readonly double Slope
        {
            get
            {
                double spread = (_weight * _timeSquares) - (_time * _time);
                return spread > 0 ? ((_weight * _product) - (_time * _value)) / spread : 0;
            }
        }

        public void Add(double value, double passed, double keep)
        {
            _timeSquares = keep * (_timeSquares - (2 * passed * _time) + (passed * passed * _weight));
            _product = keep * (_product - (passed * _value));
            _time = keep * (_time - (passed * _weight));
            _value = (keep * _value) + value;
            _weight = (keep * _weight) + 1;
        }
    }
}
