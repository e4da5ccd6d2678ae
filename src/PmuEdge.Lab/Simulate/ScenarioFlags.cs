using System.CommandLine;
using System.Globalization;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Recordings.CommandLine;
using PmuEdge.Simulation;

namespace PmuEdge.Lab.Simulate;

/// <summary>The flags that say what is generated.</summary>
internal sealed class ScenarioFlags
{
    private const double Day = 86_400;

    // The longest slow danger and the rest after it.
    private const double MinutesPerSlowKind = 80;
    private static readonly TimeSpan FirstSlowEvent = TimeSpan.FromMinutes(10);
    private static readonly ScenarioOptions Usual = new() { Duration = TimeSpan.FromHours(1) };

    private readonly Option<int?> _seed =
        Flag.Of<int?>("--seed", "N", $"The same seed and flags give the same data. Default: {Usual.Seed}.");
    private readonly Option<string> _site =
        Flag.Of<string>("--site", "field|random", "A quiet 345 kV line (the default), or a site drawn by the seed.");
    private readonly Option<int?> _rate = Flag.Of<int?>("--rate", "N", "Frames per second. Default: the site's.");
    private readonly Option<string> _phases = Flag.Of<string>(
        "--phases", "abc|acb", "Add three phases in this rotation. Default: abc with fault, open_conductor or blown_fuse, else none.");
    private readonly Option<string> _duration =
        Flag.Of<string>("--duration", "TIME", "How much data, such as 90s, 10m, 2h or 30d. Default: 1h, or 80m for each slow kind.");
    private readonly Option<string> _start =
        Flag.Of<string>("--start", "UTC", $"The first stamp. Default: now when serving, else {Usual.Start:yyyy-MM-dd}.");
    private readonly Option<string> _labels =
        Flag.Of<string>("--labels", "all|slow|none|A,B", "The events, taken in turn. Default: all, which is the sudden ones.");
    private readonly Option<bool> _shuffle = Flag.Of<bool>("--shuffle", "Draw each event's label at random.");
    private readonly Option<string> _first = Flag.Of<string>(
        "--first-event", "TIME", $"When the first event comes. Default: {Usual.FirstEvent.TotalSeconds}s; 10m with slow kinds.");
    private readonly Option<string> _spacing =
        Flag.Of<string>("--spacing", "TIME", $"From one event to the next. Default: {Usual.Spacing.TotalSeconds}s.");
    private readonly Option<string> _size = Flag.Of<string>(
        "--size", "N|LOW-HIGH", $"Events' size in deviations of the noise. Default: {Usual.SmallestSize}-{Usual.LargestSize}.");
    private readonly Option<double?> _gaps = Flag.Of<double?>("--gaps-per-hour", "N", "Gaps of a frame to 20 s. Default: 0.");

    public Option[] All => [_seed, _site, _rate, _phases, _duration, _start, _labels, _shuffle, _first, _spacing, _size, _gaps];

    /// <param name="live">Whether the data is served, and so starts now unless told otherwise.</param>
    public ScenarioOptions Read(ParseResult parsed, bool live)
    {
        int seed = Limits.Within(parsed.GetValue(_seed) ?? Usual.Seed, 0, int.MaxValue, _seed);
        Site site = parsed.GetValue(_site) switch
        {
            null or "field" => Site.Field,
            "random" => Site.Draw(seed),
            string other => throw new InputException($"{_site.Name} is '{other}'. It must be field or random."),
        };
        (double smallest, double largest) = Sizes(parsed.GetValue(_size));
        if (parsed.GetValue(_rate) is int rate)
        {
            site = site with { FramesPerSecond = Limits.Within(rate, 10, 240, _rate) };
        }

        IReadOnlyList<string> labels = parsed.GetValue(_labels) switch
        {
            null or "all" => EventLabel.All,
            "slow" => SlowKind.All,
            "none" => [],
            string list => list.Split(',', StringSplitOptions.TrimEntries),
        };
        int slowKinds = labels.Count(SlowKind.All.Contains);
        TimeSpan usualDuration = slowKinds > 0 ? TimeSpan.FromMinutes(slowKinds * MinutesPerSlowKind) : Usual.Duration;
        ScenarioOptions options = new()
        {
            Seed = seed,
            Site = site,
            Start = WholeSecond(CsvFlags.Time(parsed, _start) ?? (live ? DateTime.UtcNow : Usual.Start)),
            Duration = Span(parsed, _duration, 1) ?? usualDuration,
            Labels = labels,
            Phases = parsed.GetValue(_phases)?.ToUpperInvariant() switch
            {
                null => null,
                "ABC" => Rotation.Abc,
                "ACB" => Rotation.Acb,
                _ => throw new InputException($"{_phases.Name} is '{parsed.GetValue(_phases)}'. It must be abc or acb."),
            },
            Shuffle = parsed.GetValue(_shuffle),
            FirstEvent = Span(parsed, _first, 0) ?? (slowKinds > 0 ? FirstSlowEvent : Usual.FirstEvent),
            Spacing = Span(parsed, _spacing, 12) ?? Usual.Spacing,
            SmallestSize = smallest,
            LargestSize = largest,
            GapsPerHour = Limits.Within(parsed.GetValue(_gaps) ?? 0, 0, 3600, _gaps),
        };
        if ((options.Start + options.Duration).Year > 2105)
        {
            throw new InputException($"The data would run past 2105, where C37.118's stamps end. Give an earlier {_start.Name}.");
        }

        return options;
    }

    // Frames lie on a grid that starts at each second.
    private static DateTime WholeSecond(DateTime time) => time.AddTicks(-(time.Ticks % TimeSpan.TicksPerSecond));

    private static double Number(string text) =>
        double.TryParse(text, NumberStyles.AllowDecimalPoint, CultureInfo.InvariantCulture, out double value)
            ? value
            : double.NaN;

    private static TimeSpan? Span(ParseResult parsed, Option<string> flag, double leastSeconds)
    {
        if (parsed.GetValue(flag) is not { } text)
        {
            return null;
        }

        string number = string.Concat(text.TakeWhile(letter => !char.IsLetter(letter)));
        double unitSeconds = text[number.Length..] switch
        {
            "" or "s" => 1,
            "m" or "min" => 60,
            "h" => 3600,
            "d" => Day,
            _ => double.NaN,
        };
        double seconds = Number(number.Trim()) * unitSeconds;
        if (seconds >= leastSeconds && seconds <= 366 * Day)
        {
            return TimeSpan.FromSeconds(seconds);
        }

        throw new InputException(
            $"{flag.Name} is '{text}'. It must be from {leastSeconds}s to 366d, written as 90s, 10m, 2h or 30d.");
    }

    private (double Smallest, double Largest) Sizes(string? text)
    {
        if (text is null)
        {
            return (Usual.SmallestSize, Usual.LargestSize);
        }

        double[] sizes = Array.ConvertAll(text.Split('-'), Number);
        if (sizes.Length <= 2 && sizes[0] >= 1 && sizes[^1] >= sizes[0] && sizes[^1] <= 10_000)
        {
            return (sizes[0], sizes[^1]);
        }

        throw new InputException($"{_size.Name} is '{text}'. It must be a number from 1 to 10000, or a range such as 40-400.");
    }
}
