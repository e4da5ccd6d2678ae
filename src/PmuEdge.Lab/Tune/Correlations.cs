using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;
using OxyPlot;
using PmuEdge.Lab.Reports;
using PmuEdge.Lab.Study;

namespace PmuEdge.Lab.Tune;

/// <summary>The paper's figure of each variable against each other one.</summary>
internal static class Correlations
{
    private const double Reach = 4;
    private const int Bins = 32;
    private const int MaxDots = 400;

    /// <param name="columns">Each variable's steps, in deviations from its trend.</param>
    public static void Report(Findings findings, string[] names, double[][] columns, double seconds)
    {
        findings.Heading("Correlations");
        findings.Page.Text("Variables that move together let the model judge each by the others, "
            + "so it can see a change that no one of them shows alone.");
        Table table = new(["", .. names]);
        for (int row = 0; row < names.Length; row++)
        {
            table.Add([names[row], .. columns.Select(column => $"{Correlation.Pearson(columns[row], column):0.00}")]);
        }

        findings.Table(table);
        findings.Page.Figure(
            names.SelectMany((_, row) => names.Select((_, column) => Panel(names, columns, row, column))),
            names.Length,
            $"{Findings.Span(seconds)} of quiet steps, in deviations from each window's trend. On the diagonal, histograms. "
            + "Below it, a sample of the steps with their 95 % ellipse and a LOESS line. Above it, Pearson's r.");
    }

    private static Plot Panel(string[] names, double[][] columns, int row, int column)
    {
        const int Height = 200;
        (double[] x, double[] y) = (columns[column], columns[row]);
        double r = Correlation.Pearson(x, y);
        PlotAxis across = new(names[column], Min: -Reach, Max: Reach);
        if (row < column)
        {
            PlotAxis none = new(Scale: Scale.Hidden, Min: 0, Max: 1);
            return new Plot(none, none, Height)
                .Boxes([(0, 0, 1, 1)], OxyColor.FromAColor((byte)(12 + (110 * Math.Abs(r))), r < 0 ? Palette.Red : Palette.Blue))
                .Label(0.5, 0.46, $"{r:0.00}", 28).Label(0.5, 0.3, $"{names[row]} and {names[column].ToLowerInvariant()}");
        }

        if (row == column)
        {
            const double Width = 2 * Reach / Bins;
            IEnumerable<(double, double)> bars = x
                .CountBy(value => Math.Floor(value / Width))
                .Select(bin => ((bin.Key + 0.5) * Width, 100.0 * bin.Value / x.Length));
            return new Plot(across, new PlotAxis("% of steps", Min: 0), Height) { LeftMargin = 54 }
                .Bars(bars, Palette.Blue, width: 0.85 * Width);
        }

        int stride = (x.Length / MaxDots) + 1;
        return new Plot(across, new PlotAxis(names[row], Min: -Reach, Max: Reach), Height) { LeftMargin = 54 }
            .Points(x.Zip(y).Where((_, i) => i % stride == 0), OxyColor.FromAColor(90, Palette.Blue), size: 1.6)
            .Line(Ellipse(r), Palette.Dark, width: 1)
            .Line(Enumerable.Range(-10, 21).Select(i => (i / 5.0, Loess(x, y, i / 5.0))), Palette.Red, width: 2);
    }

    private static IEnumerable<(double, double)> Ellipse(double r)
    {
        double radius = Math.Sqrt(ChiSquared.InvCDF(2, 0.95));
        return Enumerable.Range(0, 61)
            .Select(i => i * Math.Tau / 60)
            .Select(angle => (radius * Math.Cos(angle), radius * Math.Cos(angle + Math.Acos(r))));
    }

    /// <summary>The straight line through the nearer half of the points, with tricube weights.</summary>
    private static double Loess(double[] x, double[] y, double at)
    {
        double reach = x.Select(value => Math.Abs(value - at)).Median();
        double w = 0, wx = 0, wy = 0, wxx = 0, wxy = 0;
        for (int i = 0; i < x.Length; i++)
        {
            double dx = x[i] - at;
            double weight = Math.Pow(Math.Max(0, 1 - Math.Pow(Math.Abs(dx) / reach, 3)), 3);
            w += weight;
            wx += weight * dx;
            wy += weight * y[i];
            wxx += weight * dx * dx;
            wxy += weight * dx * y[i];
        }

        return ((wxx * wy) - (wx * wxy)) / ((w * wxx) - (wx * wx));
    }
}
