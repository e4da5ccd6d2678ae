using System.Globalization;
using Tomlyn;
using Tomlyn.Parsing;
using Tomlyn.Syntax;

namespace PmuEdge.Settings;

/// <summary>
/// The settings in a TOML text, each with its line.
/// A line that is not TOML is reported and left out, so that the rest is still checked.
/// </summary>
internal sealed class TomlFile
{
    private const int MaxSyntaxErrors = 20;
    private const string Skipped = "skipped-section-";

    private readonly string _path;

    public TomlFile(string path, string text)
    {
        _path = path;
        if (Parse(text.Split('\n')) is not { } document)
        {
            return;
        }

        AddAll("", document.KeyValues);
        Dictionary<string, int> repeats = [];
        foreach (TableSyntaxBase table in document.Tables)
        {
            // A lone [line] is as clear as a [[line]].
            string name = Name(table.Name);
            string section = name;
            if (table is TableArraySyntax || name == "line")
            {
                repeats[name] = repeats.GetValueOrDefault(name) + 1;
                section = name == "source" && repeats[name] == 1 ? name : $"{name}.{repeats[name]}";
            }

            if (!name.StartsWith(Skipped, StringComparison.Ordinal))
            {
                Sections.Add((section, At(table)));
                AddAll(section + ".", table.Items);
            }
        }
    }

    public List<RawSetting> Settings { get; } = [];

    public List<(string Name, Origin Origin)> Sections { get; } = [];

    public List<SettingsProblem> Problems { get; } = [];

    private DocumentSyntax? Parse(string[] lines)
    {
        while (Problems.Count < MaxSyntaxErrors)
        {
            DocumentSyntax document;
            try
            {
                document = SyntaxParser.Parse(string.Join('\n', lines) + "\n", _path);
            }
            catch (Exception error) when (error is TomlException or ArgumentException or InvalidOperationException)
            {
                Problems.Add(new(new(_path, (error as TomlException)?.Line ?? 0), "this cannot be read as TOML"));
                return null;
            }

            if (!document.HasErrors)
            {
                return document;
            }

            DiagnosticMessage first = document.Diagnostics
                .Where(one => one.Kind == DiagnosticMessageKind.Error)
                .MinBy(one => one.Span.Start.Line)!;
            int index = FaultyLine(lines, Math.Clamp(first.Span.Start.Line, 0, lines.Length - 1));
            Problems.Add(new(new(_path, index + 1), Explain(lines[index].Trim(), first.Message)));

            // The keys under a broken heading would all seem misplaced.
            lines[index] = lines[index].TrimStart().StartsWith('[') ? $"[{Skipped}{index}]" : "";
        }

        return null;
    }

    /// <summary>A list that is never closed is noticed only at the next line of text, or at the end.</summary>
    private static int FaultyLine(string[] lines, int noticed)
    {
        if (HasControls(lines[noticed]))
        {
            return noticed;
        }

        int before = Array.FindLastIndex(lines, noticed, line => line.Trim() is not ("" or ['#', ..]));
        int opening = before > 0 ? Array.FindLastIndex(lines, before - 1, line => line.Trim() is not ("" or ['#', ..])) : -1;
        bool unclosed = opening >= 0 && lines[opening].Contains("= [", StringComparison.Ordinal) && !lines[opening].Contains(']');
        return unclosed ? opening : before >= 0 ? before : noticed;
    }

    private static bool HasControls(string line) => line.Any(letter => char.IsControl(letter) && letter != '\t');

    /// <summary>The parser's own words quote the text, which may be a password.</summary>
    private static string Explain(string line, string parserSays) => line switch
    {
        _ when parserSays.Contains("already defined", StringComparison.Ordinal) =>
            line.StartsWith('[') ? "this section appears twice; join the two" : "this setting appears twice; keep one",
        _ when line.AsSpan().ContainsAny("“”‘’„") => "these are a word processor's curly quotes; use straight ones (\")",
        _ when line.Contains('\u00A0') => "this has a no-break space, as pasted text may; type the line again",
        _ when line.Contains(SettingsText.Undecodable) || HasControls(line) =>
            "this has bytes that are not text; save the file as UTF-8",
        _ when line.Contains('\\') => "a backslash between double quotes starts an escape; use single quotes, or forward slashes",
        ['[', ..] => "this is not a valid heading; write [section] alone on its line",
        _ => "this is not valid TOML; write name = \"text\" (in quotes), name = 12.5, or name = true, and start a comment with #",
    };

    private void AddAll(string prefix, IEnumerable<KeyValueSyntax> pairs)
    {
        foreach (KeyValueSyntax pair in pairs)
        {
            Add(prefix + Name(pair.Key), pair.Value, At(pair));
        }
    }

    private void Add(string key, ValueSyntax? value, Origin origin)
    {
        List<ValueSyntax?>? items = (value as ArraySyntax)?.Items.Select(item => item.Value).ToList();
        if (value is InlineTableSyntax table)
        {
            Sections.Add((key, origin));
            AddAll(key + ".", table.Items.Select(item => item.KeyValue!));
        }
        else if (items is [InlineTableSyntax, ..])
        {
            for (int index = 0; index < items.Count; index++)
            {
                Add($"{key}.{index + 1}", items[index], origin);
            }
        }
        else if (items?.Exists(item => item is ArraySyntax or InlineTableSyntax) == true)
        {
            Problems.Add(new(origin, "a list may hold only names, in quotes"));
        }
        else
        {
            RawSetting setting = new(key, origin, items is null ? Text(value) : "", items?.ConvertAll(Text))
            {
                Quoted = (items ?? [value]).TrueForAll(item => item is StringValueSyntax),
            };
            Settings.Add(setting);
            static bool IsUndecodable(string text) => text.Contains(SettingsText.Undecodable);
            if (IsUndecodable(setting.Text) || setting.Items?.Any(IsUndecodable) == true)
            {
                Problems.Add(new(origin, "this value has a letter in a legacy encoding; save the file as UTF-8"));
            }
        }
    }

    private Origin At(SyntaxNode node) => new(_path, node.Span.Start.Line + 1);

    private static string Text(ValueSyntax? value) => value switch
    {
        StringValueSyntax text => text.Value ?? "",
        IntegerValueSyntax whole => whole.Value.ToString(CultureInfo.InvariantCulture),
        FloatValueSyntax real => real.Token?.Text?.Replace("_", "") ?? "",
        BooleanValueSyntax flag => flag.Value ? "true" : "false",
        DateTimeValueSyntax time => time.Token?.Text ?? "",
        _ => "",
    };

    private static string Name(KeySyntax? key) =>
        string.Join('.', [Part(key?.Key), .. key?.DotKeys.Select(item => Part(item.Key)) ?? []]);

    private static string Part(BareKeyOrStringValueSyntax? part) => (part as BareKeySyntax)?.Key?.Text ?? Text(part);
}
