using PmuEdge.Analytics;
using PmuEdge.Simulation;

namespace PmuEdge.Gateway.Tests.Commands;

/// <summary>Disturbances that last, and storms, as a subscriber sees them from the running program.</summary>
public sealed class DisturbanceTests : IDisposable
{
    private readonly Substation _site = new();
    private readonly Mosquitto _broker = new();

    public void Dispose()
    {
        _site.Dispose();
        _broker.Dispose();
    }

    [Fact]
    public void Follow_ups_name_the_first_event_and_a_stop_ends_what_is_open()
    {
        using Subscriber all = _broker.Subscribe();
        _site.Configure(_broker.Url);
        ChildProcess gateway = _site.Run();

        Play(400, t => t < 100 ? 0 : 1e-3 * Math.Exp((t - 100) / 100) * Math.Sin(Math.Tau * 0.7 * t));
        _site.WaitFor(status => status.Health is { DataFrames: > 11_990, OpenDisturbances: 1 });
        Assert.Equal(0, gateway.Terminate());

        all.WaitFor("/event", message => message["label"] == "ended");
        Received[] messages = [.. all.On("/event")];
        Assert.Distinct(messages.Select(message => message["id"]));
        Assert.Null(messages[0]["follows"]);
        Assert.All(messages[1..], message => Assert.Equal(messages[0]["id"], message["follows"]));
        Assert.Equal(["worse", "worse", "worse", "truncated"], messages[^4..].Select(message => message["follow_up"]));
    }

    [Fact]
    public void Health_and_status_tell_of_a_storm()
    {
        using Subscriber all = _broker.Subscribe();
        _site.Configure(_broker.Url);
        _site.Run();

        Play(700, t => t > 100 && t % 12 < 0.1 ? -0.006 : 0);

        Assert.Contains(": sag", all.WaitFor("/health", message => message["storms"] is not null)["storms"]);
        Assert.Contains("summed up", _site.Command("status").Output);
    }

    private void Play(double seconds, Func<double, double> voltageShare)
    {
        Scenario quiet = new(new ScenarioOptions { Duration = TimeSpan.FromSeconds(seconds) });
        LineSample Changed(LineSample sample, int frame) => sample with { VoltageV = sample.VoltageV * (1 + voltageShare(frame / 30.0)) };
        _site.Play(quiet, quiet.Samples().Select(Changed));
    }
}
