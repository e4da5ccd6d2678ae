namespace PmuEdge.Recordings.Csv;

/// <summary>Tells degrees from radians by what the angles do. Their size alone is not enough: a small angle may be either.</summary>
internal sealed class AngleEvidence
{
    private const double MostRadians = 6.3;
    private const int RowsPerBlock = 60;

    private int _rows;
    private double _firstSize;
    private double _largest;
    private (int Degrees, int Radians) _phases;
    private (int Degrees, int Radians) _wraps;
    private (long Ns, double Angle)? _last;

    // In blocks of rows: the turns that the frequency implies, and the change in the angle.
    private (double Turns, double Change) _block;
    private (double TurnsSquared, double Product, double ChangeSquared, int Blocks) _sums;

    /// <summary>The unit, if the angles prove it.</summary>
    public AngleUnit? Proven
    {
        get
        {
            double perTurn = _sums.Product / _sums.TurnsSquared;
            bool follows = _sums.Blocks >= 5 && _sums.Product * _sums.Product > 0.8 * _sums.TurnsSquared * _sums.ChangeSquared;
            return perTurn switch
            {
                _ when _phases.Degrees * 2 > _rows => AngleUnit.Deg,
                > 250 and < 500 when follows => AngleUnit.Deg,
                _ when _phases.Radians * 2 > _rows => AngleUnit.Rad,
                > 4.4 and < 8.7 when follows => AngleUnit.Rad,
                _ when _wraps.Degrees > 0 && _largest <= 361 => AngleUnit.Deg,
                _ when _wraps.Radians > 0 && _largest <= MostRadians => AngleUnit.Rad,
                _ => null,
            };
        }
    }

    /// <summary>Too large for radians from the start, unlike radians that were unwrapped; or nothing but zero.</summary>
    public bool LooksLikeDegrees => (_firstSize > MostRadians && _largest <= 361) || _largest == 0;

    public double Largest => _largest;

    /// <param name="angle">The voltage's, or that of its phase A. What the table lacks is NaN.</param>
    public void Add(long ns, double angle, double phaseB, double current, double frequencyHz)
    {
        double voltageSize = double.MaxNumber(Math.Abs(angle), Math.Abs(phaseB));
        double size = double.MaxNumber(voltageSize, double.MaxNumber(Math.Abs(current), 0));
        _firstSize = _rows++ == 0 ? size : _firstSize;
        _largest = Math.Max(_largest, size);
        double apart = Math.Abs(angle - phaseB);
        _phases.Degrees += apart is (> 100 and < 140) or (> 220 and < 260) ? 1 : 0;
        _phases.Radians += apart is (> 1.8 and < 2.4) or (> 3.9 and < 4.5) ? 1 : 0;
        if (_last is (long lastNs, double last) && ns - lastNs is >= 0 and <= StampText.Second)
        {
            double change = angle - last;
            _wraps.Degrees += Math.Abs(change) is > 340 and <= 360 ? 1 : 0;
            bool jumpsByTau = Math.Abs(change) is > 6 and <= MostRadians;
            _wraps.Radians += jumpsByTau && Math.Abs(Math.IEEERemainder(angle, Math.PI)) < 0.3 ? 1 : 0;
            if (Math.Abs(change) < 5 && frequencyHz is > 45 and < 65)
            {
                double deviationHz = frequencyHz - (frequencyHz < 55 ? 50 : 60);
                _block.Turns += deviationHz * (ns - lastNs) / 1e9;
                _block.Change += change;
            }
        }

        _last = (ns, angle);
        if (_rows % RowsPerBlock == 0)
        {
            (double turns, double change) = _block;
            _sums.TurnsSquared += turns * turns;
            _sums.Product += turns * change;
            _sums.ChangeSquared += change * change;
            _sums.Blocks++;
            _block = default;
        }
    }
}
