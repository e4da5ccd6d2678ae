using System.Collections.Concurrent;

namespace PmuEdge.Gateway.Tests;

internal sealed class CapturedLog
{
    private readonly ConcurrentQueue<string> _lines = new();

    public Log Log => new((_, text) => _lines.Enqueue(text));

    public int Count(string words) => _lines.Count(line => line.Contains(words));

    public void WaitFor(string words) => Wait.Until(() => Count(words) > 0, () => $"\"{words}\" in:\n{this}");

    public override string ToString() => string.Join('\n', _lines);
}
