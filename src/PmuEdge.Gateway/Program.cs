using System.CommandLine;
using PmuEdge.Analytics;
using PmuEdge.Gateway.Check;
using PmuEdge.Gateway.Platform;
using PmuEdge.Gateway.Probe;
using PmuEdge.Gateway.Records;
using PmuEdge.Gateway.Replay;
using PmuEdge.Gateway.Service;
using PmuEdge.Gateway.Status;

namespace PmuEdge.Gateway;

internal static class Program
{
    private static int Main(string[] args)
    {
        SystemStore.HideFromRuntime();
        RootCommand root = new("Reads a PMU, finds and labels grid events, and sends them over MQTT.")
        {
            RunCommand.Create(),
            ReplayCommand.Create(),
            ProbeCommand.Create(),
            CheckCommand.Create(),
            StatusCommand.Create(),
            RecordsCommand.Create(),
        };

        // A file's name may start with @.
        ParseResult parsed = root.Parse(args, new ParserConfiguration { ResponseFileTokenReplacer = null });
        if (parsed.Action is System.CommandLine.Invocation.ParseErrorAction)
        {
            if (args.Length == 0)
            {
                root.Parse("--help").Invoke(new InvocationConfiguration { Output = Console.Error });
                return ExitCode.BadInput;
            }

            string command = parsed.CommandResult.Command == root ? "" : $" {parsed.CommandResult.Command.Name}";
            string errors = string.Join('\n', parsed.Errors.Select(error => error.Message));
            return Fail(ExitCode.BadInput, $"{errors} See pmuedge{command} --help.");
        }

        try
        {
            return parsed.Invoke(new InvocationConfiguration { EnableDefaultExceptionHandler = false });
        }
        catch (InputException error)
        {
            return Fail(ExitCode.BadInput, error.Message);
        }
        catch (Exception error) when (Disk.IsFailure(error))
        {
            return Fail(ExitCode.Failed, error.Message);
        }
    }

    private static int Fail(int code, string lines)
    {
        Array.ForEach(lines.Split('\n'), Log.ForCommand().Error);
        return code;
    }
}
