using nietras.SeparatedValues;
using PmuEdge.Analytics;

namespace PmuEdge.Recordings.Csv;

/// <summary>What a line's values show, and its names cannot.</summary>
/// <param name="HzPerUnit">Null if the frequency's column is not to be used.</param>
internal sealed record LineForm(FrameRate Rate, AngleUnit AngleUnit, double? HzPerUnit, double NominalHz);

/// <summary>Reads a line's first rows, as many as it takes to know its form. Memory does not grow with them.</summary>
internal sealed class LineSurvey(CsvTable table, CsvClock clock, LineColumns line, StationRows? station, StatusColumn? status, CsvOptions options, char mark)
{
    private const int LeastRows = 600;
    private const int PatientRows = 20_000;
    private const int MostRows = 500_000;

    private readonly FrameRateFinder _rate = new();
    private readonly AngleEvidence _angles = new();
    private int _live;
    private long _rows;
    private long _flagged;
    private long _negative;
    private string? _garbled;
    private (int Hz, int MilliHz, int Other, double SumHz) _frequencies;

    // Among rows that share a stamp: how far the voltage moves from one to the next, and from each stamp's first row to the next one's.
    private (long Ns, double First, double Last) _stamp;
    private (double Within, int Rows, double Across, int Stamps) _moves;

    private AngleUnit? Declared =>
        line.Phasors.Select(phasor => phasor.Second?.Unit switch { "deg" => AngleUnit.Deg, "rad" => AngleUnit.Rad, _ => (AngleUnit?)null })
        .FirstOrDefault(unit => unit is not null);

    /// <summary>The column that shows whether a row holds a measurement.</summary>
    private ColumnName Leading => line.Voltage.Length > 0 ? line.Voltage[0].First : line.Frequency!;

    private bool HasPolarAngles => line.Phasors.Any(phasor => phasor is { Second: not null, IsRectangular: false });

    public LineForm Run()
    {
        bool unitKnown = options.AngleUnit is not null || Declared is not null || !HasPolarAngles;
        clock.Rewind();
        using (SepReader reader = table.Open(last: false))
        {
            foreach (SepReader.Row row in reader)
            {
                if (row.ColCount >= table.Width && station?.Holds(row) != false && clock.TryRead(row, out long ns))
                {
                    Add(row, ns);
                }

                if (_live >= MostRows || (_live >= LeastRows && _rate.HasEnough
                    && (unitKnown || _angles.Proven is not null || (_live >= PatientRows && _angles.LooksLikeDegrees))))
                {
                    break;
                }
            }
        }

        CheckVoltage();
        FrameRate rate = _rate.Find(options.FramesPerSecond);
        if (_moves.Rows > 20 && _moves.Stamps > 20 && _moves.Within / _moves.Rows > 10 * _moves.Across / _moves.Stamps && _moves.Across > 0)
        {
            throw new InputException(
                "Rows that share a stamp seem to come from different devices. Export one device, or name the column that tells them apart 'PMU'.");
        }

        double? hzPerUnit = FindFrequencyUnit();
        double nominalHz = options.NominalHz ?? (hzPerUnit is null
            ? (rate.PerSecond % 25 == 0 ? 50 : 60)
            : (_frequencies.SumHz / (_frequencies.Hz + _frequencies.MilliHz) < 55 ? 50 : 60));
        return new LineForm(
            rate, FindAngleUnit(needed: hzPerUnit is null || line.Voltage.Length > 1 || line.Current is [{ Second: not null }, ..]), hzPerUnit, nominalHz);
    }

