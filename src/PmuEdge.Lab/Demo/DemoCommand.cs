using System.CommandLine;

namespace PmuEdge.Lab.Demo;

internal static class DemoCommand
{
    public static Command Create()
    {
        Option<bool> stay = new("--stay") { Description = "Keep the page up, and the grid running in real time, until Ctrl+C" };
        Option<int> port = new("--port") { Description = "The page's port on 127.0.0.1 [default: any that is free]", HelpName = "PORT" };
        Command command = new("demo", "See it all work in 15 s: three simulated PMUs, their gateways, a broker and the central page.") { stay, port };
        command.SetAction(async (parsed, stop) =>
        {
            TextWriter writer = parsed.InvocationConfiguration.Output;
            int pagePort = Limits.Within(parsed.GetValue(port), 0, ushort.MaxValue, port);
            DemoOutput output = new(writer, colour: writer == Console.Out && TerminalTakesColour);
            await using DemoSystem system = await DemoSystem.StartAsync(DemoRunner.FirstRoundSeconds, pagePort);
            try
            {
                await new DemoRunner(system, output, stop).PlayAsync(parsed.GetValue(stay));
            }
            catch (OperationCanceledException) when (stop.IsCancellationRequested)
            {
                // Ctrl+C is how a demo that stays is meant to end.
            }
        });
        return command;
    }

    // The old console of Windows would print the codes themselves.
    private static bool TerminalTakesColour => !Console.IsOutputRedirected && string.IsNullOrEmpty(Environment.GetEnvironmentVariable("NO_COLOR"))
        && Environment.GetEnvironmentVariable(OperatingSystem.IsWindows() ? "WT_SESSION" : "TERM") is not (null or "dumb");
}
