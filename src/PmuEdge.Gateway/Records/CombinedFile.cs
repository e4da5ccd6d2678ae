using System.Text;
using PmuEdge.Messaging;
using PmuEdge.Recordings.Comtrade;

namespace PmuEdge.Gateway.Records;

/// <summary>The text with which a .cff file of our own writing begins.</summary>
internal sealed class CombinedFile
{
    /// <summary>The text is never longer.</summary>
    public const int MostHeadBytes = 16_000;

    private const string Section = ComtradeWriter.Section, SectionEnd = ComtradeWriter.SectionEnd;

    private readonly string _configuration, _notes;
    private readonly int _dataAt;

    /// <param name="start">The whole file, or its first <see cref="MostHeadBytes"/>.</param>
    /// <exception cref="IOException">It is damaged.</exception>
    public CombinedFile(ReadOnlySpan<byte> start, long length)
    {
        int mark = start.IndexOf(Encoding.UTF8.GetBytes($"\n{Section}{ComtradeWriter.DataSection}")) + 1;
        _dataAt = mark + start[mark..].IndexOf((byte)'\n') + 1;
        string[] parts = ("\n" + Encoding.UTF8.GetString(start[.._dataAt])).Split("\n" + Section);
        if (parts is not ["", string configuration, _, string notes, string data]
            || data != $"{ComtradeWriter.DataSection}{length - _dataAt}{SectionEnd}")
        {
            throw new IOException("it is damaged, or cut short");
        }

        (_configuration, _notes) = (Body(configuration), Body(notes));
        Name = RecordPiece.IsName(Note("Name")) ? Note("Name") : throw new IOException("its name is damaged");
    }

    /// <summary>By C37.232, without an extension.</summary>
    public string Name { get; }

    /// <summary>A value of the .hdr section; empty if it has none.</summary>
    public string Note(string key) =>
        Array.Find(_notes.Split("\r\n"), line => line.StartsWith(key + ": ", StringComparison.Ordinal))?[(key.Length + 2)..] ?? "";

    /// <summary>Writes the .dat, .hdr and .cfg files. The last is what readers look for, so it is there only if the others are.</summary>
    public static void Unpack(ReadOnlySpan<byte> whole, string folder)
    {
        CombinedFile file = new(whole, whole.Length);
        string path = Path.Combine(folder, file.Name);
        File.WriteAllBytes(path + ".dat", whole[file._dataAt..]);
        File.WriteAllBytes(path + ".hdr", Encoding.UTF8.GetBytes(file._notes));
        File.WriteAllBytes(path + ".cfg", Encoding.UTF8.GetBytes(file._configuration));
    }

    private static string Body(string section) => section[(section.IndexOf('\n', StringComparison.Ordinal) + 1)..] + "\n";
}
