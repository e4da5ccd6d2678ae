using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Platform;

/// <summary>
/// Where the system's CAs are. Left alone, .NET loads them all for any handshake, even against a CA file, and again once they are five
/// minutes old. The copies cost 4 MB, so it is shown none, and a handshake that needs them is given these paths.
/// </summary>
internal static class SystemStore
{
    private const string FileVariable = "SSL_CERT_FILE";
    private const string FoldersVariable = "SSL_CERT_DIR";

    /// <summary>Call it before any thread starts, since the C library's environment has no lock.</summary>
    public static void HideFromRuntime()
    {
        if (!OperatingSystem.IsLinux())
        {
            return;
        }

        string file = Environment.GetEnvironmentVariable(FileVariable) ?? "/etc/ssl/certs/ca-certificates.crt";
        string folders = Environment.GetEnvironmentVariable(FoldersVariable) ?? "/etc/ssl/certs";
        SystemAuthorities.HiddenPaths = Array.FindAll([file, .. folders.Split(':')], path => path.Length > 0);

        // .NET's own setter changes only its copy, which OpenSSL does not see.
        _ = Libc.SetEnv(FileVariable, "/dev/null", overwrite: 1);
        _ = Libc.SetEnv(FoldersVariable, "/dev/null", overwrite: 1);
    }
}
