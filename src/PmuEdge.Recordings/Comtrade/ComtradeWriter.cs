using System.Buffers.Binary;
using System.Globalization;
using System.Text;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Records;

namespace PmuEdge.Recordings.Comtrade;

/// <summary>
/// Lays out a record as one .cff file: COMTRADE 2013, FLOAT32, in the phasor schema (docs/records.md). It reads the record's frames, so it
/// is of use only while they are valid.
/// </summary>
internal sealed class ComtradeWriter
{
    public const string Section = "--- file type: ", SectionEnd = " ---\r\n", DataSection = "DAT BINARY: ";

    private const int LongestName = 40, LongestNote = 400;
    private const long MostOffGridNs = 1500;
    private const ushort ClockFailed = 0xF, LeapSecondPending = 1 << 4, OutOfSync = 1 << 13, DataInvalid = 1 << 15;
    private const string TimeBits = "TQ_CNT0 TQ_CNT1 TQ_CNT2 TQ_CNT3 TQ_LSPND TQ_LSOCC TQ_LSDIR RSV "
        + "RESV1 RESV2 RESV3 RESV4 RESV5 RESV6 RESV7 RESV8";

    private const string StatBits = "TRG1 TRG2 TRG3 TRG4 UNLK1 UNLK2 SEC1 SEC2 SEC3 SEC4 CFGCH PMUTR SORT SYNC PMUERR DTVLD";

    private readonly LineRecord _record;
    private readonly long _startUs;
    private readonly float[] _least = new float[ComtradeWriterChannel.All.Length], _most = new float[ComtradeWriterChannel.All.Length];
    private readonly List<int> _channels = [];
    private readonly StringBuilder _text = new();
    private readonly byte[] _head;
    private TimeQuality _clock;
    private bool _isEven = true;
    private int _over55Hz;

    public ComtradeWriter(in LineRecord record, GridEvent addressed, string company)
    {
        _record = record;
        _startUs = Microseconds(record[0].TimeNs);
        Survey();
        _text.Append($"{Section}CFG{SectionEnd}");
        WriteConfiguration(addressed);
        _text.Append($"{Section}INF{SectionEnd}{Section}HDR{SectionEnd}");
        WriteNotes(addressed, RecordName.Of(TimeOf(_startUs), addressed, company));
        _text.Append(CultureInfo.InvariantCulture, $"{Section}{DataSection}{record.Count * RowBytes}{SectionEnd}");
        _head = Encoding.UTF8.GetBytes(_text.ToString());
    }

    public int Length => _head.Length + (_record.Count * RowBytes);

    // The number, the stamp, the analogs, and two words of digitals.
    private int RowBytes => 4 + 4 + (4 * _channels.Count) + 4;

    /// <summary>The start of the text, with an underscore for each letter that is not allowed. It is never empty.</summary>
    public static string Only(Func<char, bool> allowed, string text, int longest)
    {
        char[] letters = text.AsSpan(0, Math.Min(text.Length, longest)).Trim().ToArray();
        for (int i = 0; i < letters.Length; i++)
        {
            letters[i] = allowed(letters[i]) ? letters[i] : '_';
        }

        return letters.Length > 0 ? new string(letters) : "_";
    }

    /// <param name="file">Of <see cref="Length"/> bytes.</param>
    public void WriteTo(Span<byte> file)
    {
        _head.CopyTo(file);
        Span<float> values = stackalloc float[ComtradeWriterChannel.All.Length];
        for (int index = 0; index < _record.Count; index++)
        {
            LineSample sample = _record[index];
            ComtradeWriterChannel.Read(sample, values);
            Span<byte> row = file.Slice(_head.Length + (index * RowBytes), RowBytes);
            BinaryPrimitives.WriteInt32LittleEndian(row, index + 1);
            BinaryPrimitives.WriteUInt32LittleEndian(row[4..], (uint)(Microseconds(sample.TimeNs) - _startUs));
            bool hasValue = false;
            for (int column = 0; column < _channels.Count; column++)
            {
                BinaryPrimitives.WriteSingleLittleEndian(row[(8 + (4 * column))..], values[_channels[column]]);
                hasValue |= !float.IsNaN(values[_channels[column]]);
            }

            bool unlocked = sample.Quality == TimeQuality.Unlocked;
            int time = unlocked ? ClockFailed : sample.Quality == TimeQuality.LeapSecond ? LeapSecondPending : 0;
            BinaryPrimitives.WriteUInt16LittleEndian(row[^4..], (ushort)time);
            BinaryPrimitives.WriteUInt16LittleEndian(row[^2..], (ushort)((unlocked ? OutOfSync : 0) | (hasValue ? 0 : DataInvalid)));
        }
    }

    private static long Microseconds(long ns) => (ns + 500) / 1000;

