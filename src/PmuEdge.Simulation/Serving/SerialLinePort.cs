using System.Collections.Concurrent;
using System.IO.Ports;
using PmuEdge.Analytics;

namespace PmuEdge.Simulation.Serving;

/// <summary>Serves on a serial device. Each write takes a millisecond, so a thread gathers the frames that wait.</summary>
internal sealed class SerialLinePort : IServerPort
{
    private const int MaxWaitingFrames = 128;

    private static readonly TimeSpan Linger = TimeSpan.FromSeconds(2);

    private readonly SerialPort _port;
    private readonly BlockingCollection<byte[]> _waiting = new(MaxWaitingFrames);
    private readonly Thread _writer;

    public SerialLinePort(string device, int baud, PortEvents events)
    {
        _port = new SerialPort(device, baud);
        try
        {
            _port.Open();
        }
        catch (Exception failure) when (IsFailure(failure))
        {
            string cause = (failure.InnerException ?? failure).Message;
            throw new InputException($"Cannot open {device} at {baud} baud: {cause}", failure);
        }

        SourceUrl = $"serial:///PATH/OF/THE/OTHER/END?baud={baud}";
        SerialPeer line = new(device, _waiting);
        _writer = new Thread(Write) { Name = "pmu writer", IsBackground = true };
        _writer.Start();
        IServerPort.Background("pmu commands", () => Read(new CommandReader(events, line, line)));
    }

    public string SourceUrl { get; }

    public void Dispose()
    {
        _waiting.CompleteAdding();
        _writer.Join(Linger);

        // The stream goes first, or SerialPort would wait for ever for a write that cannot be finished.
        Attempt(() => _port.BaseStream.Dispose());
        Attempt(_port.Dispose);
    }

    private static bool IsFailure(Exception failure) =>
        failure is IOException or UnauthorizedAccessException or ArgumentException
            or InvalidOperationException or OperationCanceledException;

    /// <summary>A line that has been unplugged loses what is sent, and brings nothing.</summary>
    private static void Attempt(Action action)
    {
        try
        {
            action();
        }
        catch (Exception failure) when (IsFailure(failure))
        {
        }
    }

    private void Read(CommandReader commands) => Attempt(() =>
    {
        byte[] buffer = new byte[1024];
        for (; !_waiting.IsAddingCompleted; Thread.Sleep(5))
        {
            if (_port.BytesToRead > 0)
            {
                commands.Feed(buffer.AsSpan(0, _port.Read(buffer, 0, buffer.Length)));
            }
        }
    });

    private void Write()
    {
        foreach (byte[] first in _waiting.GetConsumingEnumerable())
        {
            List<byte> bytes = [.. first];
            for (int taken = 1; taken < MaxWaitingFrames && _waiting.TryTake(out byte[]? next); taken++)
            {
                bytes.AddRange(next);
            }

            Attempt(() => _port.Write([.. bytes], 0, bytes.Count));
        }
    }

    private sealed record SerialPeer(string Device, BlockingCollection<byte[]> Waiting) : Peer(Device)
    {
        public override void Send(ReadOnlySpan<byte> frame)
        {
            byte[] copy = frame.ToArray();
            Attempt(() => Waiting.Add(copy));
        }
    }
}
