using System.Numerics;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;

namespace PmuEdge.Simulation;

/// <summary>Draws compound disturbances for a site, each true to the definition of its label.</summary>
/// <param name="noise">The site's step-to-step noise.</param>
/// <param name="roomSeconds">How long an oscillation or an outage may last.</param>
internal sealed class DisturbanceMaker(Site site, LineVector noise, SeededRandom random, double roomSeconds)
{
    /// <summary>A shape that the built-in tree has no name for, to try clustering and training on.</summary>
    public const string MotorStart = "motor_start";

    // Either side of the 50 mHz at which any event becomes a `frequency` event.
    private const double PlainShiftHz = 0.054, SideShiftHz = 0.043;

    // Either side of the tenth of an event's peak at which swings that outlast 2 s make it an `oscillation`.
    private const double PlainRinging = 0.15, FaintRinging = 0.07, LateSeconds = 2.25;

    private readonly Shapes _shapes = new(random, site.FramesPerSecond);
    private readonly LineVector _largest = site.Level * new LineVector(0.1, 0.3, 0, 0) + new LineVector(0, 0, 0.2, 0.4);

    // Where the events so far have left each variable. Lasting changes lean the other way, so that levels stay plausible.
    private LineVector _offset;

    public Disturbance Make(string label, double size)
    {
        double voltageOffset = _offset[LineVector.Voltage] / site.Level[LineVector.Voltage];
        if (label is EventLabel.StepUp or EventLabel.StepDown && Math.Abs(voltageOffset) > 0.15)
        {
            label = voltageOffset > 0 ? EventLabel.StepDown : EventLabel.StepUp;
        }

        Disturbance made = label switch
        {
            EventLabel.Sag => Voltage(label, size, -6, _shapes.Pulse()),
            EventLabel.Spike => Voltage(label, size, 2.5, random.Chance(0.7) ? _shapes.Pulse() : _shapes.Prolonged()),
            EventLabel.Drop => Voltage(label, size, -2.5, _shapes.Prolonged()),
            EventLabel.StepUp => Voltage(label, size, 0.8, _shapes.Step()),
            EventLabel.StepDown => Voltage(label, size, -0.8, _shapes.Step()),
            EventLabel.Oscillation => Oscillating(size),
            EventLabel.Frequency => Frequency(size),
            EventLabel.Load => Load(size),
            MotorStart => Motor(size),
            _ => Outage(label == EventLabel.Restoration),
        };
        _offset += made.At(Disturbance.LongestSeconds);
        return made;
    }

    private double Amplitude(int variable, double size, double largest = 1) =>
        Math.Min(size * noise[variable], _largest[variable] * largest);

    /// <summary>The sign of a lasting change: back toward the site's level if far from it, and otherwise either.</summary>
    private double Direction(int variable) =>
        Math.Abs(_offset[variable]) > _largest[variable] / 4 ? -Math.Sign(_offset[variable]) : random.Sign();

    /// <param name="reach">The sign, and the largest size as a multiple of a large voltage change.</param>
    private Disturbance Voltage(string label, double size, double reach, Shape shape)
    {
        double amplitude = Amplitude(LineVector.Voltage, size, Math.Abs(reach));
        size = amplitude / noise[LineVector.Voltage];
        Disturbance made = new(label) { Size = size };
        made.Add(LineVector.Voltage, Math.CopySign(amplitude, reach), shape);
        foreach (int variable in (int[])[LineVector.Current, LineVector.Angle])
        {
            if (random.Chance(0.65))
            {
                Shape own = random.Below(6) switch { 0 => _shapes.Step(), 1 => _shapes.Pulse(), _ => shape };
                made.Add(variable, Direction(variable) * Amplitude(variable, size * random.LogBetween(0.05, 4), 0.6), own);
            }
        }

        AddSideEffects(made, size, blip: 2);
        return made;
    }

