using System.Globalization;
using PmuEdge.Analytics;
using static System.Buffers.Binary.BinaryPrimitives;

namespace PmuEdge.Recordings.Comtrade;

/// <summary>Reads a COMTRADE record's rows, of any of the four types, in one pass. It goes by the data's end, not by its count.</summary>
internal sealed class ComtradeRows : IDisposable
{
    private const int RowHead = 8, WordBits = 16;
    private const long MostNumbersOn = 1_000_000, LatestNs = uint.MaxValue * 1_000_000_000L;

    private readonly Func<RecordingStream?>? _more;
    private readonly int _analogSize, _rowSize;
    private readonly long _startNs;
    private RecordingStream _data;
    private long _number = -1;

    /// <param name="data">At the first row. It is closed with this.</param>
    /// <param name="more">Opens each further file of data in turn, and then gives null.</param>
    public ComtradeRows(ComtradeConfig config, RecordingStream data, Func<RecordingStream?>? more = null)
    {
        (Config, _data, _more, Clock) = (config, data, more, new ComtradeClock(config));
        Analogs = new double[config.Analogs.Length];
        Words = new ushort[(config.Digitals.Length + WordBits - 1) / WordBits];
        _analogSize = config.DataType == ComtradeDataType.Binary ? 2 : 4;
        _rowSize = RowHead + (Analogs.Length * _analogSize) + (2 * Words.Length);
        _startNs = config.StartNs.GetValueOrDefault() - (config.UtcOffset.GetValueOrDefault().Ticks * 100);
    }

    public ComtradeConfig Config { get; }

    public ComtradeClock Clock { get; }

    /// <summary>The row's time in Unix nanoseconds: UTC, if the record gives its zone.</summary>
    public long TimeNs { get; private set; }

    /// <summary>The row's primary values, each in its channel's unit. One that is missing is NaN.</summary>
    public double[] Analogs { get; }

    /// <summary>The row's digitals, sixteen to a word, lowest bit first.</summary>
    public ushort[] Words { get; }

    public long Count { get; private set; }

    /// <summary>Rows that were left out: cut short, unlike what the CFG describes, or with no time.</summary>
    public long BadRows { get; private set; }

    /// <summary>Values in ASCII that have digits and are no number. They are missing.</summary>
    public long Garbled { get; private set; }

    // DOS's end-of-file mark, with which some relays fill a last block.
    private static ReadOnlySpan<byte> Padding => " \t\r\n\u001A\0"u8;

    /// <summary>Opens a single-file record (CFF).</summary>
    /// <exception cref="InputException">It is none, or cannot be understood.</exception>
    public static ComtradeRows OfSingleFile(byte[] record)
    {
        if (!ComtradeParser.IsSingleFile(record))
        {
            throw new InputException("It is no single-file COMTRADE record, which starts with \"--- file type: CFG ---\".");
        }

        RecordingStream stream = new(new MemoryStream(record, writable: false), progress: null, owns: true);
        return new ComtradeRows(ComtradeParser.Read(stream), stream);
    }

    /// <summary>Consumes a line, which is valid until the next look or read. One of over a megabyte comes in parts.</summary>
    public static bool TakeLine(RecordingStream stream, out ReadOnlySpan<byte> line)
    {
        for (int size = 1024; ; size *= 4)
        {
            ReadOnlySpan<byte> ahead = stream.Peek(size);
            int end = ahead.IndexOf((byte)'\n');

            // Where there is no LF at all, CR ends the lines.
            bool all = ahead.Length < size || size >= RecordingStream.MaxPeek;
            end = end < 0 && (all || ahead.Count((byte)'\r') > 2) ? ahead.IndexOf((byte)'\r') : end;
            if (end >= 0 || all)
            {
                line = ahead[..(end < 0 ? ahead.Length : end + 1)];
                stream.Skip(line.Length);
                line = line.TrimEnd("\r\n"u8);
                return !ahead.IsEmpty;
            }
        }
    }

    public bool Digital(int index) => (Words[index / WordBits] & (1 << (index % WordBits))) != 0;

    /// <returns>False at the end.</returns>
    public bool Next()
    {
        while ((Config.DataType == ComtradeDataType.Ascii ? ReadText() : ReadBinary()) is (long number, double stamp))
        {
            // Numbers that leap about are the sign of bytes out of step. A further file may count from 1 again.
            long on = _number < 0 ? Math.Clamp(number, 1, BadRows + 1) : number <= 1 ? 1 : number - _number;
            bool fits = number >= 0 && (on is >= 0 and <= MostNumbersOn || Config.DataType == ComtradeDataType.Ascii);
            double elapsedNs = fits ? Math.Round(Clock.Next(stamp, on <= MostNumbersOn ? on : 1)) : double.NaN;
            _number = fits ? number : _number;
            if (_startNs + elapsedNs is >= 0 and < LatestNs)
            {
                TimeNs = _startNs + (long)elapsedNs;
                Count++;
                return true;
            }

            BadRows++;
        }

        return false;
    }

