namespace PmuEdge.Analytics.Model;

/// <summary>
/// The running sums from which the trend and the VAR are solved. They are taken about an origin inside the window,
/// so that 200 kV does not drown 20 V of noise. A row is p + 1 adjacent steps, oldest first.
/// </summary>
internal sealed class Moments(int lags)
{
    private double _points, _pointTime, _pointTimeSquared;
    private LineVector _pointValue, _pointValueTime;

    public long OriginStep { get; private set; }

    public LineVector Origin { get; private set; }

    public double Rows { get; private set; }

    public double RowTime { get; private set; }

    public double RowTimeSquared { get; private set; }

    public LineVector[] Values { get; } = new LineVector[lags + 1];

    public LineVector[] ValuesByTime { get; } = new LineVector[lags + 1];

    /// <summary>
    /// The lower block triangle of the products: at [(4a + k)(p + 1) + b], variable k of step a times all of step b.
    /// </summary>
    public LineVector[] Products { get; } = new LineVector[LineVector.Count * (lags + 1) * (lags + 1)];

    /// <summary>Each variable's linear trend, per step.</summary>
    public LineVector Slope
    {
        get
        {
            LineVector covariance = _pointValueTime - (_pointValue * (_pointTime / _points));
            double timeVariance = _pointTimeSquared - (_pointTime * _pointTime / _points);
            return covariance * (1 / timeVariance);
        }
    }

    public void Restart(long originStep, LineVector origin)
    {
        OriginStep = originStep;
        Origin = origin;
        _points = _pointTime = _pointTimeSquared = Rows = RowTime = RowTimeSquared = 0;
        _pointValue = _pointValueTime = 0;
        Array.Clear(Values);
        Array.Clear(ValuesByTime);
        Array.Clear(Products);
    }

    /// <param name="weight">1 adds, -1 removes.</param>
    public void AddPoint(long step, LineVector value, double weight)
    {
        double time = step - OriginStep;
        LineVector weighted = (value - Origin) * weight;
        _points += weight;
        _pointTime += weight * time;
        _pointTimeSquared += weight * time * time;
        _pointValue += weighted;
        _pointValueTime += weighted * time;
    }

    /// <inheritdoc cref="AddPoint"/>
    public void AddRow(long step, ReadOnlySpan<LineVector> row, double weight)
    {
        double time = step - OriginStep;
        Rows += weight;
        RowTime += weight * time;
        RowTimeSquared += weight * time * time;
        LineVector origin = Origin;
        LineVector[] products = Products;
        int width = row.Length;
        for (int a = 0; a < width; a++)
        {
            LineVector weighted = (row[a] - origin) * weight;
            Values[a] += weighted;
            ValuesByTime[a] += weighted * time;
            for (int b = 0; b <= a; b++)
            {
                LineVector other = row[b] - origin;
                int at = (LineVector.Count * a * width) + b;
                products[at] += other * weighted[0];
                products[at + width] += other * weighted[1];
                products[at + (2 * width)] += other * weighted[2];
                products[at + (3 * width)] += other * weighted[3];
            }
        }
    }
}
