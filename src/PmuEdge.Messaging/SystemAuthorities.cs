using System.Formats.Asn1;
using System.Security.Cryptography;

namespace PmuEdge.Messaging;

/// <summary>Reads the system's CAs. As in OpenSSL, whatever cannot be read is passed over.</summary>
internal static class SystemAuthorities
{
    private const int MaxCertificates = 4096;

    /// <summary>Where they are, in a program that has hidden them from .NET; else null.</summary>
    public static IReadOnlyList<string>? HiddenPaths { get; set; }

    /// <param name="paths">PEM files, and folders of them.</param>
    public static Authorities Read(IEnumerable<string> paths)
    {
        Authorities authorities = new();
        HashSet<string> read = [];
        foreach (string path in paths)
        {
            IfReadable(() =>
            {
                foreach (string name in Directory.Exists(path) ? Directory.EnumerateFiles(path) : [path])
                {
                    IfReadable(() => AddFile(name));
                }
            });
        }

        return authorities;

        void AddFile(string name)
        {
            // Most files have several links. A pipe has no length, and opening it might never end.
            FileInfo file = new(File.ResolveLinkTarget(name, returnFinalTarget: true)?.FullName ?? name);
            if (file.Length == 0 || !read.Add(file.FullName))
            {
                return;
            }

            foreach (byte[] der in CredentialFile.Certificates(CredentialFile.Read(name, "CA file")))
            {
                if (authorities.Count < MaxCertificates)
                {
                    IfReadable(() => authorities.Add(der));
                }
            }
        }
    }

    private static void IfReadable(Action read)
    {
        try
        {
            read();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or BrokerException
            or AsnContentException or CryptographicException)
        {
        }
    }
}
