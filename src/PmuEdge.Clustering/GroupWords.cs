using System.Globalization;
using PmuEdge.Analytics.Events;

namespace PmuEdge.Clustering;

/// <summary>A group in words. They tell of what was measured, and leave the naming to the operator.</summary>
internal static class GroupWords
{
    private const int MostClauses = 3;

    public static string Shape(float[] centre)
    {
        Trait main = MainTrait(centre);
        string words = main.Headline!;
        if (main == Trait.Voltage)
        {
            float weight = Trait.Voltage.At(centre);
            words += (Trait.Direction.At(centre) > 0 ? " rises" : " falls") + (
                Trait.Stays.At(centre) > 0.6 * weight ? " and stays there"
                : Trait.Held.At(centre) > 0.5 * weight ? " for over a second, and recovers" : " for under a second");
        }

        return Trait.Slow.At(centre) > 0.5 ? words + ", seen over a longer time" : words;
    }

    public static string Size(Extent[] members, float[] centre)
    {
        Trait main = MainTrait(centre);
        double awayS = Median(one => one.VoltageAwayS), swingHz = Median(one => one.SwingHz);
        string lasts = main == Trait.Voltage && Trait.Stays.At(centre) < 0.5 && awayS > 0 ? $" for {Number(awayS)} s" : "";

        // A dead line's angle and frequency are noise.
        double live = members.Any(one => Math.Abs(one.VoltagePercent) < 90) ? 1 : double.PositiveInfinity;
        string?[] clauses =
        [
            Move("voltage", one => one.VoltagePercent, " %", least: main == Trait.Voltage ? 0 : 0.1) is { } move ? move + lasts : null,
            Move("current", one => one.CurrentPercent, " %", least: 1),
            Move("sine of the current's lag", one => one.AngleSin, "", least: 0.05 * live),
            Move("frequency", one => one.FrequencyMhz, " mHz", least: 15 * live),
            main == Trait.Swing && swingHz > 0 ? $"swings at {Number(swingHz)} Hz" : null,
        ];
        string all = string.Join(", ", clauses.OfType<string>());
        return all == "" ? "No level moves by much." : $"Typically: {all}.";

        string? Move(string name, Func<Extent, double> of, string unit, double least)
        {
            double size = Median(one => Math.Abs(of(one)));
            string way = members.Average(one => Math.Sign(of(one))) switch { > 0.6 => "up", < -0.6 => "down", _ => "up or down" };

            // From a dead line, a share of the level before means nothing.
            return size < least ? null
                : unit == " %" && size >= 1000 ? $"{name} up from almost nothing" : $"{name} {way} {Number(size)}{unit}";
        }

        double Median(Func<Extent, double> of) => members.Select(of).Order().ElementAt(members.Length / 2);
    }

    public static string Apart(List<float[]> centres, int own)
    {
        if (centres.Count == 1)
        {
            return "It is the only group.";
        }

        int nearest = Enumerable.Range(0, centres.Count).Where(i => i != own).MinBy(i => Trait.Distance(centres[i], centres[own]));
        float[] differences = [.. centres[own].Zip(centres[nearest], (mine, theirs) => mine - theirs)];
        bool isAlike = MainTrait(centres[own]) == MainTrait(centres[nearest]);
        IEnumerable<(Trait Trait, float By)> compared = Trait.All.Zip(differences);

        // Between groups that are about different things, the details of either say nothing.
        (Trait Trait, float By)[] telling = [.. compared.Where(pair => isAlike || pair.Trait.Headline is not null)];
        float largest = telling.Max(pair => Math.Abs(pair.By));
        IEnumerable<string> clauses = telling.Where(pair => Math.Abs(pair.By) >= 0.35 * largest)
            .OrderByDescending(pair => Math.Abs(pair.By))
            .Select(pair => pair.By > 0 ? pair.Trait.More : pair.Trait.Less).Distinct().Take(MostClauses);
        return $"Beside group {nearest + 1}, the most like it: {string.Join("; ", clauses)}.";
    }

    private static Trait MainTrait(float[] centre) =>
        Trait.All.Where(trait => trait.Headline is not null).MaxBy(trait => trait.At(centre))!;

    private static string Number(double value) => Rounding.Significant(value, 2).ToString("0.###", CultureInfo.InvariantCulture);
}
