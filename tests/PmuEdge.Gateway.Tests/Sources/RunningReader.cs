using PmuEdge.Analytics;
using PmuEdge.Gateway.Sources;
using PmuEdge.Lines;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Tests.Sources;

/// <summary>A reader on a thread of its own, and what it has seen.</summary>
internal sealed class RunningReader : ISampleSink, IDisposable
{
    private readonly CancellationTokenSource _stop = new();
    private readonly List<LineSample> _samples = [];
    private readonly List<string> _log = [];
    private readonly ISampleSink? _next;
    private readonly Task _running;

    public RunningReader(string url, int? idCode = null, ISampleSink? next = null, IReadOnlyList<LineSpec>? lines = null)
    {
        _next = next;
        PmuReader? reader = null;
        reader = new PmuReader(SourceOptions.Parse(url, idCode), lines ?? [], this, line => Locked(() => _log.Add(line)))
        {
            Tick = () => (Diagnosis, Status) = (reader!.Diagnosis, reader.Status()),
        };
        Status = reader.Status();
        _running = Task.Factory.StartNew(() => reader.Run(_stop.Token), TaskCreationOptions.LongRunning);
    }

    public Diagnosis? Diagnosis { get; private set; }

    public SourceStatus Status { get; private set; }

    public LineSample[] Samples => Copy(_samples);

    public string[] Log => Copy(_log);

    public void Configure(IReadOnlyList<LineInfo> lines) => _next?.Configure(lines);

    public void Add(int line, in LineSample sample)
    {
        _next?.Add(line, sample);
        lock (_samples)
        {
            _samples.Add(sample);
        }
    }

    public void Until(Func<bool> condition, string what) => Wait.Until(
        () => _running.IsFaulted ? throw _running.Exception : condition(),
        () => $"{what}; it has {_samples.Count} samples and {Status}, and logged:\n{string.Join('\n', Log)}");

    public LineSample[] WaitForSamples(int count)
    {
        Until(() => _samples.Count >= count, $"{count} samples");
        return Samples;
    }

    public void WaitForMore(int count = 10) => WaitForSamples(_samples.Count + count);

    public string WaitFor(SourceFault fault)
    {
        Diagnosis? seen = null;
        Until(() => (seen = Diagnosis)?.Fault == fault, $"the fault {fault}");
        return seen!.Text;
    }

    public void WaitForDiagnosis(string words) =>
        Until(() => Diagnosis?.Text.Contains(words, StringComparison.Ordinal) == true, $"a diagnosis that says \"{words}\"");

    public void Dispose()
    {
        _stop.Cancel();
        Assert.True(_running.Wait(Wait.Patience), "The reader did not stop");
    }

    private void Locked(Action action)
    {
        lock (_samples)
        {
            action();
        }
    }

    private T[] Copy<T>(List<T> list)
    {
        lock (_samples)
        {
            return [.. list];
        }
    }
}
