using PmuEdge.Gateway.Sources;
using PmuEdge.Lines;
using PmuEdge.Protocol;

namespace PmuEdge.Gateway.Probe;

/// <summary>Puts a stream that has been seen into words, and ends with the settings that would read it.</summary>
internal sealed class ProbeReport(ProbeResult seen, Action<string> print)
{
    private const int MaxLinesSuggested = 8;

    private readonly DataLayout _layout = seen.Layout!;
    private readonly StationPhasors[] _stations = StationPhasors.Of(seen.Layout!.Config);

    public void Write(IReadOnlyList<LineSpec> lines)
    {
        StreamConfig config = _layout.Config;
        string form = config.Type == FrameType.Config3 ? "CFG-3" : "CFG-2";
        string arriving = seen.FramesPerSecond is double rate ? $"; {rate:0} a second arrive" : "";
        print("");
        print($"Stream:  ID code {config.IdCode}, {form}, frames of {_layout.FrameSize} bytes");
        print($"Rate:    {config.FramesPerSecond:0.###} frames/s{arriving}");
        print($"Frames:  {seen.Status.DataFrames} decoded, {seen.Status.BadFrames} damaged, {seen.Status.UnusableFrames} unusable");
        PmuValues[]? values = null;
        if (seen.Latest is (byte[] bytes, TimeSpan ahead) && bytes.Length >= _layout.FrameSize)
        {
            Frame frame = new(bytes);
            _layout.Read(frame, values = _layout.NewValues());
            long ticks = _layout.TimeNs(frame) / TimeSpan.NanosecondsPerTick;
            DateTime stamp = DateTime.UnixEpoch.AddTicks(ticks) + seen.Source.Stream.TimeOffset;
            print($"Time:    {stamp:yyyy-MM-ddTHH:mm:ss.fff}Z, {Offset(ahead)}");
            print($"Clock:   {Clock(frame.TimeFlags, values)}");
        }

        for (int i = 0; i < config.Pmus.Count; i++)
        {
            Station(_stations[i], config.Pmus[i], values?[i]);
        }

        Warn(values);
        Suggest(lines);
    }

    private static string Offset(TimeSpan ahead)
    {
        TimeSpan size = ahead.Duration();
        string amount = size switch
        {
            { TotalHours: >= 48 } => $"{size.TotalDays:0} days",
            { TotalMinutes: >= 10 } => $"{size.TotalHours:0.##} h",
            _ => $"{size.TotalSeconds:0.00} s",
        };
        return $"{amount} {(ahead > TimeSpan.Zero ? "ahead of" : "behind")} this machine's clock";
    }

    private static string Clock(TimeFlags flags, PmuValues[] values) =>
        (flags.Quality switch
        {
            0 when values.Any(pmu => pmu.Stat.TimeInDoubt && !pmu.Stat.Unusable) =>
                $"NOT LOCKED{(values.Length > 1 ? " at some station" : "")}; check the GPS antenna. Events will be marked",
            0 => "locked",
            <= 11 => $"NOT LOCKED, within {Math.Pow(10, flags.Quality - 10):G1} s; check the GPS antenna. Events will be marked",
            _ => "FAILED; check the GPS antenna. Events will be marked",
        }) + (flags.LeapPending ? $"; a leap second is to be {(flags.LeapDeletes ? "deleted" : "inserted")}" : "");

    private static string Status(Stat stat)
    {
        (bool Set, string Words)[] notes =
        [
            (stat.Unusable, "DATA UNUSABLE"),
            (stat.PmuError, "PMU error"),
            (stat.TimeInDoubt, "time not locked"),
            (stat.Triggered, "triggered"),
            (stat.ConfigChanging, "configuration changing"),
            (stat.Modified, "modified downstream"),
        ];
        IEnumerable<string> words = notes.Where(note => note.Set).Select(note => note.Words).DefaultIfEmpty("good");
        return $"{string.Join(", ", words)} (STAT 0x{stat.Bits:X4})";
    }

    private static string Number(double value, string format, string unit) =>
        double.IsNaN(value) ? "missing" : value.ToString(format, null) + unit;

    private static string Reading(Phasor phasor, bool isCurrent)
    {
        double degrees = double.RadiansToDegrees(Math.IEEERemainder(phasor.AngleRad, Math.Tau));
        return phasor.IsMissing ? "missing" : $"{phasor.Magnitude,10:0.0} {(isCurrent ? 'A' : 'V')} at {degrees,6:0.0} degrees";
    }

