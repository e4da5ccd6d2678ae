using System.Buffers.Text;
using System.Collections.Concurrent;
using System.Globalization;
using System.Security.Cryptography;
using System.Text;
using Microsoft.AspNetCore.Http;
using PmuEdge.Analytics;

namespace PmuEdge.Central.Web;

/// <summary>
/// Who may sign in: lines of name:role:scheme:iterations:salt:hash. The file is read again when it changes, so that removing a line
/// shuts that user out at once.
/// </summary>
/// <remarks>
/// An operator's line has no role, as before there were any. A release that knows no roles refuses the other lines, and a line that is cut
/// short cannot lose its role and still be valid.
/// </remarks>
internal sealed class UserFile : IDisposable
{
    private const string Scheme = "pbkdf2-sha256";
    private const int Iterations = 600_000;
    private const int MinPasswordLength = 8;
    private const int MaxPasswordLength = 256;
    private static readonly TimeSpan MaxWait = TimeSpan.FromSeconds(20);
    private static readonly UserEntry UnknownUser = new(UserRole.Viewer, Iterations, new byte[16], new byte[32]);

    private readonly string _path;

    /// <summary>One slow hash at a time: guessing can then take one core at most, and holds up no one who is signed in.</summary>
    private readonly SemaphoreSlim _hashing = new(1);
    private volatile Contents _contents;

    public UserFile(string path)
    {
        _path = path;
        _contents = Load();
        if (_contents.Users.Count == 0)
        {
            throw new InputException($"{path} has no users. Add one with: pmuedge-central add-user NAME --users {path}");
        }
    }

    /// <summary>Adds a user, or changes the password of one, making the file if need be.</summary>
    /// <param name="role">Without it, a user keeps the role that they have, and a new one is an operator.</param>
    public static UserRole Add(string path, string name, string password, UserRole? role = null)
    {
        if (!IsValidName(name))
        {
            throw new InputException("A user name has 1 to 64 characters and no colon, and starts with neither # nor a space.");
        }

        if (password.Length is < MinPasswordLength or > MaxPasswordLength)
        {
            throw new InputException($"A password has {MinPasswordLength} to {MaxPasswordLength} characters.");
        }

        byte[] salt = RandomNumberGenerator.GetBytes(16);
        role ??= (File.Exists(path) ? Find(path, name)?.Role : null) ?? UserRole.Operator;
        Replace(path, name, new UserEntry(role.Value, Iterations, salt, Hash(password, salt, Iterations)));
        return role.Value;
    }

    public static void SetRole(string path, string name, UserRole role) =>
        Replace(path, name, (Find(path, name) ?? throw Unknown(path, name)) with { Role = role });

    public static void Remove(string path, string name)
    {
        _ = Find(path, name) ?? throw Unknown(path, name);
        Replace(path, name, null);
    }

    private static InputException Unknown(string path, string name) => new($"{path} has no user {name}, so nothing was changed.");

    private static UserEntry? Find(string path, string name) =>
        Lines(path).Select(line => Parse(line.Trim())).LastOrDefault(user => user?.Name == name)?.UserEntry;

    private static (string Name, UserEntry UserEntry)? Parse(string line)
    {
        string[] fields = line.Split(':');
        UserRole? role = fields.Length switch { 5 => UserRole.Operator, 6 => EnumWords.Parse<UserRole>(fields[1]), _ => null };
        return role is not null && fields is [string name, .., Scheme, string count, string salt, string hash]
            && int.TryParse(count, CultureInfo.InvariantCulture, out int iterations) && iterations > 0
            && Base64.IsValid(salt) && Base64.IsValid(hash)
                ? (name, new UserEntry(role.Value, iterations, Convert.FromBase64String(salt), Convert.FromBase64String(hash)))
                : null;
    }

