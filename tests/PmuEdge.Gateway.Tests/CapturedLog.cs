using System.Collections.Concurrent;

namespace PmuEdge.Gateway.Tests;

internal sealed class CapturedLog
{
    private readonly ConcurrentQueue<string> lines = new();

    public Log Log => new((_, text) => lines.Enqueue(text));

    public int Count(string words) => lines.Count(line => line.Contains(words));

    public void WaitFor(string words) => Wait.Until(() => Count(words) > 0, () => $"\"{words}\" in:\n{this}");

    public override string ToString() => string.Join('\n', lines);
}
