using System.CommandLine;
using Microsoft.Win32.SafeHandles;
using PmuEdge.Analytics;
using PmuEdge.Gateway.Platform;
using PmuEdge.Gateway.Service;
using PmuEdge.Messaging;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Records;

internal static class RecordsCommand
{
    private const string Sudo = "run this with sudo, or as a member of the group pmuedge";

    public static Command Create()
    {
        Command command = new("records", "List the COMTRADE records that this gateway keeps, and copy them.");
        Argument<string[]> ids = new("ID")
        {
            Description = "An event's id, or its start, such as a day: 20260302. By default, all.",
            Arity = ArgumentArity.ZeroOrMore,
        };
        Option<string> copy = new("--copy") { HelpName = "DIR", Description = "Write them to this folder as .cfg, .dat and .hdr." };
        SettingsFlags flags = new(command, "state-dir");
        command.Arguments.Add(ids);
        command.Options.Add(copy);
        command.SetAction(parsed =>
        {
            // Bad settings must not keep anyone from the evidence, though they may hide where it is.
            Log log = Log.ForCommand();
            LoadedSettings loaded = LoadedSettings.From(flags.Input(parsed), forRunning: false);
            loaded.Problems.ForEach(problem => log.Warning(problem.ToString()));
            (string folder, List<KeptRecord> all) = Find(StateFolder.Candidates(loaded.Settings));
            List<KeptRecord> chosen = Choose(all, parsed.GetValue(ids) ?? [], folder);
            string? target = parsed.GetValue(copy) is { } path ? RecordExport.Reserve(copy.Name, path) : null;
            int done = Show(chosen, target, log);
            log.Info(all.Count == 0
                ? $"There are no records in {folder}. If the gateway runs with a --state-dir, give the same here."
                : $"{done} {(done == 1 ? "record" : "records")} {(target is null ? $"in {folder}" : $"copied to {target}")}.");
            return done == chosen.Count ? ExitCode.Done : ExitCode.Failed;
        });
        return command;
    }

    private static (string Folder, List<KeptRecord> All) Find(string[] stateDirs)
    {
        foreach (string folder in stateDirs.Select(KeptRecord.FolderIn))
        {
            try
            {
                return (folder, KeptRecord.List(folder));
            }
            catch (DirectoryNotFoundException)
            {
                // It is made for the first record.
            }
            catch (UnauthorizedAccessException error)
            {
                throw new IOException($"this user may not read {folder}; {Sudo}", error);
            }
        }

        return (KeptRecord.FolderIn(stateDirs[0]), []);
    }

    private static List<KeptRecord> Choose(List<KeptRecord> all, string[] starts, string folder)
    {
        static bool Matches(KeptRecord record, string start) => record.Id.StartsWith(start, StringComparison.OrdinalIgnoreCase);
        if (Array.Find(starts, start => !all.Exists(record => Matches(record, start))) is { } unknown)
        {
            throw new InputException(unknown.StartsWith('-')
                ? $"There is no option {unknown}. See pmuedge records --help."
                : $"no record in {folder} has an id that starts with \"{unknown}\"; pmuedge records lists those there are");
        }

        return all.FindAll(record => starts.Length == 0 || Array.Exists(starts, start => Matches(record, start)));
    }

    /// <returns>How many could be read, and copied if there is a target.</returns>
    private static int Show(List<KeptRecord> records, string? target, Log log)
    {
        List<string[]> rows = [["TIME", "LABEL", "SEVERITY", "LINE", "SIZE", "ID"]];
        foreach (KeptRecord record in records)
        {
            try
            {
                using SafeFileHandle file = record.Open();
                CombinedFile head = KeptRecord.ReadHead(file);
                if (target is not null)
                {
                    CombinedFile.Unpack(File.ReadAllBytes(record.Path), target);
                }

                string severity = record.Severity.ToString().ToLowerInvariant(), line = $"{head.Note("Station")}/{head.Note("Line")}";
                string[] row = [head.Note("Time"), head.Note("Label"), severity, line, $"{(record.Bytes + 999) / 1000} kB", record.Id];
                rows.Add(Array.ConvertAll(row, cell => Text.Clip(cell, 60)));
            }
            catch (Exception error) when (Disk.IsFailure(error))
            {
                string cure = error is UnauthorizedAccessException ? $" Try to {Sudo}." : "";
                log.Error($"{record.Path} is left out: {error.Message}{cure}");
            }
        }

        int[] widths = new int[rows[0].Length];
        for (int column = 0; column < widths.Length; column++)
        {
            rows.ForEach(row => widths[column] = Math.Max(widths[column], row[column].Length));
        }

        foreach (string[] row in rows.Count > 1 ? rows : [])
        {
            Console.WriteLine(string.Join("  ", row.Select((cell, column) => cell.PadRight(widths[column]))).TrimEnd());
        }

        return rows.Count - 1;
    }
}
