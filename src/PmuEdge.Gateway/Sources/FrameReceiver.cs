using PmuEdge.Lines;
using PmuEdge.Protocol;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Sources;

/// <summary>Where a source's bytes go, and what is remembered of them from one link to the next.</summary>
internal sealed class FrameReceiver : IFrameHandler
{
    // A configuration can claim one frame in nine hours, and must not keep a dead link open for a day.
    private const double LongestStretchSeconds = 60;

    private readonly SourceOptions _source;
    private readonly FrameScanner _scanner;
    private readonly FrameScanner _sideScanner;
    private readonly byte[] _noise = new byte[64];
    private int _noiseLength;

    public FrameReceiver(SourceOptions source, StreamSampler sampler)
    {
        (_source, Sampler) = (source, sampler);
        (_scanner, _sideScanner) = (new FrameScanner(this), new FrameScanner(this));

        // Where the configuration can be asked for, the wait for it ends by the clock, however fast the stream runs.
        sampler.Decoder.DoubtSeconds = source.SendsCommands ? double.PositiveInfinity : sampler.Decoder.DoubtSeconds;
    }

    public StreamSampler Sampler { get; }

    public LinkNotes Notes { get; } = new();

    /// <summary>Sees each good frame after the decoder has.</summary>
    public IFrameHandler? Observer { get; set; }

    public long Bytes { get; private set; }

    public long Frames { get; private set; }

    public long CommandFrames { get; private set; }

    public long BadFrames => _scanner.BadFrames + _sideScanner.BadFrames;

    public long PendingBytes => _scanner.PendingBytes + _sideScanner.PendingBytes;

    /// <summary>The first bytes since the last good frame, or since the link was opened.</summary>
    public ReadOnlySpan<byte> Noise => _noise.AsSpan(0, _noiseLength);

    /// <summary>The count of data frames when the present link was opened.</summary>
    public long HeardAtOpening { get; private set; }

    /// <summary>The version of commands that the PMU last answered.</summary>
    public int WorkingVersion { get; set; } = 1;

    /// <summary>The source's, or three frames of a stream that is slower than that.</summary>
    public TimeSpan Timeout
    {
        get
        {
            double threeFrames = Sampler.Decoder.Layout is { } layout ? 3 / layout.Config.FramesPerSecond : 0;
            return TimeSpan.FromSeconds(Math.Max(_source.Timeout.TotalSeconds, Math.Min(LongestStretchSeconds, threeFrames)));
        }
    }

    public SourceCounts Counts
    {
        get
        {
            (DecoderCounts decoded, SampleCounts sampled) = (Sampler.Decoder.Counts, Sampler.Counts);
            return new SourceCounts(
                Bytes, Frames, CommandFrames,
                decoded.HeardFrames, decoded.DataFrames, decoded.Configs, decoded.BadConfigs,
                decoded.OtherStreamFrames, decoded.Frames2024,
                sampled.Flagged + sampled.Missing + sampled.Dropouts, sampled.RepeatedStamps, Notes.ForeignDatagrams);
        }
    }

    public void Opened() => (HeardAtOpening, _noiseLength) = (Sampler.Decoder.Counts.HeardFrames, 0);

    public void Take(ReadOnlySpan<byte> bytes, bool sideChannel)
    {
        int kept = Math.Min(bytes.Length, _noise.Length - _noiseLength);
        bytes[..kept].CopyTo(_noise.AsSpan(_noiseLength));
        _noiseLength += kept;
        Bytes += bytes.Length;
        (sideChannel ? _sideScanner : _scanner).Feed(bytes);
    }

    /// <summary>Whether a frame that is not yet whole has got longer. Noise that does not open like a frame is not one.</summary>
    public bool FrameIsGrowing(long pendingBefore)
    {
        bool opensLikeFrame = Noise.Length < 4 || Frame.CouldStart(Noise);
        return opensLikeFrame && PendingBytes > pendingBefore && PendingBytes is > Frame.MinSize and < Frame.MaxSize;
    }

    /// <summary>The next link's bytes do not continue this one's.</summary>
    public void Closed()
    {
        _scanner.Finish();
        _sideScanner.Finish();
        Sampler.Decoder.EndDoubt();
    }

    public void OnFrame(Frame frame)
    {
        Frames++;
        CommandFrames += frame.Type == FrameType.Command ? 1 : 0;
        _noiseLength = 0;
        Sampler.Decoder.OnFrame(frame);
        Observer?.OnFrame(frame);
    }
}

/// <summary>Counts whose growth since the last usable sample shows why there has been none.</summary>
internal readonly record struct SourceCounts(
    long Bytes, long Frames, long Commands, long Heard, long Decoded, long Configs, long BadConfigs, long OtherStreams, long Frames2024,
    long LeftOut, long RepeatedStamps, long Foreign);
