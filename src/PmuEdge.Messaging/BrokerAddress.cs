using PmuEdge.Analytics;

namespace PmuEdge.Messaging;

/// <summary>A broker's URL. It prints without its credentials, so it is safe in a log.</summary>
internal sealed record BrokerAddress(string Host, int Port, bool Tls, string? Username = null, string? Password = null)
{
    private const string Form = "write mqtt://HOST[:1883] or mqtts://HOST[:8883]";

    /// <exception cref="InputException">The text is not a broker's URL.</exception>
    public static BrokerAddress Parse(string text)
    {
        text = text.Trim();
        string shown = WithoutCredentials(text);
        if (!text.Contains("://", StringComparison.Ordinal) || !Uri.TryCreate(text, UriKind.Absolute, out Uri? url)
            || url.Host.Length == 0 || url.Port == 0)
        {
            throw new InputException($"\"{shown}\" is not a broker's URL; {Form}");
        }

        if (url.Scheme is not ("mqtt" or "mqtts"))
        {
            throw new InputException($"\"{shown}\" is not an MQTT broker's URL; {Form}");
        }

        if (url.PathAndQuery is not ("" or "/") || url.Fragment.Length > 0)
        {
            throw new InputException(
                $"\"{shown}\" has text after the host and port; {Form}. The topic prefix is a setting of its own");
        }

        bool tls = url.Scheme == "mqtts";
        string[] credentials = url.UserInfo.Split(':', 2);
        return new BrokerAddress(
            url.DnsSafeHost,
            url.Port > 0 ? url.Port : tls ? 8883 : 1883,
            tls,
            credentials[0].Length > 0 ? Uri.UnescapeDataString(credentials[0]) : null,
            credentials.Length > 1 ? Uri.UnescapeDataString(credentials[1]) : null);
    }

    public override string ToString() => $"{(Tls ? "mqtts" : "mqtt")}://{(Host.Contains(':') ? $"[{Host}]" : Host)}:{Port}";

    private static string WithoutCredentials(string text)
    {
        int end = text.LastIndexOf('@');
        int scheme = text.IndexOf("://", StringComparison.Ordinal);
        return end < 0 ? text : $"{(scheme >= 0 && scheme < end ? text[..(scheme + 3)] : "")}***{text[end..]}";
    }
}
