using System.Numerics;
using System.Text.Json.Nodes;
using PmuEdge.Analytics;
using PmuEdge.Lab.Tests.Study;
using PmuEdge.Simulation;

namespace PmuEdge.Lab.Tests.Simulate;

public sealed class ThreePhaseTests : IDisposable
{
    private const double Volts = 1000, Amperes = 10;

    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    /// <summary>What a fault does to the phases is known without sequence networks, and so checks them.</summary>
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_solid_fault_at_the_pmu_joins_its_phases_and_draws_current_from_no_other(bool reversed)
    {
        Rotation rotation = reversed ? Rotation.Acb : Rotation.Abc;
        FaultCircuit solid = new(SourceOhms: 5, Distance: 0, Resistance: 0);
        (Complex[] v0, Complex[] i0) = Phases(rotation, null);
        Assert.Equal(reversed ? 120 : -120, double.RadiansToDegrees((v0[1] / v0[0]).Phase), 1.0);
        foreach (string type in PhaseUpset.FaultTypes)
        {
            (Complex[] v, Complex[] i) = Phases(rotation, PhaseUpset.Fault(type, Side.Ahead, 1, solid, rotation));
            (_, Complex[] behind) = Phases(rotation, PhaseUpset.Fault(type, Side.Behind, 1, solid, rotation));
            Complex joined = type[^1] == 'G' ? 0 : v[type[0] - 'A'];
            for (int phase = 0; phase < 3; phase++)
            {
                bool faulted = type.Contains("ABC"[phase]);
                Complex added = i[phase] - i0[phase];
                Assert.True(faulted == (v[phase] - joined).Magnitude < 0.02 * Volts, $"{type}, voltage {phase}");
                Assert.True(faulted ? added.Magnitude > 10 * Amperes : added.Magnitude < 1e-3, $"{type}, current {phase}");
                Assert.Equal(0, (behind[phase] - i0[phase] + added).Magnitude, 1e-3);
            }

            // A fault ahead takes reactive power through the PMU.
            Assert.True(Enumerable.Range(0, 3).Sum(phase => (v0[phase] * Complex.Conjugate(i[phase] - i0[phase])).Imaginary) > 0);
        }
    }

    [Theory]
    [InlineData(0, false)]
    [InlineData(1, true)]
    [InlineData(2, false)]
    public void An_open_conductor_stops_a_current_and_a_blown_fuse_only_a_voltage(int phase, bool reversed)
    {
        Rotation rotation = reversed ? Rotation.Acb : Rotation.Abc;
        (Complex[] v0, Complex[] i0) = Phases(rotation, null);
        (Complex[] vOpen, Complex[] iOpen) = Phases(rotation, PhaseUpset.OpenConductor(phase, 1, new FaultCircuit(5, 1), rotation));
        (Complex[] vFuse, Complex[] iFuse) = Phases(rotation, PhaseUpset.BlownFuse(phase, 1, left: 0.2, rotation));

        Assert.Equal(i0, iFuse);
        for (int each = 0; each < 3; each++)
        {
            Assert.Equal(each == phase ? 0 : 1, iOpen[each].Magnitude / Amperes, each == phase ? 0.05 : 0.15);
            Assert.Equal(1, (vOpen[each] / v0[each]).Magnitude, 0.05);
            Assert.Equal(each == phase ? 0.2 : 1, (vFuse[each] / v0[each]).Magnitude, 0.01);
        }
    }

    [Fact]
    public void Phases_change_nothing_else_in_a_scenario()
    {
        ScenarioOptions options = new() { Labels = ["sag", "restoration"], Duration = TimeSpan.FromMinutes(3), GapsPerHour = 60 };

        Assert.Equal(
            new Scenario(options).Samples(),
            new Scenario(options with { Phases = Rotation.Acb }).Samples()
                .Select(sample => sample with { VoltageRad = 0, Voltages = default, Currents = default }));
    }

    [Theory]
    [InlineData("site.csv", "abc")]
    [InlineData("site.raw", "acb", "--integer")]
    public void Replay_tells_what_the_truth_tells(string name, string rotation, params string[] flags)
    {
        string labels = string.Join(',', [.. Enumerable.Repeat("fault", 10), "open_conductor", "blown_fuse"]);
        flags = [.. flags, "--phases", rotation, "--rate", "60", "--labels", labels, "--duration", "10.5m"];
        LabRun.Done(["simulate", "--out", _folder.File(name), .. flags]);

        JsonNode[] truth = [.. File.ReadLines(_folder.File("site.truth.jsonl")).Select(line => JsonNode.Parse(line)!)];
        JsonNode[] found = [.. Replay(_folder.File(name)).Where(one => one["follows"] is null)];
        Assert.Equal(PhaseUpset.FaultTypes.Order(), truth[..10].Select(one => (string)one["fault"]!["type"]!).Order());
        Assert.Equal(truth.Select(Gist), found.Select(Gist));
        Assert.All(truth[..10].Zip(found), pair =>
            Assert.Equal((double)pair.First["duration_s"]!, (double)pair.Second["fault"]!["duration_s"]!, 2.0 / 60));
    }

    [Fact]
    public void A_faults_own_record_gives_the_same_event_again()
    {
        LabRun.Done("simulate", "--out", _folder.File("site.raw"), "--labels", "fault", "--duration", "125s");
        JsonNode first = Assert.Single(Replay(_folder.File("site.raw"), "--records", _folder.File("records")));

        JsonNode again = Assert.Single(Replay(_folder.File("records")));

        Assert.Equal(Gist(first), Gist(again));
        Assert.Equal((DateTime)first["time"]!, (DateTime)again["time"]!, TimeSpan.FromMilliseconds(35));
        Assert.Equal((double)first["voltage_v"]!["extreme"]!, (double)again["voltage_v"]!["extreme"]!, 1.0);
    }

    private static string Gist(JsonNode one) =>
        $"{one["label"]} {one["fault"]?["type"]} {one["fault"]?["side"]} {one["unbalance"]?["phase"]} {one["unbalance"]?["cause"]}";

    private static JsonNode[] Replay(params string[] arguments) =>
        [.. ChildProcess.Run(Programs.Gateway, ["replay", .. arguments]).OutputLines.Select(line => JsonNode.Parse(line)!)];

    private static (Complex[] Voltages, Complex[] Currents) Phases(Rotation rotation, PhaseUpset? upset)
    {
        static Complex[] Each(PhaseSet set) =>
            [.. Enumerable.Range(0, 3).Select(phase => Complex.FromPolarCoordinates(set[phase].Size, set[phase].Rad))];
        LineSample sample =
            new PhaseSplitter(Site.Field, rotation, new SeededRandom(1, 1)).Split(new LineSample(0, Volts, Amperes, 0.3, 60), upset, 1);
        return (Each(sample.Voltages), Each(sample.Currents));
    }
}
