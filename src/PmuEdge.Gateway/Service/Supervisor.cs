using PmuEdge.Gateway.Led;
using PmuEdge.Gateway.Platform;
using PmuEdge.Gateway.Status;
using PmuEdge.Gateway.Storage;
using PmuEdge.Messaging;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Service;

/// <summary>
/// The main thread of <c>pmuedge run</c>. From a shell, bad settings end the process. Under the service nobody would see that, so they are
/// shown on the LED and read again until they are good.
/// </summary>
internal sealed class Supervisor(SettingsInput input, Systemd? systemd, Log log)
{
    private static readonly TimeSpan PollInterval = TimeSpan.FromSeconds(2);

    private readonly WakeSignal _wake = new();
    private Outbox? _outbox;
    private volatile bool _stopping;
    private volatile bool _reloading;

    public void Stop()
    {
        _stopping = true;
        _wake.Set();
    }

    public void Reload()
    {
        _reloading = true;
        _wake.Set();
    }

    public int Run()
    {
        LoadedSettings loaded = Load();
        if (systemd is null && loaded.Problems.Count + loaded.FileProblems.Count > 0)
        {
            LogErrors([.. loaded.Problems, .. loaded.FileProblems]);
            return ExitCode.BadInput;
        }

        while (!_stopping)
        {
            loaded = loaded.Problems.Count > 0 ? ShowFault(loaded) : Host(loaded);
        }

        if (_outbox?.WaitingInMemory().Length is > 0 and int unsaved)
        {
            log.Error($"{unsaved} events that the disk has not taken are lost");
        }

        _outbox?.Dispose();
        return ExitCode.Done;
    }

    /// <summary>Runs the gateway until it is stopped, or there are new settings, which are returned.</summary>
    private LoadedSettings Host(LoadedSettings loaded)
    {
        GatewaySettings settings = loaded.Settings;
        log.Info($"pmuedge {Product.Version} starts as {settings.Gateway}, from {settings.Source} to {settings.Broker}"
            + (loaded.File is null ? "" : $", with the settings in {loaded.File}"));
        loaded.Warnings.ForEach(log.Warning);
        bool isFirst = _outbox is null;
        _outbox = StateFolder.OpenOutbox(settings, log, _outbox);
        if (isFirst)
        {
            MemoryTrimming.ForgetStartUp();
        }

        using GatewayHost host = GatewayHost.Start(settings, _outbox, log);
        using StatusSocket? status = StatusSocket.Serve(host.StateDir, host.Report, log);
        systemd?.Ready();
        if (systemd is not null)
        {
            LastGoodLed.Save(host.StateDir, settings.Led);
        }

        for (long lastTicks = -1; !_stopping; Sleep())
        {
            systemd?.Status(host.Condition.Meaning());
            if (host.Ticks != lastTicks)
            {
                lastTicks = host.Ticks;
                systemd?.Alive();
            }

            // A fault such as a wrong certificate's name is mended in the file, by someone who then watches the LED.
            bool mended = systemd is not null && host.Condition == GatewayState.Fault && loaded.FileHasChanged();
            if ((_reloading || mended) && Reloaded() is { } fresh)
            {
                return fresh;
            }
        }

        systemd?.Stopping();
        return loaded;
    }

    private LoadedSettings? Reloaded()
    {
        _reloading = false;
        LoadedSettings fresh = Load();
        if (fresh.Problems.Count == 0)
        {
            return fresh;
        }

        LogErrors(fresh.Problems);
        log.Error("the new settings are not used; the gateway goes on with those it had");
        return null;
    }

    /// <summary>Waits until the settings are good, or the gateway is stopped.</summary>
    private LoadedSettings ShowFault(LoadedSettings loaded)
    {
        string folder = loaded.Settings.StateDir ?? StateFolder.Default;
        List<string> shown = [];
        using StatusLed led = new(LastGoodLed.Load(folder) ?? loaded.Settings.Led, () => GatewayState.Fault, log);
        StatusReport fault = StatusReport.For(GatewayState.Fault, GatewayState.Fault) with { StateDir = folder };
        using StatusSocket? status = StatusSocket.Serve(folder, () => fault with { Problems = shown }, log);
        for (; !_stopping && loaded.Problems.Count > 0; loaded = Load())
        {
            List<string> problems = loaded.Problems.ConvertAll(problem => problem.ToString());
            if (!problems.SequenceEqual(shown))
            {
                shown = problems;
                problems.ForEach(log.Error);
                log.Error("nothing is detected until the settings are corrected; they are read again every few seconds");
                systemd?.Ready();
                systemd?.Status($"{GatewayState.Fault.Meaning()}: {problems[0]}");
            }

            systemd?.Alive();
            Sleep();
        }

        _reloading = false;
        return loaded;
    }

    private LoadedSettings Load() => LoadedSettings.From(input, forRunning: true);

    private void LogErrors(List<SettingsProblem> problems) => problems.ForEach(problem => log.Error(problem.ToString()));

    private void Sleep() => _wake.Wait(systemd switch
    {
        null => TimeSpan.MaxValue,
        { WatchdogInterval: { } interval } when interval < PollInterval => interval,
        _ => PollInterval,
    });
}
