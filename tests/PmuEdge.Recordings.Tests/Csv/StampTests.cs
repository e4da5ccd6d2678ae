using PmuEdge.Recordings.Csv;
using static PmuEdge.Recordings.Tests.Csv.CsvReading;

namespace PmuEdge.Recordings.Tests.Csv;

public sealed class StampTests
{
    private const string Names = "VoltageMag,VoltageAng,CurrentMag,CurrentAng,Frequency";
    private static readonly Frame[] Frames = Frame.Series();

    private static readonly Dictionary<string, (string Header, Func<Frame, string> Cells)> Numeric = new()
    {
        ["seconds"] = ("time", frame => $"{frame.Ns / 1e9:F6}"),
        ["seconds with an exponent"] = ("time", frame => $"{frame.Ns / 1e9:E16}"),
        ["milliseconds"] = ("time", frame => $"{frame.Ns / 1e6:F3}"),
        ["microseconds"] = ("epoch", frame => $"{frame.Ns / 1000}"),
        ["nanoseconds with no name"] = ("", frame => $"{frame.Ns}"),
        ["ticks"] = ("Timestamp", frame => $"{frame.Time.Ticks}"),
        ["Excel"] = ("Time", frame => $"{(frame.Ns / 8.64e13) + 25569}"),
        ["MATLAB"] = ("Time", frame => $"{(frame.Ns / 8.64e13) + 719529}"),
        ["LabVIEW"] = ("Time", frame => $"{(frame.Ns / 1e9) + 2082844800}"),
        ["Excel date and time"] = ("Date,Time", frame => $"{frame.Time.Date.ToOADate()},{frame.Time.TimeOfDay.TotalDays}"),
        ["SOC and microseconds"] = ("SOC,FRACSEC", frame => $"{frame.Ns / 1_000_000_000},{frame.Ns % 1_000_000_000 / 1000}"),
        ["SOC and 24 bits"] = ("SOC,FRACSEC", frame => $"{frame.Ns / 1_000_000_000},{Math.Round(frame.Ns % 1_000_000_000 * 0.016777215)}"),
        ["text and milliseconds"] = ("Time,ms", frame => $"{frame.Time:s},{frame.Ns % 1_000_000_000 / 1e6}"),
        ["arrival beside the stamp"] = ("Arrival time,Timestamp", frame => $"{frame.Time.AddSeconds(0.2):O},{frame.Iso}"),
        ["a capture's time beside SOC"] = ("frame_time,soc,fracsec", frame =>
            $"{(frame.Ns / 1e9) + 3},{frame.Ns / 1_000_000_000},{frame.Ns % 1_000_000_000 / 1000}"),
        ["a computer's time beside the stamp"] = ("pc_time,pmu_time", frame => $"{frame.Time.AddSeconds(3):O},{frame.Iso}"),
        ["a column for each part"] = ("Year,Month,Day,Hour,Minute,Second", frame => $"{frame.Time:yyyy,M,d,H,m,s.ffffff}"),
        ["a date and the parts of a clock"] = ("Date,Hour,Min,Sec,usec", frame => $"{frame.Time:yyyy-MM-dd,H,m,s,ffffff}"),
        ["a zone's abbreviation"] = ("Time", frame => $"{frame.Time.AddHours(-4):yyyy-MM-dd HH:mm:ss.ffffff} EDT"),
        ["an offset in the heading"] = ("Time (UTC+5:30)", frame => $"{frame.Time.AddHours(5.5):yyyy-MM-dd HH:mm:ss.ffffff}"),
        ["a zone in the heading"] = ("Date,Time CET", frame => $"{frame.Time.AddHours(1):yyyy-MM-dd,HH:mm:ss.ffffff}"),
        ["an index beside the stamp"] = (",Timestamp", frame => $"{frame.Number},{frame.Iso}"),
    };

    public static TheoryData<string> NumericForms => [.. Numeric.Keys];

