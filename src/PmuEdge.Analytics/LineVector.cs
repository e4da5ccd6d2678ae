using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace PmuEdge.Analytics;

/// <summary>
/// A number for each of the four variables, held as two 128-bit vectors, which x64 and arm64 both have.
/// A comparison gives a mask: all bits set for each variable where it holds, and never where a side is NaN.
/// </summary>
internal readonly struct LineVector(Vector128<double> low, Vector128<double> high)
{
    public const int Count = 4, Voltage = 0, Current = 1, Angle = 2, Frequency = 3;
    public const int AllBits = 0b1111;
    private const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    private readonly Vector128<double> _low = low, _high = high;

    [MethodImpl(Inline)]
    public LineVector(double voltage, double current, double angle, double frequency)
        : this(Vector128.Create(voltage, current), Vector128.Create(angle, frequency))
    {
    }

    /// <summary>A mask as one bit for each variable.</summary>
    public int Bits
    {
        [MethodImpl(Inline)]
        get => (int)(_low.ExtractMostSignificantBits() | (_high.ExtractMostSignificantBits() << 2));
    }

    /// <summary>The mask of variables that are not NaN.</summary>
    public LineVector Known
    {
        [MethodImpl(Inline)]
        get => new(Vector128.Equals(_low, _low), Vector128.Equals(_high, _high));
    }

    public double this[int variable]
    {
        [MethodImpl(Inline)]
        get => variable < 2 ? _low[variable] : _high[variable - 2];
    }

    [MethodImpl(Inline)]
    public static implicit operator LineVector(double value) => new(Vector128.Create(value), Vector128.Create(value));

    [MethodImpl(Inline)]
    public static LineVector operator +(LineVector a, LineVector b) => new(a._low + b._low, a._high + b._high);

    [MethodImpl(Inline)]
    public static LineVector operator -(LineVector a, LineVector b) => new(a._low - b._low, a._high - b._high);

    [MethodImpl(Inline)]
    public static LineVector operator *(LineVector a, LineVector b) => new(a._low * b._low, a._high * b._high);

    [MethodImpl(Inline)]
    public static LineVector operator /(LineVector a, LineVector b) => new(a._low / b._low, a._high / b._high);

    [MethodImpl(Inline)]
    public static LineVector operator &(LineVector a, LineVector b) => new(a._low & b._low, a._high & b._high);

    [MethodImpl(Inline)]
    public static LineVector operator >(LineVector a, LineVector b) =>
        new(Vector128.GreaterThan(a._low, b._low), Vector128.GreaterThan(a._high, b._high));

    [MethodImpl(Inline)]
    public static LineVector operator <(LineVector a, LineVector b) => b > a;

    /// <summary>Neither side may be NaN: processors disagree on the result.</summary>
    [MethodImpl(Inline)]
    public static LineVector Max(LineVector a, LineVector b) =>
        new(Vector128.MaxNative(a._low, b._low), Vector128.MaxNative(a._high, b._high));

    /// <inheritdoc cref="Max"/>
    [MethodImpl(Inline)]
    public static LineVector Min(LineVector a, LineVector b) =>
        new(Vector128.MinNative(a._low, b._low), Vector128.MinNative(a._high, b._high));

    [MethodImpl(Inline)]
    public static LineVector Abs(LineVector a) => new(Vector128.Abs(a._low), Vector128.Abs(a._high));

    [MethodImpl(Inline)]
    public static LineVector Sqrt(LineVector a) => new(Vector128.Sqrt(a._low), Vector128.Sqrt(a._high));

    [MethodImpl(Inline)]
    public static LineVector Select(LineVector mask, LineVector yes, LineVector no) => new(
        Vector128.ConditionalSelect(mask._low, yes._low, no._low),
        Vector128.ConditionalSelect(mask._high, yes._high, no._high));

    public static LineVector Mask(int bits) => new LineVector(bits & 1, bits & 2, bits & 4, bits & 8) > 0;

    public static int IndexOf(string name) => Enumerable.Range(0, Count).First(variable => NameOf(variable) == name);

    public static string NameOf(int variable) => variable switch
    {
        Voltage => "voltage",
        Current => "current",
        Angle => "angle",
        _ => "frequency",
    };

    public static PerVariable<T> ByVariable<T>(Func<int, T?> of) => new(of(Voltage), of(Current), of(Angle), of(Frequency));

    /// <summary>This, with <paramref name="fallback"/> in place of each NaN.</summary>
    [MethodImpl(Inline)]
    public LineVector Or(LineVector fallback) => Select(Known, this, fallback);

    public LineVector With(int variable, double value) => Select(Mask(1 << variable), value, this);

    /// <summary>The variable with the largest value that is not NaN.</summary>
    public int IndexOfLargest()
    {
        LineVector values = Or(double.NegativeInfinity);
        int low = values[1] > values[0] ? 1 : 0;
        int high = values[3] > values[2] ? 3 : 2;
        return values[high] > values[low] ? high : low;
    }

    public double Largest() => this[IndexOfLargest()];
}
