using System.Globalization;
using PmuEdge.Analytics;
using PmuEdge.Messaging;

namespace PmuEdge.Settings;

/// <summary>
/// Gives each setting's value by type, from a flag, else a variable, else the file. A bad value is recorded as a problem and read as
/// absent, so one pass finds every error. Whatever is never asked for is unknown.
/// </summary>
internal sealed class SettingsReader(SettingsInput input, TomlFile? file, List<SettingsProblem> problems)
{
    private readonly List<string> _known = [];

    /// <summary>Every key that has been asked for.</summary>
    public IReadOnlyList<string> Known => _known;

    /// <summary>A setting that has a flag has the variable of the same name. The others are named for their keys.</summary>
    public static string VariableFor(string key) =>
        "PMUEDGE_" + (SettingsFlags.NameFor(key) ?? key).Replace('.', '_').Replace('-', '_').ToUpperInvariant();

    /// <summary>A key as it is written in the file.</summary>
    public static string Words(string key) => key.Split('.') switch
    {
        [var section, _, var name] when section is "line" or "source" => $"{name} under [[{section}]]",
        [var section, var name] => $"{name} under [{section}]",
        _ => key,
    };

    public RawSetting? Find(string key)
    {
        if (!_known.Contains(key))
        {
            _known.Add(key);
        }

        if (input.Flags.TryGetValue(key, out string? flag))
        {
            return new RawSetting(key, new Origin($"--{SettingsFlags.NameFor(key) ?? "source"}"), flag);
        }

        string variable = VariableFor(key);
        return input.Variables.TryGetValue(variable, out string? value)
            ? new RawSetting(key, new Origin(variable), value)
            : file?.Settings.Find(setting => setting.Key == key);
    }

    /// <summary>Records that a setting is not what it must be. Never for a secret, since the value is shown.</summary>
    public void Reject(string key, string requirement)
    {
        string value = Find(key) switch
        {
            null => "left at its default",
            { Items: null } setting => $"\"{Text.Clip(setting.Text, 80)}\"",
            _ => "a list",
        };
        Report(key, $"{key.Split('.')[^1]} is {value}; it must be {requirement}");
    }

    public void Report(string key, string message) => problems.Add(new(Find(key)?.Origin ?? default, message));

    public void Report(Origin origin, string message) => problems.Add(new(origin, message));

    public bool IsFlag(string key) => input.Flags.ContainsKey(key);

    /// <summary>Null when absent or empty, as a template's blank is.</summary>
    public string? String(string key, bool trim = true)
    {
        RawSetting? setting = Find(key);
        if (setting?.Items is not null)
        {
            Reject(key, "a single value");
            return null;
        }

        if (setting?.Text.Any(char.IsControl) == true && setting.Text.Trim().Any(char.IsControl))
        {
            Report(key, $"{key.Split('.')[^1]} holds a control character; to write a backslash, use single quotes");
            return null;
        }

        return (trim ? setting?.Text.Trim() : setting?.Text) is { Length: > 0 } text ? text : null;
    }

    /// <summary>A list in the file, or names with commas between them.</summary>
    public IReadOnlyList<string> Names(string key) =>
        Find(key)?.Items ?? String(key)?.Split(',', StringSplitOptions.TrimEntries) ?? [];

    /// <summary>A full path. In the file, a relative one starts at the file's own folder.</summary>
    public string? Path(string key)
    {
        if (String(key) is not { } name)
        {
            return null;
        }

        Origin origin = Find(key)!.Origin;
        return System.IO.Path.GetFullPath(origin.Line > 0 ? System.IO.Path.Combine(origin.Name, "..", name) : name);
    }

    public bool? Switch(string key) => String(key)?.ToLowerInvariant() switch
    {
        null => null,
        "true" or "1" or "yes" or "on" => true,
        "false" or "0" or "no" or "off" => false,
        _ => Rejected<bool>(key, "true or false"),
    };

    public double? Number(string key, double least = double.MinValue, double most = double.MaxValue) => String(key) switch
    {
        null => null,
        var text when IsNumberIn(text, least, most, out double value) => value,
        _ when least == double.MinValue => Rejected<double>(key, "a number, with a point as its decimal mark"),
        _ => Rejected<double>(key, $"a number from {least} to {most}"),
    };

    public long? Whole(string key, long least = int.MinValue, long most = int.MaxValue) => String(key) switch
    {
        null => null,
        var text when IsNumberIn(text, least, most, out double value) && double.IsInteger(value) => (long)value,
        _ => Rejected<long>(key, least == int.MinValue ? "a whole number" : $"a whole number from {least} to {most}"),
    };

    public TimeSpan? Seconds(string key, double least, double most) =>
        Number(key, least, most) is { } value ? TimeSpan.FromSeconds(value) : null;

    public T? Choice<T>(string key)
        where T : struct, Enum => String(key) switch
        {
            null => null,
            var text when Enum.GetNames<T>().Contains(text, StringComparer.OrdinalIgnoreCase) =>
                Enum.Parse<T>(text, ignoreCase: true),
            _ => Rejected<T>(key, $"one of {string.Join(", ", Enum.GetNames<T>()).ToLowerInvariant()}"),
        };

    public static bool IsNumberIn(string text, double least, double most, out double value) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out value) && value >= least && value <= most;

    /// <summary>Turns a setting's text into a value by a function that throws <see cref="InputException"/>.</summary>
    public T? Convert<T>(string key, string? text, Func<string, T> parse)
        where T : class
    {
        try
        {
            return text is null ? null : parse(text);
        }
        catch (Exception error) when (error is InputException or BrokerException)
        {
            Report(key, error.Message);
            return null;
        }
    }

    private T? Rejected<T>(string key, string requirement)
        where T : struct
    {
        Reject(key, requirement);
        return null;
    }
}
