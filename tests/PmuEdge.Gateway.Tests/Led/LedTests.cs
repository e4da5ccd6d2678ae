using System.Collections.Concurrent;
using PmuEdge.Gateway.Led;
using PmuEdge.Gateway.Service;
using PmuEdge.Messaging;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Tests.Led;

public sealed class LedTests
{
    private static readonly List<GpioChip> PiFive = [new(0, "gpio-brcmstb@107d508500", 32), new(4, "pinctrl-rp1", 54)];

    [Theory]
    [InlineData("Fault", 4)]
    [InlineData("NoPmu", 2)]
    [InlineData("NoBroker", 3)]
    [InlineData("Ok", 1)]
    public void A_pattern_has_its_flashes_and_then_a_pause_that_cannot_be_mistaken(string state, int flashes)
    {
        int[] steps = LedPattern.For(Enum.Parse<GatewayState>(state)).StepsMs;

        Assert.Equal(2 * flashes, steps.Length);
        Assert.True(steps[^1] >= 4 * steps[..^1].Max());
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void The_led_alternates_and_is_dark_at_both_ends(bool activeLow)
    {
        LoggedLedOutput output = new();
        using (new StatusLed(() => output, activeLow, () => GatewayState.Event, new CapturedLog().Log, TimeSpan.Zero))
        {
            Wait.Until(() => output.Levels.Count >= 5, "blinking");
        }

        Wait.Until(() => output.Disposed, "the LED's release");
        Assert.Equal([false, true, false, true, false], output.Levels.Take(5).Select(high => high != activeLow));
        Assert.Equal(activeLow, output.Levels.Last());
    }

    [Fact]
    public void An_led_that_fails_is_warned_of_once_and_taken_up_when_it_works()
    {
        CapturedLog log = new();
        LoggedLedOutput output = new();
        int tries = 0;
        ILedOutput Open() => ++tries < 4 ? throw new DllNotFoundException("no driver") : output;

        using StatusLed led = new(Open, false, () => GatewayState.Event, log.Log, TimeSpan.FromMilliseconds(1));

        Wait.Until(() => output.Levels.Count > 2, "blinking");
        Assert.Equal(1, log.Count("no driver"));
        Assert.Null(led.Warning);
    }

    [Fact]
    public void A_kernel_led_is_taken_from_its_trigger_and_lit_in_full()
    {
        using TempFolder folder = new();
        File.WriteAllText(folder.File("brightness"), "");
        File.WriteAllText(folder.File("trigger"), "");
        File.WriteAllText(folder.File("max_brightness"), "255\n");

        using KernelLed output = new(folder.Path);
        output.Set(high: true);

        Assert.Equal(("none\n", "255\n"), (File.ReadAllText(folder.File("trigger")), File.ReadAllText(folder.File("brightness"))));
    }

    [Fact]
    public void A_chip_is_chosen_by_label_whatever_its_number()
    {
        Assert.Equal(4, GpioChip.Choose(PiFive, [], null, 17)!.Number);
        Assert.Equal(0, GpioChip.Choose(PiFive, [], "gpio-brcmstb@107d508500", 17)!.Number);
    }

    [Fact]
    public void No_line_of_an_unknown_board_is_driven_unasked() =>
        Assert.Null(GpioChip.Choose([new(0, "30200000.gpio", 32)], [], null, 17));

    [Fact]
    public void A_chip_that_cannot_be_had_is_explained()
    {
        static string Refusal(Action choose) => Assert.Throws<IOException>(choose).Message;
        Assert.Contains("has \"gpio-brcmstb", Refusal(() => GpioChip.Choose(PiFive, [], "other", 17)));
        Assert.Contains("lines 0 to 53", Refusal(() => GpioChip.Choose(PiFive, [], null, 54)));
        Assert.Contains("may not open /dev/gpiochip0", Refusal(() => GpioChip.Choose([], ["/dev/gpiochip0"], null, 17)));
    }

    [Fact]
    public void The_last_good_settings_come_back_and_are_not_written_twice()
    {
        using TempFolder folder = new();
        LedSettings led = new() { ChipLabel = "a\"b\\c", GpioLine = 5, ActiveLow = true };
        Assert.Null(LastGoodLed.Load(folder.Path));
        LastGoodLed.Save(folder.Path, led);
        string file = Assert.Single(Directory.GetFiles(folder.Path));
        File.SetLastWriteTimeUtc(file, DateTime.UnixEpoch);

        LastGoodLed.Save(folder.Path, led);

        Assert.Equal(led, LastGoodLed.Load(folder.Path));
        Assert.Equal(DateTime.UnixEpoch, File.GetLastWriteTimeUtc(file));
    }

    private sealed class LoggedLedOutput : ILedOutput
    {
        public ConcurrentQueue<bool> Levels { get; } = new();

        public bool Disposed { get; private set; }

        public string Description => "a test's";

        public void Set(bool high) => Levels.Enqueue(high);

        public void Dispose() => Disposed = true;
    }
}
