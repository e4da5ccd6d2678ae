using System.Globalization;
using System.IO.Compression;
using System.Text;
using PmuEdge.Analytics;
using PmuEdge.Recordings.Csv;
using static PmuEdge.Recordings.Tests.Csv.CsvReading;

namespace PmuEdge.Recordings.Tests.Csv;

public sealed class ValueTests
{
    private static readonly Frame[] Frames = Frame.Series();

    [Fact]
    public void Numbers_are_rounded_as_the_runtime_rounds_them()
    {
        Random random = new(1);
        string[] formats = ["F0", "F3", "F8", "G7", "G15", "R", "E9"];
        for (int i = 0; i < 100_000; i++)
        {
            string text = ((random.NextDouble() - 0.5) * Math.Pow(10, random.Next(-3, 8))).ToString(formats[i % formats.Length]);
            Assert.Equal(double.Parse(text, CultureInfo.InvariantCulture), Numbers.Read(text, '.'));
        }
    }

    [Fact]
    public void Any_mix_of_digits_points_and_signs_is_a_number_just_when_the_runtime_says_so()
    {
        Random random = new(1);
        for (int i = 0; i < 100_000; i++)
        {
            string cell = (random.Next(4) == 0 ? "-" : "") + random.GetString("01234567890123456789./", random.Next(19));
            double expected = double.TryParse(cell, CultureInfo.InvariantCulture, out double value) ? value : double.NaN;
            Assert.Equal(expected, Numbers.Read(cell, '.'));
        }
    }

    [Theory]
    [InlineData(" \"1,234.5\" ", '.', 1234.5)]
    [InlineData("1.234.567,5", ',', 1234567.5)]
    [InlineData("1\u00a0234,5", ',', 1234.5)]
    [InlineData("−2.5", '.', -2.5)]
    [InlineData("(2.5)", '.', -2.5)]
    [InlineData("+.5e1", '.', 5)]
    [InlineData("１２.５", '.', 12.5)]
    [InlineData("NaN", '.', double.NaN)]
    [InlineData("-Infinity", '.', double.NaN)]
    [InlineData("#DIV/0!", '.', double.NaN)]
    [InlineData("-", '.', double.NaN)]
    [InlineData("3.4028235E+38", '.', double.NaN)]
    public void Dressed_numbers_and_missing_values_are_read(string cell, char mark, double expected)
    {
        Assert.True(Numbers.TryRead(cell, mark, out double value));
        Assert.Equal(expected, value);
    }

    [Theory]
    [InlineData("1,5")]
    [InlineData("0,123")]
    [InlineData("1234,567")]
    [InlineData("1.2.3")]
    [InlineData("7.2 kV")]
    [InlineData("12e")]
    public void Garbled_numbers_are_not_read(string cell) => Assert.False(Numbers.TryRead(cell, '.', out _));

    [Theory]
    [InlineData("utf-8", true, ";", ",", "\r\n")]
    [InlineData("utf-16", true, "\t", ",", "\r\n")]
    [InlineData("utf-16", false, ",", ".", "\n")]
    [InlineData("utf-16BE", false, "|", ".", "\r")]
    [InlineData("utf-32", true, ", ", ".", "\n\n")]
    [InlineData("latin1", false, "   ", ".", " \n")]
    [InlineData("utf-8", false, "\",\"", ",", "\"\n\"")]
    public void Encodings_separators_and_decimal_marks_are_found(
        string name, bool byteOrderMark, string separator, string mark, string lineEnd)
    {
        string text = Table("Time,VMag,VAng[°],IMag,IAng[°],f", Frames, frame => $"{frame.Time:O},{frame.Values}").TrimEnd();
        text = string.Concat(text.Select(c => c switch { ',' => separator, '.' => mark, '\n' => lineEnd, _ => $"{c}" }));
        Encoding encoding = Encoding.GetEncoding(name);
        byte[] bytes = [.. byteOrderMark ? encoding.GetPreamble() : [], .. encoding.GetBytes(separator[0] == '"' ? $"\"{text}\"" : text)];
        new CsvReading(new MemoryStream(bytes)).AssertIs(Frames);
    }

    [Fact]
    public void A_pipe_longer_than_what_is_kept_of_it_is_read_whole()
    {
        Frame[] frames = Frame.Series(4900);
        MemoryStream packed = new();
        using (GZipStream packer = new(packed, CompressionLevel.NoCompression, leaveOpen: true))
        {
            packer.Write(Encoding.UTF8.GetBytes(Table(frames)));
        }

        Assert.True(packed.Length > 8 << 20);
        packed.Position = 0;
        CsvReading reading = new(new GZipStream(packed, CompressionMode.Decompress));
        Assert.Equal(frames.Select(frame => frame.V), reading.Samples.Select(sample => sample.VoltageV));
    }

