using PmuEdge.Analytics.Coverage;
using PmuEdge.Analytics.Detection;
using PmuEdge.Lines;
using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Watching;

/// <param name="Text">The line, the cause and the cure.</param>
/// <param name="Since">By the gateway's clock.</param>
internal sealed record WatchProblem(string Text, DateTime Since);

/// <summary>
/// Holds each line's progress against the gateway's own clock, since a line that is not watched has no time of its own. It does not
/// ask why there is no progress until there is none.
/// </summary>
internal sealed class BlindLines
{
    private const double PatienceSeconds = 30, PatienceFrames = 12;

    // A line must be watched for this share of the time, and for this long to be well again.
    private const double LeastShare = 1.0 / 3, RecoverySeconds = 3;

    private readonly Dictionary<LineFeed, LineWatch> _accounts = [];

    /// <summary>Null if the line is watched, or has not been blind for long.</summary>
    /// <param name="detector">Null if no configuration has had the line.</param>
    /// <param name="seconds">Since the last call.</param>
    public WatchProblem? Judge(LineFeed feed, LineDetector? detector, double seconds, DateTime now)
    {
        LineWatch account = _accounts.GetValueOrDefault(feed) ?? (_accounts[feed] = new LineWatch { Since = now });
        long progressNs = detector?.Coverage.ProgressNs ?? 0;
        double patience = Math.Max(PatienceSeconds, PatienceFrames / (feed.Info?.FramesPerSecond ?? 1));
        double owed = account.Owed + seconds - (Math.Max(0, progressNs - account.ProgressNs) / 1e9 / LeastShare);
        bool recovered = account.IsBlind && owed < patience - RecoverySeconds;
        account.Owed = feed.Absence is not null ? patience : recovered ? 0 : Math.Clamp(owed, 0, patience);
        account.IsBlind = account.Owed >= patience || (account.IsBlind && !recovered);
        account.Since = account.Owed == 0 ? now : account.Since;
        account.ProgressNs = progressNs;

        // The first cause stands while it lasts, or one that changes with each frame would fill the log.
        account.Cause = !account.IsBlind ? null : feed.Absence ?? account.Cause ?? feed.Trouble ?? Words(detector?.Coverage.Cause);
        string name = feed.Info is { } line ? $"Line {Text.Clip(line.Station, 32)}/{Text.Clip(line.Name, 32)}" : "A line of the settings";
        return account.Cause is { } cause
            ? new WatchProblem($"{name} is not watched, since {account.Since:yyyy-MM-dd HH:mm:ss} UTC. {cause}", account.Since)
            : null;
    }

    /// <summary>The source as a whole has failed, and says why. Its lines start afresh when it is back.</summary>
    public void Excuse() => _accounts.Clear();

    private static string Words(BlindCause? cause) => cause switch
    {
        BlindCause.Frozen => "Its values do not change. Check that the PMU is not stuck, or a concentrator repeating its last frame.",
        BlindCause.BadStamps => "Its stamps repeat, run backwards or stray. Check the PMU's time source, and its TIME_BASE.",
        BlindCause.NoData => "Its voltage is missing. Check the PMU's inputs, or choose other phasors.",
        _ => "Too few of its frames come, or at uneven times. Check the link, the PMU's rate and its TIME_BASE.",
    };

    private sealed class LineWatch
    {
        public long ProgressNs { get; set; }

        /// <summary>Seconds that passed unwatched and have not been made up for.</summary>
        public double Owed { get; set; }

        public bool IsBlind { get; set; }

        public DateTime Since { get; set; }

        public string? Cause { get; set; }
    }
}
