using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Messaging;

namespace PmuEdge.Lab.Sign;

/// <summary>All that touches a private key.</summary>
internal static class TreeSigner
{
    private const string Cure = "Give the private key that `pmuedge-lab keygen` wrote.";

    /// <summary>Writes a new pair, and neither file if one of them exists.</summary>
    /// <returns>The public key.</returns>
    public static string MakeKeys(string privatePath, string publicPath)
    {
        if (Array.Find([privatePath, publicPath], Path.Exists) is { } taken)
        {
            throw new InputException($"{taken} exists, and a key is never overwritten. Choose another name.");
        }

        using ECDsa key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        WriteNew(privatePath, key.ExportPkcs8PrivateKeyPem(), secret: true);
        try
        {
            WriteNew(publicPath, key.ExportSubjectPublicKeyInfoPem(), secret: false);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            File.Delete(privatePath);
            throw;
        }

        return Convert.ToBase64String(key.ExportSubjectPublicKeyInfo());
    }

    /// <exception cref="InputException">The key is unusable, or the tree too large to be offered.</exception>
    public static SignedTree Sign(DecisionTree tree, string gateways, long serial, string keyPath)
    {
        using ECDsa key = ReadKey(keyPath);
        SignedTree offer = new()
        {
            Format = SignedTree.CurrentFormat,
            Serial = serial,
            Gateways = gateways,
            Tree = OnOneLine(tree.ToJson()),
            Key = Convert.ToBase64String(key.ExportSubjectPublicKeyInfo()),
        };
        offer = offer with { Signature = key.SignData(offer.SignedBytes(), HashAlgorithmName.SHA256) };
        int bytes = RequestMessage.For(offer, withdraw: true).Length;
        return bytes <= SignedTree.MaxRequestBytes ? offer : throw new InputException(
            $"the offer would take {bytes} bytes, and a gateway takes {SignedTree.MaxRequestBytes}. "
            + "Train with a lower --max-leaves, or name the gateways by a pattern.");
    }

    private static string OnOneLine(string json)
    {
        using JsonDocument document = JsonDocument.Parse(json);
        using MemoryStream bytes = new();
        using (Utf8JsonWriter writer = new(bytes, MessageJson.WriterOptions))
        {
            document.WriteTo(writer);
        }

        return Encoding.UTF8.GetString(bytes.ToArray());
    }

    private static ECDsa ReadKey(string path)
    {
        ECDsa key = ECDsa.Create();
        string pem = "";
        try
        {
            pem = CredentialFile.Decode(CredentialFile.Read(path, "key"));
            key.ImportFromPem(pem);
            return key.ExportParameters(includePrivateParameters: true).Curve.Oid?.Value == ECCurve.NamedCurves.nistP256.Oid.Value
                ? key
                : throw new CryptographicException();
        }
        catch (Exception error) when (error is CryptographicException or ArgumentException or BrokerException)
        {
            key.Dispose();
            throw new InputException(error is BrokerException ? $"{error.Message.Split(';')[0]}. {Cure}"
                : pem.Contains("ENCRYPTED") ? $"{path} has a passphrase. Give it as --key <(openssl pkey -in FILE)."
                : $"{path} is {(pem.Contains("PUBLIC KEY") ? "a public key" : "no ECDSA P-256 private key in PEM")}. {Cure}");
        }
    }

    private static void WriteNew(string path, string pem, bool secret)
    {
        FileStreamOptions options = new() { Mode = FileMode.CreateNew, Access = FileAccess.Write };
        if (secret && !OperatingSystem.IsWindows())
        {
            options.UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite;
        }

        using FileStream file = new(path, options);
        file.Write(Encoding.ASCII.GetBytes(pem + "\n"));
        file.Flush(flushToDisk: true);
    }
}
