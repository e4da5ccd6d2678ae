using System.Security.Cryptography;
using System.Text;
using PmuEdge.Analytics.Labels;
using PmuEdge.Gateway.Storage;
using PmuEdge.Gateway.Trees;
using PmuEdge.Gateway.Uplink;
using PmuEdge.Messaging;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Tests.Trees;

public sealed class TreeKeeperTests : IDisposable
{
    private static readonly string BuiltIn = DecisionTree.Default.Version;

    private readonly TempFolder _folder = new();
    private readonly CapturedLog _log = new();
    private readonly TestSigner _signer = new(), _other = new();
    private readonly GatewaySettings _settings;
    private TreeKeeper _keeper;

    public TreeKeeperTests()
    {
        _settings = new() { Gateway = "north-1", TreeSigners = [_signer.Key] };
        _keeper = new TreeKeeper(_settings, _folder.Path, _log.Log);
    }

    private string Kept => _folder.File(TreeKeeper.FileName);

    public void Dispose()
    {
        _folder.Dispose();
        _signer.Dispose();
        _other.Dispose();
    }

    [Fact]
    public void Each_bad_offer_is_refused_for_its_reason_and_writes_nothing()
    {
        Assert.Equal((null, "one"), Send(_signer.Sign(10, "one", "south,nor?h-*")));
        File.Delete(Kept);
        SignedTree good = _signer.Sign(11, "two");
        (string Reason, SignedTree Offer)[] cases =
        [
            (TreeRefusal.Unsigned, good with { Signature = null }),
            (TreeRefusal.Unsigned, good with { Key = null }),
            (TreeRefusal.Altered, good with { Tree = TestSigner.TreeNamed("tw0") }),
            (TreeRefusal.Altered, good with { Serial = 12 }),
            (TreeRefusal.Altered, good with { Format = 0 }),
            (TreeRefusal.Altered, good with { Signature = [1, 2, 3] }),
            (TreeRefusal.Altered, _signer.Sign(11, "two", "south") with { Gateways = "*" }),
            (TreeRefusal.Altered, _other.Sign(good)),
            (TreeRefusal.WrongKey, _other.Sign(11, "two")),
            (TreeRefusal.NotForIt, _signer.Sign(11, "two", "north,north-10,North-1")),
            (TreeRefusal.Oversized, _signer.Sign(good with { Tree = good.Tree + new string(' ', SignedTree.MaxRequestBytes) })),
            (TreeRefusal.Replayed, _signer.Sign(9, "two")),
            (TreeRefusal.Replayed, _signer.Sign(10, "two")),
            (TreeRefusal.Unsound, _signer.Sign(good with { Tree = """{"format":1,"version":"x","root":{"feature":"moon"}}""" })),
            (TreeRefusal.Unsound, _signer.Sign(good with { Tree = null })),
            (TreeRefusal.Unsound, _signer.Sign(good with { Format = 2 })),
        ];

        Assert.All(cases, one => Assert.Equal((one.Reason, "one"), Send(one.Offer)));
        Assert.Equal((TreeRefusal.Unsigned, "one"), Send(_signer.Sign(10, "one") with { Signature = null }, withdraw: true));
        Assert.Equal((null, "one"), Send(_signer.Sign(10, "one")));
        Assert.Empty(Directory.GetFileSystemEntries(_folder.Path));
        Restart(_settings with { TreeSigners = [] });
        Assert.Equal((TreeRefusal.NoKey, BuiltIn), Send(good));
    }

    [Fact]
    public void It_goes_back_one_step_and_never_to_what_was_withdrawn()
    {
        SignedTree one = _signer.Sign(1, "one"), two = _signer.Sign(2, "two"), unseen = _signer.Sign(3, "three");
        Send(one);
        Send(two);
        Restart();
        Assert.Equal(("two", 2, "one"), (_keeper.Report.Running, _keeper.Report.Serial, _keeper.Report.Before));
        Assert.Equal((null, "two"), Send(one, withdraw: true));
        Assert.Equal((null, "one"), Send(two, withdraw: true));
        Assert.Equal((null, "one"), Send(two, withdraw: true));
        Assert.Equal((null, "one"), Send(unseen, withdraw: true));
        Restart();

        Assert.Equal((TreeRefusal.NoWayBack, "one"), Send(one, withdraw: true));
        Assert.Equal((TreeRefusal.Replayed, "one"), Send(two));
        Assert.Equal((TreeRefusal.Replayed, "one"), Send(unseen));
        Assert.Equal((null, "two"), Send(_signer.Sign(4, "two")));
    }

    [Fact]
    public void A_change_of_the_settings_sets_an_offered_tree_aside()
    {
        SignedTree highest = _signer.Sign(SignedTree.HighestSerial, "stolen", "north-*");
        Send(highest);

        Assert.Contains("tree_file", Restart(_settings with { CustomTree = DecisionTree.Parse(TestSigner.TreeNamed("own"), "") }).SetAside);
        Assert.Equal((TreeRefusal.Replayed, "own"), Send(highest));
        Assert.Contains("name", Restart(_settings with { Gateway = "south" }).SetAside);
        Assert.Equal("stolen", Restart().Running);
        Assert.Contains("key", Restart(_settings with { TreeSigners = [_other.Key] }).SetAside);
        SignedTree fresh = _other.Sign(1, "fresh");
        Assert.Equal((null, "fresh"), Send(fresh));
        Assert.Equal((null, BuiltIn), Send(fresh, withdraw: true));
        Restart();
        Assert.Equal((TreeRefusal.Replayed, BuiltIn), Send(highest));
    }

