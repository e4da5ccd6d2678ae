using PmuEdge.Analytics;
using PmuEdge.Protocol;
using PmuEdge.Recordings.Csv;

namespace PmuEdge.Recordings.Comtrade;

/// <summary>Turns one PMU's channels into the values of its frames, in volts, amperes, radians and hertz.</summary>
internal sealed class RecordedStation
{
    // A record has one configuration, whatever its PMU was about to do.
    private const int ConfigChanging = 0x0400;

    private readonly double[] _sizeScales, _angleScales;
    private readonly double _nominalHz, _hzScale, _hzShift;
    private readonly int _turning;
    private (long Ns, double Rad, double Size) _last = (0, double.NaN, 0);

    /// <exception cref="InputException">The angles' unit is in doubt.</exception>
    public RecordedStation(RecordedPmu pmu, ComtradeRecord record, CsvOptions flags, double framesPerSecond)
    {
        Pmu = pmu;
        double[] hertz = pmu.Frequency is null ? [] : [.. record.Values(pmu.Frequency.Index).Order()];
        _hzScale = pmu.Frequency?.Unit == "mhz" ? 1e-3 : 1;
        double usualHz = hertz.Length > 0 ? hertz[hertz.Length / 2] * _hzScale : double.NaN;
        _nominalHz = record.Config.NominalHz > 0 ? record.Config.NominalHz
            : (usualHz > 40 ? usualHz < 55 : framesPerSecond % 25 == 0) ? 50 : 60;

        // Writers differ on whether the offset of a nominal frequency is theirs to take off, or the reader's to add.
        _hzShift = Math.Abs(usualHz) < 5 ? _nominalHz : Math.Abs(usualHz - (2 * _nominalHz)) < 5 ? -_nominalHz : 0;

        PhasorColumns[] columns = [.. pmu.Phasors.Select(phasor => phasor.Columns)];
        bool[] angled = [.. columns.Select(phasor => phasor.Second is { } angle && record.Ahead.Any(row => IsThere(row, angle)))];
        _turning = Enumerable.Range(0, columns.Length).Where(i => angled[i] && !columns[i].IsCurrent)
            .OrderBy(i => pmu.Phasors[i].Component switch { PhasorComponent.Positive => 0, PhasorComponent.Negative or 0 => 2, _ => 1 })
            .FirstOrDefault(-1);
        AngleUnit? unit = flags.AngleUnit ?? UnitByValues(record);
        _sizeScales = [.. columns.Select(phasor => SizeScale(phasor, flags))];
        _angleScales = [.. columns.Select((phasor, i) => !angled[i] ? double.NaN : (flags.AngleUnit ?? Declared(phasor) ?? unit) switch
        {
            _ when phasor.IsRectangular => 1,
            AngleUnit.Deg => Math.PI / 180,
            AngleUnit.Rad => 1,
            _ => throw new InputException($"{phasor.Second} has no unit, and may be in degrees or radians. Say which with --angle-unit."),
        })];
    }

    public RecordedPmu Pmu { get; }

    public bool DerivesFrequency => Pmu.Frequency is null && _turning >= 0;

    public PmuConfig Config(int idCode) => new(
        Pmu.Name, idCode, DataFormat.Float | DataFormat.Polar,
        [.. Pmu.Phasors.Select(phasor => new PhasorChannel(phasor.Name, phasor.Columns.IsCurrent, Component: phasor.Component))])
    {
        NominalHz = _nominalHz < 55 ? 50 : 60,
    };

    public static int Word(in ComtradeRow row, int[] digitals)
    {
        int word = 0;
        for (int bit = 0; bit < digitals.Length; bit++)
        {
            word |= ((row.Words[digitals[bit] / DigitalWord.Bits] >> (digitals[bit] % DigitalWord.Bits)) & 1) << bit;
        }

        return word;
    }

    /// <summary>Whether these phasors' angles were measured. A frame needs one, so those that were not have a stand-in.</summary>
    public bool HasAngles(in ComtradeRow row, int[] phasors)
    {
        foreach (int i in phasors)
        {
            if (double.IsNaN(_angleScales[i]) || !IsThere(row, Pmu.Phasors[i].Columns.Second!))
            {
                return false;
            }
        }

        return true;
    }

