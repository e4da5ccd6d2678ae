using System.Net;
using System.Net.Sockets;
using Xunit;

namespace PmuEdge.Testing;

internal sealed record MosquittoOptions
{
    /// <summary>The broker's certificate. Null serves plain MQTT.</summary>
    public TestCertificate? Certificate { get; init; }

    /// <summary>Requires client certificates that chain to this CA. A client's common name becomes its user name.</summary>
    public TestCertificate? ClientAuthority { get; init; }

    /// <summary>Names and passwords. Null admits anyone.</summary>
    public IReadOnlyDictionary<string, string>? Users { get; init; }

    /// <summary>The text of an ACL file.</summary>
    public string? Acl { get; init; }

    /// <summary>Further lines of mosquitto.conf.</summary>
    public string Extra { get; init; } = "";
}

/// <summary>
/// Debian's broker on loopback. <see cref="Port"/> has the options' restrictions; <see cref="OpenPort"/> has none, for
/// the test to watch from. Sessions and their queues, of a million messages, outlive <see cref="Stop"/>.
/// </summary>
internal sealed class Mosquitto : IDisposable
{
    private readonly string _program = Needs.Program("mosquitto", "mosquitto");
    private readonly TempFolder _folder = new();
    private ChildProcess? _process;

    public Mosquitto(MosquittoOptions? options = null, bool start = true)
    {
        Options = options ?? new MosquittoOptions();
        if (start)
        {
            Start();
        }
    }

    public int Port { get; } = FreePort.Tcp();

    public int OpenPort { get; } = FreePort.Tcp();

    /// <summary>Takes effect at the next start.</summary>
    public MosquittoOptions Options { get; set; }

    public string Url => Options.Certificate is null ? $"mqtt://127.0.0.1:{Port}" : $"mqtts://localhost:{Port}";

    public string Log => _process?.Errors ?? "";

    public void Start()
    {
        File.WriteAllText(_folder.File("mosquitto.conf"), Configuration());
        _process = ChildProcess.Start(_program, "-c", _folder.File("mosquitto.conf"));
        Wait.Until(() => _process.HasExited || Answers(OpenPort), () => $"the broker: {_process}");
        Assert.False(_process.HasExited, $"The broker did not start: {_process}");
    }

    public void Stop() => _process?.Terminate();

    public void Restart(MosquittoOptions? options = null)
    {
        Stop();
        Options = options ?? Options;
        Start();
    }

    /// <summary>Subscribes through <see cref="OpenPort"/>, and returns once the subscription stands.</summary>
    public Subscriber Subscribe(string filter = "#") => new(OpenPort, filter);

    public void Dispose()
    {
        _process?.Dispose();
        _folder.Dispose();
    }

    private string Configuration()
    {
        // Started as root, the broker would otherwise become a user who cannot read this folder.
        List<string> lines =
        [
            "per_listener_settings true", $"user {Environment.UserName}", "log_dest stderr", "set_tcp_nodelay true",
            "persistence true", $"persistence_location {_folder.Path}/", "max_queued_messages 1000000",
            $"listener {Port} 127.0.0.1", $"allow_anonymous {(Options.Users is null ? "true" : "false")}",
        ];
        if (Options.Certificate is { } certificate)
        {
            lines.AddRange($"certfile {certificate.CertificateFile}", $"keyfile {certificate.KeyFile}");
        }

        if (Options.ClientAuthority is { } authority)
        {
            lines.AddRange($"cafile {authority.CertificateFile}", "require_certificate true", "use_identity_as_username true");
        }

        if (Options.Users is { } users)
        {
            File.WriteAllLines(_folder.File("passwords"), users.Select(user => $"{user.Key}:{user.Value}"));
            ChildProcess hashing = ChildProcess.Run(Needs.Program("mosquitto_passwd", "mosquitto"), "-U", _folder.File("passwords"));
            Assert.True(hashing.ExitCode == 0, hashing.ToString());
            lines.Add($"password_file {_folder.File("passwords")}");
        }

        if (Options.Acl is { } acl)
        {
            File.WriteAllText(_folder.File("acl"), acl + "\n");
            lines.Add($"acl_file {_folder.File("acl")}");
        }

        lines.AddRange(Options.Extra, $"listener {OpenPort} 127.0.0.1", "allow_anonymous true", "");
        return string.Join('\n', lines);
    }

    private static bool Answers(int port)
    {
        try
        {
            using Socket socket = new(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
            socket.Connect(IPAddress.Loopback, port);
            return true;
        }
        catch (SocketException)
        {
            return false;
        }
    }
}
