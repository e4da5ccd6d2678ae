using System.Security.Cryptography;

namespace PmuEdge.Messaging;

/// <summary>A P-256 public key is held as the Base64 of its PEM file, so that reading and comparing it need no crypto library.</summary>
internal static class SignerKey
{
    private const int MostKeys = 8, Characters = 124;

    // The DER that names the curve, up to the mark of an uncompressed point.
    private const string Start = "MFkwEwYHKoZIzj0CAQYIKoZIzj0DAQcDQgAE";

    /// <summary>A name to tell keys apart by. Nothing is trusted for having it.</summary>
    public static string IdOf(string key) => $"{Text.Hash(key):x16}"[..8];

    /// <exception cref="BrokerException">The file cannot be read, or holds anything else.</exception>
    public static string[] ReadAll(string path)
    {
        const string Role = "tree signers file";
        byte[] pem = CredentialFile.Read(path, Role);
        string[] keys = [.. CredentialFile.Blocks(pem, "PUBLIC KEY"u8.ToArray()).Select(der => Convert.ToBase64String(der))];
        string text = CredentialFile.Decode(pem);
        string? fault = text.Contains("PRIVATE KEY") ? "holds a private key, which must not be on a gateway"
            : keys.Length is 0 or > MostKeys ? $"must hold 1 to {MostKeys} public keys in PEM"
            : keys.Length != text.Split("BEGIN ").Length - 1 ? "holds a block that is damaged, or no public key"
            : Array.Exists(keys, key => key.Length != Characters || !key.StartsWith(Start, StringComparison.Ordinal))
                ? "holds a key that is not ECDSA P-256"
            : null;
        return fault is null ? keys : throw CredentialFile.Unusable($"the {Role} {path} {fault}; use the .pub of `pmuedge-lab keygen`");
    }

    /// <exception cref="CryptographicException">It is no point of the curve.</exception>
    public static ECDsa Import(string key)
    {
        ECDsa imported = ECDsa.Create();
        imported.ImportSubjectPublicKeyInfo(Convert.FromBase64String(key), out _);
        return imported;
    }
}
