namespace PmuEdge.Protocol;

internal interface IStreamHandler
{
    /// <summary>Called before the first data frame, and when the configuration changes.</summary>
    /// <param name="restated">Nothing has changed, but a CFG-3 now says more than the CFG-2 did.</param>
    void OnConfig(DataLayout layout, bool restated);

    void OnData(Frame frame);
}

/// <summary>
/// Follows one stream among the frames that it is given, and passes a data frame on only under a configuration that fits it.
/// Frames that come before their configuration, or just after a sign that it has changed, are held until it is known.
/// </summary>
/// <param name="idCode">The stream to follow; null takes the first whose configuration comes.</param>
internal sealed class StreamDecoder(
    IStreamHandler handler, int? idCode = null, int maxHeldBytes = StreamDecoder.LiveHeldBytes) : IFrameHandler
{
    public const int LiveHeldBytes = 512 * 1024;
    public const int MaxOtherStreams = 32;

    private readonly HeldFrames _held = new(maxHeldBytes);
    private readonly ConfigAssembler _assembler = new();
    private readonly SortedSet<int> _others = [];
    private byte[] _lastConfig2 = [];
    private byte[] _lastConfig3 = [];
    private bool?[] _changeBits = [];
    private int _doubtFrames;
    private int? _heldBeforeChange;
    private int _lastSize;
    private int _maxSize;
    private bool _mayPad;

    public DataLayout? Layout { get; private set; }

    /// <summary>The stream that is followed, once that is known.</summary>
    public int? IdCode { get; private set; } = idCode;

    /// <summary>The ID code in the last data frame that no configuration fitted.</summary>
    public int? UnconfiguredIdCode { get; private set; }

    /// <summary>The ID codes of the streams that were seen and not followed.</summary>
    public IReadOnlyCollection<int> OtherStreams => _others;

    public int? LastOtherStream { get; private set; }

    /// <summary>True while there is no configuration, or a reason to doubt it.</summary>
    public bool NeedsConfig { get; private set; } = true;

    /// <summary>What was wrong with the last configuration frame, in words; null if it was good.</summary>
    public string? ConfigProblem { get; private set; }

    public DecoderCounts Counts { get; } = new();

    /// <summary>
    /// How much of the stream waits for a configuration that may have changed.
    /// One that is sent unasked comes once a minute.
    /// </summary>
    public double DoubtSeconds { get; set; } = 65;

    public bool InDoubt => _doubtFrames > 0;

    public void OnFrame(Frame frame)
    {
        if (frame.Version == Frame.Version2024)
        {
            Counts.Frames2024++;
        }
        else if (frame.Type is FrameType.Header or FrameType.Command or FrameType.Config1)
        {
            // Header frames come with any ID code and time, some devices send commands back, and CFG-1 lists only what could be sent.
            Counts.IgnoredFrames++;
        }
        else if (IdCode is int followed && frame.IdCode != followed)
        {
            NoteOther(frame);
        }
        else if (frame.Type == FrameType.Data)
        {
            OnData(frame);
        }
        else
        {
            OnConfig(frame);
        }
    }

    /// <summary>Holds the frames from here on until a configuration comes, since the device may have a new one of the same size.</summary>
    /// <param name="settled">Any change has been made by now, so these frames belong to the configuration that comes next.</param>
    public void Doubt(bool settled)
    {
        if (Layout is null)
        {
            return;
        }

        if (_doubtFrames == 0)
        {
            double mostFrames = Math.Min(DoubtSeconds * Layout.Config.FramesPerSecond, (maxHeldBytes / _maxSize) - 1);
            _doubtFrames = _held.Count + 1 + (int)mostFrames;
        }

        NeedsConfig = true;
        _heldBeforeChange = settled ? _held.Count : null;
    }

    /// <summary>Says that the configuration is worth asking for again, and goes on decoding by the one that there is.</summary>
    public void WantConfig() => NeedsConfig = true;

    /// <summary>Stops waiting, so that the old configuration stands. Call it when no other is to be expected.</summary>
    public void EndDoubt()
    {
        if (_doubtFrames > 0)
        {
            _doubtFrames = 0;
            Release();
        }
    }

    /// <summary>Ends the stream: each held frame is passed on or counted.</summary>
    public void Finish()
    {
        _doubtFrames = 0;
        Release();
    }

    /// <summary>Lets another stream be followed, as when a device of unknown ID code may have been replaced.</summary>
    public void Follow(int? idCode)
    {
        Finish();
        IdCode = idCode;
        Layout = null;
        NeedsConfig = true;
        _lastConfig2 = _lastConfig3 = [];
        UnconfiguredIdCode = null;
        _others.Clear();
    }

    /// <summary>For a configuration that came from storage, and so cannot vouch for a longer frame.</summary>
    public void RefusePadding() => _mayPad = false;

    private void NoteOther(Frame frame)
    {
        Counts.OtherStreamFrames++;
        LastOtherStream = frame.IdCode;
        if (_others.Count < MaxOtherStreams && !_others.Contains(frame.IdCode))
        {
            _others.Add(frame.IdCode);
        }
    }

    private void OnData(Frame frame)
    {
        Counts.HeardFrames++;
        _lastSize = frame.Bytes.Length;
        if (Layout is not DataLayout layout || !Fits(_lastSize, layout))
        {
            // A new size shows where the change fell, so the frames in doubt were of the old layout.
            EndDoubt();
            NeedsConfig = true;
            UnconfiguredIdCode = frame.IdCode;
            Hold(frame);
            return;
        }

        if (_held.Count > 0 && _doubtFrames == 0)
        {
            Release();
        }

        // Editions differ on whether the change falls as the bit rises or as it drops. Once it has dropped, the change is made.
        if (ChangeBitMoved(frame, layout))
        {
            Doubt(settled: !_changeBits.Contains(true));
        }

        if (_doubtFrames == 0)
        {
            Counts.DataFrames++;
            handler.OnData(frame);
            return;
        }

        Hold(frame);
        if (_held.Count >= _doubtFrames)
        {
            EndDoubt();
        }
    }

    /// <summary>
    /// A longer frame is padded only if it follows a configuration that vouches for it.
    /// Otherwise the layout may have grown.
    /// </summary>
    private bool Fits(int size, DataLayout layout)
    {
        if (_mayPad && size >= layout.FrameSize)
        {
            _maxSize = Math.Max(_maxSize, size);
            _mayPad = false;
        }

        return size >= layout.FrameSize && size <= _maxSize;
    }

    private bool ChangeBitMoved(Frame frame, DataLayout layout)
    {
        bool moved = false;
        for (int i = 0; i < _changeBits.Length; i++)
        {
            // Filler such as 0xFFFF sets the bit and means nothing by it.
            Stat stat = layout.Blocks[i].Stat(frame);
            if (!stat.PmuError && !stat.Unusable && _changeBits[i] != stat.ConfigChanging)
            {
                moved |= _changeBits[i] is not null;
                _changeBits[i] = stat.ConfigChanging;
            }
        }

        return moved;
    }

    private void Hold(Frame frame) => Counts.UnconfiguredFrames += _held.Add(frame);

    /// <param name="ambiguous">How many of the first are left out.</param>
    private void Release(int ambiguous = 0)
    {
        for (ReadOnlySpan<byte> rest = _held.Take(); !rest.IsEmpty; rest = rest[Frame.SizeOf(rest)..])
        {
            Frame frame = new(rest[..Frame.SizeOf(rest)]);
            if (ambiguous-- > 0)
            {
                Counts.DataFrames++;
                Counts.AmbiguousFrames++;
            }
            else if (IdCode is int followed && frame.IdCode != followed)
            {
                NoteOther(frame);
            }
            else if (Layout is not null && frame.Bytes.Length >= Layout.FrameSize && frame.Bytes.Length <= _maxSize)
            {
                Counts.DataFrames++;
                handler.OnData(frame);
            }
            else
            {
                Counts.UnconfiguredFrames++;
            }
        }
    }

    private void OnConfig(Frame frame)
    {
        ReadOnlySpan<byte> payload = frame.Payload;
        string? problem = null;
        if (frame.Type == FrameType.Config2 || _assembler.Add(frame, out payload, out problem))
        {
            ref byte[] last = ref frame.Type == FrameType.Config2 ? ref _lastConfig2 : ref _lastConfig3;
            if (!payload.IsEmpty && payload.SequenceEqual(last))
            {
                Confirm();
            }
            else if (ConfigParser.Parse(frame.Type, frame.IdCode, payload, out problem) is StreamConfig config)
            {
                bool restated = last.Length == 0 && Layout is not null && SameData(Layout.Config, config);
                if (!restated)
                {
                    _lastConfig2 = _lastConfig3 = [];
                }

                last = payload.ToArray();
                Adopt(config, restated);
            }
        }

        if (problem is not null)
        {
            Counts.BadConfigs++;
            ConfigProblem = problem;
        }
    }

    private static bool SameData(StreamConfig a, StreamConfig b) =>
        (a.TimeBase, a.DataRate, a.Pmus.Count) == (b.TimeBase, b.DataRate, b.Pmus.Count)
        && a.Pmus.Zip(b.Pmus).All(pair => Shape(pair.First) == Shape(pair.Second));

    private static (DataFormat, int, int, int) Shape(PmuConfig pmu) =>
        (pmu.Format, pmu.Phasors.Count, pmu.BlockSize, pmu.ConfigCount);

    /// <summary>The configuration in force has been sent again, so the frames that waited are its own.</summary>
    private void Confirm()
    {
        Counts.Configs++;
        NeedsConfig = false;
        ConfigProblem = null;
        _mayPad = true;
        _doubtFrames = 0;
        _maxSize = Math.Max(_maxSize, _lastSize);
        Release();
    }

    /// <param name="restated">The same configuration has come in the other form. CFG-3 says more, so it is the one that is kept.</param>
    private void Adopt(StreamConfig config, bool restated)
    {
        if (restated && config.Type == FrameType.Config2)
        {
            Confirm();
            return;
        }

        DataLayout layout = new(config);
        int ambiguous = 0;
        if (InDoubt && !restated && layout.FrameSize == Layout!.FrameSize)
        {
            // Both layouts fit these frames, and the wrong one would look like a grid event.
            ambiguous = _heldBeforeChange ?? _held.Count;
            _doubtFrames = 0;
        }

        EndDoubt();

        // Frames of the old layout may still be on their way, and must not pass for padded ones.
        _mayPad = Layout is null || restated || _maxSize <= layout.FrameSize;
        _maxSize = restated ? _maxSize : layout.FrameSize;
        Layout = layout;
        IdCode = config.IdCode;
        NeedsConfig = false;
        ConfigProblem = null;
        _lastSize = 0;
        _changeBits = _changeBits.Length == layout.Blocks.Length ? _changeBits : new bool?[layout.Blocks.Length];
        Counts.Configs++;
        handler.OnConfig(layout, restated);
        Release(ambiguous);
    }
}
