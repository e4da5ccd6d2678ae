using System.Reflection.Metadata;
using System.Reflection.PortableExecutable;
using System.Xml.Linq;

namespace PmuEdge.EndToEnd.Tests.Structure;

/// <summary>A project under src, compiled. References are transitive, so only the assembly shows what it really uses.</summary>
internal sealed class CompiledProject
{
    private const string Prefix = "PmuEdge.";

    private CompiledProject(string folder)
    {
        Folder = folder;
        Name = Path.GetFileName(folder)[Prefix.Length..];
        File = XDocument.Load(Path.Combine(folder, $"{Prefix}{Name}.csproj"));
        string assembly = File.Descendants("AssemblyName").SingleOrDefault()?.Value ?? Prefix + Name;
        using PEReader image = new(System.IO.File.OpenRead(Path.Combine(AppContext.BaseDirectory, $"{assembly}.dll")));
        MetadataReader metadata = image.GetMetadataReader();
        TypesUsed =
        [
            .. metadata.TypeReferences.Select(metadata.GetTypeReference)
                .Select(type => (Namespace: metadata.GetString(type.Namespace), Name: metadata.GetString(type.Name)))
                .Where(type => type.Namespace.StartsWith(Prefix, StringComparison.Ordinal))
                .Select(type => (type.Namespace.Split('.')[1], type.Name)),
        ];
    }

    public static IReadOnlyList<CompiledProject> All { get; } =
        [.. Directory.GetDirectories(Path.Combine(Programs.Repository, "src"), $"{Prefix}*").Select(folder => new CompiledProject(folder))];

    public string Name { get; }

    public string Folder { get; }

    public XDocument File { get; }

    /// <summary>The types of our other projects that it names.</summary>
    public IReadOnlyList<(string Project, string Type)> TypesUsed { get; }

    public static CompiledProject Named(string name) => All.Single(project => project.Name == name);
}
