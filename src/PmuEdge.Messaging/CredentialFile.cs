using System.Buffers.Text;
using System.Security.Cryptography;
using System.Text;

namespace PmuEdge.Messaging;

/// <summary>Reads a password, key or certificate file, however it was saved.</summary>
internal static class CredentialFile
{
    private const int MaxBytes = 1 << 20;

    /// <param name="role">What the file is for, in the words of an error.</param>
    /// <exception cref="BrokerException">The file is missing, unreadable or too large.</exception>
    public static byte[] Read(string path, string role)
    {
        try
        {
            using FileStream file = new(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, bufferSize: 0);
            using MemoryStream bytes = new(file.CanSeek ? (int)Math.Min(file.Length, MaxBytes) : 0);
            Span<byte> block = stackalloc byte[4096];
            for (int count; bytes.Length <= MaxBytes && (count = file.Read(block)) > 0;)
            {
                bytes.Write(block[..count]);
            }

            if (bytes.Length > MaxBytes)
            {
                throw Unusable($"the {role} {path} is over 1 MB; is it the right file?");
            }

            return bytes.Length == bytes.Capacity ? bytes.GetBuffer() : bytes.ToArray();
        }
        catch (Exception error) when (error is FileNotFoundException or DirectoryNotFoundException)
        {
            throw Unusable($"the {role} {path} does not exist; copy it there, or correct the setting", error);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            string cause = error.Message.TrimEnd('.');
            throw Unusable($"the {role} {path} cannot be read ({cause}); let the user that runs this read it", error);
        }
    }

    /// <summary>Honours the byte-order marks that Windows editors add.</summary>
    public static string Decode(byte[] bytes)
    {
        using StreamReader reader = new(new MemoryStream(bytes), Encoding.UTF8, detectEncodingFromByteOrderMarks: true);
        return reader.ReadToEnd();
    }

    /// <summary>
    /// The DER of each certificate in PEM text.
    /// A bundle is not made into a string, which would take four times its size.
    /// </summary>
    public static IEnumerable<byte[]> Certificates(byte[] pem) => Blocks(pem, "CERTIFICATE"u8.ToArray());

    public static IEnumerable<byte[]> Blocks(byte[] pem, byte[] label)
    {
        bool marked = pem is [0 or 0xEF or 0xFE or 0xFF, ..];
        ReadOnlyMemory<byte> rest = marked ? Encoding.UTF8.GetBytes(Decode(pem)) : pem;
        for (; PemEncoding.TryFindUtf8(rest.Span, out PemFields block); rest = rest[block.Location.End..])
        {
            if (rest.Span[block.Label].SequenceEqual(label))
            {
                byte[] der = new byte[block.DecodedDataLength];
                Base64.DecodeFromUtf8(rest.Span[block.Base64Data], der, out _, out _);
                yield return der;
            }
        }
    }

    public static BrokerException Unusable(string message, Exception? cause = null) =>
        new(BrokerFailure.LocalFile, message, cause);
}
