using PmuEdge.Analytics.Coverage;
using PmuEdge.Lines;
using PmuEdge.Protocol;
using PmuEdge.Testing.Wire;
using static PmuEdge.Testing.Wire.QuietStream;

namespace PmuEdge.Recordings.Tests.Lines;

/// <summary>Devices that do not do as they say.</summary>
public sealed class OddDeviceTests
{
    private static readonly LineSpec[] Both = [new() { Station = "A" }, new() { Station = "B" }];

    [Theory]
    [InlineData(10)]
    [InlineData(25)]
    [InlineData(100)]
    public void A_rate_that_changes_with_no_flag_is_followed_and_the_configuration_is_wanted(double rate)
    {
        WatchedStream stream = new WatchedStream(Frames.Plain).Run(0, 100).Run(100, 200, Sags(120, 180), rate);

        Assert.Equal(["sag at 120", "sag at 180"], stream.Found);
        Assert.Equal(rate, stream.Sampler.Lines[0].FramesPerSecond);
        Assert.True(stream.Sampler.Decoder.NeedsConfig);
    }

    [Fact]
    public void A_line_that_never_had_its_voltage_is_not_watched()
    {
        WatchedStream stream = new WatchedStream(Frames.Plain).Run(0, 100, (_, values, _) => values.Phasors[0] = Phasor.Missing).End();

        UnwatchedSpan span = Assert.Single(stream.Bank.Status()[0].Unwatched!);
        Assert.Equal((100, BlindCause.NoData), (Math.Round(span.Seconds), span.Cause));
    }

    [Fact]
    public void A_voltage_that_comes_late_has_its_sags_rightly_named()
    {
        Meddling late = (_, values, t) => values.Phasors[0] = t < 3 ? Phasor.Missing : values.Phasors[0];

        Assert.Equal(["sag at 10", "sag at 26"], new WatchedStream(Frames.Plain).Run(0, 40, Sags(10, 26) + late).Found);
    }

    [Fact]
    public void A_frequency_in_millihertz_is_named_and_left_out_and_sags_are_still_found()
    {
        Meddling millihertz = (_, values, t) => values.FrequencyHz = (values.FrequencyHz * 1000) - (t > 80 ? 300 : 0);

        WatchedStream stream = new WatchedStream(Frames.Plain).Run(0, 120, Sags(100) + millihertz);

        Assert.Equal(["sag at 100"], stream.Found);
        Assert.Contains("millihertz", stream.Sampler.Feeds[0].Sampler!.Doubt);
    }

    [Fact]
    public void A_slow_pmu_in_a_fast_stream_is_watched_at_its_own_rate_beside_a_fast_one()
    {
        Meddling padded = (station, values, t) =>
            values.Stat = new Stat((ushort)(station == "B" && Math.Round(t * 50) % 5 != 0 ? 0x8000 : 0));

        WatchedStream stream = new WatchedStream(Stations(50, "A", "B"), Both).Run(0, 120, Sags(100) + padded);

        Assert.Equal([50, 10], stream.Sampler.Lines.Select(line => line.FramesPerSecond));
        Assert.Equal(["sag at 100", "sag at 100"], stream.Found);
    }

    [Fact]
    public void A_station_that_leaves_is_named_and_the_other_loses_nothing()
    {
        WatchedStream stream = new WatchedStream(Stations(50, "A", "B"), Both).Run(0, 100);

        stream.Configure(Stations(50, "B"));
        stream.Run(100, 130, Sags(100.2));
        Assert.Contains("\"A\" has left", stream.Sampler.LineProblem);
        stream.Configure(Stations(50, "C", "B", "A"));
        stream.Run(130, 160, Sags(140));

        Assert.Equal(["B", "A", "B"], stream.Events.Select(found => found.Station));
        Assert.Null(stream.Sampler.LineProblem);
        Assert.All(stream.Bank.Status(), line => Assert.False(line.Learning));
        Assert.Equal([2, 1], stream.Bank.Status().Select(line => line.Unwatched!.Count));
    }