    private static void Replace(string path, string name, UserEntry? account)
    {
        List<string> lines = File.Exists(path) ? [.. Lines(path).Where(old => old.TrimStart().Split(':')[0] != name)] : [];
        if (account is (UserRole role, int iterations, byte[] salt, byte[] hash))
        {
            string who = role == UserRole.Operator ? name : $"{name}:{EnumWords.Of(role)}";
            lines.Add($"{who}:{Scheme}:{iterations}:{Convert.ToBase64String(salt)}:{Convert.ToBase64String(hash)}");
        }

        try
        {
            // Written in place, so that the file keeps the owner and mode that let the service read it.
            FileStreamOptions options = new() { Mode = FileMode.Create, Access = FileAccess.Write };
            if (!OperatingSystem.IsWindows())
            {
                options.UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite;
            }

            using StreamWriter file = new(path, options);
            file.Write(string.Join('\n', [.. lines, ""]));
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new InputException($"Cannot write {path}: {error.Message}", error);
        }
    }

    /// <summary>Null unless the password is that user's.</summary>
    public async Task<UserRole?> RoleOf(string name, string password, CancellationToken aborted)
    {
        Contents current = _contents.Written == Written() ? _contents : _contents = Load();
        byte[] quickHash = SHA256.HashData(Encoding.UTF8.GetBytes(password));
        if (current.SignedIn.TryGetValue(name, out byte[]? known) && CryptographicOperations.FixedTimeEquals(known, quickHash))
        {
            return current.Users[name].Role;
        }

        if (!await _hashing.WaitAsync(MaxWait, aborted))
        {
            throw new RequestException("Too many sign-ins are waiting. Try again.", StatusCodes.Status429TooManyRequests);
        }

        try
        {
            // An unknown name takes as long as a wrong password, so that the time does not tell who exists.
            UserEntry entry = current.Users.GetValueOrDefault(name, UnknownUser);
            bool accepted = CryptographicOperations.FixedTimeEquals(Hash(password, entry.Salt, entry.Iterations), entry.Hash);
            if (accepted)
            {
                current.SignedIn[name] = quickHash;
            }

            return accepted ? entry.Role : null;
        }
        finally
        {
            _hashing.Release();
        }
    }

    public void Dispose() => _hashing.Dispose();

    private static bool IsValidName(string name) =>
        name.Length is > 0 and <= 64
        && name[0] != '#'
        && name == name.Trim()
        && !name.Any(letter => letter == ':' || char.IsControl(letter));

    private static byte[] Hash(string password, byte[] salt, int iterations) =>
        Rfc2898DeriveBytes.Pbkdf2(password, salt, iterations, HashAlgorithmName.SHA256, 32);

    private static string[] Lines(string path)
    {
        try
        {
            return File.ReadAllLines(path, new UTF8Encoding(false, throwOnInvalidBytes: true));
        }
        catch (DecoderFallbackException error)
        {
            throw new InputException($"{path} is not UTF-8 text, so its names cannot be read. Save it as UTF-8.", error);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new InputException(
                $"Cannot read the users file: {error.Message} \"pmuedge-central add-user\" makes one.", error);
        }
    }

    /// <summary>
    /// Of the file itself where the path is a link, as that of a mounted secret is. The length tells a half-written file.
    /// </summary>
    private (DateTime Time, long Length)? Written()
    {
        if (!File.Exists(_path))
        {
            return null;
        }

        FileInfo file = new(File.ResolveLinkTarget(_path, returnFinalTarget: true)?.FullName ?? _path);
        return file.Exists ? (file.LastWriteTimeUtc, file.Length) : null;
    }

    private Contents Load()
    {
        (DateTime, long)? written = Written();
        Dictionary<string, UserEntry> users = [];
        foreach ((int index, string line) in Lines(_path).Select(line => line.Trim()).Index())
        {
            if (line is "" or ['#', ..])
            {
                continue;
            }

            (string name, UserEntry account) = Parse(line) ?? throw new InputException(
                $"Line {index + 1} of {_path} is not a {Scheme} entry with a known role. Remove it, and use pmuedge-central add-user.");
            users[name] = account;
        }

        return new Contents(written, users, []);
    }

    private sealed record UserEntry(UserRole Role, int Iterations, byte[] Salt, byte[] Hash);

    /// <param name="SignedIn">A quick hash of each password that has passed, as a browser sends it with every request.</param>
    private sealed record Contents(
        (DateTime, long)? Written, Dictionary<string, UserEntry> Users, ConcurrentDictionary<string, byte[]> SignedIn);
}
