using System.Runtime.InteropServices;
using Xunit;

namespace PmuEdge.Testing;

/// <summary>The programs under test: those that publish.ps1 left in PMUEDGE_TEST_ARTIFACTS if that is set, else the build's.</summary>
internal static class Programs
{
    public static string Gateway => Find("PmuEdge.Gateway", "", "pmuedge");

    public static string Lab => Find("PmuEdge.Lab", "lab", "pmuedge-lab");

    public static string Central => Find("PmuEdge.Central", "central", "pmuedge-central");

    /// <summary>The folder that holds linux-x64, linux-arm64 and the packages; null when the build's programs are tested.</summary>
    public static string? Artifacts =>
        Environment.GetEnvironmentVariable("PMUEDGE_TEST_ARTIFACTS") is { Length: > 0 } folder
            ? Path.GetFullPath(folder, Repository)
            : null;

    /// <summary>The root of the checkout.</summary>
    public static string Repository
    {
        get
        {
            DirectoryInfo? folder = new(AppContext.BaseDirectory);
            while (folder is not null && !File.Exists(Path.Combine(folder.FullName, "PmuEdge.sln")))
            {
                folder = folder.Parent;
            }

            return folder?.FullName ?? throw new DirectoryNotFoundException($"There is no PmuEdge.sln above {AppContext.BaseDirectory}");
        }
    }

    private static string Find(string project, string publishedFolder, string name)
    {
        if (Artifacts is { } artifacts)
        {
            string runtime = $"linux-{RuntimeInformation.OSArchitecture.ToString().ToLowerInvariant()}";
            string published = Path.Combine(artifacts, runtime, publishedFolder, name);
            Assert.True(File.Exists(published), $"PMUEDGE_TEST_ARTIFACTS is set, but {published} does not exist; run publish.ps1");
            return published;
        }

        // The tests run in bin/CONFIGURATION/FRAMEWORK, and so was the program built.
        DirectoryInfo own = new(AppContext.BaseDirectory);
        string file = OperatingSystem.IsWindows() ? name + ".exe" : name;
        string built = Path.Combine(Repository, "src", project, "bin", own.Parent!.Name, own.Name, file);
        Assert.True(File.Exists(built), $"{built} does not exist; the test project must refer to {project}");
        return built;
    }
}
