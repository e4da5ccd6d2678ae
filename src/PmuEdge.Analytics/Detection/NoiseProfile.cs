using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Detection;

/// <summary>How much each variable normally moves, by time scale.</summary>
/// <param name="Frame">The deviation of one frame's own noise.</param>
/// <param name="Step">The deviation of the change from step to step.</param>
/// <param name="Drift">The deviation of the change over an event's length.</param>
internal readonly record struct Noise(LineVector Frame, LineVector Step, LineVector Drift);

/// <summary>
/// The normal size of each band and of slower changes, over the model's window. It is kept in blocks of 20 steps
/// and leaves out the loudest, so that a fault during the warm-up does not desensitise the frame trigger for ten minutes.
/// </summary>
internal sealed class NoiseProfile(Timing timing, DetectorOptions options)
{
    /// <summary>So many steps give a first, rough profile.</summary>
    public const int FirstSteps = 8;

    private const int BlockSteps = 20;

    // A lone frame is the likeliest to be a glitch, and averaging thins the tails of the slow band.
    private const double SingleWeight = 1.25, SlowWeight = 0.8;

    // However heavy its tails, a voltage that jumps by this share is an event.
    private const double PlainVoltageJump = 0.04;

    private readonly Ring<Block> _blocks = new(Math.Clamp(options.WindowSteps / BlockSteps, 3, 60));
    private readonly double _gaussianPeak = Math.Sqrt(2 * Math.Log(BlockSteps * timing.FramesPerStep)) - 0.3;
    private Block _open;
    private LineVector _stepChanges, _driftChanges;
    private int _openSteps;
    private Bands _tailedDeviation;
    private LineVector _step, _drift;

    public Bands Power { get; private set; }

    public void Clear()
    {
        _blocks.KeepNewest(0);
        StartBlock();
    }

    /// <param name="stepChange">The change from the step before; NaN if unknown.</param>
    /// <param name="driftChange">The change from an event's length before; NaN if unknown.</param>
    public void Learn(in StepSummary step, LineVector stepChange, LineVector driftChange)
    {
        _open.Power += step.Power;
        _open.Peak = Bands.Max(_open.Peak, step.Peak);
        _open.StepPower += (stepChange * stepChange).Or(0);
        _open.DriftPower += (driftChange * driftChange).Or(0);
        _stepChanges += stepChange.Known & 1;
        _driftChanges += driftChange.Known & 1;
        if (++_openSteps == BlockSteps)
        {
            _blocks.Add(OpenBlock());
            StartBlock();
            Summarise();
        }
        else if (_openSteps == FirstSteps && _blocks.Count == 0)
        {
            _blocks.Add(OpenBlock());
            Summarise();
            _blocks.RemoveNewest();
        }
    }

    public void Keep(Memento memento)
    {
        memento.Keep(_blocks);
        if (memento.IsReading && _blocks.Count > 0)
        {
            Summarise();
        }
    }

    /// <summary>Forgets all but the latest steps' blocks.</summary>
    public void KeepNewest(int steps)
    {
        _blocks.KeepNewest(Math.Max(1, (steps / BlockSteps) - 1));
        Summarise();
    }

    public Noise Levels(LineVector floor)
    {
        LineVector step = LineVector.Max(_step, floor);
        return new Noise(LineVector.Max(LineVector.Sqrt(Power.Single * 0.5), floor), step, LineVector.Max(_drift, step));
    }

    /// <summary>The size in each band that makes a frame score of 1.</summary>
    public Bands Scales(LineVector floor, double voltage)
    {
        Bands scales = _tailedDeviation;
        double plainVoltage = PlainVoltageJump * voltage / options.FrameThreshold;
        LineVector plain = new(plainVoltage, double.MaxValue, double.MaxValue, double.MaxValue);
        scales.Single = LineVector.Min(scales.Single, LineVector.Max(plain, LineVector.Sqrt(Power.Single)));
        return Bands.Max(scales, new Bands(floor * 1.5, floor * 1.5, floor * 0.5));
    }

    // A block too broken to show a change keeps the estimate as it was.
    private Block OpenBlock()
    {
        LineVector stepPower = (_open.StepPower / _stepChanges).Or(_step * _step);
        LineVector assumedDriftPower = LineVector.Max(_drift * _drift, stepPower * (options.EventSteps / 2.0));
        return _open with
        {
            Power = _open.Power * (1.0 / _openSteps),
            StepPower = stepPower,
            DriftPower = (_open.DriftPower / _driftChanges).Or(assumedDriftPower),
        };
    }

    private void StartBlock()
    {
        _open = default;
        _openSteps = 0;
        _stepChanges = _driftChanges = 0;
    }

    private void Summarise()
    {
        Block sum = default, loudest = default;
        for (int i = 0; i < _blocks.Count; i++)
        {
            ref Block block = ref _blocks[i];
            sum.Power += block.Power;
            sum.Peak += block.Peak;
            sum.StepPower += block.StepPower;
            sum.DriftPower += block.DriftPower;
            loudest.Power = Bands.Max(loudest.Power, block.Power);
            loudest.Peak = Bands.Max(loudest.Peak, block.Peak);
            loudest.StepPower = LineVector.Max(loudest.StepPower, block.StepPower);
            loudest.DriftPower = LineVector.Max(loudest.DriftPower, block.DriftPower);
        }

        double share = 1.0 / _blocks.Count;
        Power = new Bands(
            Typical(sum.Power.Single, loudest.Power.Single),
            Typical(sum.Power.Quick, loudest.Power.Quick),
            Typical(sum.Power.Slow, loudest.Power.Slow));
        _step = LineVector.Sqrt(Typical(sum.StepPower, loudest.StepPower));
        _drift = LineVector.Sqrt(Typical(sum.DriftPower, loudest.DriftPower));
        _tailedDeviation = new Bands(
            Tailed(Power.Single, Typical(sum.Peak.Single, loudest.Peak.Single)) * SingleWeight,
            Tailed(Power.Quick, Typical(sum.Peak.Quick, loudest.Peak.Quick)),
            Tailed(Power.Slow, Typical(sum.Peak.Slow, loudest.Peak.Slow)) * SlowWeight);

        // The mean, with the loudest block counted as no more than four of the others.
        LineVector Typical(LineVector total, LineVector most)
        {
            LineVector rest = LineVector.Max(total - most, 0);
            return _blocks.Count < 2 ? total : (rest + LineVector.Min(most, rest * (4.0 / (_blocks.Count - 1)))) * share;
        }
    }

    // Peaks above a Gaussian's mean heavy tails. A day holds thousands of blocks, so the margin grows faster than the excess.
    private LineVector Tailed(LineVector power, LineVector blockPeak)
    {
        LineVector deviation = LineVector.Sqrt(power);
        LineVector excess = LineVector.Min(LineVector.Max((blockPeak / (deviation * _gaussianPeak)).Or(1), 1), 2.5);
        return deviation * excess * excess * LineVector.Sqrt(excess);
    }

    private struct Block
    {
        public Bands Power, Peak;
        public LineVector StepPower, DriftPower;
    }
}
