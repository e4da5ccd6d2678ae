using PmuEdge.Analytics;

namespace PmuEdge.Central.Storage.Postgres;

/// <summary>Brings the tables up to date. The caller's transaction has the turn to write, so of two servers only one does it.</summary>
internal static class PostgresSchema
{
    /// <summary>A migration may have to go through every row.</summary>
    public const int DeadlineSeconds = 6 * 3600;

    /// <summary>In the order that they were made, which puts each after those that it refers to.</summary>
    public static List<string> Tables(Sql sql) => [.. sql.Query(
        "SELECT relname::text FROM pg_class WHERE relkind = 'r' "
        + "AND relnamespace = to_regnamespace(quote_ident(current_schema())) ORDER BY oid",
        row => row.GetString(0))];

    public static void Migrate(Sql sql, PostgresAddress address)
    {
        if (sql.Number("SELECT current_setting('server_encoding') = 'UTF8'") == 0)
        {
            throw new InputException($"{address} does not store text as UTF-8. Make one that does: createdb --encoding UTF8 -T template0");
        }

        List<string> tables = Tables(sql);
        if (!tables.Contains("pmuedge_schema"))
        {
            _ = tables.Count == 0
                ? sql.Script("CREATE TABLE pmuedge_schema (version bigint, revision bigint); INSERT INTO pmuedge_schema VALUES (0, 0)")
                : throw new InputException($"{address} is another program's database. Make an empty one, and name it with --database.");
        }

        long version = sql.Number("SELECT version FROM pmuedge_schema");
        if (version > Migration.Latest)
        {
            throw new InputException(
                $"{address} has schema version {version}, and this program knows versions up to {Migration.Latest}. "
                + "Upgrade pmuedge-central.");
        }

        while (++version <= Migration.Latest)
        {
            sql.Script($"{Migration.ForPostgres(version)}\nUPDATE pmuedge_schema SET version = {version};");
        }
    }
}
