using System.CommandLine;
using PmuEdge.Analytics;

namespace PmuEdge.Lab;

internal static class Program
{
    private const int Failed = 1;
    private const int BadInput = 2;

    /// <summary>Runs a command line. Commands write through InvocationConfiguration, so that tests can listen.</summary>
    public static async Task<int> RunAsync(string[] args, TextWriter output, TextWriter error)
    {
        // The matrices are small. Sharing each between threads gains nothing, and on a busy machine turns a second into minutes.
        MathNet.Numerics.Control.MaxDegreeOfParallelism = 1;
        RootCommand root = new("PmuEdge's tools for engineers.");
        root.Subcommands.Add(Demo.DemoCommand.Create());
        root.Subcommands.Add(Simulate.SimulateCommand.Create());
        root.Subcommands.Add(Tune.TuneCommand.Create());
        root.Subcommands.Add(Survey.SurveyCommand.Create());
        root.Subcommands.Add(Cluster.ClusterCommand.Create());
        root.Subcommands.Add(Train.TrainCommand.Create());
        root.Subcommands.Add(Sign.KeygenCommand.Create());
        root.Subcommands.Add(Sign.SignCommand.Create());
        root.Subcommands.Add(Evaluate.EvaluateCommand.Create());

        ParseResult parsed = root.Parse(args);
        try
        {
            InvocationConfiguration invocation = new() { Output = output, Error = error, EnableDefaultExceptionHandler = false };
            int exitCode = await parsed.InvokeAsync(invocation);
            return parsed.Action is System.CommandLine.Invocation.ParseErrorAction ? BadInput : exitCode;
        }
        catch (Exception problem) when (problem is InputException or IOException or UnauthorizedAccessException)
        {
            await error.WriteLineAsync($"pmuedge-lab: {problem.Message}");
            return problem is InputException or FileNotFoundException or DirectoryNotFoundException ? BadInput : Failed;
        }
    }

    private static Task<int> Main(string[] args) => RunAsync(args, Console.Out, Console.Error);
}
