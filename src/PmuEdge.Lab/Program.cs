using System.CommandLine;

namespace PmuEdge.Lab;

internal static class Program
{
    private static int Main(string[] args)
    {
        RootCommand root = new("PmuEdge's tools for engineers.");
        return root.Parse(args).Invoke();
    }
}
