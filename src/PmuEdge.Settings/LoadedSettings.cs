using PmuEdge.Analytics;
using PmuEdge.Messaging;

namespace PmuEdge.Settings;

/// <summary>The settings and all that is wrong with them. Where there is a problem, the settings hold a default instead.</summary>
internal sealed class LoadedSettings
{
    private readonly SettingsReader _read;
    private DateTime _written;

    private LoadedSettings(SettingsInput input, bool forRunning)
    {
        Named = input.ConfigPath is not null;
        TomlFile? file = ReadFile(input);
        RawSetting? version = file?.Settings.Find(setting => setting.Key == "version");
        if (int.TryParse(version?.Text, out int number) && number > SettingsBinder.Version)
        {
            // Its keys may mean something else, so none is used, and none is complained of.
            string message =
                $"these settings are of version {number}, and this pmuedge knows {SettingsBinder.Version}; upgrade it";
            Problems.Add(new(version!.Origin, message));
            file = null;
        }

        Problems.AddRange(file?.Problems ?? []);
        bool whole = Problems.Count == 0;
        _read = new SettingsReader(input, file, Problems);
        Settings = SettingsBinder.Bind(_read, file);
        Problems.AddRange(file is null ? [] : UnknownSettings.InFile(file, _read.Known));
        Warnings.AddRange(UnknownSettings.InVariables(input.Variables.Keys, _read.Known));
        bool onlyStepsAreRaised = Settings.Detector is { Threshold: > DetectorOptions.DefaultThreshold, FrameTrigger: true };
        if (onlyStepsAreRaised && _read.Find("detector.frame_threshold") is null && _read.Find("detector.sensitivity") is null)
        {
            Warnings.Add("threshold does not govern every trigger; for fewer events of every kind, lower sensitivity");
        }

        if (forRunning)
        {
            CheckForRunning(input, whole);
        }

        static int LineOrLast(SettingsProblem problem) => problem.Origin.Line > 0 ? problem.Origin.Line : int.MaxValue;
        List<SettingsProblem> sorted = [.. Problems.Distinct().OrderBy(LineOrLast)];
        Problems.Clear();
        Problems.AddRange(sorted);
    }

    public GatewaySettings Settings { get; }

    /// <summary>The full path of the file that was read, if one was.</summary>
    public string? File { get; private set; }

    /// <summary>Whether the file was asked for, rather than found in the default place.</summary>
    public bool Named { get; }

    public List<SettingsProblem> Problems { get; } = [];

    /// <summary>Password and certificate files that cannot be used. They stop delivery, but need not stop detection.</summary>
    public List<SettingsProblem> FileProblems { get; } = [];

    public List<string> Warnings { get; } = [];

    /// <summary>The keys that exist.</summary>
    public IReadOnlyList<string> Keys => _read.Known;

    /// <param name="forRunning">Also requires a source and a broker, and reads the broker's files.</param>
    public static LoadedSettings From(SettingsInput input, bool forRunning) => new(input, forRunning);

    /// <summary>Whether the file has been written since it was read, or since this was last asked.</summary>
    public bool FileHasChanged()
    {
        DateTime before = _written;
        _written = File is null ? before : new FileInfo(File) is { Exists: true } file ? file.LastWriteTimeUtc : before;
        return _written != before;
    }

    private TomlFile? ReadFile(SettingsInput input)
    {
        string path = input.ConfigPath ?? input.DefaultPath;
        try
        {
            if (!Named && !Path.Exists(path))
            {
                return null;
            }

            string text = SettingsText.Read(path);
            File = Path.GetFullPath(path);
            FileHasChanged();
            return new TomlFile(path, text);
        }
        catch (UnauthorizedAccessException) when (!Named)
        {
            Warnings.Add($"this user may not read {path}, so its settings are not used");
        }
        catch (Exception error) when (error is FileNotFoundException or DirectoryNotFoundException or ArgumentException)
        {
            Problems.Add(new(default, $"there is no settings file \"{path}\"; create it, or correct its name"));
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            Problems.Add(new(default, $"the settings file {path} cannot be read: {error.Message}"));
        }

        return null;
    }

    /// <param name="whole">False if part of the file was unreadable, in which case what seems absent may not be.</param>
    private void CheckForRunning(SettingsInput input, bool whole)
    {
        foreach (string section in (string[])["source", "broker"])
        {
            if (whole && _read.String($"{section}.url") is null)
            {
                string file = input.ConfigPath ?? input.DefaultPath;
                Problems.Add(new(default, $"no {section} is set; give --{section} URL, or url under [{section}] in {file}"));
            }
        }

        if (whole && _read.String("gateway") is null)
        {
            Warnings.Add($"no gateway name is set, so it is the host name, \"{Settings.Gateway}\"; "
                + "each gateway needs a name of its own");
        }

        if (Settings.Broker is { } broker)
        {
            CheckBroker(broker);
        }
    }

    private void CheckBroker(BrokerOptions broker)
    {
        if (broker.Mqtt311)
        {
            Warnings.Add("under MQTT 3.1.1 a broker may acknowledge a publish that it denies, and that event is lost; "
                + "use 5 if the broker can");
        }

        if (!broker.Address.Tls && (broker.Password ?? broker.PasswordFile ?? broker.Address.Password) is not null)
        {
            Warnings.Add("the password crosses the network unencrypted; use mqtts://");
        }

        // A file at a time, so that each fault is reported, and at its own line.
        BrokerOptions bare = new() { Address = broker.Address };
        CheckFiles("broker.password_file", bare with { Password = broker.Password, PasswordFile = broker.PasswordFile });
        CheckFiles("broker.ca_file", bare with { CaFile = broker.CaFile });
        CheckFiles("broker.crl_file", bare with { CrlFile = broker.CrlFile });
        CheckFiles("broker.certificate_file", bare with { CertificateFile = broker.CertificateFile, KeyFile = broker.KeyFile });
    }

    private void CheckFiles(string key, BrokerOptions options)
    {
        try
        {
            using BrokerCredentials credentials = BrokerCredentials.Load(options);
            if (BrokerCredentials.ExpiryWarning(credentials.CertificateExpires, DateTime.UtcNow) is { } warning)
            {
                Warnings.Add(warning);
            }
        }
        catch (BrokerException error)
        {
            bool keyAtFault = options.KeyFile is not null && error.Message.Contains(options.KeyFile, StringComparison.Ordinal);
            FileProblems.Add(new(_read.Find(keyAtFault ? "broker.key_file" : key)?.Origin ?? default, error.Message));
        }
    }
}
