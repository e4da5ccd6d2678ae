using System.Globalization;
using System.Text;
using Microsoft.Win32.SafeHandles;
using PmuEdge.Gateway.Platform;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Led;

internal sealed record GpioChip(int Number, string Label, int Lines)
{
    private const string Stem = "gpiochip";

    /// <summary>Null if no GPIO line was asked for and this is no Raspberry Pi.</summary>
    /// <exception cref="IOException">The line that was asked for cannot be had.</exception>
    public static GpioChip? Find(LedSettings led)
    {
        GpioChip? chip = Choose(List(out List<string> denied), denied, led.ChipLabel, led.GpioLineOrDefault);
        return chip is null && led.GpioLine is not null
            ? throw new IOException("no Raspberry Pi header was found; set gpio_chip under [led] to a chip's label")
            : chip;
    }

    /// <summary>The chips behind a Raspberry Pi's header: the Pi 5's, the Pi 4's, and those of earlier models.</summary>
    private static readonly string[] HeaderLabels = ["pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835"];

    /// <summary>
    /// Asks the kernel itself. The library's list hands libgpiod v1 a null pointer when any chip is closed to this user, and a crash there
    /// could not be caught.
    /// </summary>
    /// <param name="denied">The chips that this user may not open.</param>
    public static List<GpioChip> List(out List<string> denied)
    {
        const uint GetChipInfo = 0x8044B401;
        List<GpioChip> chips = [];
        denied = [];
        if (!OperatingSystem.IsLinux())
        {
            return chips;
        }

        // struct gpiochip_info: a name and a label of 32 bytes each, then the number of lines.
        Span<byte> info = stackalloc byte[68];
        foreach (string path in Directory.GetFiles("/dev", Stem + "*"))
        {
            try
            {
                using SafeFileHandle device = File.OpenHandle(path, FileMode.Open, FileAccess.ReadWrite, FileShare.ReadWrite);
                if (int.TryParse(Path.GetFileName(path).AsSpan(Stem.Length), CultureInfo.InvariantCulture, out int number)
                    && Libc.Ioctl(device, GetChipInfo, info) == 0)
                {
                    string label = Encoding.UTF8.GetString(info[32..64]).Split('\0')[0];
                    chips.Add(new GpioChip(number, label, Lines: BitConverter.ToInt32(info[64..])));
                }
            }
            catch (Exception error) when (Disk.IsFailure(error))
            {
                denied.Add(path);
            }
        }

        return chips;
    }

    /// <summary>Chooses by label, because numbers move between kernels. With no label: a Raspberry Pi's header, or else null.</summary>
    /// <exception cref="IOException">The chip or line that was asked for is not there.</exception>
    public static GpioChip? Choose(List<GpioChip> chips, List<string> denied, string? label, int line)
    {
        GpioChip? chosen = label is null
            ? chips.Find(chip => HeaderLabels.Contains(chip.Label))
            : chips.Find(chip => label == chip.Label || label == Stem + chip.Number);
        if (chosen is null && denied.Count > 0)
        {
            throw new IOException(
                $"this user may not open {string.Join(", ", denied)}; add it to the group that owns them, usually gpio");
        }

        if (chosen is null && label is not null)
        {
            string others = chips.Count > 0 ? string.Join(", ", chips.Select(chip => $"\"{chip.Label}\"")) : "none";
            throw new IOException($"there is no GPIO chip labelled \"{label}\"; this machine has {others}");
        }

        if (chosen is not null && line >= chosen.Lines)
        {
            throw new IOException($"\"{chosen.Label}\" has lines 0 to {chosen.Lines - 1}, and no line {line}");
        }

        return chosen;
    }
}
