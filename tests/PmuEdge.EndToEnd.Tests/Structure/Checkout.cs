namespace PmuEdge.EndToEnd.Tests.Structure;

internal static class Checkout
{
    private static readonly string[] Generated = ["bin", "obj", "__pycache__", "node_modules", "TestResults"];

    /// <summary>The files that people wrote under a folder of the checkout.</summary>
    public static IEnumerable<string> Files(string folder, string pattern = "*")
    {
        string full = Path.Combine(Programs.Repository, folder);
        IEnumerable<string> below = Directory.GetDirectories(full).Where(child => !Generated.Contains(Path.GetFileName(child)));
        return Directory.GetFiles(full, pattern).Concat(below.SelectMany(child => Files(child, pattern)));
    }

    public static string Relative(string path) => Path.GetRelativePath(Programs.Repository, path).Replace('\\', '/');
}
