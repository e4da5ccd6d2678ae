using System.Collections.Concurrent;
using System.Net.Sockets;
using System.Text;

namespace PmuEdge.Gateway.Tests.Commands;

/// <summary>The test plays systemd, by listening on the notification socket.</summary>
public sealed class ServiceTests : IDisposable
{
    private readonly Substation site = new();
    private readonly Socket systemd = new(AddressFamily.Unix, SocketType.Dgram, ProtocolType.Unspecified);
    private readonly ConcurrentQueue<string> notices = new();
    private readonly string noBroker = $"mqtt://127.0.0.1:{FreePort.Tcp()}";

    public ServiceTests()
    {
        systemd.Bind(new UnixDomainSocketEndPoint(site.Variables["NOTIFY_SOCKET"] = site.Folder.File("notify")));
        (site.Variables["WATCHDOG_USEC"], site.Variables["JOURNAL_STREAM"]) = ("400000", "8:1");
        _ = Task.Run(async () =>
        {
            for (byte[] block = new byte[1000]; ;)
            {
                notices.Enqueue(Encoding.UTF8.GetString(block, 0, await systemd.ReceiveAsync(block)));
            }
        });
    }

    private int Pings => notices.Count(notice => notice == "WATCHDOG=1");

    public void Dispose()
    {
        systemd.Dispose();
        site.Dispose();
    }

    [Fact]
    public void It_is_ready_and_feeds_the_watchdog_with_neither_pmu_nor_broker()
    {
        site.Configure(noBroker);
        site.Pmu.Dispose();
        ChildProcess gateway = site.Run();

        Wait.Until(() => Pings >= 5, () => $"pings from {gateway}");
        Assert.Equal(0, gateway.Terminate());

        Wait.Until(() => notices.Contains("STOPPING=1"), "the last notice");
        Assert.Equal(["READY=1", "STATUS=no usable PMU data"], notices.Take(2));
        Assert.All(gateway.Errors.TrimEnd().Split('\n'), line => Assert.Matches("^<[346]>[^0-9]", line));
    }

    [Fact]
    public void The_watchdog_starves_while_the_detectors_loop_is_stuck()
    {
        // Opening a pipe that nobody writes to blocks the thread that reads the PMU.
        ChildProcess.Run(Needs.Program("mkfifo", "coreutils"), site.Folder.File("pipe"));
        site.Variables["PMUEDGE_SOURCE"] = $"{site.SourceUrl}&cfg_file={site.Folder.File("pipe")}";
        site.Configure(noBroker);
        site.Run();

        site.WaitFor(status => status.Health!.UptimeS >= 3);

        Assert.InRange(Pings, 0, 3);
    }

    [Fact]
    public void Bad_settings_show_on_the_last_good_led_until_they_are_mended()
    {
        string led = Directory.CreateDirectory(site.Folder.File("led")).FullName, brightness = Path.Combine(led, "brightness");
        File.WriteAllText(brightness, "");
        site.Variables["PMUEDGE_STATE_DIR"] = site.StateDir;
        site.Configure(noBroker, $"[led]\nkernel_name = '{led}'");
        ChildProcess good = site.Run();
        Wait.Until(() => Pings > 0, "a good start");
        good.Terminate();

        File.WriteAllText(site.SettingsFile, "not settings at all");
        ChildProcess gateway = site.Run();

        Assert.Contains("line 1", site.WaitFor(status => status is { State: "fault", Led: "4 flashes, pause", Problems.Count: > 0 }).Problems[0]);
        Wait.Until(() => File.ReadAllText(brightness) == "1\n", "the LED to light");
        site.Configure(noBroker);
        gateway.WaitFor("starts as north");
    }

    [Fact]
    public void From_a_shell_bad_settings_end_it()
    {
        site.Variables.Clear();
        site.Configure(noBroker, "keep_alive_seconds = 0");

        ChildProcess gateway = site.Run().Finish();

        Assert.Equal(2, gateway.ExitCode);
        Assert.Contains("line 6: keep_alive_seconds", gateway.Errors);
    }

    [Fact]
    public void A_reload_takes_good_settings_and_keeps_the_old_over_bad_ones()
    {
        const int HangUp = 1;
        site.Configure(noBroker);
        ChildProcess gateway = site.Run();
        Wait.Until(() => Pings > 0, "a start");

        site.Configure("nonsense");
        gateway.Signal(HangUp);
        gateway.WaitFor("the new settings are not used");
        Assert.Equal(noBroker, site.Status!.Broker);

        string other = $"mqtt://127.0.0.1:{FreePort.Tcp()}";
        site.Configure(other);
        gateway.Signal(HangUp);
        gateway.WaitFor($"to {other}");
    }

    [Fact]
    public void An_led_that_cannot_be_driven_does_not_stop_detection()
    {
        site.Configure(noBroker, "[led]\nkernel_name = 'no-such-led'");
        site.Run();
        site.Play(Substation.Stream(events: 1));

        site.WaitFor(status => status.EventsWaiting == 1 && status.Warnings.Any(warning => warning.Contains("no kernel LED")));
    }
}