    [Fact]
    public void A_line_that_chose_itself_keeps_its_station_and_does_not_slip_to_another()
    {
        WatchedStream stream = new(Stations(50, "A", "B"));

        stream.Configure(Stations(50, "C", "B", "A"));
        Assert.Equal(("A", null), (stream.Sampler.Lines[0].Station, stream.Sampler.LineProblem));
        stream.Configure(Stations(50, "C", "B"));
        Assert.Contains("\"A\" has left", stream.Sampler.LineProblem);
        stream.Configure(Stations(50, "RENAMED"));
        Assert.Equal(("RENAMED", null), (stream.Sampler.Lines[0].Station, stream.Sampler.LineProblem));
    }

    [Theory]
    [InlineData("V0 +SV", "V1 +SV", "V2 +SV")]
    [InlineData("VX", "VY", "VZ")]
    public void The_positive_sequence_is_chosen_by_its_name_or_else_by_its_value(string zero, string positive, string negative)
    {
        Meddling sequences = (_, values, _) => (values.Phasors[0], values.Phasors[2]) = (Phasor.Polar(150, 1), Phasor.Polar(400, 2));

        WatchedStream stream = new WatchedStream(Frames.With(zero, positive, negative)).Run(0, 110, sequences + Sags(100));

        Assert.Equal(positive, stream.Sampler.Lines[0].Name);
        Assert.Equal(["sag at 100"], stream.Found);
    }

    [Fact]
    public void A_phasor_that_is_missing_only_at_first_is_still_the_one_chosen()
    {
        Meddling late = (_, values, t) => values.Phasors[0] = t < 0.2 ? Phasor.Missing : values.Phasors[0];

        Assert.Equal("VX", new WatchedStream(Frames.With("VX", "VY")).Run(0, 5, late).Sampler.Lines[0].Name);
    }

    [Fact]
    public void A_current_named_as_the_voltage_is_refused_unless_the_device_has_the_types_wrong()
    {
        LineSpec swapped = new() { Voltage = ["I1"], Current = ["V1"] }, right = new() { Voltage = ["V1"], Current = ["I1"] };
        StreamConfig mistyped = Frames.Plain.Changed(pmu => pmu with { Phasors = [new("V1", true), new("I1", false)] });

        Assert.Contains("\"I1\" is a current", new WatchedStream(Frames.Plain, [swapped]).Sampler.LineProblem);
        Assert.Null(new WatchedStream(mistyped, [right]).Sampler.LineProblem);
    }

    [Theory]
    [InlineData("V1", "I1")]
    [InlineData("VA", "VB", "VC", "IA", "IB", "IC")]
    public void Angles_in_degrees_are_named_and_raise_no_event(params string[] phasors)
    {
        Meddling degrees = (_, values, _) =>
        {
            for (int i = 0; i < values.Phasors.Length; i++)
            {
                double angle = values.Phasors[i].AngleRad - (phasors.Length == 6 ? Math.Tau * i / 3 : 0);
                values.Phasors[i] = Phasor.Polar(values.Phasors[i].Magnitude, double.RadiansToDegrees(Math.IEEERemainder(angle, Math.Tau)));
            }
        };

        WatchedStream stream = new WatchedStream(Frames.With(phasors)).Run(0, 250, Sags(200) + degrees);

        Assert.Contains("degrees", stream.Log);
        Assert.Equal(["sag at 200"], stream.Found);
    }

    [Fact]
    public void Radians_that_never_wrap_are_used()
    {
        Meddling unwrapped = (_, values, t) =>
        {
            double turned = Math.Tau * 0.02 * t, lag = Math.IEEERemainder(values.Phasors[1].AngleFrom(values.Phasors[0]), Math.Tau);
            values.Phasors[0] = Phasor.Polar(values.Phasors[0].Magnitude, turned);
            values.Phasors[1] = Phasor.Polar(values.Phasors[1].Magnitude, turned + lag + (t > 200 ? 0.1 : 0));
        };

        WatchedStream stream = new WatchedStream(Frames.Plain).Run(0, 210, unwrapped);

        Assert.DoesNotContain("degrees", stream.Log);
        Assert.Equal(["load at 200"], stream.Found);
    }

