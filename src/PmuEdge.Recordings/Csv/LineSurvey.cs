using nietras.SeparatedValues;
using PmuEdge.Analytics;

namespace PmuEdge.Recordings.Csv;

/// <summary>What a line's values show, and its names cannot.</summary>
/// <param name="HzPerUnit">Null if the frequency's column is not to be used.</param>
internal sealed record LineForm(FrameRate Rate, AngleUnit AngleUnit, double? HzPerUnit, double NominalHz)
{
    /// <summary>The column holds the frequency less the nominal one.</summary>
    public bool IsDeviation { get; init; }
}

/// <summary>Reads a line's first rows, as many as it takes to know its form. Memory does not grow with them.</summary>
internal sealed class LineSurvey(
    CsvTable table,
    CsvClock clock,
    LineColumns line,
    StationRows? station,
    StatusColumn? status,
    CsvOptions options,
    char mark)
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
    private (double Sum, int Count, int Negative) _deviations;
    private (int Hz, int MilliHz, int Other, double SumHz) _frequencies;

    // Among rows that share a stamp: how far the voltage moves from one to the next, and from each stamp's first row to the next one's.
    private (long Ns, double First, double Last) _stamp;
    private (double Within, int Rows, double Across, int Stamps) _moves;

    private AngleUnit? Declared => line.Phasors.Select(UnitInName).FirstOrDefault(unit => unit is not null);

    /// <summary>Whether the voltage moves far more among the rows of one stamp than from one stamp to the next.</summary>
    private bool MixesDevices =>
        _moves is { Rows: > 20, Stamps: > 20, Across: > 0 }
        && _moves.Within / _moves.Rows > 10 * _moves.Across / _moves.Stamps;

    /// <summary>The column that shows whether a row holds a measurement.</summary>
    private ColumnName Leading => line.Phasors.FirstOrDefault()?.First ?? line.Frequency!;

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
        if (MixesDevices)
        {
            throw new InputException("Rows that share a stamp seem to come from different devices. "
                + "Export one device, or name the column that tells them apart 'PMU'.");
        }

        double? absoluteUnit = AbsoluteUnit(), hzPerUnit = absoluteUnit ?? DeviationUnit();
        bool at50Hz = absoluteUnit is null
            ? rate.PerSecond % 25 == 0
            : _frequencies.SumHz / (_frequencies.Hz + _frequencies.MilliHz) < 55;
        double nominalHz = options.NominalHz ?? (at50Hz ? 50 : 60);
        bool anglesNeeded = line.Voltage.Length > 1 || line.Current is [{ Second: not null }, _, _]
            || (line.Voltage.Length > 0 && (hzPerUnit is null || line.Current is [{ Second: not null }, ..]));
        return new LineForm(rate, FindAngleUnit(anglesNeeded), hzPerUnit, nominalHz) { IsDeviation = hzPerUnit != absoluteUnit };
    }

    private static AngleUnit? UnitInName(PhasorColumns phasor) =>
        phasor.Second?.Unit switch { "deg" => AngleUnit.Deg, "rad" => AngleUnit.Rad, _ => null };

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
        voltage = Leading.Part == PhasorPart.Real || ReferenceEquals(Leading, line.Frequency) ? Math.Abs(voltage) : voltage;
        _negative += voltage < 0 ? 1 : 0;
        if (!(voltage > 0))
        {
            return;
        }

        double frequency = line.Frequency is null ? double.NaN : Numbers.Read(row[line.Frequency.Index].Span, mark);
        double hz = CountFrequency(frequency);
        _angles.Add(ns, Angle(row, line.Voltage, 0), Angle(row, line.Voltage, 1), Angle(row, line.Current, 0), hz);
        if (_live++ > 0 && ns == _stamp.Ns)
        {
            _moves.Within += Math.Abs(voltage - _stamp.Last);
            _moves.Rows++;
            _stamp.Last = voltage;
            return;
        }

        if (_live > 1)
        {
            _moves.Across += Math.Abs(voltage - _stamp.First);
            _moves.Stamps++;
        }

        _stamp = (ns, voltage, voltage);
    }

    /// <returns>The frequency in Hz, or 0 if the value is no grid's frequency in Hz or mHz.</returns>
    private double CountFrequency(double value)
    {
        (double low, double high) = options.NominalHz is { } nominal ? (0.8 * nominal, 1.2 * nominal) : (40, 70);
        double hz = 0;
        if (value > low && value < high)
        {
            _frequencies.Hz++;
            hz = value;
        }
        else if (value > low * 1000 && value < high * 1000)
        {
            _frequencies.MilliHz++;
            hz = value / 1000;
        }
        else if (Math.Abs(value) > 0)
        {
            _frequencies.Other++;
            _deviations = (_deviations.Sum + Math.Abs(value), _deviations.Count + 1, _deviations.Negative + (value < 0 ? 1 : 0));
        }

        _frequencies.SumHz += hz;
        return hz;
    }

    private double Angle(SepReader.Row row, PhasorColumns[] phases, int phase) =>
        phase < phases.Length && phases[phase] is { Second: { } angle, IsRectangular: false }
            ? Numbers.Read(row[angle.Index].Span, mark)
            : double.NaN;

    private void CheckVoltage()
    {
        if (_rows == 0)
        {
            throw new InputException(station is null
                ? $"No row has a readable time {clock.Description}."
                : $"No row has '{station.Id}' in {station.Column}. "
                    + $"The first rows have {string.Join(", ", station.Others.Take(20))}.");
        }

        if (_flagged == _rows)
        {
            throw new InputException(
                $"{status!.Name} flags every row as unusable. If it is not a C37.118 STAT word, give --status-column none.");
        }

        if (_negative > 10 && _negative * 3 > _live && _negative < 3L * _live)
        {
            throw new InputException($"{Leading} is often negative, so it is not a magnitude. "
                + "Waveforms cannot be read; name a phasor with --voltage-columns.");
        }

        if (_live == 0)
        {
            string flag = line.Voltage.Length > 0 ? "--voltage-columns" : line.Current.Length > 0 ? "--current-columns"
                : "--frequency-column";
            throw new InputException(_garbled is null
                ? $"{Leading} holds no value above zero. Name another with {flag}. {table.Header.Listing}"
                : $"{Leading} holds '{_garbled}', which is not a number. "
                    + "Remove any units from the cells, or give --decimal-mark.");
        }
    }

    private double? AbsoluteUnit() => _frequencies switch
    {
        var (hz, milliHz, other, _) when hz > Math.Max(milliHz, other) => 1,
        var (_, milliHz, other, _) when milliHz > other => 0.001,
        _ => null,
    };

    /// <summary>A deviation is used if it was asked for or is all that there is, and the nominal frequency is known.</summary>
    private double? DeviationUnit()
    {
        const double MostHz = 0.5, MostMilliHz = 1000;
        double usual = _deviations.Sum / _deviations.Count;
        bool needed = options.Frequency is not (null or CsvOptions.None) || !line.Phasors.Any();
        bool named = line.Frequency is { } column && (column.Unit == "mhz" || column.Has("deviation", "dev", "delta", "df", "offset"));
        bool isDeviation = usual < MostHz || (usual < MostMilliHz && (named || _deviations.Negative > 0));
        if (isDeviation && options.NominalHz is not null && (needed || line.Voltage is not [{ Second: not null }, ..]))
        {
            return line.Frequency!.Unit == "mhz" || usual >= MostHz ? 0.001 : 1;
        }

        return !needed ? null : throw new InputException(isDeviation
            ? $"{line.Frequency} holds a deviation from the nominal frequency. Say which that is with --nominal-hz 50 or 60."
            : $"{line.Frequency} does not hold a frequency near 50 or 60 Hz. Give --nominal-hz, or --frequency-column none.");
    }

    private AngleUnit FindAngleUnit(bool needed)
    {
        if (options.AngleUnit is { } given)
        {
            return given;
        }

        if (line.Voltage is [{ Second.Unit: "deg" or "rad" }, ..] && _angles.Proven is { } proven && proven != Declared)
        {
            throw new InputException($"{line.Voltage[0].Second} names one unit and its values behave as another. "
                + "Say which holds with --angle-unit deg or rad.");
        }

        if ((Declared ?? _angles.Proven) is { } known)
        {
            return known;
        }

        return _angles.LooksLikeDegrees || !needed ? AngleUnit.Deg : throw new InputException(
            $"The angles reach {_angles.Largest:G4} and may be degrees or radians. Say which with --angle-unit deg or rad.");
    }
}
