using Microsoft.Win32.SafeHandles;
using PmuEdge.Gateway.Platform;
using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Storage;

/// <summary>A file of the state folder. It is replaced whole, on another thread, so its owner never waits for the disk.</summary>
/// <param name="format">Heads the file, with a checksum of the rest.</param>
internal sealed class KeptFile(string path, int format, Log log)
{
    private const int HeaderBytes = 8, MostBytes = 64 << 20;

    private byte[]? _next;
    private Task _writing = Task.CompletedTask;

    // Of the parts so far, on the writing thread. The length is 0 once one has failed.
    private long _length;
    private uint _checksum;

    public bool IsWriting => !_writing.IsCompleted;

    /// <summary>A file that is damaged or of another format is set aside, and gives nothing.</summary>
    public void Read(Action<BinaryReader> read)
    {
        try
        {
            if (!File.Exists(path))
            {
                return;
            }

            using (BinaryReader reader = new(File.OpenRead(path)))
            {
                Stream file = reader.BaseStream;
                if (file.Length is >= HeaderBytes and <= MostBytes && reader.ReadInt32() == format && reader.ReadUInt32() == Checksum(file))
                {
                    file.Position = HeaderBytes;
                    read(reader);
                    return;
                }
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
            Queue(() => WritePart(Interlocked.Exchange(ref _next, null), isFirst: true, isLast: true));
        }
    }

    /// <summary>For an owner that must know: it returns once the disk has the content, or throws as the disk does.</summary>
    public void WriteNow(Action<BinaryWriter> write) => WritePart(Content(write), isFirst: true, isLast: true);

    /// <summary>Runs on the writing thread, after all earlier work. The outbox shares the folder, and reports its faults.</summary>
    public void Queue(Action work) => _writing = _writing.ContinueWith(_ => Disk.Try(work), TaskScheduler.Default);

    public void WaitUntilWritten(TimeSpan timeout) => _writing.Wait(timeout);

    /// <summary>For content that is too large to hold at once. It waits for the disk. The old content stays until the last part.</summary>
    public void WritePart(ReadOnlySpan<byte> part, bool isFirst, bool isLast)
    {
        (_length, _checksum) = isFirst ? (HeaderBytes, 0) : (_length, _checksum);
        if (_length == 0)
        {
            return;
        }

        try
        {
            using (SafeFileHandle file = Disk.OpenDraft(path, isFirst ? FileMode.Create : FileMode.Open))
            {
                Disk.Write(file, path, part, _length);
                (_length, _checksum) = (_length + part.Length, Crc32C.Of(part, _checksum));
                if (!isLast)
                {
                    return;
                }

                Disk.Write(file, path, [.. BitConverter.GetBytes(format), .. BitConverter.GetBytes(_checksum)], 0);
                Disk.Sync(file, path);
            }

            Disk.AdoptDraft(path);
        }
        catch (Exception error) when (Disk.IsFailure(error))
        {
            _length = 0;
            Disk.DropDraft(path);
            throw;
        }
    }

    private static byte[] Content(Action<BinaryWriter> write)
    {
        using MemoryStream stream = new();
        using BinaryWriter writer = new(stream);
        write(writer);
        return stream.ToArray();
    }

    private static uint Checksum(Stream rest)
    {
        Span<byte> block = stackalloc byte[4096];
        uint checksum = 0;
        while (rest.Read(block) is > 0 and int length)
        {
            checksum = Crc32C.Of(block[..length], checksum);
        }

        return checksum;
    }
}
