using System.Net;
using System.Security.Cryptography;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Ingest;

/// <summary>What the broker keeps for us between connections.</summary>
/// <param name="FormerFilters">Left from runs with another share group or prefix. They go on delivering until they are given up.</param>
internal sealed record MqttSession(string ClientId, string[] Filters, string[] FormerFilters)
{
    public static MqttSession Of(CentralOptions options, Database database)
    {
        string[] filters = FiltersFor(options);
        string clientId = options.ClientId ?? (database.IsShared ? database.Write(sql => Claim(sql, options)) : database.ClientId);
        return new MqttSession(clientId, filters, database.ReplaceFilters(filters));
    }

    /// <summary>
    /// A server is known by its host and address. The first has the database's own session, as has one that moves while outside any group.
    /// </summary>
    private static string Claim(Sql sql, CentralOptions options)
    {
        string place = $"{Dns.GetHostName()} {options.Web.Listen}";
        if (sql.Query("SELECT client_id FROM servers WHERE place = $1", row => row.GetString(0), place).FirstOrDefault() is string own)
        {
            return own;
        }

        string id = sql.Query("SELECT client_id FROM identity", row => row.GetString(0)).First();
        if (options.ShareGroup is not null && sql.Number("SELECT count(*) FROM servers") > 0)
        {
            id += "-" + RandomNumberGenerator.GetHexString(8, lowercase: true);
        }

        sql.Execute("DELETE FROM servers WHERE client_id = $1", id);
        sql.Execute("INSERT INTO servers VALUES ($1, $2)", place, id);
        return id;
    }

    private static string[] FiltersFor(CentralOptions options) =>
        [.. ((TopicKind[])[TopicKind.Event, TopicKind.Status, TopicKind.Health]).Select(kind => FilterFor(options, kind))];

    /// <summary>
    /// Only events are shared out: a shared subscription gets no retained messages, and every server should know the fleet.
    /// </summary>
    private static string FilterFor(CentralOptions options, TopicKind kind)
    {
        string filter = options.Topics.Filter(kind);
        return kind == TopicKind.Event && options.ShareGroup is string group ? $"$share/{group}/{filter}" : filter;
    }
}
