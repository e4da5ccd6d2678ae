using PmuEdge.Analytics.Labels;
using PmuEdge.Lab.Reports;
using PmuEdge.Lab.Study;

namespace PmuEdge.Lab.Evaluate;

/// <summary>Puts an evaluation into tables and plots.</summary>
internal static class EvaluationReport
{
    /// <summary>From this many times the step-to-step noise, an event must be found. Smaller ones count only by size.</summary>
    public const double PlainSize = 25;
    private const int MistakesListed = 20;

    private static readonly double[] SizeEdges = [0, 5, 8, 12, 18, PlainSize, 50, 100, 300, double.PositiveInfinity];
    private static readonly double[] ConfidenceEdges = [0, 0.7, 0.9, 0.97, 0.99, 1.001];

    public static void Write(Evaluation all, Findings findings)
    {
        Evaluation plain = all with { Outcomes = [.. all.Outcomes.Where(outcome => !(outcome.Truth.Size < PlainSize))] };
        if (all.Outcomes.Count > 0 || all.Slow.Count == 0)
        {
            Sudden(all, plain, findings);
        }
        else
        {
            findings.Facts(("Slow dangers", $"{all.Slow.Count}"), ("Extra", $"{all.ExtraCount} in {all.Hours:0.#} h"));
        }

        if (all.Slow.Count > 0)
        {
            SlowReport.Write(all.Slow, findings);
        }

        Mistakes(plain, findings);
    }

    private static void Sudden(Evaluation all, Evaluation plain, Findings findings)
    {
        Outcome[] found = [.. plain.Outcomes.Where(outcome => outcome.IsFound)];
        int summed = plain.Outcomes.Count(outcome => outcome.IsSummed);
        findings.Facts(
            ("True events", $"{plain.Outcomes.Count}"),
            ("Found", Share(found.Length, plain.Outcomes.Count)),
            ("Missed", $"{plain.Outcomes.Count - found.Length - summed}"),
            ("Extra", Share(all.ExtraCount, all.Outcomes.Count)),
            ("Rightly labelled", Share(found.Count(outcome => outcome.IsRight), found.Length)),
            ("Onset on time", Share(found.Count(outcome => outcome.IsOnTime), found.Length)));
        findings.Say(Method(all, smallEvents: all.Outcomes.Count - plain.Outcomes.Count));
        if (summed + all.ExtraSummed > 0)
        {
            findings.Warn($"In storms, {Findings.Count(summed + all.ExtraSummed, "event")} went out only as a count in a summary. "
                + $"Of those, {summed} can be true ones, which count as neither found nor missed, and {all.ExtraSummed} count as extra.");
        }

        if (plain.Outcomes.Count > 0)
        {
            ByLabel(plain, found, findings);
        }

        if (all.Outcomes.Any(outcome => outcome.Truth.Size is not null))
        {
            BySize(all, findings);
        }

        if (found.Length > 0)
        {
            Confidence(all, findings);
            Onsets(found, findings.Page);
            Modes(found, findings);
        }
    }

    private static string Method(Evaluation all, int smallEvents)
    {
        string text = "A disturbance counts once, by its first message. It answers a true event if it starts from 2 s before to 5 s after; "
            + "it is on time within 0.5 s (1.5 s for a frequency event). ";
        if (all.Hours >= 1)
        {
            text += $"In {all.Hours:0.#} h, that makes {all.ExtraCount * 24 / all.Hours:0.##} extra events a day. ";
        }

        if (smallEvents > 0)
        {
            string count = Findings.Count(smallEvents, "true event");
            text += $"{count} under {PlainSize} times the noise count only in the table by size.";
        }

        return text;
    }

    private static string SizeRange(double low, double high) => (low, high) switch
    {
        (0, _) => $"under {high}",
        (_, double.PositiveInfinity) => $"{low} or more",
        _ => $"{low} to {high}",
    };

    private static string Share(long part, int whole) => whole == 0 ? $"{part}" : $"{part} ({Confusion.Percent(part, whole)})";

    private static string[] Counts(Outcome[] some)
    {
        int found = some.Count(outcome => outcome.IsFound);
        return
        [
            $"{some.Length}",
            Confusion.Percent(found, some.Length),
            Confusion.Percent(some.Count(outcome => outcome.IsOnTime), found),
            Confusion.Percent(some.Count(outcome => outcome.IsRight), found),
        ];
    }

    // The paper has no class for the rest, and its scores have no sign.
    private static string? PaperClass(string label) => label switch
    {
        EventLabel.Spike or EventLabel.Sag => "spike",
        EventLabel.StepUp or EventLabel.StepDown => "step",
        EventLabel.Drop or EventLabel.Oscillation => label,
        _ => null,
    };

    private static void ByLabel(Evaluation evaluation, Outcome[] found, Findings findings)
    {
        findings.Heading("By label");
        Table table = new("true label", "events", "found", "on time", "right");
        ILookup<string, Outcome> byLabel = evaluation.Outcomes.ToLookup(outcome => outcome.Truth.Label);
        foreach (IGrouping<string, Outcome> same in byLabel.OrderBy(same => same.Key, StringComparer.Ordinal))
        {
            table.Add([same.Key, .. Counts([.. same])]);
        }

        findings.Table(table);
        if (found.Length == 0)
        {
            return;
        }

        findings.Heading("Confusion");
        findings.Table(evaluation.Confusion.ToTable(), evaluation.Confusion.Shade);
        Outcome[] voltage = [.. found.Where(outcome => PaperClass(outcome.Truth.Label) is not null)];
        if (voltage.Length > 0)
        {
            int right = voltage.Count(outcome => PaperClass(outcome.Event!.Label) == PaperClass(outcome.Truth.Label));
            findings.Say("Counted in the paper's four classes (spike or sag, drop, step, oscillation), "
                + $"{Confusion.Percent(right, voltage.Length)} of {voltage.Length} are right.");
        }
    }

