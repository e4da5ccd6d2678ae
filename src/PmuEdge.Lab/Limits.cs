using System.CommandLine;
using System.Numerics;
using PmuEdge.Analytics;

namespace PmuEdge.Lab;

/// <summary>Checks on options, made before the long work starts.</summary>
internal static class Limits
{
    public static T Within<T>(T value, T least, T most, Option option)
        where T : INumber<T> =>
        value >= least && value <= most ? value : throw new InputException($"{option.Name} is {value}, and must be from {least} to {most}.");

    public static string Writable(string path, Option option) =>
        path.Length > 0 && !Directory.Exists(path) && Directory.Exists(Path.GetDirectoryName(Path.GetFullPath(path)))
            ? path
            : throw new InputException($"Cannot write \"{path}\". Give {option.Name} a file in a folder that exists.");
}