    [Fact]
    public void Bad_rows_are_named_counted_and_left_out()
    {
        CsvReading reading = new("A title\n" + Table(Header, Frames, frame => frame.Number switch
        {
            10 => $"{frame.Iso},7,200,{frame.VDeg},{frame.I},{frame.IDeg},{frame.Hz}",
            20 => $"{frame.Iso},about 7200,{frame.VDeg},n/a,{frame.IDeg},-9999",
            30 => $",,,,,\n{Header}\n{frame.Iso},{frame.Values}",
            _ => $"{frame.Iso},{frame.Values}",
        }) + "Total,1,2,3,4,5\n");
        Assert.Equal(new CsvSummary(599, 3, 0), reading.Summary);
        Assert.Contains("Line 13: it has 7 cells", reading.Log);
        Assert.Contains("Line 23: 'VoltageMag' holds 'about 7200'", reading.Log);
        LineSample garbled = reading.Samples[19];
        Assert.Equal((double.NaN, double.NaN, double.NaN), (garbled.VoltageV, garbled.CurrentA, garbled.FrequencyHz));
    }

    [Fact]
    public void Tables_that_cannot_be_read_safely_are_refused_with_the_cause()
    {
        Assert.Contains("empty", Refusal("\n\n"));
        Assert.Contains("no rows of data", Refusal(Header));
        Assert.Contains("second header", Refusal(Table(Frames) + "Timestamp,CurrentMag,CurrentAng,VoltageMag,VoltageAng,Frequency\n"));
        Assert.Contains("another separator", Refusal(Table(Header, Frames, frame => $"{frame.Iso},{frame.Values.Replace('.', ',')}")));
        Assert.Contains("'7200 V'", Refusal(Table(Header, Frames, frame => $"{frame.Iso},7200 V,0,1,0,60")));
        Assert.Contains("--decimal-mark", Refusal(Table("Time\tVoltage", Frames, frame => $"{frame.Iso}\t7,200")));
        string twoSeparators = Table(Header, Frame.Series(150), frame =>
            $"{frame.Iso},{frame.Values}".Replace(',', frame.Number < 3000 ? ',' : ';'));
        Assert.Contains("all unreadable", Refusal(twoSeparators));
        string openQuote = Table(Header, Frames, frame => $"\"{frame.Iso}{(frame.Number == 50 ? "" : "\"")},{frame.Values}");
        Assert.Contains("quote", Refusal(openQuote));
        Assert.Contains("longer than", Refusal(Table(Frames) + new string('1', 300_000)));
        Assert.Contains("4096 columns", Refusal(string.Concat(Enumerable.Repeat("1,", 5000))));
    }

    [Theory]
    [InlineData("0", "32768", "8192")]
    [InlineData("0000", "8000", "2000")]
    [InlineData("00 00", "C0 00", "20 00")]
    [InlineData("0", "-32768", "8192")]
    [InlineData("OK", "Bad Input", "8192")]
    [InlineData("0x0", "0x8000", "0x2000")]
    public void The_status_word_leaves_rows_out_and_marks_a_lost_clock(string good, string unusable, string unlocked)
    {
        string Status(Frame frame) => frame.Number switch { < 9 => unusable, 9 => unlocked, _ => good };
        string text = Table($"{Header},Status", Frames, frame => $"{frame.Iso},{frame.Values},{Status(frame)}");
        CsvReading reading = new(text);
        reading.AssertIs(Frames[9..]);
        Assert.Equal([TimeQuality.Unlocked, TimeQuality.Unknown], reading.Samples[..2].Select(sample => sample.Quality));
        new CsvReading(text, new() { Status = CsvOptions.None }).AssertIs(Frames);
    }

    [Fact]
    public void A_last_number_that_was_cut_short_is_left_out_and_a_whole_one_is_kept()
    {
        string text = Table("Time,VoltageAng,VoltageMag", Frame.Series(), frame => $"{frame.Iso},{frame.VDeg},{frame.V:F3}").TrimEnd();
        CsvReading cut = new(text[..^6]);

        Assert.Equal(600, new CsvReading(text).Samples.Count);
        Assert.Equal(599, cut.Samples.Count);
        Assert.Contains("Line 601: the file ends in the middle of it", cut.Log);
    }

    [Theory]
    [InlineData(7200, double.NaN)]
    [InlineData(10_001, 9999)]
    public void A_magnitude_of_nines_is_missing_unless_the_line_is_near_it(int usual, double read)
    {
        string text = Table("Time,VoltageMag,VoltageAng", Frame.Series(), frame =>
            $"{frame.Iso},{(frame.Number == 9 ? 9999 : usual)},{frame.VDeg}");
        Assert.Equal(read, new CsvReading(text).Samples[9].VoltageV);
    }

    [Fact]
    public void The_decimal_mark_is_found_after_a_long_dropout()
    {
        Frame[] frames = Frame.Series(100);
        string text = Table(Header, frames, frame => $"{frame.Iso},{(frame.Number < 2000 ? "0,0,0,0,0" : frame.Values)}");
        CsvReading reading = new(text.Replace(',', ';').Replace('.', ','));
        reading.AssertIs(frames[2000..]);
    }

    [Theory]
    [InlineData("-9999,-9999,-9999,-9999,-9999")]
    [InlineData("999999,999999,999999,999999,999999")]
    public void Rows_of_nines_are_missing(string nines)
    {
        string text = Table(Header, Frames, frame => $"{frame.Iso},{(frame.Number == 50 ? nines : frame.Values)}");
        LineSample sample = new CsvReading(text).Samples[50];
        Assert.All([sample.VoltageV, sample.CurrentA, sample.AngleRad, sample.FrequencyHz], value => Assert.Equal(double.NaN, value));
    }

    [Theory]
    [InlineData("0,0,0,0.0,0")]
    [InlineData("0,0,0,0,60")]
    public void Rows_of_zeros_are_dropouts_even_for_the_first_minutes(string zeros)
    {
        Frame[] frames = Frame.Series(200);
        bool Lost(Frame frame) => frame.Number is < 4000 or (> 5000 and < 5100);
        CsvReading reading = new(Table(Header, frames, frame => $"{frame.Iso},{(Lost(frame) ? zeros : frame.Values)}"));
        reading.AssertIs([.. frames.Where(frame => !Lost(frame))]);
        Assert.Equal(4099, reading.Summary.UnusableRows);
    }

    [Theory]
    [InlineData("0,10,0,0,60", "0,10,0,0,60")]
    [InlineData("5000,10,90,10,60", "0,0,0,0,60")]
    [InlineData("900,10,20,10,60", "0,0,0,0,0")]
    public void The_zeros_of_an_interruption_are_kept(string firstRow, string laterRows)
    {
        string Values(Frame frame) => frame.Number switch { < 300 => frame.Values, 300 => firstRow, _ => laterRows };
        CsvReading reading = new(Table(Header, Frames, frame => $"{frame.Iso},{Values(frame)}"));
        Assert.Equal(299, reading.Samples[301..].Count(sample => sample.VoltageV == 0));
    }

    [Theory]
    [InlineData(30, 60, "ss.fff")]
    [InlineData(50, 50, "ss.fff")]
    [InlineData(30, 60, "ss")]
    public void A_frequency_from_the_angle_does_not_jump_at_wraps_gaps_or_dropouts(int rate, double nominalHz, string seconds)
    {
        IEnumerable<Frame> frames = Frame.Series(40, rate, nominalHz).Where(frame => frame.Number is not (100 or (> 200 and < 420)));
        CsvReading reading = new(Table("Time,V Mag,V Ang", frames, frame =>
            $"{frame.Time.ToString($"yyyy-MM-dd HH:mm:{seconds}")},{(frame.Number == 600 ? "0,0" : $"{frame.V},{frame.VDeg}")}"));
        double[] derived = [.. reading.Samples.Select(sample => sample.FrequencyHz).Where(double.IsFinite)];
        Assert.True(derived.Length > 0.9 * reading.Samples.Count);
        Assert.All(derived, hz => Assert.Equal(nominalHz + 0.1, hz, 1e-6));
    }

    [Fact]
    public void More_rows_allocate_nothing_more()
    {
        static long Allocated(int seconds)
        {
            MemoryStream stream = new(Encoding.UTF8.GetBytes(Table(Frame.Series(seconds))));
            long before = GC.GetAllocatedBytesForCurrentThread();
            CsvRecording.Read(stream, "file", new(), [], new Discard(), _ => { });
            return GC.GetAllocatedBytesForCurrentThread() - before;
        }

        // The allowance is for buffers that another test may have taken from the shared pool: far under a small object a row.
        Allocated(200);
        Assert.InRange(Allocated(3200) - Allocated(200), -300_000, 300_000);
    }

    private sealed class Discard : ISampleSink
    {
        public void Configure(IReadOnlyList<LineInfo> lines)
        {
        }

        public void Add(int line, in LineSample sample)
        {
        }
    }
}
