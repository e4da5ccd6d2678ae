using System.Net.Sockets;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Routing;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using PmuEdge.Central.Alerts;
using PmuEdge.Central.Analysis;
using PmuEdge.Central.Delivery;
using PmuEdge.Central.Ingest;
using PmuEdge.Central.Storage;
using PmuEdge.Central.Web;
using PmuEdge.Messaging;

namespace PmuEdge.Central;

/// <summary>The whole server: database, broker session, retention and web page. It leaves signals and the console to its caller.</summary>
internal sealed class CentralHost : IAsyncDisposable
{
    private static readonly TimeSpan RetentionInterval = TimeSpan.FromHours(1);

    private readonly CancellationTokenSource _stop = new();
    private readonly Database _database;
    private readonly UserFile? _users;
    private readonly IngestLoop _ingest;
    private readonly AlertLoop? _alerts;
    private readonly WebApplication _web;
    private Task[] _jobs = [];

    private CentralHost(CentralOptions options, Action<string> log)
    {
        // Whatever can be wrong with the options is found before a database is made.
        Action<KestrelServerOptions> listen = options.Web.Prepare(log);
        _users = options.Web.UsersFile is string path ? new UserFile(path) : null;
        _database = Database.Open(options.Database, options.DatabasePasswordFile);

        // A server in a share group with a database of its own would take the other servers' events for holes.
        Reconciler? reconciler = options.ShareGroup is null || _database.IsShared ? new(new AccountStore(_database), options.Clock) : null;
        FetchStore records = new(_database, options.Clock);
        RecordFetcher fetcher = new(records, options.Clock);
        MessageStore messages = new(
            _database, keepsAccounts: reconciler is not null, options.RecordBytes, mayBeOvertaken: options.ShareGroup is not null);
        TreeStore trees = new(_database, options.Clock);
        _ingest = new IngestLoop(options, _database, messages, reconciler, fetcher, new OfferSender(trees, options.Clock), log);
        AlertStore alerts = new(_database, options.Alerts?.Receivers ?? [], options.Clock);
        _alerts = AlertLoop.Prepare(_database, alerts, options, () => _ingest.Problem, log);

        // The empty builder reads no appsettings.json or ASPNETCORE_URLS, either of which could open a port behind our checks.
        WebApplicationBuilder builder = WebApplication.CreateEmptyBuilder(new() { ContentRootPath = AppContext.BaseDirectory });
        builder.WebHost.UseKestrelCore().ConfigureKestrel(listen);
        builder.Services.AddRoutingCore().AddSingleton<IHostLifetime, CallersLifetime>();
        builder.Services.Configure<HostOptions>(host => host.ShutdownTimeout = TimeSpan.FromSeconds(2));
        _web = builder.Build();
        _web.Use(new AccessControl(_users, options.Web.AllowedHosts, log).Handle);
        ChangeLog changes = new(_database, options.Clock);
        _web.Use(new ChangeGate(changes, log).Handle);
        new ChangeRoutes(changes).Map(_web);
        PageRoutes.Map(_web);
        new EventRoutes(_database, options.Clock).Map(_web);
        DisturbanceStore disturbances = new(_database, options.Clock);
        new DisturbanceRoutes(disturbances, options.Clock).Map(_web);
        new GroupRoutes(new GroupStore(_database), disturbances, options.Clock).Map(_web);
        new ShiftRoutes(_database, options.Clock).Map(_web);
        new FleetRoutes(_database, options.Clock).Map(_web);
        new IncidentRoutes(Incidents).Map(_web);
        new ExportRoutes(new EventStore(_database), disturbances).Map(_web);
        new RecordRoutes(new EventStore(_database), records, new RecordAdvice(records, fetcher, options)).Map(_web);
        new TreeRoutes(trees, new EventStore(_database)).Map(_web);
        new AlertRoutes(alerts).Map(_web);
        new StatusRoutes(_database, _ingest, alerts, options.Clock).Map(_web);
    }

    public Uri Address => new(_web.Urls.First());

    public IEnumerable<RouteEndpoint> Routes =>
        ((IEndpointRouteBuilder)_web).DataSources.SelectMany(source => source.Endpoints).OfType<RouteEndpoint>();

    public string DatabaseName => $"{_database}";

    public IncidentFinder Incidents => new(_database);

    public bool Subscribed => _ingest.BrokerProblem is null;

    /// <summary>Returns once the page is served. The broker need not be up.</summary>
    /// <exception cref="IOException">The address cannot be listened on.</exception>
    public static async Task<CentralHost> StartAsync(CentralOptions options, Action<string> log)
    {
        // Topics and a broker's reasons are outside text, which must not forge a line of the log.
        void Log(string line) => log(Text.Clip(line, 4000));

        CentralHost host = new(options, Log);
        try
        {
            await host._web.StartAsync();
        }
        catch (Exception error) when (error is IOException or SocketException)
        {
            await host.DisposeAsync();
            string cause = error.GetBaseException().Message;
            throw new IOException($"Cannot listen on {options.Web.Listen}: {cause}. Choose another with --listen.", error);
        }

        host._jobs =
        [
            Task.Run(() => host._ingest.RunAsync(host._stop.Token)),
            Task.Run(() => host.ExpireAsync(options, Log)),
            Task.Run(() => host.NoteListeningAsync(options.Clock)),
            .. host._alerts is AlertLoop alerts ? [Task.Run(() => alerts.RunAsync(host._stop.Token))] : Array.Empty<Task>(),
        ];
        return host;
    }

    /// <summary>Ends only when cancelled, or with the exception of a job that met a bug.</summary>
    public async Task WaitAsync(CancellationToken token) => await await Task.WhenAny(_jobs).WaitAsync(token);

    public async ValueTask DisposeAsync()
    {
        await _stop.CancelAsync();
        await Task.WhenAll(_jobs).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await _web.StopAsync();
        await _web.DisposeAsync();
        _database.Dispose();
        _users?.Dispose();
        _stop.Dispose();
    }

    private async Task ExpireAsync(CentralOptions options, Action<string> log)
    {
        for (MessageStore store = new(_database); ; await Task.Delay(RetentionInterval, _stop.Token))
        {
            while (!_database.Leads)
            {
                await Task.Delay(TimeSpan.FromSeconds(1), _stop.Token);
            }

            try
            {
                if (options.Clock.GetUtcNow().UtcDateTime - options.Retention is DateTime cutoff)
                {
                    store.Expire(cutoff, _stop.Token);
                }
            }
            catch (StorageException error)
            {
                log($"Cannot remove expired events: {error.Message}");
            }
        }
    }

    private async Task NoteListeningAsync(TimeProvider clock)
    {
        for (DateTime noted = default; ; await Task.Delay(TimeSpan.FromMilliseconds(250), _stop.Token))
        {
            DateTime now = clock.GetUtcNow().UtcDateTime;
            if (_ingest.Problem is null && (now - noted).Duration() >= StateHistory.Blink / 3)
            {
                try
                {
                    new StateHistory(_database).NoteListening(noted = now);
                }
                catch (StorageException)
                {
                    // Ingest tells of a failing database. The time shows as not known, which it is.
                }
            }
        }
    }

    private sealed class CallersLifetime : IHostLifetime
    {
        public Task WaitForStartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
    }
}
