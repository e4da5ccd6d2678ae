using PmuEdge.Analytics;
using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Status;

/// <summary>The words in health, clipped so that 288 messages a day stay small whatever the lines are called.</summary>
internal static class HealthWords
{
    private const int MaxProblemBytes = 300;
    private const int MaxLines = 3;

    public static string? Problem(IReadOnlyList<string> problems) =>
        problems.Count == 0 ? null : Text.Clip(problems[0], MaxProblemBytes);

    public static IReadOnlyList<string>? Few(IEnumerable<string> texts) =>
        texts.Take(MaxLines).Select(text => Text.Clip(text, MaxProblemBytes)).ToArray() is [_, ..] few ? few : null;

    public static IReadOnlyList<string>? Impaired(IReadOnlyList<LineStatus> lines) => ByLine(lines, Impairments);

    public static IReadOnlyList<string>? Storms(IReadOnlyList<LineStatus> lines) => ByLine(lines, line => [.. line.Storms.Take(4)]);

    public static string? StormWarning(IReadOnlyList<LineStatus> lines) => Storms(lines) is { } storms
        ? $"events keep coming and are being summed up ({string.Join("; ", storms)}); find their cause, or lower the sensitivity"
        : null;

    /// <summary>Each variable that is not healthy, as in "current absent".</summary>
    public static List<string> Impairments(LineStatus line)
    {
        List<string> words = [];
        Add("voltage", line.Variables.Voltage);
        Add("current", line.Variables.Current);
        Add("angle", line.Variables.Angle);
        Add("frequency", line.Variables.Frequency);
        return words;

        void Add(string name, VariableState state)
        {
            if (state != VariableState.Healthy)
            {
                words.Add($"{name} {state.ToString().ToLowerInvariant()}");
            }
        }
    }

    private static List<string>? ByLine(IReadOnlyList<LineStatus> lines, Func<LineStatus, List<string>> wordsOf)
    {
        List<string> listed = [];
        foreach (LineStatus line in lines)
        {
            if (wordsOf(line) is [_, ..] words)
            {
                listed.Add($"{Text.Clip(line.Station, 16)}/{Text.Clip(line.Line, 16)}: {string.Join(", ", words)}");
            }
        }

        return listed.Count switch
        {
            0 => null,
            <= MaxLines => listed,
            _ => [.. listed.Take(MaxLines - 1), $"and {listed.Count - MaxLines + 1} more lines"],
        };
    }
}
