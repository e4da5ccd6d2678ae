using PmuEdge.Analytics.Labels;

namespace PmuEdge.Analytics.Watchers.Levels;

/// <param name="ratedVolts">Between phases. Null takes the line's usual level over days for nominal.</param>
internal sealed class VoltageLimits(double? ratedVolts, double sensitivity) : ILevelLimits
{
    private const double MoveShare = 0.05, NominalShare = 0.1, RecoveredShare = 0.02;
    private const double BlocksRemembered = 2 * 86_400 / 5.0;

    public int Variable => LineVector.Voltage;

    public double Nominal { get; private set; } = double.NaN;

    public double FromNominal => Nominal * NominalShare / sensitivity;

    public double SecondsBeyond => 60;

    public string Unit => "%";

    public double StaysOpen(double before) => before * MoveShare;

    public double Recovered(double before, double worst) =>
        Math.Max(before * RecoveredShare / Math.Max(1, sensitivity), worst / 10);

    // A block's mean lags a slide, so the limit is a little under the move that must be found.
    public double Move(double from, int blocks) => from * 0.96 * MoveShare / sensitivity;

    public double LeastMove(double level) => Move(level, 0) / (1 + Move(1, 0));

    public void Learn(double level, UnexplainedMoves moves)
    {
        if (ratedVolts is double rated)
        {
            // PMUs give the voltage to neutral, and some exports that between phases.
            bool betweenPhases = level > rated * 0.76;
            Nominal = double.IsNaN(Nominal) ? rated / (betweenPhases ? 1 : Math.Sqrt(3)) : Nominal;
        }
        else if (moves.Calm > 0)
        {
            Nominal = double.IsNaN(Nominal) ? level : Nominal + ((level - Nominal) / BlocksRemembered);
        }
    }

    public void Keep(Memento memento) => Nominal = memento.Kept(Nominal);

    public string Label(double sign) => sign < 0 ? EventLabel.VoltageLow : EventLabel.VoltageHigh;

    public double Shown(double move, double from) => 100 * move / from;
}
