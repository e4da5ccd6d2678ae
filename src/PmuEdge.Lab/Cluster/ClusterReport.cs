using PmuEdge.Clustering;
using PmuEdge.Lab.Reports;
using PmuEdge.Lab.Study;

namespace PmuEdge.Lab.Cluster;

internal static class ClusterReport
{
    private const int OthersDrawn = 4, MostLabels = 6, MostNovel = 50;

    public static HtmlReport Of(string subject, Table summary, Grouping grouping, FiledEvent[] events)
    {
        HtmlReport report = new("Groups of events", subject);
        report.Text("The events were grouped by shape and physical size. Their labels played no part.");
        report.Table(summary);
        if (grouping.Novel.Count > 0)
        {
            Table novel = new("time", "id", "group");
            foreach (int i in grouping.Novel.Reverse().Take(MostNovel))
            {
                novel.Add(events[i].Time, events[i].Id.Trim('"'), $"{grouping.Groups.First(group => group.Members.Contains(i)).Number}");
            }

            report.Heading("Like none before them");
            report.Table(novel);
        }

        foreach (EventGroup group in grouping.Groups)
        {
            Add(report, group, events);
        }

        return report;
    }

    private static void Add(HtmlReport report, EventGroup group, FiledEvent[] events)
    {
        report.Heading($"Group {group.Number}: {group.Shape}");
        report.Text($"{Findings.Count(group.Members.Length, "event")}. {group.Size} {group.Apart}");
        string[] labels = [.. group.Members.Select(i => events[i].Label).OfType<string>().CountBy(label => label)
            .OrderByDescending(pair => pair.Value).Take(MostLabels).Select(pair => $"{pair.Key} ({pair.Value})")];
        if (labels.Length > 0)
        {
            report.Text($"Their present labels: {string.Join(", ", labels)}.");
        }

        FiledEvent typical = events[group.Typical];
        if (typical.Outline.Curves.Length == 0)
        {
            report.Text("None of them has a waveform.");
            return;
        }

        Sketch[] others = [.. group.Members.Where(i => i != group.Typical)
            .OrderBy(i => Trait.SquaredDistance(events[i].Outline.Point, typical.Outline.Point))
            .Take(OthersDrawn).SelectMany(i => events[i].Outline.Curves)];
        string beside = others.Length > 0 ? ", and in grey those nearest to it" : "";
        report.Figure(typical.Outline.Curves.Select(Draw), 2, $"The most typical event, {typical.Id.Trim('"')}{beside}.");

        Plot Draw(Sketch curve)
        {
            Plot plot = new(new PlotAxis("seconds from the onset"), new PlotAxis($"{curve.Variable}, {curve.Unit}"), height: 170);
            foreach (Sketch other in others.Where(other => other.Variable == curve.Variable))
            {
                plot.Line(Points(other), Palette.Faint);
            }

            return plot.Line(Points(curve), Palette.Blue);
        }
    }

    private static IEnumerable<(double, double)> Points(Sketch curve) => curve.TimeS.Zip(curve.Change, (x, y) => ((double)x, (double)y));
}
