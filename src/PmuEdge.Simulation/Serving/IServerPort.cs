using PmuEdge.Protocol;

namespace PmuEdge.Simulation.Serving;

/// <summary>A simulated PMU's side of one transport.</summary>
internal interface IServerPort : IDisposable
{
    const int MaxClients = 8;

    string SourceUrl { get; }

    /// <summary>Who is sent data without asking, if anyone.</summary>
    Peer? UnsolicitedPeer => null;

    static void Background(string name, Action work) => new Thread(work.Invoke) { Name = name, IsBackground = true }.Start();
}

/// <summary>Somewhere to send frames. Sending never throws: a lost client is reported in <see cref="PortEvents"/>.</summary>
internal abstract record Peer(string Name)
{
    public abstract void Send(ReadOnlySpan<byte> frame);
}

/// <param name="asker">Where the command came from.</param>
/// <param name="receiver">Where that client's data goes.</param>
/// <returns>False to hang up.</returns>
internal delegate bool CommandHandler(Frame command, Peer asker, Peer receiver);

internal sealed record PortEvents(CommandHandler Command, Action<Peer> Gone);

/// <summary>Finds the commands in one client's bytes.</summary>
internal sealed class CommandReader : IFrameHandler
{
    private readonly FrameScanner _scanner;
    private readonly Func<Frame, bool> _handle;
    private bool _open = true;

    public CommandReader(PortEvents events, Peer asker, Peer receiver)
    {
        _scanner = new FrameScanner(this);
        _handle = frame => events.Command(frame, asker, receiver);
    }

    /// <returns>False to hang up.</returns>
    public bool Feed(ReadOnlySpan<byte> bytes)
    {
        _open = true;
        _scanner.Feed(bytes);
        return _open;
    }

    public void OnFrame(Frame frame) => _open = _open && (frame.Type != FrameType.Command || _handle(frame));
}
