using Microsoft.Data.Sqlite;
using PmuEdge.Central.Storage;
using PmuEdge.Central.Storage.Postgres;

namespace PmuEdge.Central.Tests;

/// <summary>
/// Gives a test its database: SQLite, or PostgreSQL when PMUEDGE_TEST_POSTGRESQL is set, as by <see cref="BothDatabasesTests"/>. A test
/// that picks its own, or stores nothing, has the trait <see cref="Runs"/> = <see cref="Once"/>.
/// </summary>
internal static class TestDatabase
{
    public const string Variable = "PMUEDGE_TEST_POSTGRESQL", Runs = "Runs", Once = "once";

    public static bool IsPostgres { get; } = !string.IsNullOrEmpty(Environment.GetEnvironmentVariable(Variable));

    /// <returns>What --database takes.</returns>
    public static string New(TempFolder folder) => IsPostgres ? PostgresCluster.Shared.NewDatabase() : folder.File("central.db");

    /// <summary>A connection that may write, behind the server's back.</summary>
    public static Sql Connect(string database) => PostgresAddress.IsUrl(database)
        ? new PostgresSql(new PostgresAddress(database, passwordFile: null).Source(pool: 0, seconds: 60))
        : new SqliteSql(new SqliteConnectionStringBuilder { DataSource = database, Pooling = false }.ToString());
}
