using System.Security.Cryptography;
using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Tests.Trees;

internal sealed class TestSigner : IDisposable
{
    private readonly ECDsa _key = ECDsa.Create(ECCurve.NamedCurves.nistP256);

    public string Key => Convert.ToBase64String(_key.ExportSubjectPublicKeyInfo());

    public string Pem => _key.ExportSubjectPublicKeyInfoPem() + "\n";

    /// <summary>A tree whose version and only label are the name.</summary>
    public static string TreeNamed(string name) =>
        $$$"""{"format":1,"version":"{{{name}}}","root":{"label":"{{{name}}}","confidence":1}}""";

    public SignedTree Sign(long serial, string name, string gateways = "*") =>
        Sign(new SignedTree { Format = 1, Serial = serial, Gateways = gateways, Tree = TreeNamed(name), Key = Key });

    public SignedTree Sign(SignedTree offer) => offer with { Signature = _key.SignData(offer.SignedBytes(), HashAlgorithmName.SHA256) };

    public void Dispose() => _key.Dispose();
}
