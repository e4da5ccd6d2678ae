using System.CommandLine;

namespace PmuEdge.Central.Alerts;

/// <summary>Needs neither a broker nor a database, so a file can be tried before the server is restarted with it.</summary>
internal static class CheckAlertsCommand
{
    public static Command Create()
    {
        Option<string> file = new("--alerts") { Description = "The rules to check.", HelpName = "FILE", Required = true };
        Option<bool> send = new("--send") { Description = "Also send a test to each receiver." };
        Command command = new("check-alerts", "Report every error in a file of alert rules, and say who is told of what.") { file, send };
        command.SetAction((parsed, stop) => RunAsync(AlertFile.Read(parsed.GetRequiredValue(file)), parsed.GetValue(send), stop));
        return command;
    }

    private static async Task<int> RunAsync(AlertFile file, bool send, CancellationToken stop)
    {
        file.Warnings.ForEach(Console.Error.WriteLine);
        file.Receivers.ForEach(receiver => Console.WriteLine($"The {receiver.Name} is told of {string.Join("; ", receiver.Rules)}."));
        if (file.Receivers.Count == 0)
        {
            Console.WriteLine("There is no [[rule]], so nobody is told of anything.");
            return send ? 1 : 0;
        }

        AlertContent test = new() { Tester = $"the command line of {Environment.MachineName}" };
        bool[] taken = await Task.WhenAll(file.Receivers.Where(_ => send).Select(async receiver =>
        {
            SendFailure? failure = await receiver.SendAsync(AlertMessage.Of(AlertMessage.NewId(), DateTime.UtcNow, test), stop);
            Console.WriteLine($"The {receiver.Name} {(failure is null ? "took the test." : $"failed. {failure.Problem}")}");
            return failure is null;
        }));
        return taken.Contains(false) ? 1 : 0;
    }
}
