using System.CommandLine;
using PmuEdge.Analytics;
using PmuEdge.Gateway.Sources;
using PmuEdge.Lines;
using PmuEdge.Messaging;
using PmuEdge.Recordings.CommandLine;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Probe;

/// <summary>Shows a technician what the PMU sends, or why nothing comes, and tries the likely cures.</summary>
internal static class ProbeCommand
{
    private const int MaxWaitSeconds = 3600;

    private static readonly int[] UsualBauds = [115_200, 57_600, 38_400, 19_200, 9600, 230_400];
    private static readonly TimeSpan BaudPatience = TimeSpan.FromSeconds(1.5);
    private static readonly TimeSpan IdCodePatience = TimeSpan.FromSeconds(10);

    public static Command Create()
    {
        Command command = new("probe", "Connect to the PMU and show its channels, values and clock, or why there are none.");
        SettingsFlags flags = new(command, "source", "id-code");
        Option<int?> wait = new("--wait")
        {
            HelpName = "SECONDS",
            Description = "How long to wait for data. By default 8; 15 with no ID code; 70 for a PMU that sends unasked.",
        };
        Option<string> save = new("--save-cfg")
        {
            HelpName = "FILE",
            Description = "Save the PMU's configuration, for a source's cfg_file.",
        };
        command.Options.Add(wait);
        command.Options.Add(save);
        command.SetAction(parsed =>
        {
            GatewaySettings settings = flags.Load(parsed, Log.ForCommand().Info);
            SourceOptions source = settings.Source
                ?? throw new InputException("There is no source to probe. Name one, as in --source tcp://HOST:4712.");
            int seconds = parsed.GetValue(wait) ?? (!source.SendsCommands ? 70 : source.IdCode is null ? 15 : 8);
            if (seconds is < 1 or > MaxWaitSeconds)
            {
                throw new InputException($"--wait needs a number of seconds from 1 to {MaxWaitSeconds}, not {seconds}.");
            }

            using OutputFile? file = OutputFile.Reserve(save.Name, parsed.GetValue(save), flags.Input(parsed).ConfigPath);
            return Run(source, settings.Lines, TimeSpan.FromSeconds(seconds), file);
        });
        return command;
    }

    private static int Run(SourceOptions source, IReadOnlyList<LineSpec> lines, TimeSpan patience, OutputFile? configFile)
    {
        Print($"Probing {source}, for up to {patience.TotalSeconds} s.");
        ProbeResult asGiven = ProbeResult.Take(source, lines, patience);
        ProbeResult seen = asGiven;
        if (asGiven.Layout is null)
        {
            Print($"error: {asGiven.Diagnosis!.Text}");
            seen = TryOtherBauds(asGiven, lines) ?? TryOtherIdCodes(asGiven, lines, patience) ?? asGiven;
        }

        if (seen.Layout is not { } layout)
        {
            if (source is { IdCode: null, SendsCommands: true } && asGiven.Diagnosis!.Fault is SourceFault.NoAnswer or SourceFault.HungUp)
            {
                Print("Only the likeliest ID codes were tried. Give the PMU's own with --id-code, or search for longer with --wait 600.");
            }

            return ExitCode.Failed;
        }

        new ProbeReport(seen, Print).Write(lines);
        if (configFile is not null)
        {
            Protocol.ConfigEncoder.Encode(layout.Config).ForEach(frame => configFile.Stream.Write(frame));
            configFile.Stream.Flush();
            Print("The configuration has been saved.");
        }

        Print(seen.Diagnosis is { } problem ? $"error: {problem.Text}"
            : seen == asGiven ? "The PMU sends usable data."
            : "The PMU sends usable data with the settings above, but not with those that were given.");
        return asGiven.Diagnosis is null ? ExitCode.Done : ExitCode.Failed;
    }

    private static ProbeResult? TryOtherBauds(ProbeResult failed, IReadOnlyList<LineSpec> lines)
    {
        SourceOptions source = failed.Source;
        if (source.Transport != Transport.Serial || failed.Diagnosis!.Fault is not (SourceFault.Noise or SourceFault.NoAnswer))
        {
            return null;
        }

        Print("Trying other baud rates.");
        foreach (int baud in UsualBauds.Where(baud => baud != source.Baud))
        {
            SourceOptions other = source.WithBaud(baud);
            if (ProbeResult.Take(other, lines, BaudPatience) is { HeardFrames: true } heard)
            {
                Print($"The PMU's baud rate is {baud}, not {source.Baud}.");
                return heard.Layout is not null ? heard : ProbeResult.Take(other with { IdCode = null }, lines, IdCodePatience);
            }
        }

        return null;
    }

    private static ProbeResult? TryOtherIdCodes(ProbeResult failed, IReadOnlyList<LineSpec> lines, TimeSpan patience)
    {
        SourceOptions source = failed.Source;
        bool mayBeIdCode = failed.Diagnosis!.Fault is SourceFault.NoAnswer or SourceFault.HungUp or SourceFault.WrongIdCode;
        bool canBeFound = source.SendsCommands || failed.HeardFrames;
        if (source.IdCode is not int given || !mayBeIdCode || !canBeFound)
        {
            return null;
        }

        Print("Trying other ID codes.");
        TimeSpan searchTime = patience > IdCodePatience ? patience : IdCodePatience;
        ProbeResult other = ProbeResult.Take(source with { IdCode = null }, lines, searchTime);
        Print(other.Layout?.Config.IdCode is not int found ? "None of the likeliest works."
            : found == given ? "The PMU answers now. It may have been busy or starting."
            : $"The PMU's ID code is {found}, not {given}.");
        return other;
    }

    private static void Print(string line) => Console.WriteLine(Text.Clip(line, 2000));
}
