using System.Collections.Concurrent;
using System.Net.Sockets;
using System.Text;

namespace PmuEdge.Gateway.Tests.Commands;

/// <summary>The test plays systemd, by listening on the notification socket.</summary>
public sealed class ServiceTests : IDisposable
{
    private readonly Substation _site = new();
    private readonly Socket _systemd = new(AddressFamily.Unix, SocketType.Dgram, ProtocolType.Unspecified);
    private readonly ConcurrentQueue<string> _notices = new();
    private readonly string _noBroker = $"mqtt://127.0.0.1:{FreePort.Tcp()}";

    public ServiceTests()
    {
        _systemd.Bind(new UnixDomainSocketEndPoint(_site.Variables["NOTIFY_SOCKET"] = _site.Folder.File("notify")));
        (_site.Variables["WATCHDOG_USEC"], _site.Variables["JOURNAL_STREAM"]) = ("400000", "8:1");
        _ = Task.Run(async () =>
        {
            for (byte[] block = new byte[1000]; ;)
            {
                _notices.Enqueue(Encoding.UTF8.GetString(block, 0, await _systemd.ReceiveAsync(block)));
            }
        });
    }

    private int Pings => _notices.Count(notice => notice == "WATCHDOG=1");

    public void Dispose()
    {
        _systemd.Dispose();
        _site.Dispose();
    }

    [Fact]
    public void It_is_ready_and_feeds_the_watchdog_with_neither_pmu_nor_broker()
    {
        _site.Configure(_noBroker);
        _site.Pmu.Dispose();
        ChildProcess gateway = _site.Run();

        Wait.Until(() => Pings >= 5, () => $"pings from {gateway}");
        Assert.Equal(0, gateway.Terminate());

        Wait.Until(() => _notices.Contains("STOPPING=1"), "the last notice");
        Assert.Equal(["READY=1", "STATUS=no usable PMU data"], _notices.Take(2));
        Assert.All(gateway.Errors.TrimEnd().Split('\n'), line => Assert.Matches("^<[346]>[^0-9]", line));
    }

    [Fact]
    public void The_watchdog_starves_while_the_detectors_loop_is_stuck()
    {
        // Opening a pipe that nobody writes to blocks the thread that reads the PMU.
        ChildProcess.Run(Needs.Program("mkfifo", "coreutils"), _site.Folder.File("pipe"));
        _site.Variables["PMUEDGE_SOURCE"] = $"{_site.SourceUrl}&cfg_file={_site.Folder.File("pipe")}";
        _site.Configure(_noBroker);
        _site.Run();

        _site.WaitFor(status => status.Health!.UptimeS >= 3);

        Assert.InRange(Pings, 0, 3);
    }

    [Fact]
    public void Bad_settings_show_on_the_last_good_led_until_they_are_mended()
    {
        string led = Directory.CreateDirectory(_site.Folder.File("led")).FullName, brightness = Path.Combine(led, "brightness");
        File.WriteAllText(brightness, "");
        _site.Variables["PMUEDGE_STATE_DIR"] = _site.StateDir;
        _site.Configure(_noBroker, $"[led]\nkernel_name = '{led}'");
        ChildProcess good = _site.Run();
        Wait.Until(() => Pings > 0, "a good start");
        good.Terminate();

        File.WriteAllText(_site.SettingsFile, "not settings at all");
        ChildProcess gateway = _site.Run();

        IReadOnlyList<string> problems =
            _site.WaitFor(status => status is { State: "fault", Led: "4 flashes, pause", Problems.Count: > 0 }).Problems;
        Assert.Contains("line 1", problems[0]);
        Wait.Until(() => File.ReadAllText(brightness) == "1\n", "the LED to light");
        _site.Configure(_noBroker);
        gateway.WaitFor("starts as north");
    }

    [Fact]
    public void From_a_shell_bad_settings_end_it()
    {
        _site.Variables.Clear();
        _site.Configure(_noBroker, "keep_alive_seconds = 0");

        ChildProcess gateway = _site.Run().Finish();

        Assert.Equal(2, gateway.ExitCode);
        Assert.Contains("line 6: keep_alive_seconds", gateway.Errors);
    }

    [Fact]
    public void A_reload_takes_good_settings_and_keeps_the_old_over_bad_ones()
    {
        const int HangUp = 1;
        _site.Configure(_noBroker);
        ChildProcess gateway = _site.Run();
        Wait.Until(() => Pings > 0, "a start");

        _site.Configure("nonsense");
        gateway.Signal(HangUp);
        gateway.WaitFor("the new settings are not used");
        Assert.Equal(_noBroker, _site.Status!.Broker);

        string other = $"mqtt://127.0.0.1:{FreePort.Tcp()}";
        _site.Configure(other);
        gateway.Signal(HangUp);
        gateway.WaitFor($"to {other}");
    }

    [Fact]
    public void An_led_that_cannot_be_driven_does_not_stop_detection()
    {
        _site.Configure(_noBroker, "[led]\nkernel_name = 'no-such-led'");
        _site.Run();
        _site.Play(Substation.Stream(events: 1));

        _site.WaitFor(status => status.EventsWaiting == 1 && status.Warnings.Any(warning => warning.Contains("no kernel LED")));
    }
}
