namespace PmuEdge.EndToEnd.Tests.Deployment;

/// <summary>The files of deploy-arm, and the running of commands that must succeed.</summary>
internal static class Deploy
{
    public static string File(string relativePath) => Path.Combine(Programs.Repository, "deploy-arm", relativePath);

    /// <summary>Returns the command's standard output.</summary>
    public static string Must(string program, params IEnumerable<string> arguments) => Succeeded(ChildProcess.Run(program, arguments));

    /// <summary>Runs bash in a folder; the arguments are $1 and onwards.</summary>
    public static ChildProcess Bash(string folder, string script, params IEnumerable<string> arguments)
    {
        if (!OperatingSystem.IsLinux())
        {
            Needs.Lacking("the deployment scripts need Linux");
        }

        string[] options = ["-euo", "pipefail", "-c", $"PATH=$PATH:/usr/sbin:/sbin\n{script}", "bash"];
        return new ChildProcess(Needs.Program("bash", "bash"), [.. options, .. arguments], folder: folder).Finish();
    }

    public static string Succeeded(ChildProcess process)
    {
        Assert.True(process.ExitCode == 0, process.ToString());
        return process.Output;
    }

    /// <summary>Runs the example's make-certificate in a folder.</summary>
    public static void MakeCertificate(string folder, params IEnumerable<string> arguments)
    {
        Needs.Program("openssl", "openssl");
        Succeeded(Bash(folder, "\"$@\"", [File("mosquitto/make-certificate"), .. arguments]));
    }
}
