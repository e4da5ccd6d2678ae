using Microsoft.Win32.SafeHandles;
using MQTTnet.Packets;
using MQTTnet.Protocol;
using PmuEdge.Gateway.Platform;
using PmuEdge.Gateway.Records;
using PmuEdge.Messaging;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Uplink;

/// <summary>
/// Answers the latest request for a record, a piece at a time. Any refusal or broken link ends the answer, since the server asks again from
/// where it has got to.
/// </summary>
internal sealed class RecordSender(
    GatewaySettings settings, string folder, Func<string, bool> isPending, Action<LogLevel, string> note, TimeProvider clock)
{
    public const int PiecesPerSecond = 50, BytesPerDay = 64 << 20;

    private readonly string _topic = settings.Publish.Topics.For(settings.Gateway, TopicKind.Record);
    private readonly Allowance _pieces = new(PiecesPerSecond, TimeSpan.FromSeconds(1), clock);
    private readonly Allowance _bytes = new(BytesPerDay, TimeSpan.FromDays(1), clock);
    private RecordRequest? _wanted;
    private SafeFileHandle? _file;
    private RecordPiece? _whole;
    private ushort? _inFlight;
    private volatile string? _warning;

    public string? Warning => _warning;

    /// <summary>How long until the next piece may go; null if none is wanted.</summary>
    public TimeSpan? Wait => _wanted is null ? null : _pieces.Wait;

    public void Want(RecordRequest? request)
    {
        _file?.Dispose();
        (_wanted, _file, _whole) = (request, null, null);
    }

    public void Send(BrokerSession session)
    {
        if (Next(session.MaxPayload(_topic)) is { } json)
        {
            _inFlight = session.Publish(_topic, json);
        }
    }

    /// <summary>The next message; null if none is due, or the broker takes none so large.</summary>
    public byte[]? Next(int maxBytes)
    {
        if (_wanted is not { } wanted || !_pieces.TrySpend())
        {
            return null;
        }

        RecordPiece piece = new(settings.Gateway, wanted.Id, RecordState.None);
        try
        {
            piece = _whole ??= Open(piece);
            piece = piece.State == RecordState.Data ? Read(piece, wanted.Offset, maxBytes) : piece;
        }
        catch (Exception error) when (Disk.IsFailure(error))
        {
            note(LogLevel.Warning, $"the record of {wanted.Id} cannot be sent: {error.Message}");
            piece = new RecordPiece(settings.Gateway, wanted.Id, RecordState.None);
        }

        _wanted = wanted with { Offset = (piece.Offset + piece.Data?.Length) ?? 0 };
        if (piece.State != RecordState.Data || _wanted.Offset == piece.TotalBytes)
        {
            Want(null);
        }

        return Json(piece) is var json && json.Length <= maxBytes ? json : null;
    }

    /// <returns>False if the answer is not to a piece.</returns>
    public bool Take(MqttPubAckPacket answer)
    {
        if (answer.PacketIdentifier != _inFlight)
        {
            return false;
        }

        _inFlight = null;
        _warning = answer.ReasonCode < MqttPubAckReasonCode.UnspecifiedError
            ? null
            : $"the broker denied the publish to {_topic} ({answer.ReasonCode}), so no record can be fetched; allow that topic in its ACL";
        if (answer.ReasonCode != MqttPubAckReasonCode.Success)
        {
            note(LogLevel.Warning, _warning ?? $"nobody is subscribed to {_topic}, so the request for a record is dropped");
            Want(null);
        }

        return true;
    }

    public void ConnectionLost()
    {
        _inFlight = null;
        Want(null);
    }

    private static byte[] Json(RecordPiece piece) => MessageJson.ToUtf8(piece, MessageJson.Default.RecordPiece);

    private RecordPiece Open(RecordPiece none)
    {
        if (!settings.Records.Send)
        {
            note(LogLevel.Info, $"the server asks for the record of {none.Id}, which is refused; send = true under [records] allows it");
            return none with { State = RecordState.Refused };
        }

        // In this order, since a record stops being pending only once it is on the disk.
        bool pending = isPending(none.Id);
        if (KeptRecord.Find(folder, none.Id) is not { } kept)
        {
            return pending ? none with { State = RecordState.Pending } : none;
        }

        _file = kept.Open();
        string name = KeptRecord.ReadHead(_file).Name;
        (int total, uint checksum) = (0, 0);
        Span<byte> block = stackalloc byte[8192];
        for (int read; (read = RandomAccess.Read(_file, block, total)) > 0; total += read)
        {
            checksum = Crc32C.Of(block[..read], checksum);
        }

        note(LogLevel.Info, $"the server asks for the record of {none.Id}, of {total} bytes");
        return none with { State = RecordState.Data, Name = name, TotalBytes = total, Checksum = checksum, Offset = total, Data = [] };
    }

    private RecordPiece Read(RecordPiece whole, int offset, int maxBytes)
    {
        int total = whole.TotalBytes!.Value, room = Math.Min((maxBytes - Json(whole).Length) / 4 * 3, RecordPiece.MaxDataBytes);
        if (room <= 0)
        {
            throw new IOException("the broker takes no packet large enough");
        }

        offset = Math.Min(offset, total);
        byte[] data = new byte[Math.Min(room, total - offset)];
        if (!_bytes.TrySpend(data.Length))
        {
            note(LogLevel.Warning, "so many records have been sent today that the rest must wait");
            return new RecordPiece(whole.Gateway, whole.Id, RecordState.Busy);
        }

        return RandomAccess.Read(_file!, data, offset) == data.Length
            ? whole with { Offset = offset, Data = data }
            : throw new IOException("it has been cut short");
    }
}