    [Theory]
    [InlineData("Time", "yyyy-MM-ddTHH:mm:ss.fffffffZ")]
    [InlineData("Time", "yyyy/MM/dd HH:mm:ss.FFFFFF 'UTC'")]
    [InlineData("Time", "M/d/yyyy h:mm:ss.ffffff tt")]
    [InlineData("Time", "dd.MM.yy HH:mm:ss.ffffff")]
    [InlineData("Time", "dd-MMM-yyyy HH:mm:ss.ffffff")]
    [InlineData("Time", "\\\"ddd, MMMM d, yyyy HH:mm:ss,ffffff\\\"")]
    [InlineData("Time", "yyyyMMddTHHmmss.ffffff")]
    [InlineData("Time", "yyyy-MM-dd HH:mm:ss:ffffff")]
    [InlineData("Time", "dd.MM.yyyy HH.mm.ss.ffffff")]
    [InlineData("Time", "yyyy-MM-dd_HH-mm-ss.ffffff")]
    [InlineData("Time", "dd-'Mär'-yyyy HH:mm:ss.ffffff")]
    [InlineData("Time", "yyyy年M月d日 下午 h:mm:ss.ffffff")]
    [InlineData("Time", "dd/MM/yyyy h:mm:ss.ffffff 'p.m.'")]
    [InlineData("Date,Time", "dd/MM/yyyy,HH:mm:ss.ffffff")]
    [InlineData("Time,Date", "HH:mm:ss.ffffff,yyyyMMdd")]
    [InlineData("Date,Time", "yyyy-MM-dd 00:00:00,HH:mm:ss.ffffff")]
    public void Text_stamps_are_read(string header, string format)
    {
        string Stamp(Frame frame) => frame.Time.ToString(format).Replace(". ", " ");
        new CsvReading(Table($"{header},{Names}", Frames, frame => $"{Stamp(frame)},{frame.Values}")).AssertIs(Frames);
    }

    [Theory]
    [MemberData(nameof(NumericForms))]
    public void Numeric_and_split_stamps_are_read(string form) =>
        new CsvReading(Table($"{Numeric[form].Header},{Names}", Frames, frame => $"{Numeric[form].Cells(frame)},{frame.Values}"))
            .AssertIs(Frames, toleranceNs: form == "MATLAB" ? 20_000 : 2000);

    [Fact]
    public void Each_stamp_is_read_in_its_own_zone()
    {
        static DateTimeOffset Local(Frame frame) =>
            new DateTimeOffset(frame.Time).ToOffset(TimeSpan.FromMinutes(frame.Number < 100 ? 330 : -240));
        new CsvReading(Table(Header, Frames, frame => $"{Local(frame):O},{frame.Values}")).AssertIs(Frames);
    }

    [Theory]
    [InlineData(10)]
    [InlineData(25)]
    [InlineData(30)]
    [InlineData(50)]
    [InlineData(60)]
    [InlineData(120)]
    [InlineData(240)]
    public void The_rate_is_found_through_gaps_and_rounding(int rate)
    {
        Random random = new(rate);
        Frame[] frames = [.. Frame.Series(rate: rate).Where(frame => random.Next(10) > 0 && frame.Number / rate is not (3 or 4))];
        string text = Table(Header, frames, frame => $"{frame.Time:yyyy-MM-dd HH:mm:ss.fff},{frame.Values}");
        new CsvReading(text).AssertIs(frames, rate, 1_000_000);
    }

    [Theory]
    [InlineData(30, "ss")]
    [InlineData(50, "ss")]
    [InlineData(30, "ss.f")]
    [InlineData(25, "ss.f")]
    [InlineData(120, "ss.ff")]
    public void Coarse_stamps_are_spread_over_the_frame_grid(int rate, string seconds)
    {
        // The file starts and ends within a second, and loses frames within one, across two, and for several.
        static bool IsLost(double atS) => atS is (> 5.3 and < 5.6) or (> 9.7 and < 10.4) or (> 20.5 and < 23.3);
        Frame[] frames = [.. Frame.Series(40, rate)[7..^3].Where(frame => !IsLost((double)frame.Number / rate))];
        string format = $"yyyy-MM-dd HH:mm:{seconds}";
        string text = Table(Header, frames, frame => $"{frame.Time.ToString(format)},{frame.Values}");
        new CsvReading(text).AssertIs(frames, rate);
    }

