using System.CommandLine;

namespace PmuEdge.Lab.Demo;

internal static class DemoCommand
{
    private const string Description =
        "See it all work in 20 s: three simulated PMUs, their gateways, a broker and the central page.";

    public static Command Create()
    {
        Option<bool> stay = new("--stay") { Description = "Keep the page up, and the grid running in real time, until Ctrl+C" };
        Option<int> port = Flag.Of<int>("--port", "PORT", "The page's port on 127.0.0.1 [default: any that is free]");
        Command command = new("demo", Description) { stay, port };
        command.SetAction(async (parsed, stop) =>
        {
            TextWriter writer = parsed.InvocationConfiguration.Output;
            int pagePort = Limits.Within(parsed.GetValue(port), 0, ushort.MaxValue, port);
            DemoOutput output = new(writer, colour: writer == Console.Out && TerminalTakesColour());
            await using DemoSystem system = await DemoSystem.StartAsync(DemoRunner.FirstRoundSeconds, pagePort, parsed.GetValue(stay));
            try
            {
                await new DemoRunner(system, output, stop).RunAsync(parsed.GetValue(stay));
            }
            catch (OperationCanceledException) when (stop.IsCancellationRequested)
            {
                // Ctrl+C is how a demo that stays is meant to end.
            }
        });
        return command;
    }

    private static bool TerminalTakesColour()
    {
        if (Console.IsOutputRedirected || !string.IsNullOrEmpty(Environment.GetEnvironmentVariable("NO_COLOR")))
        {
            return false;
        }

        // The old console of Windows would print the codes themselves.
        string? terminal = Environment.GetEnvironmentVariable(OperatingSystem.IsWindows() ? "WT_SESSION" : "TERM");
        return terminal is not (null or "dumb");
    }
}