    private static DateTime TimeOf(long microseconds) => DateTime.UnixEpoch.AddTicks(microseconds * TimeSpan.TicksPerMicrosecond);

    /// <summary>A comma would shift the fields, and a colon parts station from channel.</summary>
    private static string Field(string text) => Only(letter => letter is >= ' ' and <= '~' and not (',' or ':'), text, LongestName);

    private void Survey()
    {
        Array.Fill(_least, float.PositiveInfinity);
        Array.Fill(_most, float.NegativeInfinity);
        Span<float> values = stackalloc float[_least.Length];
        long firstNs = _record[0].TimeNs;
        for (int index = 0; index < _record.Count; index++)
        {
            LineSample sample = _record[index];
            ComtradeWriterChannel.Read(sample, values);
            for (int channel = 0; channel < values.Length; channel++)
            {
                _least[channel] = values[channel] < _least[channel] ? values[channel] : _least[channel];
                _most[channel] = values[channel] > _most[channel] ? values[channel] : _most[channel];
            }

            _clock = sample.Quality > _clock ? sample.Quality : _clock;
            _over55Hz += values[ComtradeWriterChannel.Frequency] switch { > 55 => 1, <= 55 => -1, _ => 0 };
            _isEven &= Math.Abs(sample.TimeNs - firstNs - (index * 1e9 / _record.Line.FramesPerSecond)) <= MostOffGridNs;
        }

        for (int channel = 0; channel < values.Length; channel++)
        {
            if (_least[channel] <= _most[channel])
            {
                _channels.Add(channel);
            }
        }
    }

    private void WriteConfiguration(GridEvent addressed)
    {
        (string station, string line) = (Field(addressed.Station), Field(addressed.Line));
        Line($"{station},{Field(addressed.Gateway)},2013");
        Line($"{_channels.Count + 32},{_channels.Count}A,32D");
        for (int column = 0; column < _channels.Count; column++)
        {
            (string name, string phase, string unit) = ComtradeWriterChannel.All[_channels[column]];
            double least = Math.Floor(_least[_channels[column]]), most = Math.Floor(_most[_channels[column]]) + 1;
            Line($"{column + 1},{station}:{name},{phase},{line},{unit},1,0,0,{least:G8},{most:G8},1,1,P");
        }

        string[] bits = $"{TimeBits} {StatBits}".Split(' ');
        for (int bit = 0; bit < bits.Length; bit++)
        {
            string nameAndPhase = bit < 16 ? $"{bits[bit]},T{bit + 1}" : $"{station}:{bits[bit]},S{bit - 16:X}";
            Line($"{bit + 1},{nameAndPhase},,0");
        }

        // With no frequency to go by, the frame rate hints at it.
        double rate = _record.Line.FramesPerSecond;
        Line($"{(_over55Hz < 0 || (_over55Hz == 0 && rate % 25 == 0) ? 50 : 60)}");

        // Given a rate, readers ignore the rows' stamps, so a gap would shift all that follows it.
        Line($"{(_isEven ? 1 : 0)}");
        Line($"{(_isEven ? rate : 0):0.############},{_record.Count}");
        Line($"{TimeOf(_startUs):dd/MM/yyyy,HH:mm:ss.ffffff}");
        Line($"{TimeOf(Microseconds(_record.TriggerNs)):dd/MM/yyyy,HH:mm:ss.ffffff}");
        Line($"FLOAT32\r\n1\r\n0,0");
        Line($"{(_clock == TimeQuality.Unlocked ? 'F' : '0')},{(_clock is TimeQuality.LeapSecond or TimeQuality.Unknown ? 3 : 0)}");
    }

    private void WriteNotes(GridEvent addressed, string name)
    {
        Note("Format", "PmuEdge phasor record 1");
        Note("Name", name);
        Note("Event", addressed.Id);
        Note("Follows", addressed.Follows);
        Note("Time", addressed.Time.ToString("yyyy-MM-dd'T'HH:mm:ss.fff'Z'", CultureInfo.InvariantCulture));
        Note("Label", addressed.Label);
        Note("Severity", addressed.Severity?.ToString().ToLowerInvariant());
        Note("Summary", addressed.Summary);
        Note("Gateway", addressed.Gateway);
        Note("Station", addressed.Station);
        Note("Line", addressed.Line);
        Note("Source channels", _record.Line.Channels);
        Note("Clock", _clock == TimeQuality.Unknown ? "the source does not say whether it was locked" : null);
    }

    private void Note(string key, string? value)
    {
        if (!string.IsNullOrWhiteSpace(value))
        {
            Line($"{key}: {Only(letter => !char.IsControl(letter), value, LongestNote)}");
        }
    }

    private void Line(FormattableString text) => _text.Append(text.ToString(CultureInfo.InvariantCulture)).Append("\r\n");
}
