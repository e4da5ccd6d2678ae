using System.Text.Json;
using System.Text.RegularExpressions;
using PmuEdge.EndToEnd.Tests.Deployment;
using Xunit.Sdk;

namespace PmuEdge.EndToEnd.Tests.Docs;

/// <summary>The blocks that show a file or a message, each given to the program that would read it.</summary>
public sealed class FileExampleTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public static TheoryData<string, int> Blocks =>
        [.. Page.All.SelectMany(page => page.Blocks).Where(block => !block.IsShell).Select(block => (block.Page, block.Line))];

    [Theory]
    [MemberData(nameof(Blocks))]
    public void The_block_is_accepted(string page, int line)
    {
        Block block = Page.Named(page).Blocks.Single(block => block.Line == line);
        Check(block.Language, block.Text);
    }

    [Theory]
    [InlineData("toml", "[led]\ngpio_pin = 5", "gpio_pin")]
    [InlineData("json", """{"label": "sag", "score": 20}""", "is a required property")]
    [InlineData("json", """{"format": 1, "version": "1", "root": {"feature": "colour"}}""", "tree.json")]
    [InlineData("ini", "[Service]\nLimitFiles=9", "LimitFiles")]
    [InlineData("", "pmuedge status", "Name the block's language")]
    public void A_wrong_block_is_not(string language, string text, string complaint)
    {
        Exception? fault = Record.Exception(() => Check(language, text));
        Assert.Contains(complaint, Assert.IsAssignableFrom<XunitException>(fault).Message);
    }

    public void Dispose() => _folder.Dispose();

    private void Check(string language, string text)
    {
        switch (language)
        {
            case "toml" when text.Contains("[[rule]]"):
                Deploy.Must(Programs.Central, "check-alerts", "--alerts", Write("alerts.toml", text));
                break;
            case "toml":
                CheckSettings(text);
                break;
            case "json":
                CheckJson(text);
                break;
            case "ini":
                CheckUnit(text);
                break;
            default:
                Assert.True(language == "text", "Name the block's language: sh, console, toml, json, ini, or text for what is not tried");
                break;
        }
    }

    private void CheckSettings(string text)
    {
        foreach (string name in Regex.Matches(text, """(?m)^certificate_file = "(.+)\.crt""").Select(match => match.Groups[1].Value))
        {
            Deploy.MakeCertificate(_folder.Path, "client", name);
        }

        // A flag would hide the file's own value, so only what an excerpt lacks is supplied. Without --publish, nothing connects.
        string[] source = text.Contains("[source]") ? [] : ["--source", "tcp://127.0.0.1"];
        string[] broker = text.Contains("[broker]") ? [] : ["--broker", "mqtt://127.0.0.1"];
        Deploy.Must(Programs.Gateway, ["check", "--config", Write("pmuedge.toml", text), .. source, .. broker]);
    }

    /// <summary>A block may hold several messages, one after another.</summary>
    private void CheckJson(string text)
    {
        Utf8JsonReader reader = new(System.Text.Encoding.UTF8.GetBytes(text), new JsonReaderOptions { AllowMultipleValues = true });
        while (reader.Read())
        {
            JsonElement value = JsonElement.ParseValue(ref reader);
            bool Has(string field) => value.ValueKind == JsonValueKind.Object && value.TryGetProperty(field, out _);
            if (Has("root"))
            {
                Write("tree.json", value.GetRawText());
                CheckSettings("[detector]\ntree_file = \"tree.json\"");
            }
            else if (Has("label") && (Has("score") || Has("schema")))
            {
                CheckEvent(value.GetRawText());
            }
        }
    }

    /// <summary>The schema admits fields of later releases, but an example must not make one up.</summary>
    private void CheckEvent(string text)
    {
        string schema = File.ReadAllText(Path.Combine(Programs.Repository, "docs", "event.schema.json"))
            .Replace("\"properties\":", "\"additionalProperties\": false, \"properties\":");
        string validator = Needs.Program("jsonschema", "python3-jsonschema");
        Deploy.Must(validator, "--instance", Write("event.json", text), Write("schema.json", schema));
    }

    /// <summary>The manual shows additions to a service. systemd only warns of a line that it cannot use.</summary>
    private void CheckUnit(string text)
    {
        string unit = Write("example.service", $"[Service]\nExecStart=/bin/true\n{text}");
        ChildProcess verdict = ChildProcess.Run(Needs.Program("systemd-analyze", "systemd"), "verify", unit);
        Assert.True(verdict.ExitCode == 0 && !verdict.Errors.Contains("example.service"), verdict.ToString());
    }

    private string Write(string name, string text)
    {
        File.WriteAllText(_folder.File(name), text);
        return _folder.File(name);
    }
}
