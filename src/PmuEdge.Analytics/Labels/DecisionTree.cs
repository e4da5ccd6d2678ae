using System.Security.Cryptography;
using System.Text.Json;
using System.Text.Json.Serialization;

namespace PmuEdge.Analytics.Labels;

/// <summary>A leaf has a label and a confidence. Any other node has a feature, a limit and two branches.</summary>
/// <param name="Events">How many training events came this way.</param>
internal sealed record TreeNode(
    string? Label = null, double? Confidence = null, int Events = 0,
    string? Feature = null, double? Limit = null, TreeNode? AtMost = null, TreeNode? Over = null)
{
    [JsonIgnore]
    public int Leaves => AtMost is null || Over is null ? 1 : AtMost.Leaves + Over.Leaves;

    /// <summary>Every leaf, with the chance that an event's true features lead there, given those that were measured.</summary>
    public IEnumerable<(TreeNode Leaf, double Chance)> Chances(IReadOnlyDictionary<string, double> features, double chance = 1)
    {
        if (AtMost is null || Over is null)
        {
            return [(this, chance)];
        }

        double over = Doubt.ChanceOver(Feature!, Limit!.Value, features);
        return AtMost.Chances(features, chance * (1 - over)).Concat(Over.Chances(features, chance * over));
    }

    /// <summary>How far an event is from being given another label by noise or by a slightly different limit: 1 if far.</summary>
    public double Clarity(IReadOnlyDictionary<string, double> features, string label) =>
        Doubt.Audibility(features) * Chances(features).Where(way => way.Leaf.Label == label).Sum(way => way.Chance);

    public IEnumerable<string> Labels() => AtMost is null || Over is null ? [Label!] : AtMost.Labels().Union(Over.Labels());
}

/// <summary>A tree as it is stored.</summary>
/// <param name="Version">Names the tree in events.</param>
/// <param name="TrainedOn">Where its events and their labels came from, in words.</param>
internal sealed record TreeFile(int Format, string? Version, string? TrainedOn, TreeNode? Root);

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower, DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    WriteIndented = true, NewLine = "\n", AllowTrailingCommas = true, ReadCommentHandling = JsonCommentHandling.Skip)]
[JsonSerializable(typeof(TreeFile))]
internal sealed partial class TreeJson : JsonSerializerContext;

/// <summary>Labels an event from its features, and gives the path that it took in words.</summary>
internal sealed class DecisionTree
{
    public const int Format = 1, MostDepth = 12;
    public const int MostCharacters = (1 << 20) - 1;
    private const string Cure = "Make it with `pmuedge-lab train`.";

    private static readonly Lazy<DecisionTree> BuiltIn = new(() => Embedded(typeof(DecisionTree), "default-tree.json"));

    private readonly TreeFile _file;

    private DecisionTree(TreeFile file) => _file = file;

    public static DecisionTree Default => BuiltIn.Value;

    public string Version => _file.Version!;

    public TreeNode Root => _file.Root!;

    /// <summary>A new tree, with a version taken from its content.</summary>
    public static DecisionTree Create(TreeNode root, string trainedOn)
    {
        byte[] content = JsonSerializer.SerializeToUtf8Bytes(new TreeFile(Format, null, null, root), TreeJson.Default.TreeFile);
        return new DecisionTree(new TreeFile(Format, Convert.ToHexStringLower(SHA256.HashData(content), 0, 6), trainedOn, root));
    }

    public static Feature FeatureOf(TreeNode node) => Feature.All.First(feature => feature.Name == node.Feature);

    public string ToJson() => JsonSerializer.Serialize(_file, TreeJson.Default.TreeFile) + "\n";

    public Verdict Classify(IReadOnlyDictionary<string, double> features)
    {
        List<string> why = [];
        TreeNode node = Root;
        while (node is { AtMost: not null, Over: not null, Limit: double limit })
        {
            double value = features[node.Feature!];
            why.Add(FeatureOf(node).Explain(value, limit));
            node = value > limit ? node.Over : node.AtMost;
        }

        string label = node.Label!;
        double confidence = Math.Min(1, (node.Confidence ?? 0) * Root.Clarity(features, label));
        return new Verdict(label, confidence, why.Count > 0 ? why : ["the tree has this one label"]);
    }

    /// <summary>A tree that is compiled into the assembly of <paramref name="owner"/>.</summary>
    public static DecisionTree Embedded(Type owner, string resource)
    {
#pragma warning disable RS0030 // A resource is part of the executable, so reading it is no I/O.
        using StreamReader reader = new(owner.Assembly.GetManifestResourceStream(resource)!);
        return Parse(reader.ReadToEnd(), "the built-in tree");
#pragma warning restore RS0030
    }

    /// <param name="name">What errors call the tree.</param>
    /// <exception cref="InputException">It is not a tree that this release can use.</exception>
    public static DecisionTree Parse(ReadOnlySpan<char> json, string name)
    {
        TreeFile? file;
        try
        {
            file = json.Length > MostCharacters ? null : JsonSerializer.Deserialize(json, TreeJson.Default.TreeFile);
        }
        catch (JsonException error)
        {
            throw new InputException($"{name} is not a tree: line {error.LineNumber + 1} cannot be read. {Cure}", error);
        }

        if (file is { Format: > Format })
        {
            throw new InputException($"{name} has format {file.Format}, and this release reads up to {Format}. Upgrade PmuEdge.");
        }

        string? fault = file switch
        {
            null => "it is empty or over 1 MB",
            { Format: < 1 } or { Root: null } => "it has no \"format\" or no \"root\"",
            _ when file.Version is null || !EventLabel.IsValid(file.Version) => "its \"version\" must be 1 to 40 characters",
            _ => FaultIn(file.Root, 0),
        };
        return fault is null ? new DecisionTree(file!) : throw new InputException($"{name} is not usable: {fault}. {Cure}");
    }

    private static string? FaultIn(TreeNode node, int depth) => node switch
    {
        _ when depth > MostDepth => $"it is more than {MostDepth} decisions deep",
        { Label: { } label } when label.Contains('\uFFFD') => "a label is not UTF-8 text, so save the file as UTF-8",
        { AtMost: null, Over: null, Label: not null, Confidence: >= 0 and <= 1 } =>
            EventLabel.IsValid(node.Label) ? null : "a label must be 1 to 40 characters, with no control characters",
        { AtMost: not null, Over: not null, Limit: not null } => Feature.All.Any(feature => feature.Name == node.Feature)
            ? FaultIn(node.AtMost, depth + 1) ?? FaultIn(node.Over, depth + 1)
            : $"this release has no feature \"{JsonEncodedText.Encode(node.Feature ?? "")}\", so it may need an upgrade",
        _ => "a node needs \"label\" and \"confidence\" (0 to 1), or \"feature\", \"limit\", \"at_most\" and \"over\"",
    };
}
