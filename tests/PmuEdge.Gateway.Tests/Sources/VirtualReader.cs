using PmuEdge.Gateway.Sources;
using PmuEdge.Settings;
using PmuEdge.Testing.Wire;

namespace PmuEdge.Gateway.Tests.Sources;

/// <summary>
/// A reader of a <see cref="VirtualPmu"/>, and what it has seen. It runs once, on the test's thread, so whatever is to happen
/// meanwhile is scheduled beforehand. The URL sets the options; its address is never opened.
/// </summary>
internal sealed class VirtualReader
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(5);

    private readonly VirtualTime _time;
    private readonly PmuReader _reader;
    private Action? _check;

    public VirtualReader(VirtualPmu pmu, string url = "tcp://127.0.0.1", int? idCode = null, Func<bool>? urgent = null)
    {
        _time = pmu.Time;
        _reader = new PmuReader(SourceOptions.Parse(url, idCode), [], Samples, line => Log.Add((_time.Milliseconds, line)))
        {
            Time = _time,
            OpenLink = _ => pmu.Open(),
            Tick = () => _check?.Invoke(),
            Silent = () => SilencesMs.Add(_time.Milliseconds),
            Urgent = urgent,
        };
    }

    public SampleList Samples { get; } = [];

    public List<(long AtMs, string Text)> Log { get; } = [];

    public List<long> SilencesMs { get; } = [];

    public Diagnosis? Diagnosis => _reader.Diagnosis;

    public SourceStatus Status => _reader.Status();

    public void RunUntil(Func<bool> condition)
    {
        using CancellationTokenSource stop = new();
        _check = () =>
        {
            if (condition())
            {
                stop.Cancel();
            }
            else if (_time.Now > Patience)
            {
                Assert.Fail($"Gave up with {Samples.Count} samples and {Status}, having logged:\n{string.Join('\n', Log)}");
            }
        };
        _reader.Run(stop.Token);
    }

    public void RunToSecond(int second) => RunUntil(() => _time.Now >= TimeSpan.FromSeconds(second));

    public SampleList RunForSamples(int count)
    {
        RunUntil(() => Samples.Count >= count);
        return Samples;
    }

    public string RunToFault(SourceFault fault)
    {
        RunUntil(() => Diagnosis?.Fault == fault);
        return Diagnosis!.Text;
    }
}