    [Fact]
    public void Rectangular_values_under_a_polar_format_are_named_and_not_used()
    {
        Meddling rectangular = (_, values, _) =>
        {
            for (int i = 0; i < values.Phasors.Length; i++)
            {
                values.Phasors[i] = Phasor.Polar(values.Phasors[i].ToComplex().Real, values.Phasors[i].ToComplex().Imaginary);
            }
        };

        WatchedStream stream = new WatchedStream(Frames.Plain).Run(0, 150, rectangular);

        Assert.Contains("rectangular", stream.Sampler.Feeds[0].Trouble);
        Assert.Empty(stream.Found);
    }

    [Theory]
    [InlineData(0.02, 0, "")]
    [InlineData(0.02, 50, "")]
    [InlineData(20, 0, "")]
    [InlineData(3, 50, "interruption at 100")]
    public void Zeros_from_nowhere_are_a_dropout_unless_they_last_beside_a_frequency(double seconds, double hz, string found)
    {
        Meddling zeros = (_, values, t) =>
        {
            if (t >= 100 && t < 100 + seconds - 0.001)
            {
                values.Phasors.AsSpan().Fill(Phasor.Polar(0, 0));
                values.FrequencyHz = hz;
            }
        };

        Assert.Equal(found, string.Concat(new WatchedStream(Frames.Plain).Run(0, 140, zeros).Found));
    }

    [Fact]
    public void A_current_that_hovers_at_the_squelch_is_no_stream_of_events()
    {
        Meddling squelched = (_, values, t) => values.Phasors[1] = Math.Sin(t / 3) > 0 || t < 90
            ? Phasor.Polar(values.Phasors[1].Magnitude / 60, values.Phasors[1].AngleRad)
            : default;

        WatchedStream stream = new WatchedStream(Frames.Plain).Run(0, 500, Sags(450) + squelched);

        Assert.InRange(stream.Found.Length, 1, 2);
        Assert.Equal("sag at 450", stream.Found[^1]);
    }

    [Fact]
    public void A_concentrator_that_repeats_its_last_frame_is_not_watching()
    {
        Meddling stuck = (_, values, t) =>
        {
            if (t is > 100 and < 140)
            {
                (values.Phasors[0], values.Phasors[1], values.FrequencyHz) = (Phasor.Polar(132_000, 0), Phasor.Polar(300, -0.4), 50.02);
            }
        };

        UnwatchedSpan span = new WatchedStream(Frames.Plain).Run(0, 160, stuck).Bank.Status()[0].Unwatched![^1];

        Assert.Equal((BlindCause.Frozen, 100, 140), (span.Cause, Math.Round(SecondsOf(span.From)), Math.Floor(SecondsOf(span.To))));
    }

    [Fact]
    public void A_line_in_coarse_steps_that_often_repeats_itself_is_watched()
    {
        Meddling coarse = (_, values, _) => (values.Phasors[0], values.Phasors[1], values.FrequencyHz) =
            (Phasor.Polar(Math.Round(values.Phasors[0].Magnitude / 70) * 70, 0), Phasor.Polar(300, -0.4), 50.02);

        Assert.Single(new WatchedStream(Frames.Plain).Run(0, 300, coarse).End().Bank.Status()[0].Unwatched!);
    }

    [Fact]
    public void Every_line_of_a_stream_is_named_and_can_be_watched()
    {
        StreamConfig bays = Frames.With("VBUS1", "VBUS2", "IBUS1", "IBUS2");
        StreamConfig config = bays with { Pmus = [.. bays.Pmus, Frames.With("VA", "VB", "VC", "V1").Pmus[0] with { Station = "B" }] };

        WatchedStream one = new(config), all = new(config, options: new StreamOptions { AllLines = true });

        Assert.Contains("2 more lines: VBUS2/IBUS2 of TEST; V1 of B. --all-lines", one.Log);
        Assert.Equal(["VBUS1/IBUS1", "VBUS2/IBUS2", "V1"], all.Sampler.Lines.Select(line => line.Name));
    }
}
