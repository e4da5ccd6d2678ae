using System.Globalization;

namespace PmuEdge.Analytics.Labels;

/// <summary>A feature's name in events and trees, and how it is put to an operator.</summary>
/// <param name="Subject">The start of a sentence that the value ends.</param>
/// <param name="Scale">What the value is multiplied by to be in <paramref name="Unit"/>.</param>
internal sealed record Feature(string Name, string Subject, string Unit = "", double Scale = 1)
{
    public const string VoltageSize = "voltage_size";
    public const string VoltageOwnSize = "voltage_own_size";
    public const string VoltageDirection = "voltage_direction";
    public const string VoltageHeldDirection = "voltage_held_direction";
    public const string VoltageHeldShare = "voltage_held_share";
    public const string VoltageSettled = "voltage_settled";
    public const string VoltageSettledSize = "voltage_settled_size";
    public const string VoltageRecovered = "voltage_recovered";
    public const string VoltageLateRecovery = "voltage_late_recovery";
    public const string LoadSize = "load_size";
    public const string CurrentSettled = "current_settled";
    public const string AngleSettled = "angle_settled";
    public const string FrequencySize = "frequency_size";
    public const string FrequencyLead = "frequency_lead";
    public const string FrequencySettled = "frequency_settled";
    public const string FrequencyShiftMhz = "frequency_shift_mhz";
    public const string OscillationSize = "oscillation_size";
    public const string OscillationFit = "oscillation_fit";
    public const string OscillationLead = "oscillation_lead";
    public const string OscillationShare = "oscillation_share";
    public const string VoltageChangePercent = "voltage_change_percent";
    public const string CurrentChangePercent = "current_change_percent";
    public const string AngleChange = "angle_change";
    public const string VoltageAwayS = "voltage_away_s";
    public const string OscillationHz = "oscillation_hz";
    public const string ScoreMax = "score_max";
    public const string ScoreMean = "score_mean";
    public const string ScoreCountOver = "score_count_over";
    public const string ScoreMaxIndex = "score_max_index";
    public const string ScoreReturnIndex = "score_return_index";
    public const string ScoreReturnDelay = "score_return_delay";
    private const string TimesNoise = " times its noise", OfPeak = " % of its peak deviation";

    public static IReadOnlyList<int> CrossingPercents { get; } = [25, 50, 75];

    /// <summary>The features of the four variables' shapes.</summary>
    public static IReadOnlyList<Feature> Shape { get; } =
    [
        new(VoltageOwnSize, "the voltage moved by", " times what noise and the other variables explain"),
        new(VoltageDirection, "the voltage's largest move was"),
        new(VoltageHeldDirection, "the level that the voltage held was"),
        new(VoltageHeldShare, "for 1 s on end, the voltage stayed away by", OfPeak, 100),
        new(VoltageSettled, "the voltage's final offset was", OfPeak, 100),
        new(VoltageSettledSize, "the voltage ended away from its old level by", TimesNoise),
        new(VoltageRecovered, "by the end the voltage had recovered", " % of the level it held", 100),
        new(VoltageLateRecovery, "after the first 2 s the voltage recovered", " % of the level it held", 100),
        new(CurrentSettled, "the current's final offset was", OfPeak, 100),
        new(AngleSettled, "the angle's final offset was", OfPeak, 100),
        new(FrequencyLead, "the frequency stood out", " times as much as the current or its angle"),
        new(FrequencySettled, "the frequency's final offset was", OfPeak, 100),
        new(FrequencyShiftMhz, "by the end the frequency had moved", " mHz"),
        new(OscillationSize, "swings after 2 s were", " times the noise"),
        new(OscillationFit, "one damped wave explains", " % of the swings", 100),
        new(OscillationLead, "swings after 2 s were", " % of the event's peak", 100),
        new(OscillationShare, "regular swings made up", " % of the event", 100),
    ];

    /// <summary>Plain sizes. They matter to an operator's own classes, such as a false alarm, not to the built-in ones.</summary>
    public static IReadOnlyList<Feature> Sizes { get; } =
    [
        new(VoltageSize, "the voltage moved by", TimesNoise),
        new(LoadSize, "the current or its angle moved by", TimesNoise),
        new(FrequencySize, "the frequency moved by", TimesNoise),
    ];

    /// <summary>The paper's features, of the voltage's conditional score against the forecast.</summary>
    public static IReadOnlyList<Feature> Paper { get; } =
    [
        new(ScoreMax, "the voltage's highest score was"),
        new(ScoreMean, "the voltage's mean score was"),
        new(ScoreCountOver, "the voltage's score was over the threshold for", " steps"),
        .. Enumerable.Range(1, 9).Select(DecileFeature),
        new(ScoreMaxIndex, "the voltage's score peaked after", " steps"),
        .. CrossingPercents.Select(CrossingsFeature),
        new(ScoreReturnIndex, "the voltage's score was back under the threshold after", " steps"),
        new(ScoreReturnDelay, "from its peak, the voltage's score came back in", " steps"),
    ];

    /// <summary>What tells one piece of plant from another. The first release's events and gateways have none of these.</summary>
    public static IReadOnlyList<Feature> Physical { get; } =
    [
        new(VoltageChangePercent, "the voltage's largest change was", " %"),
        new(CurrentChangePercent, "the current's largest change was", " %"),
        new(AngleChange, "the sine of the current's lag changed by"),
        new(VoltageAwayS, "the voltage was beyond half its peak deviation for", " s"),
        new(OscillationHz, "the swings' frequency was", " Hz"),
    ];

    public static IReadOnlyList<Feature> All { get; } = [.. Shape, .. Sizes, .. Paper, .. Physical];

    private bool IsDirection => Name is VoltageDirection or VoltageHeldDirection;

    private string ShortUnit => Unit.StartsWith(" %", StringComparison.Ordinal) ? " %" : "";

    public static string ScoreDecile(int decile) => $"score_decile_{decile}";

    public static string ScoreCrossings(int percent) => $"score_crossings_{percent}";

    /// <summary>One decision on an event, such as "the voltage moved by 52 times its noise (over 6.1)".</summary>
    public string Explain(double value, double limit) => IsDirection
        ? Condition(limit, value > limit)
        : $"{Subject} {Number(value, limit)}{Unit} ({Side(value > limit)} {Number(limit)}{ShortUnit})";

    /// <summary>One branch of a tree, such as "the voltage moved by over 6.1 times its noise".</summary>
    public string Condition(double limit, bool over) =>
        IsDirection ? $"{Subject} {(over ? "up" : "down")}" : $"{Subject} {Side(over)} {Number(limit)}{Unit}";

    private static Feature DecileFeature(int decile) =>
        new(ScoreDecile(decile), $"decile {decile} of the voltage's score was");

    private static Feature CrossingsFeature(int percent) =>
        new(ScoreCrossings(percent), $"the voltage's score crossed {percent} % of its peak", " times");

    private static string Side(bool over) => over ? "over" : "at most";

    private string Number(double value, int decimals = 4) =>
        (Math.Round(value * Scale, decimals) + 0.0).ToString("0.####", CultureInfo.InvariantCulture);

    // As few digits as still show on which side of the limit the value is.
    private string Number(double value, double limit)
    {
        int fewest = Scale > 1 || Math.Abs(value) >= 10 ? 0 : 1;
        return Number(value, Enumerable.Range(fewest, 3).FirstOrDefault(ShowsSide, 4));

        bool ShowsSide(int decimals) => (Math.Round(value * Scale, decimals) > Math.Round(limit * Scale, 6)) == (value > limit);
    }
}
