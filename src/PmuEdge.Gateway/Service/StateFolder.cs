using PmuEdge.Gateway.Platform;
using PmuEdge.Gateway.Storage;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Service;

/// <summary>Where the outbox goes when no folder is set.</summary>
internal static class StateFolder
{
    public const string System = "/var/lib/pmuedge";

    /// <summary>The service's folder if this user may write there, or else one of the user's own.</summary>
    public static string Default
    {
        get
        {
            if (Environment.GetEnvironmentVariable("STATE_DIRECTORY") is { Length: > 0 } fromSystemd)
            {
                return fromSystemd.Split(':')[0];
            }

            if (!OperatingSystem.IsLinux())
            {
                return Path.Combine(Environment.GetFolderPath(Environment.SpecialFolder.LocalApplicationData), "pmuedge");
            }

            if (Libc.UserId() == 0 || Libc.Access(System, Libc.Writable) == 0)
            {
                return System;
            }

            if (Environment.GetEnvironmentVariable("XDG_STATE_HOME") is ['/', ..] state)
            {
                return Path.Combine(state, "pmuedge");
            }

            string? home = Environment.GetEnvironmentVariable("HOME");
            return home is ['/', ..] && Libc.Access(home, Libc.Writable) == 0
                ? Path.Combine(home, ".local", "state", "pmuedge")
                : ForUserWithoutHome;
        }
    }

    /// <summary>Where a gateway with these settings may be running.</summary>
    public static string[] Candidates(GatewaySettings settings) => settings.StateDir is { } set ? [set] : [Default, System];

    private static string ForUserWithoutHome => OperatingSystem.IsLinux() ? $"/var/tmp/pmuedge-{Libc.UserId()}" : "";

    /// <summary>The outbox for these settings: the former one if its folder is the same, else one that takes over its memory.</summary>
    /// <exception cref="FolderInUseException">Another gateway has the state folder.</exception>
    public static Outbox OpenOutbox(GatewaySettings settings, Log log, Outbox? former = null)
    {
        string folder = Path.GetFullPath(settings.StateDir ?? Default);
        if (folder == former?.Folder)
        {
            former.Configure(settings.OutboxMaxBytes, settings.Gateway);
            return former;
        }

        former?.Dispose();
        ClaimIfShared(folder);
        Outbox outbox = new(folder, settings.OutboxMaxBytes, settings.Gateway, log);
        outbox.Add(former?.WaitingInMemory() ?? []);
        return outbox;
    }

    /// <summary>Anyone may create a name in /var/tmp, so a folder there is used only if it proves to be this user's.</summary>
    /// <exception cref="IOException">It is someone else's.</exception>
    private static void ClaimIfShared(string folder)
    {
        if (!OperatingSystem.IsLinux() || folder != ForUserWithoutHome)
        {
            return;
        }

        const UnixFileMode Private = UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute;
        try
        {
            // Only the owner may set the mode.
            DirectoryInfo created = Directory.CreateDirectory(folder, Private);
            created.UnixFileMode = created.LinkTarget is null ? Private : throw new IOException("it is a link");
        }
        catch (Exception error) when (Disk.IsFailure(error))
        {
            throw new IOException(
                $"this user has no home, and {folder} cannot be used ({error.Message}); give --state-dir", error);
        }
    }
}
