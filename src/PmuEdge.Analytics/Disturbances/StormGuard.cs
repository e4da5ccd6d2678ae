using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Disturbances;

/// <summary>
/// The last guard against a line that keeps firing. Each label has an allowance, which small events use up faster than plain ones.
/// Once it is spent, that label's events are counted, and the largest stands for them at lengthening intervals.
/// </summary>
internal sealed class StormGuard
{
    private const double Allowance = 120, AllowancePerHour = 40, Overdraft = 20;
    private const double PlainCost = 1, MinorCost = 4, FaintCost = 10;

    // What makes an event plain, and under how many deviations of the noise it is faint.
    private const double PlainVoltageShare = 0.015, PlainHz = 0.05, PlainCurrentShare = 0.5, FaintSize = 25;

    // Against the usual size of the storm's events.
    private const double StandsOut = 2.5;
    private const long FirstSummaryNs = 600 * Timing.SecondNs, SlowestSummaryNs = 3600 * Timing.SecondNs;

    // As many as the tree has labels.
    private readonly List<LabelAccount> _accounts = [];
    private long _nextSummaryNs = long.MaxValue;

    /// <summary>Events that were not sent on their own.</summary>
    public long Summed { get; private set; }

    /// <summary>The labels that are being summed up now.</summary>
    public string[] Labels => [.. _accounts.Where(account => account.Storming).Select(account => account.Label)];

    /// <param name="sizeInNoise">NaN if the event has no such measure.</param>
    /// <returns>False if the event is to be left to a summary.</returns>
    public bool Admits(GridEvent found, double sizeInNoise, long nowNs)
    {
        LabelAccount account = AccountOf(found.Label, nowNs);
        double size = SizeOf(found);
        double cost = sizeInNoise < FaintSize ? FaintCost : size >= 1 && !double.IsNaN(sizeInNoise) ? PlainCost : MinorCost;
        bool large = size > StandsOut * account.UsualSize;
        account.UsualSize += (size - account.UsualSize) / (account.UsualSize == 0 ? 1 : 8);
        if (large ? account.Balance - cost >= -Overdraft : account.Balance >= cost && !account.Storming)
        {
            account.Balance -= cost;
            return true;
        }

        if (!account.Storming)
        {
            account.IntervalNs = FirstSummaryNs;
            account.SummaryNs = nowNs + FirstSummaryNs;
            _nextSummaryNs = Math.Min(_nextSummaryNs, account.SummaryNs);
        }

        Summed++;
        account.Held = new Repeats((account.Held?.Count ?? 0) + 1, account.Held?.From ?? found.Time, found.Time);
        account.Largest = account.Largest is { } largest && SizeOf(largest) >= size ? largest : found;
        return false;
    }

    /// <summary>The next summary that is due. A storm with nothing to sum up is over.</summary>
    public GridEvent? Summary(long nowNs)
    {
        if (nowNs < _nextSummaryNs)
        {
            return null;
        }

        _nextSummaryNs = long.MaxValue;
        GridEvent? summary = null;
        foreach (LabelAccount account in _accounts)
        {
            summary ??= account.Storming && nowNs >= account.SummaryNs ? account.TakeSummary() : null;
            _nextSummaryNs = account.Storming ? Math.Min(_nextSummaryNs, account.SummaryNs) : _nextSummaryNs;
        }

        return summary;
    }

    /// <summary>In multiples of a plain event.</summary>
    private static double SizeOf(GridEvent found)
    {
        double frequency = found.FrequencyHz is { } hz ? Math.Abs(hz.Extreme - hz.Before) / PlainHz : 0;
        double current = Math.Min(Share(found.CurrentA) / PlainCurrentShare, 4);
        return Math.Max(Math.Max(Share(found.VoltageV) / PlainVoltageShare, frequency), current);

        static double Share(Change? change) =>
            change is null ? 0 : Math.Abs(change.Extreme - change.Before) / Math.Max(1e-9, Math.Max(change.Before, change.Extreme));
    }

    private LabelAccount AccountOf(string label, long nowNs)
    {
        LabelAccount? account = _accounts.Find(known => known.Label == label);
        if (account is null)
        {
            _accounts.Add(account = new LabelAccount(label));
        }

        double hours = Math.Max(0, Timing.Seconds(nowNs - account.LastNs)) / 3600;
        account.Balance = Math.Min(Allowance, account.Balance + (hours * AllowancePerHour));
        account.LastNs = nowNs;
        return account;
    }

    private sealed class LabelAccount(string label)
    {
        public string Label { get; } = label;

        public double Balance { get; set; } = Allowance;

        public double UsualSize { get; set; }

        public long LastNs { get; set; }

        /// <summary>Zero outside a storm.</summary>
        public long IntervalNs { get; set; }

        public long SummaryNs { get; set; }

        public Repeats? Held { get; set; }

        public GridEvent? Largest { get; set; }

        public bool Storming => IntervalNs > 0;

        public GridEvent? TakeSummary()
        {
            GridEvent? summary = Largest is null ? null : Largest with { Repeats = Held };
            IntervalNs = summary is null ? 0 : Math.Min(2 * IntervalNs, SlowestSummaryNs);
            SummaryNs += IntervalNs;
            Largest = null;
            Held = null;
            return summary;
        }
    }
}
