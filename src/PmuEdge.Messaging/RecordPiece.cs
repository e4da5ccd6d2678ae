using System.Text.Json;

namespace PmuEdge.Messaging;

/// <summary>Asks for an event's record, from a byte to its end.</summary>
internal sealed record RecordRequest(string Id, int Offset = 0)
{
    private const string FirstEventsId = "99999999T999999999Z-ffffffffffffffff";

    /// <summary>Whether the text has exactly the form that <see cref="EventCodec"/> gives an id, which is safe as a file's name.</summary>
    public static bool IsEventId(ReadOnlySpan<char> id)
    {
        int length = FirstEventsId.Length;
        bool fits = id.Length == length || (id.Length - length is >= 2 and <= 7 && id[length] == '-');
        for (int i = 0; fits && i < id.Length; i++)
        {
            char form = i < length ? FirstEventsId[i] : i == length ? '-' : '9';
            fits = form == '9' ? char.IsAsciiDigit(id[i]) : form == 'f' ? char.IsAsciiHexDigitLower(id[i]) : id[i] == form;
        }

        return fits;
    }
}

internal enum RecordState
{
    Data,

    /// <summary>It is still being made, so ask again.</summary>
    Pending,

    /// <summary>It was never kept, or has been pushed out.</summary>
    None,

    /// <summary>The gateway's settings let no record leave it.</summary>
    Refused,

    /// <summary>The gateway has sent as much as it may for now.</summary>
    Busy,
}

/// <summary>A message on the record topic: a piece of an event's COMTRADE .cff file, or why there is none.</summary>
/// <param name="Id">The event's.</param>
internal sealed record RecordPiece(string Gateway, string Id, RecordState State)
{
    public const int MaxDataBytes = 3072, MaxTotalBytes = 8 << 20, MaxNameLength = 200, MaxBytes = 5000;

    /// <summary>By C37.232, without an extension. Like all that follows, it comes only with data, and then in every piece.</summary>
    public string? Name { get; init; }

    public int? TotalBytes { get; init; }

    /// <summary>The <see cref="Messaging.Crc32C"/> of the whole file.</summary>
    public uint? Checksum { get; init; }

    public int? Offset { get; init; }

    /// <summary>Empty only if the request's offset was at the end or beyond; <see cref="Offset"/> is then the end.</summary>
    public byte[]? Data { get; init; }

    /// <summary>Null for anything that is no piece within the limits.</summary>
    public static RecordPiece? Parse(ReadOnlySpan<byte> json)
    {
        try
        {
            RecordPiece? piece = json.Length > MaxBytes ? null : JsonSerializer.Deserialize(json, MessageJson.Default.RecordPiece);
            return piece is not null && RecordRequest.IsEventId(piece.Id) && (piece.State != RecordState.Data || HasSoundData(piece))
                ? piece
                : null;
        }
        catch (JsonException)
        {
            return null;
        }
    }

    /// <summary>Whether a name is safe for a file, in a header and in an archive.</summary>
    public static bool IsName(string? name) => name is { Length: > 0 and <= MaxNameLength } && char.IsAsciiDigit(name[0])
        && name.All(letter => char.IsAsciiLetterOrDigit(letter) || letter is ',' or '-' or '_' or '.');

    private static bool HasSoundData(RecordPiece piece) =>
        piece is { TotalBytes: > 0 and <= MaxTotalBytes, Checksum: not null, Offset: >= 0, Data.Length: <= MaxDataBytes }
        && piece.Offset <= piece.TotalBytes - piece.Data.Length && IsName(piece.Name);
}
