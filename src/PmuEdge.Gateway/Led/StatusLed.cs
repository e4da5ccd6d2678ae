using PmuEdge.Gateway.Platform;
using PmuEdge.Gateway.Settings;
using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Led;

/// <summary>Blinks the state, on a thread of its own that wakes only at an edge. No failure of the LED goes further than a warning.</summary>
internal sealed class StatusLed : IDisposable
{
    private readonly Func<ILamp?> open;
    private readonly bool activeLow;
    private readonly Func<GatewayState> state;
    private readonly Log log;
    private readonly TimeSpan retryInterval;
    private readonly Signal interrupt = new();
    private readonly Thread thread;
    private volatile string? warning;
    private volatile bool stopping;

    public StatusLed(LedSettings settings, Func<GatewayState> state, Log log)
        : this(() => Open(settings), settings.ActiveLow, state, log, TimeSpan.FromSeconds(10))
    {
    }

    /// <param name="open">Gives null when there is no LED to drive.</param>
    public StatusLed(Func<ILamp?> open, bool activeLow, Func<GatewayState> state, Log log, TimeSpan retryInterval)
    {
        (this.open, this.activeLow, this.state, this.log, this.retryInterval) = (open, activeLow, state, log, retryInterval);
        thread = new Thread(Run) { Name = "led", IsBackground = true };
        thread.Start();
    }

    public string? Warning => warning;

    /// <summary>Starts the flicker now, if the state calls for it. Any other change waits for the end of a cycle, so flashes can be counted.</summary>
    public void EventFound()
    {
        if (state() == GatewayState.Event)
        {
            interrupt.Set();
        }
    }

    public void Dispose()
    {
        stopping = true;
        interrupt.Set();
        thread.Join(TimeSpan.FromMilliseconds(300));
    }

    private static ILamp? Open(LedSettings settings) => settings switch
    {
        { Enabled: false } => null,
        { KernelName: { } name } => new KernelLamp(name),
        _ => settings.FindChip() is { } chip ? new GpioLamp(chip, settings.GpioLineOrDefault, startHigh: settings.ActiveLow) : null,
    };

    private void Run()
    {
        while (!stopping)
        {
            try
            {
                using ILamp? lamp = open();
                if (lamp is not null)
                {
                    Blink(lamp);
                }

                return;
            }
            catch (Exception error) when (error is not OutOfMemoryException)
            {
                // GPIO drivers throw many types, and none of them may stop detection.
                bool news = warning is null;
                warning = $"the LED cannot be driven: {error.GetBaseException().Message}";
                if (news)
                {
                    log.Warning(warning);
                }
            }

            interrupt.Wait(retryInterval);
        }
    }

    private void Blink(ILamp lamp)
    {
        lamp.Set(activeLow);
        warning = null;
        log.Info($"the LED is {lamp.Description}");
        while (!stopping)
        {
            GatewayState shown = state();
            int[] steps = LedPattern.For(shown).StepsMs;
            for (int step = 0; step < steps.Length; step++)
            {
                lamp.Set(step % 2 == 0 != activeLow);
                if (shown == GatewayState.Event)
                {
                    // A storm of events must not hurry the flicker into a steady glow.
                    Thread.Sleep(steps[step]);
                    interrupt.Wait(TimeSpan.Zero);
                }
                else if (interrupt.Wait(TimeSpan.FromMilliseconds(steps[step])))
                {
                    break;
                }
            }
        }

        lamp.Set(activeLow);
    }
}
