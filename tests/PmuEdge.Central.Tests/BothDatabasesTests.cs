using System.Globalization;
using System.Text.RegularExpressions;

namespace PmuEdge.Central.Tests;

[Trait(TestDatabase.Runs, TestDatabase.Once)]
public sealed partial class BothDatabasesTests
{
    [Fact]
    public void The_other_tests_pass_on_PostgreSQL_too()
    {
        _ = PostgresCluster.Shared;
        Dictionary<string, string> environment = Environment.GetEnvironmentVariables().Keys.OfType<string>()
            .Where(name => name.StartsWith("PMUEDGE_TEST_", StringComparison.Ordinal))
            .ToDictionary(name => name, name => Environment.GetEnvironmentVariable(name)!);
        environment[TestDatabase.Variable] = "1";
        string program = Path.Combine(AppContext.BaseDirectory, typeof(BothDatabasesTests).Assembly.GetName().Name!);

        using ChildProcess run = new(program, ["-noColor", "-trait-", $"{TestDatabase.Runs}={TestDatabase.Once}"], environment);

        Assert.True(run.Finish(10 * Wait.Patience).ExitCode == 0, $"With {TestDatabase.Variable}=1:\n{run.Output}{run.Errors}");
        Assert.InRange(int.Parse(Total().Match(run.Output).Groups[1].Value, CultureInfo.InvariantCulture), 50, int.MaxValue);
    }

    [GeneratedRegex(@"Total: (\d+)")]
    private static partial Regex Total();
}
