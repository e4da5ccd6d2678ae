using PmuEdge.EndToEnd.Tests.CentralPage;

namespace PmuEdge.EndToEnd.Tests.Reports;

public sealed class ReportLayoutTests
{
    // A text's box is taller than its letters, so boxes may share a few pixels.
    private const string Collisions = """
        [...document.querySelectorAll('svg')].flatMap(svg => {
          const edge = svg.getBoundingClientRect();
          const texts = [...svg.querySelectorAll('text')].map(text => ({ words: text.textContent, box: text.getBoundingClientRect() }));
          const sharedWidth = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left);
          const sharedHeight = (a, b) => Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
          const meet = (a, b) => sharedWidth(a, b) > 2 && sharedHeight(a, b) > 3;
          return texts.flatMap((one, i) => [
            ...texts.slice(i + 1).filter(other => meet(one.box, other.box)).map(other => `${one.words} meets ${other.words}`),
            ...(one.box.left < edge.left - 2 || one.box.right > edge.right + 2 ? [`${one.words} is cut off`] : [])]);
        }).join('; ')
        """;

    [Fact]
    public void No_text_in_a_plot_of_tune_or_survey_runs_into_another_or_off_the_edge()
    {
        using Browser browser = new();
        using TempFolder folder = new();
        string data = folder.File("line.raw");
        ChildProcess simulate = ChildProcess.Run(
            Programs.Lab, "simulate", "--out", data, "--duration", "15m", "--rate", "10", "--spacing", "80s");
        Assert.Equal(0, simulate.ExitCode);
        foreach (string command in (string[])["tune", "survey"])
        {
            string report = folder.File($"{command}.html");
            Assert.Equal(0, ChildProcess.Run(Programs.Lab, command, data, "--report", report).ExitCode);
            browser.Open(new Uri(report).AbsoluteUri);

            Assert.InRange(browser.Count("svg"), 15, 25);
            string collisions = browser.Evaluate<string>(Collisions);
            Assert.True(collisions.Length == 0, $"{command}: {collisions}");
            Assert.Empty(browser.Errors());
        }
    }
}
