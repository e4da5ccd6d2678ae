using System.Text;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Records;
using PmuEdge.Gateway.Records;
using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Tests.Records;

public sealed class ComtradeWriterTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void Three_phases_are_written_in_the_phasor_schema_under_a_standard_name()
    {
        LineRecord record = SampleRecord.Of(1, EventSeverity.Alarm);

        ReadRecord read = Write(record with { Event = record.Event with { Summary = "Phase B fell." } });

        string name = $"240301,120000000,0,BAY1,north,ACME,VP,sag,{record.Event.Id}";
        Assert.Contains("Severity: alarm\r\nSummary: Phase B fell.\r\n", File.ReadAllText(_folder.File(name + ".hdr")));
        Assert.Equal(
            "Pm/V Pa/rad Pm/A Pa/rad Am/V Aa/rad Bm/V Ba/rad Cm/V Ca/rad Am/A Aa/rad Bm/A Ba/rad Cm/A Ca/rad F/Hz",
            string.Join(' ', read.Channels));
        Assert.Equal([200_007, -3, 500, (float)(Math.Tau - 3.25), 8, .1f, 2, .2f, 3, .3f, 4, .4f, 5, .5f, 6, .6f, 49.9f], read.Values(7));
        Assert.Equal("1,BAY1:V1,Pm,VP,V,1,0,0,200000,200100,1,1,P", string.Join(',', read.Lines[2]));
        Assert.Equal(("50", "1 at 60", 100, ""), (read.Lines[^9][0], read.Rates, read.Count, read.Flags(7)));
        DateTime start = new(2024, 3, 1, 12, 0, 0);
        Assert.Equal((start, start.AddSeconds(0.5), start.AddMicroseconds(116_667)), (read.Start, read.Trigger, read.Time(7)));
    }

    [Fact]
    public void A_gap_leaves_the_rate_undeclared_and_what_the_line_lacks_is_left_out()
    {
        IEnumerable<LineSample> samples = Enumerable.Range(0, 100).Where(frame => frame != 10).Select(SampleRecord.Frame)
            .Select(sample => sample with { CurrentA = double.NaN, AngleRad = double.NaN, FrequencyHz = 60 })
            .Select((sample, row) => row switch
            {
                20 => sample with { VoltageV = double.PositiveInfinity, FrequencyHz = 0 },
                21 => sample with { Quality = TimeQuality.Unlocked },
                _ => sample,
            });

        ReadRecord read = Write(SampleRecord.Of(SampleEvent.Numbered(1), new LineInfo("BAY1", "VP", 60), samples));

        Assert.Equal(["Pm/V", "Pa/rad", "F/Hz"], read.Channels);
        Assert.Equal(("60", "0 at 0", 99, "F"), (read.Lines[^9][0], read.Rates, read.Count, read.Lines[^1][0]));
        Assert.Equal(read.Start.AddMicroseconds(183_333), read.Time(10));
        Assert.All(read.Values(20), value => Assert.True(float.IsNaN(value)));
        Assert.Equal(("BAY1:DTVLD", "TQ_CNT0 TQ_CNT1 TQ_CNT2 TQ_CNT3 BAY1:SYNC"), (read.Flags(20), read.Flags(21)));
    }

    [Theory]
    [InlineData("../../a,b:c\r\n--- file type: DAT BINARY: 1 ---\r\n", 1)]
    [InlineData("\u53d8\u7535\u7ad9\ud83d\ude00", 500)]
    [InlineData(" ", 1)]
    public void Any_name_stays_one_field(string piece, int times)
    {
        string text = string.Concat(Enumerable.Repeat(piece, times));
        GridEvent found = SampleEvent.Numbered(1) with { Station = text, Line = text, Label = text, Summary = text, Gateway = text };
        LineRecord record = SampleRecord.Of(found, SampleRecord.Line with { Channels = text }, [SampleRecord.Frame(0)]);

        ReadRecord read = Write(record);

        string path = Directory.GetFiles(_folder.Path, "*.cfg")[0], name = Path.GetFileNameWithoutExtension(path);
        Assert.True(RecordPiece.IsName(name) && name.Split(',').Length == 9 && Ascii.IsValid(File.ReadAllBytes(path)), name);
        Assert.All(read.Lines[2..19], line => Assert.Equal((13, 2), (line.Length, line[1].Split(':').Length)));
        Assert.InRange(SampleRecord.Bytes(record).Length, 0, CombinedFile.MostHeadBytes);
    }

    private ReadRecord Write(LineRecord record)
    {
        CombinedFile.Unpack(SampleRecord.Bytes(record), _folder.Path);
        return new ReadRecord(Assert.Single(Directory.GetFiles(_folder.Path, "*.cfg")));
    }
}
