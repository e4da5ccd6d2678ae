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
}
