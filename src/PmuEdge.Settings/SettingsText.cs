using System.Text;

namespace PmuEdge.Settings;

/// <summary>Reads a settings file as any editor may have saved it.</summary>
internal static class SettingsText
{
    public const int MaxBytes = 128 * 1024;

    /// <summary>
    /// Stands for bytes that are not UTF-8, which matter only inside a value.
    /// The parser would refuse U+FFFD even in a comment.
    /// </summary>
    public const char Undecodable = '\uE0FD';

    /// <summary>The text, with \n for every line end.</summary>
    /// <exception cref="IOException">The file cannot be read, or is too large.</exception>
    /// <exception cref="UnauthorizedAccessException">The file may not be read.</exception>
    public static string Read(string path)
    {
        if (Directory.Exists(path))
        {
            throw new IOException("it is a folder");
        }

        using FileStream file = new(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, bufferSize: 0);
        using MemoryStream bytes = new();
        Span<byte> block = stackalloc byte[4096];
        for (int count; (count = file.Read(block)) > 0;)
        {
            if (bytes.Length + count > MaxBytes)
            {
                throw new IOException($"it is over {MaxBytes / 1024} KB");
            }

            bytes.Write(block[..count]);
        }

        bytes.Position = 0;
        Encoding unmarked = Unmarked(bytes.GetBuffer().AsSpan(0, (int)bytes.Length));
        using StreamReader reader = new(bytes, unmarked, detectEncodingFromByteOrderMarks: true);

        // Joined files repeat the byte-order mark, old editors end with Ctrl-Z, and a cut power supply leaves zeros.
        return reader.ReadToEnd().Replace("\uFEFF", "").Replace('\uFFFD', Undecodable)
            .Replace("\r\r\n", "\n").Replace("\r\n", "\n").Replace('\r', '\n').TrimEnd('\x1A', '\0');
    }

    /// <summary>A settings file starts in ASCII, so a zero beside the first character gives UTF-16 away.</summary>
    private static Encoding Unmarked(ReadOnlySpan<byte> bytes) => bytes switch
    {
        [not 0, 0, ..] => Encoding.Unicode,
        [0, not 0, ..] => Encoding.BigEndianUnicode,
        _ => Encoding.UTF8,
    };
}