    private void Add(SepReader.Row row, long ns)
    {
        _rows++;
        _rate.Add(ns);
        if (status is not null && (status.Read(row) & StatusColumn.Unusable) != 0)
        {
            _flagged++;
            return;
        }

        ReadOnlySpan<char> cell = row[Leading.Index].Span;
        _garbled ??= Numbers.TryRead(cell, mark, out _) ? null : cell.ToString();
        double voltage = Numbers.Read(cell, mark);
        voltage = Leading.Part == PhasorPart.Real ? Math.Abs(voltage) : voltage;
        _negative += voltage < 0 ? 1 : 0;
        if (!(voltage > 0))
        {
            return;
        }

        double frequency = line.Frequency is null ? double.NaN : Numbers.Read(row[line.Frequency.Index].Span, mark);
        (double low, double high) = options.NominalHz is { } nominal ? (0.8 * nominal, 1.2 * nominal) : (40, 70);
        (bool inHz, bool inMilliHz) = (frequency > low && frequency < high, frequency > low * 1000 && frequency < high * 1000);
        double hz = inHz ? frequency : inMilliHz ? frequency / 1000 : 0;
        _frequencies = (_frequencies.Hz + (inHz ? 1 : 0), _frequencies.MilliHz + (inMilliHz ? 1 : 0),
            _frequencies.Other + (hz == 0 && Math.Abs(frequency) > 0 ? 1 : 0), _frequencies.SumHz + hz);
        _angles.Add(ns, Angle(row, line.Voltage, 0), Angle(row, line.Voltage, 1), Angle(row, line.Current, 0), hz);
        if (_live++ > 0 && ns == _stamp.Ns)
        {
            (_moves.Within, _moves.Rows) = (_moves.Within + Math.Abs(voltage - _stamp.Last), _moves.Rows + 1);
            _stamp.Last = voltage;
            return;
        }

        (_moves.Across, _moves.Stamps) = _live > 1 ? (_moves.Across + Math.Abs(voltage - _stamp.First), _moves.Stamps + 1) : default;
        _stamp = (ns, voltage, voltage);
    }

    private double Angle(SepReader.Row row, PhasorColumns[] phases, int phase) =>
        phase < phases.Length && phases[phase] is { Second: { } angle, IsRectangular: false } ? Numbers.Read(row[angle.Index].Span, mark) : double.NaN;

    private void CheckVoltage()
    {
        ColumnName column = Leading;
        string? problem = _rows == 0 && station is not null
                ? $"No row has '{station.Id}' in {station.Column}. The first rows have {string.Join(", ", station.Others.Take(20))}."
            : _rows == 0 ? $"No row has a readable time {clock.Description}."
            : _flagged == _rows ? $"{status!.Name} flags every row as unusable. If it is not a C37.118 STAT word, give --status-column none."
            : _negative > 10 && _negative * 3 > _live && _negative < 3L * _live
                ? $"{column} is often negative, so it is not a magnitude. Waveforms cannot be read; name a phasor with --voltage-columns."
            : _live > 0 ? null
            : _garbled is not null ? $"{column} holds '{_garbled}', which is not a number. Remove any units from the cells, or give --decimal-mark."
            : $"{column} holds no value above zero. Name another with {(line.Voltage.Length > 0 ? "--voltage-columns" : "--frequency-column")}. {table.Header.Listing}";
        if (problem is not null)
        {
            throw new InputException(problem);
        }
    }

    private double? FindFrequencyUnit()
    {
        (int hz, int milliHz, int other, _) = _frequencies;
        return hz > Math.Max(milliHz, other) ? 1
            : milliHz > other ? 0.001
            : options.Frequency is null or CsvOptions.None && line.Voltage.Length > 0 ? null
            : throw new InputException($"{line.Frequency} does not hold a frequency near 50 or 60 Hz. Give --nominal-hz, or --frequency-column none.");
    }

    private AngleUnit FindAngleUnit(bool needed)
    {
        if (options.AngleUnit is null && line.Voltage is [{ Second.Unit: "deg" or "rad" }, ..] && _angles.Proven is { } proven && proven != Declared)
        {
            throw new InputException(
                $"{line.Voltage[0].Second} names one unit and its values behave as another. Say which holds with --angle-unit deg or rad.");
        }

        return options.AngleUnit ?? Declared ?? _angles.Proven ?? (_angles.LooksLikeDegrees || !needed ? AngleUnit.Deg : throw new InputException(
            $"The angles reach {_angles.Largest:G4} and may be degrees or radians. Say which with --angle-unit deg or rad."));
    }
}
