using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;

namespace PmuEdge.Simulation;

/// <summary>Draws compound disturbances for a site, each true to the definition of its label.</summary>
/// <param name="noise">The site's step-to-step noise.</param>
/// <param name="roomSeconds">How long an oscillation or an outage may last.</param>
internal sealed class DisturbanceMaker(Site site, Quad noise, Dice dice, double roomSeconds)
{
    // Either side of the 50 mHz at which any event becomes a `frequency` event.
    private const double PlainShiftHz = 0.054, SideShiftHz = 0.043;

    private readonly Shapes _shapes = new(dice, site.FramesPerSecond);
    private readonly Quad _largest = site.Level * new Quad(0.1, 0.3, 0, 0) + new Quad(0, 0, 0.2, 0.4);

    // Where the events so far have left each variable. Lasting changes lean the other way, so that levels stay plausible.
    private Quad _offset;

    public Disturbance Make(string label, double size)
    {
        double voltageOffset = _offset[Quad.Voltage] / site.Level[Quad.Voltage];
        label = label is EventLabel.StepUp or EventLabel.StepDown && Math.Abs(voltageOffset) > 0.15
            ? voltageOffset > 0 ? EventLabel.StepDown : EventLabel.StepUp
            : label;
        Disturbance made = label switch
        {
            EventLabel.Sag => Voltage(label, size, -6, _shapes.Pulse()),
            EventLabel.Spike => Voltage(label, size, 2.5, dice.Chance(0.7) ? _shapes.Pulse() : _shapes.Prolonged()),
            EventLabel.Drop => Voltage(label, size, -2.5, _shapes.Prolonged()),
            EventLabel.StepUp => Voltage(label, size, 0.8, _shapes.Step()),
            EventLabel.StepDown => Voltage(label, size, -0.8, _shapes.Step()),
            EventLabel.Oscillation => Swings(size),
            EventLabel.Frequency => Frequency(size),
            EventLabel.Load => Load(size),
            _ => Outage(label == EventLabel.Restoration),
        };
        _offset += made.At(Disturbance.LongestSeconds);
        return made;
    }

    private double Amplitude(int lane, double size, double largest = 1) => Math.Min(size * noise[lane], _largest[lane] * largest);

    private double Homeward(int lane) => Math.Abs(_offset[lane]) > _largest[lane] / 4 ? -Math.Sign(_offset[lane]) : dice.Sign();

    /// <param name="reach">The sign, and the largest size as a multiple of a large voltage change.</param>
    private Disturbance Voltage(string label, double size, double reach, Shape shape)
    {
        double amplitude = Amplitude(Quad.Voltage, size, Math.Abs(reach));
        Disturbance made = new(label) { Size = size = amplitude / noise[Quad.Voltage] };
        made.Add(Quad.Voltage, Math.CopySign(amplitude, reach), shape);
        foreach (int lane in (int[])[Quad.Current, Quad.Angle])
        {
            if (dice.Chance(0.65))
            {
                Shape own = dice.Below(6) switch { 0 => _shapes.Step(), 1 => _shapes.Pulse(), _ => shape };
                made.Add(lane, Homeward(lane) * Amplitude(lane, size * dice.LogBetween(0.05, 4), 0.6), own);
            }
        }

        AddSideEffects(made, size, blip: 2);
        return made;
    }

    /// <summary>What real events bring along: a blip and a small shift in frequency, and faint ringing of the grid's own modes.</summary>
    private void AddSideEffects(Disturbance made, double size, double blip)
    {
        if (dice.Chance(0.45))
        {
            made.Add(Quad.Frequency, dice.Sign() * Amplitude(Quad.Frequency, size * blip * dice.LogBetween(0.05, 1)), _shapes.Blip());
        }

        if (dice.Chance(0.2))
        {
            double shift = Math.Min(SideShiftHz * dice.Unit(), size * noise[Quad.Frequency] * blip / 4), seconds = dice.Between(0.5, 3);
            made.Add(Quad.Frequency, Homeward(Quad.Frequency) * shift, t => 1 - Shapes.Decay(t, seconds));
        }

        if (dice.Chance(0.25))
        {
            double hz = dice.Between(0.3, 1.5), decay = dice.Between(0.35, 0.8), share = dice.Between(0.03, 0.3);
            for (int lane = blip < 1 ? Quad.Current : Quad.Voltage; lane < Quad.Lanes; lane++)
            {
                double amplitude = Amplitude(lane, size * share * dice.Unit(), lane == Quad.Frequency ? 0.1 : 0.3);
                made.Add(lane, amplitude, Shapes.Wave(hz, decay, dice.Sign() * Math.PI / 2));
            }
        }
    }

