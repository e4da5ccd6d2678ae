using PmuEdge.Central.Analysis;
using PmuEdge.Central.Ingest;

namespace PmuEdge.Central.Alerts;

/// <summary>What is wrong, if anything, with a gateway's work, with its certificate, or with the server.</summary>
/// <param name="Gateway">Empty for the server.</param>
/// <param name="Causes">With spaces between; empty when all is well, and null when that cannot be known yet.</param>
/// <param name="Since">Null if it counts from when it is noticed.</param>
internal sealed record Concern(string Gateway, string Subject, string? Causes, string Detail, DateTime? Since = null)
{
    public const string Deaf = "deaf", Down = "down", Certificate = "certificate";

    /// <summary>A loss is a moment. The gateway is well again once it has had no other for this long after it is told.</summary>
    private static readonly TimeSpan LossLingers = TimeSpan.FromMinutes(10);

    public static bool IsOfCertificate(string cause) => cause.StartsWith(Certificate, StringComparison.Ordinal);

    public static Concern OfServer(string? problem) =>
        new("", "server", problem is null ? "" : Deaf, $"{problem} No gateway is judged meanwhile.");

    /// <param name="silenceProven">The server has been listening for long enough to have heard it.</param>
    public static Concern OfWork(GatewayView gateway, bool silenceProven, TimeSpan patience, DateTime now)
    {
        bool away = gateway.State is "offline" or "silent";
        string? state = away || gateway.State == "stopped" ? "silent" : gateway.State switch
        {
            "no_pmu" => "blind",
            "fault" => "faulty",
            _ => null,
        };

        // Those that wait in its outbox are not being lost.
        bool losing = gateway.Account is { } account
            ? now - account.LastLoss < patience + LossLingers
                || (state != "silent" && account.OnTheWay > (gateway.EventsWaiting ?? 0)
                    && now - account.MissingSince > Fleet.MissingPatience)
            : state != "silent" && gateway.Problems.Any(problem => problem.StartsWith(MessageReader.LostWords, StringComparison.Ordinal));
        string? causes = away && !silenceProven ? null : $"{state} {(losing ? "losing" : "")}".Trim();
        string detail = string.IsNullOrEmpty(causes) ? ""
            : state == "silent" ? $"{gateway.Meaning}."
            : string.Join(' ', gateway.Problems.Take(3).Prepend(state is null ? "" : $"{gateway.Meaning}.")).Trim();
        return new Concern(gateway.Gateway, "work", causes, detail, gateway.State == "silent" ? gateway.LastContact : null);
    }

    /// <summary>By whole days, so that certificates that were made together are one alert.</summary>
    public static Concern OfCertificate(GatewayView gateway, DateTime now)
    {
        string causes = (gateway.CertificateExpires?.Date - now.Date)?.Days switch
        {
            _ when gateway.CertificateExpires <= now => $"{Certificate}_expired",
            <= 7 => $"{Certificate}_week",
            < Fleet.CertificateWarningDays => $"{Certificate}_month",
            _ => "",
        };
        string detail = causes == "" ? ""
            : $"Its certificate is good until {AlertMessage.Moment(gateway.CertificateExpires!.Value)}. Renew it.";
        return new Concern(gateway.Gateway, Certificate, causes, detail);
    }

    /// <summary>For a title.</summary>
    public static string Words(AlertTrouble trouble) => !trouble.Over ? Words(trouble.Causes)
        : trouble.Causes.Any(IsOfCertificate) ? "certificate renewed"
        : trouble.Causes.Contains(Down) ? "running again"
        : "well again";

    public static string Words(IEnumerable<string> causes) => string.Join(" and ", causes.Select(cause => cause switch
    {
        "losing" => "losing events",
        $"{Certificate}_month" => "certificate runs out within a month",
        $"{Certificate}_week" => "certificate runs out within a week",
        $"{Certificate}_expired" => "certificate expired",
        _ => cause,
    }));
}