    [Fact]
    public void A_failing_disk_keeps_the_old_tree_and_a_damaged_file_is_set_aside()
    {
        Send(_signer.Sign(1, "one"));
        Directory.CreateDirectory(Kept + ".new");
        Assert.Equal((TreeRefusal.NotStored, "one"), Send(_signer.Sign(2, "two")));
        Directory.Delete(Kept + ".new");
        Assert.Equal((null, "two"), Send(_signer.Sign(2, "two")));

        File.WriteAllBytes(Kept, File.ReadAllBytes(Kept)[..^20]);

        Assert.Equal(BuiltIn, Restart().Running);
        Assert.True(File.Exists(Kept + ".bad"));
    }

    [Fact]
    public void No_mutation_of_an_offer_brings_anything_but_what_was_signed()
    {
        byte[] clean = RequestMessage.For(_signer.Sign(5, "one"), withdraw: false);
        Random random = new(Trial.Size("SEED", 1));
        HashSet<string?> reasons = [];
        for (int round = Trial.Size("FILE_MUTATIONS", 1500); round > 0; round--)
        {
            List<byte> bytes = [.. clean];
            int at = random.Next(bytes.Count);
            bytes.RemoveRange(at, Math.Min(random.Next(3) * random.Next(12), bytes.Count - at));
            string[] pieces = ["", "null", "\"", "\\ud800", "-", "1e99", "9999999999999999", "{", "[", ",", "A", "\0", "\":null,\"x"];
            bytes.InsertRange(at, random.Next(4) == 0 ? [(byte)random.Next(256)] : Encoding.UTF8.GetBytes(random.GetItems(pieces, 1)[0]));
            _keeper.Judge([.. bytes]);
            reasons.Add(_keeper.Report.Refused);
            Assert.Contains((_keeper.Report.Running, _keeper.Report.Latest), new (string?, long)[] { (BuiltIn, 0), ("one", 5) });
        }

        Assert.Superset(new HashSet<string?> { TreeRefusal.Unsigned, TreeRefusal.Altered, TreeRefusal.WrongKey }, reasons);
    }

    [Fact]
    public void An_offer_displaces_no_other_request()
    {
        Inbox inbox = new(takesTrees: true, () => { });
        byte[] resend = """{"resend":[]}"""u8.ToArray(), record = """{"record":{}}"""u8.ToArray();
        byte[] offer = RequestMessage.For(_signer.Sign(1, "one", "record"), withdraw: false);
        inbox.Keep(resend);
        inbox.Keep(record);
        inbox.Skipped();
        inbox.Keep(offer);

        Assert.Equal([offer, resend, record], new[] { inbox.TakeOffer(), inbox.TakeRequest(), inbox.TakeRequest() });
    }

    [Fact]
    public void Offers_are_judged_one_at_a_time_beside_the_link_and_at_a_rate_of_their_own()
    {
        SteppedClock clock = new();
        using Outbox outbox = new(_folder.Path, GatewaySettings.DefaultOutboxBytes, "north", _log.Log);
        using SemaphoreSlim disk = new(0), judged = new(0);
        Requests requests = new(outbox, _log.Log, clock);
        int taken = 0;
        for (; clock.Seconds <= 31; clock.Seconds++)
        {
            for (; requests.OfferWait <= TimeSpan.Zero; taken++)
            {
                requests.TakeOffer(() => $"{disk.Wait(Wait.Patience)}", () => judged.Release());
                Assert.Null(requests.OfferWait);
                disk.Release();
                Assert.True(judged.Wait(Wait.Patience, TestContext.Current.CancellationToken));
                requests.CollectOutcome();
            }
        }

        Assert.Equal(Requests.OfferBurst + 6, taken);
        Assert.True(requests.Wait <= TimeSpan.Zero && requests.ReplyWait == TimeSpan.Zero);
    }

    [Fact]
    public void A_signers_file_holds_public_p256_keys_and_nothing_else()
    {
        using ECDsa large = ECDsa.Create(ECCurve.NamedCurves.nistP384);
        string path = _folder.File("tree.pub");
        File.WriteAllText(path, $"Ann\n{_signer.Pem}Bo\n{_other.Pem}".ReplaceLineEndings("\r\n"), Encoding.Unicode);
        Assert.Equal([_signer.Key, _other.Key], SignerKey.ReadAll(path));
        (string Text, string Words)[] cases =
        [
            ("", "1 to 8"), (_signer.Pem + large.ExportPkcs8PrivateKeyPem(), "private"), (large.ExportSubjectPublicKeyInfoPem(), "P-256"),
            (_signer.Pem + _other.Pem.Remove(40, 1), "damaged"),
        ];

        Assert.All(cases, one =>
        {
            File.WriteAllText(path, one.Text);
            Assert.Contains(one.Words, Assert.Throws<BrokerException>(() => SignerKey.ReadAll(path)).Message);
        });
    }

    private (string? Refused, string Running) Send(SignedTree offer, bool withdraw = false)
    {
        _keeper.Judge(RequestMessage.For(offer, withdraw));
        return (_keeper.Report.Refused, _keeper.Tree.Version);
    }

    private TreeReport Restart(GatewaySettings? settings = null) =>
        (_keeper = new TreeKeeper(settings ?? _settings, _folder.Path, _log.Log)).Report;
}
