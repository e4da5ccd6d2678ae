using PmuEdge.Analytics;
using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Status;

/// <summary>The words in health, clipped so that 288 messages a day stay small whatever the lines are called.</summary>
internal static class HealthWords
{
    private const int MaxProblemBytes = 300;
    private const int MaxImpairedLines = 3;

    public static string? Problem(IReadOnlyList<string> problems) =>
        problems.Count == 0 ? null : Text.Clip(problems[0], MaxProblemBytes);

    public static IReadOnlyList<string>? Impaired(IReadOnlyList<LineStatus> lines)
    {
        List<string> impaired = [];
        foreach (LineStatus line in lines)
        {
            if (Impairments(line) is [_, ..] words)
            {
                impaired.Add($"{Text.Clip(line.Station, 16)}/{Text.Clip(line.Line, 16)}: {string.Join(", ", words)}");
            }
        }

        return impaired.Count switch
        {
            0 => null,
            <= MaxImpairedLines => impaired,
            _ => [.. impaired.Take(MaxImpairedLines - 1), $"and {impaired.Count - MaxImpairedLines + 1} more lines"],
        };
    }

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
}
