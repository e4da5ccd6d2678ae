using System.Formats.Asn1;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace PmuEdge.Messaging;

/// <summary>
/// The certificates named in a file of CRLs (RFC 5280, 5.1), which .NET can only download. The file is trusted as the CA file is, so its
/// signature is not checked. Nor are its dates: an old list must not silence a gateway that nobody visits.
/// </summary>
internal sealed class RevocationList
{
    private readonly HashSet<string> _revoked = [];

    /// <param name="text">The file as text, with any number of PEM lists.</param>
    /// <param name="bytes">The same file, which is read as DER if the text has none.</param>
    /// <exception cref="AsnContentException">It is no list.</exception>
    public RevocationList(ReadOnlySpan<char> text, byte[] bytes)
    {
        bool pem = false;
        for (; PemEncoding.TryFind(text, out PemFields found); text = text[found.Location.End..])
        {
            if (text[found.Label] is "X509 CRL")
            {
                Add(Convert.FromBase64String(text[found.Base64Data].ToString()));
                pem = true;
            }
        }

        if (!pem)
        {
            Add(bytes);
        }
    }

    public bool Holds(X509Certificate2 certificate) =>
        _revoked.Contains(Key(certificate.IssuerName, certificate.SerialNumberBytes.Span));

    private static string Key(X500DistinguishedName issuer, ReadOnlySpan<byte> serial) =>
        $"{Convert.ToHexString(serial)} {issuer.Name}";

    private void Add(byte[] der)
    {
        AsnReader list = new AsnReader(der, AsnEncodingRules.DER).ReadSequence().ReadSequence();
        if (list.PeekTag() == Asn1Tag.Integer)
        {
            list.ReadEncodedValue();
        }

        list.ReadSequence();
        X500DistinguishedName issuer = new(list.ReadEncodedValue().Span);
        while (list.HasData && (list.PeekTag() == Asn1Tag.UtcTime || list.PeekTag() == Asn1Tag.GeneralizedTime))
        {
            list.ReadEncodedValue();
        }

        if (!list.HasData || list.PeekTag() != Asn1Tag.Sequence)
        {
            return;
        }

        AsnReader entries = list.ReadSequence();
        while (entries.HasData)
        {
            _revoked.Add(Key(issuer, entries.ReadSequence().ReadIntegerBytes().Span));
        }
    }
}