    public void Read(in ComtradeRow row, double framesPerSecond, PmuValues values)
    {
        values.Stat = new Stat((ushort)(Word(row, Pmu.Stat) & ~ConfigChanging));
        for (int i = 0; i < _sizeScales.Length; i++)
        {
            (PhasorColumns columns, PhasorComponent component) = (Pmu.Phasors[i].Columns, Pmu.Phasors[i].Component);
            double first = row.Analogs[columns.First.Index] * _sizeScales[i];
            double second = columns.Second is null ? double.NaN : row.Analogs[columns.Second.Index];

            // A stand-in for one phase among measured ones would spoil their sequence.
            bool standsIn = double.IsNaN(_angleScales[i]) || (double.IsNaN(second) && component == PhasorComponent.Positive);
            double rad = standsIn ? -Math.Max(component - PhasorComponent.PhaseA, 0) * Math.Tau / 3 : second * _angleScales[i];
            values.Phasors[i] = columns.IsRectangular ? Phasor.Rectangular(first, second * _sizeScales[i]) : Phasor.Polar(first, rad);
        }

        values.FrequencyHz = Pmu.Frequency is { } hertz ? (row.Analogs[hertz.Index] * _hzScale) + _hzShift
            : _turning >= 0 ? Derive(row, framesPerSecond, values.Phasors[_turning])
            : double.NaN;
    }

    private static bool IsThere(in ComtradeRow row, ColumnName column) => !double.IsNaN(row.Analogs[column.Index]);

    private static AngleUnit? Declared(PhasorColumns phasor) =>
        phasor.Second?.Unit switch { "deg" => AngleUnit.Deg, "rad" => AngleUnit.Rad, _ => null };

    private static double SizeScale(PhasorColumns phasor, CsvOptions flags) =>
        (phasor.IsCurrent ? flags.CurrentUnit is not null : flags.VoltageUnit is not null)
            ? (phasor.IsCurrent ? flags.CurrentUnit == CurrentUnit.KA : flags.VoltageUnit == VoltageUnit.KV) ? 1000 : 1
            : Vocabulary.ScaleOf(phasor.First.Unit);

    /// <summary>From one frame to the next, unless the voltage has all but gone.</summary>
    private double Derive(in ComtradeRow row, double framesPerSecond, Phasor voltage)
    {
        bool adjacent = Math.Abs(((row.TimeNs - _last.Ns) * framesPerSecond / 1e9) - 1) < 0.5;
        bool measured = IsThere(row, Pmu.Phasors[_turning].Columns.Second!) && voltage.Magnitude > 0.1 * _last.Size;
        double rad = measured ? voltage.AngleRad : double.NaN, turns = (rad - _last.Rad) / Math.Tau;
        _last = (row.TimeNs, rad, measured ? voltage.Magnitude : _last.Size);
        return adjacent ? _nominalHz + ((turns - Math.Round(turns)) * framesPerSecond) : double.NaN;
    }

    private AngleUnit? UnitByValues(ComtradeRecord record)
    {
        if (_turning < 0 || Pmu.Phasors[_turning] is not { Columns: { IsRectangular: false } voltage } turning)
        {
            return null;
        }

        RecordedPhasor? Other(Func<RecordedPhasor, bool> fits) =>
            Pmu.Phasors.FirstOrDefault(other => other.Columns is { IsRectangular: false, Second: not null } && fits(other));
        ColumnName? phaseB = turning.Component != PhasorComponent.PhaseA ? null
            : Other(other => other is { Component: PhasorComponent.PhaseB, Columns.IsCurrent: false })?.Columns.Second;
        ColumnName? current = Other(other => other.Columns.IsCurrent && Declared(other.Columns) == Declared(voltage))?.Columns.Second;
        AngleEvidence evidence = new();
        foreach (ComtradeRow row in record.Ahead.Where(row => IsThere(row, voltage.Second!)))
        {
            double At(ColumnName? column) => column is null ? double.NaN : row.Analogs[column.Index];
            evidence.Add(row.TimeNs, At(voltage.Second), At(phaseB), At(current), (At(Pmu.Frequency) * _hzScale) + _hzShift);
        }

        return evidence.Proven is { } proven && (Declared(voltage) ?? proven) != proven
            ? throw new InputException(
                $"{voltage.Second} has one unit and its values behave as another. Say which holds with --angle-unit deg or rad.")
            : Declared(voltage) ?? evidence.Proven ?? (evidence.LooksLikeDegrees ? AngleUnit.Deg : null);
    }
}
