using System.Globalization;

namespace PmuEdge.Testing;

internal static class Trial
{
    /// <summary>A count or seed that a trial's script may change, in the variable PMUEDGE_TEST_NAME.</summary>
    public static int Size(string name, int usual) =>
        Environment.GetEnvironmentVariable($"PMUEDGE_TEST_{name}") is { } text ? int.Parse(text, CultureInfo.InvariantCulture) : usual;
}
