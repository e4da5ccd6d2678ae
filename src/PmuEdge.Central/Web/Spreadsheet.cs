using System.Text.RegularExpressions;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Web;

internal static partial class Spreadsheet
{
    /// <summary>Without this byte-order mark, Excel reads a file in a legacy code page.</summary>
    public const string Start = "\uFEFF";

    /// <summary>Quoted, on one line, and with an apostrophe wherever a spreadsheet could take what follows for a formula.</summary>
    public static string TextCell(string? text)
    {
        if (string.IsNullOrEmpty(text))
        {
            return "";
        }

        string oneLine = Text.Clip(text, int.MaxValue);
        string escaped = FormulaStart().Replace(oneLine, "'").Replace("\"", "\"\"", StringComparison.Ordinal);
        return $"\"{escaped}\"";
    }

    // Where the list separator is a semicolon, a spreadsheet starts a new cell at one even inside our quotes.
    [GeneratedRegex("""(?<=^|;)(?=[\s"]*[-=+@\uFF0D\uFF1D\uFF0B\uFF20])""")]
    private static partial Regex FormulaStart();
}
