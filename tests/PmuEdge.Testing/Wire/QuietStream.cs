using PmuEdge.Protocol;

namespace PmuEdge.Testing.Wire;

/// <summary>Writes the frames of quiet lines, which a test may change. It owes nothing to the simulator.</summary>
internal sealed class QuietStream(Action<byte[]> write, int seed)
{
    private readonly Random _random = new(seed);
    private DataLayout _layout = null!;
    private PmuValues[] _values = [];
    private byte[] _frame = [];

    /// <summary>Changes one station's values at so many seconds from the start.</summary>
    public delegate void Meddling(string station, PmuValues values, double seconds);

    public double FramesPerSecond => _layout.Config.FramesPerSecond;

    /// <summary>Stations of those names, each with the float phasors V1 and I1.</summary>
    public static StreamConfig Stations(int rate, params string[] names) => Frames.Plain with
    {
        DataRate = rate,
        Pmus = [.. names.Select(name => Frames.Plain.Pmus[0] with { Station = name, IdCode = name[0] })],
    };

    public static double SecondsOf(DateTime time) => (time - DateTime.UnixEpoch).TotalSeconds - (Frames.StartNs / 1e9);

    /// <summary>Takes a tenth off the voltages for 0.3 s from each of those times.</summary>
    public static Meddling Sags(params double[] times) => (_, values, seconds) =>
    {
        if (Array.Exists(times, at => seconds >= at && seconds < at + 0.3))
        {
            Scale(values, phasor => phasor.Magnitude > 5000 ? 0.9 : 1);
        }
    };

    public static void Scale(PmuValues values, Func<Phasor, double> by)
    {
        for (int i = 0; i < values.Phasors.Length; i++)
        {
            values.Phasors[i] = Phasor.Polar(values.Phasors[i].Magnitude * by(values.Phasors[i]), values.Phasors[i].AngleRad);
        }
    }

    public void Configure(StreamConfig config)
    {
        _layout = new DataLayout(config);
        _values = [.. config.Pmus.Select(pmu => new PmuValues(pmu))];
        _frame = new byte[config.DataFrameSize];
        write(config.Bytes());
    }

    /// <param name="stamp">What the frame says that the time is, if not the truth.</param>
    public void Send(double seconds, Meddling? change, double? stamp = null)
    {
        foreach ((PmuConfig pmu, PmuValues values) in _layout.Config.Pmus.Zip(_values))
        {
            // The frequency is 20 mHz high, so the angles turn.
            double angle = Math.IEEERemainder(Math.Tau * 0.02 * seconds, Math.Tau);
            (values.Stat, values.FrequencyHz) = (default, 50.02 + Noise(1e-3));
            for (int i = 0; i < values.Phasors.Length; i++)
            {
                values.Phasors[i] = pmu.Phasors[i].IsCurrent
                    ? Phasor.Polar(300 + Noise(1), Math.IEEERemainder(angle - 0.4 + Noise(2e-3), Math.Tau))
                    : Phasor.Polar(132_000 + Noise(50), angle);
            }

            change?.Invoke(pmu.Station, values, seconds);
        }

        _layout.Write(_frame, Frames.StartNs + (long)Math.Round((stamp ?? seconds) * 1e9), default, _values);
        Unwrap();
        write(_frame);
    }

    /// <summary>The encoder wraps angles, which the devices under test do not.</summary>
    private void Unwrap()
    {
        for (int i = 0; i < _values[0].Phasors.Length; i++)
        {
            if (_values[0].Phasors[i].AngleRad is var angle && Math.Abs(angle) > Math.PI)
            {
                System.Buffers.Binary.BinaryPrimitives.WriteSingleBigEndian(_frame.AsSpan(Frame.HeaderSize + 6 + (8 * i)), (float)angle);
                FrameEncoder.WriteCheck(_frame);
            }
        }
    }

    private double Noise(double width) => width * (_random.NextDouble() + _random.NextDouble() - 1);
}
