using System.CommandLine;
using System.Runtime.InteropServices;
using PmuEdge.Gateway.Platform;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Service;

internal static class RunCommand
{
    private const PosixSignal FileTooLarge = (PosixSignal)25;

    public static Command Create()
    {
        Command command = new("run", "Read the PMU and send its events to the broker, until stopped.");
        SettingsFlags flags = new(command, SettingsFlags.Names);
        command.SetAction(parsed =>
        {
            MemoryTrimming.ShareOneArena();
            using Systemd? systemd = Systemd.Find();
            Supervisor supervisor = new(flags.Input(parsed), systemd, Log.ForService());
            using PosixSignalRegistration terminate = On(PosixSignal.SIGTERM, supervisor.Stop);
            using PosixSignalRegistration interrupt = On(PosixSignal.SIGINT, supervisor.Stop);

            // Outside the service a hang-up keeps its usual meaning, and nohup its effect.
            using PosixSignalRegistration? hangUp = systemd is null ? null : On(PosixSignal.SIGHUP, supervisor.Reload);

            // A limit on file size is then an error for the outbox to handle, like a full disk.
            using PosixSignalRegistration? limit = OperatingSystem.IsLinux() ? On(FileTooLarge, () => { }) : null;
            return supervisor.Run();
        });
        return command;
    }

    private static PosixSignalRegistration On(PosixSignal signal, Action action) =>
        PosixSignalRegistration.Create(signal, context =>
        {
            context.Cancel = true;
            action();
        });
}
