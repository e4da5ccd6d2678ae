using System.Formats.Asn1;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace PmuEdge.Messaging;

/// <summary>
/// The CAs to trust. They stay as bytes, and only those that a broker's chain names go to OpenSSL, where a system's
/// bundle would take over 1 MB.
/// </summary>
internal sealed class Authorities
{
    private readonly Dictionary<string, List<byte[]>> _bySubject = new(StringComparer.OrdinalIgnoreCase);

    public int Count { get; private set; }

    /// <exception cref="AsnContentException">It is no certificate.</exception>
    public void Add(byte[] der)
    {
        // RFC 5280, 4.1: an optional version, then the serial number, algorithm, issuer, validity and subject.
        AsnReader fields = new AsnReader(der, AsnEncodingRules.BER).ReadSequence().ReadSequence();
        for (int before = fields.PeekTag().TagClass == TagClass.ContextSpecific ? 5 : 4; before > 0; before--)
        {
            fields.ReadEncodedValue();
        }

        string subject = Key(new X500DistinguishedName(fields.ReadEncodedValue().Span));
        List<byte[]> namesakes = _bySubject.GetValueOrDefault(subject) ?? (_bySubject[subject] = []);
        if (!namesakes.Exists(other => other.AsSpan().SequenceEqual(der)))
        {
            namesakes.Add(der);
            Count++;
        }
    }

    /// <summary>Builds the chain again, under its own policy and with these CAs as its only roots.</summary>
    /// <param name="chain">As the handshake left it, with the broker's other certificates in its extra store.</param>
    public bool Verify(X509Certificate2 certificate, X509Chain chain)
    {
        X509Certificate2Collection trusted = chain.ChainPolicy.CustomTrustStore;
        HashSet<string> sought = new(_bySubject.Comparer);
        try
        {
            AddIssuersOf(certificate);
            foreach (X509Certificate2 shown in chain.ChainPolicy.ExtraStore)
            {
                AddIssuersOf(shown);
            }

            return chain.Build(certificate);
        }
        finally
        {
            foreach (X509Certificate2 authority in trusted)
            {
                authority.Dispose();
            }

            trusted.Clear();
        }

        void AddIssuersOf(X509Certificate2 issued)
        {
            string name = Key(issued.IssuerName);
            foreach (byte[] der in sought.Add(name) ? _bySubject.GetValueOrDefault(name) ?? [] : [])
            {
                if (Parse(der) is { } issuer)
                {
                    trusted.Add(issuer);
                    AddIssuersOf(issuer);
                }
            }
        }
    }

    /// <summary>
    /// Looser than OpenSSL's match of names, which also ignores case, spacing and the type of string.
    /// It only picks candidates.
    /// </summary>
    private static string Key(X500DistinguishedName name) =>
        string.Concat(name.Name.Split([' ', '"', '\t', '\r', '\n', '\f', '\v']));

    private static X509Certificate2? Parse(byte[] der)
    {
        try
        {
            return X509CertificateLoader.LoadCertificate(der);
        }
        catch (CryptographicException)
        {
            return null;
        }
    }
}
