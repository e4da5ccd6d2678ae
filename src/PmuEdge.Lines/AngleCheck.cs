using PmuEdge.Protocol;

namespace PmuEdge.Lines;

internal enum AngleForm
{
    Radians,
    Degrees,

    /// <summary>Magnitude and angle are really the real and the imaginary part.</summary>
    Rectangular,
}

/// <summary>Holds float polar phasors to their declared form. An angle beyond a full turn is in doubt until it is explained.</summary>
internal sealed class AngleCheck(double framesPerSecond)
{
    private const double FullTurn = 6.4, MostDegrees = 360.5, SecondsJudged = 1.5;

    private Phasor _last;
    private long _lastNs;
    private double _turned, _due, _firstMoved, _lengthMoved;
    private int _frames;
    private bool _unwrapped;

    public AngleForm Form { get; private set; }

    /// <param name="offHz">The frequency less the nominal one, which is how fast a true angle turns.</param>
    /// <returns>Whether this frame's angles can be used.</returns>
    public bool Add(in Phasor voltage, in Phasor current, double offHz, long timeNs)
    {
        double widest = double.MaxNumber(Math.Abs(voltage.AngleRad), Math.Abs(current.AngleRad));
        if (!(widest > FullTurn) || _unwrapped || voltage.IsMissing)
        {
            return Form == AngleForm.Radians;
        }

        double seconds = (timeNs - _lastNs) / 1e9, turned = voltage.AngleRad - _last.AngleRad;
        if (seconds is > 0 and < SecondsJudged)
        {
            bool usable = Math.Abs(turned) < MostDegrees / 2 && double.IsFinite(offHz);
            _turned += usable ? turned : 0;
            _due += usable ? Math.Tau * offHz * seconds : 0;
            _firstMoved += Math.Abs(voltage.Magnitude - _last.Magnitude);
            _lengthMoved += Math.Abs(LengthOf(voltage) - LengthOf(_last));
            _frames++;
        }

        (_last, _lastNs) = (voltage, timeNs);
        if (_frames >= SecondsJudged * framesPerSecond)
        {
            Judge(widest);
        }

        return Form == AngleForm.Radians && (_unwrapped || widest > MostDegrees);
    }

    private static double LengthOf(in Phasor phasor) => double.Hypot(phasor.Magnitude, phasor.AngleRad);

    private void Judge(double widest)
    {
        _unwrapped = Math.Abs(_due) > 0.02 && _turned / _due is > 0.5 and < 2;
        Form = _unwrapped ? AngleForm.Radians
            : _lengthMoved < _firstMoved / 2 || Form == AngleForm.Rectangular ? AngleForm.Rectangular
            : widest <= MostDegrees ? AngleForm.Degrees
            : Form;
        (_turned, _due, _firstMoved, _lengthMoved, _frames) = (0, 0, 0, 0, 0);
    }
}
