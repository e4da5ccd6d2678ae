using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.Statistics;

namespace PmuEdge.Lab.Tune;

/// <summary>Steps as rows and variables as columns, with each step's number so that gaps show.</summary>
internal sealed record Series(long[] Index, Matrix<double> Values)
{
    public int Count => Index.Length;

    /// <summary>Each variable less its linear trend and over its deviation, both taken from the first steps alone.</summary>
    public static Series Standardise(ArraySegment<Step> steps, int[] variables, int fitted)
    {
        double[] time = [.. steps.Select(step => (double)(step.Index - steps[0].Index))];
        Matrix<double> columns = Matrix<double>.Build.DenseOfColumnArrays(variables.Select(Column));
        return new Series([.. steps.Select(step => step.Index)], columns);

        double[] Column(int variable)
        {
            double[] values = [.. steps.Select(step => step.Mean[variable] - steps[0].Mean[variable])];
            (double level, double slope) = MathNet.Numerics.Fit.Line(time[..fitted], values[..fitted]);
            values = [.. values.Select((value, i) => value - level - (slope * time[i]))];
            double deviation = ArrayStatistics.PopulationStandardDeviation(values[..fitted]);
            return [.. values.Select(value => value / deviation)];
        }
    }

    /// <summary>For each step in the range that follows its lags with no gap: a row of 1 and those lags, and the step.</summary>
    public (Matrix<double> Before, Matrix<double> Next)? Regression(int lags, int from, int to)
    {
        int width = Values.ColumnCount;
        int[] rows = [.. Enumerable.Range(from, to - from).Where(i => i >= lags && Index[i] - Index[i - lags] == lags)];
        if (rows.Length == 0)
        {
            return null;
        }

        Matrix<double> before = Matrix<double>.Build.Dense(rows.Length, 1 + (lags * width), Regressor);
        Matrix<double> next = Matrix<double>.Build.Dense(rows.Length, width, (r, c) => Values.At(rows[r], c));
        return (before, next);

        double Regressor(int r, int c) => c == 0 ? 1 : Values.At(rows[r] - 1 - ((c - 1) / width), (c - 1) % width);
    }
}

/// <summary>A VAR model fitted the plain way, by least squares on all its steps at once.</summary>
/// <param name="Coefficients">The constant's row, and then a row for each variable at each lag.</param>
/// <param name="Noise">The covariance of the residuals.</param>
internal sealed record VarModel(int Lags, Matrix<double> Coefficients, Matrix<double> Noise)
{
    private const int BurnInSteps = 100;

    private int Width => Noise.RowCount;

    /// <summary>Null if the first steps are too few or too alike to give a model.</summary>
    public static VarModel? Fit(Series series, int lags, int steps)
    {
        if (series.Regression(lags, 0, steps) is not var (before, next) || before.RowCount < 3 * before.ColumnCount)
        {
            return null;
        }

        Matrix<double> coefficients = before.TransposeThisAndMultiply(before).LU().Solve(before.TransposeThisAndMultiply(next));
        Matrix<double> residuals = next - (before * coefficients);
        Matrix<double> noise = residuals.TransposeThisAndMultiply(residuals) / (before.RowCount - before.ColumnCount);
        bool sound = noise.ForAll(double.IsFinite)
            && noise.Evd(Symmetricity.Symmetric).EigenValues.All(value => value.Real > 1e-12);
        return sound ? new VarModel(lags, coefficients, noise) : null;
    }

    /// <summary>The mean absolute difference between the elements of two models' lag matrices: the paper's D1 and D2.</summary>
    public double Distance(VarModel other) => (Coefficients - other.Coefficients).RemoveRow(0).Enumerate().Average(Math.Abs);

    /// <summary>D1: how far a model fitted to this one's own output is from it. NaN if that output grows without bound.</summary>
    public double RefitError(int steps, Random random)
    {
        Matrix<double> white = Matrix<double>.Build.Random(BurnInSteps + steps, Width, new Normal(random));
        Matrix<double> shocks = white * Noise.Cholesky().Factor.Transpose();
        for (int t = Lags; t < shocks.RowCount; t++)
        {
            for (int to = 0; to < Width; to++)
            {
                double value = shocks.At(t, to);
                for (int from = 0; from < Lags * Width; from++)
                {
                    value += Coefficients.At(1 + from, to) * shocks.At(t - 1 - (from / Width), from % Width);
                }

                shocks.At(t, to, value);
            }
        }

        Series made = new([.. Enumerable.Range(0, steps).Select(i => (long)i)], shocks.SubMatrix(BurnInSteps, steps, 0, Width));
        bool bounded = made.Values.ForAll(value => Math.Abs(value) < 100);
        return bounded && Fit(made, Lags, steps) is { } again ? Distance(again) : double.NaN;
    }

    /// <summary>
    /// The size of the one-step errors from a step on: the geometric mean of their deviations along their principal axes.
    /// </summary>
    public double ForecastError(Series series, int from)
    {
        if (series.Regression(Lags, from, series.Count) is not var (before, next) || before.RowCount < 5 * Width)
        {
            return double.NaN;
        }

        Matrix<double> residuals = next - (before * Coefficients);
        return Math.Pow((residuals.TransposeThisAndMultiply(residuals) / residuals.RowCount).Determinant(), 0.5 / Width);
    }
}
