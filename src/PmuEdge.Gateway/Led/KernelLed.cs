using System.Text;
using Microsoft.Win32.SafeHandles;

namespace PmuEdge.Gateway.Led;

/// <summary>An LED under /sys/class/leds. The kernel's own timer is not used, because its blink would outlive a dead gateway.</summary>
internal sealed class KernelLed : ILedOutput
{
    private const string Root = "/sys/class/leds";

    private readonly SafeFileHandle _brightness;
    private readonly byte[] _full;

    public KernelLed(string name)
    {
        string folder = Description = Locate(name);
        string maximum = Path.Combine(folder, "max_brightness");
        _full = Encoding.ASCII.GetBytes((File.Exists(maximum) ? File.ReadAllText(maximum).Trim() : "1") + "\n");
        if (File.Exists(Path.Combine(folder, "trigger")))
        {
            using SafeFileHandle trigger = Open(Path.Combine(folder, "trigger"));
            RandomAccess.Write(trigger, "none\n"u8, 0);
        }

        _brightness = Open(Path.Combine(folder, "brightness"));
    }

    public string Description { get; }

    /// <exception cref="IOException">There is no such LED.</exception>
    public static string Locate(string name)
    {
        string folder = Path.Combine(Root, name);
        if (File.Exists(Path.Combine(folder, "brightness")))
        {
            return folder;
        }

        string[] folders = Directory.Exists(Root) ? Directory.GetDirectories(Root) : [];
        string others = folders.Length > 0 ? string.Join(", ", Array.ConvertAll(folders, Path.GetFileName)) : "none";
        throw new IOException($"there is no kernel LED \"{name}\"; this machine has {others}");
    }

    public void Set(bool high) => RandomAccess.Write(_brightness, high ? _full : "0\n"u8, 0);

    public void Dispose() => _brightness.Dispose();

    private static SafeFileHandle Open(string path) =>
        File.OpenHandle(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite);
}
