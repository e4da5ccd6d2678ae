using System.Text;
using System.Text.Json.Nodes;

namespace PmuEdge.EndToEnd.Tests.Csv;

/// <summary>The field recording, saved again, through the program and its flags. The reader's own tests hold many more forms.</summary>
public sealed class ResavedTests : IDisposable
{
    private readonly TempFolder _folder = new();
    private readonly string _original = Needs.Recording("field/transmission-345kv.csv");

    [Fact]
    public void A_spreadsheets_form_gives_the_same_event()
    {
        IEnumerable<string> rows = File.ReadLines(_original)
            .Select(line => line.Replace(',', ';').Replace('.', ',').Replace("2010-10-30", "30.10.2010"));
        File.WriteAllText(_folder.File("a.csv"), $"Umspannwerk Süd\r\n;;;\r\n{string.Join("\r\n", rows)}\r\n;;;\r\n", Encoding.Unicode);

        Assert.Equal(Event(_original), Event(_folder.File("a.csv")));
    }

    [Theory]
    [InlineData(
        "CurrentMag,CurrentAng,VoltageMag,VoltageAng", "ch1,ch2,ch3,ch4", "6 'ch3'",
        "--voltage-columns ch3,ch4 --current-columns 4,5")]
    [InlineData("2010-10-30 05:", "2010-10-30 10:", "", "--utc-offset +05:00")]
    [InlineData("2010-10-30 ", "10-10-30 ", "", "--date-order ymd")]
    [InlineData("2010-10-30 ", "", "", "--start-time 2010-10-30")]
    public void What_the_file_no_longer_says_is_given_by_flags(string before, string after, string refusal, string flags)
    {
        string path = _folder.File("a.csv");
        File.WriteAllText(path, File.ReadAllText(_original).Replace(before, after));

        Assert.Equal(Event(_original), Event([path, .. flags.Split(' ')]));
        if (refusal.Length > 0)
        {
            ChildProcess refused = ChildProcess.Run(Programs.Gateway, "replay", path);
            Assert.Equal((2, ""), (refused.ExitCode, refused.Output));
            Assert.Contains(refusal, refused.Errors);
            Assert.Contains(flags.Split(' ')[0], refused.Errors);
        }
    }

    public void Dispose() => _folder.Dispose();

    private static string Event(params string[] arguments)
    {
        ChildProcess replay = ChildProcess.Run(Programs.Gateway, ["replay", .. arguments]);
        Assert.True(replay is { ExitCode: 0, OutputLines.Length: 1 }, replay.ToString());
        JsonNode found = JsonNode.Parse(replay.Output)!;
        string[] fields = ["time", "label", "score", "voltage_v", "current_a", "angle_sin", "frequency_hz"];
        return string.Join(' ', fields.Select(name => found[name]!.ToJsonString()));
    }
}
