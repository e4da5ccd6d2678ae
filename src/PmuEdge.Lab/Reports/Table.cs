using System.Text;

namespace PmuEdge.Lab.Reports;

/// <summary>Rows of text under headings, for the console and for <see cref="HtmlReport"/> alike.</summary>
internal sealed class Table(params string[] headings)
{
    private readonly List<string[]> _rows = [];

    public IReadOnlyList<string> Headings => headings;

    public IReadOnlyList<string[]> Rows => _rows;

    /// <summary>The row that the reader should look at first, if any.</summary>
    public int? Marked { get; set; }

    public void Add(params string[] cells)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(cells.Length, headings.Length);
        _rows.Add(cells);
    }

    /// <summary>Columns of numbers are set to the right, so that their digits line up.</summary>
    public bool IsNumeric(int column) => _rows.All(row => IsNumber(row[column]));

    public override string ToString()
    {
        int[] widths = [.. headings.Select((_, column) => _rows.Append(headings).Max(row => row[column].Length))];
        bool[] numeric = [.. headings.Select((_, column) => IsNumeric(column))];
        StringBuilder text = new();
        Write(headings, "");
        Write([.. widths.Select(width => new string('-', width))], "");
        for (int row = 0; row < _rows.Count; row++)
        {
            Write(_rows[row], row == Marked ? "  <" : "");
        }

        return text.ToString();

        void Write(string[] cells, string mark)
        {
            string line = string.Join("  ", cells.Select(Pad)) + mark;

            // Names come from files, and must not be able to steer a terminal.
            text.AppendLine(string.Concat(line.TrimEnd().Select(c => char.IsControl(c) ? ' ' : c)));
        }

        string Pad(string cell, int column) => numeric[column] ? cell.PadLeft(widths[column]) : cell.PadRight(widths[column]);
    }

    // A time starts with a digit too.
    private static bool IsNumber(string cell) =>
        cell.TrimStart('-', '+', '.', '<', '>', ' ') is "" or [>= '0' and <= '9', ..]
        && !cell.Contains(':', StringComparison.Ordinal);
}
