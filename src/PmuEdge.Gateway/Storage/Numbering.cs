using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Storage;

/// <summary>A state folder's identity, and what has become of each number that it gave: it waits, was sent, or was lost.</summary>
internal sealed class Numbering(string id, string gateway)
{
    private const int LossesKept = 8, RunsKept = 64;

    private readonly List<Loss> _losses = [];

    public string Id { get; } = id;

    public string Gateway { get; private set; } = gateway;

    public long NamedAfter { get; private set; }

    public long Issued { get; private set; }

    /// <summary>How many were lost before any broker took them.</summary>
    public long Dropped { get; private set; }

    public NumberSet Waiting { get; } = new();

    public IReadOnlyList<Loss> Losses => _losses;

    /// <summary>Guid takes the kernel's randomness, where the cryptography classes would load OpenSSL.</summary>
    public static string NewId() => Guid.NewGuid().ToString("N")[^16..];

    public static Numbering Read(BinaryReader reader)
    {
        Numbering read = new(reader.ReadString(), reader.ReadString())
        {
            NamedAfter = reader.ReadInt64(),
            Issued = reader.ReadInt64(),
            Dropped = reader.ReadInt64(),
        };
        for (int runs = reader.ReadByte(); runs > 0; runs--)
        {
            read.Waiting.Add(reader.ReadInt64(), reader.ReadInt64());
        }

        DateTime? Time() => reader.ReadInt64() is > 0 and long ticks ? new DateTime(ticks, DateTimeKind.Utc) : null;
        for (int losses = reader.ReadByte(); losses > 0; losses--)
        {
            read._losses.Add(new Loss(reader.ReadInt64(), reader.ReadInt64(), Time(), Time()));
        }

        return read;
    }

    public void Write(BinaryWriter writer)
    {
        writer.Write(Id);
        writer.Write(Gateway);
        writer.Write(NamedAfter);
        writer.Write(Issued);
        writer.Write(Dropped);

        // Of too many runs the last are joined, which costs only resends.
        int runs = Math.Min(Waiting.Runs.Count, RunsKept);
        writer.Write((byte)runs);
        for (int index = 0; index < runs; index++)
        {
            writer.Write(Waiting.Runs[index].First);
            writer.Write(Waiting.Runs[index == runs - 1 ? Waiting.Runs.Count - 1 : index].Last);
        }

        writer.Write((byte)_losses.Count);
        foreach (Loss loss in _losses)
        {
            writer.Write(loss.First);
            writer.Write(loss.Last);
            writer.Write(loss.From?.Ticks ?? 0);
            writer.Write(loss.To?.Ticks ?? 0);
        }
    }

    public void Name(string gateway) => (Gateway, NamedAfter) = (gateway, gateway == Gateway ? NamedAfter : Issued);

    /// <returns>The last of the new numbers, which all wait.</returns>
    public long Issue(long count = 1)
    {
        Waiting.Add(Issued + 1, Issued + count);
        return Issued += count;
    }

    /// <summary>The oldest losses are forgotten. A request for their events finds them again, though without their times.</summary>
    public void Lose(Loss loss)
    {
        long before = Waiting.Count;
        Waiting.Remove(loss.First, loss.Last);
        Dropped += before - Waiting.Count;
        if (_losses.Exists(known => known.First <= loss.First && known.Last >= loss.Last))
        {
            return;
        }

        if (_losses is [.., Loss last] && last.Last == loss.First - 1)
        {
            _losses[^1] = last with { Last = loss.Last, To = loss.To };
            return;
        }

        _losses.RemoveRange(0, _losses.Count == LossesKept ? 1 : 0);
        _losses.Add(loss);
    }
}
