using System.Globalization;
using nietras.SeparatedValues;

namespace PmuEdge.Recordings.Csv;

/// <summary>
/// A column of C37.118 STAT words, or of a historian's Good and Bad.
/// Anything else counts as good, since the column may mean something else.
/// </summary>
internal sealed class StatusColumn(ColumnName name, string[] sample)
{
    public const int Unusable = 0x8000;
    public const int SyncLost = 0x2000;

    private static readonly string[] BadWords = ["bad", "invalid", "error", "missing", "no data", "dropped"];

    // 8000 is a decimal number unless its neighbours look like 0000, 00 00 or A000.
    private readonly bool _hexadecimal =
        sample.All(IsFourHexDigits) && sample.Any(cell => cell[0] == '0' || !cell.All(char.IsAsciiDigit));

    public ColumnName Name => name;

    public int Read(SepReader.Row row)
    {
        ReadOnlySpan<char> cell = row[name.Index].Span;
        if (cell is "0")
        {
            return 0;
        }

        cell = Numbers.Unwrap(cell);
        bool prefixed = cell is ['0', 'x' or 'X', ..];
        if (!_hexadecimal && cell is [>= 'A', ..])
        {
            return SaysBad(cell) ? Unusable : 0;
        }

        int word = cell switch
        {
            _ when !prefixed && !_hexadecimal => (int)Numbers.Read(cell, '.'),
            [_, _, ' ', _, _] => (Hexadecimal(cell[..2]) << 8) | Hexadecimal(cell[3..]),
            _ => Hexadecimal(prefixed ? cell[2..] : cell),
        };

        // Some programs keep the word as a signed number.
        word = word is >= short.MinValue and < 0 ? word & 0xFFFF : word;

        // All bits set is what a concentrator writes when it has no status.
        return word is > 0 and < 0xFFFF ? word : 0;
    }

    private static bool IsFourHexDigits(string cell) =>
        cell.Replace(" ", "", StringComparison.Ordinal) is { Length: 4 } digits && digits.All(char.IsAsciiHexDigit);

    private static bool SaysBad(ReadOnlySpan<char> cell)
    {
        foreach (string word in BadWords)
        {
            if (cell.StartsWith(word, StringComparison.OrdinalIgnoreCase))
            {
                return true;
            }
        }

        return false;
    }

    private static int Hexadecimal(ReadOnlySpan<char> digits) =>
        int.TryParse(digits, NumberStyles.AllowHexSpecifier, CultureInfo.InvariantCulture, out int value) ? value : 0;
}
