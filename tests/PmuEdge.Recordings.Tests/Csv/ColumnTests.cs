using PmuEdge.Recordings.Csv;
using static PmuEdge.Recordings.Tests.Csv.CsvReading;

namespace PmuEdge.Recordings.Tests.Csv;

public sealed class ColumnTests
{
    private static readonly Frame[] Frames = Frame.Series();

    [Theory]
    [InlineData("Timestamp,VoltageMag,VoltageAng,CurrentMag,CurrentAng,Frequency")]
    [InlineData("TIMESTAMP,VOLTAGEMAG,VOLTAGEANG,CURRENTMAG,CURRENTANG,FREQUENCY")]
    [InlineData("time,voltage_magnitude,voltage_phase_angle,current_magnitude,current_phase_angle,frequency_hz")]
    [InlineData(",L1-Mag [Vrms],L1-Ang [Deg],C1-Mag [Arms],C1-Ang [Deg],Freq [Hz]")]
    [InlineData("time (ns),L1MAG,L1ANG,C1MAG,C1ANG,FREQ_L1_1S")]
    [InlineData("Date_Time,Mag_VA_1_7,Angle_VA_1_7,Mag_IA_1_7,Angle_IA_1_7,Frequency")]
    [InlineData("Time,Mag_VA,Phase_VA,Mag_IA,Phase_IA,f")]
    [InlineData("Timestamp,BAY1_VP Magnitude,BAY1_VP Angle,BAY1_IP Magnitude,BAY1_IP Angle,BAY1 Frequency")]
    [InlineData("Timestamp,SUB A:V1LPM:Magnitude,SUB A:V1LPM:Angle,SUB A:I1WPM:Magnitude,SUB A:I1WPM:Angle,SUB A:Frequency")]
    [InlineData("Timestamp,GPA_SHELBY-PM1:V,GPA_SHELBY-PA1:VH,GPA_SHELBY-PM4:I,GPA_SHELBY-PA4:IH,GPA_SHELBY:F")]
    [InlineData("Timestamp,SHELBY:BUS1:VPHM,SHELBY:BUS1:VPHA,SHELBY:LINE1:IPHM,SHELBY:LINE1:IPHA,SHELBY:FREQ")]
    [InlineData("utc,vp_m,vp_a,ip_m,ip_a,f")]
    [InlineData("t,Vm,Va,Im,Ia,F")]
    [InlineData("t,Vmag,Vang,Imag,Iang,freq")]
    [InlineData("Time,Voltage (V),Angle (deg),Current (A),Angle (deg),Frequency (Hz)")]
    [InlineData("time,voltage_v,voltage_angle_deg,current_a,current_angle_deg,frequency_hz")]
    [InlineData("Time,Phase A Voltage Magnitude,Phase A Voltage Angle,Phase A Current Magnitude,Phase A Current Angle,GridFrequency")]
    [InlineData("Zeit,Spannung Betrag,Spannung Winkel,Strom Betrag,Strom Winkel,Frequenz")]
    [InlineData("Export of bay 5\"\nRate,30\n2024-03-21\n\nTimestamp,VoltageMag,VoltageAng,CurrentMag,CurrentAng,Frequency")]
    [InlineData(",Voltage,,Current,,\nTime,Magnitude,Angle,Magnitude,Angle,Frequency")]
    [InlineData("Time,North.1,North.2,North.3,North.4,North.5\nT,VPM,VPA,IPM,IPA,F\nsecond,V,DEG,A,DEG,Hz\nTime,a bus,a bus,a line,a line,a bus")]
    [InlineData("Time,\"Voltage\nMagnitude\",\"Voltage\nAngle\",\"Current, magnitude\",\"Current, angle\",Frequency")]
    public void Columns_are_found_by_their_names(string header) =>
        new CsvReading(Table(header, Frames, frame => $"{frame.Iso},{frame.Values}")).AssertIs(Frames);

