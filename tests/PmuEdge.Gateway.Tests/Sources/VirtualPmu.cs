using PmuEdge.Gateway.Sources;
using PmuEdge.Protocol;
using PmuEdge.Simulation.Serving;
using PmuEdge.Testing.Wire;

namespace PmuEdge.Gateway.Tests.Sources;

/// <summary>
/// A PMU in virtual time, which takes the same habits as <see cref="PmuServer"/>. Once started it sends the ramp at 50 frames
/// a second, and the ramp pauses while it is stopped.
/// </summary>
internal sealed class VirtualPmu
{
    private VirtualLink? _link;
    private int _nextFrame;

    public VirtualPmu(double speed = 1)
    {
        Data = number => Config.Data(number);
        Time.Every(TimeSpan.FromMilliseconds(20) / speed, SendData);
    }

    public VirtualTime Time { get; } = new();

    public StreamConfig Config { get; set; } = Frames.Plain;

    /// <summary>Gives the numbered data frame.</summary>
    public Func<int, byte[]> Data { get; set; }

    /// <summary>Null obeys every command that has its ID code and ignores the rest.</summary>
    public Func<Request, Reaction>? Habit { get; set; }

    /// <summary>What it does unasked when a link is opened.</summary>
    public Action? Connected { get; set; }

    public TimeSpan Latency { get; init; }

    public bool IsOn { get; set; } = true;

    /// <summary>It takes connections and commands, and nothing that it sends arrives.</summary>
    public bool IsMute { get; set; }

    /// <summary>A new link finds it stopped, unless <see cref="Connected"/> says otherwise.</summary>
    public bool IsStreaming { get; set; }

    /// <summary>When it was connected to, or would have been if it had been on.</summary>
    public List<long> OpeningsMs { get; } = [];

    public List<(long AtMs, Request Request)> Commands { get; } = [];

    public IEnumerable<Request> Requests => Commands.Select(command => command.Request);

    public ILink Open()
    {
        OpeningsMs.Add(Time.Milliseconds);
        if (!IsOn)
        {
            throw new LinkException("The connection was refused.");
        }

        (_link, IsStreaming) = (new VirtualLink(Time, Latency, Serve), false);
        Connected?.Invoke();
        return _link;
    }

    public void Write(params byte[][] frames)
    {
        if (!IsMute)
        {
            _link?.Write(Frames.Join(frames));
        }
    }

    public void HangUp() => _link?.HangUp();

    public void SwitchOff()
    {
        IsOn = false;
        HangUp();
    }

    private void SendData()
    {
        if (IsStreaming && _link is { IsOpen: true })
        {
            Write(Data(_nextFrame++));
        }
    }

    private void Serve(byte[] bytes)
    {
        Frame frame = new(bytes);
        Request request = new(frame.Command, frame.IdCode, frame.Version, IsStreaming);
        Commands.Add((Time.Milliseconds, request));
        Reaction reaction = Habit?.Invoke(request) ?? (request.IdCode == Config.IdCode ? Reaction.Obey : Reaction.Ignore);
        if (reaction.HasFlag(Reaction.Obey))
        {
            Obey(request.Command);
        }

        if (reaction.HasFlag(Reaction.HangUp))
        {
            HangUp();
        }
    }

    private void Obey(Command command)
    {
        if (command is Command.Start or Command.Stop)
        {
            IsStreaming = command == Command.Start;
            return;
        }

        Write((Config with { Type = command == Command.SendConfig3 ? FrameType.Config3 : FrameType.Config2 }).Bytes());
    }
}
