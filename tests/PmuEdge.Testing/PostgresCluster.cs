using Xunit;

namespace PmuEdge.Testing;

/// <summary>Debian's PostgreSQL on loopback, in a folder of its own. It goes when it is disposed, or when this process ends.</summary>
internal sealed class PostgresCluster : IDisposable
{
    /// <summary>The user who must give <see cref="Password"/>. Any other needs none.</summary>
    public const string Guarded = "guarded", Password = "s3cret word";

    private const string Installed = "/usr/lib/postgresql";

    private static readonly Lazy<PostgresCluster> ForTheRun = new(() => new PostgresCluster());

    private readonly string _programs, _folder = Path.Combine(Path.GetTempPath(), $"pmuedge-postgres-{Guid.NewGuid():N}");
    private readonly ChildProcess _janitor;
    private int _databases;

    /// <param name="certificate">Turns TLS on.</param>
    public PostgresCluster(TestCertificate? certificate = null)
    {
        _programs = (Directory.Exists(Installed) ? Directory.GetDirectories(Installed) : [])
            .Select(version => $"{version}/bin").Where(folder => File.Exists($"{folder}/initdb")).Max()
            ?? Needs.Lacking("PostgreSQL is not installed: apt-get install postgresql");
        const string Janitor = """read -r line; "$0/pg_ctl" stop -D "$1" -m immediate >/dev/null 2>&1; rm -rf "$1";""";
        _janitor = AsOwner("sh", "-c", Janitor, _programs, _folder);
        Run("initdb", "-D", _folder, "--username", "tester", "--encoding", "UTF8", "--no-locale", "--no-sync", "--auth", "trust");
        File.WriteAllText($"{_folder}/pg_hba.conf", $"host all {Guarded} 127.0.0.1/32 scram-sha-256\nhost all all 127.0.0.1/32 trust\n");
        File.AppendAllText($"{_folder}/postgresql.conf", $"""
            listen_addresses = '127.0.0.1'
            port = {Port}
            unix_socket_directories = ''
            max_connections = 300
            fsync = off
            ssl = {certificate is not null}

            """);
        if (certificate is not null)
        {
            Plant("server.crt", certificate.CertificateFile);
            Plant("server.key", certificate.KeyFile);
        }

        Start();
        Execute($"CREATE USER {Guarded} PASSWORD '{Password}'");
    }

    public static PostgresCluster Shared => ForTheRun.Value;

    public int Port { get; } = FreePort.Tcp();

    /// <returns>Its URL.</returns>
    public string NewDatabase(string owner = "tester")
    {
        string name = $"test{Interlocked.Increment(ref _databases)}";
        Execute($"CREATE DATABASE {name} OWNER {owner}");
        return $"postgresql://{owner}@127.0.0.1:{Port}/{name}";
    }

    public void Start() => Run("pg_ctl", "start", "-D", _folder, "--log", $"{_folder}/log");

    /// <summary>As in a crash.</summary>
    public void Stop() => Run("pg_ctl", "stop", "-D", _folder, "-m", "immediate");

    public void Dispose() => _janitor.Finish();

    /// <summary>PostgreSQL will not run as root.</summary>
    private static ChildProcess AsOwner(params string[] command) => Environment.IsPrivilegedProcess
        ? new("setpriv", ["--reuid=postgres", "--regid=postgres", "--clear-groups", .. command], folder: "/")
        : new(command[0], command[1..]);

    private void Plant(string name, string file) =>
        AsOwner("sh", "-c", "umask 077; printf '%s\\n' \"$1\" > \"$0\"", $"{_folder}/{name}", File.ReadAllText(file)).Finish();

    private void Execute(string statement) => Run("psql", "-X", $"postgresql://tester@127.0.0.1:{Port}/postgres", "-c", statement);

    private void Run(string program, params string[] arguments)
    {
        ChildProcess run = AsOwner([$"{_programs}/{program}", .. arguments]).Finish();
        Assert.True(run.ExitCode == 0, run.ToString());
    }
}
