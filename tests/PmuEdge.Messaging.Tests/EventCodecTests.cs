using System.Text;
using CsCheck;
using PmuEdge.Analytics;

namespace PmuEdge.Messaging.Tests;

public sealed class EventCodecTests
{
    private static readonly GridEvent Plain = SampleEvent.Numbered(1);

    [Fact]
    public void The_id_depends_on_gateway_station_line_and_onset_alone()
    {
        GridEvent[] others =
        [
            EventCodec.Address(Plain, "south"),
            EventCodec.Address(Plain with { Station = "BAY2" }, Plain.Gateway),
            EventCodec.Address(Plain with { Line = "VQ" }, Plain.Gateway),
            EventCodec.Address(Plain with { Station = "BAY1V", Line = "P" }, Plain.Gateway),
            EventCodec.Address(Plain with { Time = Plain.Time.AddMilliseconds(4) }, Plain.Gateway),
        ];

        Assert.Equal(6, others.Append(Plain).Select(one => one.Id).Distinct().Count());
        Assert.Equal(Plain.Id, EventCodec.Address(Plain with { Label = "spike", Score = 99, Truncated = true }, Plain.Gateway).Id);
        Assert.Matches("^20240301T120001000Z-[0-9a-f]{16}$", Plain.Id);
    }

    [Fact]
    public void The_hash_in_an_id_is_the_same_in_every_release() => Assert.Equal(0xe737f182eb1ac21aUL, Text.Hash("north", "BAY1", "VP"));

    [Fact]
    public void The_time_is_utc_to_the_nearest_millisecond()
    {
        Assert.Contains("\"time\":\"2024-03-01T12:00:01.000Z\"", Json(Plain));
        Assert.Contains("\"time\":\"2024-03-01T12:00:01.567Z\"", Json(Plain with { Time = Plain.Time.AddTicks(5_666_667) }));
        Assert.Equal(Plain.Time, EventCodec.Decode(Encoding.UTF8.GetBytes(Json(Plain).Replace("12:00:01.000Z", "14:00:01+02:00"))).Time);
    }

    [Fact]
    public void No_names_or_sizes_make_an_event_over_the_limit_or_more_than_one_line()
    {
        Gen<string> text = Gen.OneOf(Gen.Char.Array[0, 3000].Select(letters => new string(letters)), Gen.Const(new string('\u007F', 900)),
            Gen.Const(string.Concat(Enumerable.Repeat("😀", 900))), Gen.Const(new string('"', 900)));
        Gen.Select(text, text, text, Gen.Int[0, 600], Gen.Int[0, 200]).Sample((name, label, reason, points, count) =>
        {
            GridEvent huge = SampleEvent.Numbered(1, points) with
            {
                Station = name,
                Line = name,
                Label = label,
                Tree = label,
                Why = [.. Enumerable.Repeat(reason, count)],
                Features = Enumerable.Range(0, count).ToDictionary(index => $"feature_{index}", index => index / 7.0),
            };

            byte[] json = EventCodec.Encode(EventCodec.Address(huge, new string('é', Topics.MaxNameLength)));

            Assert.InRange(json.Length, 1, EventCodec.MaxBytes);
            Assert.DoesNotContain((byte)'\n', json);
            Assert.Equal(huge.Time, EventCodec.Decode(json).Time);
        }, seed: "0N0XIzNsQ0O2", iter: 40, threads: 1);
    }

    [Fact]
    public void A_thinned_waveform_keeps_a_dip_of_one_frame()
    {
        GridEvent wide = SampleEvent.Numbered(1, points: 200);
        wide.Trace!.Waveform!.Voltage!.Value[77] = 150_000;

        Waveform thinned = EventCodec.Decode(EventCodec.Encode(wide)).Trace!.Waveform!.Voltage!;

        Assert.InRange(thinned.Value.Length, 20, 150);
        Assert.Equal(7.7, thinned.TimeS[Array.IndexOf(thinned.Value, 150_000)]);
    }

    [Fact]
    public void The_waveform_can_be_left_out_while_the_scores_stay()
    {
        EventTrace trace = EventCodec.Decode(EventCodec.Encode(SampleEvent.Numbered(1, points: 10), waveform: false)).Trace!;

        Assert.Null(trace.Waveform);
        Assert.Equal(10, trace.Score.Length);
    }

    [Fact]
    public void Numbers_that_json_lacks_do_not_lose_the_event()
    {
        GridEvent sent = Plain with { Score = double.PositiveInfinity, VoltageV = new(1e-7, double.NaN, 3) };

        GridEvent read = EventCodec.Decode(EventCodec.Encode(sent));

        Assert.Equal(1e300, read.Score);
        Assert.Equal(new Change(1e-7, double.NaN, 3), read.VoltageV);
    }

    private static string Json(GridEvent found) => Encoding.UTF8.GetString(EventCodec.Encode(found));
}
