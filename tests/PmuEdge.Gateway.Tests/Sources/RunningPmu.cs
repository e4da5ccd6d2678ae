using System.Collections.Concurrent;
using PmuEdge.Analytics;
using PmuEdge.Protocol;
using PmuEdge.Simulation.Serving;
using PmuEdge.Testing.Wire;

namespace PmuEdge.Gateway.Tests.Sources;

/// <summary>A simulated PMU that is fed on a thread of its own, and the commands that it has had.</summary>
internal sealed class RunningPmu : IDisposable
{
    private readonly Task _feeding;

    /// <param name="feed">Null sends a ramp for an hour.</param>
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
        feed ??= server => server.Play(Line, Frames.Ramp(0, 180_000));
        _feeding = Task.Factory.StartNew(() => feed(Server), TaskCreationOptions.LongRunning);
    }

    public static ServerOptions Brisk { get; } = new() { Speed = 10 };

    public static LineInfo Line { get; } = new("TEST", "LINE", 50);

    public PmuServer Server { get; }

    public string Url => Server.SourceUrl;

    public ConcurrentQueue<Request> Requests { get; } = [];

    /// <summary>Sends the numbered frame for an hour, whatever it holds.</summary>
    public static Action<PmuServer> Script(StreamConfig config, Func<PmuServer, int, byte[]> frame) => server =>
    {
        server.Configure(config);
        for (int number = 0; number < 180_000; number++)
        {
            server.Send(frame(server, number), Frames.Ramp(number).TimeNs);
        }
    };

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
