using System.Numerics;

namespace PmuEdge.Protocol;

/// <summary>
/// A phasor in volts or amperes, kept in the form that it came in, since converting costs more than decoding.
/// NaN is missing.
/// </summary>
internal readonly struct Phasor
{
    private readonly double _first;
    private readonly double _second;
    private readonly bool _polar;

    private Phasor(double first, double second, bool polar) => (_first, _second, _polar) = (first, second, polar);

    public static Phasor Missing => new(double.NaN, double.NaN, polar: true);

    public bool IsMissing => !double.IsFinite(_first + _second);

    public double Magnitude => _polar ? _first : Math.Sqrt((_first * _first) + (_second * _second));

    public double AngleRad => _polar ? _second : Math.Atan2(_second, _first);

    public static Phasor Polar(double magnitude, double angleRad) => new(magnitude, angleRad, polar: true);

    public static Phasor Rectangular(double real, double imaginary) => new(real, imaginary, polar: false);

    public static Phasor Of(Complex value) => Rectangular(value.Real, value.Imaginary);

    public Complex ToComplex()
    {
        if (!_polar)
        {
            return new Complex(_first, _second);
        }

        (double sin, double cos) = Math.SinCos(_second);
        return new Complex(_first * cos, _first * sin);
    }

    /// <summary>This phasor's angle less the other's, give or take a turn.</summary>
    public double AngleFrom(in Phasor other) => _polar || other._polar ? AngleRad - other.AngleRad
        : Math.Atan2((_second * other._first) - (_first * other._second), (_first * other._first) + (_second * other._second));

    public Phasor Rotated(double angleRad) => Polar(Magnitude, AngleRad + angleRad);
}
