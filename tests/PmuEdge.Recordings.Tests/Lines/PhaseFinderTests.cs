using PmuEdge.Lines;

namespace PmuEdge.Recordings.Tests.Lines;

public sealed class PhaseFinderTests
{
    [Theory]
    [InlineData("VA,VB,VC", "", "VA,VB,VC")]
    [InlineData("V1,V2,V0,VA,VB,VC", "", "VA,VB,VC")]
    [InlineData("VC,VB,VA,VP", "", "VA,VB,VC")]
    [InlineData("VA,VB,VC", "VB", "VA,VB,VC")]
    [InlineData("V1YPM,VAYPM,VBYPM,VCYPM,V1ZPM,VAZPM,VBZPM,VCZPM", "V1ZPM", "VAZPM,VBZPM,VCZPM")]
    [InlineData("BUS1 VP,BUS2 VP,BUS2 VA,BUS2 VB,BUS2 VC", "BUS2 VP", "BUS2 VA,BUS2 VB,BUS2 VC")]
    [InlineData("BUS1 VP,BUS2 VP,BUS2 VA,BUS2 VB,BUS2 VC", "BUS1 VP", "")]
    [InlineData("Pos Seq,UL1,UL2,UL3", "", "UL1,UL2,UL3")]
    [InlineData("VAB,VBC,VCA", "", "")]
    [InlineData("U12,U23,U31", "U12,U23,U31", "")]
    [InlineData("VP,VAB,VBC,VCA,VAN,VBN,VCN", "", "VAN,VBN,VCN")]
    [InlineData("VP,VA,VB", "", "")]
    public void A_line_gets_its_own_phases_and_no_others(string offered, string named, string expected)
    {
        NamedPhasor[] phasors = [.. offered.Split(',').Select(name => new NamedPhasor(name, IsCurrent: false))];
        LineSpec spec = new() { Voltage = named.Split(',', StringSplitOptions.RemoveEmptyEntries) };

        ChosenLine line = LineChooser.Choose([new StationPhasors("BAY", phasors)], spec);

        Assert.Equal(expected, string.Join(',', line.VoltagePhases.Select(index => phasors[index].Name)));
    }
}
