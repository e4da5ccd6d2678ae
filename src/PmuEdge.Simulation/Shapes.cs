namespace PmuEdge.Simulation;

/// <summary>A deviation against the seconds since the onset, of about unit size.</summary>
internal delegate double Shape(double seconds);

/// <summary>Draws the curves of disturbances. Each keeps clear of the limits at which its label would change.</summary>
internal sealed class Shapes(SeededRandom random, double framesPerSecond)
{
    private readonly double _frame = 1 / framesPerSecond;

    /// <summary>From 0 to 1 in a straight line.</summary>
    public static double Rise(double seconds, double over) => seconds < 0 ? 0 : seconds >= over ? 1 : seconds / over;

    public static double Decay(double seconds, double timeConstant) => seconds < 0 ? 0 : Math.Exp(-seconds / timeConstant);

    /// <summary>Out, and back within a third of the peak in under a second.</summary>
    public Shape Pulse() =>
        Draw(OrPhysical(AnyPulse), outline => outline.Held < 0.28 * outline.Peak && Math.Abs(outline.Final) < 0.2 * outline.Peak);

    /// <summary>Out for over a second, and over a third of the way back by 5 s.</summary>
    public Shape Prolonged() =>
        Draw(OrPhysical(AnyProlonged), outline => outline.Held > 0.38 * outline.Peak && outline.Final < 0.62 * outline.Held);

    /// <summary>
    /// To a new level, perhaps with a fault the other way, overshoot and ringing first, and perhaps creeping afterwards.
    /// </summary>
    public Shape Step() =>
        Draw(OrPhysical(AnyStep), outline => outline.Final > 0.27 * outline.Peak && outline.Final > 0.71 * outline.Held);

    /// <summary>The frequency after a loss of generation or load. It is 1 at 5 s, and later recovers or stays.</summary>
    public Shape Imbalance()
    {
        double ramp = random.Between(1, 9);
        double timeConstant = random.LogBetween(0.2, 5);
        double nadir = random.Between(2.5, 9);
        double back = random.OneOf(random.Between(25, 90), double.PositiveInfinity);
        Shape shape = random.Below(3) switch
        {
            0 => t => Rise(t, ramp),
            1 => t => 1 - Decay(t, timeConstant),
            _ => t => (0.6 * (1 - Decay(t, nadir))) + (t / nadir * Decay(t, nadir)),
        };
        double scale = 1 / shape(4.7);
        return t => scale * shape(t) * (t < 10 ? 1 : Decay(t - 10, back));
    }

    /// <summary>The same, where governors turn it round within 2 to 7 s and bring it part of the way back, a little too far.</summary>
    public Shape Governed()
    {
        Shape rebound = Rebound(random.LogBetween(0.03, 0.09));
        double kept = random.Between(0.4, 1.5);
        double seconds = random.Between(1.5, 5);
        double scale = 1 / Level(4.7);
        return t => scale * Level(t);

        double Level(double t) => rebound(t) + (kept * (1 - Decay(t, seconds)));
    }

    /// <summary>Out to about 1, and back with one overshoot, as a loop that is damped by 35 to 70 % answers a push.</summary>
    public Shape Rebound(double hz)
    {
        double steepness = random.Between(0.38, 1);
        double crest = Math.Atan(1 / steepness);
        double scale = Math.Exp(steepness * crest) / Math.Sin(crest);
        Shape wave = Wave(hz, steepness * Math.Tau * hz, Math.PI / 2);
        return t => scale * wave(t);
    }

    /// <summary>What a jump in phase does to a PMU's frequency estimate.</summary>
    public Shape Blip()
    {
        double hz = random.LogBetween(0.4, Math.Clamp(framesPerSecond / 4, 0.4, 4));
        double decay = 1 / random.LogBetween(0.04, 0.4);
        return Wave(hz, decay, phase: random.Between(0, 1));
    }

    /// <param name="decay">Per second; 0 is sustained.</param>
    public static Shape Wave(double hz, double decay, double phase) =>
        t => Math.Exp(-decay * t) * Math.Cos((Math.Tau * hz * t) - phase);

    /// <summary>Draws until a curve is plainly what its label says.</summary>
    private static Shape Draw(Func<Shape> any, Func<(double Peak, double Held, double Final), bool> isPlain)
    {
        const int PerSecond = 50;
        while (true)
        {
            Shape shape = any();
            double[] values = [.. Enumerable.Range(0, 5 * PerSecond).Select(i => shape((double)i / PerSecond))];
            double held = Enumerable.Range(0, 4 * PerSecond).Max(start => values[start..(start + PerSecond + 1)].Min());
            if (isPlain((values.Max(Math.Abs), held, shape(4.65))))
            {
                return shape;
            }
        }
    }

    /// <summary>The curves of a power system run smoothly from one label into the next, so each label draws from them all.</summary>
    private Func<Shape> OrPhysical(Func<Shape> own) => random.Chance(0.2) ? AnyRegulated : random.Chance(0.12) ? AnyRecovery : own;

