namespace PmuEdge.Lines;

/// <summary>
/// Tells a dropout's zeros from those of a dead line. A PMU's filter takes a frame or more to fall, so true zeros follow a
/// collapse of the voltage. A dropout's come from nowhere.
/// </summary>
internal sealed class DropoutDetector(double framesPerSecond)
{
    private const double CollapsedShare = 0.85;

    // Below this share the level follows a hundred times more slowly, so that it outlasts an interruption.
    private const double InterruptedShare = 0.5;

    private readonly double _weight = Math.Min(0.1 / framesPerSecond, 1);
    private bool _collapsed;

    /// <summary>The voltage's mean over about ten seconds; 0 until there has been a voltage.</summary>
    public double LevelV { get; private set; }

    /// <summary>Whether a frame of zeros, if it came now, would be a dropout.</summary>
    public bool ZerosAreDropout => !_collapsed;

    /// <summary>The line is known to be dead, though its voltage was not seen to fall.</summary>
    public void Collapse() => _collapsed = true;

    /// <summary>Takes the voltage of each frame that is used. Zero and NaN change nothing.</summary>
    public void Add(double voltageV)
    {
        if (voltageV > 0)
        {
            _collapsed = voltageV < CollapsedShare * LevelV;
            double weight = voltageV < InterruptedShare * LevelV ? _weight / 100 : _weight;
            LevelV += (voltageV - LevelV) * (LevelV == 0 ? 1 : weight);
        }
    }
}
