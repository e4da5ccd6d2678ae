using System.Text;
using PmuEdge.Analytics;
using PmuEdge.Recordings.Csv;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Tests.Settings;

public sealed class SettingsTests : IDisposable
{
    private const string Good = """
        version = 1
        gateway = "Süd-1"   # named for the yard
        [source]
        url = "tcp://127.0.0.1:4712"
        id_code = 7
        [broker]
        url = "mqtt://127.0.0.1"
        [detector]
        threshold = 15.5

        """;

    private readonly TempFolder _folder = new();

    public static TheoryData<string> Encodings => ["utf-8", "utf-16", "utf-16BE", "utf-32"];

    public void Dispose() => _folder.Dispose();

    [Theory]
    [MemberData(nameof(Encodings))]
    public void A_file_saved_by_notepad_reads_as_a_clean_one_with_the_same_line_numbers(string name)
    {
        Encoding encoding = Encoding.GetEncoding(name);
        foreach (byte[] mark in name == "utf-32" ? [encoding.GetPreamble()] : (byte[][])[encoding.GetPreamble(), []])
        {
            LoadedSettings loaded = Load([.. mark, .. encoding.GetBytes((Good + "lags = 9").Replace("\n", "\r\n"))]);

            Assert.Equal(("Süd-1", 7, 15.5), (loaded.Settings.Gateway, loaded.Settings.Source!.IdCode, loaded.Settings.Detector.Threshold));
            Assert.Equal(10, Assert.Single(loaded.Problems).Origin.Line);
        }
    }

    [Fact]
    public void Each_source_has_its_own_id_code_and_lines()
    {
        const string Two = "[[source]]\nurl = 'tcp://127.0.0.1'\n[[source]]\nurl = 'tcp://127.0.0.2'\nid_code = 9\nall_lines = true\n";

        WatchedSource[] sources = [.. Load(Encoding.UTF8.GetBytes(Two + "[[line]]\nsource = 2\nname = 'b'")).Settings.Sources];

        Assert.Equal(
            [(null, false, 0), (9, true, 1)], sources.Select(one => (one.Options.IdCode, one.Options.Stream.AllLines, one.Lines.Count)));
        Assert.Contains("from 1 to 2", Load(Encoding.UTF8.GetBytes(Two + "[[line]]\nsource = 3")).Problems[0].Message);
        Assert.Contains("has no url", Load(Encoding.UTF8.GetBytes(Two + "[[source]]")).Problems[0].Message);
        Assert.Contains("given twice", Load(Encoding.UTF8.GetBytes(Two + "[[source]]\nurl = 'tcp://127.0.0.1'")).Problems[0].Message);
    }

    [Fact]
    public void A_legacy_encoding_is_harmless_in_a_comment_and_refused_in_a_value()
    {
        string ascii = Good.Replace("Süd", "South");

        Assert.Empty(Load(Encoding.Latin1.GetBytes(ascii + "# 20 °C\n")).Problems);
        LoadedSettings inValue = Load(Encoding.Latin1.GetBytes(ascii + "[[line]]\nname = \"Süd\""));
        Assert.Contains("save the file as UTF-8", Assert.Single(inValue.Problems).Message);
    }

    [Fact]
    public void Flags_override_variables_which_override_the_file()
    {
        Dictionary<string, string> variables = new()
        {
            ["PMUEDGE_GATEWAY"] = "variable",
            ["PMUEDGE_ID_CODE"] = "8",
            ["PMUEDGE_BROKER"] = "mqtt://other",
            ["PMUEDGE_DETECTOR_FRAME_TRIGGER"] = "false",
            ["PMUEDGE_LINE_1_VOLTAGE"] = "VA, VB, VC",
        };

        GatewaySettings settings = Load(Good, new() { ["gateway"] = "flag" }, variables).Settings;

        Assert.Equal(("flag", 8, "other"), (settings.Gateway, settings.Source!.IdCode, settings.Broker!.Address.Host));
        Assert.Equal(new DetectorOptions { Threshold = 15.5, FrameTrigger = false }, settings.Detector);
        Assert.Equal(["VA", "VB", "VC"], Assert.Single(settings.Lines).Voltage);
    }

    [Fact]
    public void Flags_alone_are_enough_and_strange_variables_only_warn()
    {
        Dictionary<string, string> flags = new()
        {
            ["source.url"] = "tcp://127.0.0.1",
            ["broker.url"] = "mqtt://127.0.0.1",
            ["gateway"] = "a",
        };
        Dictionary<string, string> variables = new() { ["PMUEDGE_TEST_DATA"] = "x", ["PMUEDGE_BROKR"] = "x" };

        SettingsInput input = new(null, flags, variables) { DefaultPath = _folder.File("none") };
        LoadedSettings loaded = LoadedSettings.From(input, forRunning: true);

        Assert.Empty(loaded.Problems);
        Assert.EndsWith("did you mean PMUEDGE_BROKER?", Assert.Single(loaded.Warnings));
    }

