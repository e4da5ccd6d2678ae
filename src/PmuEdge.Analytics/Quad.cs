using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace PmuEdge.Analytics;

/// <summary>
/// A number for each of the four variables, held as two 128-bit vectors, which x64 and arm64 both have.
/// A comparison gives a mask: all bits set in each lane where it holds, and never where a side is NaN.
/// </summary>
internal readonly struct Quad(Vector128<double> low, Vector128<double> high)
{
    public const int Lanes = 4, Voltage = 0, Current = 1, Angle = 2, Frequency = 3;
    public const int AllBits = 0b1111;
    private const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    private readonly Vector128<double> _low = low, _high = high;

    [MethodImpl(Inline)]
    public Quad(double voltage, double current, double angle, double frequency)
        : this(Vector128.Create(voltage, current), Vector128.Create(angle, frequency))
    {
    }

    /// <summary>A mask as one bit a lane.</summary>
    public int Bits
    {
        [MethodImpl(Inline)]
        get => (int)(_low.ExtractMostSignificantBits() | (_high.ExtractMostSignificantBits() << 2));
    }

    /// <summary>The mask of lanes that are not NaN.</summary>
    public Quad Known
    {
        [MethodImpl(Inline)]
        get => new(Vector128.Equals(_low, _low), Vector128.Equals(_high, _high));
    }

    public double this[int lane]
    {
        [MethodImpl(Inline)]
        get => lane < 2 ? _low[lane] : _high[lane - 2];
    }

    [MethodImpl(Inline)]
    public static implicit operator Quad(double value) => new(Vector128.Create(value), Vector128.Create(value));

    [MethodImpl(Inline)]
    public static Quad operator +(Quad a, Quad b) => new(a._low + b._low, a._high + b._high);

    [MethodImpl(Inline)]
    public static Quad operator -(Quad a, Quad b) => new(a._low - b._low, a._high - b._high);

    [MethodImpl(Inline)]
    public static Quad operator *(Quad a, Quad b) => new(a._low * b._low, a._high * b._high);

    [MethodImpl(Inline)]
    public static Quad operator /(Quad a, Quad b) => new(a._low / b._low, a._high / b._high);

    [MethodImpl(Inline)]
    public static Quad operator &(Quad a, Quad b) => new(a._low & b._low, a._high & b._high);

    [MethodImpl(Inline)]
    public static Quad operator >(Quad a, Quad b) => new(Vector128.GreaterThan(a._low, b._low), Vector128.GreaterThan(a._high, b._high));

    [MethodImpl(Inline)]
    public static Quad operator <(Quad a, Quad b) => b > a;

    /// <summary>Neither side may be NaN: processors disagree on the result.</summary>
    [MethodImpl(Inline)]
    public static Quad Max(Quad a, Quad b) => new(Vector128.MaxNative(a._low, b._low), Vector128.MaxNative(a._high, b._high));

    /// <inheritdoc cref="Max"/>
    [MethodImpl(Inline)]
    public static Quad Min(Quad a, Quad b) => new(Vector128.MinNative(a._low, b._low), Vector128.MinNative(a._high, b._high));

    [MethodImpl(Inline)]
    public static Quad Abs(Quad a) => new(Vector128.Abs(a._low), Vector128.Abs(a._high));

    [MethodImpl(Inline)]
    public static Quad Sqrt(Quad a) => new(Vector128.Sqrt(a._low), Vector128.Sqrt(a._high));

    [MethodImpl(Inline)]
    public static Quad Select(Quad mask, Quad yes, Quad no) =>
        new(Vector128.ConditionalSelect(mask._low, yes._low, no._low), Vector128.ConditionalSelect(mask._high, yes._high, no._high));

    public static Quad Mask(int bits) => new Quad(bits & 1, bits & 2, bits & 4, bits & 8) > 0;

    public static string NameOf(int lane) => lane switch { Voltage => "voltage", Current => "current", Angle => "angle", _ => "frequency" };

    /// <summary>This, with <paramref name="fallback"/> in place of each NaN.</summary>
    [MethodImpl(Inline)]
    public Quad Or(Quad fallback) => Select(Known, this, fallback);

    public Quad With(int lane, double value) => Select(Mask(1 << lane), value, this);

    /// <summary>The lane of the largest value that is not NaN.</summary>
    public int LargestLane()
    {
        Quad values = Or(double.NegativeInfinity);
        int low = values[1] > values[0] ? 1 : 0, high = values[3] > values[2] ? 3 : 2;
        return values[high] > values[low] ? high : low;
    }

    public double Largest() => this[LargestLane()];
}
