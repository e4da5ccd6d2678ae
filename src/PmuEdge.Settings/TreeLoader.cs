using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;

namespace PmuEdge.Settings;

internal static class TreeLoader
{
    /// <exception cref="InputException">The file cannot be read, or is not a tree that this release can use.</exception>
    public static DecisionTree Load(string path)
    {
        try
        {
            // A reader, so that a byte-order mark and UTF-16 from an editor are understood.
            using FileStream file = File.OpenRead(path);
            using StreamReader reader = new(file);
            long length = file is { CanSeek: true, Length: > 0 } ? file.Length : long.MaxValue;
            char[] text = new char[Math.Min(length, DecisionTree.MostCharacters + 1)];
            return DecisionTree.Parse(text.AsSpan(0, reader.ReadBlock(text)), $"the tree {path}");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            const string Cure = "Correct the path, or leave it out to use the built-in tree.";
            throw new InputException($"cannot read the tree {path}: {error.Message} {Cure}", error);
        }
    }
}
