using PmuEdge.Protocol;
using static PmuEdge.Testing.Wire.QuietStream;

namespace PmuEdge.Testing.Wire;

/// <summary>A seeded stream with sags laid in, mangled in up to five ways, and the judge of what a gateway says of it.</summary>
internal sealed class MangledStream
{
    // A span is declared when it ends, so the stream runs on after the time that is judged.
    private const double Seconds = 150, TailSeconds = 15;

    // A line must be watched again this long after the last harm to it.
    private const double GraceSeconds = 16;

    private readonly int _seed, _rate;
    private readonly Spell[] _spells;
    private readonly double[] _sags;

    public MangledStream(int seed)
    {
        Random random = new(_seed = seed);
        _rate = ((int[])[10, 20, 30, 50])[random.Next(4)];
        Names = ((string[])["A", "B", "C"])[..random.Next(1, 4)];
        _spells = [.. Enumerable.Range(0, random.Next(6)).Select(_ => Spell.Draw(random, Names, _rate))];
        _sags = [.. Enumerable.Range(0, 8).Select(i => 6 + (17 * i) + (4 * random.NextDouble()))];
    }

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

    /// <summary>The stations, each of which has one line.</summary>
    public string[] Names { get; }

    /// <summary>How many have been played.</summary>
    public int DataFrames { get; private set; }

    /// <param name="events">The first event of each disturbance.</param>
    public IEnumerable<string> Faults(
        IReadOnlyList<(string Station, DateTime Time)> events, IReadOnlyList<(string Station, DateTime From, DateTime To)> unwatched) =>
        Names.SelectMany(name => Faults(
            name,
            [.. events.Where(one => one.Station == name).Select(one => SecondsOf(one.Time))],
            [.. unwatched.Where(span => span.Station == name).Select(span => (SecondsOf(span.From), SecondsOf(span.To)))]))
        .Select(fault => $"{fault} (seed {_seed}, {_rate} frames/s, {string.Join("; ", _spells.AsEnumerable())})");

    /// <param name="write">Takes one frame at a time, in an array that is used again.</param>
    public void Play(Action<byte[]> write)
    {
        Random random = new(_seed);
        StreamConfig config = Stations(_rate, Names);
        QuietStream stream = new(write, _seed);
        stream.Configure(config);
        Dictionary<string, (Phasor, Phasor, double)> last = [];
        Meddling sagging = Sags(_sags);
        Spell[] now = [];
        for (int frame = 0; frame < (Seconds + TailSeconds) * _rate; frame++)
        {
            double t = (double)frame / _rate;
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

            if (Array.FindAll(_spells, spell => t >= spell.From && t < spell.To) is var due && !due.AsSpan().SequenceEqual(now))
            {
                now = due;
                IEnumerable<PmuConfig> pmus = config.Pmus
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
            DataFrames++;
        }
    }

    private IEnumerable<string> Faults(string station, double[] found, (double From, double To)[] spans)
    {
        Spell[] spells = [.. _spells.Where(spell => spell.Touches(station))];
        foreach (double sag in _sags)
        {
            if (!found.Any(at => Math.Abs(at - sag) < 1) && !spans.Any(span => span.From < sag + 0.3 && span.To > sag))
            {
                yield return $"{station} is silent on the sag at {sag:0.00}";
            }
        }

        for (double t = 5; t < Seconds; t++)
        {
            // Spans under 2 s apart are one, so a harm that soon after the first 4 s joins theirs.
            bool IsNear(Spell spell) => t > (spell.From < 6.2 ? 0 : spell.From - 1) && t < spell.To + GraceSeconds;
            if (spans.Any(span => span.From < t && span.To > t) && !spells.Any(IsNear))
            {
                yield return $"{station} is sound at {t}, and declared unwatched";
                break;
            }
        }

        foreach (double at in found.Where(at => !_sags.Any(sag => Math.Abs(at - sag) < 1)))
        {
            yield return $"{station} has a false event at {at:0.00}";
        }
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