    /// <summary>A switching, which machines carry further, and regulators then take back in part, overshooting once.</summary>
    private Shape AnyRegulated()
    {
        double hz = random.LogBetween(0.12, 0.6);
        double decay = Math.Max(0.6, Math.Tau * hz * random.LogBetween(0.45, 2));
        double jump = random.Between(0.2, 1);
        double final = random.Between(-0.15, 1.1);
        double carried = random.Sometimes(0.7, 0, 2.5);
        double edge = random.Between(0, 0.06);
        Shape taken = Wave(hz, decay, 0), further = Wave(hz, decay, Math.PI / 2);
        double peak = Enumerable.Range(1, 50).Max(i => Math.Abs(Level(i / 10.0)));
        return t => Rise(t, edge) * Level(t) / peak;

        double Level(double t) => final + ((jump - final) * taken(t)) + (carried * further(t));
    }

    /// <summary>A fault, after which stalled motors hold the voltage down for seconds, or forced exciters lift it too high.</summary>
    private Shape AnyRecovery()
    {
        double length = Math.Max(random.Between(0.05, 0.25), 1.3 * _frame);
        double held = random.Sometimes(0.75, 0.05, 0.9);
        double heldSeconds = random.Chance(0.8) ? random.LogBetween(0.5, 8) : double.PositiveInfinity;
        double lifted = random.Sometimes(0.5, 0.03, 0.2);
        Shape lift = Rebound(random.LogBetween(0.1, 0.4));
        return t => t < length ? 1 : (held * Decay(t - length, heldSeconds)) - (lifted * lift(t - length));
    }

    private Shape AnyPulse()
    {
        double length = random.LogBetween(Math.Max(0.03, 1.3 * _frame), 0.85);
        double edge = Math.Min(length / 3, random.Between(0, 0.04));
        double tail = random.Sometimes(0.5, 0, 0.3);
        double tailSeconds = random.LogBetween(0.03, 0.8);
        double after = random.Sometimes(0.35, -0.2, 0.2);
        double afterSeconds = random.OneOf(1.0, 4, double.PositiveInfinity);
        double shelf = random.Chance(0.25) ? random.Between(0.2, 0.9) : 1;
        double shelfFrom = Math.Max(length * random.Between(0.2, 0.7), 1.3 * _frame);
        double timeConstant = random.LogBetween(Math.Max(0.03, 2 * _frame), 0.8);
        double hump = random.LogBetween(Math.Max(0.1, 4 * _frame), 0.95);
        double again = random.Chance(0.06) ? random.Between(1.3, 4.3) : double.PositiveInfinity;
        return random.Below(5) switch
        {
            0 => t => Decay(t, timeConstant),
            1 => t => t < hump ? Math.Sin(Math.PI * t / hump) : 0,
            _ => t => Fault(t) + (length < 0.4 && t - again < length ? Fault(t - again) : 0),
        };

        double Fault(double t)
        {
            if (t < 0)
            {
                return 0;
            }

            if (t < length)
            {
                return Rise(t, edge) * (t < shelfFrom ? 1 : shelf);
            }

            double sinceCleared = t - length;
            double recovery = tail * (1 - Math.Abs(after * 3)) * Decay(sinceCleared, tailSeconds);
            return recovery + (after * Decay(sinceCleared, afterSeconds));
        }
    }

    private Shape AnyProlonged()
    {
        double edge = random.Chance(0.7) ? random.Between(0, 0.05) : random.Between(0.05, 0.4);
        double hold = edge + random.LogBetween(1.1, 3.8);
        double recovered = random.Chance(0.5) ? random.Between(0.38, 0.98) : 0.99;
        double left = 4.65 - hold;
        double fault = random.Sometimes(0.25, 0.2, 1.6);
        double faultSeconds = random.Between(0.05, 0.3);
        double slow = random.LogBetween(1, 8);
        double quick = random.Between(0, left);
        double kept = random.Chance(0.3) ? 1 - recovered : 0;
        Shape back = random.Below(4) switch
        {
            0 => t => Decay(t, slow),
            1 => t => t < hold ? 1 : Decay(t - hold, -left / Math.Log(1 - recovered)),
            2 => t => 1 - Rise(t - hold, left / recovered),
            _ => t => 1 - ((1 - kept) * Rise(t - hold, quick)),
        };
        return t => Rise(t, edge) * (back(t) + (t < faultSeconds ? fault : 0));
    }

    private Shape AnyStep()
    {
        double edge = random.Chance(0.75) ? random.Between(0, 0.08) : random.Between(0.08, 1);
        double overshoot = random.Sometimes(0.5, 0.1, 2);
        double overshootSeconds = random.Between(0.08, 0.7);
        double ring = random.Sometimes(0.4, 0.1, 1.3);
        double creep = random.Sometimes(0.45, -0.5, 0.9);
        double creepSeconds = random.Between(2, 5);
        double ringHz = random.LogBetween(0.7, Math.Clamp(framesPerSecond / 3, 0.7, 4));
        double ringDecay = 1 / random.Between(0.12, 0.65);
        Shape ringing = Wave(ringHz, ringDecay, phase: random.OneOf(0, Math.PI / 2, Math.PI));
        double contrary = random.Sometimes(0.1, 0.2, 2.2);
        double contrarySeconds = contrary > 0 ? random.Between(0.05, 0.3) : 0;
        return t => t < contrarySeconds ? -contrary : Rise(t, edge) * Level(t);

        double Level(double t) =>
            1 + (overshoot * Decay(t, overshootSeconds)) + (ring * ringing(t)) + (creep * Decay(t, creepSeconds));
    }
}
