using PmuEdge.Central.Ingest;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Storage;

/// <summary>Takes a gateway's answers about a record that is wanted of it. Of its pieces, only the next in order counts.</summary>
internal static class RecordAssembler
{
    private const int MostRestarts = 2;

    /// <param name="room">For all records together, each counted at its full size from its first piece on.</param>
    public static void Take(Sql sql, ReceivedPiece message, long room)
    {
        RecordPiece piece = message.Piece;
        const string Query = $"{FetchStore.Select} WHERE gateway = $1 AND id = $2 AND wanted_until > $3";
        if (message.Retained
            || sql.Query(Query, FetchStore.Read, message.Gateway, piece.Id, message.Received).FirstOrDefault() is not { } held)
        {
            return;
        }

        StoredRecord? next = piece.State switch
        {
            RecordState.Pending => held with { State = FetchState.Pending },
            RecordState.Busy => held with { State = FetchState.Busy },
            RecordState.None => Emptied(held) with { State = FetchState.Gone, WantedUntil = null },
            RecordState.Refused => held with { State = FetchState.Refused, WantedUntil = null },
            _ => Add(sql, held, piece, room),
        };
        if (next is not null)
        {
            sql.Execute("DELETE FROM record_pieces WHERE event = $1 AND start >= $2", next.Event, next.Bytes);
            sql.Execute(
                "UPDATE records SET state = $2, answered = $3, wanted_until = $4, restarts = $5, name = $6, total_bytes = $7, "
                + "checksum = $8, bytes = $9 WHERE event = $1",
                next.Event, EnumWords.Of(next.State), message.Received, next.WantedUntil, next.Restarts, next.Name, next.TotalBytes,
                (long?)next.Checksum, next.Bytes);
        }
    }

    /// <returns>Null if the piece changes nothing.</returns>
    private static StoredRecord? Add(Sql sql, StoredRecord held, RecordPiece piece, long room)
    {
        if (held.Bytes > 0 && (held.TotalBytes, held.Checksum) != (piece.TotalBytes, piece.Checksum))
        {
            return Restarted(held);
        }

        // Only a file's last piece may be tiny, which bounds the number of rows.
        int bytes = held.Bytes + piece.Data!.Length;
        if (piece.Offset != held.Bytes || (bytes < piece.TotalBytes && piece.Data.Length < RecordPiece.MaxDataBytes / 16))
        {
            return null;
        }

        if (held.Bytes == 0 && sql.Number("SELECT sum(total_bytes) FROM records") + piece.TotalBytes > room)
        {
            return held with { State = FetchState.NoRoom, WantedUntil = null };
        }

        sql.Execute("INSERT INTO record_pieces VALUES ($1, $2, $3)", held.Event, held.Bytes, piece.Data);
        held = held with { Name = piece.Name, TotalBytes = piece.TotalBytes, Checksum = piece.Checksum, Bytes = bytes };
        return bytes < piece.TotalBytes ? held with { State = FetchState.Fetching }
            : Crc32C.Of(FetchStore.Content(sql, held.Event)) == piece.Checksum ? held with { State = FetchState.Ready, WantedUntil = null }
            : Restarted(held);
    }

    private static StoredRecord Restarted(StoredRecord held) => held.Restarts < MostRestarts
        ? Emptied(held) with { State = FetchState.Asked, Restarts = held.Restarts + 1 }
        : Emptied(held) with { State = FetchState.Damaged, WantedUntil = null };

    private static StoredRecord Emptied(StoredRecord held) => held with { Name = null, TotalBytes = null, Checksum = null, Bytes = 0 };
}
