using System.Buffers.Text;
using System.Collections.Concurrent;
using System.Globalization;
using System.Security.Cryptography;
using System.Text;
using Microsoft.AspNetCore.Http;
using PmuEdge.Analytics;

namespace PmuEdge.Central.Web;

/// <summary>
/// Who may sign in: lines of name:scheme:iterations:salt:hash. The file is read again when it changes, so that removing a line
/// shuts that user out at once.
/// </summary>
internal sealed class UserFile : IDisposable
{
    private const string Scheme = "pbkdf2-sha256";
    private const int Iterations = 600_000;
    private const int MinPasswordLength = 8;
    private const int MaxPasswordLength = 256;
    private static readonly TimeSpan MaxWait = TimeSpan.FromSeconds(20);
    private static readonly PasswordHash UnknownUser = new(Iterations, new byte[16], new byte[32]);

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
    public static void Add(string path, string name, string password)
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
        byte[] hash = Hash(password, salt, Iterations);
        string line = $"{name}:{Scheme}:{Iterations}:{Convert.ToBase64String(salt)}:{Convert.ToBase64String(hash)}";
        string[] others = File.Exists(path) ? [.. Lines(path).Where(old => old.TrimStart().Split(':')[0] != name)] : [];
        try
        {
            // Written in place, so that the file keeps the owner and mode that let the service read it.
            FileStreamOptions options = new() { Mode = FileMode.Create, Access = FileAccess.Write };
            if (!OperatingSystem.IsWindows())
            {
                options.UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite;
            }

            using StreamWriter file = new(path, options);
            file.Write(string.Join('\n', [.. others, line, ""]));
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new InputException($"Cannot write {path}: {error.Message}", error);
        }
    }

    public async Task<bool> Accepts(string name, string password, CancellationToken aborted)
    {
        Contents current = _contents.Written == Written() ? _contents : _contents = Load();
        byte[] quickHash = SHA256.HashData(Encoding.UTF8.GetBytes(password));
        if (current.SignedIn.TryGetValue(name, out byte[]? known) && CryptographicOperations.FixedTimeEquals(known, quickHash))
        {
            return true;
        }

        if (!await _hashing.WaitAsync(MaxWait, aborted))
        {
            throw new RequestException("Too many sign-ins are waiting. Try again.", StatusCodes.Status429TooManyRequests);
        }

        try
        {
            // An unknown name takes as long as a wrong password, so that the time does not tell who exists.
            PasswordHash entry = current.Users.GetValueOrDefault(name, UnknownUser);
            bool accepted = CryptographicOperations.FixedTimeEquals(Hash(password, entry.Salt, entry.Iterations), entry.Hash);
            if (accepted)
            {
                current.SignedIn[name] = quickHash;
            }

            return accepted;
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
        Dictionary<string, PasswordHash> users = [];
        foreach ((int index, string line) in Lines(_path).Select(line => line.Trim()).Index())
        {
            if (line is "" or ['#', ..])
            {
                continue;
            }

            if (line.Split(':') is not [string name, Scheme, string count, string salt, string hash]
                || !int.TryParse(count, CultureInfo.InvariantCulture, out int iterations) || iterations < 1
                || !Base64.IsValid(salt) || !Base64.IsValid(hash))
            {
                throw new InputException(
                    $"Line {index + 1} of {_path} is not a {Scheme} entry. Remove it, and use pmuedge-central add-user.");
            }

            users[name] = new PasswordHash(iterations, Convert.FromBase64String(salt), Convert.FromBase64String(hash));
        }

        return new Contents(written, users, []);
    }

    private sealed record PasswordHash(int Iterations, byte[] Salt, byte[] Hash);

    /// <param name="SignedIn">A quick hash of each password that has passed, as a browser sends it with every request.</param>
    private sealed record Contents(
        (DateTime, long)? Written, Dictionary<string, PasswordHash> Users, ConcurrentDictionary<string, byte[]> SignedIn);
}
