using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Text;
using Xunit;

namespace PmuEdge.Testing;

/// <summary>A program whose output is collected. Disposing kills it. It inherits no PMUEDGE_* variable.</summary>
internal sealed class ChildProcess : IDisposable
{
    private readonly Process _process;
    private readonly StringBuilder _output = new();
    private readonly StringBuilder _errors = new();
    private readonly Thread[] _readers;

    public ChildProcess(
        string program, IEnumerable<string> arguments, IReadOnlyDictionary<string, string>? environment = null, string? folder = null)
    {
        ProcessStartInfo start = new(program, arguments)
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            WorkingDirectory = folder,
        };
        foreach (string name in start.Environment.Keys.Where(IsInherited).ToList())
        {
            start.Environment.Remove(name);
        }

        // A built program must find this runtime wherever the SDK was unpacked.
        start.Environment["DOTNET_ROOT"] = Path.GetFullPath(Path.Combine(RuntimeEnvironment.GetRuntimeDirectory(), "..", "..", ".."));

        // NumPy's threads wait for each other by spinning, which on a busy machine turns seconds into minutes.
        start.Environment["OPENBLAS_NUM_THREADS"] = "1";
        foreach ((string name, string value) in environment ?? new Dictionary<string, string>())
        {
            start.Environment[name] = value;
        }

        _process = Process.Start(start)!;
        _readers = [Collect(_process.StandardOutput, _output), Collect(_process.StandardError, _errors)];
    }

    public int Id => _process.Id;

    public bool HasExited => _process.HasExited;

    public int ExitCode => _process.ExitCode;

    public Stream Input => _process.StandardInput.BaseStream;

    /// <summary>Standard output so far.</summary>
    public string Output => Read(_output);

    /// <summary>Standard error so far.</summary>
    public string Errors => Read(_errors);

    public string[] OutputLines => Output.Split('\n', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries);

    public static ChildProcess Start(string program, params IEnumerable<string> arguments) => new(program, arguments);

    /// <summary>Runs a program to its end. The result needs no disposing.</summary>
    public static ChildProcess Run(string program, params IEnumerable<string> arguments) => Start(program, arguments).Finish();

    /// <summary>Closes standard input and waits for the end. A program that outlasts the wait is killed, and the test fails.</summary>
    public ChildProcess Finish(TimeSpan? patience = null)
    {
        _process.StandardInput.Close();
        if (!_process.WaitForExit(patience ?? Wait.Patience))
        {
            Kill();
            Assert.Fail($"It did not end: {this}");
        }

        Array.ForEach(_readers, reader => reader.Join(Wait.Patience));
        return this;
    }

    /// <summary>Waits for text on either stream, and fails at once if the program ends without it.</summary>
    public void WaitFor(string text, TimeSpan? patience = null)
    {
        bool Seen() => Errors.Contains(text, StringComparison.Ordinal) || Output.Contains(text, StringComparison.Ordinal);
        Wait.Until(() => Seen() || !_readers.Any(reader => reader.IsAlive), () => $"\"{text}\" from {this}", patience);
        Assert.True(Seen(), $"It ended without \"{text}\": {this}");
    }

    /// <summary>Sends SIGTERM and waits for the exit code.</summary>
    public int Terminate(TimeSpan? patience = null)
    {
        Signal(15);
        return Finish(patience).ExitCode;
    }

    public void Signal(int number)
    {
        if (OperatingSystem.IsWindows())
        {
            Needs.Lacking("signals need a Unix system");
        }

        if (!_process.HasExited)
        {
            _ = SendSignal(_process.Id, number);
        }
    }

    /// <summary>As kill -9.</summary>
    public void Kill()
    {
        _process.Kill();
        _process.WaitForExit(Wait.Patience);
    }

    public void Dispose()
    {
        if (!_process.HasExited)
        {
            _process.Kill(entireProcessTree: true);
            _process.WaitForExit(Wait.Patience);
        }
    }

    public override string ToString()
    {
        string command = $"{_process.StartInfo.FileName} {string.Join(' ', _process.StartInfo.ArgumentList)}";
        string state = HasExited ? $"exit {ExitCode}" : "running";
        return $"{command} ({state})\n--- output\n{Tail(Output)}\n--- errors\n{Tail(Errors)}";
    }

    private static bool IsInherited(string name) => name.StartsWith("PMUEDGE_", StringComparison.Ordinal)
        || name is "NOTIFY_SOCKET" or "WATCHDOG_USEC" or "JOURNAL_STREAM" or "STATE_DIRECTORY" or "INVOCATION_ID";

    private static string Tail(string text) => text[Math.Max(0, text.Length - 4000)..];

    private static string Read(StringBuilder text)
    {
        lock (text)
        {
            return text.ToString();
        }
    }

    /// <summary>On a thread of its own, since tests that block would starve the pool.</summary>
    private static Thread Collect(StreamReader stream, StringBuilder text)
    {
        Thread reader = new(() =>
        {
            using StreamReader source = stream;
            char[] block = new char[8192];
            for (int count; (count = source.Read(block)) > 0;)
            {
                lock (text)
                {
                    text.Append(block, 0, count);
                }
            }
        })
        { IsBackground = true };
        reader.Start();
        return reader;
    }

    [DllImport("libc", EntryPoint = "kill")]
    private static extern int SendSignal(int process, int signal);
}
