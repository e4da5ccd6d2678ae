using System.Globalization;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Records;
using PmuEdge.Recordings.Comtrade;

namespace PmuEdge.Gateway.Tests.Records;

/// <summary>Made-up records, each of the sample event with its number.</summary>
internal static class SampleRecord
{
    public const long StartNs = 1_709_294_400_000_000_000;

    public static readonly LineInfo Line = new("BAY1", "VP", 60) { HasPhaseVoltages = true, HasPhaseCurrents = true };

    public static LineSample Frame(int frame) =>
        new(StartNs + (long)Math.Round(frame * 1e9 / 60), 200_000 + frame, 500, 0.25, 49.9, TimeQuality.Locked)
        {
            VoltageRad = -3,
            Voltages = new(new(1 + frame, 0.1f), new(2, 0.2f), new(3, 0.3f)),
            Currents = new(new(4, 0.4f), new(5, 0.5f), new(6, 0.6f)),
        };

    public static LineRecord Of(int number, EventSeverity severity = EventSeverity.Info, int frames = 100) =>
        Of(SampleEvent.Numbered(number) with { Severity = severity }, Line, Enumerable.Range(0, frames).Select(Frame));

    public static LineRecord Of(GridEvent found, LineInfo line, IEnumerable<LineSample> samples)
    {
        LineTape tape = new(line, samples.Count());
        samples.ToList().ForEach(sample => tape.Add(sample.TimeNs, sample));
        return new LineRecord(found, StartNs + 500_000_000, tape, 0, tape.Count, IsLastChance: false);
    }

    public static byte[] Bytes(LineRecord record)
    {
        ComtradeWriter writer = new(record, record.Event, "ACME");
        byte[] file = new byte[writer.Length];
        writer.WriteTo(file);
        return file;
    }
}

/// <summary>A .cfg file and its .dat, read with none of the product's code.</summary>
internal sealed class ReadRecord
{
    private readonly byte[] _data;
    private readonly int _analogs;

    public ReadRecord(string path)
    {
        Lines = [.. File.ReadAllText(path).Split("\r\n").SkipLast(1).Select(line => line.Split(','))];
        _data = File.ReadAllBytes(Path.ChangeExtension(path, "dat"));
        _analogs = int.Parse(Lines[1][1].TrimEnd('A'), CultureInfo.InvariantCulture);
        Assert.Equal((2 + _analogs + 32 + 9, Count * RowBytes), (Lines.Length, _data.Length));
    }

    public string[][] Lines { get; }

    public int Count => int.Parse(Lines[^7][1], CultureInfo.InvariantCulture);

    public string Rates => $"{Lines[^8][0]} at {Lines[^7][0]}";

    public DateTime Start => TimeOn(^6);

    public DateTime Trigger => TimeOn(^5);

    /// <summary>Each as its phase field and unit.</summary>
    public string[] Channels => [.. Lines[2..(2 + _analogs)].Select(line => $"{line[2]}/{line[4]}")];

    private int RowBytes => 12 + (4 * _analogs);

    public DateTime Time(int row) => Start.AddMicroseconds(BitConverter.ToUInt32(_data, (row * RowBytes) + 4));

    public float[] Values(int row) =>
        [.. Enumerable.Range(0, _analogs).Select(column => BitConverter.ToSingle(_data, (row * RowBytes) + 8 + (4 * column)))];

    /// <summary>The names of the digitals that are set.</summary>
    public string Flags(int row) => string.Join(' ', Enumerable.Range(0, 32)
        .Where(bit => (BitConverter.ToUInt32(_data, ((row + 1) * RowBytes) - 4) >> bit & 1) == 1)
        .Select(bit => Lines[2 + _analogs + bit][1]));

    private DateTime TimeOn(Index line) =>
        DateTime.ParseExact(string.Join(' ', Lines[line]), "dd/MM/yyyy HH:mm:ss.ffffff", CultureInfo.InvariantCulture);
}
