using System.Collections.Concurrent;
using PmuEdge.Analytics;
using PmuEdge.Simulation.Serving;

namespace PmuEdge.Gateway.Tests.Sources;

/// <summary>A simulated PMU that is fed on a thread of its own, and the commands that it has had.</summary>
internal sealed class RunningPmu : IDisposable
{
    public const long StartNs = 1_767_225_600L * 1_000_000_000;

    private readonly Task _feeding;

    /// <param name="feed">Null sends <see cref="Ramp"/> for an hour.</param>
    public RunningPmu(string url = "tcp://127.0.0.1:0", ServerOptions? options = null, Action<PmuServer>? feed = null)
    {
        options ??= Brisk;
        Server = new PmuServer(url, options with
        {
            Habit = request =>
            {
                Requests.Enqueue(request);
                return options.Habit?.Invoke(request) ?? (request.IdCode == options.Wire.IdCode ? Reaction.Obey : Reaction.Ignore);
            },
        });
        feed ??= server => server.Play(Line, Ramp(180_000));
        _feeding = Task.Factory.StartNew(() => feed(Server), TaskCreationOptions.LongRunning);
    }

    public static ServerOptions Brisk { get; } = new() { Speed = 10 };

    public static LineInfo Line { get; } = new("TEST", "LINE", 50);

    public PmuServer Server { get; }

    public string Url => Server.SourceUrl;

    public ConcurrentQueue<Request> Requests { get; } = [];

    /// <summary>Samples that are all different, and that a float holds exactly.</summary>
    public static IEnumerable<LineSample> Ramp(int count, int first = 0) => Enumerable.Range(first, count)
        .Select(i => new LineSample(StartNs + (i * 20_000_000L), 100_000 + i, 250, 0.25, 50, TimeQuality.Locked));

    public void Dispose()
    {
        Server.Dispose();
        try
        {
            _feeding.GetAwaiter().GetResult();
        }
        catch (OperationCanceledException)
        {
            // It was stopped in mid-stream.
        }
    }
}
