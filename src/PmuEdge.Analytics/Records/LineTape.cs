using System.Runtime.InteropServices;

namespace PmuEdge.Analytics.Records;

/// <summary>A line's latest frames with all that it measures, as single floats. Index 0 is the oldest.</summary>
internal sealed class LineTape
{
    private const int MostFrames = 1 << 16;

    private readonly Row[] _rows;
    private readonly PhaseSet[]? _voltages, _currents;
    private int _next;

    public LineTape(LineInfo line, double frames)
    {
        Line = line;
        _rows = new Row[(int)Math.Clamp(frames, 64, MostFrames)];
        _voltages = line.HasPhaseVoltages ? new PhaseSet[_rows.Length] : null;
        _currents = line.HasPhaseCurrents ? new PhaseSet[_rows.Length] : null;
    }

    public LineInfo Line { get; }

    public int Count { get; private set; }

    /// <summary>Whether the next frame will push the oldest out.</summary>
    public bool IsFull => Count == _rows.Length;

    public LineSample this[int index]
    {
        get
        {
            int slot = SlotOf(index);
            ref Row row = ref _rows[slot];
            return new LineSample(row.TimeNs, row.VoltageV, row.CurrentA, row.AngleRad, row.FrequencyHz, row.Quality)
            {
                VoltageRad = row.VoltageRad,
                Voltages = _voltages?[slot] ?? PhaseSet.Missing,
                Currents = _currents?[slot] ?? PhaseSet.Missing,
            };
        }
    }

    public long TimeAt(int index) => _rows[SlotOf(index)].TimeNs;

    /// <param name="timeNs">The sample's stamp, snapped to the frame grid.</param>
    public void Add(long timeNs, in LineSample sample)
    {
        _rows[_next] = new Row(
            timeNs,
            (float)sample.VoltageV,
            sample.VoltageRad,
            (float)sample.CurrentA,
            (float)sample.AngleRad,
            (float)sample.FrequencyHz,
            sample.Quality);
        _voltages?[_next] = sample.Voltages;
        _currents?[_next] = sample.Currents;
        _next = _next + 1 == _rows.Length ? 0 : _next + 1;
        Count = Math.Min(Count + 1, _rows.Length);
    }

    public void Clear() => Count = 0;

    /// <summary>The index of the first frame at or after a time; the count if there is none.</summary>
    public int IndexAt(long timeNs)
    {
        int low = 0, high = Count;
        while (low < high)
        {
            int middle = (low + high) / 2;
            (low, high) = TimeAt(middle) < timeNs ? (middle + 1, high) : (low, middle);
        }

        return low;
    }

    private int SlotOf(int index) => (_next - Count + index + _rows.Length) % _rows.Length;

    [StructLayout(LayoutKind.Auto)]
    private readonly record struct Row(
        long TimeNs, float VoltageV, float VoltageRad, float CurrentA, float AngleRad, float FrequencyHz, TimeQuality Quality);
}