    [Fact]
    public void Every_error_is_listed_with_its_line_even_after_one_of_syntax()
    {
        LoadedSettings loaded = Load("""
            gateway = "a/b"
            broker = "mqtt://host"
            [source]
            url = tcp://host
            id_code = 70000
            [detector]
            treshold = 12
            lags = 1.5
            lags = 2
            frame_trigger = "maybe"
            gpio_line = 4
            [leds]
            active_low = true
            [[line]]
            voltage = ["VA", "VB"]
            name = “feeder”
            [publish
            status = false
            [csv]
            time_columns = ["a", "b"
            angle_unit = "grad"
            """);

        (int Line, string Words)[] expected =
        [
            (1, "part of a topic"), (2, "did you mean url under [broker]?"), (4, "not valid TOML"), (5, "from 0 to 65535"),
            (7, "did you mean threshold under [detector]?"), (8, "a whole number"), (9, "appears twice"), (10, "true or false"),
            (11, "did you mean gpio_line under [led]?"), (12, "did you mean [led]?"), (15, "list of three"), (16, "curly quotes"),
            (17, "not a valid heading"), (20, "not valid TOML"), (21, "one of deg, rad"),
        ];
        IEnumerable<int> lines = loaded.Problems.Select(one => one.Origin.Line);
        Assert.True(expected.Select(one => one.Line).SequenceEqual(lines), string.Join('\n', loaded.Problems));
        Assert.All(expected.Zip(loaded.Problems), pair => Assert.Contains(pair.First.Words, pair.Second.Message));
    }

    [Theory]
    [InlineData("password = hunter2")]
    [InlineData("password = \"hunter2")]
    [InlineData("pasword = \"hunter2\"")]
    [InlineData("password = [\"hunter2\"]")]
    [InlineData("password = \"hunter2\"")]
    [InlineData("hunter2")]
    [InlineData("url = \"http://north:hunter2@host\"")]
    public void No_error_shows_a_password(string line)
    {
        LoadedSettings loaded = Load($"[broker]\n{line}\n", forRunning: false);

        Assert.Equal(2, Assert.Single(loaded.Problems).Origin.Line);
        Assert.DoesNotContain("hunter2", $"{loaded.Problems[0]} {loaded.Settings}");
    }

    [Fact]
    public void A_newer_version_is_refused_and_nothing_else_is_said() =>
        Assert.Contains("version 2", Assert.Single(Load("version = 2\nnovelty = 1").Problems).Message);

    [Fact]
    public void Files_are_sought_beside_the_settings_and_each_bad_one_is_reported()
    {
        TestCertificate root = TestCertificate.Root(_folder);
        LoadedSettings loaded = Load($"""
            source.url = "tcp://127.0.0.1"
            [broker]
            url = "mqtts://localhost"
            ca_file = "{Path.GetFileName(root.CertificateFile)}"
            certificate_file = '{root.Issue().CertificateFile}'
            key_file = '{root.KeyFile}'
            username = "north"
            password_file = "missing"
            """);

        Assert.Empty(loaded.Problems);
        Assert.Equal(root.CertificateFile, loaded.Settings.Broker!.CaFile);
        Assert.Equal([6, 8], loaded.FileProblems.Select(problem => problem.Origin.Line).Order());
    }

    [Fact]
    public void A_certificate_with_a_plain_url_is_an_error_rather_than_a_silent_lack_of_encryption() =>
        Assert.Contains("not encrypted", Assert.Single(Load(Good.Replace("[broker]", "[broker]\nca_file = \"ca.crt\"")).Problems).Message);

    [Fact]
    public void Lines_and_csv_options_are_read()
    {
        LoadedSettings loaded = Load(Good + """
            [[line]]
            name = "one"
            voltage = "V1"
            current = "none"
            [[line]]
            station = 12
            voltage = ["VA", "VB", "VC"]
            [csv]
            voltage_unit = "kV"
            start_time = 2024-03-01T13:00:00+01:00
            """);

        Assert.Empty(loaded.Problems);
        Assert.Equal(
            [("one", null, 1, 1), (null, "12", 3, 0)],
            loaded.Settings.Lines.Select(line => (line.Name, line.Station, line.Voltage.Count, line.Current.Count)));
        Assert.Equal((VoltageUnit.KV, new DateTime(2024, 3, 1, 12, 0, 0)), (loaded.Settings.Csv.VoltageUnit, loaded.Settings.Csv.Start));
    }

    [Fact]
    public void Every_number_of_the_detector_is_a_setting()
    {
        IEnumerable<string> names = typeof(DetectorOptions).GetProperties().Where(property => property.CanWrite)
            .Select(property => "detector." + System.Text.Json.JsonNamingPolicy.SnakeCaseLower.ConvertName(property.Name));

        Assert.Empty(names.Except(Load(Good).Keys));
    }

    [Fact]
    public void The_manual_lists_every_setting()
    {
        string manual = File.ReadAllText(Path.Combine(Programs.Repository, "docs", "settings.md"));

        Assert.All(Load(Good).Keys, key => Assert.Contains($"`{key.Split('.')[^1]}`", manual));
    }

    [Theory]
    [InlineData("[", 50_000)]
    [InlineData("{a=", 30_000)]
    [InlineData("x", 200_000)]
    public void A_monstrous_file_is_refused(string piece, int count) =>
        Assert.NotEmpty(Load("a = " + string.Concat(Enumerable.Repeat(piece, count)), forRunning: false).Problems);

    private LoadedSettings Load(
        string text, Dictionary<string, string>? flags = null, Dictionary<string, string>? variables = null, bool forRunning = true) =>
        Load(Encoding.UTF8.GetBytes(text), flags, variables, forRunning);

    private LoadedSettings Load(
        byte[] bytes, Dictionary<string, string>? flags = null, Dictionary<string, string>? variables = null, bool forRunning = true)
    {
        File.WriteAllBytes(_folder.File("pmuedge.toml"), bytes);
        return LoadedSettings.From(new SettingsInput(_folder.File("pmuedge.toml"), flags ?? [], variables ?? []), forRunning);
    }
}
