using System.Diagnostics.CodeAnalysis;
using System.Net;
using System.Text;

namespace PmuEdge.Lab.Reports;

/// <summary>One HTML page with its styles and plots inside it, and no script. All text given to it stays text.</summary>
[SuppressMessage("Globalization", "CA1305", Justification = "The program runs in the invariant culture.")]
internal sealed class HtmlReport(string title, string subtitle)
{
    private const string Font = "font: 15px/1.5 system-ui, sans-serif";
    private const string Style = $$"""
        body { {{Font}}; color: #1f2933; background: #fff; max-width: 960px; margin: 2rem auto; padding: 0 1rem }
        h1 { font-size: 1.7rem; margin: 0 }
        h2 { font-size: 1.2rem; margin: 2.2rem 0 .5rem; padding-top: .9rem; border-top: 1px solid #d9dee4 }
        p { max-width: 50rem }
        header p, figcaption, dt { color: #56626f }
        header p { margin-top: .2rem; overflow-wrap: anywhere }
        dl { display: flex; flex-wrap: wrap; gap: .6rem; margin: 1rem 0 }
        dl div { flex: 1 1 8rem; background: #f3f5f8; border-radius: 6px; padding: .6rem .9rem }
        dt, figcaption { font-size: .87rem }
        dd { margin: 0; font-size: 1.25rem; font-weight: 600; white-space: nowrap }
        .note { background: #fff7e3; border-left: 4px solid #e69f00; padding: .5rem .9rem; max-width: none }
        .scroll { overflow-x: auto; margin: 1rem 0 }
        table { border-collapse: collapse; font-size: .92rem; font-variant-numeric: tabular-nums }
        th, td { padding: .25rem .55rem; text-align: left; border-bottom: 1px solid #e6e9ed }
        th { border-bottom: 2px solid #9aa5b1; vertical-align: bottom }
        .number { text-align: right; white-space: nowrap }
        .marked { background: #e2f0fa; font-weight: 600 }
        pre { background: #f3f5f8; border-radius: 6px; padding: .8rem 1rem; white-space: pre-wrap; font-size: .8rem }
        figure { margin: 1rem 0; break-inside: avoid }
        figure div { display: grid }
        svg { display: block; width: 100%; height: auto }
        """;

    private readonly StringBuilder _body = new();
    private int _plots;

    public void Heading(string text) => _body.Append($"<h2>{Escape(text)}</h2>\n");

    public void Text(string text) => _body.Append($"<p>{Escape(text)}</p>\n");

    /// <summary>A caveat that the reader must not miss.</summary>
    public void Note(string text) => _body.Append($"<p class=\"note\">{Escape(text)}</p>\n");

    /// <summary>Text in fixed width, such as settings or a tree.</summary>
    public void Code(string text) => _body.Append($"<pre>{Escape(text)}</pre>\n");

    /// <summary>A row of headline figures.</summary>
    public void Facts(params (string Name, string Value)[] facts)
    {
        _body.Append("<dl>");
        foreach ((string name, string value) in facts)
        {
            _body.Append($"<div><dt>{Escape(name)}</dt><dd>{Escape(value)}</dd></div>");
        }

        _body.Append("</dl>\n");
    }

    /// <param name="shade">How dark each cell is, from 0 to 1 by row and column, as in a confusion matrix.</param>
    public void Table(Table table, Func<int, int, double>? shade = null)
    {
        string[] classes = [.. table.Headings.Select((_, column) => table.IsNumeric(column) ? " class=\"number\"" : "")];
        _body.Append("<div class=\"scroll\"><table>\n<tr>");
        _body.AppendJoin("", table.Headings.Select((heading, column) => $"<th{classes[column]}>{Escape(heading)}</th>"));
        _body.Append("</tr>\n");
        for (int row = 0; row < table.Rows.Count; row++)
        {
            _body.Append(row == table.Marked ? "<tr class=\"marked\">" : "<tr>");
            for (int column = 0; column < classes.Length; column++)
            {
                double depth = shade?.Invoke(row, column) ?? 0;
                double opacity = 0.08 + (0.42 * Math.Min(depth, 1));
                string style = depth > 0 ? $" style=\"background:rgba(0,114,178,{opacity:0.00})\"" : "";
                _body.Append($"<td{classes[column]}{style}>{Escape(table.Rows[row][column])}</td>");
            }

            _body.Append("</tr>\n");
        }

        _body.Append("</table></div>\n");
    }

    public void Figure(Plot plot, string caption) => Figure([plot], 1, caption);

    /// <summary>Plots in a grid, row by row, under one caption.</summary>
    public void Figure(IEnumerable<Plot> plots, int columns, string caption)
    {
        _body.Append($"<figure><div style=\"grid-template-columns:repeat({columns},1fr)\">\n");
        _body.AppendJoin('\n', plots.Select(plot => plot.ToSvg(960 / columns, $"plot{++_plots}")));
        _body.Append($"</div><figcaption>{Escape(caption)}</figcaption></figure>\n");
    }

    public override string ToString() => $"""
        <!doctype html>
        <html lang="en">
        <meta charset="utf-8">
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <title>{Escape(title)}</title>
        <style>
        {Style}
        </style>
        <header><h1>{Escape(title)}</h1><p>{Escape(subtitle)}</p></header>
        {_body}</html>

        """;

    private static string Escape(string text) => WebUtility.HtmlEncode(text);
}
