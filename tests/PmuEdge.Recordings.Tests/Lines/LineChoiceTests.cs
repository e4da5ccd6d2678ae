using PmuEdge.Analytics;
using PmuEdge.Lines;
using PmuEdge.Protocol;
using PmuEdge.Testing.Wire;

namespace PmuEdge.Recordings.Tests.Lines;

public sealed class LineChoiceTests
{
    [Theory]
    [InlineData("VALPM,VBLPM,VCLPM,V1LPM,IAWPM,I1WPM", "V1LPM/I1WPM")]
    [InlineData("IA,IB,IC,I+,VA,VB,VC,V+", "V+/I+")]
    [InlineData("V0,V2,BAY1_VP", "BAY1_VP")]
    [InlineData("IA,IB,IC,VC,VB,VA", "VA+VB+VC/IA+IB+IC")]
    [InlineData("V1,V2,V3,I1,I2,I3", "V1+V2+V3/I1+I2+I3")]
    [InlineData("UL1,UL2,UL3,IN,IL1", "UL1+UL2+UL3/IL1")]
    [InlineData("BUS1,BUS2,BUS3", "BUS1")]
    [InlineData(",,", "phasor #1")]
    public void With_no_line_given_the_positive_sequence_comes_first_then_three_phases_then_the_first(string names, string line) =>
        Assert.Equal(line, Assert.Single(Lines(Frames.With(names.Split(',')))).Name);

    [Fact]
    public void What_a_cfg3_declares_outranks_the_names()
    {
        StreamConfig config = Frames.Plain.Changed(pmu => pmu with
        {
            Phasors = [new("V1", false, Component: PhasorComponent.PhaseA), new("BUS", false, Component: PhasorComponent.Positive)],
        });

        Assert.Equal("BUS", Lines(config with { Type = FrameType.Config3 })[0].Name);
    }

    [Fact]
    public void Lines_are_found_by_name_in_stations_that_share_one()
    {
        PmuConfig pmu = Frames.With("VA", "BUS V", "IA", "IA").Pmus[0];
        StreamConfig config = Frames.Plain with { Pmus = [pmu, pmu with { IdCode = 2 }] };

        IReadOnlyList<LineInfo> lines = Lines(
            config,
            new LineSpec { Voltage = ["bus_v"], Current = ["none"] },
            new LineSpec { Station = "TEST #2", Current = ["IA #4"] });

        Assert.Equal([("TEST", "BUS V"), ("TEST #2", "VA/IA #4")], lines.Select(line => (line.Station, line.Name)));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(-1)]
    public void Three_phases_give_their_positive_sequence_whichever_way_they_turn(int rotation)
    {
        StreamConfig config = Frames.With("VA", "VB", "VC", "IA", "IB", "IC");
        PmuValues values = new(config.Pmus[0]);
        for (int phase = 0; phase < 3; phase++)
        {
            values.Phasors[phase] = Phasor.Polar(1000 + (30 * phase), -rotation * phase * Math.Tau / 3);
            values.Phasors[3 + phase] = Phasor.Polar(200, (-rotation * phase * Math.Tau / 3) - 0.5);
        }

        LineSample sample = Assert.Single(Sampling.Of(Frames.Join(config.Bytes(), config.Data([values]))).Samples);

        Assert.Equal(1030, sample.VoltageV, 1e-3);
        Assert.Equal(200, sample.CurrentA, 1e-3);
        Assert.Equal(0.5, sample.AngleRad, 1e-6);
    }

    private static IReadOnlyList<LineInfo> Lines(StreamConfig config, params LineSpec[] specs) =>
        Sampling.Of(config.Bytes(), lines: specs).Samples.Lines;
}
