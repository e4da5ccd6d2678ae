namespace PmuEdge.EndToEnd.Tests.Csv;

public sealed class ReferenceTests
{
    /// <summary>The reference is a full refit at every step, in NumPy. It is kept beside the outside recordings.</summary>
    [Fact]
    public void Over_two_generated_hours_with_gaps_the_scores_are_those_of_the_reference()
    {
        string script = Needs.Recording("../tools/reference.py");
        string python = Needs.Python("pandas");
        using TempFolder folder = new();
        string data = folder.File("ambient.csv");
        string scores = folder.File("scores.csv");
        ChildProcess simulate = ChildProcess.Run(
            Programs.Lab, "simulate", "--out", data, "--duration", "2h", "--labels", "none", "--gaps-per-hour", "30");
        Assert.Equal(0, simulate.ExitCode);
        ChildProcess replay = ChildProcess.Run(Programs.Gateway, "replay", data, "--scores", scores);
        ChildProcess reference = new ChildProcess(python, [script, data], new Dictionary<string, string> { ["OPENBLAS_NUM_THREADS"] = "1" })
            .Finish(TimeSpan.FromMinutes(4));

        Assert.True(replay is { ExitCode: 0, Output: "" }, replay.ToString());
        Assert.True(reference.ExitCode == 0, reference.ToString());
        string[][] expected = [.. reference.OutputLines.Select(line => line.Split(','))];
        string[][] actual = [.. File.ReadLines(scores).Select(line => line.Split(','))];
        Assert.Equal(expected[0], actual[0]);
        Assert.Equal(expected.Select(row => row[0]), actual.Select(row => row[0]));

        // Of 14,280 steps after the warm-up, the gaps must have taken some.
        Assert.InRange(expected.Length, 13_000, 14_200);
        double worst = expected.Zip(actual).Skip(1).SelectMany(rows => rows.First.Zip(rows.Second).Skip(1))
            .Select(cells => Math.Abs(double.Parse(cells.First) - double.Parse(cells.Second))).Aggregate(Math.Max);
        TestContext.Current.TestOutputHelper?.WriteLine($"{expected.Length - 1} steps; the largest difference is {worst:G2}");
        Assert.InRange(worst, 0, 1e-4);
    }
}
