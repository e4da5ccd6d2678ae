using System.Text.RegularExpressions;
using PmuEdge.Analytics;
using PmuEdge.Lab.Simulate;

namespace PmuEdge.Lab.Tests.Study;

/// <summary>A command line of the lab, run in this process.</summary>
internal sealed record LabRun(int ExitCode, string Output, string Errors)
{
    public static readonly DateTime Start = new(2026, 1, 1, 0, 0, 0, DateTimeKind.Utc);

    public static LabRun Of(params string[] arguments)
    {
        (StringWriter output, StringWriter errors) = (new(), new());
        int exitCode = Program.RunAsync(arguments, output, errors).GetAwaiter().GetResult();
        return new LabRun(exitCode, output.ToString().ReplaceLineEndings("\n"), errors.ToString());
    }

    public static LabRun Done(params string[] arguments)
    {
        LabRun run = Of(arguments);
        Assert.True(run.ExitCode == 0, run.Errors);
        return run;
    }

    /// <summary>Writes a recording at 10 frames/s. Each step's five frames hold V, A, the sine of the angle, and Hz.</summary>
    public static string Record(string path, IEnumerable<LineVector> steps)
    {
        using FileStream file = File.Create(path);
        CsvSampleWriter writer = new(file);
        writer.Configure([new LineInfo("", "", 10)]);
        long ns = (Start - DateTime.UnixEpoch).Ticks * 100;

        // Magnitudes that stood still within each step would be taken as coarsely quantised.
        LineVector ripple = new(1e-6, 1e-6, 0, 0);
        IEnumerable<LineVector> Frames(LineVector step) => Enumerable.Range(-2, 5).Select(frame => step * (1 + (ripple * frame)));
        foreach (LineVector value in steps.SelectMany(Frames))
        {
            writer.Add(0, new LineSample(ns, value[0], value[1], Math.Asin(value[2]), value[3]));
            ns += 100_000_000;
        }

        return path;
    }

    /// <summary>The cells of the first table under a heading, without its own headings.</summary>
    public string[][] Table(string heading)
    {
        string[] lines = Output.Split($"== {heading}")[1].Split('\n');
        IEnumerable<string> rows = lines.SkipWhile(line => !line.StartsWith("--")).Skip(1).TakeWhile(line => line.Length > 0);
        return [.. rows.Select(row => Regex.Split(row.Trim(), " {2,}"))];
    }
}
