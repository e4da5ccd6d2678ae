using System.Diagnostics.CodeAnalysis;
using Xunit;

namespace PmuEdge.Testing;

/// <summary>
/// What a test needs from outside the SDK.
/// A lack skips the test with the reason, or fails it when PMUEDGE_TEST_STRICT is set.
/// </summary>
internal static class Needs
{
    private const string DebianPython = "/usr/bin/python3";

    /// <summary>The full path of a program from a Debian package.</summary>
    public static string Program(string name, string debianPackage)
    {
        string[] folders = [.. (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator), "/usr/sbin", "/sbin"];
        return folders.Select(folder => Path.Combine(folder, name)).FirstOrDefault(File.Exists)
            ?? Lacking($"{name} is not installed: apt-get install {debianPackage}");
    }

    /// <summary>Debian's Python, which alone sees Debian's modules.</summary>
    public static string Python(string module) =>
        File.Exists(DebianPython) && ChildProcess.Run(DebianPython, "-c", $"import {module}").ExitCode == 0
            ? DebianPython
            : Lacking($"{module} is not installed: apt-get install python3-{module}");

    /// <summary>A file or folder among the outside recordings. It skips only when PMUEDGE_TEST_DATA is unset.</summary>
    public static string Recording(string relativePath)
    {
        string? root = Environment.GetEnvironmentVariable("PMUEDGE_TEST_DATA");
        Assert.SkipWhen(string.IsNullOrEmpty(root), "PMUEDGE_TEST_DATA is not set; docs/testing.md says where the recordings come from");
        string path = Path.GetFullPath(Path.Combine(root!, relativePath));
        Assert.True(Path.Exists(path), $"PMUEDGE_TEST_DATA is set, but {path} does not exist");
        return path;
    }

    [DoesNotReturn]
    public static string Lacking(string reason)
    {
        Assert.True(string.IsNullOrEmpty(Environment.GetEnvironmentVariable("PMUEDGE_TEST_STRICT")), reason);
        Assert.Skip(reason);
        return "";
    }
}
