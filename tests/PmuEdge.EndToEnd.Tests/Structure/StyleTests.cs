using System.Text.RegularExpressions;

namespace PmuEdge.EndToEnd.Tests.Structure;

/// <summary>The rules of style that dotnet format cannot check.</summary>
public sealed partial class StyleTests
{
    private const int MostColumns = 140;

    [Fact]
    public void No_line_of_code_is_over_140_columns()
    {
        string[] code = [".cs", ".js", ".css", ".html", ".py", ".sh", ".ps1", ".csproj", ".props", ""];
        string[] folders = ["src", "tests", "deploy-arm", ".ci"];
        string[] files =
        [
            .. folders.SelectMany(folder => Checkout.Files(folder))
                .Concat(Directory.GetFiles(Programs.Repository))
                .Where(file => code.Contains(Path.GetExtension(file)) && !File.ReadAllBytes(file).Contains((byte)0)),
        ];
        IEnumerable<string> tooLong =
            from file in files
            from line in File.ReadLines(file).Index()
            where line.Item.Length > MostColumns
            select $"{Checkout.Relative(file)}:{line.Index + 1}";

        Assert.Contains(files, file => file.EndsWith("publish.ps1"));
        Assert.Empty(tooLong);
    }

    [Fact]
    public void A_type_name_has_one_meaning_in_all_of_src()
    {
        IEnumerable<string> repeated =
            from file in Checkout.Files("src", "*.cs")
            from declaration in TypeDeclaration().Matches(File.ReadAllText(file))
            group file by declaration.Groups[1].Value into declared
            where declared.Count() > 1
            select declared.Key;

        Assert.Equal(["Program"], repeated);
    }

    [GeneratedRegex(@"(?m)^ *(?:internal|private|public) (?:[a-z]+ )*(?:class|struct|record|enum|interface) ([A-Z]\w*)")]
    private static partial Regex TypeDeclaration();
}
