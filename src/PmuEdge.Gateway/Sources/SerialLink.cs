using System.IO.Ports;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Sources;

/// <summary>SerialPort sets up the line and sends. On Linux, <see cref="Tty"/> reads.</summary>
internal sealed class SerialLink : ILink
{
    // A UART interrupts every few bytes. Letting them gather for this long costs less than waking for each.
    private static readonly TimeSpan Batch = TimeSpan.FromMilliseconds(15);

    private readonly SourceOptions _source;
    private readonly IMonotonicTime _time;
    private readonly Tty? _terminal;
    private readonly SerialPort _port;
    private readonly byte[] _buffer = new byte[4096];
    private bool _keepingUp;

    public SerialLink(SourceOptions source, IMonotonicTime time)
    {
        (_source, _time) = (source, time);
        _terminal = OperatingSystem.IsLinux() ? new Tty(source.Device) : null;
        _port = new SerialPort(source.Device, source.Baud, source.Parity, 8, source.StopBits) { WriteTimeout = 500 };
        try
        {
            _port.Open();
        }
        catch (Exception failure) when (IsPortFailure(failure) || failure is DllNotFoundException or TypeInitializationException)
        {
            Dispose();
            string reason = (failure.InnerException ?? failure).Message.TrimEnd('.');
            throw new LinkException($"Cannot open {source.Device}: " + (IsPortFailure(failure)
                ? $"{reason}. Check that it is a serial port that can do {source.Baud} baud."
                : "libSystem.IO.Ports.Native.so is missing. It must lie beside the pmuedge executable."));
        }

        try
        {
            (_port.DtrEnable, _port.RtsEnable) = (source.ModemLines, source.ModemLines);
        }
        catch (IOException)
        {
            // Pseudo-terminals and three-wire ports have no such lines.
        }
    }

    // Twice a command's time on the line.
    public TimeSpan CommandGap => TimeSpan.FromSeconds(Math.Max(0.005, 2.0 * 18 * _source.BitsPerByte / _source.Baud));

    public ReadOnlySpan<byte> Read(TimeSpan wait, out bool sideChannel)
    {
        sideChannel = false;
        if (_keepingUp)
        {
            _time.Sleep(Batch);
        }

        int count = _terminal?.Read(_buffer, wait) ?? ReadPort(wait);
        _keepingUp = count > 0 && count < _buffer.Length / 2;
        return count >= 0 ? _buffer.AsSpan(0, count) : throw Gone();
    }

    public void Send(byte[] frame)
    {
        try
        {
            _port.Write(frame, 0, frame.Length);
        }
        catch (Exception failure) when (IsPortFailure(failure) || failure is TimeoutException)
        {
            throw Gone();
        }
    }

    public void Dispose()
    {
        try
        {
            // SerialPort's own Dispose spins until its writes are done, which on a dead or stalled line is for ever.
            (_port.IsOpen ? _port.BaseStream : null)?.Dispose();
            _port.Dispose();
        }
        catch (Exception failure) when (IsPortFailure(failure))
        {
            // A port that has been unplugged may complain as it closes.
        }

        _terminal?.Dispose();
    }

    private static bool IsPortFailure(Exception failure) => failure
        is IOException or UnauthorizedAccessException or ArgumentException or InvalidOperationException or OperationCanceledException;

    private LinkException Gone() => new($"{_source.Device} has stopped working. Check that the adapter is plugged in.");

    private int ReadPort(TimeSpan wait)
    {
        try
        {
            for (TimeSpan end = _time.Now + wait; _port.BytesToRead == 0; _time.Sleep(Batch))
            {
                if (_time.Now >= end)
                {
                    return 0;
                }
            }

            return _port.Read(_buffer, 0, _buffer.Length);
        }
        catch (Exception failure) when (IsPortFailure(failure))
        {
            return -1;
        }
    }
}
