using System.Text;
using PmuEdge.Analytics;
using PmuEdge.Recordings.Comtrade;

namespace PmuEdge.Recordings.Tests.Comtrade;

public sealed class ComtradeRowsTests
{
    public static TheoryData<int, string> Kinds => new()
    {
        { 1991, "ASCII" }, { 1991, "BINARY" }, { 1999, "ASCII" }, { 1999, "BINARY" }, { 2001, "BINARY" },
        { 2013, "ASCII" }, { 2013, "BINARY" }, { 2013, "BINARY32" }, { 2013, "FLOAT32" },
    };

    [Theory]
    [MemberData(nameof(Kinds))]
    public void Every_revision_and_type_gives_its_times_values_and_missing_marks(int revision, string type)
    {
        TestRecord record = new(revision, type)
        {
            Analogs = [new("V", "Am", "V", row => row == 4 ? double.NaN : 1000 + row, 0.5, 200), new("F", "F", "Hz", _ => 59.9, 0.001, 60)],
            Digitals = [.. Enumerable.Range(0, 18).Select(bit => ($"D{bit}", "", (Func<int, bool>)(row => row == bit)))],
        };
        using ComtradeRows rows = ComtradeRows.OfSingleFile(record.Cff);

        for (int row = 0; row < record.Rows; row++)
        {
            Assert.True(rows.Next());
            Assert.Equal(TestRecord.StartNs + (long)Math.Round(row * 1e9 / 30), rows.TimeNs);
            Assert.Equal(row == 4 ? double.NaN : 1000 + row, rows.Analogs[0]);
            Assert.Equal(59.9, rows.Analogs[1], 1e-6);
            Assert.Equal(row < 18 ? [row] : [], Enumerable.Range(0, 18).Where(rows.Digital));
        }

        Assert.False(rows.Next());
        Assert.Equal((90, 0), (rows.Count, rows.BadRows));
        Assert.Equal(("NORTH", "PMU7", 60), (rows.Config.Station, rows.Config.Device, rows.Config.NominalHz));
    }

    [Theory]
    [InlineData("ASCII")]
    [InlineData("BINARY")]
    public void Stamps_show_a_gap_that_the_rate_hides_and_may_be_missing_or_wrap(string type)
    {
        TestRecord plain = new(2013, type) { Rows = 6 };
        const double P = 1.0 / 30;

        AssertSeconds([0, P, 2 * P, 1.1, 1.1 + P, 1.1 + (2 * P)], plain with { Stamp = row => plain.Stamp(row < 3 ? row : row + 30) });
        AssertSeconds([0, P, 2 * P, 3 * P, 4 * P, 5 * P], plain with { Stamp = _ => null });
        AssertSeconds([0, P, 2 * P, 3 * P, 4 * P, 5 * P], plain with { Stamp = row => 72_500 + (row * 33), Rates = "1\r\n30.0003,6" });
        AssertSeconds([0, 0.1, 0.2, 0.22, 0.24, 0.26], plain with { Stamp = _ => 0, Rates = "2\r\n10,3\r\n50,5" });
        plain = plain with { Rates = "0\r\n0,6" };
        AssertSeconds([0, 1000, 2000, 3000, 4000, 5000], plain with { Stamp = row => (uint)(row * 1_000_000_000L) });
        AssertSeconds([0, 0.02, 0.06, 0.08, 0.1], plain with { Stamp = row => row == 2 ? null : row * 20, Multiplier = "1000" });
        AssertSeconds([0, 100, 200], plain with { Rows = 3, Stamp = row => row * 3000, Multiplier = "33333" });
        AssertSeconds([0, 0.02], plain with { Rows = 2, Stamp = row => row * 20_000_000, Start = "02/03/2026,12:00:00.000000000" });
    }

