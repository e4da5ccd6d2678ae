using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Recordings.Csv;

namespace PmuEdge.Recordings.Tests.Csv;

/// <summary>Tables as analysers, plant controllers and historians save them.</summary>
public sealed class AsSavedTests
{
    private static readonly Frame[] Rows = Frame.Series();

    [Fact]
    public void A_missing_first_value_does_not_make_a_column_one_of_station_names()
    {
        string Row(Frame row) => $"{row.Iso},{row.V},{(row.Number == 0 ? "NaN" : $"{60 + (row.Number % 7 * 0.001)}")}";

        Assert.Equal(Rows.Length, new CsvReading(CsvReading.Table("Timestamp,VoltageMag,Frequency", Rows, Row)).Samples.Count);
    }

    [Theory]
    [InlineData("MeterL1PhaseVoltage,MeterL2PhaseVoltage,MeterL3PhaseVoltage")]
    [InlineData("Phase voltage L1,Phase voltage L2,Phase voltage L3")]
    public void A_phase_voltage_is_no_angle(string names)
    {
        CsvReading read = new(CsvReading.Table($"time,{names}", Rows, row => $"{row.Iso},{row.V - 1},{row.V},{row.V + 1}"));

        Assert.Equal(Rows[5].V, read.Samples[5].VoltageV, 1e-6);
    }

    [Theory]
    [InlineData("AVR_Reg_Uc,AVR_Meas_Ug")]
    [InlineData("Voltage setpoint,Terminal voltage")]
    [InlineData("Field voltage,Stator voltage")]
    public void A_controllers_own_signal_gives_way_to_the_measurement_and_is_named(string names)
    {
        CsvReading read = new(CsvReading.Table($"time,{names}", Rows, row => $"{row.Iso},{1 + (row.Number % 3)},{row.V}"));

        Assert.Equal(Rows[5].V, read.Samples[5].VoltageV);
        Assert.Contains($"one more line: {names.Split(',')[0]}", read.Log);
    }

    [Fact]
    public void A_current_alone_is_read()
    {
        LineSample sample = new CsvReading(CsvReading.Table("time,Current [A]", Rows, row => $"{row.Iso},{row.I}")).Samples[5];

        Assert.Equal((double.NaN, Rows[5].I), (sample.VoltageV, sample.CurrentA));
    }

    [Theory]
    [InlineData("Frequency deviation [mHz]", 1)]
    [InlineData("df_mHz", 1)]
    [InlineData("Frequency", 1)]
    [InlineData("Frequency", 0.001)]
    public void A_deviation_alone_is_read_once_the_nominal_frequency_is_given(string name, double perMilliHz)
    {
        string table = CsvReading.Table($"time,{name}", Rows, row => $"{row.Iso},{((row.Number % 41) - 20) * perMilliHz}");

        Assert.Contains("deviation from the nominal frequency. Say which that is with --nominal-hz", CsvReading.Refusal(table));
        Assert.Equal(49.985, new CsvReading(table, new CsvOptions { NominalHz = 50 }).Samples[5].FrequencyHz, 1e-9);
    }

    [Fact]
    public void The_other_lines_of_a_table_are_named_and_can_all_be_read()
    {
        string wide = CsvReading.Table(
            "time,North V Mag,North I Mag,South V Mag,South I Mag", Rows, row => $"{row.Iso},{row.V},{row.I},{2 * row.V},{2 * row.I}");
        string tall = CsvReading.Table("time,PMU,VoltageMag", Rows, row => $"{row.Iso},north,{row.V}\n{row.Iso},south,{2 * row.V}");

        Assert.Contains("one more line: South V/South I. --all-lines", new CsvReading(wide).Log);
        Assert.All([wide, tall], table => Assert.Equal(
            [Rows[5].V, 2 * Rows[5].V], new CsvReading(table, new CsvOptions { AllLines = true }).ByLine.Select(line => line[5].VoltageV)));
    }

    [Fact]
    public void Short_runs_of_rows_between_gaps_are_kept()
    {
        Random random = new(3);
        DetectorBank bank = new(new DetectorOptions(), DecisionTree.Default, _ => { });
        bank.Configure([new LineInfo("STATION", "LINE", 1)]);

        for (long row = 0, second = 1_780_000_000; row < 500; row++, second += random.Next(2) == 0 ? 1 : random.Next(2, 12))
        {
            bank.Add(0, new LineSample(second * 1_000_000_000, 230 + random.NextDouble(), double.NaN, double.NaN, double.NaN));
        }

        Assert.Equal(0, bank.Status()[0].BadStamps);
    }
}
