using MathNet.Numerics.LinearAlgebra;

namespace PmuEdge.Analytics.Tests.Model;

/// <summary>The method as it is written down, by a fresh least-squares fit for each step. It shares no code with the detector.</summary>
internal sealed class FullRefit
{
    private const long StepNs = 500_000_000;

    private readonly (long Index, Vector<double> Mean)[] _steps;

    public FullRefit(IEnumerable<LineSample> samples, double rate) => _steps =
    [
        .. samples
            .GroupBy(sample => sample.TimeNs / StepNs)
            .Where(step => step.Count() >= rate / 4)
            .Select(step => (step.Key, MeanOf(step))),
    ];

    /// <summary>The starts of the steps that can be scored.</summary>
    public IEnumerable<long> Scorable(DetectorOptions options) => Enumerable
        .Range(options.WarmUpSteps, _steps.Length - options.WarmUpSteps)
        .Where(i => HasLags(i, options.Lags))
        .Select(i => _steps[i].Index * StepNs);

    /// <returns>The Mahalanobis score, then the four conditional ones.</returns>
    public double[] Scores(long timeNs, DetectorOptions options)
    {
        int now = Array.FindIndex(_steps, step => step.Index == timeNs / StepNs);
        int first = Math.Max(0, now - options.WindowSteps);
        int count = now - first;
        int lags = options.Lags;
        Matrix<double> line = CreateMatrix.Dense<double>(count + 1, 2, (i, j) => j == 0 ? 1 : _steps[first + i].Index - _steps[now].Index);
        Matrix<double> values = CreateMatrix.Dense<double>(count + 1, 4, (i, k) => _steps[first + i].Mean[k] - _steps[now].Mean[k]);
        Matrix<double> detrended = values - (line * line.RemoveRow(count).QR().Solve(values.RemoveRow(count)));
        Matrix<double> z = detrended * CreateMatrix.DenseOfDiagonalVector(Math.Sqrt(count) / detrended.RemoveRow(count).ColumnNorms(2));

        int[] rows = [.. Enumerable.Range(lags, count - lags).Where(i => HasLags(first + i, lags))];
        Matrix<double> x = CreateMatrix.DenseOfRowVectors(rows.Select(Past));
        Matrix<double> y = CreateMatrix.DenseOfRowVectors(rows.Select(i => z.Row(i)));
        Matrix<double> coefficients = x.QR().Solve(y);
        Matrix<double> noise = y - (x * coefficients);
        Matrix<double> precision = (noise.TransposeThisAndMultiply(noise) / (rows.Length - x.ColumnCount)).Inverse();
        Vector<double> residual = z.Row(count) - (Past(count) * coefficients);
        Vector<double> weighted = precision * residual;
        IEnumerable<double> conditional = Enumerable.Range(0, 4).Select(k => Math.Abs(weighted[k]) / Math.Sqrt(precision[k, k]));
        return [Math.Sqrt(residual * weighted), .. conditional];

        Vector<double> Past(int i) => CreateVector.Dense([1, .. Enumerable.Range(1, lags).SelectMany(lag => z.Row(i - lag))]);
    }

    private static Vector<double> MeanOf(IEnumerable<LineSample> step) => CreateVector.Dense(
    [
        step.Average(sample => sample.VoltageV),
        step.Average(sample => sample.CurrentA),
        step.Average(sample => Math.Sin(sample.AngleRad)),
        step.Average(sample => sample.FrequencyHz),
    ]);

    private bool HasLags(int i, int lags) => _steps[i].Index - _steps[i - lags].Index == lags;
}
