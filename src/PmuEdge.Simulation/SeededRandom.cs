namespace PmuEdge.Simulation;

/// <summary>Random numbers (SplitMix64) that no release of .NET changes, so a seed always gives the same recording.</summary>
internal sealed class SeededRandom(ulong state)
{
    private double _spareNormal = double.NaN;

    /// <param name="stream">Gives each use of one seed numbers of its own.</param>
    public SeededRandom(int seed, int stream)
        : this(new SeededRandom(((ulong)(uint)seed << 32) | (uint)stream).NextBits())
    {
    }

    public double Unit() => (NextBits() >> 11) * (1.0 / (1UL << 53));

    public double Between(double low, double high) => double.Lerp(low, high, Unit());

    /// <summary>Each decade is as likely as any other.</summary>
    public double LogBetween(double low, double high) => low * Math.Pow(high / low, Unit());

    public bool Chance(double probability) => Unit() < probability;

    /// <summary>A number between the bounds with the given probability, and otherwise 0.</summary>
    public double Sometimes(double probability, double low, double high) => Chance(probability) ? Between(low, high) : 0;

    public int Below(int count) => (int)(Unit() * count);

    public double Sign() => Chance(0.5) ? 1 : -1;

    public T OneOf<T>(params ReadOnlySpan<T> choices) => choices[Below(choices.Length)];

    public double Normal()
    {
        double value = _spareNormal;
        _spareNormal = double.NaN;
        if (double.IsNaN(value))
        {
            (double x, double y, double squared) = InDisc();
            double scale = Math.Sqrt(-2 * Math.Log(squared) / squared);
            value = x * scale;
            _spareNormal = y * scale;
        }

        return value;
    }

    /// <summary>Student's t, scaled to unit variance; normal when the freedom is infinite.</summary>
    public double Student(double freedom)
    {
        if (double.IsInfinity(freedom))
        {
            return Normal();
        }

        (double x, _, double squared) = InDisc();
        return x * Math.Sqrt((freedom - 2) * (Math.Pow(squared, -2 / freedom) - 1) / squared);
    }

    private (double X, double Y, double Squared) InDisc()
    {
        while (true)
        {
            double x = (2 * Unit()) - 1;
            double y = (2 * Unit()) - 1;
            double squared = (x * x) + (y * y);
            if (squared is > 0 and < 1)
            {
                return (x, y, squared);
            }
        }
    }

    private ulong NextBits()
    {
        ulong bits = state += 0x9E3779B97F4A7C15;
        bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
        bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
        return bits ^ (bits >> 31);
    }
}
