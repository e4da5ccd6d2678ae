namespace PmuEdge.Settings;

/// <summary>Where a setting was given: a line of the file, or else a flag or variable.</summary>
internal readonly record struct Origin(string Name, int Line = 0)
{
    public override string ToString() => Line > 0 ? $"{Name}, line {Line}" : Name;
}

/// <summary>A setting as it was written, before it has a type.</summary>
/// <param name="Key">Its section and name, such as "broker.url". The second [[line]] has the section "line.2".</param>
/// <param name="Items">A list's items; null for a single value, which is <paramref name="Text"/>.</param>
internal sealed record RawSetting(string Key, Origin Origin, string Text, IReadOnlyList<string>? Items = null)
{
    /// <summary>A file gave it, or each of its items, in quotes.</summary>
    public bool Quoted { get; init; }
}

internal sealed record SettingsProblem(Origin Origin, string Message)
{
    public override string ToString() => Origin.Name is null ? Message : $"{Origin}: {Message}";
}
