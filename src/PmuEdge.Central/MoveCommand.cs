using System.CommandLine;
using PmuEdge.Analytics;
using PmuEdge.Central.Storage.Postgres;

namespace PmuEdge.Central;

internal static class MoveCommand
{
    public static Command Create()
    {
        Argument<string> file = new("file") { Description = "The SQLite file of a server that is stopped. It is left as it is." };
        Option<string> url = new("--database") { Description = "An empty PostgreSQL database.", HelpName = "URL", Required = true };
        Option<string> password = new("--database-password-file")
        {
            Description = "A file whose first line is the password at PostgreSQL. [default: PGPASSWORD, if set]",
            HelpName = "FILE",
        };
        Command command = new("move-database", "Copy all of an SQLite database into PostgreSQL, or nothing.") { file, url, password };
        command.SetAction(parsed =>
        {
            if (PostgresAddress.IsUrl(parsed.GetRequiredValue(file)))
            {
                throw new InputException("Name the SQLite file first, and give the URL with --database.");
            }

            PostgresAddress target = new(parsed.GetRequiredValue(url), parsed.GetValue(password));
            DatabaseMove.Run(parsed.GetRequiredValue(file), target, Console.WriteLine);
            Console.WriteLine($"The counts agree. Start the server with --database {target}");
        });
        return command;
    }
}
