using System.Net.Sockets;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.Data.Sqlite;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using PmuEdge.Central.Analysis;
using PmuEdge.Central.Ingest;
using PmuEdge.Central.Storage;
using PmuEdge.Central.Web;
using PmuEdge.Messaging;

namespace PmuEdge.Central;

/// <summary>The whole server: database, broker session, retention and web page. It leaves signals and the console to its caller.</summary>
internal sealed class CentralHost : IAsyncDisposable
{
    private static readonly TimeSpan RetentionInterval = TimeSpan.FromHours(1);

    private readonly CancellationTokenSource stop = new();
    private readonly Database database;
    private readonly UserFile? users;
    private readonly Intake intake;
    private readonly WebApplication web;
    private Task[] jobs = [];

    private CentralHost(CentralOptions options, Action<string> log)
    {
        // Whatever can be wrong with the options is found before a database is made.
        Action<KestrelServerOptions> listen = options.Web.Prepare(log);
        users = options.Web.UsersFile is string path ? new UserFile(path) : null;
        database = Database.Open(options.Database);
        string[] filters = Session.FiltersFor(options);
        Session session = new(options.ClientId ?? database.ClientId, filters, database.ReplaceFilters(filters));
        intake = new Intake(options, session, new MessageStore(database), log);

        // The empty builder reads no appsettings.json or ASPNETCORE_URLS, either of which could open a port behind our checks.
        WebApplicationBuilder builder = WebApplication.CreateEmptyBuilder(new() { ContentRootPath = AppContext.BaseDirectory });
        builder.WebHost.UseKestrelCore().ConfigureKestrel(listen);
        builder.Services.AddRoutingCore().AddSingleton<IHostLifetime, CallersLifetime>();
        builder.Services.Configure<HostOptions>(host => host.ShutdownTimeout = TimeSpan.FromSeconds(2));
        web = builder.Build();
        web.Use(new Guard(users, options.Web.AllowedHosts, log).Handle);
        PageRoutes.Map(web);
        new EventRoutes(database, options.Clock).Map(web);
        new ExportRoutes(new EventStore(database)).Map(web);
        new StatusRoutes(database, intake, options.Clock).Map(web);
    }

    public Uri Address => new(web.Urls.First());

    public IncidentFinder Incidents => new(database);

    public bool Subscribed => intake.BrokerProblem is null;

    /// <summary>Returns once the page is served. The broker need not be up.</summary>
    /// <exception cref="IOException">The address cannot be listened on.</exception>
    public static async Task<CentralHost> StartAsync(CentralOptions options, Action<string> log)
    {
        // Topics and a broker's reasons are outside text, which must not forge a line of the log.
        void Log(string line) => log(Text.Clip(line, 4000));

        CentralHost host = new(options, Log);
        try
        {
            await host.web.StartAsync();
        }
        catch (Exception error) when (error is IOException or SocketException)
        {
            await host.DisposeAsync();
            throw new IOException($"Cannot listen on {options.Web.Listen}: {error.GetBaseException().Message}. Choose another with --listen.", error);
        }

        host.jobs = [Task.Run(() => host.intake.RunAsync(host.stop.Token)), Task.Run(() => host.ExpireAsync(options, Log))];
        return host;
    }

    /// <summary>Ends only when cancelled, or with the exception of a job that met a bug.</summary>
    public async Task WaitAsync(CancellationToken token) => await await Task.WhenAny(jobs).WaitAsync(token);

    public async ValueTask DisposeAsync()
    {
        await stop.CancelAsync();
        await Task.WhenAll(jobs).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await web.StopAsync();
        await web.DisposeAsync();
        database.Dispose();
        users?.Dispose();
        stop.Dispose();
    }

    private async Task ExpireAsync(CentralOptions options, Action<string> log)
    {
        for (MessageStore store = new(database); ; await Task.Delay(RetentionInterval, stop.Token))
        {
            try
            {
                if (options.Clock.GetUtcNow().UtcDateTime - options.Retention is DateTime cutoff)
                {
                    store.Expire(cutoff, stop.Token);
                }
            }
            catch (SqliteException error)
            {
                log($"Cannot remove expired events: {error.Message}");
            }
        }
    }

    private sealed class CallersLifetime : IHostLifetime
    {
        public Task WaitForStartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
    }
}
