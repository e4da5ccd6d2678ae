using System.Runtime.InteropServices;
using System.Text;

namespace PmuEdge.Gateway.Sources;

/// <summary>
/// A second, read-only handle on a Linux serial device. SerialPort's own reads allocate, wake a thread a thousand times a second and can
/// miss an unplugged adapter (dotnet/runtime#2379, #121627), and it does not give out its handle.
/// </summary>
internal sealed class Terminal : IDisposable
{
    private const int NoControllingTerminal = 0x100;
    private const int NonBlocking = 0x800;
    private const int CloseOnExec = 0x80000;
    private const short Readable = 1;

    private const int NoSuchFile = 2;
    private const int Interrupted = 4;
    private const int TryAgain = 11;
    private const int AccessDenied = 13;
    private const int Busy = 16;

    private int _descriptor;

    /// <summary>Open it before the SerialPort, which shuts out whoever comes later.</summary>
    public Terminal(string path)
    {
        _descriptor = Open(Encoding.UTF8.GetBytes(path + "\0"), NoControllingTerminal | NonBlocking | CloseOnExec);
        if (_descriptor < 0)
        {
            int error = Marshal.GetLastPInvokeError();
            throw new LinkException($"Cannot open {path}: " + error switch
            {
                NoSuchFile => "there is no such device. Check that the adapter is plugged in; /dev/serial/by-id lists those that are.",
                AccessDenied => "permission was denied. Add this user to the group that owns it, which is usually dialout.",
                Busy => "another program has it. If that is the pmuedge service, stop it first.",
                _ => Marshal.GetPInvokeErrorMessage(error) + ".",
            });
        }
    }

    /// <returns>The count of bytes: 0 if none came in time, and -1 if the device has gone.</returns>
    public int Read(byte[] buffer, TimeSpan wait)
    {
        PollRequest request = new() { Descriptor = _descriptor, Wanted = Readable };
        if (Poll(ref request, 1, (int)Math.Ceiling(wait.TotalMilliseconds)) <= 0)
        {
            return 0;
        }

        // A device that has hung up is always ready, and never has anything.
        int count = (int)Read(_descriptor, ref buffer[0], buffer.Length);
        return count > 0 ? count : request.Found == Readable && (count == 0 || Marshal.GetLastPInvokeError() is Interrupted or TryAgain) ? 0 : -1;
    }

    public void Dispose()
    {
        if (_descriptor >= 0)
        {
            _ = Close(_descriptor);
            _descriptor = -1;
        }
    }

    [DllImport("libc", EntryPoint = "open", SetLastError = true)]
    private static extern int Open(byte[] path, int flags);

    [DllImport("libc", EntryPoint = "poll")]
    private static extern int Poll(ref PollRequest request, nuint count, int milliseconds);

    [DllImport("libc", EntryPoint = "read", SetLastError = true)]
    private static extern nint Read(int descriptor, ref byte buffer, nint count);

    [DllImport("libc", EntryPoint = "close")]
    private static extern int Close(int descriptor);

    [StructLayout(LayoutKind.Sequential)]
    private struct PollRequest
    {
        public int Descriptor;
        public short Wanted;
        public short Found;
    }
}
