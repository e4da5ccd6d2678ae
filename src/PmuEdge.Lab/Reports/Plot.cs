using OxyPlot;
using OxyPlot.Annotations;
using OxyPlot.Axes;
using OxyPlot.Legends;
using OxyPlot.Series;

namespace PmuEdge.Lab.Reports;

internal enum Scale
{
    Linear,
    Log,

    /// <summary>Values are Unix seconds, shown as UTC.</summary>
    Time,
    Hidden,
}

/// <param name="Min">NaN, like <paramref name="Max"/>, follows the data.</param>
/// <param name="Names">Shown in place of the values 0, 1, 2 and so on.</param>
internal sealed record PlotAxis(
    string? Title = null,
    Scale Scale = Scale.Linear,
    double Min = double.NaN,
    double Max = double.NaN,
    IReadOnlyList<string>? Names = null);

/// <summary>Colours that stay apart for colour-blind readers (Okabe and Ito).</summary>
internal static class Palette
{
    public static readonly OxyColor Blue = OxyColor.Parse("#0072B2");
    public static readonly OxyColor Red = OxyColor.Parse("#D55E00");
    public static readonly OxyColor Green = OxyColor.Parse("#009E73");
    public static readonly OxyColor Purple = OxyColor.Parse("#CC79A7");
    public static readonly OxyColor Amber = OxyColor.Parse("#E69F00");
    public static readonly OxyColor Dark = OxyColor.Parse("#323F4B");
    public static readonly OxyColor Grey = OxyColor.Parse("#9AA5B1");
    public static readonly OxyColor Faint = OxyColor.Parse("#E6E9ED");

    public static OxyColor Nth(int index) => ((OxyColor[])[Blue, Red, Green, Purple, Amber, Dark])[index % 6];
}

/// <summary>A plot in the reports' one style. A series with a name goes in the legend, and NaN breaks a line.</summary>
internal sealed class Plot
{
    private readonly PlotModel _model = new()
    {
        DefaultFont = "Helvetica, Arial, sans-serif",
        TextColor = Palette.Dark,
        PlotAreaBorderColor = Palette.Grey,
        PlotAreaBorderThickness = new OxyThickness(1, 0, 0, 1),
        Padding = new OxyThickness(4, 8, 16, 4),
    };

    public Plot(PlotAxis x, PlotAxis y, int height = 300)
    {
        Height = height;
        _model.Axes.Add(Make(x, AxisPosition.Bottom));
        _model.Axes.Add(Make(y, AxisPosition.Left));
        _model.Legends.Add(new Legend
        {
            LegendPlacement = LegendPlacement.Outside,
            LegendPosition = LegendPosition.TopLeft,
            LegendOrientation = LegendOrientation.Horizontal,
            LegendMargin = 0,
            LegendPadding = 4,
            LegendItemSpacing = 28,
        });
    }

    public int Height { get; }

    /// <summary>Plots stacked with the same left margin have their x axes in line.</summary>
    public double LeftMargin
    {
        init => _model.PlotMargins = new OxyThickness(value, double.NaN, double.NaN, double.NaN);
    }

    public Plot Line(
        IEnumerable<(double X, double Y)> points, OxyColor ink, string? name = null, double width = 1.5, bool dots = false)
    {
        LineSeries series = new()
        {
            Title = name,
            Color = ink,
            StrokeThickness = width,
            MarkerType = dots ? MarkerType.Circle : MarkerType.None,
            MarkerFill = ink,
            MarkerSize = 3,
            MinimumSegmentLength = 1,
        };
        series.Points.AddRange(points.Select(point => new DataPoint(point.X, point.Y)));
        return With(series);
    }

    public Plot Points(IEnumerable<(double X, double Y)> points, OxyColor ink, string? name = null, double size = 3)
    {
        ScatterSeries series = new() { Title = name, MarkerType = MarkerType.Circle, MarkerFill = ink, MarkerSize = size };
        IEnumerable<(double X, double Y)> finite = points.Where(point => double.IsFinite(point.X + point.Y));
        series.Points.AddRange(finite.Select(point => new ScatterPoint(point.X, point.Y)));
        return With(series);
    }

    public Plot Band(IEnumerable<(double X, double Low, double High)> points, OxyColor ink)
    {
        AreaSeries series = new() { Fill = OxyColor.FromAColor(45, ink), Color = OxyColors.Transparent, StrokeThickness = 0 };
        foreach ((double x, double low, double high) in points.Where(point => double.IsFinite(point.Low + point.High)))
        {
            series.Points.Add(new DataPoint(x, low));
            series.Points2.Add(new DataPoint(x, high));
        }

        return With(series);
    }

    /// <summary>Upright bars from zero, centred on X.</summary>
    public Plot Bars(IEnumerable<(double X, double Y)> bars, OxyColor ink, string? name = null, double width = 0.8) =>
        Boxes(bars.Select(bar => (bar.X - (width / 2), 0.0, bar.X + (width / 2), bar.Y)), ink, name);

