using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace PmuEdge.Testing;

/// <summary>A certificate and its key as PEM files. The certificate's file goes on with the intermediate CAs above it.</summary>
internal sealed class TestCertificate
{
    private readonly TempFolder _folder;
    private readonly ECDsa _key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
    private readonly X500DistinguishedName _subject;
    private readonly X509SubjectKeyIdentifierExtension _keyId;
    private readonly string _chain;
    private readonly byte[] _serial = [1, .. RandomNumberGenerator.GetBytes(8)];

    private TestCertificate(
        TempFolder folder, string name, TestCertificate? issuer, bool authority, int fromDay, int toDay, string? onlyFor = null)
    {
        _folder = folder;
        _subject = new X500DistinguishedName($"CN={name}");
        CertificateRequest request = new(_subject, _key, HashAlgorithmName.SHA256);
        request.CertificateExtensions.Add(new X509BasicConstraintsExtension(authority, false, 0, critical: true));
        if (!authority)
        {
            SubjectAlternativeNameBuilder names = new();
            names.AddDnsName(name);
            request.CertificateExtensions.Add(names.Build());
        }

        if (onlyFor is not null)
        {
            request.CertificateExtensions.Add(new X509EnhancedKeyUsageExtension([new Oid(onlyFor)], critical: false));
        }

        TestCertificate signer = issuer ?? this;
        _keyId = new X509SubjectKeyIdentifierExtension(request.PublicKey, critical: false);
        request.CertificateExtensions.Add(_keyId);
        request.CertificateExtensions.Add(X509AuthorityKeyIdentifierExtension.CreateFromSubjectKeyIdentifier(signer._keyId));
        DateTimeOffset now = DateTimeOffset.UtcNow;
        using X509Certificate2 certificate = request.Create(
            signer._subject, X509SignatureGenerator.CreateForECDsa(signer._key), now.AddDays(fromDay), now.AddDays(toDay), _serial);
        Expires = certificate.NotAfter.ToUniversalTime();

        string text = certificate.ExportCertificatePem() + "\n" + issuer?._chain;
        _chain = issuer is null ? "" : text;
        CertificateFile = folder.File($"{certificate.SerialNumber}.crt");
        KeyFile = folder.File($"{certificate.SerialNumber}.key");
        File.WriteAllText(CertificateFile, text);
        File.WriteAllText(KeyFile, _key.ExportPkcs8PrivateKeyPem() + "\n");
    }

    public string CertificateFile { get; }

    public string KeyFile { get; }

    public DateTime Expires { get; }

    public static TestCertificate Root(TempFolder folder, string name = "Test root") => new(folder, name, null, true, -1000, 1000);

    public TestCertificate Intermediate(string name = "Test intermediate", int toDay = 1000) =>
        new(_folder, name, this, true, -1000, toDay);

    /// <summary>This CA's revocation list, as DER.</summary>
    public byte[] Revoke(params TestCertificate[] issued)
    {
        CertificateRevocationListBuilder list = new();
        Array.ForEach(issued, certificate => list.AddEntry(certificate._serial));
        return list.Build(
            _subject, X509SignatureGenerator.CreateForECDsa(_key), 1, DateTimeOffset.UtcNow.AddDays(1), HashAlgorithmName.SHA256,
            X509AuthorityKeyIdentifierExtension.CreateFromSubjectKeyIdentifier([1]));
    }

    /// <summary>A certificate for a broker's host name or a client's user name, valid between two days counted from now.</summary>
    public TestCertificate Issue(string name = "localhost", int fromDay = -1, int toDay = 30) =>
        new(_folder, name, this, false, fromDay, toDay);

    /// <summary>A certificate for localhost whose extended key usage allows only a TLS client.</summary>
    public TestCertificate IssueForClientsOnly() => new(_folder, "localhost", this, false, -1, 30, onlyFor: "1.3.6.1.5.5.7.3.2");

    /// <summary>A certificate for localhost that names this CA and its key, but is signed with another.</summary>
    public TestCertificate Forge()
    {
        ECParameters real = _key.ExportParameters(includePrivateParameters: true);
        _key.GenerateKey(ECCurve.NamedCurves.nistP256);
        TestCertificate forged = Issue();
        _key.ImportParameters(real);
        return forged;
    }

    /// <summary>Takes the intermediate CAs out of its file, as on a broker that was given only its own certificate.</summary>
    public TestCertificate WithoutChain()
    {
        string text = File.ReadAllText(CertificateFile);
        File.WriteAllText(CertificateFile, text[PemEncoding.Find(text).Location] + "\n");
        return this;
    }
}
