using System.Collections;
using System.CommandLine;
using PmuEdge.Analytics;

namespace PmuEdge.Settings;

/// <summary>Where settings come from.</summary>
/// <param name="ConfigPath">The file that was asked for. Null tries <see cref="DefaultPath"/>, which need not exist.</param>
/// <param name="Flags">By key.</param>
/// <param name="Variables">Those of the environment that start with PMUEDGE_ and are not empty.</param>
internal sealed record SettingsInput(
    string? ConfigPath, IReadOnlyDictionary<string, string> Flags, IReadOnlyDictionary<string, string> Variables)
{
    public const string ConfigVariable = "PMUEDGE_CONFIG";

    public string DefaultPath { get; init; } = "/etc/pmuedge/pmuedge.toml";
}

/// <summary>Adds --config, and the flags that are named, to a command.</summary>
internal sealed class SettingsFlags
{
    private static readonly (string Name, string Key, string Value, string Description)[] All =
    [
        ("source", "source.url", "URL", "The PMU, such as tcp://host:4712 or serial:///dev/ttyUSB0?baud=115200. Repeat it for several."),
        ("id-code", "source.id_code", "N", "The ID code of the stream."),
        ("all-lines", "source.all_lines", "", "Watch every line that the source holds."),
        ("broker", "broker.url", "URL", "The MQTT broker: mqtt://host[:1883] or mqtts://host[:8883]."),
        ("gateway", "gateway", "NAME", "This gateway's name in topics and events. By default, the host name."),
        ("state-dir", "state_dir", "DIR", "The folder for the outbox."),
    ];

    private readonly Option<string> _config = new("--config")
    {
        HelpName = "FILE",
        Description = "The settings file. By default, /etc/pmuedge/pmuedge.toml if there is one.",
    };

    private readonly List<(string Key, Option Flag)> _flags = [];

    public SettingsFlags(Command command, params string[] names)
    {
        command.Options.Add(_config);
        foreach (string name in names)
        {
            (_, string key, string value, string description) = All[Array.FindIndex(All, flag => flag.Name == name)];
            Option flag = name switch
            {
                "source" => new Option<string[]>($"--{name}") { HelpName = value, Arity = new ArgumentArity(1, SettingsBinder.MaxSources) },
                "all-lines" => new Option<bool>($"--{name}") { Arity = ArgumentArity.Zero },
                _ => new Option<string>($"--{name}") { HelpName = value },
            };
            flag.Description = description;
            _flags.Add((key, flag));
            command.Options.Add(flag);
        }
    }

    public static string[] Names => Array.ConvertAll(All, flag => flag.Name);

    /// <summary>The name of a key's flag, if it has one.</summary>
    public static string? NameFor(string key) => Array.Find(All, flag => flag.Key == key).Name;

    public SettingsInput Input(ParseResult parsed)
    {
        Dictionary<string, string> given = [], variables = [];
        foreach ((string key, Option flag) in _flags)
        {
            IEnumerable<string?> texts = flag switch
            {
                Option<string[]> several => [.. parsed.GetValue(several) ?? []],
                Option<bool> on => [parsed.GetValue(on) ? "true" : null],
                _ => [parsed.GetValue((Option<string>)flag)],
            };
            foreach ((int place, string text) in texts.OfType<string>().Index())
            {
                given[place == 0 ? key : $"source.{place + 1}.url"] = text;
            }
        }

        foreach (DictionaryEntry entry in Environment.GetEnvironmentVariables())
        {
            if (entry is { Key: string name, Value: string { Length: > 0 } value }
                && name.StartsWith("PMUEDGE_", StringComparison.Ordinal))
            {
                variables[name] = value;
            }
        }

        string? configPath = parsed.GetValue(_config) ?? variables.GetValueOrDefault(SettingsInput.ConfigVariable);
        return new SettingsInput(configPath, given, variables);
    }

    /// <summary>For a command that needs no broker.</summary>
    /// <param name="log">Takes warnings, and the name of a file that was used unasked.</param>
    /// <exception cref="InputException">Lists every problem, a line each.</exception>
    public GatewaySettings Load(ParseResult parsed, Action<string> log)
    {
        LoadedSettings loaded = LoadedSettings.From(Input(parsed), forRunning: false);
        loaded.Warnings.ForEach(warning => log($"warning: {warning}"));
        if (loaded is { Named: false, File: { } file })
        {
            log($"using the settings in {file}");
        }

        return loaded.Problems.Count == 0 ? loaded.Settings : throw new InputException(string.Join('\n', loaded.Problems));
    }
}
