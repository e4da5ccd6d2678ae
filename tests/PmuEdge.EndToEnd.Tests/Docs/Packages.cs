using System.Runtime.InteropServices;
using PmuEdge.EndToEnd.Tests.Deployment;

namespace PmuEdge.EndToEnd.Tests.Docs;

/// <summary>This machine's package and tarballs: those that publish.ps1 made, or else the build's programs packed by its scripts.</summary>
public sealed class Packages : IDisposable
{
    private static readonly bool OnArm = RuntimeInformation.OSArchitecture == Architecture.Arm64;
    private static readonly string DebianArchitecture = OnArm ? "arm64" : "amd64";
    private static readonly string Runtime = OnArm ? "linux-arm64" : "linux-x64";

    private readonly TempFolder _folder = new();
    private readonly Lazy<string> _source;

    public Packages() => _source = new(() => Programs.Artifacts ?? PackTheBuild());

    /// <summary>A system with the packages in its home folder.</summary>
    internal ScratchSystem Boot()
    {
        string[] patterns = [$"*_{DebianArchitecture}.deb", $"*_{Runtime}.tar.gz"];
        ScratchSystem system = new(patterns.SelectMany(pattern => Directory.GetFiles(_source.Value, pattern)));
        if (Programs.Artifacts is null)
        {
            // A built program is only a launcher, which looks for its assembly beside itself.
            system.Must("sudo mkdir /usr/lib/pmuedge /usr/lib/pmuedge-central");
            system.Must("sudo ln -s /programs/pmuedge/pmuedge.dll /usr/lib/pmuedge/");
            system.Must("sudo ln -s /programs/pmuedge-central/pmuedge-central.dll /usr/lib/pmuedge-central/");
        }

        return system;
    }

    public void Dispose() => _folder.Dispose();

    private string PackTheBuild()
    {
        Needs.Program("llvm-strip", "llvm");
        foreach (string program in (string[])[Programs.Gateway, Programs.Central])
        {
            Deploy.Must(Deploy.File("package/build"), Path.GetFileName(program), "0", DebianArchitecture, "2.34", _folder.Path, program);
        }

        foreach (string program in (string[])[Programs.Gateway, Programs.Lab, Programs.Central])
        {
            Deploy.Must(Deploy.File("package/tarball"), Path.GetFileName(program), "0", Runtime, _folder.Path, program);
        }

        return _folder.Path;
    }
}
