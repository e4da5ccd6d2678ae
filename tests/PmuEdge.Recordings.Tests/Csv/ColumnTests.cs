using PmuEdge.Analytics;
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
    [InlineData("Time,North.1,North.2,North.3,North.4,North.5\nT,VPM,VPA,IPM,IPA,F\n"
        + "second,V,DEG,A,DEG,Hz\nTime,a bus,a bus,a line,a line,a bus")]
    [InlineData("Time,\"Voltage\nMagnitude\",\"Voltage\nAngle\",\"Current, magnitude\",\"Current, angle\",Frequency")]
    [InlineData("Time,[4] SHELBY-PM1:V,[5] SHELBY-PA1:VH,[6] SHELBY-PM2:I,[7] SHELBY-PA2:IH,[2] SHELBY:F")]
    [InlineData("Time,SHEL-BUS1:ABBV,SHEL-BUS1:ABBVH,SHEL-CORD:ABBI,SHEL-CORD:ABBIH,SHEL-FQ")]
    [InlineData("Timestamp (ns),grid/7/L1MAG (Mean),grid/7/L1ANG (Mean),grid/7/C1MAG (Mean),grid/7/C1ANG (Mean),grid/7/FREQ (Mean)")]
    [InlineData("'Time','Sub:1','Sub:1','Sub:1','Sub:1','Sub:1'\n'T','VM','VA','IM','IA','F'\n'sec','V','Deg','Amp','Deg','HZ'")]
    [InlineData("Time,V_mag_A,V_phase_A,I_mag_A,I_phase_A,freq")]
    [InlineData("Time,Va_mag,Va_ph,Ia_mag,Ia_ph,f")]
    [InlineData("Tempo,VA_mod_(V),VA_ang_(graus),IA_mod_(A),IA_ang_(graus),Frequência")]
    [InlineData("Time,Voltage,Angle,Current,Angle.1,Frequency")]
    [InlineData("Time,|V|,∠V,|I|,∠I,f")]
    [InlineData("时间,电压幅值,电压相角,电流幅值,电流相角,频率")]
    [InlineData("Время,Напряжение,Угол напряжения,Ток,Угол тока,Частота")]
    [InlineData("Time,VOLTA:V1:Mag,VOLTA:V1:Ang,VOLTA:I1:Mag,VOLTA:I1:Ang,VOLTA:Freq")]
    [InlineData("Time,Stromness V1 Mag,Stromness V1 Ang,Stromness I1 Mag,Stromness I1 Ang,Stromness Freq")]
    [InlineData("Time,Hill Power V1 Mag,Hill Power V1 Ang,Hill Power I1 Mag,Hill Power I1 Ang,BAY D Frequency")]
    public void Columns_are_found_by_their_names(string header) =>
        new CsvReading(Table(header, Frames, frame => $"{frame.Iso},{frame.Values}")).AssertIs(Frames);

    [Fact]
    public void Powers_and_rates_of_change_are_not_taken_for_the_line() => new CsvReading(Table(
        "Time,Dfrequency,Apparent-Power [VA],Voltage-Sag [-],ROCOF [Hz/s],VoltageMag,VoltageAng,CurrentMag,CurrentAng,Frequency",
        Frames, frame => $"{frame.Iso},55,9,1,55,{frame.Values}")).AssertIs(Frames);

    [Theory]
    [InlineData("Time,V Mag [kV],V Ang [rad],I Mag [kA],I Ang [rad],f [mHz]")]
    [InlineData("Time,V Mag,V Ang,I Mag,I Ang,f\n,kV,rad,kA,rad,mHz")]
    [InlineData("Time,V Mag (kV L-N),V Ang,I Mag (kA rms),I Ang,f")]
    [InlineData("Time,kV Mag,V Ang,Current (kA),I Ang,f")]
    [InlineData("Time,voltage_kv,voltage_angle,current_ka,current_angle,frequency")]
    public void Units_are_converted(string header)
    {
        string text = Table(header, Frames, frame =>
            $"{frame.Iso},{frame.V / 1000},{frame.VRad},{frame.I / 1000},{frame.IRad},{frame.Hz * 1000}");
        new CsvReading(text).AssertIs(Frames);
    }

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
        string Phases(double size, double degrees) =>
            string.Join(',', ((double[])[-3, 1, 2]).Select((off, k) => $"{size + off},{Frame.Wrap(degrees + (k * turn))}"));
        IEnumerable<string> names = "VI".SelectMany(kind => "ABC".Select(phase => $"Mag_{kind}{phase},Angle_{kind}{phase}"));
        string text = Table($"Time,{string.Join(',', names)},Frequency", Frames, frame =>
            $"{frame.Iso},{Phases(frame.V, frame.VDeg)},{Phases(frame.I, frame.IDeg)},{frame.Hz}");
        new CsvReading(text).AssertIs(Frames);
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
        string text = Table($"TermID,{Header}", Frames, frame =>
            $"1,{frame.Iso},{frame.Values}\n107,{frame.Iso},400,{frame.VDeg},20,{frame.IDeg},59.9");
        CsvReading first = new(text);
        first.AssertIs(Frames);
        Assert.Contains("other stations (107)", first.Log);
        Assert.Equal([400], new CsvReading(text, new() { Station = "107" }).Samples.Select(sample => sample.VoltageV).Distinct());
        Assert.Equal([400], new CsvReading(text, idCode: 107).Samples.Select(sample => sample.VoltageV).Distinct());
        CsvReading both = new(text, lines: [new() { Station = "1" }, new() { Station = "107" }]);
        Assert.Equal([600, 600], both.ByLine.Select(line => line.Count));
    }

    [Fact]
    public void Names_that_take_turns_tell_devices_apart_whatever_their_heading()
    {
        string text = Table($"Where,{Header}", Frames, frame =>
            $"north,{frame.Iso},{frame.Values}\nsouth,{frame.Iso},400,{frame.VDeg},20,{frame.IDeg},59.9");
        new CsvReading(text).AssertIs(Frames);
    }

    [Theory]
    [InlineData(10)]
    [InlineData(30)]
    public void Devices_that_take_turns_with_no_column_to_tell_them_apart_are_refused(int rate)
    {
        string text = Table(Header, Frame.Series(rate: rate), frame =>
            $"{frame.Iso},{frame.Values}\n{frame.Iso},400,{frame.VDeg},20,{frame.IDeg},60.1");
        Assert.Contains("different devices", Refusal(text));
    }

    [Fact]
    public void Unknown_names_are_listed_and_options_settle_them()
    {
        string text = Table("when,PPA:1,PPA:2,PPA:3,PPA:4,PPA:5", Frames, frame =>
            $"{frame.Iso},{frame.V / 1000},{frame.VDeg},{frame.I},{frame.IDeg},{frame.Hz}");
        string message = Refusal(text);
        Assert.Contains("--voltage-columns", message);
        Assert.Contains("2 'PPA:1'", message);
        CsvOptions columns = new() { Voltage = ["PPA:1", "ppa 2"], Current = ["4", "5"], Frequency = "PPA:5" };
        new CsvReading(text, columns with { VoltageUnit = VoltageUnit.KV }).AssertIs(Frames);
        Assert.Contains("no such column", Refusal(text, new() { Voltage = ["PPA:9"] }));
    }

    [Fact]
    public void A_table_with_no_header_is_read_by_column_numbers()
    {
        string text = Table("", Frames, frame => $"{frame.Iso},{frame.Values}");
        new CsvReading(text, new() { Voltage = ["2", "3"], Current = ["4", "5"], Frequency = "6" }).AssertIs(Frames);
    }

    [Fact]
    public void A_frequency_monitor_makes_a_line_with_no_current()
    {
        CsvReading reading = new(
            Table("Date,Time,ConvNum,FinalFreq,VoltageMagnitude,Angle", Frame.Series(rate: 10), frame =>
                $"{frame.Time:MM/dd/yyyy,HH:mm:ss},{frame.Number % 10},{frame.Hz},{frame.V},{double.DegreesToRadians(frame.VDeg + 180)}"));
        Assert.Equal(
            Frame.Series(rate: 10).Select(frame => (frame.Ns, frame.V, double.NaN)),
            reading.Samples.Select(s => (s.TimeNs, s.VoltageV, s.CurrentA)));
    }

    [Fact]
    public void Unwrapped_radians_are_known_by_the_frequency()
    {
        string text = Table(Header, Frames, frame =>
        {
            double rad = 20 + (frame.Number * Math.Tau / 300);
            return $"{frame.Iso},{frame.V},{rad},{frame.I},{rad - double.DegreesToRadians(25)},{frame.Hz}";
        });
        new CsvReading(text).AssertIs(Frames);
    }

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
    public void A_voltage_does_not_take_the_current_or_frequency_of_another_station()
    {
        string text = Table(
            "Time,PMU12:V1:Mag,PMU12:V1:Ang,PMU1:V1:Mag,PMU1:V1:Ang,PMU1:I1:Mag,PMU1:I1:Ang,PMU1:Freq", Frames,
            frame => $"{frame.Iso},400,{frame.VDeg},{frame.Values}");
        Assert.Contains("no current; frequency derived", new CsvReading(text).Log);
        new CsvReading(text, new() { Station = "pmu1" }).AssertIs(Frames);
        Assert.Contains("no voltage has that in its name", Refusal(text, new() { Station = "PMU2" }));
    }

    [Fact]
    public void A_station_that_is_out_of_service_is_passed_over()
    {
        const string Names = "Time,EAST V1 Mag,EAST V1 Ang,WEST V1 Mag,WEST V1 Ang,WEST I1 Mag,WEST I1 Ang,WEST Freq";
        new CsvReading(Table(Names, Frames, frame => $"{frame.Iso},0,0,{frame.Values}")).AssertIs(Frames);
    }

    [Fact]
    public void A_windows_extremes_are_not_taken_for_its_mean() => new CsvReading(Table(
        "Time,L1MAG (Min),L1MAG (Count),L1MAG (Mean),L1ANG (Mean),C1MAG (Mean),C1ANG (Mean),FREQ (Mean)", Frames, frame =>
            $"{frame.Iso},5,1,{frame.Values}")).AssertIs(Frames);

    [Fact]
    public void Of_two_frequencies_the_one_that_follows_each_frame_is_taken()
    {
        string text = Table("Time,L1MAG,L1ANG,FREQ_L1_1S,FREQ_L1_C37", Frames, frame =>
            $"{frame.Iso},{frame.V},{frame.VDeg},{60 + (frame.Number / 30 * 1e-3)},{60 + (frame.Number * 1e-4)}");
        Assert.Contains("frequency 'FREQ_L1_C37'", new CsvReading(text).Log);
    }

    [Fact]
    public void Phasors_of_no_stated_kind_are_a_voltage_only_if_there_is_one()
    {
        string single = Table("Time,Magnitude,Angle", Frames, frame => $"{frame.Iso},{frame.V},{frame.VDeg}");
        Assert.Equal(Frames[0].V, new CsvReading(single).Samples[0].VoltageV);
        string text = Table("Time,Freq0,Mag0,Angle0,Mag1,Angle1,Freq1", Frames, frame =>
            $"{frame.Iso},59,{frame.I},{frame.IDeg},{frame.V},{frame.VDeg},{frame.Hz}");
        Assert.Contains("--voltage-columns 3,4", Refusal(text));
        new CsvReading(text, new() { Voltage = ["Mag1"], Current = ["Mag0"] }).AssertIs(Frames);
    }

    [Fact]
    public void A_frequency_alone_makes_a_line_only_where_nothing_else_could_be_a_voltage()
    {
        LineSample first = new CsvReading(Table("Time,Frequency", Frames, frame => $"{frame.Iso},{frame.Hz}")).Samples[0];
        Assert.Equal((double.NaN, Frames[0].Hz), (first.VoltageV, first.FrequencyHz));
        string text = Table("Time,X7,Frequency", Frames, frame => $"{frame.Iso},{frame.V},{frame.Hz}");
        Assert.Contains("frequency alone", Refusal(text));
        Assert.Equal(first, new CsvReading(text, new() { Voltage = [CsvOptions.None] }).Samples[0]);
    }

    [Fact]
    public void A_row_for_each_signal_is_read_as_a_column_for_each()
    {
        string[] tags = ["BUS-PM1:V", "BUS-PA1:VH", "BUS-PM2:I", "BUS-PA2:IH", "BUS:F"];
        IEnumerable<string> Rows(Frame frame) => frame.Values.Split(',').Select((value, i) =>
            $"PPA:{i},{tags[i]},{frame.Iso},{value},{(frame.Number == 599 ? "Bad" : "Good")}");
        const string Names = "Key,PointTag,Timestamp,Value,Quality";
        CsvReading reading = new(Table(Names, Frames, frame => string.Join('\n', Rows(frame))));
        Assert.Equal(double.NaN, reading.Samples[599].VoltageV);
        reading.Samples.RemoveAt(599);
        reading.AssertIs(Frames[..599]);
        Assert.Contains("Sort the rows by time", Refusal(Table(Names, Frame.Series(60), frame => Rows(frame).First())));
    }

    [Fact]
    public void Stamps_with_no_heading_may_stand_anywhere() =>
        new CsvReading(Table("Vm,Va,Im,Ia,f,", Frames, frame => $"{frame.Values},{frame.Ns}")).AssertIs(Frames);

    [Fact]
    public void A_dash_in_the_row_of_units_leaves_the_unit_in_the_name()
    {
        const string Names = "Time,L1-Mag [Vrms],L1-Ang [Deg],C1-Mag [Arms],C1-Ang [Deg],Frequency\n-,-,-,-,-,Hz";
        new CsvReading(Table(Names, Frames, frame => $"{frame.Iso},{frame.Values}")).AssertIs(Frames);
    }

    [Fact]
    public void Row_numbers_with_no_heading_do_not_shift_the_names() =>
        new CsvReading(Table(Header, Frames, frame => $"{frame.Number + 1},{frame.Iso},{frame.Values}")).AssertIs(Frames);

    [Fact]
    public void Waveforms_are_refused() =>
        Assert.Contains("Waveforms", Refusal(Table("Time,Va", Frames, frame => $"{frame.Iso},{Math.Sin(frame.Number)}")));
}
