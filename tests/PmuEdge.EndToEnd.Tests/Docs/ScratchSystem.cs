using System.Runtime.InteropServices;
using System.Text;
using System.Text.RegularExpressions;

namespace PmuEdge.EndToEnd.Tests.Docs;

/// <summary>A user's shell in a system of its own, which Scratch/boot describes. Disposing ends all that runs there.</summary>
internal sealed class ScratchSystem : IDisposable
{
    private const int Interrupted = 130;

    private static readonly (string Program, string DebianPackage)[] Tools =
    [
        ("ip", "iproute2"), ("mosquitto", "mosquitto"), ("mosquitto_pub", "mosquitto-clients"), ("openssl", "openssl"), ("curl", "curl"),
        ("jq", "jq"), ("socat", "socat"), ("text2pcap", "tshark"), ("useradd", "passwd"),
    ];

    private readonly TempFolder _root = new();
    private readonly ChildProcess _shell;
    private int _commands;
    private bool _busy;

    /// <param name="homeFiles">What the user's home folder starts with.</param>
    public ScratchSystem(IEnumerable<string> homeFiles)
    {
        string home = Directory.CreateDirectory(_root.File("home/technician")).FullName;
        foreach (string file in homeFiles)
        {
            File.Copy(file, Path.Combine(home, Path.GetFileName(file)));
        }

        // What a prompt for a password is answered with.
        File.WriteAllText(_root.File("keyboard"), "correct horse battery\n");
        Directory.CreateDirectory(_root.File("commands"));
        string dotnet = Path.GetFullPath("../../..", RuntimeEnvironment.GetRuntimeDirectory());
        _shell = ChildProcess.Start(
            "unshare", "--net", "--mount", Script("boot"), _root.Path, dotnet, Programs.Gateway, Programs.Lab, Programs.Central);

        // The trap notes a failure that a later command on the same line would hide.
        Send("set -o pipefail -o monitor; trap 'failed=$?' ERR");
    }

    /// <summary>The logs of the services and peers, to explain a failure.</summary>
    public string Logs => string.Concat(Directory.GetFiles(_root.File("tmp"), "*.log")
        .Select(log => $"\n--- {Path.GetFileName(log)}\n{string.Join('\n', File.ReadLines(log).TakeLast(8))}"));

    /// <summary>What the latest command has printed so far, on either stream.</summary>
    public string Output => _root.File($"tmp/{_commands}.out") is string file && File.Exists(file) ? File.ReadAllText(file) : "";

    public static string Script(string name) => Path.Combine(Programs.Repository, "tests/PmuEdge.EndToEnd.Tests/Docs/Scratch", name);

    public static void NeedTools()
    {
        if (ChildProcess.Run(Needs.Program("unshare", "util-linux"), "--net", "--mount", "true").ExitCode != 0)
        {
            Needs.Lacking("the manual's shell examples need root on Linux, for namespaces");
        }

        Array.ForEach(Tools, tool => Needs.Program(tool.Program, tool.DebianPackage));
    }

    /// <summary>Returns the exit code.</summary>
    public int Run(string command) => Send($"failed=; {Source(command)}");

    /// <summary>Returns the output of a command that must succeed.</summary>
    public string Must(string command)
    {
        int exitCode = Run(command);
        Assert.True(exitCode == 0, $"{command} exited with {exitCode}:\n{Output}{Logs}");
        return Output;
    }

    /// <summary>Runs a command until its output is as awaited, presses Ctrl+C, and returns the exit code, or 0 if that ended it.</summary>
    public int RunUntil(string command, Func<string, bool> awaited)
    {
        Send($"{Source(command)} & job=$!");
        Wait.Until(() => awaited(Output) || Send("failed=; [ -e /proc/$job ]") != 0, () => $"{command}, which printed:\n{Output}{Logs}");
        Assert.True(awaited(Output), $"{command} ended early:\n{Output}");
        int exitCode = Send("sudo bash -c \"kill -INT -- -$job\"; failed=; wait $job");
        return exitCode == Interrupted ? 0 : exitCode;
    }

    public void Write(string path, string text) => File.WriteAllText(_root.File(path.TrimStart('/')), text);

    public void Dispose()
    {
        if (_busy)
        {
            _shell.Dispose();
        }

        // At the end of its input the shell exits, and the kernel ends the rest of its namespace.
        _shell.Finish();
        _root.Dispose();
    }

    private string Source(string command)
    {
        Write($"commands/{++_commands}", command + "\n");
        return $". /commands/{_commands} < /keyboard &> /tmp/{_commands}.out";
    }

    private int Send(string line)
    {
        int start = _shell.Output.Length;
        _shell.Input.Write(Encoding.UTF8.GetBytes($"{line}\necho \"exit ${{failed:-$?}}\"\n"));
        _shell.Input.Flush();
        _busy = true;

        Match Answer() => Regex.Match(_shell.Output[start..], @"exit (\d+)\n");
        Wait.Until(() => Answer().Success || _shell.HasExited, () => $"the end of a command, which printed:\n{Output}{Logs}");
        Assert.True(Answer().Success, $"The scratch system has stopped: {_shell}");
        _busy = false;
        return int.Parse(Answer().Groups[1].Value);
    }
}
