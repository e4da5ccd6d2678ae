using System.Numerics;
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

    private readonly int _size = Quad.Lanes * (lags + 1);
    private readonly Quad[] _matrix = new Quad[Quad.Lanes * (lags + 1) * (lags + 1)];
    private readonly Quad[] _mean = new Quad[lags + 1], _withTime = new Quad[lags + 1], _work = new Quad[lags + 1];
    private readonly Quad[] _inversePivots = new Quad[lags + 1];
    private Quad _whiten1, _whiten2, _whiten3, _precision, _conditionalScale;
    private double _meanTime;
    private long _originStep;

    /// <summary>The variables in the model, one bit each.</summary>
    public int Active { get; private set; }

    /// <summary>The variables whose noise was raised to their floor.</summary>
    public int Floored { get; private set; }

    public Quad Slope { get; private set; }

    /// <summary>Refits. With too few rows it returns false and keeps the fit that it had.</summary>
    /// <param name="noiseFloor">The least deviation that each variable's residual is taken to have.</param>
    public bool Solve(Moments sums, int active, Quad noiseFloor)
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
    public Quad Predict(long step, ReadOnlySpan<Quad> previous)
    {
        Quad trend = Slope * (step - _originStep - _meanTime);
        for (int a = 0; a < lags; a++)
        {
            _work[a] = previous[a] - _mean[a] - trend;
        }

        _work[lags] = 0;
        Span<double> work = Scalars(_work), matrix = Scalars(_matrix);
        int known = _size - Quad.Lanes;
        for (int i = 1; i < work.Length; i++)
        {
            work[i] -= Dot(matrix.Slice(i * _size, Math.Min(i, known)), work);
        }

        return _mean[lags] + trend - _work[lags];
    }

    /// <summary>The Mahalanobis score. A residual that is NaN counts as none.</summary>
    public double Score(Quad residual) => Score(residual, out _);

    /// <param name="conditional">NaN for a variable that is left out.</param>
    public double Score(Quad residual, out Quad conditional)
    {
        Quad r = residual.Or(0);
        Quad white = new(r[0], Sum(_whiten1 * r), Sum(_whiten2 * r), Sum(_whiten3 * r));
        Quad weighted = white * _precision;
        Quad gradient = new Quad(weighted[0], 0, 0, 0) + (_whiten1 * weighted[1]) + (_whiten2 * weighted[2]) + (_whiten3 * weighted[3]);
        conditional = Quad.Abs(gradient) * _conditionalScale;
        return Math.Sqrt(Sum(white * weighted));
    }

    private static Span<double> Scalars(Quad[] quads) => MemoryMarshal.Cast<Quad, double>(quads.AsSpan());

    private static double Sum(Quad values) => values[0] + values[1] + (values[2] + values[3]);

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
        (_originStep, _meanTime, Slope) = (sums.OriginStep, sums.RowTime * perRow, sums.Slope);
        Quad slope = Slope, halfTrend = slope * (0.5 * (sums.RowTimeSquared - (sums.RowTime * _meanTime)));
        int width = lags + 1;
        for (int a = 0; a < width; a++)
        {
            Quad mean = sums.Values[a] * perRow;
            Quad withTime = _withTime[a] = sums.ValuesByTime[a] - (sums.Values[a] * _meanTime) - halfTrend;
            _mean[a] = mean + sums.Origin;
            for (int b = 0; b <= a; b++)
            {
                Quad values = sums.Values[b], other = _withTime[b];
                int at = (Quad.Lanes * a * width) + b;
                Set(at, values * mean[0], other * slope[0], slope * withTime[0]);
                Set(at + width, values * mean[1], other * slope[1], slope * withTime[1]);
                Set(at + (2 * width), values * mean[2], other * slope[2], slope * withTime[2]);
                Set(at + (3 * width), values * mean[3], other * slope[3], slope * withTime[3]);
            }
        }

        void Set(int at, Quad centring, Quad ownTrend, Quad otherTrend) => _matrix[at] = sums.Products[at] - centring - ownTrend - otherTrend;
    }

    // In place. A variable that is left out gets a zero inverse pivot, which clears its column.
    private void Factor(Quad leastPivot)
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

            int lane = i % Quad.Lanes;
            double least = leastPivot[lane] + (SmallestPivot * Math.Abs(row[i]));
            if (!(pivot > least))
            {
                pivot = least;
                Floored |= i >= _size - Quad.Lanes ? 1 << lane : 0;
            }

            inversePivots[i] = (Active & (1 << lane)) != 0 ? 1 / pivot : 0;
        }
    }

    // The rows of the inverse of L's last block, and from them the diagonal of the residual's precision.
    private void Invert(double freedom)
    {
        int width = lags + 1, first = (Quad.Lanes * lags * width) + lags;
        Quad row1 = _matrix[first + width], row2 = _matrix[first + (2 * width)], row3 = _matrix[first + (3 * width)];
        _whiten1 = new Quad(-row1[0], 1, 0, 0);
        _whiten2 = new Quad(-row2[0], 0, 1, 0) - (_whiten1 * row2[1]);
        _whiten3 = new Quad(-row3[0], 0, 0, 1) - (_whiten1 * row3[1]) - (_whiten2 * row3[2]);
        _precision = _inversePivots[lags] * freedom;
        Quad diagonal = new Quad(_precision[0], 0, 0, 0) + (_whiten1 * _whiten1 * _precision[1])
            + (_whiten2 * _whiten2 * _precision[2]) + (_whiten3 * _whiten3 * _precision[3]);
        _conditionalScale = Quad.Select(_precision > 0, 1 / Quad.Sqrt(diagonal), double.NaN);
    }
}