    private static void BySize(Evaluation evaluation, Findings findings)
    {
        findings.Heading("By size");
        Table table = new("times the noise", "events", "found", "on time", "right");
        List<(double Size, double Found, double Right)> curve = [];
        foreach ((double low, double high) in SizeEdges.Zip(SizeEdges.Skip(1)))
        {
            Outcome[] some = [.. evaluation.Outcomes.Where(outcome => outcome.Truth.Size >= low && outcome.Truth.Size < high)];
            if (some.Length > 0)
            {
                table.Add([SizeRange(low, high), .. Counts(some)]);
                double size = Math.Max(1, Median(some.Select(outcome => outcome.Truth.Size!.Value)));
                double found = 100.0 * some.Count(outcome => outcome.IsFound) / some.Length;
                double right = 100.0 * some.Count(outcome => outcome.IsRight) / some.Length;
                curve.Add((size, found, right));
            }
        }

        findings.Table(table);
        PlotAxis sizes = new("size, in times the step-to-step noise", Scale.Log);
        findings.Page.Figure(
            new Plot(sizes, new PlotAxis("share of true events, %", Min: 0, Max: 104))
                .Line(curve.Select(point => (point.Size, point.Found)), Palette.Blue, "found", dots: true)
                .Line(curve.Select(point => (point.Size, point.Right)), Palette.Green, "found and rightly labelled", dots: true),
            "Each point is a row of the table, at the median size of its events.");
    }

    private static void Confidence(Evaluation evaluation, Findings findings)
    {
        findings.Heading("Does confidence mean what it says?");
        Table table = new("confidence", "events", "claimed", "right");
        foreach ((double low, double high) in ConfidenceEdges.Zip(ConfidenceEdges.Skip(1)))
        {
            bool InRange(Outcome outcome) => outcome.Event?.Confidence >= low && outcome.Event.Confidence < high;
            Outcome[] some = [.. evaluation.Outcomes.Where(InRange)];
            if (some.Length > 0)
            {
                table.Add(
                    $"{low} to {Math.Min(high, 1)}",
                    $"{some.Length}",
                    Confusion.Percent(some.Sum(outcome => outcome.Event!.Confidence), some.Length),
                    Confusion.Percent(some.Count(outcome => outcome.IsRight), some.Length));
            }
        }

        findings.Table(table);
    }

    private static void Onsets(Outcome[] found, HtmlReport page)
    {
        const double Bin = 0.1;
        IEnumerable<(double, double)> bars = found
            .CountBy(outcome => Math.Round(outcome.OnsetErrorSeconds / Bin))
            .Select(bar => (bar.Key * Bin, (double)bar.Value));
        page.Heading("Onset");
        page.Figure(
            new Plot(new PlotAxis("seconds after the true onset", Min: -2, Max: 3), new PlotAxis("events", Min: 0))
                .Bars(bars, Palette.Blue, width: 0.9 * Bin)
                .Mark(-0.5).Mark(0.5),
            $"The median error is {1000 * Median(found.Select(outcome => Math.Abs(outcome.OnsetErrorSeconds))):0} ms.");
    }

    private static void Modes(Outcome[] found, Findings findings)
    {
        (double Hz, double Damping)[] errors =
        [
            .. from outcome in found
               let real = outcome.Truth.Oscillation
               let given = outcome.Event!.Oscillation
               where real is not null && given is not null
               select (Math.Abs(given.FrequencyHz - real.FrequencyHz), Math.Abs(given.DampingRatio - real.DampingRatio)),
        ];
        if (errors.Length > 0)
        {
            string frequencyRight = Confusion.Percent(errors.Count(error => error.Hz <= 0.05), errors.Length);
            string dampingRight = Confusion.Percent(errors.Count(error => error.Damping <= 0.02), errors.Length);
            findings.Say(
                $"Of {Findings.Count(errors.Length, "oscillation")}, {frequencyRight} have their frequency within 0.05 Hz, "
                + $"and {dampingRight} their damping ratio within 0.02.");
        }
    }

    private static void Mistakes(Evaluation evaluation, Findings findings)
    {
        (DateTime Time, string Station, string Real, string Given)[] mistakes =
        [
            .. from outcome in evaluation.Outcomes
               where !outcome.IsRight
               select (outcome.Truth.Time, outcome.Station, outcome.Truth.Label, outcome.Event?.Label ?? Unanswered(outcome)),
            .. evaluation.Extra.Select(extra => (extra.Time, extra.Station, "(nothing)", extra.Label)),
        ];
        if (mistakes.Length == 0)
        {
            return;
        }

        bool tooMany = mistakes.Length > MistakesListed;
        findings.Heading(tooMany ? $"The first {MistakesListed} of {mistakes.Length} mistakes" : "Mistakes");
        Table table = new("station", "time", "true", "given");
        mistakes = [.. mistakes.OrderBy(mistake => mistake.Time).Take(MistakesListed)];
        foreach ((DateTime time, string station, string real, string given) in mistakes)
        {
            table.Add(station, $"{time:yyyy-MM-ddTHH:mm:ss.fff}Z", real, given);
        }

        findings.Table(table);
    }

    private static string Unanswered(Outcome outcome) => outcome.IsSummed ? "(summed up)" : "(missed)";

    private static double Median(IEnumerable<double> values) => MathNet.Numerics.Statistics.Statistics.Median(values);
}
