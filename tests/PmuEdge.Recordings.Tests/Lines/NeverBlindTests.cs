using System.Globalization;
using PmuEdge.Analytics;
using PmuEdge.Lines;
using PmuEdge.Protocol;
using static PmuEdge.Recordings.Tests.Lines.WatchedStream;

namespace PmuEdge.Recordings.Tests.Lines;

/// <summary>Silence must be true, however a stream is mangled.</summary>
public sealed class NeverBlindTests
{
    private const double Seconds = 150;

    // A line must be watched again this long after the last harm to it.
    private const double GraceSeconds = 16;

    private enum Harm
    {
        Gap,
        Loss,
        Slower,
        StrayStamps,
        StoppedClock,
        Flagged,
        Padded,
        Zeros,
        Stuck,
        NoVoltage,
        Leaves,
        NewCount,
        Reordered,
    }

    [Fact]
    public void Each_sag_is_reported_or_lies_in_a_declared_span_and_a_sound_line_is_not_declared_unwatched()
    {
        int first = Setting("PMUEDGE_TEST_SEED", 0) * 100_000;

        string[] faults = [.. ParallelEnumerable.Range(first, Setting("PMUEDGE_TEST_STREAMS", 150)).SelectMany(Try).Order()];

        Assert.True(faults.Length == 0, $"{faults.Length} faults:\n{string.Join('\n', faults.Take(20))}");
    }

    [Fact]
    public void So_it_is_where_a_line_sticks_while_it_is_learned_or_loses_its_voltage() =>
        Assert.Empty(((int[])[714, 880, 1760, 3106, 3114, 3941, 6376, 6933, 8682]).SelectMany(Try));

    private static int Setting(string name, int usual) =>
        Environment.GetEnvironmentVariable(name) is { } text ? int.Parse(text, CultureInfo.InvariantCulture) : usual;

    private static IEnumerable<string> Try(int seed)
    {
        Random random = new(seed);
        int rate = ((int[])[10, 20, 30, 50])[random.Next(4)];
        string[] stations = ((string[])["A", "B", "C"])[..random.Next(1, 4)];
        Spell[] spells = [.. Enumerable.Range(0, random.Next(6)).Select(_ => Spell.Draw(random, stations, rate))];
        double[] sags = [.. Enumerable.Range(0, 8).Select(i => 6 + (17 * i) + (4 * random.NextDouble()))];
        WatchedStream stream = Play(seed, rate, stations, spells, sags);
        string story = $"seed {seed}, {rate} frames/s, {string.Join("; ", spells.AsEnumerable())}";
        return stream.Bank.Status()
            .SelectMany(line => Faults(stream, line, [.. spells.Where(spell => spell.Touches(line.Station))], sags))
            .Select(fault => $"{fault} ({story})");
    }

    private static IEnumerable<string> Faults(WatchedStream stream, LineStatus line, Spell[] spells, double[] sags)
    {
        double[] found = [.. stream.Events.Where(one => one.Station == line.Station).Select(one => SecondsOf(one.Time))];
        (double From, double To)[] spans = [.. line.Unwatched!.Select(span => (SecondsOf(span.From), SecondsOf(span.To)))];
        foreach (double sag in sags)
        {
            if (!found.Any(at => Math.Abs(at - sag) < 1) && !spans.Any(span => span.From < sag + 0.3 && span.To > sag))
            {
                yield return $"{line.Station} is silent on the sag at {sag:0.00}";
            }
        }

        for (double t = 5; t < Seconds; t++)
        {
            if (spans.Any(span => span.From < t && span.To > t) && !spells.Any(spell => t > spell.From - 1 && t < spell.To + GraceSeconds))
            {
                yield return $"{line.Station} is sound at {t}, and declared unwatched";
                break;
            }
        }

        foreach (double at in found.Where(at => !sags.Any(sag => Math.Abs(at - sag) < 1)))
        {
            yield return $"{line.Station} has a false event at {at:0.00}";
        }
    }

    private static WatchedStream Play(int seed, int rate, string[] stations, Spell[] spells, double[] sags)
    {
        Random random = new(seed);
        StreamConfig config = Stations(rate, stations);
        WatchedStream stream = new(config, [.. stations.Select(name => new LineSpec { Station = name })], seed: seed);
        Dictionary<string, (Phasor, Phasor, double)> last = [];
        Meddling sagging = Sags(sags);
        Spell[] now = [];
        for (int frame = 0; frame < Seconds * rate; frame++)
        {
            double t = (double)frame / rate;
            Spell? Find(Harm harm, string? station = null)
            {
                foreach (Spell spell in now)
                {
                    if (spell.Harm == harm && spell.Touches(station))
                    {
                        return spell;
                    }
                }

                return null;
            }

            if (Array.FindAll(spells, spell => t >= spell.From && t < spell.To) is var due && !due.AsSpan().SequenceEqual(now))
            {
                now = due;
                IEnumerable<PmuConfig> pmus = Stations(rate, stations).Pmus
                    .Where(pmu => pmu.Station == "A" || Find(Harm.Leaves, pmu.Station) is null)
                    .Select(pmu => pmu with { ConfigCount = Find(Harm.NewCount, pmu.Station) is null ? 0 : 1 });
                stream.Configure(config with { Pmus = [.. Find(Harm.Reordered) is null ? pmus : pmus.Reverse()] });
            }

            if (Find(Harm.Gap) is not null || random.NextDouble() < Find(Harm.Loss)?.Share || frame % Find(Harm.Slower)?.Every > 0)
            {
                continue;
            }

            void Spoil(string station, PmuValues values, double seconds)
            {
                sagging(station, values, seconds);
                bool flagged = Find(Harm.Flagged, station) is not null || frame % Find(Harm.Padded, station)?.Every > 0;
                values.Stat = new Stat((ushort)(flagged ? 0x8000 : 0));
                (Phasor, Phasor, double) own = (values.Phasors[0], values.Phasors[1], values.FrequencyHz);
                last[station] = Find(Harm.Stuck, station) is null ? own : last.GetValueOrDefault(station, own);
                (values.Phasors[0], values.Phasors[1], values.FrequencyHz) = Find(Harm.Zeros, station) is null ? last[station] : default;
                values.Phasors[0] = Find(Harm.NoVoltage, station) is null ? values.Phasors[0] : Phasor.Missing;
            }

            bool strays = random.NextDouble() < Find(Harm.StrayStamps)?.Share;
            stream.Send(t, Spoil, strays ? t + (random.Next(1000, 100_000) * (random.Next(2) - 0.5)) : Find(Harm.StoppedClock)?.From);
        }

        return stream.End();
    }

    /// <param name="Station">Null harms the whole stream.</param>
    private sealed record Spell(Harm Harm, string? Station, double From, double To, double Share, int Every)
    {
        public static Spell Draw(Random random, string[] stations, int rate)
        {
            Harm harm = (Harm)random.Next(Enum.GetValues<Harm>().Length);
            double from = Math.Round(1 + (random.NextDouble() * 100), 2), length = 0.05 * Math.Pow(800, random.NextDouble());
            string? station = harm is >= Harm.Flagged and < Harm.Reordered ? stations[random.Next(stations.Length)] : null;
            return new Spell(harm, station, from, Math.Round(from + length, 2), Math.Round(random.NextDouble(), 2), rate > 10 ? 5 : 2);
        }

        public bool Touches(string? station) => Station is null || Station == station;

        public override string ToString() => $"{Harm} {Station} {From}-{To} {Share}";
    }
}
