using System.Numerics;
using System.Runtime.CompilerServices;
using nietras.SeparatedValues;
using PmuEdge.Analytics;
using PmuEdge.Lines;

namespace PmuEdge.Recordings.Csv;

/// <summary>Turns rows into one line's frames.</summary>
internal sealed class CsvLineReader
{
    private readonly LineColumns _columns;
    private readonly StatusColumn? _status;
    private readonly LineForm _form;
    private readonly char _mark;
    private readonly PhasorCells[] _voltage;
    private readonly PhasorCells[] _current;
    private readonly PhasorCells[] _voltagePhases;
    private readonly PhasorCells[] _currentPhases;
    private readonly int _frequency;
    private readonly double _hzPerUnit;
    private readonly ThreePhase _phases = new();

    public CsvLineReader(CsvTable table, LineColumns columns, StatusColumn? status, LineForm form, CsvOptions options, char mark)
    {
        _columns = columns;
        _status = status;
        _form = form;
        _mark = mark;
        bool? kilovolts = options.VoltageUnit is { } volts ? volts == VoltageUnit.KV : null;
        bool? kiloamperes = options.CurrentUnit is { } amperes ? amperes == CurrentUnit.KA : null;
        _voltage = [.. columns.Voltage.Select(phasor => Plan(phasor, kilovolts))];
        _current = [.. columns.Current.Select(phasor => Plan(phasor, kiloamperes))];
        _voltagePhases = [.. columns.VoltagePhases.Select(phasor => Plan(phasor, kilovolts))];
        _currentPhases = [.. columns.CurrentPhases.Select(phasor => Plan(phasor, kiloamperes))];
        _frequency = form.HzPerUnit is null ? -1 : columns.Frequency!.Index;
        _hzPerUnit = form.HzPerUnit ?? 0;

        PhasorCells Plan(PhasorColumns phasor, bool? thousands)
        {
            string? angleUnit = phasor.Second?.Unit;
            bool namedUnitHolds = options.AngleUnit is null && angleUnit is "deg" or "rad";
            bool radians = namedUnitHolds ? angleUnit == "rad" : form.AngleUnit == AngleUnit.Rad;
            double scale = thousands switch { true => 1000, false => 1, null => Vocabulary.ScaleOf(phasor.First.Unit) };
            double[] sizes = [.. table.Values(phasor.First).Where(size => size > 0 && !IsNines(size)).Order()];
            return new PhasorCells(
                phasor.First.Index, phasor.Second?.Index ?? -1, phasor.IsRectangular, scale, radians ? 1 : Math.PI / 180,
                sizes.ElementAtOrDefault(sizes.Length / 2));
        }
    }

    /// <summary>A column whose cell in the last row was neither a number nor a mark for a missing one, or -1.</summary>
    public int GarbledColumn { get; private set; }

    /// <summary>The columns and units, in words.</summary>
    public string Description
    {
        get
        {
            string frequency = _frequency >= 0 ? $"frequency {_columns.Frequency}{(_hzPerUnit == 1 ? "" : " in mHz")}"
                    + (_form.IsDeviation ? $" off {_form.NominalHz} Hz" : "")
                : (_voltage is [{ Second: >= 0 }, ..] ? $"frequency derived from the angle, about {_form.NominalHz} Hz" : "no frequency")
                    + (_columns.Frequency is null ? "" : $" ({_columns.Frequency} does not hold one)");
            string current = _current.Length == 0 ? "no current" : $"current {Describe(_columns.Current, _current[0], "A")}";
            string voltage = _voltage.Length == 0 ? "no voltage" : $"voltage {Describe(_columns.Voltage, _voltage[0], "V")}";
            return $"{voltage}; {current}; {frequency}" + (_status is null ? "" : $"; status {_status.Name}");
        }
    }

    public bool Reads(int column) => _columns.Measured.Any(measured => measured.Index == column);

