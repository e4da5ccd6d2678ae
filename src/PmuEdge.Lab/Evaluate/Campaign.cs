using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Simulation;

namespace PmuEdge.Lab.Evaluate;

/// <summary>Runs the detector over many generated sites. Two seeds share no site and no event.</summary>
internal sealed record Campaign(int Seed, int Sites)
{
    public const int TrainingSeed = 1, MostSites = 100_000, LargestSeed = 20_000;
    private const int EventsPerSite = 30;

    public double SmallestSize { get; init; } = 8;

    public double LargestSize { get; init; } = 1000;

    /// <summary>Null gives each site a spacing of its own, from 15 s to a minute.</summary>
    public double? SpacingSeconds { get; init; }

    /// <summary>When set, each site runs this long with gaps and no event.</summary>
    public double? AmbientHours { get; init; }

    /// <summary>Gives each site one slow danger, of each kind in turn, and no sudden event.</summary>
    public bool Slow { get; init; }

    /// <summary>The paper's method alone: no trigger but the step's score.</summary>
    public static DetectorOptions PaperMethod(DetectorOptions options) => options with
    {
        FrameTrigger = false,
        DriftTrigger = false,
        SwingTrigger = false,
        DampingTrigger = false,
        LevelTrigger = false,
        FollowUps = false,
        StormGuard = false,
    };

    public static Evaluation Run(Scenario scenario, DetectorOptions options, DecisionTree tree)
    {
        DisturbanceLog log = new(options, tree, keepsFeatures: true);
        log.Configure([scenario.Line]);
        foreach (LineSample sample in scenario.Samples())
        {
            log.Add(0, sample);
        }

        return Pairing.Of(scenario.Line.Station, scenario.Truth, log.Finish(), scenario.Options.Duration.TotalHours);
    }

    public Evaluation Run(DetectorOptions options, DecisionTree tree)
    {
        ParallelQuery<int> sites = Enumerable.Range(0, Sites).AsParallel().AsOrdered();
        return Evaluation.Sum([.. sites.Select(site => Run(ScenarioOf(site), options, tree))]);
    }

    public Scenario ScenarioOf(int site)
    {
        int seed = (Seed * MostSites) + site;
        SeededRandom random = new(seed, stream: 7);
        if (Slow)
        {
            return SlowScenario(seed, SlowKind.All[site % SlowKind.All.Count], random);
        }

        double first = random.LogBetween(65, 600);
        double spacing = SpacingSeconds ?? random.OneOf(15, 25, 40, 60);

        // A long outage and its end take the room of two events.
        string[] labels = [.. EventLabel.All.Where(label => spacing >= 25 || label != EventLabel.Restoration)];
        return new Scenario(new ScenarioOptions
        {
            Seed = seed,
            Site = Site.Draw(seed),
            Duration = AmbientHours is double hours
                ? TimeSpan.FromHours(hours)
                : TimeSpan.FromSeconds(first + (spacing * EventsPerSite)),
            Labels = AmbientHours is null ? labels : [],
            Shuffle = true,
            FirstEvent = TimeSpan.FromSeconds(first),
            Spacing = TimeSpan.FromSeconds(spacing),
            SmallestSize = SmallestSize,
            LargestSize = LargestSize,
            GapsPerHour = random.OneOf(0, 2, 10),
        });
    }

    private static Scenario SlowScenario(int seed, string kind, SeededRandom random)
    {
        ScenarioOptions options = new()
        {
            Seed = seed,
            Site = Site.Draw(seed),
            Duration = TimeSpan.FromHours(2),
            Labels = [kind],
            FirstEvent = TimeSpan.FromMinutes(random.OneOf(5, 10, 20, 40)),
            GapsPerHour = random.OneOf(0, 2, 10),
        };

        // The recording stops just before the next danger would begin.
        DateTime end = new Scenario(options).Truth[0].End!.Value;
        return new Scenario(options with { Duration = end.AddSeconds(Scenario.RestSeconds) - options.Start });
    }
}
