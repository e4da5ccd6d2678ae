using System.IO.Enumeration;
using System.Security.Cryptography;
using System.Text;

namespace PmuEdge.Messaging;

/// <summary>A tree on its way to gateways. The signature covers the values and not their JSON, so the file may be saved anew.</summary>
internal sealed record SignedTree
{
    public const int CurrentFormat = 1;

    /// <summary>Of a request that carries one.</summary>
    public const int MaxRequestBytes = 32 * 1024;

    /// <summary>Exact in JavaScript.</summary>
    public const long HighestSerial = 999_999_999_999_999;

    public int Format { get; init; }

    /// <summary>A gateway takes only a higher one than it has seen.</summary>
    public long Serial { get; init; }

    /// <summary>Whom it is for: names with commas between them, in which * stands for any text and ? for one character.</summary>
    public string? Gateways { get; init; }

    /// <summary>The text of the tree's file.</summary>
    public string? Tree { get; init; }

    /// <summary>The signer's public key, as a <see cref="SignerKey"/>.</summary>
    public string? Key { get; init; }

    /// <summary>ECDSA over SHA-256 of <see cref="SignedBytes"/>, as r and s.</summary>
    public byte[]? Signature { get; init; }

    /// <summary>The first line keeps a signature from serving any other purpose, and the length keeps the fields apart.</summary>
    public byte[] SignedBytes() =>
        Encoding.UTF8.GetBytes($"pmuedge signed tree {Format}\n{Serial}\n{Gateways?.Length}:{Gateways}\n{Tree}");

    public bool IsFor(string gateway) =>
        Array.Exists((Gateways ?? "").Split(','), pattern => FileSystemName.MatchesSimpleExpression(pattern, gateway, ignoreCase: false));

    /// <summary>Whether it is as its own key signed it, which says nothing of whose key that is. This loads the crypto library.</summary>
    public bool IsIntact()
    {
        try
        {
            using ECDsa key = SignerKey.Import(Key ?? "");
            return Signature is not null && key.VerifyData(SignedBytes(), Signature, HashAlgorithmName.SHA256);
        }
        catch (Exception error) when (error is CryptographicException or FormatException)
        {
            return false;
        }
    }
}
