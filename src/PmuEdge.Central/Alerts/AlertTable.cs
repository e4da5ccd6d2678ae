using PmuEdge.Messaging;
using PmuEdge.Settings;

namespace PmuEdge.Central.Alerts;

/// <summary>One table of the alerts file. No complaint quotes a value, which may be a secret.</summary>
internal sealed class AlertTable(TomlFile file, string section, Origin heading)
{
    private readonly List<RawSetting> _settings = file.Settings.FindAll(one => one.Key.StartsWith(section + '.', StringComparison.Ordinal));

    public bool Has(string key) => Find(key) is not null;

    /// <param name="key">The complaint goes to its line, or to the heading's if it is absent.</param>
    public void Complain(string key, string problem) => file.Problems.Add(new(Find(key)?.Origin ?? heading, problem));

    public void Allow(string title, params string[] keys)
    {
        foreach (string key in _settings.Select(one => one.Key[(section.Length + 1)..]).Except(keys))
        {
            string cure = UnknownSettings.Nearest(key, keys) is string meant
                ? $"did you mean {meant}?"
                : $"it takes {string.Join(", ", keys)}";
            Complain(key, $"{title} has no key {Text.Clip(key, 60)}; {cure}");
        }
    }

    /// <summary>Null if it is absent, or if <paramref name="parse"/> gives null, which draws a complaint.</summary>
    /// <param name="form">What it must be, with an example.</param>
    public T? One<T>(string key, string form, Func<string, T?> parse, bool quoted = true)
    {
        if (Find(key) is not RawSetting setting)
        {
            return default;
        }

        T? value = setting.Items is null && (setting.Quoted || !quoted) ? parse(setting.Text.Trim()) : default;
        if (value is null)
        {
            Complain(key, $"{key} must be {form}");
        }

        return value;
    }

    /// <summary>One text stands for a list of one. An empty list could mean all or none, so it is refused.</summary>
    public T[]? Many<T>(string key, string form, Func<string, T?> parse)
        where T : class
    {
        if (Find(key) is not RawSetting setting)
        {
            return null;
        }

        T?[] values = [.. (setting.Items ?? [setting.Text]).Select(text => string.IsNullOrWhiteSpace(text) ? null : parse(text.Trim()))];
        if (!setting.Quoted || values.Length == 0 || values.Contains(null))
        {
            Complain(key, $"{key} must be a list of one or more {form}");
        }

        return [.. values.OfType<T>()];
    }

    private RawSetting? Find(string key) => _settings.Find(one => one.Key == $"{section}.{key}");
}