    [Fact]
    public void Powers_and_rates_of_change_are_not_taken_for_the_line() => new CsvReading(Table(
        "Time,Dfrequency,Apparent-Power [VA],Voltage-Sag [-],ROCOF [Hz/s],VoltageMag,VoltageAng,CurrentMag,CurrentAng,Frequency",
        Frames, frame => $"{frame.Iso},55,9,1,55,{frame.Values}")).AssertIs(Frames);

    [Theory]
    [InlineData("Time,V Mag [kV],V Ang [rad],I Mag [kA],I Ang [rad],f [mHz]")]
    [InlineData("Time,V Mag,V Ang,I Mag,I Ang,f\n,kV,rad,kA,rad,mHz")]
    [InlineData("Time,voltage_kv,voltage_angle,current_ka,current_angle,frequency")]
    public void Units_are_converted(string header) => new CsvReading(Table(header, Frames, frame =>
        $"{frame.Iso},{frame.V / 1000},{double.DegreesToRadians(frame.VDeg)},{frame.I / 1000},{double.DegreesToRadians(frame.IDeg)},{frame.Hz * 1000}"))
        .AssertIs(Frames);

    [Fact]
    public void Real_and_imaginary_parts_make_a_phasor() => new CsvReading(Table(
        "Timestamps,Real Voltage,Imag. Voltage,Real Current,Imag. Current,Real Power,Frequency", Frames, frame =>
            $"{frame.Iso},{frame.V * double.CosPi(frame.VDeg / 180)},{frame.V * double.SinPi(frame.VDeg / 180)},"
            + $"{frame.I * double.CosPi(frame.IDeg / 180)},{frame.I * double.SinPi(frame.IDeg / 180)},5,{frame.Hz}")).AssertIs(Frames);

    [Theory]
    [InlineData(-120)]
    [InlineData(120)]
    public void Three_phases_give_their_positive_sequence_in_either_rotation(double turn)
    {
        string Phases(double size, double degrees) => string.Join(',', ((double[])[-3, 1, 2]).Select((off, k) => $"{size + off},{Frame.Wrap(degrees + (k * turn))}"));
        string header = "Time," + string.Join(',', "VI".SelectMany(kind => "ABC".Select(phase => $"Mag_{kind}{phase},Angle_{kind}{phase}"))) + ",Frequency";
        new CsvReading(Table(header, Frames, frame => $"{frame.Iso},{Phases(frame.V, frame.VDeg)},{Phases(frame.I, frame.IDeg)},{frame.Hz}")).AssertIs(Frames);
    }

    [Fact]
    public void Each_line_of_a_wide_table_takes_the_current_and_frequency_of_its_own_bay()
    {
        string text = Table(
            "Time,BAY2_IP Mag,BAY2_IP Ang,BAY2 Freq,BAY1_VP Mag,BAY1_VP Ang,BAY1_IP Mag,BAY1_IP Ang,BAY1 Freq,BAY2_VP Mag,BAY2_VP Ang",
            Frames, frame => $"{frame.Iso},20,{frame.IDeg},59.9,{frame.Values},400,{frame.VDeg}");
        new CsvReading(text).AssertIs(Frames);

        CsvReading both = new(text, lines: [new() { Station = "BAY1" }, new() { Name = "second", Voltage = ["bay2_vp"] }]);
        both.AssertIs(Frames);
        Assert.Equal("second", both.Lines[1].Name);
        Assert.All(both.ByLine[1], sample => Assert.Equal((400, 20, 59.9), (sample.VoltageV, sample.CurrentA, sample.FrequencyHz)));
    }

