using PmuEdge.Analytics;
using PmuEdge.Lines;
using PmuEdge.Messaging;
using PmuEdge.Recordings.CommandLine;
using PmuEdge.Recordings.Comtrade;
using PmuEdge.Recordings.Csv;

namespace PmuEdge.Settings;

/// <summary>Every setting's key, type and range.</summary>
internal static class SettingsBinder
{
    public const int Version = 1;
    public const int MaxLines = 64, MaxSources = 16;

    public static GatewaySettings Bind(SettingsReader read, TomlFile? file)
    {
        read.Whole("version", 1, Version);
        List<SourceOptions?> sources = Sources(read, file);
        ILookup<int, LineSpec> lines = Lines(read, file, sources.Count);
        return new GatewaySettings
        {
            Gateway = Checked(read, "gateway", Topics.NameProblem) ?? Topics.NameFrom(Environment.MachineName),
            StateDir = read.Path("state_dir"),
            Source = sources[0],
            IdCode = (int?)read.Whole("source.id_code", 0, ushort.MaxValue),
            Lines = [.. lines[1]],
            AllLines = read.Switch("source.all_lines") ?? false,
            OtherSources =
            [
                .. sources.Index().Skip(1).Where(source => source.Item is not null)
                    .Select(source => new WatchedSource(source.Index + 1, source.Item!, [.. lines[source.Index + 1]])),
            ],
            Broker = Broker(read),
            ClientId = Checked(read, "broker.client_id", id => id.Length <= 256 ? null : "at most 256 characters"),
            Publish = Publish(read),
            TakesRequests = read.Switch("requests.enabled") ?? true,
            OutboxMaxBytes = read.Whole("outbox.max_bytes", GatewaySettings.LeastOutboxBytes, 16_000_000_000)
                ?? GatewaySettings.DefaultOutboxBytes,
            Records = Records(read),
            Detector = Detector(read),
            CustomTree = read.Convert("detector.tree_file", read.Path("detector.tree_file"), TreeLoader.Load),
            TreeSigners = read.Convert("detector.tree_signers_file", read.Path("detector.tree_signers_file"), SignerKey.ReadAll) ?? [],
            Led = Led(read),
            Csv = Csv(read),
        };
    }

    public static LedSettings Led(SettingsReader read)
    {
        LedSettings led = new()
        {
            Enabled = read.Switch("led.enabled") ?? true,
            ChipLabel = read.String("led.gpio_chip"),
            GpioLine = (int?)read.Whole("led.gpio_line", 0, ushort.MaxValue),
            ActiveLow = read.Switch("led.active_low") ?? false,
            KernelName = read.String("led.kernel_name"),
        };
        if (led.KernelName is not null && (led.ChipLabel is not null || led.GpioLine is not null))
        {
            read.Report(
                "led.kernel_name",
                "an LED is either a kernel LED or a GPIO line; remove kernel_name, or gpio_chip and gpio_line");
        }

        return led;
    }

    /// <summary>The first is there even if it is not set, as when a recording is read.</summary>
    private static List<SourceOptions?> Sources(SettingsReader read, TomlFile? file)
    {
        List<SourceOptions?> sources = [];
        for (int number = 1; number <= MaxSources; number++)
        {
            string section = number == 1 ? "source" : $"source.{number}";
            string? url = read.String($"{section}.url");
            int? idCode = (int?)read.Whole($"{section}.id_code", 0, ushort.MaxValue);
            bool allLines = read.Switch($"{section}.all_lines") == true || read.IsFlag("source.all_lines");
            if (number > 1 && url is null)
            {
                if (file?.Sections.Find(one => one.Name == section) is { Name: not null } heading)
                {
                    read.Report(heading.Origin, "this [[source]] has no url; give it one, or remove it");
                    sources.Add(null);
                    continue;
                }

                break;
            }

            SourceOptions? source = read.Convert($"{section}.url", url, text => SourceOptions.Parse(text, idCode));
            if (source is not null && sources.Exists(other => other?.Url == source.Url && other.IdCode == idCode))
            {
                read.Report($"{section}.url", "this source is given twice; keep one");
            }

            sources.Add(source is null ? null : source with { Stream = source.Stream with { AllLines = allLines } });
        }

        return sources;
    }