    public Plot Boxes(
        IEnumerable<(double Left, double Bottom, double Right, double Top)> boxes, OxyColor ink, string? name = null)
    {
        RectangleBarSeries series = new() { Title = name, FillColor = ink, StrokeThickness = 0, LabelFormatString = null };
        foreach ((double left, double bottom, double right, double top) in boxes)
        {
            series.Items.Add(new RectangleBarItem(left, bottom, right, top));
        }

        return With(series);
    }

    /// <summary>A dashed line across the plot, as for a threshold.</summary>
    public Plot Level(double y, string? text = null) => With(new LineAnnotation
    {
        Type = LineAnnotationType.Horizontal,
        Y = y,
        Text = text,
        Color = Palette.Dark,
        TextVerticalAlignment = VerticalAlignment.Bottom,
    });

    /// <summary>A dashed upright line, as for a chosen value.</summary>
    public Plot Mark(double x, string? text = null) => With(new LineAnnotation
    {
        Type = LineAnnotationType.Vertical,
        X = x,
        Text = text,
        Color = Palette.Dark,
        TextOrientation = AnnotationTextOrientation.Horizontal,
        TextHorizontalAlignment = HorizontalAlignment.Left,
        TextPadding = 5,
    });

    /// <summary>Text centred above a point.</summary>
    public Plot Label(double x, double y, string text, double size = 12) => With(new TextAnnotation
    {
        TextPosition = new DataPoint(x, y),
        Text = text,
        FontSize = size,
        StrokeThickness = 0,
        Padding = new OxyThickness(0),
        Offset = new ScreenVector(0, -4),
        ClipByXAxis = false,
        ClipByYAxis = false,
    });

    /// <param name="id">Unique on the page, since OxyPlot numbers its clip paths from 1 in every plot.</param>
    public string ToSvg(int width, string id)
    {
        string svg = SvgExporter.ExportToString(_model, width, Height, isDocument: false, new WideFont());
        int content = svg.IndexOf('>', svg.IndexOf("<svg", StringComparison.Ordinal)) + 1;
        return $"<svg viewBox=\"0 0 {width} {Height}\" role=\"img\">" + svg[content..]
            .Replace("id=\"clipPath", $"id=\"{id}-", StringComparison.Ordinal)
            .Replace("url(#clipPath", $"url(#{id}-", StringComparison.Ordinal);
    }

    private static Axis Make(PlotAxis wanted, AxisPosition position)
    {
        Axis axis = wanted.Scale switch
        {
            Scale.Log => new LogarithmicAxis { PowerPadding = false, StringFormat = "0.######" },
            Scale.Time => new UtcAxis(),
            _ => new LinearAxis { IsAxisVisible = wanted.Scale != Scale.Hidden, StringFormat = "0.######" },
        };
        axis.Position = position;
        axis.Title = wanted.Title;
        axis.AxisTitleDistance = 8;
        axis.Minimum = wanted.Min;
        axis.Maximum = wanted.Max;
        axis.MinimumPadding = 0.03;
        axis.MaximumPadding = 0.05;
        axis.TicklineColor = Palette.Grey;
        axis.MinorTickSize = 0;
        axis.MajorGridlineColor = Palette.Faint;
        axis.IntervalLength = position == AxisPosition.Left ? 36 : 70;
        axis.MajorGridlineStyle = position == AxisPosition.Left ? LineStyle.Solid : LineStyle.None;
        if (wanted.Names is { } names)
        {
            axis.Minimum = -0.5;
            axis.Maximum = names.Count - 0.5;
            axis.MajorStep = axis.MinorStep = 1;
            axis.LabelFormatter = value => names.ElementAtOrDefault((int)Math.Round(value)) ?? "";
        }

        return axis;
    }

    private Plot With(Series series)
    {
        _model.Series.Add(series);
        return this;
    }

    private Plot With(Annotation annotation)
    {
        _model.Annotations.Add(annotation);
        return this;
    }

    /// <summary>The reader's browser picks the font, so text is given room for a wide one such as DejaVu Sans.</summary>
    private sealed class WideFont() : PdfRenderContext(1, 1, OxyColors.White)
    {
        public override OxySize MeasureText(string text, string fontFamily, double fontSize, double fontWeight) =>
            new(fontSize * (text ?? "").Sum(letter => char.IsLower(letter) || letter == ' ' ? 0.55 : 0.68), 1.2 * fontSize);
    }

    /// <summary>Unix seconds, with ticks at round times.</summary>
    private sealed class UtcAxis : LinearAxis
    {
        private const double Day = 86_400;
        private static readonly double[] Steps =
            [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200];

        private string TimeFormat => ActualMajorStep switch
        {
            >= Day => "yyyy-MM-dd",
            _ when ActualMaximum - ActualMinimum > Day => "MM-dd HH:mm",
            >= 60 => "HH:mm",
            _ => "HH:mm:ss",
        };

        protected override double CalculateActualInterval(
            double availableSize, double maxIntervalSize, double minIntervalCount, double maxIntervalCount)
        {
            double least = (ActualMaximum - ActualMinimum) * 100 / availableSize;
            return Steps.FirstOrDefault(step => step >= least, Math.Ceiling(least / Day) * Day);
        }

        protected override string FormatValueOverride(double x) =>
            DateTime.UnixEpoch.AddSeconds(x).ToString(TimeFormat, System.Globalization.CultureInfo.InvariantCulture);
    }
}
