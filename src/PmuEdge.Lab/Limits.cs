using System.CommandLine;
using System.Numerics;
using PmuEdge.Analytics;

namespace PmuEdge.Lab;

/// <summary>Checks on options, made before the long work starts.</summary>
internal static class Limits
{
    public static T Within<T>(T value, T least, T most, Option option)
        where T : INumber<T> =>
        value >= least && value <= most
            ? value
            : throw new InputException($"{option.Name} is {value}, and must be from {least} to {most}.");

    /// <param name="reason">The rest of a sentence that starts with the name of the option that was given.</param>
    public static void Refuse(ParseResult parsed, IEnumerable<Option> options, string reason)
    {
        if (options.FirstOrDefault(option => parsed.GetResult(option) is { Implicit: false }) is { } given)
        {
            throw new InputException($"{given.Name} {reason}");
        }
    }
}
