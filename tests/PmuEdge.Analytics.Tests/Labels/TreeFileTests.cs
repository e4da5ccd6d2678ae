using System.Text;
using PmuEdge.Analytics.Labels;
using PmuEdge.Settings;

namespace PmuEdge.Analytics.Tests.Labels;

public sealed class TreeFileTests : IDisposable
{
    // Format 1 as it was released. It must load in every later release.
    private const string Stored = """
        {
          "format": 1, "version": "site-7", "trained_on": "a test",
          "root": {
            "events": 9, "feature": "voltage_held_share", "limit": 0.3,
            "at_most": { "label": "brief", "confidence": 0.8, "events": 4 },
            "over": { "label": "tap change", "confidence": 0.9, "events": 5 }
          }
        }
        """;

    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("utf-8")]
    [InlineData("utf-16")]
    public void A_stored_tree_labels_and_explains(string encoding)
    {
        DecisionTree tree = Load(Stored.ReplaceLineEndings("\r\n"), Encoding.GetEncoding(encoding));

        Verdict verdict = tree.Classify(new Dictionary<string, double> { [Feature.VoltageHeldShare] = 0.304 });

        Assert.Equal(("site-7", "tap change"), (tree.Version, verdict.Label));
        Assert.InRange(verdict.Confidence, 0.45, 0.55);
        Assert.Equal(0.9, tree.Classify(new Dictionary<string, double> { [Feature.VoltageHeldShare] = 0.9 }).Confidence, 1e-9);
        Assert.Equal(["for 1 s on end, the voltage stayed away by 30.4 % of its peak deviation (over 30 %)"], verdict.Why);
    }

    [Theory]
    [InlineData("\"format\": 1", "\"format\": 2", "Upgrade")]
    [InlineData("\"format\": 1,", "", "no \"format\"")]
    [InlineData("voltage_held_share", "colour", "no feature \"colour\"")]
    [InlineData("\"limit\": 0.3,", "", "a node needs")]
    [InlineData("0.8", "8", "0 to 1")]
    [InlineData("brief", "a\\nb", "control characters")]
    [InlineData("\"over\": {", "\"over\" {", "line 6")]
    [InlineData(Stored, "", "not a tree")]
    public void A_broken_tree_is_refused_with_the_cause(string good, string bad, string cause) =>
        Assert.Contains(cause, Assert.Throws<InputException>(() => Load(Stored.Replace(good, bad), Encoding.UTF8)).Message);

    [Fact]
    public void A_label_in_a_legacy_code_page_is_refused() =>
        Assert.Contains("UTF-8", Assert.Throws<InputException>(() => Load(Stored.Replace("brief", "kürz"), Encoding.Latin1)).Message);

    [Fact]
    public void The_default_tree_fits_a_page_and_has_every_label_but_the_fixed_ones()
    {
        string[] fixedLabels = [EventLabel.Interruption, EventLabel.Restoration];

        Assert.InRange(DecisionTree.Default.Root.Leaves, 8, 20);
        Assert.Equal(EventLabel.All.Except(fixedLabels).Order(), DecisionTree.Default.Root.Labels().Order());
    }

    private DecisionTree Load(string text, Encoding encoding)
    {
        File.WriteAllText(_folder.File("tree.json"), text, encoding);
        return TreeLoader.Load(_folder.File("tree.json"));
    }
}
