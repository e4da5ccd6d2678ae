using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Watchers.Swings;

/// <summary>A sinusoid that runs through the latest seconds.</summary>
internal readonly record struct SlowSwing(int Channel, double FrequencyHz, double Cycles, SwingPhasors Phasors)
{
    public double Share => Phasors.Fit.Share(Channel);
}

/// <summary>Five seconds of a slow swing look like a step or a drop. The seconds before them tell which it is.</summary>
internal static class SlowSwingScan
{
    private const double HighestHz = 0.5, MostCycles = 12, CycleStep = 0.04;

    /// <summary>The sinusoid that best fits a variable over the latest seconds.</summary>
    public static SlowSwing? Of(OctaveBank bank, int variable, long sinceNs)
    {
        double seconds = Timing.Seconds(bank.NowNs - sinceNs);
        Octave octave = bank.Holding(seconds, 0);
        int count = (int)Math.Min((seconds * octave.Rate) - Octave.DelaySamples, octave.Samples.Count);
        if (count < 10)
        {
            return null;
        }

        seconds = count / octave.Rate;
        SlowSwing? best = null;
        double mostCycles = Math.Min(Math.Min(MostCycles, HighestHz * seconds), count / 4.0);
        for (double cycles = OctaveBank.LowestHz * seconds; cycles <= mostCycles; cycles += CycleStep)
        {
            SineFit fit = SineFit.Of(octave, 0, count, cycles / seconds, taper: 0);
            int channel = ChannelOf(variable, fit);
            if (fit.Share(channel) > (best?.Share ?? 0))
            {
                best = new SlowSwing(channel, cycles / seconds, cycles, new SwingPhasors(fit, bank.Level, bank.Known));
            }
        }

        return best;
    }

    /// <summary>The channel that shows most of what a variable does.</summary>
    public static int ChannelOf(int variable, in SineFit fit)
    {
        if (variable is LineVector.Voltage or LineVector.Frequency)
        {
            return variable;
        }

        bool active = fit.Explained.Y + fit.Left.Y >= fit.Explained.Z + fit.Left.Z;
        return active ? OctaveBank.Active : OctaveBank.Reactive;
    }
}