    /// <summary>Real events bring a blip and a small shift in frequency, and faint ringing of the grid's modes.</summary>
    private void AddSideEffects(Disturbance made, double size, double blip)
    {
        if (random.Chance(0.45))
        {
            double amplitude = random.Sign() * Amplitude(LineVector.Frequency, size * blip * random.LogBetween(0.05, 1));
            made.Add(LineVector.Frequency, amplitude, _shapes.Blip());
        }

        if (random.Chance(0.2))
        {
            double shift = Math.Min(SideShiftHz * Math.Sqrt(random.Unit()), size * noise[LineVector.Frequency] * blip / 4);
            double seconds = random.Between(0.5, 3);
            made.Add(LineVector.Frequency, Direction(LineVector.Frequency) * shift, t => 1 - Shapes.Decay(t, seconds));
        }
        else if (random.Chance(0.2))
        {
            // Machines that a fault has sped up are pulled back within seconds.
            Shape rebound = _shapes.Rebound(random.LogBetween(0.07, 0.25));
            double left = Math.Max(Math.Abs(rebound(4.25)), Math.Abs(rebound(5)));
            double amplitude = Math.Min(Amplitude(LineVector.Frequency, size * blip / 2, 0.6), 0.8 * SideShiftHz / left);
            made.Add(LineVector.Frequency, random.Sign() * random.Unit() * amplitude, rebound);
        }

        if (random.Chance(0.25))
        {
            double hz = random.Between(0.3, 1.5);
            double decay = random.LogBetween(0.12, 0.8);
            double share = Math.Min(0.3, FaintRinging * Math.Exp(LateSeconds * decay)) * random.Between(0.2, 1);
            int first = blip < 1 ? LineVector.Current : LineVector.Voltage;
            for (int variable = first; variable < LineVector.Count; variable++)
            {
                double largest = variable == LineVector.Frequency ? 0.1 : 0.3;
                double amplitude = Amplitude(variable, size * share * random.Unit(), largest);
                made.Add(variable, amplitude, Shapes.Wave(hz, decay, random.Sign() * Math.PI / 2));
            }
        }
    }

    private Disturbance Oscillating(double size)
    {
        // The voltage leads half of them.
        int leader = random.Below(6) switch
        {
            3 => LineVector.Current,
            4 => LineVector.Angle,
            5 => LineVector.Frequency,
            _ => LineVector.Voltage,
        };
        size = Amplitude(leader, size, 0.5) / noise[leader];
        double highestHz = Math.Max(0.3, 0.45 * site.FramesPerSecond);
        double hz = random.LogBetween(0.3, random.Chance(0.8) ? Math.Min(5, highestHz) : highestHz);
        double phase = random.OneOf(Math.PI / 2, random.Between(0, Math.Tau));

        // Damped no faster than leaves the swings well over the noise after 2 s.
        double fastest = Math.Min(Math.Min(1.4, 1.3 * hz), Math.Log(Math.Max(1.2, size / 6)) / LateSeconds);
        double decay = random.Chance(0.35) ? 0 : fastest * random.Between(0.05, 1);
        double end = Math.Min(roomSeconds, decay == 0 ? random.LogBetween(5.5, 60) : 90);
        double fade = decay == 0 && random.Chance(0.4) ? 0 : Math.Min(end - 4, 6);
        double build = random.Sometimes(0.2, 0, 0.6);
        double sign = random.Sign();
        double second = random.Sometimes(0.2, 0.1, 0.5);
        double secondHz = Math.Min(hz * random.Between(1.4, 2.5), site.FramesPerSecond / 2.2);
        Disturbance made = new(EventLabel.Oscillation)
        {
            Size = size,
            Oscillation = new Oscillation(LineVector.NameOf(leader), hz, decay / double.Hypot(decay, Math.Tau * hz)),
        };
        for (int variable = 0; variable < LineVector.Count; variable++)
        {
            double share = variable == leader ? sign : random.Sometimes(0.55, -1, 1);
            double ownPhase = variable == leader ? phase : random.Between(0, Math.Tau);
            Shape main = Shapes.Wave(hz, decay, ownPhase);
            Shape other = Shapes.Wave(secondHz, decay + 0.2, ownPhase);
            made.Add(variable, share * Amplitude(variable, size, 0.5), t => Envelope(t) * (main(t) + (second * other(t))));
        }

        if (decay < 0.5 && random.Chance(0.5))
        {
            // The fault or the switching that set it ringing.
            int variable = random.Chance(0.6) ? LineVector.Voltage : random.OneOf(LineVector.Current, LineVector.Angle);
            Shape cause = random.Below(5) switch { 0 => _shapes.Prolonged(), < 3 => _shapes.Step(), _ => _shapes.Pulse() };
            double causePeak = Enumerable.Range(0, 100).Max(i => Math.Abs(cause(i / 50.0)));
            double largest = ((Math.Exp(-decay * LateSeconds) / PlainRinging) - 1) / causePeak;
            made.Add(variable, Direction(variable) * Amplitude(variable, size * largest * random.Between(0.1, 1), 0.8), cause);
        }

        return made;

        double Envelope(double t) => Shapes.Rise(t, build) * (1 - Shapes.Rise(t - end + fade, fade));
    }

