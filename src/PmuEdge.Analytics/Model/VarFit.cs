using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace PmuEdge.Analytics.Model;

/// <summary>
/// The least-squares VAR of a window. The detrended covariance of a row (lags, then the step itself) is factored as L D L'.
/// The upper rows of L then predict the step, and its last 4 x 4 block whitens the residual. Dividing each variable by its
/// deviation, as the paper does, would change no score, so it is not done.
/// </summary>
internal sealed class VarFit(int lags)
{
    // Below this share of its own variance, a pivot is rounding error.
    private const double SmallestPivot = 1e-12;

    private readonly int _size = LineVector.Count * (lags + 1);
    private readonly LineVector[] _matrix = new LineVector[LineVector.Count * (lags + 1) * (lags + 1)];
    private readonly LineVector[] _mean = new LineVector[lags + 1];
    private readonly LineVector[] _withTime = new LineVector[lags + 1];
    private readonly LineVector[] _work = new LineVector[lags + 1];
    private readonly LineVector[] _inversePivots = new LineVector[lags + 1];
    private LineVector _whiten1, _whiten2, _whiten3, _precision, _conditionalScale;
    private double _meanTime;
    private long _originStep;

    /// <summary>The variables in the model, one bit each.</summary>
    public int Active { get; private set; }

    /// <summary>The variables whose noise was raised to their floor.</summary>
    public int Floored { get; private set; }

    public LineVector Slope { get; private set; }

    /// <summary>Refits. With too few rows it returns false and keeps the fit that it had.</summary>
    /// <param name="noiseFloor">The least deviation that each variable's residual is taken to have.</param>
    public bool Solve(Moments sums, int active, LineVector noiseFloor)
    {
        int coefficients = (BitOperations.PopCount((uint)active) * lags) + 1;
        if (sums.Rows < (2 * coefficients) + 4)
        {
            return false;
        }

        Active = active;
        double freedom = sums.Rows - coefficients;
        Detrend(sums);
        Factor(noiseFloor * noiseFloor * freedom);
        Invert(freedom);
        return true;
    }

    /// <summary>The expected value of <paramref name="step"/>, from the p steps before it, oldest first.</summary>
    public LineVector Predict(long step, ReadOnlySpan<LineVector> previous)
    {
        LineVector trend = Slope * (step - _originStep - _meanTime);
        for (int a = 0; a < lags; a++)
        {
            _work[a] = previous[a] - _mean[a] - trend;
        }

        _work[lags] = 0;
        Span<double> work = Scalars(_work), matrix = Scalars(_matrix);
        int known = _size - LineVector.Count;
        for (int i = 1; i < work.Length; i++)
        {
            work[i] -= Dot(matrix.Slice(i * _size, Math.Min(i, known)), work);
        }

        return _mean[lags] + trend - _work[lags];
    }

    /// <summary>The Mahalanobis score. A residual that is NaN counts as none.</summary>
    public double Score(LineVector residual) => Score(residual, out _);

    /// <param name="conditional">NaN for a variable that is left out.</param>
    public double Score(LineVector residual, out LineVector conditional)
    {
        LineVector r = residual.Or(0);
        LineVector white = new(r[0], Sum(_whiten1 * r), Sum(_whiten2 * r), Sum(_whiten3 * r));
        LineVector weighted = white * _precision;
        LineVector gradient = new(weighted[0], 0, 0, 0);
        gradient += _whiten1 * weighted[1];
        gradient += _whiten2 * weighted[2];
        gradient += _whiten3 * weighted[3];
        conditional = LineVector.Abs(gradient) * _conditionalScale;
        return Math.Sqrt(Sum(white * weighted));
    }

    private static Span<double> Scalars(LineVector[] vectors) => MemoryMarshal.Cast<LineVector, double>(vectors.AsSpan());