    [Fact]
    public void Stamps_to_the_minute_are_spread_only_while_no_frame_is_missing()
    {
        Frame[] frames = Frame.Series(400, 10);
        string Text(IEnumerable<Frame> some) => Table(Header, some, frame => $"{frame.Time:M/d/yyyy H:mm},{frame.Values}");
        new CsvReading(Text(frames)).AssertIs(frames, 10);
        Assert.Contains("Export the stamps with their seconds", Refusal(Text(frames.Where(frame => frame.Number is < 1000 or > 1100))));
    }

    [Theory]
    [InlineData("HH:mm:ss.ffffff")]
    [InlineData("mm:ss.f")]
    public void A_clock_with_no_date_counts_from_the_start_given(string format)
    {
        string text = Table(Header, Frames, frame => $"{frame.Time.ToString(format)},{frame.Values}");
        new CsvReading(text, new() { Start = Frame.Start }).AssertIs(Frames);
        Assert.Contains("--start-time", new CsvReading(text).Log);
    }

    [Fact]
    public void Elapsed_seconds_count_from_the_start_given()
    {
        string text = Table($"Time,{Names}", Frames, frame => $"{(frame.Number / 30.0) - 5:F7},{frame.Values}");
        new CsvReading(text, new() { Start = Frame.Start.AddSeconds(5) }).AssertIs(Frames);
    }

    [Fact]
    public void Rows_with_no_stamps_are_counted_only_when_asked()
    {
        string text = Table(Names, Frames, frame => frame.Values);
        Assert.Contains("--frame-rate", Refusal(text));
        new CsvReading(text, new() { Time = [CsvOptions.None], FramesPerSecond = 30, Start = Frame.Start }).AssertIs(Frames);
    }

    [Fact]
    public void A_date_that_reads_both_ways_needs_its_order()
    {
        Frame[] frames = [.. Frames.Select(frame => frame with { Time = frame.Time.AddDays(-20) })];
        string text = Table(Header, frames, frame => $"{frame.Time:dd/MM/yyyy HH:mm:ss.ffffff},{frame.Values}");
        Assert.Contains("--date-order", Refusal(text));
        new CsvReading(text, new() { DateOrder = DateOrder.Dmy }).AssertIs(frames);
    }

    [Fact]
    public void Stamps_that_cannot_be_used_are_refused_with_the_cause()
    {
        Assert.Contains("oldest first", Refusal(Table(Frames.Reverse())));
        Assert.Contains("same stamp", Refusal(Table(Header, Frames, frame => $"1.71103E+18,{frame.Values}")));
    }

    [Fact]
    public void A_zone_that_is_in_doubt_needs_its_offset()
    {
        CsvOptions central = new() { UtcOffset = TimeSpan.FromHours(-6) };
        string inCells = Table(Header, Frames, frame => $"{frame.Time.AddHours(-6):yyyy-MM-dd HH:mm:ss.ffffff} CST,{frame.Values}");
        string inName = inCells.Replace(" CST", "").Replace("Timestamp", "Time (America/Chicago)");
        Assert.Contains("--utc-offset", Refusal(inCells));
        Assert.Contains("--utc-offset", new CsvReading(inName).Log);
        new CsvReading(inCells, central).AssertIs(Frames);
        new CsvReading(inName, central).AssertIs(Frames);
        new CsvReading(Table(Header, Frames, frame => $"{frame.Time:O},{frame.Values}"), central).AssertIs(Frames);
    }

    [Fact]
    public void Exports_that_overlap_are_reported() =>
        Assert.Contains("Line 602: the time goes back by 10 s", new CsvReading(Table([.. Frames, .. Frames[299..]])).Log);
}
