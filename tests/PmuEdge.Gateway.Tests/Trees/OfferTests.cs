using System.Text.Json;
using PmuEdge.Analytics.Labels;
using PmuEdge.Gateway.Tests.Commands;
using PmuEdge.Messaging;
using PmuEdge.Simulation;

namespace PmuEdge.Gateway.Tests.Trees;

/// <summary>Offers to the pmuedge executable, through a real broker.</summary>
public sealed class OfferTests : IDisposable
{
    private const string Trusting = "[detector]\ntree_signers_file = \"tree.pub\"";

    private readonly Substation _site = new();
    private readonly Mosquitto _broker = new();
    private readonly TestSigner _signer = new();
    private readonly Subscriber _all;

    public OfferTests()
    {
        _all = _broker.Subscribe();
        File.WriteAllText(_site.Folder.File("tree.pub"), _signer.Pem);
    }

    public void Dispose()
    {
        _site.Dispose();
        _all.Dispose();
        _broker.Dispose();
        _signer.Dispose();
    }

    [Fact]
    public void A_tree_is_swapped_in_between_two_events_with_no_frame_or_model_lost()
    {
        Start(Trusting);
        Scenario stream = Substation.Stream(events: 3);
        using ManualResetEventSlim swapped = new();
        int frames = stream.Samples().Count();
        _site.Play(stream, stream.Samples().Where((_, frame) => frame != frames * 4 / 5 || swapped.Wait(Wait.Patience)));
        _all.WaitFor("/event");

        Assert.Equal(TreeRefusal.Oversized, Ask(new byte[200_000]).Text("refused"));
        Assert.Contains("refused: it is over 32 KiB", _site.Command("status").Output);
        Assert.Equal("motor", Ask(RequestMessage.For(_signer.Sign(7, "motor"), withdraw: false)).Text("running"));
        swapped.Set();

        Assert.Equal("motor", _all.WaitFor("/event", found => found["tree"] == "motor")["label"]);
        Assert.Equal(DecisionTree.Default.Version, _all.On("/event")[0]["tree"]);
        HealthMessage health = _site.WaitFor(status => status.Health!.DataFrames == frames).Health!;
        Assert.Equal((0, 1, 0), (health.Gaps, health.Connections, health.LinesLearning));
        Assert.Equal(7, _all.WaitFor("/health", one => one["tree"] == "motor").Json.Field("trees").Number("serial"));
        Assert.Contains($"motor, from offer 7; it can go back to {DecisionTree.Default.Version}", _site.Command("status").Output);
    }

    [Fact]
    public void With_no_key_it_refuses_and_loads_no_crypto_library()
    {
        ChildProcess gateway = Start("");

        Assert.Equal(TreeRefusal.NoKey, Ask(RequestMessage.For(_signer.Sign(7, "motor"), withdraw: false)).Text("refused"));
        Assert.DoesNotContain("libcrypto", File.ReadAllText($"/proc/{gateway.Id}/maps"));
    }

    [Fact]
    public void A_kill_at_each_step_of_the_swap_leaves_the_old_tree_or_the_new()
    {
        ChildProcess gateway = Start(Trusting);
        Ask(RequestMessage.For(_signer.Sign(1, "old"), withdraw: false));
        gateway.Kill();
        string file = Path.Combine(_site.StateDir, "trees.new");
        foreach (string call in (string[])["pwrite64", "fsync", "/^rename"])
        {
            gateway = Start(Trusting, Needs.Program("strace", "strace"), "-fqo/dev/null", "-P", file, $"--inject={call}:signal=KILL");
            Assert.Equal("old", _site.Status!.Health!.Tree);
            Publish(RequestMessage.For(_signer.Sign(2, "new"), withdraw: false));
            gateway.Finish();
        }

        gateway = Start(Trusting);
        Assert.Equal("old", _site.Status!.Health!.Tree);
        Ask(RequestMessage.For(_signer.Sign(2, "new"), withdraw: false));
        gateway.Kill();
        gateway = Start(Trusting);

        Assert.Equal("new", _site.Status!.Health!.Tree);
        Assert.DoesNotContain("libcrypto", File.ReadAllText($"/proc/{gateway.Id}/maps"));
    }

    /// <summary>Returns once it has subscribed.</summary>
    private ChildProcess Start(string settings, params string[] wrapper)
    {
        int Births() => _all.On("/status").Count(status => status["status"] == "online");
        int before = Births();
        _site.Configure(_broker.Url, settings);
        ChildProcess gateway = _site.Run(wrapper);
        Wait.Until(() => Births() > before && _site.Status is not null, gateway.ToString);
        return gateway;
    }

    private void Publish(byte[] request)
    {
        string path = _site.Folder.File("request");
        File.WriteAllBytes(path, request);
        string[] arguments = ["-h", "127.0.0.1", "-p", $"{_broker.OpenPort}", "-q", "1", "-t", "pmuedge/north/request", "-f", path];
        Assert.Equal(0, ChildProcess.Run(Needs.Program("mosquitto_pub", "mosquitto-clients"), arguments).ExitCode);
    }

    private JsonElement Ask(byte[] request)
    {
        JsonElement[] Reports() => [.. _all.On("/reply").Select(reply => reply.Json.Field("trees"))];
        string before = Reports().LastOrDefault().ToString();
        Publish(request);
        Wait.Until(() => Reports().LastOrDefault().ToString() != before, "a reply");
        return Reports()[^1];
    }
}
