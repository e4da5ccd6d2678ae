using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Storage;

/// <param name="Json">Without its number.</param>
internal sealed record OutboxEntry(string OutboxId, long Sequence, byte[] Json)
{
    /// <summary>The disk has not taken its number, which after a crash could go to another event. So it is sent without.</summary>
    public bool IsUnnumbered { get; init; }

    /// <summary>This event, or a smaller form of it, as it is stored and sent.</summary>
    public byte[] Numbered(byte[] json) => IsUnnumbered ? json : EventNumber.Add(json, Sequence, OutboxId);
}

/// <summary>Another process uses the state folder.</summary>
internal sealed class FolderInUseException(string folder) : IOException(
    $"another pmuedge is already using {folder}; stop it (systemctl stop pmuedge), or give this one its own --state-dir");
