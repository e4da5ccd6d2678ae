using PmuEdge.Analytics.Labels;

namespace PmuEdge.Analytics.Events;

/// <summary>Signed, scale-free features of the four variables' shapes. <see cref="Feature"/> says what each means.</summary>
internal static class ShapeFeatures
{
    private const double LeastSwingSize = 3, LeastSwingFit = 0.6;

    // The grid's own modes never stop, and swing by about this many deviations.
    private const double AmbientSwing = 2;

    // A change of load pulls the voltage along by a share of its own size, but by no more than a few deviations.
    private const double Coupling = 1.0 / 8, MostCoupled = 4;

    // What five seconds of a steady voltage can reach.
    private const double SteadySize = 4.5;

    /// <param name="excursions">By variable; null where one is left out.</param>
    /// <param name="fired">The variable that fired the trigger.</param>
    /// <param name="expectedShiftHz">How far the frequency would have moved without this event.</param>
    /// <returns>The strongest oscillation, whether or not it is what the event is about.</returns>
    public static RingdownFit? Add(Dictionary<string, double> features, Excursion?[] excursions, int fired, double expectedShiftHz)
    {
        RingdownFit?[] modes = [.. excursions.Select(excursion => excursion is null ? null : RingdownFit.Of(excursion))];
        double voltage = SizeOf(LineVector.Voltage);
        double load = Math.Max(SizeOf(LineVector.Current), SizeOf(LineVector.Angle));
        double frequency = SizeOf(LineVector.Frequency);
        AddVoltage(features, excursions[LineVector.Voltage]);
        bool steady = voltage < SteadySize && fired != LineVector.Voltage;
        features[Feature.VoltageOwnSize] = steady ? 0 : voltage / Math.Clamp(Math.Max(load, frequency) * Coupling, 1, MostCoupled);
        features[Feature.LoadSize] = load;
        features[Feature.CurrentSettled] = Settled(excursions[LineVector.Current]);
        features[Feature.AngleSettled] = Settled(excursions[LineVector.Angle]);
        features[Feature.FrequencySize] = frequency;
        features[Feature.FrequencyLead] = frequency / Math.Max(1, load);
        features[Feature.FrequencySettled] = Settled(excursions[LineVector.Frequency]);
        double shift = Shift(excursions[LineVector.Frequency], modes[LineVector.Frequency]);
        double expected = Math.Clamp(expectedShiftHz, Math.Min(shift, 0), Math.Max(shift, 0));
        features[Feature.FrequencyShiftMhz] = 1000 * Math.Abs(shift - expected);
        return AddOscillation(features, excursions, modes);

        double SizeOf(int variable) => excursions[variable]?.Size ?? 0;
    }

    private static RingdownFit? AddOscillation(Dictionary<string, double> features, Excursion?[] excursions, RingdownFit?[] modes)
    {
        RingdownFit? strongest = modes.OfType<RingdownFit>().MaxBy(mode => mode.Weight);
        features[Feature.OscillationSize] = strongest?.LateSize ?? 0;
        features[Feature.OscillationFit] = strongest?.Fit ?? 0;
        double peak = Math.Max(1, excursions.Max(PeakSize));
        double late = strongest is null ? 0 : Math.Max(0, strongest.LateSize - AmbientSwing) * strongest.Fit;
        features[Feature.OscillationLead] = late / peak;

        // A short fault has little energy, so faint ringing after it could have the most.
        // The share is cut for faint swings, and for ones soon over.
        double energy = Math.Max(1e-9, excursions.OfType<Excursion>().Sum(Energy));
        double energyShare = Math.Min(1, modes.OfType<RingdownFit>().Sum(SwingEnergy) / energy);
        double reach = modes.Max(mode => mode?.LargestSize ?? 0) / peak;
        double strength = Math.Min(1, Math.Pow(1.5 * reach, 2));
        double persistence = Math.Min(1, 20 * late / peak);
        features[Feature.OscillationShare] = energyShare * strength * persistence;
        return strongest;
    }

    private static void AddVoltage(Dictionary<string, double> features, Excursion? voltage)
    {
        double peak = voltage?.Peak ?? 0;
        double held = voltage?.Held() ?? 0;
        double final = voltage?.Final ?? 0;
        features[Feature.VoltageSize] = voltage?.Size ?? 0;
        features[Feature.VoltageDirection] = peak > 0 ? 1 : -1;
        features[Feature.VoltageHeldDirection] = (held == 0 ? peak : held) > 0 ? 1 : -1;
        features[Feature.VoltageHeldShare] = Math.Abs(Share(held, peak));
        features[Feature.VoltageSettled] = Settled(voltage);
        features[Feature.VoltageSettledSize] = voltage?.FinalSize ?? 0;
        features[Feature.VoltageRecovered] = Share(held - final, held);
        features[Feature.VoltageLateRecovery] = Share((voltage?.Mean(2, 2.75) ?? 0) - final, held);
    }

    private static double Share(double part, double whole) => whole == 0 ? 0 : Math.Clamp(part / whole, -2, 2);

    private static double PeakSize(Excursion? excursion) =>
        excursion is null ? 0 : Math.Abs(excursion.Peak) / excursion.StepNoise;

    private static double Settled(Excursion? excursion) =>
        excursion is null ? 0 : Share(excursion.Final, Math.Abs(excursion.Peak));

    // Where the middle of the swings has got to, so that a slow oscillation caught at its crest is not a shift.
    private static double Shift(Excursion? excursion, RingdownFit? mode)
    {
        if (excursion is null || mode is not { LateSize: > LeastSwingSize, Fit: > LeastSwingFit, ConfirmedShare: > 0.7 })
        {
            return excursion?.Final ?? 0;
        }

        const int Points = 40;
        double finalSwing = Enumerable.Range(0, Points)
            .Select(i => double.Lerp(excursion.FinalFrom, excursion.Seconds, (i + 0.5) / Points))
            .Average(mode.ValueAt);
        return excursion.Final - finalSwing;
    }

    private static double Energy(Excursion excursion) =>
        excursion.Deviation.Average(value => value * value) / Math.Pow(excursion.StepNoise, 2);

    private static double SwingEnergy(RingdownFit mode)
    {
        const int Points = 120;
        double swings = Enumerable.Range(0, Points).Average(i => Math.Pow(mode.ValueAt(mode.Excursion.Seconds * i / Points), 2));
        double energy = Math.Min(swings / Math.Pow(mode.Excursion.StepNoise, 2), Energy(mode.Excursion));
        return energy * mode.Fit * mode.ConfirmedShare * mode.ConfirmedShare;
    }
}
