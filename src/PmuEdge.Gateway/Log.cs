using System.Text;
using PmuEdge.Messaging;

namespace PmuEdge.Gateway;

/// <summary>The values are syslog's priorities.</summary>
internal enum LogLevel
{
    Error = 3,
    Warning = 4,
    Info = 6,
}

/// <summary>Takes a line from any thread. Outside text cannot forge a second line or steer a terminal.</summary>
internal sealed class Log(Action<LogLevel, string> write)
{
    private const int MaxLineBytes = 2000;

    /// <summary>To standard error: with a priority for journald, which adds the time itself, or else with the time.</summary>
    public static Log ForService()
    {
        bool journal = !string.IsNullOrEmpty(Environment.GetEnvironmentVariable("JOURNAL_STREAM")) && Console.IsErrorRedirected;
        return ToStandardError((level, text) =>
            journal ? $"<{(int)level}>{text}" : $"{UtcTimeConverter.Format(DateTime.UtcNow)} {Prefix(level)}{text}");
    }

    public static Log ForCommand() => ToStandardError((level, text) => Prefix(level) + text);

    public void Info(string text) => Write(LogLevel.Info, text);

    public void Warning(string text) => Write(LogLevel.Warning, text);

    public void Error(string text) => Write(LogLevel.Error, text);

    public void Write(LogLevel level, string text) => write(level, Text.Clip(text, MaxLineBytes));

    private static string Prefix(LogLevel level) => level switch
    {
        LogLevel.Error => "error: ",
        LogLevel.Warning => "warning: ",
        _ => "",
    };

    private static Log ToStandardError(Func<LogLevel, string, string> format)
    {
        Stream errors = Console.OpenStandardError();
        return new Log((level, text) =>
        {
            try
            {
                errors.Write(Encoding.UTF8.GetBytes(format(level, text) + "\n"));
            }
            catch (Exception error) when (error is IOException or UnauthorizedAccessException)
            {
                // A log on a full disk is no reason to stop detecting.
            }
        });
    }
}
