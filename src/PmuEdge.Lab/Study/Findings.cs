using PmuEdge.Lab.Reports;

namespace PmuEdge.Lab.Study;

/// <summary>Writes results to both terminal and report. Plots and explanations go to <see cref="Page"/> alone.</summary>
internal sealed class Findings(HtmlReport page, TextWriter terminal)
{
    public static readonly string[] Variables = ["Voltage", "Current", "Angle", "Frequency"];

    public HtmlReport Page => page;

    public static string Span(double seconds) => seconds switch
    {
        < 90 => $"{seconds:0.#} s",
        < 90 * 60 => $"{seconds / 60:0.#} min",
        < 48 * 3600 => $"{seconds / 3600:0.#} h",
        _ => $"{seconds / 86_400:0.#} days",
    };

    public static string Count(long count, string thing) => $"{count} {thing}{(count == 1 ? "" : "s")}";

    public void Heading(string text)
    {
        page.Heading(text);
        terminal.WriteLine($"== {text}\n");
    }

    public void Say(string text)
    {
        page.Text(text);
        terminal.WriteLine($"{text}\n");
    }

    public void Warn(string text)
    {
        page.Note(text);
        terminal.WriteLine($"Note: {text}\n");
    }

    public void Facts(params (string Name, string Value)[] facts)
    {
        page.Facts(facts);
        terminal.WriteLine($"{string.Join("; ", facts.Select(fact => $"{fact.Name}: {fact.Value}"))}\n");
    }

    public void Table(Table table, Func<int, int, double>? shade = null)
    {
        page.Table(table, shade);
        terminal.WriteLine(table);
    }

    public void Code(string text)
    {
        page.Code(text);
        terminal.WriteLine(text);
    }
}
