using System.Globalization;
using PmuEdge.Analytics;

namespace PmuEdge.Recordings.Comtrade;

/// <summary>A record's file name by IEEE C37.232, without its extension.</summary>
internal static class RecordName
{
    public const int LongestField = 24;

    /// <summary>Start date and time, time code, station, device and company; then our own: line, label and the event's id.</summary>
    public static string Of(DateTime start, GridEvent addressed, string company) => string.Join(
        ',',
        start.ToString("yyMMdd,HHmmssfff", CultureInfo.InvariantCulture),
        "0",
        Field(addressed.Station),
        Field(addressed.Gateway),
        Field(company),
        Field(addressed.Line),
        Field(addressed.Label),
        addressed.Id);

    /// <summary>Whether every file system, shell and reader takes the letter in a name.</summary>
    public static bool IsPlain(char letter) => char.IsAsciiLetterOrDigit(letter) || letter is '-' or '_';

    private static string Field(string text) => ComtradeWriter.Only(IsPlain, text, LongestField);
}