    public void Dispose() => _data.Dispose();

    private static double Number(ReadOnlySpan<byte> text) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double value) ? value : double.NaN;

    private bool OpenNext()
    {
        if (_more?.Invoke() is not { } next)
        {
            return false;
        }

        _data.Dispose();
        _data = next;
        return true;
    }

    /// <summary>Passes over padding. A row may run on into the next file.</summary>
    private ReadOnlySpan<byte> TakeRow()
    {
        for (byte[] begun = []; ;)
        {
            ReadOnlySpan<byte> row = _data.Peek(_rowSize - begun.Length);
            _data.Skip(row.Length);
            row = begun.Length > 0 ? (byte[])[.. begun, .. row] : row;
            if (row.Length == _rowSize)
            {
                // Row 26 starts with the very byte that pads.
                if (row.ContainsAnyExcept((byte)0, (byte)0x1A) || (row[0] != 0 && row[1] == 0))
                {
                    return row;
                }

                begun = [];
                continue;
            }

            begun = row.Trim(Padding).IsEmpty ? [] : row.ToArray();
            if (!OpenNext())
            {
                return begun;
            }
        }
    }

    /// <returns>Null at the end, and a negative number for a row that is damaged.</returns>
    private (long Number, double Stamp)? ReadBinary()
    {
        ReadOnlySpan<byte> row = TakeRow();
        if (row.Length < _rowSize)
        {
            return row.IsEmpty ? null : (-1, 0);
        }

        for (int i = 0; i < Analogs.Length; i++)
        {
            ReadOnlySpan<byte> bytes = row[(RowHead + (i * _analogSize))..];
            Set(i, Config.DataType switch
            {
                ComtradeDataType.Float32 => ReadSingleLittleEndian(bytes) is float real and > -3.4e38f ? real : double.NaN,
                ComtradeDataType.Binary32 => ReadInt32LittleEndian(bytes) is int whole and not int.MinValue ? whole : double.NaN,
                _ => ReadInt16LittleEndian(bytes) is short small and not short.MinValue && (small != -1 || Config.Revision > 1991)
                    ? small
                    : double.NaN,
            });
        }

        for (int i = 0; i < Words.Length; i++)
        {
            Words[i] = ReadUInt16LittleEndian(row[^(2 * (Words.Length - i))..]);
        }

        return (ReadUInt32LittleEndian(row), ReadUInt32LittleEndian(row[4..]) is uint stamp and not uint.MaxValue ? stamp : double.NaN);
    }

    private (long Number, double Stamp)? ReadText()
    {
        ReadOnlySpan<byte> line = [];
        while (line.IsEmpty)
        {
            if ((!TakeLine(_data, out line) && !OpenNext()) || ComtradeParser.Section(line) is not null)
            {
                return null;
            }

            line = (line.StartsWith("\uFEFF"u8) ? line[3..] : line).Trim(Padding);
        }

        (double number, double stamp, int field, bool fits) = (0, 0, -2, true);
        Words.AsSpan().Clear();
        foreach (Range range in line.Split((byte)','))
        {
            ReadOnlySpan<byte> text = line[range].Trim(" \t\"\u001A"u8);
            int bit = field - Analogs.Length;
            if (field < 0)
            {
                (number, stamp) = field == -2 ? (Number(text), 0.0) : (number, Number(text));
            }
            else if (bit < 0)
            {
                double stored = Number(text);
                Garbled += double.IsNaN(stored) && text.ContainsAnyInRange((byte)'0', (byte)'9') ? 1 : 0;
                Set(field, IsMissingMark(stored, Config.Analogs[field]) ? double.NaN : stored);
            }
            else if (bit < Config.Digitals.Length)
            {
                Words[bit / WordBits] |= (ushort)(text is [(byte)'1', ..] ? 1 << (bit % WordBits) : 0);
            }
            else
            {
                fits &= text.IsEmpty;
            }

            field++;
        }

        fits &= field >= Analogs.Length + Config.Digitals.Length && number is >= 0 and < 1e15;
        return (fits ? (long)number : -1, stamp == uint.MaxValue ? double.NaN : stamp);
    }

    /// <summary>Each older revision has its mark, which is also one wherever it is beyond the channel's range.</summary>
    private bool IsMissingMark(double stored, ComtradeAnalog channel) =>
        (stored == 99_999 && (Config.Revision == 1999 || channel.MostStored < stored))
        || (stored == 999_999 && (Config.Revision == 1991 || channel.MostStored < stored));

    private void Set(int index, double stored)
    {
        double value = (stored * Config.Analogs[index].Scale) + Config.Analogs[index].Offset;
        Analogs[index] = Math.Abs(value) < 3.4e38 ? value : double.NaN;
    }
}
