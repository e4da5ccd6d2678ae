using System.CommandLine;
using System.CommandLine.Invocation;
using PmuEdge.Analytics;
using PmuEdge.Central.Alerts;
using PmuEdge.Messaging;

namespace PmuEdge.Central;

internal static class Program
{
    private const int Failed = 1;
    private const int BadInput = 2;

    private static async Task<int> Main(string[] args)
    {
        Flags flags = new();
        RootCommand root = new("Stores the events of PmuEdge gateways, and serves a page to watch, check and correct them.")
        {
            UserCommands.Add(),
            UserCommands.SetRole(),
            UserCommands.Remove(),
            CheckAlertsCommand.Create(),
            MoveCommand.Create(),
        };
        flags.AddTo(root);
        root.SetAction((parsed, stop) => ServeAsync(flags.Read(parsed), stop));

        ParseResult parsed = root.Parse(args);
        try
        {
            int exitCode = await parsed.InvokeAsync(new InvocationConfiguration
            {
                EnableDefaultExceptionHandler = false,
                ProcessTerminationTimeout = TimeSpan.FromSeconds(15),
            });
            return parsed.Action is ParseErrorAction ? BadInput : exitCode;
        }
        catch (Exception error) when (error is InputException or IOException)
        {
            await Console.Error.WriteLineAsync($"pmuedge-central: {error.Message}");
            return error is InputException ? BadInput : Failed;
        }
    }

    private static async Task ServeAsync(CentralOptions options, CancellationToken stop)
    {
        static void Log(string line) => Console.Error.WriteLine($"{UtcTimeConverter.Format(DateTime.UtcNow)} {line}");

        await using CentralHost host = await CentralHost.StartAsync(options, Log);
        Log($"The page is at {host.Address} and the database is {host.DatabaseName}");
        try
        {
            await host.WaitAsync(stop);
        }
        catch (OperationCanceledException) when (stop.IsCancellationRequested)
        {
            Log("Stopping. The broker keeps new events until the next start.");
        }
    }
}