    public CsvFrame Read(SepReader.Row row, long ns)
    {
        GarbledColumn = -1;
        int status = _status?.Read(row) ?? 0;
        if ((status & StatusColumn.Unusable) != 0)
        {
            return new CsvFrame(new LineSample(ns, double.NaN, double.NaN, double.NaN, double.NaN), double.NaN, RowState.Flagged);
        }

        (double voltage, double voltageRad) = Read(row, _voltage, leads: true, out PhaseSet voltages);
        (double current, double currentRad) = Read(row, _current, leads: _voltage.Length == 0, out PhaseSet currents);

        // Zero, or a historian's mark for a missing value, is no frequency.
        double frequency = _frequency < 0 ? double.NaN : (Number(row, _frequency) * _hzPerUnit)
            + (_form.IsDeviation ? _form.NominalHz : 0);
        frequency = Math.Abs(frequency - _form.NominalHz) < 0.5 * _form.NominalHz ? frequency : double.NaN;

        // A dead line's phasors still have some angle. Where the table has no angles, a frequency shows that the PMU was there.
        bool zeros = voltage == 0 && !(Math.Abs(voltageRad) > 0) && !(current > 0)
            && (double.IsNaN(frequency) || _columns.SharesFrequency || (voltageRad == 0 && !(Math.Abs(currentRad) > 0)));
        TimeQuality quality = (status & StatusColumn.SyncLost) != 0 ? TimeQuality.Unlocked : TimeQuality.Unknown;
        LineSample sample = new(ns, voltage, current, Wrap(voltageRad - currentRad), frequency, quality)
        {
            VoltageRad = (float)Wrap(voltageRad),
            Voltages = _voltagePhases.Length > _voltage.Length ? ReadBeside(row, _voltagePhases) : voltages,
            Currents = _currentPhases.Length > _current.Length ? ReadBeside(row, _currentPhases) : currents,
        };
        return new CsvFrame(sample, voltageRad, zeros ? RowState.Zeros : RowState.Measured);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool IsNines(double value) =>
        value >= 999 && value is 999 or 9999 or 99_999 or 999_999 or 9_999_999 or 99_999_999;

    private static double Wrap(double rad) =>
        Math.Abs(rad) <= Math.PI ? rad : rad - (Math.Tau * Math.Round(rad * (1 / Math.Tau)));

    private static Polar PhaseOf((double Magnitude, double Rad) phase) => new((float)phase.Magnitude, (float)Wrap(phase.Rad));

    private static string Describe(PhasorColumns[] phases, PhasorCells plan, string unit)
    {
        string scale = (plan.Scale, phases[0].First.Unit) switch
        {
            (1, "pu") => $"per unit, reported as {unit}",
            (1, "") => $"taken as {unit}",
            (1, _) => $"in {unit}",
            ( < 1, _) => $"in m{unit}",
            ( > 1000, _) => $"in M{unit}",
            _ => $"in k{unit}",
        };
        string angle = plan switch
        {
            { Second: < 0 } => "no angle",
            { Rectangular: true } => "real and imaginary",
            { RadPerUnit: 1 } => "radians",
            _ => "degrees",
        };
        return $"{(phases.Length > 1 ? "from phases " : "")}{string.Join<PhasorColumns>(", ", phases)} ({scale}, {angle})";
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private (double Magnitude, double Rad) Read(SepReader.Row row, PhasorCells[] phases, bool leads, out PhaseSet each)
    {
        each = default;
        return phases.Length switch
        {
            1 => Read(row, phases[0]),
            0 => (double.NaN, double.NaN),
            _ => ReadPhases(row, phases, leads, out each),
        };
    }

    private PhaseSet ReadBeside(SepReader.Row row, PhasorCells[] phases) =>
        new(PhaseOf(Read(row, phases[0])), PhaseOf(Read(row, phases[1])), PhaseOf(Read(row, phases[2])));

    private (double Magnitude, double Rad) Read(SepReader.Row row, in PhasorCells phasor)
    {
        double first = Number(row, phasor.First);
        double second = phasor.Second < 0 ? double.NaN : Number(row, phasor.Second);

        if (IsNines(Math.Abs(second)) && (!phasor.Rectangular || first == second))
        {
            first = first == second ? double.NaN : first;
            second = double.NaN;
        }

        if (phasor.Rectangular)
        {
            return (Math.Sqrt((first * first) + (second * second)) * phasor.Scale, Math.Atan2(second, first));
        }

        // A negative magnitude marks a missing value, as a row of nines does in an angle, or in a magnitude that is usually far from it.
        if (first < 0 || (IsNines(first) && Math.Abs(first - phasor.Usual) > 0.2 * first))
        {
            return (double.NaN, double.NaN);
        }

        return (first * phasor.Scale, second * phasor.RadPerUnit);
    }

    private (double Magnitude, double Rad) ReadPhases(SepReader.Row row, PhasorCells[] phases, bool leads, out PhaseSet each)
    {
        (double Magnitude, double Rad) a = Read(row, phases[0]);
        (double Magnitude, double Rad) b = Read(row, phases[1]);
        (double Magnitude, double Rad) c = Read(row, phases[2]);
        each = new PhaseSet(PhaseOf(a), PhaseOf(b), PhaseOf(c));
        if (phases[0].Second < 0 || phases[1].Second < 0 || phases[2].Second < 0)
        {
            return ((a.Magnitude + b.Magnitude + c.Magnitude) / 3, double.NaN);
        }

        Complex sum = leads ? _phases.Voltage(Of(a), Of(b), Of(c)) : _phases.Combine(Of(a), Of(b), Of(c));
        double magnitude = Math.Sqrt((sum.Real * sum.Real) + (sum.Imaginary * sum.Imaginary));
        return (magnitude, magnitude == 0 ? a.Rad : sum.Phase);

        static Complex Of((double Magnitude, double Rad) phase)
        {
            (double sin, double cos) = Math.SinCos(phase.Rad);
            return new Complex(phase.Magnitude * cos, phase.Magnitude * sin);
        }
    }

    private double Number(SepReader.Row row, int column)
    {
        if (Numbers.TryRead(row[column].Span, _mark, out double value))
        {
            return value;
        }

        GarbledColumn = column;
        return double.NaN;
    }

    /// <param name="Second">-1 for a magnitude with no angle.</param>
    /// <param name="Usual">The median magnitude in the first rows, in the table's unit.</param>
    private readonly record struct PhasorCells(
        int First, int Second, bool Rectangular, double Scale, double RadPerUnit, double Usual);
}
