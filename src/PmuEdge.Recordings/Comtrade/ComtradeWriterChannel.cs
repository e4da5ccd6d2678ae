using PmuEdge.Analytics;

namespace PmuEdge.Recordings.Comtrade;

/// <summary>One analog channel that a record may have, in the phasor schema.</summary>
/// <param name="Phase">The schema's two letters: which phase, and magnitude or angle.</param>
internal sealed record ComtradeWriterChannel(string Name, string Phase, string Unit)
{
    public const int Frequency = 16;

    /// <summary>In the order of <see cref="Read"/>.</summary>
    public static readonly ComtradeWriterChannel[] All =
    [
        .. Phasor("V1", "P", "V"), .. Phasor("I1", "P", "A"),
        .. Phasor("VA", "A", "V"), .. Phasor("VB", "B", "V"), .. Phasor("VC", "C", "V"),
        .. Phasor("IA", "A", "A"), .. Phasor("IB", "B", "A"), .. Phasor("IC", "C", "A"),
        new("Frequency", "F", "Hz"),
    ];

    /// <summary>Gives every channel's value, or NaN.</summary>
    public static void Read(in LineSample sample, Span<float> values)
    {
        // Where a source gives only the angle between the two, the voltage is the reference.
        float voltageRad = float.IsNaN(sample.VoltageRad) && !double.IsNaN(sample.AngleRad) ? 0 : sample.VoltageRad;
        Put(values, 0, new Polar((float)sample.VoltageV, voltageRad));
        Put(values, 1, new Polar((float)sample.CurrentA, (float)Math.IEEERemainder(voltageRad - sample.AngleRad, Math.Tau)));
        for (int phase = 0; phase < 3; phase++)
        {
            Put(values, 2 + phase, sample.Voltages[phase]);
            Put(values, 5 + phase, sample.Currents[phase]);
        }

        // A PMU that cannot find the frequency reports 0.
        values[Frequency] = sample.FrequencyHz == 0 ? float.NaN : Known((float)sample.FrequencyHz);
    }

    private static void Put(Span<float> values, int phasor, Polar value)
    {
        values[2 * phasor] = Known(value.Size);
        values[(2 * phasor) + 1] = float.IsFinite(value.Size) ? Known(value.Rad) : float.NaN;
    }

    private static float Known(float value) => float.IsFinite(value) ? value : float.NaN;

    private static ComtradeWriterChannel[] Phasor(string name, string phase, string unit) =>
        [new(name, phase + "m", unit), new(name, phase + "a", "rad")];
}
