using System.Globalization;
using PmuEdge.Gateway.Platform;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Service;

/// <summary>The LED's settings from the last good start, kept so that bad settings can still be shown on it.</summary>
internal static class LastGoodLed
{
    private const string FileName = "led.toml";

    /// <summary>Null if there are none, or they cannot be read.</summary>
    public static LedSettings? Load(string folder)
    {
        Dictionary<string, string> none = [];
        SettingsInput input = new(Path.Combine(folder, FileName), none, none);
        LoadedSettings loaded = LoadedSettings.From(input, forRunning: false);
        return loaded.Problems.Count == 0 ? loaded.Settings.Led : null;
    }

    /// <summary>Writes only when they have changed. A failure is left to the outbox to report, since it shares the folder.</summary>
    public static void Save(string folder, LedSettings led)
    {
        if (Load(folder) == led)
        {
            return;
        }

        string path = Path.Combine(folder, FileName);
        string text = $"""
            # Written by pmuedge: the LED that shows a fault in the settings.
            version = {SettingsBinder.Version}
            [led]
            enabled = {(led.Enabled ? "true" : "false")}
            active_low = {(led.ActiveLow ? "true" : "false")}
            gpio_chip = {Quote(led.ChipLabel)}
            gpio_line = {Quote(led.GpioLine?.ToString(CultureInfo.InvariantCulture))}
            kernel_name = {Quote(led.KernelName)}

            """;
        Disk.TryReplace(path, System.Text.Encoding.UTF8.GetBytes(text));
    }

    private static string Quote(string? text) => $"\"{text?.Replace("\\", "\\\\").Replace("\"", "\\\"")}\"";
}