    [Theory]
    [InlineData(2013, "02/03/2026,06:30:00", "-5h30,-5h30\r\nB,3", 0)]
    [InlineData(2013, "2/3/2026,22:00:00.5", "+10,x\r\n0,0", 0.5)]
    [InlineData(2013, "02/03/2026,12:00:00.25", "0h00,x", 0.25)]
    [InlineData(2013, "2026-03-02,12:00:01.000000001", "", 1.000000001)]
    [InlineData(1999, "03/13/2026,12:00:00.000000", "", 11 * 86_400)]
    [InlineData(1991, "13/03/26,12:00:00.000000", "", 11 * 86_400)]
    public void The_start_is_read_in_its_zone(int revision, string start, string clock, double seconds) =>
        AssertSeconds([seconds], new TestRecord(revision, "ASCII") { Start = start, Clock = clock, Rows = 1 });

    [Theory]
    [InlineData("ASCII")]
    [InlineData("BINARY")]
    public void Padding_spaces_line_ends_and_a_wrong_count_do_no_harm_and_a_cut_row_is_counted(string type)
    {
        TestRecord record = new(1999, type) { Rates = "1\r\n30,50" };
        string cfg = record.Cfg.Replace(",0,-", ",,-").Replace(",", " , ").Replace("\r\n", "\n\n") + "\u001A\u001A\n";
        byte[] dat = type == "ASCII" ? Encoding.ASCII.GetBytes(Encoding.ASCII.GetString(record.Dat).Replace("\r", " ,")) : record.Dat;

        Assert.Equal((90, 0), Count(TestRecord.Join(cfg, [.. dat, .. Enumerable.Repeat((byte)0x1A, 100)])));
        Assert.Equal((90, 0), Count([0xEF, 0xBB, 0xBF, .. record.Cff, .. "\r\n"u8]));
        Assert.Equal((89, 1), Count(record.Cff[..^9]));
    }

    [Theory]
    [InlineData("5,5A,0D", "6,6A,0D", "Line 9 of the COMTRADE CFG has 1 fields")]
    [InlineData("5,5A,0D", "4,4A,0D", "Line 8 of the COMTRADE CFG is a channel beyond")]
    [InlineData("5,5A,0D", "60,60A,0D", "counts 60 channels")]
    [InlineData("5,5A,0D", "99999,99999A,0D", "over 10000 channels")]
    [InlineData("5,5A,0D", "5;5A;0D", "as in 8,6A,2D")]
    [InlineData("V,10,", "V,ten,", "Line 4 of the COMTRADE CFG has \"ten\" as its multiplier")]
    [InlineData("A,0.05,", "A,0,05,", "no comma in a name or a number")]
    [InlineData("1,1,P", "1,0,S", "ratio of 1 to 0")]
    [InlineData("30,90", "-30,90", "rate of -30")]
    [InlineData("02/03/2026", "31/02/2026", "is no time")]
    [InlineData("FLOAT32", "FLOAT64", "names the data's type")]
    public void A_faulty_cfg_is_refused_with_its_line(string right, string wrong, string expected)
    {
        byte[] file = TestRecord.Join(new TestRecord().Cfg.Replace(right, wrong), []);

        Assert.Contains(expected, Assert.Throws<InputException>(() => ComtradeRows.OfSingleFile(file)).Message);
    }

    private static (long Rows, long Bad) Count(byte[] file)
    {
        using ComtradeRows rows = ComtradeRows.OfSingleFile(file);
        while (rows.Next())
        {
            Assert.Equal(0.5, rows.Analogs[1], 1e-9);
        }

        return (rows.Count, rows.BadRows);
    }

    private static void AssertSeconds(double[] expected, TestRecord record)
    {
        using ComtradeRows rows = ComtradeRows.OfSingleFile(record.Cff);
        List<long> ns = [];
        while (rows.Next())
        {
            ns.Add(rows.TimeNs - TestRecord.StartNs);
        }

        Assert.Equal(expected.Select(seconds => (long)Math.Round(seconds * 1e9)), ns);
    }
}
