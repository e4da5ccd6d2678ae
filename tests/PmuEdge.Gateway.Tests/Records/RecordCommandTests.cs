using System.Text;
using PmuEdge.Analytics;
using PmuEdge.Gateway.Tests.Commands;
using PmuEdge.Messaging;
using PmuEdge.Simulation;
using PmuEdge.Simulation.Serving;

namespace PmuEdge.Gateway.Tests.Records;

public sealed class RecordCommandTests : IDisposable
{
    private readonly Substation _site = new();
    private readonly Scenario _stream = Substation.Stream(events: 3);

    public void Dispose() => _site.Dispose();

    [Fact]
    public void Replay_writes_each_events_frames_for_half_a_minute_either_side()
    {
        using (FileStream file = File.Create(_site.Folder.File("pmu.raw")))
        {
            RawFile.Write(file, _stream.Line, _stream.Samples());
        }

        string[] replay = ["replay", _site.Folder.File("pmu.raw"), "--records"];
        string[] events = ChildProcess.Run(Programs.Gateway, [.. replay, _site.Folder.File("out/new")]).OutputLines;

        Assert.Equal(3, events.Length);
        Assert.Equal(9, Directory.GetFiles(_site.Folder.File("out/new")).Length);
        GridEvent first = EventCodec.Decode(Encoding.UTF8.GetBytes(events[0]));
        ReadRecord read = new(Assert.Single(Directory.GetFiles(_site.Folder.File("out/new"), $"*,{first.Id}.cfg")));
        LineSample[] frames = [.. _stream.Samples().Where(frame => (TimeOf(frame) - first.Time).Duration().TotalSeconds < 30.002)];
        Assert.Equal((frames.Length, first.Time), (read.Count, read.Trigger));
        foreach ((int row, LineSample frame) in frames.Index())
        {
            Assert.Equal(TimeOf(frame), read.Time(row), TimeSpan.FromMicroseconds(1));
            Assert.Equal(frame.VoltageV, read.Values(row)[0], frame.VoltageV * 1e-6);
            Assert.Equal(0, Math.IEEERemainder(read.Values(row)[1] - read.Values(row)[3] - frame.AngleRad, Math.Tau), 1e-5);
        }

        ChildProcess refused = ChildProcess.Run(Programs.Gateway, [.. replay, _site.Folder.File("pmu.raw")]);
        Assert.Equal((2, ""), (refused.ExitCode, refused.Output));
        Assert.Contains("--records needs a folder", refused.Errors);
    }

    [Fact]
    public void By_default_records_are_kept_through_a_stop_and_none_leaves_even_when_asked_for()
    {
        using Mosquitto broker = new();
        using Subscriber all = broker.Subscribe();
        _site.Configure(broker.Url);
        ChildProcess gateway = _site.Run();
        _site.Play(_stream);
        string[] ids = [.. all.WaitFor("/event", 3).Select(found => found["id"]!)];
        _site.WaitFor(status => status.Health!.Records is { Kept: > 0, Skipped: 0, Sends: false });

        RecordSendingTests.Ask(broker, ids[0]);
        all.WaitFor("/record");
        Assert.Contains(ids[0], _site.Command("records").Output);
        Assert.Equal(0, gateway.Terminate());

        all.WaitFor("/status", status => status["reason"] == "stopped");
        Assert.Equal($$"""{"gateway":"north","id":"{{ids[0]}}","state":"refused"}""", Assert.Single(all.On("/record")).Payload);
        IEnumerable<string> topics = all.On("").Select(one => one.Topic.Split('/')[2]).Distinct().Order();
        Assert.Equal(["event", "health", "record", "request", "status"], topics);
        Assert.Equal(
            all.On("/event").Select(found => $"{found["time"]} {found["label"]} {found["id"]}"),
            _site.Command("records").OutputLines.Skip(1).Select(row => row.Split(' ', StringSplitOptions.RemoveEmptyEntries))
                .Select(row => $"{row[0]} {row[1]} {row[^1]}"));
    }

    [Fact]
    public void Chosen_records_are_copied_and_a_damaged_one_does_not_stop_the_rest()
    {
        _site.Configure("mqtt://127.0.0.1:1");
        Assert.Contains("There are no records", _site.Command("records").Errors);
        string folder = Directory.CreateDirectory(Path.Combine(_site.StateDir, "records")).FullName, target = _site.Folder.File("copy");
        foreach (int number in (int[])[1, 2, 3])
        {
            byte[] file = SampleRecord.Bytes(SampleRecord.Of(number));
            File.WriteAllBytes(Path.Combine(folder, $"{SampleEvent.Numbered(number).Id}.info.cff"), number == 1 ? file[..^5] : file);
        }

        Assert.Equal(0, _site.Command("records", "20240301T120003", "--copy", target).ExitCode);
        Assert.Equal(100, new ReadRecord(Assert.Single(Directory.GetFiles(target, "*.cfg"))).Count);
        ChildProcess everything = _site.Command("records", "--copy", target);

        Assert.Equal((1, 6), (everything.ExitCode, Directory.GetFiles(target).Length));
        Assert.Contains("damaged", everything.Errors);
        Assert.Equal(2, _site.Command("records", "1999").ExitCode);
    }

    private static DateTime TimeOf(LineSample frame) => DateTime.UnixEpoch.AddTicks(frame.TimeNs / 100);
}
