using PmuEdge.Analytics;
using PmuEdge.Analytics.Records;
using PmuEdge.Gateway.Platform;
using PmuEdge.Messaging;
using PmuEdge.Recordings.Comtrade;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Records;

/// <summary>Writes a replay's records to a folder. A file can wait, so none is ever passed over.</summary>
internal sealed class RecordExport(string folder, GatewaySettings settings) : IRecordSink
{
    private byte[] _buffer = [];

    public int Count { get; private set; }

    /// <summary>Makes the folder that a flag names, so that a bad one fails before any work.</summary>
    /// <exception cref="InputException">It cannot be written.</exception>
    public static string Reserve(string flag, string folder)
    {
        try
        {
            string trial = Path.Combine(Directory.CreateDirectory(folder).FullName, $".pmuedge-{Environment.ProcessId}");
            File.OpenHandle(trial, FileMode.Create, FileAccess.Write, options: FileOptions.DeleteOnClose).Dispose();
            return folder;
        }
        catch (Exception error) when (Disk.IsFailure(error) || error is ArgumentException)
        {
            throw new InputException($"{flag} needs a folder that it can write to, and \"{folder}\" is none: {error.Message}", error);
        }
    }

    public bool TryTake(in LineRecord record)
    {
        ComtradeWriter writer = new(record, EventCodec.Address(record.Event, settings.Gateway), settings.Records.Company);
        _buffer = writer.Length > _buffer.Length ? new byte[writer.Length] : _buffer;
        writer.WriteTo(_buffer);
        CombinedFile.Unpack(_buffer.AsSpan(0, writer.Length), folder);
        Count++;
        return true;
    }
}
