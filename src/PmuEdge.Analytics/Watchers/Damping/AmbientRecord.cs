using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using PmuEdge.Analytics.Watchers.Swings;

namespace PmuEdge.Analytics.Watchers.Damping;

/// <summary>
/// The last minutes of a line's ambient movement at one rate, in a byte for each channel and sample. Whatever is far larger than
/// usual is faded out, the more the larger it is, so that an event, its ringing or an outlier leaves only a short silence.
/// </summary>
internal sealed class AmbientRecord(double rate)
{
    public const int Length = 1024;

    private const int Block = 32, BlocksRemembered = 16, DrownedSeconds = 20;

    // In usual deviations: where the fading begins, which is also the most that a byte holds.
    private const float Limit = 7;

    // The share of its power that the peak of an event keeps from one sample to the next.
    private const float PeakHold = 0.75f;

    // A block with less power than this is frozen, and says nothing of the channel's noise.
    private const float Frozen = 1e-18f;

    // A float this large has no fraction, so adding it rounds. The oldest x64 processors have no instruction for that.
    private static readonly Vector4 Rounder = new(3 << 22);

    private readonly Ring<int> _samples = new(Length);
    private readonly Ring<Vector4> _units = new((Length / Block) + 1);
    private Vector4 _usualLog, _liveBlocks, _blockPower, _peak, _unit;
    private int _inBlock;
    private double _fadedSeconds;

    /// <summary>Samples a second.</summary>
    public double Rate { get; } = rate;

    public int Count => _samples.Count;

    /// <summary>Whether much has had to be faded of late. Fading a lasting swing makes harmonics, which would pass for modes.</summary>
    public bool IsDrowned => _fadedSeconds > DrownedSeconds;

    /// <returns>The sample as it is once faded.</returns>
    public Vector4 Add(Vector4 sample)
    {
        Vector4 power = sample * sample;
        _blockPower += power;
        _peak = Vector4.MaxNative(power, (_peak * PeakHold) + new Vector4(Frozen));
        Vector4 most = _unit * sbyte.MaxValue;
        Vector4 faded = sample * Vector4.MinNative(Vector4.One, most * most / _peak);
        if (_units.Count > 0)
        {
            bool deeply = Vector4.GreaterThanAny(_peak * Vector4.MinNative(_liveBlocks, Vector4.One), most * most * 4);
            _fadedSeconds = Math.Clamp(_fadedSeconds + ((deeply ? 1 : -0.25) / Rate), 0, 1.5 * DrownedSeconds);
            _samples.Add(Packed(faded / Vector4.MaxNative(_unit, new Vector4(Frozen))));
        }

        if (++_inBlock == Block)
        {
            StartBlock();
        }

        return faded;
    }

    /// <summary>Fills the span with the newest samples, oldest first.</summary>
    public void CopyTo(Span<Vector4> samples)
    {
        for (int age = 0; age < samples.Length; age++)
        {
            samples[^(age + 1)] = Unpacked(_samples.Back(age)) * _units.Back((age + Block - _inBlock) / Block);
        }
    }

    public void Clear() => _samples.KeepNewest(0);

    // The usual power is a geometric mean, which an event hardly moves, and which still follows a lasting change of any size.
    private void StartBlock()
    {
        Vector4 power = _blockPower / Block;
        Vector4 live = Vector4.ConditionalSelect(Vector4.GreaterThan(power, new Vector4(Frozen)), Vector4.One, Vector4.Zero);
        _liveBlocks = Vector4.Min(_liveBlocks + live, new Vector4(BlocksRemembered));
        Vector4 log = Vector4.Log(power + new Vector4(Frozen));
        _usualLog += live * (log - _usualLog) / Vector4.Max(_liveBlocks, Vector4.One);
        _unit = Vector4.Min(_liveBlocks, Vector4.One) * Vector4.Exp(_usualLog / 2) * (Limit / sbyte.MaxValue);
        _units.Add(_unit);
        _blockPower = Vector4.Zero;
        _inBlock = 0;
    }

    /// <summary>Rounds to four signed bytes.</summary>
    private static int Packed(Vector4 counts)
    {
        Vector128<int> whole = Vector128.ConvertToInt32Native((counts + Rounder - Rounder).AsVector128());
        Vector128<short> halves = Vector128.Narrow(whole, whole);
        return Vector128.Narrow(halves, halves).AsInt32().ToScalar();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector4 Unpacked(int counts) =>
        Vector128.ConvertToSingle(Vector128.WidenLower(Vector128.WidenLower(Vector128.CreateScalar(counts).AsSByte()))).AsVector4();
}
