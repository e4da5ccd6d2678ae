using System.CommandLine;
using PmuEdge.Analytics;
using PmuEdge.Messaging;

namespace PmuEdge.Lab.Sign;

/// <summary>`pmuedge-lab keygen`: makes the pair of keys that trees are signed and checked with.</summary>
internal static class KeygenCommand
{
    public const string DefaultKey = "tree.key";

    public static Command Create()
    {
        Option<string> key = Flag.Of<string>("--key", "FILE", "Where the private key goes. The public one goes beside it, as .pub")
            .WithDefault(DefaultKey);
        Command command = new("keygen", "Make a pair of keys for signing trees.") { key };
        command.SetAction(parsed =>
        {
            string path = parsed.GetRequiredValue(key);
            if (Path.GetFileName(path).Length == 0 || path.EndsWith(".pub", StringComparison.OrdinalIgnoreCase))
            {
                throw new InputException($"{key.Name} names the private key's file, such as {DefaultKey}.");
            }

            string publicPath = Path.ChangeExtension(path, ".pub");
            string id = SignerKey.IdOf(TreeSigner.MakeKeys(path, publicPath));
            parsed.InvocationConfiguration.Output.WriteLine($"""
                Made key {id}.
                {path} signs trees. Keep it secret, and off the server and the gateways.
                {publicPath} goes to each gateway, as tree_signers_file under [detector].
                """);
        });
        return command;
    }
}
