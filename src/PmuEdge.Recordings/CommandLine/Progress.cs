using System.Diagnostics;
using System.Text;

namespace PmuEdge.Recordings.CommandLine;

/// <summary>A bar on standard error, if that is a terminal and the work takes long enough to notice.</summary>
internal sealed class Progress : IDisposable
{
    private const int Width = 30;

    private static readonly TimeSpan Interval = TimeSpan.FromMilliseconds(250);

    private readonly Stream? _terminal = Console.IsErrorRedirected ? null : Console.OpenStandardError();
    private readonly Lock _screen = new();
    private long _lastShown = Stopwatch.GetTimestamp();
    private bool _visible;

    public void Show(double share)
    {
        if (_terminal is not null && Stopwatch.GetElapsedTime(_lastShown) >= Interval)
        {
            lock (_screen)
            {
                _terminal.Write(Encoding.ASCII.GetBytes($"\r{share * 100,3:0} % [{new string('#', (int)(share * Width)),-Width}]"));
                (_lastShown, _visible) = (Stopwatch.GetTimestamp(), true);
            }
        }
    }

    /// <summary>Writes a line of other output, from any thread.</summary>
    public void Interrupt(Stream output, ReadOnlySpan<byte> line)
    {
        lock (_screen)
        {
            Clear();
            output.Write(line);
        }
    }

    /// <summary>Makes way for a line of other output.</summary>
    public void Clear()
    {
        if (_visible)
        {
            _terminal?.Write(Encoding.ASCII.GetBytes($"\r{"",Width + 8}\r"));
            _visible = false;
        }
    }

    public void Dispose()
    {
        Clear();
        _terminal?.Dispose();
    }
}
