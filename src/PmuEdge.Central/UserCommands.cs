using System.CommandLine;
using System.Text;
using PmuEdge.Analytics;
using PmuEdge.Central.Web;

namespace PmuEdge.Central;

/// <summary>The commands that keep the users file.</summary>
internal static class UserCommands
{
    private const string Roles = "viewer, operator or administrator";

    public static Command Add()
    {
        Option<string> role = new("--role") { HelpName = "ROLE", Description = $"{Roles}. [default: the user's own, or else operator]" };
        Command command = Make(
            "add-user", "Add a user of the page, or change a password. The password is read from standard input.", (parsed, file, name) =>
            {
                UserRole? wanted = parsed.GetValue(role) is string word ? Role(word) : null;
                string password = Console.IsInputRedirected ? Console.ReadLine() ?? "" : Ask("Password: ");
                return Console.IsInputRedirected || Ask("Again: ") == password
                    ? $"Saved {name} in {file}, with the role {EnumWords.Of(UserFile.Add(file, name, password, wanted))}."
                    : throw new InputException("The two passwords differ, so nothing was changed.");
            });
        command.Add(role);
        return command;
    }

    public static Command SetRole()
    {
        Argument<string> role = new("role") { Description = $"{Roles}." };
        Command command = Make("set-role", "Change a user's role.", (parsed, file, name) =>
        {
            UserFile.SetRole(file, name, Role(parsed.GetRequiredValue(role)));
            return $"{name} now has the role {parsed.GetValue(role)}.";
        });
        command.Add(role);
        return command;
    }

    public static Command Remove() => Make("remove-user", "Shut a user out.", (_, file, name) =>
    {
        UserFile.Remove(file, name);
        return $"Removed {name} from {file}.";
    });

    private static Command Make(string word, string help, Func<ParseResult, string, string, string> run)
    {
        Argument<string> name = new("name") { Description = "The name to sign in with. It is recorded with each change." };
        Option<string> file = new("--users") { Description = "The users file, which add-user makes.", HelpName = "FILE", Required = true };
        Command command = new(word, help) { name, file };
        command.SetAction(parsed => Console.Error.WriteLine(run(parsed, parsed.GetRequiredValue(file), parsed.GetRequiredValue(name))));
        return command;
    }

    private static UserRole Role(string word) =>
        EnumWords.Parse<UserRole>(word) ?? throw new InputException($"The role is \"{word}\", but must be {Roles}.");

    private static string Ask(string prompt)
    {
        Console.Error.Write(prompt);
        StringBuilder typed = new();
        for (ConsoleKeyInfo key; (key = Console.ReadKey(intercept: true)).Key != ConsoleKey.Enter;)
        {
            if (key.Key == ConsoleKey.Backspace)
            {
                typed.Length = Math.Max(typed.Length - 1, 0);
            }
            else if (!char.IsControl(key.KeyChar))
            {
                typed.Append(key.KeyChar);
            }
        }

        Console.Error.WriteLine();
        return typed.ToString();
    }
}
