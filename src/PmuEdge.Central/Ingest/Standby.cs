using PmuEdge.Central.Storage;

namespace PmuEdge.Central.Ingest;

/// <summary>
/// Where servers share the events and a database, all else still comes to each of them, and only the leader stores it: one that lags would
/// undo what is newer. The others keep each topic's latest word for a while, in case the leader dies before it has stored that.
/// </summary>
internal sealed class Standby(Database database, TimeProvider clock)
{
    private const int MostHeld = 100_000;

    private static readonly TimeSpan Hold = TimeSpan.FromMinutes(2);

    private readonly Dictionary<string, (Message Message, long Heard)> _held = [];
    private long _prunedAt = clock.GetTimestamp();

    /// <summary>The messages that are this server's to store. It may be asked again, until <see cref="Stored"/>.</summary>
    /// <exception cref="StorageException">Nobody may be leading.</exception>
    public List<Message> Share(List<Message> messages)
    {
        Standing standing = database.Standing;
        if (standing == Standing.Leading)
        {
            return [.. _held.Values.OrderBy(one => one.Heard).Select(one => one.Message), .. messages];
        }

        if (standing == Standing.Unknown && !messages.TrueForAll(IsSharedOut))
        {
            throw new StorageException("PostgreSQL does not answer.");
        }

        if (standing == Standing.Following && clock.GetElapsedTime(_prunedAt) > Hold / 4)
        {
            _prunedAt = clock.GetTimestamp();
            _held.Where(pair => clock.GetElapsedTime(pair.Value.Heard) > Hold).ToList().ForEach(pair => _held.Remove(pair.Key));
        }

        // Replies and pieces of records are asked for again.
        foreach (Message message in messages.Where(one => one is ReceivedStatus or ReceivedHealth or Retirement))
        {
            if (_held.Count < MostHeld || _held.ContainsKey(message.Topic))
            {
                _held[message.Topic] = (message, clock.GetTimestamp());
            }
        }

        return messages.FindAll(IsSharedOut);
    }

    public void Stored(List<Message> messages) => messages.ForEach(message => _held.Remove(message.Topic));

    private static bool IsSharedOut(Message message) => message.Topic.EndsWith("/event", StringComparison.Ordinal);
}