    private static string Quoted(string text)
    {
        string escaped = text.Replace("\\", "\\\\", StringComparison.Ordinal).Replace("\"", "\\\"", StringComparison.Ordinal);
        return $"\"{escaped}\"";
    }

    private void Station(StationPhasors station, PmuConfig pmu, PmuValues? values)
    {
        void Row(string channel, string kind, string? value) => print($"  {channel,-18}{kind,-10}{value}".TrimEnd());

        string numbers = pmu.Format.HasFlag(DataFormat.FloatPhasors) ? "float" : "integer";
        string notation = pmu.Format.HasFlag(DataFormat.Polar) ? "polar" : "rectangular";
        print("");
        print($"Station {Quoted(station.Name)}: ID code {pmu.IdCode}, {pmu.NominalHz} Hz, {numbers} {notation} phasors");
        for (int i = 0; i < pmu.Phasors.Count; i++)
        {
            NamedPhasor channel = station.Phasors[i];
            string? reading = values is null ? null : Reading(values.Phasors[i], channel.IsCurrent);
            Row(channel.Name, channel.IsCurrent ? "current" : "voltage", reading);
        }

        for (int i = 0; i < pmu.Analogs.Count; i++)
        {
            AnalogChannel channel = pmu.Analogs[i];
            Row(channel.Name, "analog", values is null ? null
                : Number(values.Analogs[i], "G6", channel.UnitScale is 0 or 1 ? "" : $", without its stated scale of {channel.UnitScale}"));
        }

        for (int i = 0; i < pmu.Digitals.Count; i++)
        {
            Row($"word {i + 1}", "digital", values is null ? null : $"0x{values.Digitals[i]:X4}");
        }

        if (values is not null)
        {
            string frequency = Number(values.FrequencyHz, "0.000", " Hz");
            string rocof = Number(values.RocofHzPerSecond, "0.00", " Hz/s");
            Row("frequency", "", $"{frequency}, changing by {rocof}");
            Row("status", "", Status(values.Stat));
        }
    }

    private void Warn(PmuValues[]? values)
    {
        double expected = _layout.Config.FramesPerSecond;
        string?[] warnings =
        [
            Diagnosis.Overloaded(seen.Source, _layout.Config),
            seen.Status.BadFrames > 1 ? "Frames arrive damaged. Check the cable and its shield." : null,
            seen.FramesPerSecond < 0.8 * expected ? "Fewer frames arrive than the PMU is set to send. Check the link." : null,
            .. seen.Sampler.Feeds.Select(feed => feed.Sampler?.AngleDoubt).Distinct(),
            seen.Status.UnevenStamps > 0 ? Diagnosis.UnevenStamps : null,
            !seen.Source.Stream.FrequencyIsDeviation && values?.Any(pmu => Math.Abs(pmu.FrequencyHz) is > 0 and < 5) == true
                ? "The frequency reads near 0 Hz. If the PMU sends the deviation from nominal, add freq=deviation to the source's URL."
                : null,
        ];
        foreach (string warning in warnings.OfType<string>())
        {
            print("");
            print($"warning: {warning}");
        }
    }

    private void Suggest(IReadOnlyList<LineSpec> given)
    {
        print("");
        print("Settings for this PMU:");
        print("");
        print("[source]");
        print($"url = {Quoted(seen.Source.Url)}");
        print($"id_code = {_layout.Config.IdCode}");
        IEnumerable<LineSpec> oneForEachStation = _stations
            .Where(station => station.Phasors.Any(phasor => !phasor.IsCurrent))
            .Select(station => new LineSpec { Station = station.Name });
        IEnumerable<LineSpec> specs = given.Count > 0 && seen.Sampler.LineProblem is null ? given : oneForEachStation;
        foreach (LineSpec spec in specs.Take(Math.Max(given.Count, MaxLinesSuggested)))
        {
            ChosenLine line = LineChooser.Choose(_stations, spec);
            print("");
            print("[[line]]");
            Setting("name", spec.Name is null ? [] : [spec.Name]);
            Setting("station", _stations.Length > 1 ? [_stations[line.Station].Name] : []);
            Setting("voltage", Names(line, line.Voltage));
            Setting("current", line.Current.Length > 0 ? Names(line, line.Current) : ["none"]);
        }

        print("");
    }

    private string[] Names(ChosenLine line, int[] phasors) => [.. phasors.Select(index => _stations[line.Station].Phasors[index].Name)];

    private void Setting(string key, string[] values)
    {
        if (values.Length > 0)
        {
            print($"{key} = {(values.Length == 1 ? Quoted(values[0]) : $"[{string.Join(", ", values.Select(Quoted))}]")}");
        }
    }
}
