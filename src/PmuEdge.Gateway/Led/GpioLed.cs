using System.Device.Gpio;
using System.Device.Gpio.Drivers;
using System.Runtime.InteropServices;

namespace PmuEdge.Gateway.Led;

/// <summary>
/// A GPIO line. The driver is named here because the library's own choice crashes on a Pi 5 with Debian 13 (dotnet/iot#2489).
/// </summary>
internal sealed class GpioLed : ILedOutput
{
    private readonly GpioController _controller;
    private readonly int _line;

    public GpioLed(GpioChip chip, int line, bool startHigh)
    {
        _line = line;
        (GpioDriver driver, int version) = OpenDriver(chip);
        Description = $"line {line} of GPIO chip \"{chip.Label}\" (libgpiod v{version})";
        _controller = new GpioController(driver);
        try
        {
            _controller.OpenPin(line, PinMode.Output, startHigh);
        }
        catch
        {
            _controller.Dispose();
            throw;
        }
    }

    public string Description { get; }

    public void Set(bool high) => _controller.Write(_line, high);

    public void Dispose() => _controller.Dispose();

    private static (GpioDriver Driver, int Version) OpenDriver(GpioChip chip)
    {
        if (NativeLibrary.TryLoad("libgpiod.so.3", out _))
        {
            return (new LibGpiodV2Driver(chip.Number), 2);
        }

        if (NativeLibrary.TryLoad("libgpiod.so.2", out _))
        {
            return (new LibGpiodDriver(chip.Number), 1);
        }

        throw new IOException("libgpiod is not installed; install the package libgpiod3 or libgpiod2");
    }
}
