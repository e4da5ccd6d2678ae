using System.CommandLine;

namespace PmuEdge.Lab;

/// <summary>Declares a command's options.</summary>
internal static class Flag
{
    public static Option<T> Of<T>(string name, string description) => new(name) { Description = description };

    /// <param name="value">What the help calls the value, such as FILE.</param>
    public static Option<T> Of<T>(string name, string value, string description) =>
        new(name) { HelpName = value, Description = description };

    public static Option<string> Report(string command) =>
        Of<string>("--report", "OUT.html", "Where the report goes.").WithDefault($"{command}.html");

    public static Option<T> WithDefault<T>(this Option<T> option, T value)
    {
        option.DefaultValueFactory = _ => value;
        return option;
    }
}
