using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Trees;

/// <summary>All that offers have left on a gateway. It is one file, so a kill cannot part a tree from its serial.</summary>
internal sealed class KeptTrees
{
    public const int Format = 1;

    /// <summary>Null for the gateway's own tree, as is <see cref="Before"/>.</summary>
    public SignedTree? Current { get; set; }

    public SignedTree? Before { get; set; }

    /// <summary>False after a step back, so that there is no second one.</summary>
    public bool CanGoBack { get; set; }

    /// <summary>A hash of the settings' tree file when <see cref="Current"/> came.</summary>
    public ulong OwnTree { get; set; }

    /// <summary>Each key's highest serial. By key, so that removing a stolen one also undoes a serial that nothing could top.</summary>
    public List<SignedTree> Highest { get; init; } = [];

    public static KeptTrees Read(BinaryReader reader)
    {
        KeptTrees kept = new()
        {
            Current = ReadOffer(reader),
            Before = ReadOffer(reader),
            CanGoBack = reader.ReadBoolean(),
            OwnTree = reader.ReadUInt64(),
        };
        while (ReadOffer(reader) is { } highest)
        {
            kept.Highest.Add(highest);
        }

        return kept;
    }

    public void Write(BinaryWriter writer)
    {
        Write(writer, Current);
        Write(writer, Before);
        writer.Write(CanGoBack);
        writer.Write(OwnTree);
        Highest.ForEach(highest => Write(writer, highest));
        Write(writer, null);
    }

    /// <summary>A copy in which the offer's serial is spent.</summary>
    public KeptTrees Having(SignedTree offer)
    {
        KeptTrees copy = new() { Current = Current, Before = Before, CanGoBack = CanGoBack, OwnTree = OwnTree, Highest = [.. Highest] };
        if (!Highest.Exists(highest => highest.Key == offer.Key && highest.Serial >= offer.Serial))
        {
            copy.Highest.RemoveAll(highest => highest.Key == offer.Key);
            copy.Highest.Add(new SignedTree { Serial = offer.Serial, Key = offer.Key });
        }

        return copy;
    }

    private static SignedTree? ReadOffer(BinaryReader reader) => reader.ReadInt64() is > 0 and long serial
        ? new SignedTree { Serial = serial, Key = reader.ReadString(), Gateways = reader.ReadString(), Tree = reader.ReadString() }
        : null;

    private static void Write(BinaryWriter writer, SignedTree? offer)
    {
        writer.Write(offer?.Serial ?? 0);
        if (offer is not null)
        {
            writer.Write(offer.Key!);
            writer.Write(offer.Gateways ?? "");
            writer.Write(offer.Tree ?? "");
        }
    }
}
