using PmuEdge.EndToEnd.Tests.Deployment;
using PmuEdge.EndToEnd.Tests.Docs;

[assembly: AssemblyFixture(typeof(SampleFiles))]

namespace PmuEdge.EndToEnd.Tests.Docs;

/// <summary>The recordings, certificates and settings that examples name. They are made once, when first wanted.</summary>
public sealed class SampleFiles : IDisposable
{
    private readonly TempFolder _folder = new();
    private readonly Lazy<string[]> _files;

    public SampleFiles() => _files = new(() =>
    {
        string[] command = [ScratchSystem.Script("samples"), Programs.Gateway, Programs.Lab, Deploy.File("mosquitto/make-certificate")];
        Deploy.Succeeded(Deploy.Bash(_folder.Path, "\"$@\"", command));
        return Directory.GetFiles(_folder.Path);
    });

    public IReadOnlyList<string> Files => _files.Value;

    public void Dispose() => _folder.Dispose();
}