    /// <summary>By the number of their source.</summary>
    private static ILookup<int, LineSpec> Lines(SettingsReader read, TomlFile? file, int sources)
    {
        List<(int Source, LineSpec Spec)> lines = [];
        for (int number = 1; number <= MaxLines; number++)
        {
            string section = $"line.{number}";
            LineSpec line = new()
            {
                Name = read.String($"{section}.name"),
                Station = read.String($"{section}.station"),
                Voltage = Phasors(read, $"{section}.voltage"),
                Current = Phasors(read, $"{section}.current"),
                RatedVolts = 1000 * read.Number($"{section}.nominal_kv", 0.05, 1500),
            };
            int source = (int?)read.Whole($"{section}.source", 1, sources) ?? 1;
            bool hasHeading = file is not null && file.Sections.Exists(one => one.Name == section);
            if (!hasHeading && line is { Name: null, Station: null, Voltage: [], Current: [], RatedVolts: null })
            {
                break;
            }

            if (line.Name is not null && lines.Exists(other => other.Spec.Name == line.Name && other.Spec.Station == line.Station))
            {
                read.Reject($"{section}.name", "different for each line of a station, since events are told apart by it");
            }

            lines.Add((source, line));
        }

        return lines.ToLookup(line => line.Source, line => line.Spec);
    }

    private static IReadOnlyList<string> Phasors(SettingsReader read, string key)
    {
        IReadOnlyList<string> names = read.Names(key);
        if (names.Count is 2 or > 3 || names.Any(string.IsNullOrWhiteSpace))
        {
            read.Reject(key, "the name of one phasor, or a list of three for phases A, B and C");
        }

        return names;
    }

    private static BrokerOptions? Broker(SettingsReader read)
    {
        static string? HostName(string name) => Uri.CheckHostName(name) == UriHostNameType.Unknown ? "a host name" : null;
        static string? MqttVersion(string text) => text is "5" or "5.0" or "3.1.1" ? null : "\"5\" or \"3.1.1\"";

        BrokerAddress? address = read.Convert("broker.url", read.String("broker.url"), BrokerAddress.Parse);
        BrokerOptions defaults = new() { Address = address ?? new BrokerAddress("", 0, Tls: true) };
        BrokerOptions broker = defaults with
        {
            Username = read.String("broker.username"),
            Password = read.String("broker.password", trim: false),
            PasswordFile = read.Path("broker.password_file"),
            CaFile = read.Path("broker.ca_file"),
            SystemCaPaths = SystemAuthorities.HiddenPaths,
            CertificateFile = read.Path("broker.certificate_file"),
            KeyFile = read.Path("broker.key_file"),
            ServerName = Checked(read, "broker.server_name", HostName),
            CrlFile = read.Path("broker.crl_file"),
            Mqtt311 = Checked(read, "broker.mqtt_version", MqttVersion) == "3.1.1",
            KeepAlive = read.Whole("broker.keep_alive_seconds", 1, 3600) is { } seconds
                ? TimeSpan.FromSeconds(seconds)
                : defaults.KeepAlive,
            Timeout = read.Seconds("broker.timeout_seconds", 0.1, 300) ?? defaults.Timeout,
        };

        // Someone who names a certificate believes that the link is encrypted.
        if (!broker.Address.Tls && (broker.CaFile ?? broker.CertificateFile ?? broker.CrlFile) is not null)
        {
            read.Report(
                "broker.url",
                "the broker's URL is mqtt://, which is not encrypted, but TLS files are set; use mqtts://, or remove them");
        }

        if (broker.KeyFile is not null && broker.CertificateFile is null)
        {
            read.Report("broker.key_file", "key_file is set, but certificate_file is not; set both");
        }

        if ((broker.Password ?? broker.PasswordFile) is not null && (broker.Username ?? broker.Address.Username) is null)
        {
            string key = broker.Password is null ? "broker.password_file" : "broker.password";
            read.Report(key, "a password is set, but no username; set both");
        }

        if (Math.Max(broker.Password?.Length ?? 0, broker.Username?.Length ?? 0) > 16_000)
        {
            read.Report("broker.username", "the username or password is over 16000 characters; shorten it");
        }

        return address is null ? null : broker;
    }

    private static PublishSettings Publish(SettingsReader read)
    {
        PublishSettings defaults = new();
        return new PublishSettings
        {
            Topics = new Topics(Checked(read, "publish.topic_prefix", Topics.PrefixProblem) ?? Topics.DefaultPrefix),
            Status = read.Switch("publish.status") ?? defaults.Status,
            Health = read.Switch("publish.health") ?? defaults.Health,
            Waveform = read.Switch("publish.waveform") ?? defaults.Waveform,
            HealthInterval = read.Seconds("publish.health_seconds", 1, 86_400) ?? defaults.HealthInterval,
        };
    }

