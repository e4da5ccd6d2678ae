using System.Numerics;
using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Watchers.Swings;

/// <summary>
/// A line's frames at their own rate, at half of it, at a quarter and so on, so that 64 samples hold a few cycles of any swing.
/// The current is split into its active and reactive parts, which stay smooth where its magnitude and angle do not: through zero.
/// </summary>
internal sealed class OctaveBank
{
    public const int Voltage = 0, Active = 1, Reactive = 2, Frequency = 3;
    public const double LowestHz = 0.045;

    /// <summary>Lost frames are bridged by a straight line for this long. After that nothing follows on.</summary>
    public const long LongestGapNs = 30 * Timing.SecondNs;

    // Keeps a filter that is fed zeros out of the subnormal numbers, which are a hundred times slower.
    private const float NotQuiteZero = 1e-12f;

    private readonly long _frameNs;
    private readonly Octave[] _octaves;
    private LineVector _held;
    private Vector4 _last;

    public OctaveBank(Timing timing)
    {
        _frameNs = timing.FrameNs;
        int count = (int)Math.Max(1, Math.Ceiling(Math.Log2(timing.FramesPerSecond * 0.2 / LowestHz)) + 1);
        _octaves = new Octave[count];
        for (int i = 0; i < count; i++)
        {
            _octaves[i] = new Octave(timing.FramesPerSecond / (1 << i));
        }
    }

    /// <summary>Fastest first.</summary>
    public ReadOnlySpan<Octave> Octaves => _octaves;

    /// <summary>The stamp of the newest frame.</summary>
    public long NowNs { get; private set; }

    /// <summary>The latest gap: when it ended, and how long it was. A bridged gap reads as a calm.</summary>
    public (long EndNs, long LengthNs) LastGap { get; private set; }

    /// <summary>The variables that the line has ever given, one bit each.</summary>
    public int Known { get; private set; }

    /// <summary>The newest sample. A line with no angle has all of its current in the active part.</summary>
    public Vector4 Level => _last;

    public void Add(in LineFrame frame, long sinceLastNs)
    {
        Known |= frame.Value.Known.Bits;
        _held = frame.Value.Or(_held);
        double current = _held[LineVector.Current];
        double sine = _held[LineVector.Angle];
        double active = current * Math.Sqrt(1 - (sine * sine));
        Vector4 sample = new(
            (float)_held[LineVector.Voltage],
            (float)(frame.FlowsBack ? -active : active),
            (float)(current * sine),
            (float)_held[LineVector.Frequency]);
        sample += new Vector4(NotQuiteZero);
        if (sinceLastNs > _frameNs * 3 / 2 && _octaves[0].Samples.Count > 0)
        {
            Bridge(sample, frame.TimeNs, sinceLastNs);
        }

        Push(sample);
        _last = sample;
        NowNs = frame.TimeNs;
    }

    /// <summary>The next frame will not follow on.</summary>
    public void Restart()
    {
        foreach (Octave octave in _octaves)
        {
            octave.Samples.KeepNewest(0);
        }

        LastGap = default;
    }

    /// <summary>The fastest octave that holds that many seconds, or else the slowest that still shows the frequency.</summary>
    public Octave Holding(double seconds, double hz)
    {
        int i = 0;
        while (i + 1 < _octaves.Length && seconds * _octaves[i].Rate > Octave.Length && hz < 0.3 * _octaves[i + 1].Rate)
        {
            i++;
        }

        return _octaves[i];
    }

    /// <summary>Whether a gap takes up enough of the latest seconds to matter.</summary>
    public bool HasGapWithin(double seconds) =>
        Timing.Seconds(NowNs - LastGap.EndNs) < seconds && Timing.Seconds(LastGap.LengthNs) > seconds / 10;

    private void Bridge(Vector4 sample, long timeNs, long gapNs)
    {
        if (gapNs > LongestGapNs)
        {
            Restart();
            return;
        }

        int frames = (int)Math.Round((double)gapNs / _frameNs);
        for (int i = 1; i < frames; i++)
        {
            Push(_last + ((sample - _last) * ((float)i / frames)));
        }

        // A lost frame must not hide the long gap just before it.
        if (gapNs > LastGap.LengthNs || timeNs - LastGap.EndNs > 10 * LastGap.LengthNs)
        {
            LastGap = (timeNs, gapNs - _frameNs);
        }
    }

    private void Push(Vector4 sample)
    {
        foreach (Octave octave in _octaves)
        {
            if (!octave.Add(sample, out sample))
            {
                return;
            }
        }
    }
}
