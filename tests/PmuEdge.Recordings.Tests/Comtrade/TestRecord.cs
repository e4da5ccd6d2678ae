using System.Text;
using PmuEdge.Testing;

namespace PmuEdge.Recordings.Tests.Comtrade;

/// <param name="Value">What it reads at each row, in its unit; NaN is missing.</param>
/// <param name="Tail">The last three fields of its line.</param>
internal sealed record TestChannel(
    string Name, string Phase, string Unit, Func<int, double> Value, double Step, double Offset = 0, string Tail = "1,1,P");

/// <summary>Writes COMTRADE by the standard, with no code of the product's.</summary>
internal sealed record TestRecord(int Revision = 2013, string Type = "FLOAT32")
{
    /// <summary>2026-03-02T12:00:00Z.</summary>
    public const long StartNs = 1_772_452_800_000_000_000;

    public TestChannel[] Analogs { get; init; } =
    [
        new("NORTH:V1", "Pm", "V", row => 132_000 + (10 * (row % 7)), 10),
        new("NORTH:V1", "Pa", "rad", _ => 0.5, 1e-4),
        new("NORTH:I1", "Pm", "A", row => 400 + (row % 5), 0.05),
        new("NORTH:I1", "Pa", "rad", _ => 0.3, 1e-4),
        new("NORTH:Frequency", "F", "Hz", _ => 60.012, 0.001, Offset: 60),
    ];

    public (string Name, string Phase, Func<int, bool> Value)[] Digitals { get; init; } = [];

    public int Rows { get; init; } = 90;

    public string Rates { get; init; } = "1\r\n30,90";

    public string? Start { get; init; }

    public string Clock { get; init; } = "0,0\r\n0,0";

    public string Multiplier { get; init; } = "1";

    /// <summary>Null is a missing stamp.</summary>
    public Func<int, long?> Stamp { get; init; } = row => (long)Math.Round(row * 1e6 / 30);

    public string Cfg
    {
        get
        {
            bool old = Revision == 1991;
            string start = Start ?? (old ? "03/02/26,12:00:00.000000" : "02/03/2026,12:00:00.000000");
            string range = Type == "BINARY" ? "-32767,32767" : Revision == 2013 ? "-2147483647,2147483647" : "-99999,99998";
            string[] lines =
            [
                old ? "NORTH,PMU7" : $"NORTH,PMU7,{Revision}",
                $"{Analogs.Length + Digitals.Length},{Analogs.Length}A,{Digitals.Length}D",
                .. Analogs.Select((a, i) =>
                    $"{i + 1},{a.Name},{a.Phase},,{a.Unit},{a.Step},{a.Offset},0,{range}{(old ? "" : "," + a.Tail)}"),
                .. Digitals.Select((d, i) => $"{i + 1},{d.Name},{(old ? "" : d.Phase + ",,")}0"),
                "60", Rates, start, start, Type, .. old ? [] : (string[])[Multiplier], .. Revision == 2013 ? (string[])[Clock] : [],
            ];
            return string.Concat(lines.Select(line => line + "\r\n"));
        }
    }

    public byte[] Dat => [.. Enumerable.Range(0, Rows).SelectMany(row => Type == "ASCII" ? Text(row) : Binary(row))];

    public byte[] Cff => Join(Cfg, Dat);

    public static byte[] Join(string cfg, byte[] dat) =>
    [
        .. Encoding.UTF8.GetBytes($"--- file type: CFG ---\r\n{cfg}--- file type: INF ---\r\n--- file type: HDR ---\r\nA, note\r\n"),
        .. Encoding.UTF8.GetBytes($"--- file type: DAT {(cfg.Contains("ASCII") ? "ASCII" : $"BINARY: {dat.Length}")} ---\r\n"), .. dat,
    ];

    /// <returns>The CFG's path.</returns>
    public string Save(TempFolder folder, string cfg = "fault.cfg", string dat = "fault.dat")
    {
        File.WriteAllText(folder.File(cfg), Cfg);
        File.WriteAllBytes(folder.File(dat), Dat);
        return folder.File(cfg);
    }

    private double[] Stored(int row) => [.. Analogs.Select(analog => (analog.Value(row) - analog.Offset) / analog.Step)];

    private byte[] Text(int row)
    {
        string missing = Revision == 1999 ? "99999" : "";
        IEnumerable<string> analogs = Stored(row).Select(value => double.IsNaN(value) ? missing : $"{Math.Round(value) + 0.0}");
        IEnumerable<string> digitals = Digitals.Select(digital => digital.Value(row) ? "1" : "0");
        return Encoding.ASCII.GetBytes(string.Join(',', [$"{row + 1}", $"{Stamp(row)}", .. analogs, .. digitals]) + "\r\n");
    }

    private byte[] Binary(int row)
    {
        IEnumerable<byte> analogs = Stored(row).SelectMany(value => (Type, double.IsNaN(value)) switch
        {
            ("FLOAT32", bool missing) => BitConverter.GetBytes(missing ? float.MinValue : (float)value),
            ("BINARY32", bool missing) => BitConverter.GetBytes(missing ? int.MinValue : (int)Math.Round(value)),
            (_, true) => BitConverter.GetBytes(Revision == 1991 ? (short)-1 : short.MinValue),
            _ => BitConverter.GetBytes(checked((short)Math.Round(value))),
        });
        IEnumerable<byte> words = Digitals.Chunk(16)
            .SelectMany(word => BitConverter.GetBytes((ushort)word.Select((digital, bit) => digital.Value(row) ? 1 << bit : 0).Sum()));
        return [.. BitConverter.GetBytes(row + 1), .. BitConverter.GetBytes((uint)(Stamp(row) ?? uint.MaxValue)), .. analogs, .. words];
    }
}