    private static RecordSettings Records(SettingsReader read)
    {
        static string? CompanyProblem(string name) => name.Length <= RecordName.LongestField && name.All(RecordName.IsPlain)
            ? null
            : $"up to {RecordName.LongestField} ASCII letters, digits, hyphens and underscores, since it is part of a file's name";

        RecordSettings defaults = new();
        return new RecordSettings
        {
            MaxBytes = read.Whole("records.max_bytes", 0, 2_000_000_000) ?? defaults.MaxBytes,
            MaxPerDay = (int?)read.Whole("records.max_per_day", 1, 100_000) ?? defaults.MaxPerDay,
            Send = read.Switch("records.send") ?? defaults.Send,
            Company = Checked(read, "records.company", CompanyProblem) ?? defaults.Company,
        };
    }

    private static DetectorOptions Detector(SettingsReader read)
    {
        DetectorOptions defaults = new();
        int window = (int?)read.Whole("detector.window_steps") ?? defaults.WindowSteps;
        DetectorOptions detector = new()
        {
            StepSeconds = read.Number("detector.step_seconds") ?? defaults.StepSeconds,
            WindowSteps = window,
            WarmUpSteps = (int?)read.Whole("detector.warm_up_steps") ?? Math.Min(defaults.WarmUpSteps, window),
            Lags = (int?)read.Whole("detector.lags") ?? defaults.Lags,
            Threshold = read.Number("detector.threshold") ?? defaults.Threshold,
            EventSteps = (int?)read.Whole("detector.event_steps") ?? defaults.EventSteps,
            FrameTrigger = read.Switch("detector.frame_trigger") ?? defaults.FrameTrigger,
            FrameThreshold = read.Number("detector.frame_threshold") ?? defaults.FrameThreshold,
            DriftTrigger = read.Switch("detector.drift_trigger") ?? defaults.DriftTrigger,
            SwingTrigger = read.Switch("detector.swing_trigger") ?? defaults.SwingTrigger,
            DampingTrigger = read.Switch("detector.damping_trigger") ?? defaults.DampingTrigger,
            LevelTrigger = read.Switch("detector.level_trigger") ?? defaults.LevelTrigger,
            Sensitivity = read.Number("detector.sensitivity") ?? defaults.Sensitivity,
            FollowUps = read.Switch("detector.follow_ups") ?? defaults.FollowUps,
            StormGuard = read.Switch("detector.storm_guard") ?? defaults.StormGuard,
        };
        foreach ((string setting, string requirement) in detector.Problems())
        {
            // A default is wrong only because of another setting, which has its own line.
            if (read.Find($"detector.{setting}") is not null)
            {
                read.Reject($"detector.{setting}", requirement);
            }
        }

        return detector;
    }

    private static CsvOptions Csv(SettingsReader read) => new()
    {
        Station = read.String("csv.station"),
        Time = read.Names("csv.time_columns"),
        Voltage = read.Names("csv.voltage_columns"),
        Current = read.Names("csv.current_columns"),
        Frequency = read.String("csv.frequency_column"),
        Status = read.String("csv.status_column"),
        VoltageUnit = read.Choice<VoltageUnit>("csv.voltage_unit"),
        CurrentUnit = read.Choice<CurrentUnit>("csv.current_unit"),
        AngleUnit = read.Choice<AngleUnit>("csv.angle_unit"),
        TimeUnit = read.Choice<TimeUnit>("csv.time_unit"),
        DateOrder = read.Choice<DateOrder>("csv.date_order"),
        DecimalMark = read.Choice<DecimalMark>("csv.decimal_mark"),
        Start = Parsed(read, "csv.start_time", CsvFlags.ParseTime, CsvFlags.TimeForm),
        UtcOffset = Parsed(read, "csv.utc_offset", CsvFlags.ParseOffset, CsvFlags.OffsetForm),
        FramesPerSecond = read.Number("csv.frame_rate", 0.1, 1000),
        NominalHz = read.Number("csv.nominal_hz", 10, 500),
    };

    /// <param name="form">What the text must be, for when it cannot be parsed.</param>
    private static T? Parsed<T>(SettingsReader read, string key, Func<string?, T?> parse, string form)
        where T : struct =>
        parse(Checked(read, key, text => parse(text) is null ? form : null));

    /// <param name="requirement">Gives what the text must be, or null if it is.</param>
    private static string? Checked(SettingsReader read, string key, Func<string, string?> requirement)
    {
        string? text = read.String(key);
        if (text is null || requirement(text) is not { } unmet)
        {
            return text;
        }

        read.Reject(key, unmet);
        return null;
    }
}
