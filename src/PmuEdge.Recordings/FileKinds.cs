using PmuEdge.Analytics;
using PmuEdge.Protocol;
using PmuEdge.Recordings.Captures;
using PmuEdge.Recordings.Comtrade;

namespace PmuEdge.Recordings;

/// <summary>Knows a recording by its content, and by name the formats that are often taken for one.</summary>
internal static class FileKinds
{
    private const string AsCsv = "Export its phasors as CSV";

    /// <summary>What is nothing else is taken for raw frames, which may start further on.</summary>
    /// <exception cref="InputException">It is a format that cannot be read.</exception>
    public static FileKind Of(ReadOnlySpan<byte> head, string path)
    {
        if (CaptureFile.FormatOf(head) is not null)
        {
            return FileKind.Capture;
        }

        if (ContentSniffer.HoldFrames(head))
        {
            return FileKind.Raw;
        }

        // A CFG that is damaged is best told so by the parser.
        bool namedAsConfig = Path.GetExtension(path).ToUpperInvariant() is ".CFG" or ".CFF" && ContentSniffer.AreText(head);
        return ComtradeFiles.ConfigOf(path) is not null ? FileKind.Comtrade
            : Mistake(head) is { } mistake ? throw new InputException($"{path} {mistake}.")
            : namedAsConfig || ComtradeParser.IsComtrade(head) ? FileKind.Comtrade
            : ContentSniffer.AreText(head) ? FileKind.Table
            : FileKind.Raw;
    }

    /// <summary>
    /// Whether these look like IEEE 1344, whose frames have no sync byte: each starts with the second, so the file's first bytes come
    /// back at a fixed distance.
    /// </summary>
    public static bool AreIeee1344(ReadOnlySpan<byte> head)
    {
        const int LeastFrame = 12, LeastRepeats = 8;
        if (head is not [>= 0x30, _, _, ..] || (head[0] == head[1] && head[1] == head[2]))
        {
            return false;
        }

        int repeats = 0;
        for (int at = 0, last = 0; repeats < LeastRepeats && at + LeastFrame < head.Length; at += last)
        {
            int found = head[(at + LeastFrame)..].IndexOf(head[..3]);
            if (found < 0)
            {
                return false;
            }

            repeats = found + LeastFrame == last ? repeats + 1 : 0;
            last = found + LeastFrame;
        }

        return repeats == LeastRepeats;
    }

    private static string? Mistake(ReadOnlySpan<byte> head) => head switch
    {
        [] => "is empty",
        _ when ContentSniffer.AreHexFrames(head) =>
            "holds frames as hexadecimal text. Turn them into bytes first, for example with xxd -r -p",
        [0xD0, 0xCF, 0x11, 0xE0, ..] => "is an Excel workbook. Save it as CSV",
        _ when head.StartsWith("MATLAB "u8) && head[..Math.Min(head.Length, 32)].IndexOf("MAT-file"u8) > 0 =>
            $"is a MATLAB .mat file. {AsCsv}",
        [0x89, (byte)'H', (byte)'D', (byte)'F', ..] => $"is an HDF5 file. {AsCsv}",
        _ when head.StartsWith("PAR1"u8) => $"is a Parquet file. {AsCsv}",
        _ => ContentSniffer.Archive(head) switch
        {
            null => null,
            "zip" => "is a zip archive or a workbook. Unpack it, or save the workbook as CSV",
            string kind => $"is compressed. Unpack it, or pipe it through \"{kind} -dc\" and read /dev/stdin",
        },
    };
}