    [Fact]
    public void Terminals_that_take_turns_in_the_rows_are_not_mixed()
    {
        string text = Table($"TermID,{Header}", Frames, frame => $"1,{frame.Iso},{frame.Values}\n107,{frame.Iso},400,{frame.VDeg},20,{frame.IDeg},59.9");
        CsvReading first = new(text);
        first.AssertIs(Frames);
        Assert.Contains("other stations (107)", first.Log);
        Assert.Equal([400], new CsvReading(text, idCode: 107).Samples.Select(sample => sample.VoltageV).Distinct());
        Assert.Equal([600, 600], new CsvReading(text, lines: [new() { Station = "1" }, new() { Station = "107" }]).ByLine.Select(line => line.Count));
    }

    [Fact]
    public void Devices_that_take_turns_with_no_column_to_tell_them_apart_are_refused() => Assert.Contains("different devices", Refusal(
        Table(Header, Frame.Series(rate: 10), frame => $"{frame.Iso},{frame.Values}\n{frame.Iso},400,{frame.VDeg},20,{frame.IDeg},60.1")));

    [Fact]
    public void Unknown_names_are_listed_and_options_settle_them()
    {
        string text = Table("when,PPA:1,PPA:2,PPA:3,PPA:4,PPA:5", Frames, frame => $"{frame.Iso},{frame.V / 1000},{frame.VDeg},{frame.I},{frame.IDeg},{frame.Hz}");
        string message = Refusal(text);
        Assert.Contains("--voltage-columns", message);
        Assert.Contains("2 'PPA:1'", message);
        new CsvReading(text, new() { Voltage = ["PPA:1", "ppa 2"], Current = ["4", "5"], Frequency = "PPA:5", VoltageUnit = VoltageUnit.KV }).AssertIs(Frames);
        Assert.Contains("no such column", Refusal(text, new() { Voltage = ["PPA:9"] }));
    }

    [Fact]
    public void A_table_with_no_header_is_read_by_column_numbers() => new CsvReading(
        Table("", Frames, frame => $"{frame.Iso},{frame.Values}"), new() { Voltage = ["2", "3"], Current = ["4", "5"], Frequency = "6" }).AssertIs(Frames);

    [Fact]
    public void A_frequency_monitor_makes_a_line_with_no_current()
    {
        CsvReading reading = new(
            Table("Date,Time,ConvNum,FinalFreq,VoltageMagnitude,Angle", Frame.Series(rate: 10), frame =>
                $"{frame.Time:MM/dd/yyyy,HH:mm:ss},{frame.Number % 10},{frame.Hz},{frame.V},{double.DegreesToRadians(frame.VDeg + 180)}"));
        Assert.Equal(Frame.Series(rate: 10).Select(frame => (frame.Ns, frame.V, double.NaN)), reading.Samples.Select(s => (s.TimeNs, s.VoltageV, s.CurrentA)));
    }

    [Fact]
    public void Unwrapped_radians_are_known_by_the_frequency() => new CsvReading(Table(Header, Frames, frame =>
        $"{frame.Iso},{frame.V},{20 + (frame.Number * Math.Tau / 300)},{frame.I},{20 + (frame.Number * Math.Tau / 300) - double.DegreesToRadians(25)},{frame.Hz}"))
        .AssertIs(Frames);

    [Fact]
    public void Small_angles_that_prove_nothing_need_their_unit()
    {
        string text = Table(Header, Frames, frame => $"{frame.Iso},{frame.V},0,{frame.I},{-double.DegreesToRadians(25)},{frame.Hz}");
        Assert.Contains("--angle-unit", Refusal(text));
        new CsvReading(text, new() { AngleUnit = AngleUnit.Rad }).AssertIs(Frames);
    }

    [Fact]
    public void A_unit_that_the_angles_contradict_is_refused() => Assert.Contains(
        "--angle-unit", Refusal(Table("Time,V Mag,V Ang [rad],I Mag,I Ang [rad],f", Frames, frame => $"{frame.Iso},{frame.Values}")));

    [Fact]
    public void Waveforms_are_refused() =>
        Assert.Contains("Waveforms", Refusal(Table("Time,Va", Frames, frame => $"{frame.Iso},{Math.Sin(frame.Number)}")));
}
