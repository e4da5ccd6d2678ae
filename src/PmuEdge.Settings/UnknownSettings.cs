using PmuEdge.Messaging;

namespace PmuEdge.Settings;

/// <summary>Finds what was written but never read, and what was probably meant.</summary>
internal static class UnknownSettings
{
    /// <summary>Variables of the project's other programs and of its tests.</summary>
    private static readonly string[] OthersPrefixes = ["PMUEDGE_TEST_", "PMUEDGE_CENTRAL_", "PMUEDGE_LAB_"];

    public static IEnumerable<SettingsProblem> InFile(TomlFile file, IReadOnlyList<string> known)
    {
        List<string> sections = [.. known.Select(SectionOf).Where(section => section.Length > 0).Distinct()];
        List<string> strange = [];
        foreach ((string name, Origin origin) in file.Sections.Where(section => !sections.Contains(section.Name)))
        {
            strange.Add(name);
            string written = name.Split('.')[0];
            string? meant = Nearest(written, sections.Select(section => section.Split('.')[0]));
            yield return new(origin, meant switch
            {
                null => $"there is no section [{Text.Clip(written, 60)}]",
                "line" => $"write this heading as [[line]], at most {SettingsBinder.MaxLines} times",
                "source" when name != written => $"write this heading as [[source]], at most {SettingsBinder.MaxSources} times",
                _ => $"there is no such section; did you mean [{meant}]?",
            });
        }

        bool IsUnknown(RawSetting setting) => !known.Contains(setting.Key) && !strange.Contains(SectionOf(setting.Key));
        foreach (RawSetting setting in file.Settings.Where(IsUnknown))
        {
            string hint = Meant(setting.Key, known) is { } meant
                ? $"; did you mean {Place(meant)}?"
                : "; docs/settings.md lists them all";
            yield return new(setting.Origin, $"there is no setting {Text.Clip(SettingsReader.Words(setting.Key), 100)}{hint}");
        }
    }

    /// <summary>Only warnings: the environment is shared, and may hold anything.</summary>
    public static IEnumerable<string> InVariables(IEnumerable<string> given, IReadOnlyList<string> known)
    {
        List<string> variables = [SettingsInput.ConfigVariable, .. known.Select(SettingsReader.VariableFor)];
        return given
            .Where(name => !variables.Contains(name))
            .Where(name => !Array.Exists(OthersPrefixes, prefix => name.StartsWith(prefix, StringComparison.Ordinal)))
            .Select(name => $"the variable {name} is not a setting, and is ignored"
                + (Nearest(name, variables, slack: 4) is { } meant ? $"; did you mean {meant}?" : ""));
    }

    private static string? Meant(string key, IReadOnlyList<string> known)
    {
        string name = NameOf(key);
        List<string> neighbours = [.. known.Where(other => SectionOf(other) == SectionOf(key))];
        return known.FirstOrDefault(other => other == $"{key}.url")
            ?? neighbours.Find(other => NameOf(other) == Nearest(name, neighbours.Select(NameOf)))
            ?? known.FirstOrDefault(other => NameOf(other) == Nearest(name, known.Select(NameOf)))
            ?? neighbours.Find(other => EitherContains(NameOf(other), name));
    }

    private static bool EitherContains(string one, string other) =>
        one.Contains(other, StringComparison.Ordinal) || other.Contains(one, StringComparison.Ordinal);

    private static string Place(string key) => key.Contains('.') ? SettingsReader.Words(key) : $"{key}, above the first section";

    private static string SectionOf(string key) => key[..Math.Max(0, key.LastIndexOf('.'))];

    private static string NameOf(string key) => key[(key.LastIndexOf('.') + 1)..];

    public static string? Nearest(string word, IEnumerable<string> candidates, int slack = 2)
    {
        string? nearest = null;
        int least = Math.Min(slack + (word.Length / 10), word.Length - 1) + 1;
        foreach (string candidate in candidates.Where(candidate => Math.Abs(candidate.Length - word.Length) < least))
        {
            int distance = Distance(word.ToLowerInvariant(), candidate.ToLowerInvariant());
            if (distance < least)
            {
                nearest = candidate;
                least = distance;
            }
        }

        return nearest;
    }

    /// <summary>Levenshtein's, a row at a time.</summary>
    private static int Distance(string one, string other)
    {
        int[] row = [.. Enumerable.Range(0, other.Length + 1)];
        foreach (char letter in one)
        {
            int diagonal = row[0]++;
            for (int column = 1; column <= other.Length; column++)
            {
                int replace = diagonal + (letter == other[column - 1] ? 0 : 1);
                diagonal = row[column];
                row[column] = Math.Min(replace, Math.Min(diagonal, row[column - 1]) + 1);
            }
        }

        return row[^1];
    }
}
