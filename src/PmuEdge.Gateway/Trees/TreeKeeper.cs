using System.Diagnostics.CodeAnalysis;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Gateway.Platform;
using PmuEdge.Gateway.Storage;
using PmuEdge.Messaging;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Trees;

/// <summary>
/// Judges offers, and decides which tree runs. A change is on the disk before it takes effect, and a refusal writes nothing. What is kept
/// was checked when it came, so a start loads no crypto library.
/// </summary>
internal sealed class TreeKeeper
{
    public const string FileName = "trees";

    private readonly GatewaySettings _settings;
    private readonly KeptFile _file;
    private readonly Log _log;
    private readonly ulong _ownTree;
    private readonly Lock _changing = new();
    private KeptTrees _kept = new();
    private volatile DecisionTree _tree;
    private volatile TreeReport _report;
    private volatile bool _closed;

    public TreeKeeper(GatewaySettings settings, string stateDir, Log log)
    {
        _settings = settings;
        _log = log;
        _ownTree = settings.CustomTree is { } own ? HashOf(own.Root) : 0;
        _file = new KeptFile(Path.Combine(stateDir, FileName), KeptTrees.Format, log);
        _file.Read(reader => _kept = KeptTrees.Read(reader));
        Apply();
    }

    /// <summary>A tree never changes, so a detector may take this at any moment, and has no more to do for a swap.</summary>
    public DecisionTree Tree => _tree;

    public TreeReport Report => _report;

    /// <param name="payload">A request with an offer; empty if it was too large to be read.</param>
    /// <returns>The outcome, for the log.</returns>
    public string Judge(byte[] payload)
    {
        lock (_changing)
        {
            RequestMessage? request = RequestMessage.Parse(payload, SignedTree.MaxRequestBytes);
            string[]? refusal = Doubt(payload.Length, request?.Offer) ?? Change(request!.Offer!, request.Withdraw);
            string? reason = refusal is null ? null : Text.Clip(refusal[1], 300);
            long? serial = refusal is not null && request?.Offer?.Serial is > 0 and <= SignedTree.HighestSerial and long read ? read : null;
            _report = _report with { Refused = refusal?[0], RefusedSerial = serial, Reason = reason };
            return reason is null ? $"an offer is answered; tree {_report.Running} runs" : $"an offered tree is refused: {reason}";
        }
    }

    /// <summary>After this no offer changes the file, which a reload is about to read.</summary>
    public void Close(TimeSpan timeout)
    {
        _closed = true;
        if (_changing.TryEnter(timeout))
        {
            _changing.Exit();
        }
    }

    private static ulong HashOf(TreeNode? node) =>
        node is null ? 0 : Text.Hash($"{node.Label}\n{node.Feature}\n{node.Limit}\n{HashOf(node.AtMost)} {HashOf(node.Over)}");

    /// <summary>Why a request is not the signer's word to this gateway, as a code and in words. The cheap checks come first.</summary>
    private string[]? Doubt(int bytes, SignedTree? offer) => offer switch
    {
        _ when _settings.TreeSigners.Count == 0 => [TreeRefusal.NoKey, "this gateway takes no trees; set tree_signers_file"],
        _ when bytes is 0 or > SignedTree.MaxRequestBytes => [TreeRefusal.Oversized, "it is over 32 KiB; train a smaller tree"],
        null or { Signature: null or [] } or { Key: null } =>
            [TreeRefusal.Unsigned, "it is not a signed tree; make one with `pmuedge-lab sign`"],
        _ when !Trusts(offer) => [TreeRefusal.WrongKey, $"its key {SignerKey.IdOf(offer.Key)} is not in tree_signers_file"],
        { Format: > SignedTree.CurrentFormat } => [TreeRefusal.Unsound, "its format is of a later release; upgrade the gateway"],
        { Serial: < 1 or > SignedTree.HighestSerial } => [TreeRefusal.Altered, "its serial is out of range"],
        _ when !offer.IsIntact() => [TreeRefusal.Altered, "it has been changed since it was signed"],
        _ when !offer.IsFor(_settings.Gateway) => [TreeRefusal.NotForIt, "it is signed for other gateways; sign it for this one"],
        _ => null,
    };

    private string[]? Change(SignedTree offer, bool withdraw)
    {
        bool isCurrent = _kept.Current is { } current && current.Serial == offer.Serial && current.Tree == offer.Tree;
        KeptTrees next = _kept.Having(offer);
        if (withdraw && isCurrent)
        {
            if (!_kept.CanGoBack)
            {
                return [TreeRefusal.NoWayBack, "it has gone back once already; sign the tree that it should run, and offer that"];
            }

            (next.Current, next.Before, next.CanGoBack) = (_kept.Before, null, false);
        }
        else if (offer.Serial <= _report.Latest)
        {
            // A server repeats itself until it hears the answer.
            return withdraw || (isCurrent && _report.Serial is not null) ? null
                : [TreeRefusal.Replayed, $"its serial is not above {_report.Latest}; sign the tree again"];
        }
        else if (!withdraw)
        {
            if (Load(offer, out string? fault) is null)
            {
                return [TreeRefusal.Unsound, fault!];
            }

            (next.Current, next.Before) = (offer, _report.Serial is null ? null : _kept.Current);
            (next.CanGoBack, next.OwnTree) = (true, _ownTree);
        }

        try
        {
            _file.WriteNow(_closed ? throw new IOException("the gateway is stopping") : next.Write);
        }
        catch (Exception error) when (Disk.IsFailure(error))
        {
            return [TreeRefusal.NotStored, $"it cannot be stored: {error.Message}"];
        }

        _kept = next;
        Apply();
        return null;
    }

    [MemberNotNull(nameof(_tree), nameof(_report))]
    private void Apply()
    {
        DecisionTree? offered = Load(_kept.Current, out string? fault);
        if (offered is not null && _kept.OwnTree != _ownTree)
        {
            (offered, fault) = (null, "tree_file has been changed since it came");
        }

        _tree = offered ?? _settings.Tree;
        long latest = 0;
        _kept.Highest.ForEach(highest => latest = Trusts(highest) ? Math.Max(latest, highest.Serial) : latest);
        _report = new TreeReport
        {
            Running = _tree.Version,
            Serial = offered is null ? null : _kept.Current!.Serial,
            Latest = latest,
            Before = offered is not null && _kept.CanGoBack ? (Load(_kept.Before, out _) ?? _settings.Tree).Version : null,
            Keys = [.. _settings.TreeSigners.Select(SignerKey.IdOf)],
            SetAside = fault is null ? null : $"the tree of offer {_kept.Current!.Serial} is not in use: {fault}",
        };
        if (_report.SetAside is { } warning)
        {
            _log.Warning(warning);
        }
        else if (_kept.Highest.Count > 0)
        {
            _log.Info($"tree {_tree.Version} is in use, from {(offered is null ? "the settings" : $"offer {_report.Serial}")}");
        }
    }

    private DecisionTree? Load(SignedTree? offer, out string? fault)
    {
        fault = offer is null ? null
            : !Trusts(offer) ? "its key is no longer in tree_signers_file"
            : !offer.IsFor(_settings.Gateway) ? "it is not signed for this gateway's name"
            : null;
        try
        {
            return offer is null || fault is not null ? null : DecisionTree.Parse(offer.Tree, "the tree");
        }
        catch (InputException error)
        {
            fault = Text.Clip(error.Message, 250);
            return null;
        }
    }

    private bool Trusts(SignedTree offer) => _settings.TreeSigners.Contains(offer.Key);
}
