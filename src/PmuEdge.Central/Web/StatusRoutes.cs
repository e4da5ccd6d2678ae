using System.Globalization;
using System.Reflection;
using System.Text;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using PmuEdge.Central.Alerts;
using PmuEdge.Central.Analysis;
using PmuEdge.Central.Ingest;
using PmuEdge.Central.Storage;

namespace PmuEdge.Central.Web;

/// <summary>How the fleet and this program are doing, as JSON and for Prometheus.</summary>
internal sealed class StatusRoutes(Database database, IngestLoop ingest, AlertStore alerts, TimeProvider clock)
{
    private static readonly string Version = typeof(StatusRoutes).Assembly
        .GetCustomAttribute<AssemblyInformationalVersionAttribute>()?.InformationalVersion ?? "unknown";

    private readonly MessageStore _messages = new(database);
    private readonly DisturbanceStore _disturbances = new(database, clock);
    private readonly Fleet _fleet = new(database, clock);
    private readonly FleetTally _tally = new(new Fleet(database, clock), clock);

    public void Map(IEndpointRouteBuilder routes)
    {
        routes.MapGet("/api/summary", context => context.Json(Summarise(), ApiJson.Default.Summary));
        routes.MapGet("/api/gateways", context =>
            context.Json(GatewaysAnswer.For(context, _fleet.Gateways), ApiJson.Default.GatewaysAnswer));
        routes.MapGet("/api/set-aside", context => context.Json(
            new SetAsideAnswer(_messages.Counters().SetAside, _messages.SetAside(new Query(context, "limit").Limit())),
            ApiJson.Default.SetAsideAnswer));
        routes.MapGet("/api/unwatched", context => context.Json(Unwatched(context), ApiJson.Default.UnwatchedAnswer));
        routes.MapGet("/api/losses", context => context.Json(Losses(context), ApiJson.Default.LossesAnswer));
        routes.MapGet("/metrics", context =>
        {
            context.Response.ContentType = "text/plain; version=0.0.4; charset=utf-8";
            return context.Response.WriteAsync(Metrics(), context.RequestAborted);
        });
    }

    private UnwatchedAnswer Unwatched(HttpContext context)
    {
        Query query = new(context, "gateway", "from", "to", "min_seconds", "limit");
        return new UnwatchedAnswer(new UnwatchedStore(database).Find(
            query.Text("gateway"), query.Time("from"), query.Time("to"), query.Number("min_seconds") ?? 0, query.Limit()));
    }

    private LossesAnswer Losses(HttpContext context)
    {
        Query query = new(context, "gateway", "limit");
        return new LossesAnswer(new AccountStore(database).Losses(query.Text("gateway"), query.Limit()));
    }

    private Summary Summarise()
    {
        // Read first: a write that comes in between then shows as a further revision.
        long revision = database.Revision;
        Counters counters = _messages.Counters();
        (int gateways, int inTrouble) = _tally.Now();
        return new Summary(
            Version, clock.GetUtcNow().UtcDateTime, revision, ingest.Problem,
            gateways, inTrouble,
            counters.Events, _disturbances.CountMarked(), counters.SetAside.Values.Sum(),
            counters.Disturbances, _disturbances.CountOpen(), alerts.Problem());
    }

