using PmuEdge.Analytics;
using PmuEdge.Lab.Survey;

namespace PmuEdge.Lab.Tests.Study;

public sealed class SurveyTests : IDisposable
{
    private readonly TempFolder _folder = new();

    [Fact]
    public void Events_are_counted_by_threshold_and_by_the_scores_that_crossed()
    {
        // In deviations of a shock: frequency by 100 and by 25, the angle by 100 for a minute, and both at once by 100.
        LineVector Added(int step) => new(
            0, 0, step is (>= 1500 and < 1620) or 2100 ? 0.2 : 0, step is 500 or 2100 ? 0.3 : step == 1000 ? 0.075 : 0);

        LabRun run = Survey(TuneTests.Process(3000, _ => (0.6, 0)).Select((value, step) => value + Added(step)));

        Dictionary<string, string[]> rows = run.Table("Events a day against").ToDictionary(row => row[1]);
        Assert.Equal(["5", "300"], rows["12"][5..7]);
        Assert.Equal(["4", "240"], rows["50"][5..7]);
        Assert.Equal(["2.4 (too high to set)", "1", "0.24"], [rows["5"][0], rows["12"][0], rows["50"][0]]);
        Assert.Equal(
            [("angle", "2"), ("angle, frequency", "1"), ("frequency", "2")],
            run.Table("Which scores").Where(row => row[2] != "0").Select(row => (row[0], row[2])).Order());
    }

    [Fact]
    public void A_change_against_the_correlation_is_an_event_that_the_min_max_detector_misses()
    {
        Random random = new(1);
        IEnumerable<LineVector> steps = TuneTests.Process(3000, _ => (0.6, 0)).Select((value, step) => new LineVector(
            value[0],
            150 + ((value[0] - 7200) / 4) + (0.01 * random.NextDouble()) + (step == 1000 ? 0.3 : 0),
            value[2],
            value[3] + (step == 2000 ? 0.3 : 0)));

        LabRun run = Survey(steps);

        IEnumerable<double> onsets = run.Table("Events\n").Select(row => (DateTime.Parse(row[0]) - LabRun.Start).TotalSeconds);
        Assert.Equal([500, 1000], onsets.Select(seconds => 5 * Math.Round(seconds / 5)));
        Assert.Equal(["1", "1", "0"], run.Table("Beside")[3][3..]);
        Assert.Contains("PmuEdge found 2 events, and the min-max detector saw 1 of them.", run.Output);
    }

    [Fact]
    public void The_min_max_limit_is_the_mean_range_over_10_s_and_three_deviations()
    {
        LineVector[] steps = [.. TuneTests.Process(2000, _ => (0.6, 0))];
        double[] ranges = [.. Enumerable.Range(0, steps.Length - 19)
            .Select(at => steps[at..(at + 20)])
            .Select(part => part.Max(v => v[0]) - part.Min(v => v[0]))];
        double mean = ranges.Average();
        double limit = mean + (3 * Math.Sqrt(ranges.Average(range => (range - mean) * (range - mean))));

        Assert.Equal(limit, double.Parse(Survey(steps).Table("Beside")[0][2].TrimEnd('V')), 0.1);
    }

    [Fact]
    public void The_field_recording_shows_its_one_event()
    {
        LabRun run = LabRun.Done("survey", Needs.Recording("field/transmission-345kv.csv"), "--report", _folder.File("survey.html"));

        string[] found = Assert.Single(run.Table("Events\n"));
        Assert.StartsWith("2010-10-30 05:27:53", found[0]);
        Assert.Equal("step_up", found[1]);
    }

    [Fact]
    public void A_timeline_of_months_stays_small_and_keeps_its_peak_and_its_gap()
    {
        Timeline timeline = new(500_000_000);
        foreach (long minute in Enumerable.Range(0, 130_000).Where(minute => minute is < 50_000 or > 60_000))
        {
            timeline.Add(minute * 60_000_000_000, 1, minute == 77_777 ? 99 : 2);
        }

        (double Seconds, double Value)[] line = [.. timeline.Line(0)];
        Assert.InRange(line.Length, 500, 1201);
        Assert.Equal(77_777 * 60, Assert.Single(line, point => point.Value == 99).Seconds, timeline.BinSeconds);
        Assert.Single(line, point => double.IsNaN(point.Value));
    }

    [Fact]
    public void The_report_stands_alone_and_names_from_the_file_stay_text()
    {
        string path = LabRun.Record(_folder.File("line.csv"), TuneTests.Process(400, _ => (0.6, 0)));
        File.WriteAllText(path, File.ReadAllText(path).Replace("Voltage", "<script>Voltage"));
        LabRun.Done("survey", path, "--report", _folder.File("survey.html"));

        string page = File.ReadAllText(_folder.File("survey.html"));
        Assert.Contains("&lt;script&gt;Voltage", page);
        Assert.Contains("<svg", page);
        Assert.DoesNotMatch("<script|<link|<img|src=|href=|NaN|Infinity", page);
    }

    [Fact]
    public void The_report_cannot_overwrite_the_recording_and_an_unknown_line_is_named()
    {
        string path = LabRun.Record(_folder.File("line.csv"), TuneTests.Process(400, _ => (0.6, 0)));

        Assert.Contains("would overwrite", LabRun.Of("survey", path, "--report", path).Errors);
        LabRun unknownLine = LabRun.Of("survey", path, "--line", "x", "--report", _folder.File("survey.html"));
        Assert.Contains("The lines are Voltage/Current", unknownLine.Errors);
        Assert.Equal([path], Directory.GetFiles(_folder.Path));
    }

    public void Dispose() => _folder.Dispose();

    private LabRun Survey(IEnumerable<LineVector> steps) =>
        LabRun.Done("survey", LabRun.Record(_folder.File("line.csv"), steps), "--report", _folder.File("survey.html"));
}