    private static double Sum(LineVector values) => values[0] + values[1] + (values[2] + values[3]);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Dot(ReadOnlySpan<double> shorter, ReadOnlySpan<double> longer)
    {
        longer = longer[..shorter.Length];
        double sum = 0;
        for (int i = 0; i < shorter.Length; i++)
        {
            sum += shorter[i] * longer[i];
        }

        return sum;
    }

    // The covariance of (value - slope x time), from the covariances of values and time.
    private void Detrend(Moments sums)
    {
        double perRow = 1 / sums.Rows;
        _originStep = sums.OriginStep;
        _meanTime = sums.RowTime * perRow;
        LineVector slope = Slope = sums.Slope;
        LineVector halfTrend = slope * (0.5 * (sums.RowTimeSquared - (sums.RowTime * _meanTime)));
        int width = lags + 1;
        for (int a = 0; a < width; a++)
        {
            LineVector mean = sums.Values[a] * perRow;
            LineVector withTime = _withTime[a] = sums.ValuesByTime[a] - (sums.Values[a] * _meanTime) - halfTrend;
            _mean[a] = mean + sums.Origin;
            for (int b = 0; b <= a; b++)
            {
                LineVector values = sums.Values[b], other = _withTime[b];
                int at = (LineVector.Count * a * width) + b;
                Set(at, values * mean[0], other * slope[0], slope * withTime[0]);
                Set(at + width, values * mean[1], other * slope[1], slope * withTime[1]);
                Set(at + (2 * width), values * mean[2], other * slope[2], slope * withTime[2]);
                Set(at + (3 * width), values * mean[3], other * slope[3], slope * withTime[3]);
            }
        }

        void Set(int at, LineVector centring, LineVector ownTrend, LineVector otherTrend) =>
            _matrix[at] = sums.Products[at] - centring - ownTrend - otherTrend;
    }

    // In place. A variable that is left out gets a zero inverse pivot, which clears its column.
    private void Factor(LineVector leastPivot)
    {
        Span<double> matrix = Scalars(_matrix), inversePivots = Scalars(_inversePivots), scaled = Scalars(_work);
        Floored = 0;
        for (int i = 0; i < _size; i++)
        {
            Span<double> row = matrix.Slice(i * _size, i + 1);
            double pivot = row[i];
            for (int j = 0; j < i; j++)
            {
                scaled[j] = row[j] - Dot(matrix.Slice(j * _size, j), scaled);
                row[j] = scaled[j] * inversePivots[j];
                pivot -= scaled[j] * row[j];
            }

            int variable = i % LineVector.Count;
            double least = leastPivot[variable] + (SmallestPivot * Math.Abs(row[i]));
            if (!(pivot > least))
            {
                pivot = least;
                Floored |= i >= _size - LineVector.Count ? 1 << variable : 0;
            }

            inversePivots[i] = (Active & (1 << variable)) != 0 ? 1 / pivot : 0;
        }
    }

    // The rows of the inverse of L's last block, and from them the diagonal of the residual's precision.
    private void Invert(double freedom)
    {
        int width = lags + 1;
        int first = (LineVector.Count * lags * width) + lags;
        LineVector row1 = _matrix[first + width];
        LineVector row2 = _matrix[first + (2 * width)];
        LineVector row3 = _matrix[first + (3 * width)];
        _whiten1 = new LineVector(-row1[0], 1, 0, 0);
        _whiten2 = new LineVector(-row2[0], 0, 1, 0) - (_whiten1 * row2[1]);
        _whiten3 = new LineVector(-row3[0], 0, 0, 1) - (_whiten1 * row3[1]) - (_whiten2 * row3[2]);
        _precision = _inversePivots[lags] * freedom;
        LineVector diagonal = new LineVector(_precision[0], 0, 0, 0) + (_whiten1 * _whiten1 * _precision[1])
            + (_whiten2 * _whiten2 * _precision[2]) + (_whiten3 * _whiten3 * _precision[3]);
        _conditionalScale = LineVector.Select(_precision > 0, 1 / LineVector.Sqrt(diagonal), double.NaN);
    }
}
