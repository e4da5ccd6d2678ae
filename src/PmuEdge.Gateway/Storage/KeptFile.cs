using PmuEdge.Gateway.Platform;
using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Storage;

/// <summary>A small file of the state folder. It is replaced whole, on another thread, so its owner never waits for the disk.</summary>
/// <param name="format">Heads the file, with a checksum of the rest.</param>
internal sealed class KeptFile(string path, int format, Log log)
{
    private const int HeaderBytes = 8, MostBytes = 64 << 20;

    private byte[]? _next;
    private Task _writing = Task.CompletedTask;

    /// <summary>A file that is damaged or of another format is set aside, and gives nothing.</summary>
    public void Read(Action<BinaryReader> read)
    {
        try
        {
            if (new FileInfo(path) is not { Exists: true, Length: long length })
            {
                return;
            }

            byte[] bytes = length is >= HeaderBytes and <= MostBytes ? File.ReadAllBytes(path) : new byte[HeaderBytes];
            using BinaryReader reader = new(new MemoryStream(bytes));
            if (reader.ReadInt32() == format && reader.ReadUInt32() == Crc32C.Of(bytes.AsSpan(HeaderBytes)))
            {
                read(reader);
                return;
            }

            log.Warning($"{path} is damaged or from another release, and is set aside");
            File.Move(path, path + ".bad", overwrite: true);
        }
        catch (Exception error) when (Disk.IsFailure(error))
        {
            log.Warning($"{path} cannot be read, so the gateway starts without it: {error.Message}");
        }
    }

    public void Write(Action<BinaryWriter> write)
    {
        // Only the newest content waits for a slow disk.
        if (Interlocked.Exchange(ref _next, Content(write)) is null)
        {
            _writing = _writing.ContinueWith(_ => WriteNext(), TaskScheduler.Default);
        }
    }

    /// <summary>For an owner that must know: it returns once the disk has the content, or throws as the disk does.</summary>
    public void WriteNow(Action<BinaryWriter> write) => Disk.Replace(path, Content(write));

    public void WaitUntilWritten(TimeSpan timeout) => _writing.Wait(timeout);

    private byte[] Content(Action<BinaryWriter> write)
    {
        using MemoryStream stream = new();
        using BinaryWriter writer = new(stream);
        writer.Write(format);
        writer.Write(0u);
        write(writer);
        stream.Position = sizeof(int);
        writer.Write(Crc32C.Of(stream.GetBuffer().AsSpan(HeaderBytes, (int)stream.Length - HeaderBytes)));
        return stream.ToArray();
    }

    private void WriteNext() => Disk.TryReplace(path, Interlocked.Exchange(ref _next, null));
}
