using PmuEdge.Analytics.Labels;

namespace PmuEdge.Analytics.Watchers.Levels;

/// <summary>A continent's frequency moves 20 mHz in a minute and an island's 300, so a move is held against this grid's habit.</summary>
internal sealed class FrequencyLimits(double sensitivity) : ILevelLimits
{
    /// <summary>A move is learned this many blocks late, so that a slide does not raise the limit ahead of itself.</summary>
    public const int LearningDelay = 24;

    private const double LeastMoveHz = 0.15, Habits = 7, FromNominalHz = 0.5, EventHz = 0.05;
    private const double BlocksRemembered = 6 * 3600 / 5.0, RoughBlocks = 36;

    private static readonly int[] Horizons = [4, 12, 36, 120];
    private static readonly double[] Systems = [16.7, 25, 50, 60, 400];

    private readonly (double Squares, double Count)[] _seen = new (double, double)[Horizons.Length];
    private readonly double[] _habits = new double[Horizons.Length];
    private double _roughness, _roughCount;

    public int Variable => LineVector.Frequency;

    public double Nominal { get; private set; } = double.NaN;

    public double FromNominal => FromNominalHz / sensitivity;

    public double SecondsBeyond => 0;

    public string Unit => "mHz";

    public double StaysOpen(double before) => EventHz;

    public double Recovered(double before, double worst) => Math.Max(0.02, worst / 4);

    public double Move(double from, int blocks)
    {
        if (blocks < Horizons[0] || _seen[0].Count == 0)
        {
            return double.PositiveInfinity;
        }

        int longer = 0;
        while (Horizons[longer] < blocks)
        {
            longer++;
        }

        // A random walk's square grows with time. The roughness tells at once of a grid that has become livelier.
        double habit = Math.Max(_habits[Math.Max(0, longer - 1)], _habits[longer] * blocks / Horizons[longer]);
        double squares = Math.Max(habit, _roughness * blocks / Horizons[0]);
        return Math.Max(LeastMoveHz, Habits * Math.Sqrt(squares)) / sensitivity;
    }

    public double LeastMove(double level) => LeastMoveHz / sensitivity;

    public void Learn(double level, UnexplainedMoves moves)
    {
        foreach (double system in Systems)
        {
            // A disturbed grid is still within a tenth of its nominal frequency.
            Nominal = Math.Abs(level - system) < 0.08 * system ? system : Nominal;
        }

        // A slide hardly bends, so the roughness may be learned during one.
        Ring<double> blocks = moves.Blocks;
        double bend = blocks.Count > Horizons[0] ? blocks.Back(0) - (2 * blocks.Back(2)) + blocks.Back(4) : double.NaN;
        if (!double.IsNaN(bend))
        {
            _roughCount = Math.Min(_roughCount + 1, RoughBlocks);
            _roughness += ((bend * bend) - _roughness) / _roughCount;
        }

        for (int i = 0; i < Horizons.Length; i++)
        {
            int age = LearningDelay + Horizons[i];
            double move = moves.Calm > age ? blocks.Back(LearningDelay) - blocks.Back(age) : double.NaN;
            if (!double.IsNaN(move))
            {
                const double Keep = 1 - (1 / BlocksRemembered);
                _seen[i] = ((_seen[i].Squares * Keep) + (move * move), (_seen[i].Count * Keep) + 1);
            }

            // Until a horizon has been seen a few times over, the one before it stands in.
            double guess = i == 0 ? 0 : _habits[i - 1] * Horizons[i] / Horizons[i - 1], weight = i == 0 ? 1e-9 : 3 * Horizons[i];
            _habits[i] = (_seen[i].Squares + (guess * weight)) / (_seen[i].Count + weight);
        }
    }

    public void Keep(Memento memento)
    {
        memento.Keep(_seen.AsSpan());
        memento.Keep(_habits.AsSpan());
    }

    public string Label(double sign) => EventLabel.Frequency;

    public double Shown(double move, double from) => 1000 * move;
}
