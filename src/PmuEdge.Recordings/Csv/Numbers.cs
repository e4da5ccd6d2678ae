using System.Globalization;
using System.Runtime.CompilerServices;
using csFastFloat;
using PmuEdge.Analytics;

namespace PmuEdge.Recordings.Csv;

/// <summary>Reads cells as numbers, correctly rounded and with no allocation.</summary>
internal static class Numbers
{
    private const int MaxChars = 64;

    private static ReadOnlySpan<double> PowersOfTen =>
        [1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

    /// <summary>False for a garbled number. An empty cell, a word or a spreadsheet's error is a missing value: true, with NaN.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool TryRead(ReadOnlySpan<char> cell, char mark, out double value) =>
        TryReadPlain(cell, mark, out value) || TryReadFormatted(cell, mark, out value);

    /// <summary>NaN if the cell holds no number.</summary>
    public static double Read(ReadOnlySpan<char> cell, char mark) => TryRead(cell, mark, out double value) ? value : double.NaN;

    public static bool IsNumber(string cell) => !double.IsNaN(Read(cell, '.')) || !double.IsNaN(Read(cell, ','));

    public static ReadOnlySpan<char> Unwrap(ReadOnlySpan<char> cell) => cell.Trim().Trim("\"'").Trim();

    /// <summary>East Asian text has a wide form of each ASCII letter, digit and sign.</summary>
    public static char FromFullWidth(char letter) => letter is >= '！' and <= '～' ? (char)(letter - '！' + '!') : letter;

    /// <summary>The decimal mark of these cells. 1,234 alone does not say, but 0,123 or 1,23 or 1,234.5 does.</summary>
    public static char FindMark(IEnumerable<string> cells, char separator, DecimalMark? given)
    {
        if (given is not null)
        {
            return given == DecimalMark.Point ? '.' : ',';
        }

        int points = 0;
        int commas = 0;
        string? withComma = null;
        foreach (string cell in cells)
        {
            bool point = !double.IsNaN(Read(cell, '.'));
            bool comma = !double.IsNaN(Read(cell, ','));
            points += point && !comma ? 1 : 0;
            commas += comma && !point ? 1 : 0;
            withComma ??= point && comma && cell.Contains(',', StringComparison.Ordinal) ? cell : null;
        }

        if (points + commas > 0 || withComma is null)
        {
            return points >= commas ? '.' : ',';
        }

        return separator == ';' ? ',' : throw new InputException(
            $"The comma in '{withComma}' may mark decimals or thousands. Say which with --decimal-mark comma or point.");
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool TryReadPlain(ReadOnlySpan<char> cell, char mark, out double value)
    {
        // Up to 15 digits and their power of ten are both exact as doubles, so one division rounds correctly.
        value = 0;
        if (cell.Length is 0 or > 15)
        {
            return false;
        }

        int signs = cell[0] == '-' ? 1 : 0;
        int at = signs;
        int places = 0;
        long digits = 0;
        for (; (uint)at < (uint)cell.Length && char.IsAsciiDigit(cell[at]); at++)
        {
            digits = (digits * 10) + (cell[at] - '0');
        }

        int count = at - signs;
        if ((uint)at < (uint)cell.Length && cell[at] == mark)
        {
            for (places = cell.Length - ++at; (uint)at < (uint)cell.Length && char.IsAsciiDigit(cell[at]); at++)
            {
                digits = (digits * 10) + (cell[at] - '0');
            }
        }

        value = digits * (1 - (2 * signs)) / PowersOfTen[places];
        return at == cell.Length && count + places > 0;
    }

    private static bool TryReadFormatted(ReadOnlySpan<char> cell, char mark, out double value)
    {
        if (cell is not [>= '0' and <= '9' or '-', .., >= '0' and <= '9'])
        {
            cell = Unwrap(cell);
        }

        if (cell is [>= '0' and <= '9' or '-', .., >= '0' and <= '9'] && TryReadWhole(cell, mark, out value))
        {
            return true;
        }

        value = double.NaN;
        if ((!cell.ContainsAnyInRange('0', '9') && !cell.ContainsAnyInRange('０', '９')) || cell.Contains('#'))
        {
            return true;
        }

        bool negative = cell is ['(', .., ')'] or [.., '-'] or ['-' or '−', ..];
        cell = cell switch { ['(', .., ')'] => cell[1..^1], [.., '-' or '°'] => cell[..^1], _ => cell };
        cell = cell is ['-' or '−' or '+', ..] ? cell[1..] : cell;
        Span<char> plain = stackalloc char[MaxChars];
        if (!TryUngroup(cell, mark, plain, out int length)
            || plain[0] == '-'
            || !TryReadWhole(plain[..length], mark, out double size))
        {
            return false;
        }

        value = negative ? -size : size;
        return true;
    }

    private static bool TryReadWhole(ReadOnlySpan<char> cell, char mark, out double value)
    {
        // The parser passes over a thousands separator wherever it stands, so it is given one that no text holds.
        bool parsed = FastDoubleParser.TryParseDouble(cell, out int used, out value, NumberStyles.Float, mark, '\uffff');
        bool whole = parsed && used == cell.Length;

        // Historians write the largest float for a missing value.
        value = whole && Math.Abs(value) < 1e30 ? value : double.NaN;
        return whole;
    }

    /// <summary>Copies a number without its thousands separators, which must part the digits in threes.</summary>
    private static bool TryUngroup(ReadOnlySpan<char> cell, char mark, Span<char> plain, out int length)
    {
        length = 0;
        if (cell.Length is 0 or > MaxChars)
        {
            return false;
        }

        int wholeEnd = cell.Contains(mark) ? cell.IndexOf(mark) : cell.Length;
        for (int i = 0; i < cell.Length; i++)
        {
            char letter = cell[i] == '−' ? '-' : FromFullWidth(cell[i]);
            if (letter == mark || letter is not (',' or '.' or ' ' or '\u00a0' or '\u202f' or '\'' or '’'))
            {
                plain[length++] = letter;
            }
            else if (i == 0 || i >= wholeEnd || (wholeEnd - i) % 4 != 0 || cell[0] == '0' || (i == length && i > 3))
            {
                return false;
            }
        }

        return true;
    }
}