    private Disturbance Swings(double size)
    {
        int leader = dice.OneOf(Quad.Voltage, Quad.Voltage, Quad.Voltage, Quad.Current, Quad.Angle, Quad.Frequency);
        size = Amplitude(leader, size, 0.5) / noise[leader];
        double hz = dice.LogBetween(0.3, Math.Max(0.3, Math.Min(5, site.FramesPerSecond / 2.5))), phase = dice.OneOf(Math.PI / 2, dice.Between(0, Math.Tau));

        // Damped no faster than leaves the swings well over the noise after 2 s.
        double fastest = Math.Min(Math.Min(1.4, 1.3 * hz), Math.Log(Math.Max(1.2, size / 6)) / 2.25);
        double decay = dice.Chance(0.35) ? 0 : fastest * dice.Between(0.05, 1);
        double end = Math.Min(roomSeconds, decay == 0 ? dice.LogBetween(5.5, 60) : 90), fade = decay == 0 && dice.Chance(0.4) ? 0 : Math.Min(end - 4, 6);
        double build = dice.Chance(0.2) ? dice.Between(0, 0.6) : 0, sign = dice.Sign();
        double second = dice.Chance(0.2) ? dice.Between(0.1, 0.5) : 0, secondHz = Math.Min(hz * dice.Between(1.4, 2.5), site.FramesPerSecond / 2.2);
        Disturbance made = new(EventLabel.Oscillation)
        {
            Size = size,
            Oscillation = new Oscillation(Quad.NameOf(leader), hz, decay / double.Hypot(decay, Math.Tau * hz)),
        };
        for (int lane = 0; lane < Quad.Lanes; lane++)
        {
            double share = lane == leader ? sign : dice.Chance(0.55) ? dice.Between(-1, 1) : 0, own = lane == leader ? phase : dice.Between(0, Math.Tau);
            Shape main = Shapes.Wave(hz, decay, own), other = Shapes.Wave(secondHz, decay + 0.2, own);
            made.Add(lane, share * Amplitude(lane, size, 0.5), t => Shapes.Rise(t, build) * (1 - Shapes.Rise(t - end + fade, fade)) * (main(t) + (second * other(t))));
        }

        if (decay < 0.3 && dice.Chance(0.25))
        {
            int lane = dice.Below(Quad.Frequency);
            made.Add(lane, Homeward(lane) * Amplitude(lane, size * dice.Between(0.3, 1.5), 0.5), dice.Chance(0.6) ? _shapes.Step() : _shapes.Pulse());
        }

        return made;
    }

    private Disturbance Frequency(double size)
    {
        // Most real ones are not far over the limit.
        double amplitude = dice.Chance(0.25) ? dice.Between(PlainShiftHz, 0.09) : Amplitude(Quad.Frequency, size), sign = Homeward(Quad.Frequency);
        Disturbance made = new(EventLabel.Frequency) { Size = size = amplitude / noise[Quad.Frequency] };
        bool passing = dice.Chance(0.15), alone = passing || amplitude < PlainShiftHz || dice.Chance(0.3);
        Shape shape = passing ? dice.Chance(0.5) ? _shapes.Pulse() : _shapes.Prolonged() : _shapes.Imbalance();
        made.Add(Quad.Frequency, sign * amplitude, shape);
        for (int lane = 0; lane < Quad.Frequency && !alone; lane++)
        {
            Shape own = dice.Below(5) switch { 0 => _shapes.Step(), 1 => _shapes.Pulse(), 2 => _shapes.Prolonged(), _ => shape };
            made.Add(lane, Homeward(lane) * Amplitude(lane, size * dice.LogBetween(0.02, 4), 0.4), own);
        }

        if (!alone && dice.Chance(0.25))
        {
            made.Add(Quad.Frequency, amplitude * dice.Between(0.05, 0.5), Shapes.Wave(dice.Between(0.3, 1.2), dice.Between(0.3, 0.6), Math.PI / 2));
        }

        return made;
    }

    private Disturbance Load(double size)
    {
        int leader = dice.Chance(0.75) ? Quad.Current : Quad.Angle, other = Quad.Current + Quad.Angle - leader;
        Disturbance made = new(EventLabel.Load) { Size = size = Amplitude(leader, size) / noise[leader] };
        Shape shape = dice.Below(6) switch { 0 => _shapes.Pulse(), 1 => _shapes.Prolonged(), _ => _shapes.Step() };
        made.Add(leader, Homeward(leader) * size * noise[leader], shape);
        made.Add(other, Homeward(other) * Amplitude(other, size * (dice.Chance(0.6) ? dice.Unit() : 0)), shape);
        made.Add(Quad.Voltage, noise[Quad.Voltage] * (dice.Chance(0.6) ? dice.Between(-3.5, 3.5) : 0), t => Math.Min(1, shape(t)));
        made.Add(Quad.Voltage, noise[Quad.Voltage] * (dice.Chance(0.25) ? dice.Between(-1, 1) * Math.Min(11, size / 4) : 0), _shapes.Pulse());
        AddSideEffects(made, size, blip: 0.3);
        return made;
    }

    private Disturbance Outage(bool lasting) => new(EventLabel.Interruption)
    {
        Size = site.Level[Quad.Voltage] / noise[Quad.Voltage],
        DeadSeconds = lasting ? dice.Between(5.5, Math.Clamp(roomSeconds - 5, 5.5, 40)) : dice.Between(1.2, 4.5),
    };
}
