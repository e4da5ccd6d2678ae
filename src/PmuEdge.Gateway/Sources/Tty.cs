using System.Runtime.InteropServices;
using System.Runtime.Versioning;
using Microsoft.Win32.SafeHandles;
using PmuEdge.Gateway.Platform;

namespace PmuEdge.Gateway.Sources;

/// <summary>
/// A second, read-only handle on a Linux serial device. SerialPort's own reads allocate, wake a thread a thousand times a second and can
/// miss an unplugged adapter (dotnet/runtime#2379, #121627), and it does not give out its handle.
/// </summary>
internal sealed partial class Tty : IDisposable
{
    private const int NoControllingTerminal = 0x100;
    private const int NonBlocking = 0x800;
    private const short Readable = 1;

    private const int NoSuchFile = 2;
    private const int Interrupted = 4;
    private const int TryAgain = 11;
    private const int AccessDenied = 13;
    private const int Busy = 16;

    private readonly int _descriptor;
    private readonly SafeFileHandle _handle;

    /// <summary>Open it before the SerialPort, which shuts out whoever comes later.</summary>
    [SupportedOSPlatform("linux")]
    public Tty(string path)
    {
        _descriptor = Libc.Open(path, Libc.ReadOnlyCloseOnExec | NoControllingTerminal | NonBlocking);
        _handle = new SafeFileHandle(_descriptor, ownsHandle: _descriptor >= 0);

        // SerialPort's exclusion does not bind root, and two readers would each get half the bytes.
        if (_descriptor < 0 || (Libc.Flock(_handle, Libc.LockExclusiveNow) < 0 && Marshal.GetLastPInvokeError() == TryAgain))
        {
            int error = Marshal.GetLastPInvokeError();
            _handle.Dispose();
            throw new LinkException($"Cannot open {path}: " + error switch
            {
                NoSuchFile => "there is no such device. Check that the adapter is plugged in; /dev/serial/by-id lists those that are.",
                AccessDenied => "permission was denied. Add this user to the group that owns it, which is usually dialout.",
                Busy or TryAgain => "another program has it. If that is the pmuedge service, stop it first.",
                _ => Marshal.GetPInvokeErrorMessage(error) + ".",
            });
        }
    }

    /// <returns>The count of bytes: 0 if none came in time, and -1 if the device has gone.</returns>
    public int Read(Span<byte> buffer, TimeSpan wait)
    {
        PollRequest request = new() { Descriptor = _descriptor, Wanted = Readable };
        if (Poll(ref request, 1, (int)Math.Ceiling(wait.TotalMilliseconds)) <= 0)
        {
            return 0;
        }

        // A device that has hung up is always ready, and never has anything.
        int count = (int)Read(_descriptor, buffer, buffer.Length);
        if (count > 0)
        {
            return count;
        }

        bool nothingYet = count == 0 || Marshal.GetLastPInvokeError() is Interrupted or TryAgain;
        return request.Found == Readable && nothingYet ? 0 : -1;
    }

    public void Dispose() => _handle.Dispose();

    [LibraryImport("libc", EntryPoint = "poll")]
    private static partial int Poll(ref PollRequest request, nuint count, int milliseconds);

    [LibraryImport("libc", EntryPoint = "read", SetLastError = true)]
    private static partial nint Read(int descriptor, Span<byte> buffer, nint count);

    [StructLayout(LayoutKind.Sequential)]
    private struct PollRequest
    {
        public int Descriptor;
        public short Wanted;
        public short Found;
    }
}
