using System.CommandLine;
using System.Globalization;
using System.Text;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Messaging;
using PmuEdge.Recordings.CommandLine;
using PmuEdge.Settings;

namespace PmuEdge.Lab.Sign;

/// <summary>`pmuedge-lab sign`: makes of a tree the file that the central server offers to gateways.</summary>
internal sealed class SignCommand
{
    private readonly Option<string> _tree = Flag.Of<string>("--tree", "FILE", "The tree to sign").WithDefault("tree.json");
    private readonly Option<string> _key = Flag.Of<string>("--key", "FILE", "The private key").WithDefault(KeygenCommand.DefaultKey);
    private readonly Option<string[]> _for =
        Flag.Of<string[]>("--for", "NAMES", "Gateways that may take it, with commas; * and ? match. May be repeated [default: all]");
    private readonly Option<long?> _serial =
        Flag.Of<long?>("--serial", "N", "Above that of every earlier offer [default: the time in UTC, as 20260302120000]");
    private readonly Option<string?> _out = Flag.Of<string?>("--out", "FILE", "Where it goes [default: beside the tree, as .signed.json]");

    public static Command Create()
    {
        SignCommand self = new();
        Command command = new("sign", "Sign a tree, so that the central server can offer it to gateways.")
        {
            self._tree, self._key, self._for, self._serial, self._out,
        };
        command.SetAction(self.Run);
        return command;
    }

    /// <summary>Waits for the next second, so that one signing after another never gets the same.</summary>
    private static long NewSerial()
    {
        Thread.Sleep(1001 - DateTime.UtcNow.Millisecond);
        return long.Parse(DateTime.UtcNow.ToString("yyyyMMddHHmmss", CultureInfo.InvariantCulture), CultureInfo.InvariantCulture);
    }

    private void Run(ParseResult parsed)
    {
        (string treePath, string keyPath) = (parsed.GetRequiredValue(_tree), parsed.GetRequiredValue(_key));
        string gateways = Gateways(parsed.GetValue(_for) ?? []);
        DecisionTree tree = TreeLoader.Load(treePath);
        string path = parsed.GetValue(_out) ?? Path.ChangeExtension(treePath, ".signed.json");
        using OutputFile file = OutputFile.Reserve(_out.Name, path, [treePath, keyPath, Path.ChangeExtension(keyPath, ".pub")])!;
        long serial = Limits.Within(parsed.GetValue(_serial) ?? NewSerial(), 1, SignedTree.HighestSerial, _serial);
        SignedTree signed = TreeSigner.Sign(tree, gateways, serial, keyPath);
        file.Write(Encoding.UTF8.GetString(MessageJson.ToUtf8(signed, MessageJson.Default.SignedTree)) + "\n");
        parsed.InvocationConfiguration.Output.WriteLine($"""
            Signed tree {tree.Version} with key {SignerKey.IdOf(signed.Key!)}, for {(gateways == "*" ? "all gateways" : gateways)}.
            Its serial is {serial}, and its labels are {string.Join(", ", tree.Root.Labels())}.
            Upload {path} under Trees on the central server's page.
            """);
    }

    private string Gateways(string[] given)
    {
        string[] patterns = [.. given.SelectMany(names => names.Split(',', StringSplitOptions.TrimEntries)).Distinct()];
        foreach (string pattern in patterns)
        {
            if (Topics.NameProblem(pattern.Replace('*', '-').Replace('?', '-')) is { } problem)
            {
                throw new InputException($"{_for.Name} has \"{Text.Clip(pattern, 80)}\". Beside * and ?, a name is {problem}.");
            }
        }

        return patterns.Length == 0 ? "*" : string.Join(',', patterns);
    }
}
