using System.Net;
using System.Net.Http.Headers;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using System.Text.RegularExpressions;
using Microsoft.AspNetCore.Routing;
using PmuEdge.Central.Storage;
using PmuEdge.Central.Web;
using PmuEdge.Messaging;
using static PmuEdge.Central.Tests.TestServer;

namespace PmuEdge.Central.Tests;

public sealed partial class RoleTests
{
    [Fact]
    public async Task On_every_route_a_viewer_changes_nothing_and_an_operator_nothing_that_is_an_administrator_s()
    {
        await using TestServer server = await WithUsersAsync();
        string[] anyMethod = ["GET", "POST", "PUT", "PATCH", "DELETE"];
        (string Method, string Path, bool Guarded)[] requests =
        [
            .. from route in server.Host.Routes
               from method in route.Metadata.GetMetadata<HttpMethodMetadata>()?.HttpMethods ?? anyMethod
               select (method, Parameter().Replace(route.RoutePattern.RawText!, "1"),
                   route.Metadata.GetMetadata<Permissions.AdministratorsOnly>() is not null),
        ];
        Assert.Contains(("PUT", "/api/events/1/mark", false), requests);
        string before = await server.Http.GetStringAsync("api/events");

        foreach ((string method, string path, bool guarded) in requests)
        {
            bool reads = method is "GET" or "HEAD";
            Assert.Equal((method, path, guarded || !reads), (method, path, await Refused("vera", method, path)));
            Assert.True(!guarded || await Refused("otto", method, path), $"{method} {path}");
        }

        Assert.Equal(before, await server.Http.GetStringAsync("api/events"));
        Assert.Empty(await server.ListAsync("api/changes", "changes", "by"));
        foreach ((string method, string path, bool guarded) in requests)
        {
            Assert.False(await Refused(guarded ? "ada" : "otto", method, path), $"{method} {path}");
        }

        async Task<bool> Refused(string user, string method, string path)
        {
            SignIn(server, user);
            using HttpRequestMessage request = new(new HttpMethod(method), path);
            request.Content = method is "GET" or "HEAD" ? null : new StringContent("""{"label": "x"}""", null, "application/json");
            using HttpResponseMessage answer = await server.Http.SendAsync(request);
            return answer.StatusCode == HttpStatusCode.Forbidden;
        }
    }

    [Fact]
    public async Task Changes_are_logged_with_who_what_and_when_and_refusals_are_not()
    {
        await using TestServer server = await WithUsersAsync();
        SignIn(server, "otto");
        await server.MarkAsync("1", "false_alarm", "relay test");
        Assert.Equal(HttpStatusCode.BadRequest, (await server.MarkAsync("1", "")).StatusCode);
        SignIn(server, "ada");
        await server.Http.DeleteAsync("api/disturbances/1/mark");

        JsonElement page = await server.GetAsync("api/changes?limit=1");
        Assert.Equal("DELETE /api/disturbances/1/mark", page.GetProperty("changes")[0].Text("request"));
        page = await server.GetAsync($"api/changes?cursor={page.Text("next")}");
        JsonElement older = Assert.Single(page.GetProperty("changes").EnumerateArray());
        Assert.Equal(
            ("otto", "Marked event 1 as false_alarm: relay test", "2025-03-01T12:00:00.000Z", 200),
            (older.Text("by"), older.Text("what"), older.Text("time"), older.Number("status")));
        Assert.Equal(["ada"], await server.ListAsync("api/changes?by=ada", "changes", "by"));
    }

    [Fact]
    public void The_log_keeps_only_the_latest()
    {
        using TempFolder folder = new();
        using Database database = Database.Open(folder.File("db"));
        ChangeLog log = new(database, TimeProvider.System, kept: 2);
        foreach ((string request, int status) in (ValueTuple<string, int>[])[("a", 200), ("b", 200), ("c", 404), ("d", 500)])
        {
            log.End(log.Begin(null, request), null, status);
        }

        Assert.Equal(["d", "b"], log.Latest(null, long.MaxValue, 9).Select(change => change.Request));
    }

    [Fact]
    public async Task Commands_change_a_role_and_remove_a_user_at_once_and_a_new_password_keeps_the_role()
    {
        await using TestServer server = await WithUsersAsync();
        string users = server.Folder.File("users");
        int Run(params string[] words) => ChildProcess.Run(Programs.Central, [.. words, "--users", users]).ExitCode;
        SignIn(server, "otto");
        Assert.Equal("operator", (await server.GetAsync("api/me")).Text("role"));

        Assert.Equal((2, 2, 0), (Run("set-role", "otto", "boss"), Run("remove-user", "nobody"), Run("set-role", "otto", "viewer")));
        Assert.Equal(HttpStatusCode.Forbidden, (await server.MarkAsync("1", "sag")).StatusCode);
        Assert.Equal(0, Run("remove-user", "otto"));
        Assert.Equal(HttpStatusCode.Unauthorized, (await server.Http.GetAsync("api/me")).StatusCode);
        Assert.Equal(UserRole.Viewer, UserFile.Add(users, "vera", "another password"));

        File.WriteAllText(users, File.ReadAllText(users).Replace(":viewer:", ":veiwer:", StringComparison.Ordinal));
        Assert.Contains("known role", Assert.Throws<Analytics.InputException>(() => new UserFile(users)).Message);
    }

    /// <summary>Otto's line is in the form that was released.</summary>
    private static async Task<TestServer> WithUsersAsync()
    {
        TestServer server = await StartAsync();
        await server.SendAsync(Event("a", "1"));
        string hash = Convert.ToBase64String(Rfc2898DeriveBytes.Pbkdf2("password", "salt"u8, 1, HashAlgorithmName.SHA256, 32));
        string users = server.Folder.File("users");
        string[] people = ["vera:viewer", "otto", "ada:administrator"];
        File.WriteAllLines(users, people.Select(who => $"{who}:pbkdf2-sha256:1:c2FsdA==:{hash}"));
        await server.RestartAsync(options => options with { Web = options.Web with { UsersFile = users } });
        SignIn(server, "vera");
        return server;
    }

    private static void SignIn(TestServer server, string user) => server.Http.DefaultRequestHeaders.Authorization =
        new AuthenticationHeaderValue("Basic", Convert.ToBase64String(Encoding.UTF8.GetBytes($"{user}:password")));

    [GeneratedRegex("{[^}]*}")]
    private static partial Regex Parameter();
}