    private string Metrics()
    {
        StringBuilder text = new();
        One("broker_connected", "1 while subscribed to the broker.", ingest.BrokerProblem is null ? 1 : 0);
        One("deaf", "1 while the broker delivers nothing, not even the server's own probes.", ingest.HearingProblem is null ? 0 : 1);
        Counters? counters = CountersIfThere();
        One("storage_ok", "0 while the database refuses writes.", ingest.StorageProblem is null && counters is not null ? 1 : 0);
        if (counters is null)
        {
            return text.ToString();
        }

        List<GatewayView> gateways = _fleet.Gateways();
        One("disturbances", "Disturbances in the database.", counters.Disturbances);
        One("disturbances_open", "Disturbances that are going on.", _disturbances.CountOpen());
        One("disturbances_stored_total", "Disturbances stored.", counters.DisturbancesStored);
        One("events", "Events in the database, follow-ups included.", counters.Events);
        One("events_marked", "Disturbances that an operator has marked.", _disturbances.CountMarked());
        One("events_stored_total", "Events stored, follow-ups included.", counters.Stored);
        One("events_duplicate_total", "Events that came again, and were not stored again.", counters.Duplicates);
        One("events_expired_total", "Events removed by retention.", counters.Expired);
        Many("messages_set_aside_total", "Messages that could not be used.", "reason",
            counters.SetAside.Select(pair => (pair.Key, (long?)pair.Value)));
        One("alerts_ok", "0 while a receiver of alerts fails, or none are being made.", alerts.Problem() is null ? 1 : 0);
        List<ReceiverView> receivers = alerts.Receivers();
        Many("alert_receiver_failing", "1 while the last try failed.", "receiver",
            receivers.Select(one => (one.Name, (long?)(one.Problem is null ? 0 : 1))));
        Many("alerts_waiting", "Alerts that are yet to be taken.", "receiver", receivers.Select(one => (one.Name, (long?)one.Waiting)));
        Many("gateways", "Gateways in each state.", "state",
            gateways.CountBy(gateway => gateway.State).Select(pair => (pair.Key, (long?)pair.Value)));
        PerGateway("trouble", "1 while the gateway needs attention.", gateway => gateway.Severity == Severity.Trouble ? 1 : 0);
        PerGateway("storms", "Storms of events that it is summing up.", gateway => gateway.Storms.Count);
        PerGateway("events_waiting", "Events in the gateway's outbox.", gateway => gateway.EventsWaiting);
        PerGateway("events_found", "Events that it has numbered.", gateway => gateway.Account?.Found);
        PerGateway("events_stored", "Those of them that have been stored.", gateway => gateway.Account?.Stored);
        PerGateway("events_on_the_way", "Those that are yet to come.", gateway => gateway.Account?.OnTheWay);
        PerGateway("events_lost", "Those that can no longer be had.", gateway => gateway.Account?.Lost);
        PerGateway("complete_until_timestamp_seconds", "All that it had found by then is stored, or counted as lost.",
            gateway => Seconds(gateway.Account?.CompleteUntil));
        PerGateway("last_loss_timestamp_seconds", "When a loss last became known.", gateway => Seconds(gateway.Account?.LastLoss));
        PerGateway("last_contact_timestamp_seconds", "When the gateway was last heard.",
            gateway => Seconds(gateway.LastContact));
        PerGateway("certificate_expiry_timestamp_seconds", "When its certificate expires.",
            gateway => Seconds(gateway.CertificateExpires));
        return text.ToString();

        void One(string name, string help, long value)
        {
            Head(name, help);
            text.Append(CultureInfo.InvariantCulture, $"pmuedge_central_{name} {value}\n");
        }

        void PerGateway(string name, string help, Func<GatewayView, long?> value) =>
            Many($"gateway_{name}", help, "gateway", gateways.Select(gateway => (gateway.Gateway, value(gateway))));

        void Many(string name, string help, string label, IEnumerable<(string Key, long? Value)> series)
        {
            Head(name, help);
            foreach ((string key, long? value) in series.Where(one => one.Value is not null))
            {
                string escaped = new StringBuilder(key).Replace(@"\", @"\\").Replace("\"", "\\\"").Replace("\n", @"\n").ToString();
                text.Append(CultureInfo.InvariantCulture, $"pmuedge_central_{name}{{{label}=\"{escaped}\"}} {value}\n");
            }
        }

        void Head(string name, string help)
        {
            string type = name.EndsWith("_total", StringComparison.Ordinal) ? "counter" : "gauge";
            text.Append(CultureInfo.InvariantCulture, $"# HELP pmuedge_central_{name} {help}\n");
            text.Append(CultureInfo.InvariantCulture, $"# TYPE pmuedge_central_{name} {type}\n");
        }
    }

    /// <summary>That the database is away is itself a metric.</summary>
    private Counters? CountersIfThere()
    {
        try
        {
            return _messages.Counters();
        }
        catch (StorageException)
        {
            return null;
        }
    }

    private static long? Seconds(DateTime? time) => (long?)(time - DateTime.UnixEpoch)?.TotalSeconds;
}
