namespace PmuEdge.Messaging;

/// <summary>How to reach a broker. Every file named here is read again at each connection, so it can be renewed in place.</summary>
internal sealed record BrokerOptions
{
    public required BrokerAddress Address { get; init; }

    public string? Username { get; init; }

    public string? Password { get; init; }

    /// <summary>A file whose first line is the password. <see cref="Password"/> comes before it, and the URL's after it.</summary>
    public string? PasswordFile { get; init; }

    /// <summary>The CAs to trust in place of the system's.</summary>
    public string? CaFile { get; init; }

    /// <summary>
    /// The files and folders of the system's CAs, which count only without <see cref="CaFile"/>.
    /// Null leaves them to .NET.
    /// </summary>
    public IReadOnlyList<string>? SystemCaPaths { get; init; }

    /// <summary>The client's certificate, followed by any intermediate CAs.</summary>
    public string? CertificateFile { get; init; }

    /// <summary>The certificate's key. Null looks for it in <see cref="CertificateFile"/>.</summary>
    public string? KeyFile { get; init; }

    /// <summary>The name that the broker's certificate must bear, if that is not the URL's host.</summary>
    public string? ServerName { get; init; }

    /// <summary>Revocation lists, for the broker's certificate and the CAs above it.</summary>
    public string? CrlFile { get; init; }

    /// <summary>Downloads the lists that certificates name. Few private CAs publish one, and the gateway has no HTTP client.</summary>
    public bool CheckRevocation { get; init; }

    /// <summary>MQTT 3.1.1 in place of 5. Its brokers acknowledge a publish that they deny, so a denied event is lost.</summary>
    public bool Mqtt311 { get; init; }

    public TimeSpan KeepAlive { get; init; } = TimeSpan.FromSeconds(60);

    /// <summary>The deadline for connecting, and for each answer.</summary>
    public TimeSpan Timeout { get; init; } = TimeSpan.FromSeconds(15);

    /// <summary>Keeps the password out of anything that prints the options.</summary>
    public override string ToString() => Address.ToString();
}
