namespace PmuEdge.Analytics.Labels;

/// <summary>Gives each label one spelling: the product's own, or else the first that was met.</summary>
internal sealed class Spellings
{
    private readonly Dictionary<string, string> _first = EventLabel.Known.ToDictionary(label => label);

    /// <param name="settled">Spellings that are in use already, such as a tree's.</param>
    public Spellings(params IEnumerable<string> settled)
    {
        foreach (string label in settled)
        {
            Of(label);
        }
    }

    public string Of(string label) =>
        _first.TryAdd(EventLabel.Plain(label), label.Trim()) ? label.Trim() : _first[EventLabel.Plain(label)];
}
