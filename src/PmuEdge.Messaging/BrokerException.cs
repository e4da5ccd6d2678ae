namespace PmuEdge.Messaging;

/// <summary>A broker could not be used. The message names the cause and the cure, and holds no secret.</summary>
internal sealed class BrokerException(BrokerFailure failure, string message, Exception? cause = null) : Exception(message, cause)
{
    /// <summary>The broker took the connection, and closed it instead of answering CONNECT.</summary>
    public bool HungUpOnConnect { get; set; }

    public BrokerFailure Failure { get; } = failure;
}

/// <summary>The kinds of failure. Log when the kind changes: the message may hold the time of day.</summary>
internal enum BrokerFailure
{
    /// <summary>A password, CA, certificate or key file cannot be used.</summary>
    LocalFile,
    UnknownHost,
    Unreachable,
    NoAnswer,
    TlsHandshake,
    UntrustedCertificate,
    WrongHostName,
    CertificateExpired,
    CertificateNotYetValid,
    Revocation,
    ClientCertificateRefused,
    BadCredentials,
    ProtocolVersion,
    ConnectionRefused,
    Closed,
    PublishDenied,

    /// <summary>The broker took an event, and had no subscriber to give it to.</summary>
    NobodyListens,
}
