using MathNet.Numerics.Statistics;
using PmuEdge.Analytics;

namespace PmuEdge.Lab.Tune;

/// <summary>The median and the quartiles of some trials; NaN if none gave a result.</summary>
internal readonly record struct Spread(double Low, double Median, double High)
{
    public static Spread Of(IEnumerable<double> results)
    {
        double[] values = [.. results.Where(double.IsFinite)];
        return new Spread(values.LowerQuartile(), values.Median(), values.UpperQuartile());
    }
}

/// <param name="Pairs">How many pairs of windows that do not overlap lie behind <paramref name="Drift"/>.</param>
internal sealed record WindowTrial(int Steps, Spread Refit, Spread Drift, int Pairs);

/// <param name="Forecast">The error on steps that were not fitted, as a share of that with one lag.</param>
internal sealed record LagTrial(int Lags, Spread Refit, Spread Forecast);

/// <summary>The paper's experiments on the window's length and the number of lags.</summary>
/// <param name="variables">The variables to model, all of which every step has.</param>
internal sealed class Trials(List<Step[]> stretches, int[] variables)
{
    public const int HeldOutSteps = 60;

    /// <summary>Fewer pairs of windows than this say more about one moment than about the line.</summary>
    public const int LeastPairs = 3;

    private const int Count = 50;

    // Within this, two results are as good as each other, and the cheaper setting wins.
    private const double Tolerance = 1.1;

    public int Longest => stretches.Max(stretch => stretch.Length);

    /// <summary>
    /// D2 holds both errors, that of too few steps and that of a changing grid, so the best window is where it stops falling.
    /// Null if the recording ends before that can be seen.
    /// </summary>
    public static int? ChooseWindow(IEnumerable<WindowTrial> trials, DetectorOptions present)
    {
        WindowTrial[] sound = [.. trials.Where(IsSound)];
        if (sound.Length < 3 || sound[^1].Steps < Math.Min(present.WindowSteps, new DetectorOptions().WindowSteps))
        {
            return null;
        }

        double lowest = sound.Min(trial => trial.Drift.Median);
        return sound.First(trial => trial.Drift.Median <= Tolerance * lowest).Steps;

        bool IsSound(WindowTrial trial) =>
            trial.Pairs >= LeastPairs && trial.Drift.Median > 0 && trial.Steps >= present.WarmUpSteps;
    }

    public static int ChooseLags(IReadOnlyList<LagTrial> trials)
    {
        double lowest = trials.Min(trial => trial.Forecast.Median);
        return trials.FirstOrDefault(trial => trial.Forecast.Median <= Tolerance * lowest)?.Lags ?? 1;
    }

    public WindowTrial TryWindow(int steps)
    {
        // D1 is measured on generated steps, so it can be had for windows longer than the recording.
        Random random = new(steps);
        Spread refit = Spread.Of(Intervals(Math.Min(steps, Longest)).Select(RefitError));
        Spread drift = Spread.Of(Intervals(2 * steps).Select(Drift));
        return new WindowTrial(steps, refit, drift, Math.Min(Count, stretches.Sum(stretch => stretch.Length / (2 * steps))));

        double RefitError(ArraySegment<Step> part) => Fit(part, 1)?.RefitError(steps, random) ?? double.NaN;

        double Drift(ArraySegment<Step> pair) =>
            Fit(pair[..steps], 1) is { } first && Fit(pair[steps..], 1) is { } second ? first.Distance(second) : double.NaN;
    }

    public LagTrial[] TryLags(int steps)
    {
        Random random = new(steps);
        int[] orders = [.. Enumerable.Range(1, DetectorOptions.MaxLags)];
        (double Refit, double Forecast)[][] results = [.. Intervals(steps + HeldOutSteps)
            .Select(part => Series.Standardise(part, variables, steps))
            .Select(series => Array.ConvertAll(orders, lags => Errors(series, lags)))];
        return [.. orders.Select(lags => new LagTrial(
            lags, Spread.Of(results.Select(trial => trial[lags - 1].Refit)),
            Spread.Of(results.Select(trial => trial[lags - 1].Forecast / trial[0].Forecast))))];

        (double, double) Errors(Series series, int lags) => VarModel.Fit(series, lags, steps) is { } model
            ? (model.RefitError(steps, random), model.ForecastError(series, steps))
            : (double.NaN, double.NaN);
    }

    /// <summary>Windows as the model sees them, each standardised by itself, that do not overlap.</summary>
    public IEnumerable<Series> Windows(int steps) =>
        from stretch in stretches
        from i in Enumerable.Range(0, stretch.Length / steps)
        orderby i
        let series = Series.Standardise(new ArraySegment<Step>(stretch, i * steps, steps), variables, steps)
        where series.Values.ForAll(double.IsFinite)
        select series;

    private VarModel? Fit(ArraySegment<Step> part, int lags) =>
        VarModel.Fit(Series.Standardise(part, variables, part.Count), lags, part.Count);

    /// <summary>Intervals spread evenly over all the stretches. In a short recording they overlap.</summary>
    private IEnumerable<ArraySegment<Step>> Intervals(int steps)
    {
        Step[][] usable = [.. stretches.Where(stretch => stretch.Length >= steps)];
        for (int i = 0; i < Count && usable.Length > 0; i++)
        {
            double place = (i + 0.5) * usable.Length / Count;
            Step[] stretch = usable[(int)place];
            yield return new ArraySegment<Step>(stretch, (int)(place % 1 * (stretch.Length - steps)), steps);
        }
    }
}
