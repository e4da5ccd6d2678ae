using System.CommandLine;
using System.CommandLine.Invocation;
using System.Text;
using PmuEdge.Analytics;
using PmuEdge.Central.Web;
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
            AddUser(),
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
        Log($"The page is at {host.Address} and the database is {Path.GetFullPath(options.Database)}");
        try
        {
            await host.WaitAsync(stop);
        }
        catch (OperationCanceledException) when (stop.IsCancellationRequested)
        {
            Log("Stopping. The broker keeps new events until the next start.");
        }
    }

    private static Command AddUser()
    {
        Argument<string> name = new("name") { Description = "The name to sign in with. It is recorded with each mark." };
        Option<string> file = new("--users")
        {
            Description = "The users file, made if need be.",
            HelpName = "FILE",
            Required = true,
        };
        Command command = new("add-user", "Add a user of the page, or change a password. The password is read from standard input.")
        {
            name,
            file,
        };
        command.SetAction(parsed =>
        {
            string password = Console.IsInputRedirected ? Console.ReadLine() ?? "" : Ask("Password: ");
            if (!Console.IsInputRedirected && Ask("Again: ") != password)
            {
                throw new InputException("The two passwords differ, so nothing was changed.");
            }

            UserFile.Add(parsed.GetRequiredValue(file), parsed.GetRequiredValue(name), password);
            Console.Error.WriteLine($"Saved {parsed.GetValue(name)} in {parsed.GetValue(file)}.");
        });
        return command;
    }

    private static string Ask(string prompt)
    {
        Console.Error.Write(prompt);
        StringBuilder typed = new();
        for (ConsoleKeyInfo key; (key = Console.ReadKey(intercept: true)).Key != ConsoleKey.Enter;)
        {
            if (key.Key == ConsoleKey.Backspace)
            {
                typed.Length = Math.Max(typed.Length - 1, 0);
            }
            else if (!char.IsControl(key.KeyChar))
            {
                typed.Append(key.KeyChar);
            }
        }

        Console.Error.WriteLine();
        return typed.ToString();
    }
}
