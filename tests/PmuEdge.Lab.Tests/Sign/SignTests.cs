using System.Text.Json;
using PmuEdge.Analytics.Labels;
using PmuEdge.Lab.Tests.Study;
using PmuEdge.Messaging;

namespace PmuEdge.Lab.Tests.Sign;

public sealed class SignTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public SignTests()
    {
        LabRun.Done("keygen", "--key", Key);
        File.WriteAllText(Tree, DecisionTree.Default.ToJson());
    }

    private string Key => _folder.File("tree.key");

    private string Tree => _folder.File("tree.json");

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void A_key_is_private_and_never_overwritten()
    {
        string before = File.ReadAllText(Key);

        Assert.Contains("never overwritten", LabRun.Of("keygen", "--key", Key).Errors);
        Assert.Contains("never overwritten", LabRun.Of("keygen", "--key", _folder.File("tree.pem")).Errors);
        Assert.Equal(2, LabRun.Of("sign", "--tree", Tree, "--key", Key, "--out", Key).ExitCode);
        Assert.Equal(before, File.ReadAllText(Key));
        Assert.True(OperatingSystem.IsWindows() || File.GetUnixFileMode(Key) == (UnixFileMode.UserRead | UnixFileMode.UserWrite));
    }

    [Fact]
    public void A_signed_tree_bears_the_key_the_gateways_and_a_rising_serial()
    {
        SignedTree first = Signed("--for", "north-*, south", "--for", "east"), second = Signed();

        Assert.True(first.IsIntact() && second.Serial > first.Serial);
        Assert.Equal(SignerKey.ReadAll(_folder.File("tree.pub")), new[] { first.Key! });
        Assert.Equal(("north-*,south,east", "*"), (first.Gateways, second.Gateways));
        Assert.Equal(DecisionTree.Default.ToJson(), DecisionTree.Parse(first.Tree, "it").ToJson());
    }

    [Fact]
    public void What_no_gateway_would_take_is_not_signed()
    {
        string Refusal(params string[] flags) => LabRun.Of(["sign", "--tree", Tree, "--serial", "1", .. flags]).Errors;
        string many = string.Join(',', Enumerable.Range(0, 3000).Select(number => $"substation-{number}"));

        Assert.Contains("is a public key", Refusal("--key", _folder.File("tree.pub")));
        Assert.Contains("no ECDSA P-256 private key", Refusal("--key", Tree));
        Assert.Contains("does not exist", Refusal("--key", _folder.File("absent")));
        Assert.Contains("--for has", Refusal("--key", Key, "--for", "north/1"));
        Assert.Contains("a gateway takes 32768", Refusal("--key", Key, "--for", many));
        Assert.False(File.Exists(_folder.File("tree.signed.json")));
    }

    private SignedTree Signed(params string[] flags)
    {
        LabRun.Done(["sign", "--tree", Tree, "--key", Key, .. flags]);
        return JsonSerializer.Deserialize(File.ReadAllText(_folder.File("tree.signed.json")), MessageJson.Default.SignedTree)!;
    }
}
