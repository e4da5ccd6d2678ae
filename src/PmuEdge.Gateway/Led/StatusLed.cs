using PmuEdge.Gateway.Platform;
using PmuEdge.Messaging;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Led;

/// <summary>
/// Blinks the state, on a thread of its own that wakes only at an edge. No failure of the LED goes further than a warning.
/// </summary>
internal sealed class StatusLed : IDisposable
{
    private readonly Func<ILedOutput?> _open;
    private readonly bool _activeLow;
    private readonly Func<GatewayState> _state;
    private readonly Log _log;
    private readonly TimeSpan _retryInterval;
    private readonly WakeSignal _interrupt = new();
    private readonly Thread _thread;
    private volatile string? _warning;
    private volatile bool _stopping;

    public StatusLed(LedSettings settings, Func<GatewayState> state, Log log)
        : this(() => Open(settings), settings.ActiveLow, state, log, TimeSpan.FromSeconds(10))
    {
    }

    /// <param name="open">Gives null when there is no LED to drive.</param>
    public StatusLed(Func<ILedOutput?> open, bool activeLow, Func<GatewayState> state, Log log, TimeSpan retryInterval)
    {
        _open = open;
        _activeLow = activeLow;
        _state = state;
        _log = log;
        _retryInterval = retryInterval;
        _thread = new Thread(Run) { Name = "led", IsBackground = true };
        _thread.Start();
    }

    public string? Warning => _warning;

    /// <summary>
    /// Starts the flicker now, if the state calls for it. Any other change waits for the end of a cycle, so flashes can be counted.
    /// </summary>
    public void EventFound()
    {
        if (_state() == GatewayState.Event)
        {
            _interrupt.Set();
        }
    }

    public void Dispose()
    {
        _stopping = true;
        _interrupt.Set();
        _thread.Join(TimeSpan.FromMilliseconds(300));
    }

    private static ILedOutput? Open(LedSettings settings) => settings switch
    {
        { Enabled: false } => null,
        { KernelName: { } name } => new KernelLed(name),
        _ when GpioChip.Find(settings) is { } chip => new GpioLed(chip, settings.GpioLineOrDefault, startHigh: settings.ActiveLow),
        _ => null,
    };

    private void Run()
    {
        while (!_stopping)
        {
            try
            {
                using ILedOutput? output = _open();
                if (output is not null)
                {
                    Blink(output);
                }

                return;
            }
            catch (Exception error) when (error is not OutOfMemoryException)
            {
                // GPIO drivers throw many types, and none of them may stop detection.
                bool isNew = _warning is null;
                _warning = $"the LED cannot be driven: {error.GetBaseException().Message}";
                if (isNew)
                {
                    _log.Warning(_warning);
                }
            }

            _interrupt.Wait(_retryInterval);
        }
    }

    private void Blink(ILedOutput output)
    {
        output.Set(_activeLow);
        _warning = null;
        _log.Info($"the LED is {output.Description}");
        while (!_stopping)
        {
            GatewayState shown = _state();
            int[] steps = LedPattern.For(shown).StepsMs;
            for (int step = 0; step < steps.Length; step++)
            {
                output.Set(step % 2 == 0 != _activeLow);
                if (shown == GatewayState.Event)
                {
                    // A storm of events must not hurry the flicker into a steady glow.
                    Thread.Sleep(steps[step]);
                    _interrupt.Wait(TimeSpan.Zero);
                }
                else if (_interrupt.Wait(TimeSpan.FromMilliseconds(steps[step])))
                {
                    break;
                }
            }
        }

        output.Set(_activeLow);
    }
}