    private Disturbance Frequency(double size)
    {
        // Most real ones are not far over the limit.
        double amplitude = random.Chance(0.25) ? random.Between(PlainShiftHz, 0.09) : Amplitude(LineVector.Frequency, size);
        double sign = Direction(LineVector.Frequency);
        size = amplitude / noise[LineVector.Frequency];
        Disturbance made = new(EventLabel.Frequency) { Size = size };
        bool passing = random.Chance(0.15);
        bool alone = passing || amplitude < PlainShiftHz || random.Chance(0.3);
        Shape shape = passing ? PassingShape() : _shapes.Imbalance();
        made.Add(LineVector.Frequency, sign * amplitude, !passing && random.Chance(0.2) ? _shapes.Governed() : shape);
        for (int variable = 0; variable < LineVector.Frequency && !alone; variable++)
        {
            Shape own = random.Below(5) switch
            {
                0 => _shapes.Step(),
                1 => _shapes.Pulse(),
                2 => _shapes.Prolonged(),
                _ => shape,
            };
            made.Add(variable, Direction(variable) * Amplitude(variable, size * random.LogBetween(0.02, 4), 0.4), own);
        }

        if (!alone && random.Chance(0.25))
        {
            double swing = amplitude * random.Between(0.05, 0.5);
            double hz = random.Between(0.3, 1.2);
            double decay = random.Between(0.3, 0.6);
            made.Add(LineVector.Frequency, swing, Shapes.Wave(hz, decay, Math.PI / 2));
        }

        return made;

        Shape PassingShape() => random.Chance(0.5) ? _shapes.Pulse() : _shapes.Prolonged();
    }

    private Disturbance Load(double size)
    {
        int leader = random.Chance(0.75) ? LineVector.Current : LineVector.Angle;
        int other = leader == LineVector.Current ? LineVector.Angle : LineVector.Current;
        size = Amplitude(leader, size) / noise[leader];
        Disturbance made = new(EventLabel.Load) { Size = size };
        Shape shape = random.Below(6) switch { 0 => _shapes.Pulse(), 1 => _shapes.Prolonged(), _ => _shapes.Step() };
        made.Add(leader, Direction(leader) * size * noise[leader], shape);
        made.Add(other, Direction(other) * Amplitude(other, size * (random.Chance(0.6) ? random.Unit() : 0)), shape);

        double voltageShift = random.Sometimes(0.6, -3.5, 3.5);
        made.Add(LineVector.Voltage, noise[LineVector.Voltage] * voltageShift, t => Math.Min(1, shape(t)));
        double voltagePulse = random.Chance(0.25) ? random.Between(-1, 1) * Math.Min(11, size / 4) : 0;
        made.Add(LineVector.Voltage, noise[LineVector.Voltage] * voltagePulse, _shapes.Pulse());
        AddSideEffects(made, size, blip: 0.3);
        return made;
    }

    /// <summary>A locked rotor draws a large current that lags by about 75 degrees, until the motor is up to speed.</summary>
    private Disturbance Motor(double size)
    {
        double dip = Amplitude(LineVector.Voltage, size, 1.5);
        Disturbance made = new(MotorStart) { Size = dip / noise[LineVector.Voltage] };
        LineVector level = site.Level + _offset;
        Complex load = Complex.FromPolarCoordinates(level[LineVector.Current], Math.Asin(Math.Clamp(level[LineVector.Angle], -1, 1)));
        Complex inrush = Complex.FromPolarCoordinates(load.Magnitude * random.LogBetween(1.2, 3), random.Between(1.2, 1.4));
        double runUp = random.Between(0.9, 2);
        double droop = random.Between(0.1, 0.3);
        double running = random.Between(0.03, 0.08);
        made.Add(LineVector.Voltage, -dip, Drawn);
        made.Add(LineVector.Current, 1, t => (load + (inrush * Drawn(t))).Magnitude - load.Magnitude);
        made.Add(LineVector.Angle, 1, t => Math.Sin((load + (inrush * Drawn(t))).Phase) - Math.Sin(load.Phase));
        return made;

        // Its running load fades, so that a day of starts leaves the line as it was.
        double Drawn(double t) => Shapes.Rise(t, 0.03) * double.Lerp(
            1 - (droop * t / runUp), running * Shapes.Decay(t, 20), Shapes.Rise(t - (0.7 * runUp), 0.5 * runUp));
    }

    private Disturbance Outage(bool lasting) => new(EventLabel.Interruption)
    {
        Size = site.Level[LineVector.Voltage] / noise[LineVector.Voltage],
        DeadSeconds = lasting ? random.Between(5.5, Math.Clamp(roomSeconds - 5, 5.5, 40)) : random.Between(1.2, 4.5),
    };
}
