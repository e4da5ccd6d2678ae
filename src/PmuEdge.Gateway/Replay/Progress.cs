using System.Diagnostics;
using System.Text;

namespace PmuEdge.Gateway.Replay;

/// <summary>A percentage on standard error, if that is a terminal and the work takes long enough to notice.</summary>
internal sealed class Progress : IDisposable
{
    private static readonly TimeSpan Interval = TimeSpan.FromMilliseconds(250);

    private readonly Stream? terminal = Console.IsErrorRedirected ? null : Console.OpenStandardError();
    private readonly Lock screen = new();
    private long lastShown = Stopwatch.GetTimestamp();
    private bool visible;

    public void Show(double share)
    {
        if (terminal is not null && Stopwatch.GetElapsedTime(lastShown) >= Interval)
        {
            lock (screen)
            {
                terminal.Write(Encoding.ASCII.GetBytes($"\r{share * 100,3:0} %"));
                (lastShown, visible) = (Stopwatch.GetTimestamp(), true);
            }
        }
    }

    /// <summary>Writes a line of other output, from any thread.</summary>
    public void Interrupt(Stream output, ReadOnlySpan<byte> line)
    {
        lock (screen)
        {
            Clear();
            output.Write(line);
        }
    }

    /// <summary>Makes way for a line of other output.</summary>
    public void Clear()
    {
        if (visible)
        {
            terminal?.Write("\r     \r"u8);
            visible = false;
        }
    }

    public void Dispose()
    {
        Clear();
        terminal?.Dispose();
    }
}
