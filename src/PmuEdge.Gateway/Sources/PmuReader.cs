using PmuEdge.Analytics;
using PmuEdge.Lines;
using PmuEdge.Protocol;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Sources;

/// <summary>
/// Keeps a PMU's samples flowing into a sink for ever, reopening the link whenever it fails or falls silent. The sink, the callbacks and
/// the log are all called on the thread that calls <see cref="Run"/>, and only that thread may ask for the state.
/// </summary>
internal sealed class PmuReader
{
    private const int UnevenStampsWorthTelling = 10;

    private static readonly TimeSpan FirstRetry = TimeSpan.FromMilliseconds(200);
    private static readonly TimeSpan SearchRetry = TimeSpan.FromMilliseconds(30);
    private static readonly TimeSpan SlowestRetry = TimeSpan.FromSeconds(5);

    private readonly SourceOptions _source;
    private readonly Action<string> _log;
    private readonly LinkOpener _opener;
    private readonly IdSearch _search = new();
    private readonly HashSet<(SourceFault, string)> _logged = [];
    private DataLayout? _checkedLayout;
    private SourceCounts _before;
    private TimeSpan _lastUsable;
    private TimeSpan _opened;
    private long _samples;
    private long _lastTimeNs;
    private long _heard;
    private long _connections;
    private double _clockOffsetSeconds;
    private bool _linkIsOpen;
    private bool _linkGaveData;
    private bool _toldOfUnevenStamps;
    private bool _silent = true;

    /// <param name="lines">None chooses one line by itself.</param>
    /// <param name="log">Takes changes of state, a sentence at a time. Retries are not logged.</param>
    public PmuReader(SourceOptions source, IReadOnlyList<LineSpec> lines, ISampleSink sink, Action<string> log)
    {
        (_source, _log) = (source, log);
        Receiver = new FrameReceiver(source, new StreamSampler(sink, lines, source.IdCode, source.Stream, log));
        Diagnosis = new Diagnosis(SourceFault.Connecting, $"Connecting to {source}.");
        _opener = new LinkOpener(source, Receiver.Notes);
        OpenLink = _opener.Open;
    }

    public IMonotonicTime Time { get; init; } = SystemTime.Instance;

    /// <summary>Its links must wait by <see cref="Time"/>. The default opens the one that the source names.</summary>
    public Func<SourceClock, ILink> OpenLink { get; init; }

    /// <summary>Called about four times a second whatever the link does, and at once when <see cref="Problem"/> changes.</summary>
    public Action? Tick { get; init; }

    /// <summary>Called once each time that usable data has ceased for the source's timeout.</summary>
    public Action? Silent { get; init; }

    /// <summary>
    /// Says whether the next frame is wanted at once. While it is not, frames gather between reads. Null always wants it.
    /// </summary>
    public Func<bool>? Urgent { get; init; }

    /// <summary>Null while usable data flows.</summary>
    public Diagnosis? Diagnosis { get; private set; }

    /// <summary>Why there is no usable data, in words; null while there is.</summary>
    public string? Problem => Diagnosis?.Text;

    /// <summary>True from the call of <see cref="Silent"/> until there is usable data again.</summary>
    public bool IsSilent => _silent;

    public FrameReceiver Receiver { get; }

    private StreamSampler Sampler => Receiver.Sampler;

    public SourceStatus Status()
    {
        (DecoderCounts decoded, SampleCounts sampled) = (Sampler.Decoder.Counts, Sampler.Counts);
        bool flowing = Diagnosis is null;
        return new SourceStatus(
            IdCode: Sampler.Decoder.IdCode,
            DataFrames: decoded.DataFrames,
            BadFrames: Receiver.BadFrames + decoded.UnconfiguredFrames + decoded.BadConfigs,
            UnusableFrames: Sampler.UnusableFrames,
            DroppedFrames: Receiver.Notes.DroppedDatagrams,
            ForeignDatagrams: Receiver.Notes.ForeignDatagrams,
            Connections: _connections,
            UnevenStamps: sampled.UnevenStamps,
            ClockOffsetSeconds: flowing ? Math.Round(_clockOffsetSeconds, 3) : null,
            ClockLocked: flowing ? Sampler.LastQuality != TimeQuality.Unlocked : null);
    }

    /// <summary>What the evidence shows so far, for one who cannot wait out the source's timeout.</summary>
    public Diagnosis Verdict() => Diagnosis switch
    {
        { Fault: SourceFault.Connecting } when !_linkIsOpen => new(
            SourceFault.Link, $"Cannot reach {_source.Device}. Check the name or address, the cable and any firewall."),
        { Fault: SourceFault.HungUp } hungUp when Receiver.Bytes == 0 => hungUp,
        { } known when !_linkIsOpen => known,
        _ => Diagnosis.Of(_source, Receiver, default),
    };

    /// <summary>Returns within a second of <paramref name="stop"/>, and not before.</summary>
    public void Run(CancellationToken stop)
    {
        SourceClock clock = new(Time, OnTick, stop);
        try
        {
            for (TimeSpan retry = FirstRetry; ;)
            {
                clock.Tick();
                bool failed = !RunLink(clock);
                if (Diagnosis?.Fault == SourceFault.HungUp && _source.IdCode is null && _search.IsYoung)
                {
                    // A PMU that hangs up on a wrong ID code must be asked many times.
                    retry = SearchRetry;
                }
                else if (_linkGaveData || !failed || _source.Transport == Transport.TcpListen)
                {
                    retry = FirstRetry;
                }

                // Silence has taken its time already.
                clock.Sleep(failed ? retry : TimeSpan.Zero);
                retry = 2 * retry < SlowestRetry ? 2 * retry : SlowestRetry;
            }
        }
        catch (OperationCanceledException) when (stop.IsCancellationRequested)
        {
            Receiver.Closed();
            _opener.Close();
        }
    }

    /// <returns>True if the link fell silent, false if it failed.</returns>
    private bool RunLink(SourceClock clock)
    {
        PmuSession? session = null;
        _linkGaveData = false;
        try
        {
            LoadStoredConfig();
            using ILink link = OpenLink(clock);
            Receiver.Opened();
            (_before, _opened, _linkIsOpen) = (Receiver.Counts, Time.Now, true);
            session = new PmuSession(_source, link, clock, Receiver, _search, _log)
            {
                Unanswered = Unanswered,
                Pacer = Urgent is null ? null : new ReadPacer(Urgent),
            };
            try
            {
                session.Run();
            }
            catch (OperationCanceledException)
            {
                Leave(session);
                throw;
            }

            Close();
            Report(Diagnose());
            return true;
        }
        catch (LinkException failure)
        {
            Close();
            bool hungUp = failure.ClosedByPeer && session is { Answered: false } && !_linkGaveData;
            Report(hungUp ? NoteHangUp() : new Diagnosis(failure.Fault, failure.Message));
            return false;
        }
    }

    /// <summary>The PMU has closed the link without giving a configuration or data. It may have refused the ID code.</summary>
    private Diagnosis NoteHangUp()
    {
        if (Receiver.Bytes != _before.Bytes)
        {
            return Diagnose();
        }

        if (_source.SendsCommands)
        {
            _search.Refused();
            Forget();
        }

        return Diagnosis.HungUp(_source);
    }

    private static void Leave(PmuSession session)
    {
        try
        {
            session.Leave();
        }
        catch (LinkException)
        {
            // It was only a courtesy.
        }
    }

    private void Close()
    {
        Receiver.Closed();
        NoteSamples();
        _linkIsOpen = false;
    }

    /// <summary>An ID code that was found, not given, goes back to being the first guess once the PMU refuses it.</summary>
    private void Forget()
    {
        if (_source.IdCode is null && Sampler.Decoder.IdCode is int found)
        {
            _search.Prefer(found);
            Sampler.Decoder.Follow(null);
        }
    }

    private void LoadStoredConfig()
    {
        if (_source.ConfigFile is not string path || Sampler.Decoder.Layout is not null)
        {
            return;
        }

        try
        {
            using FileStream file = File.OpenRead(path);
            byte[] bytes = new byte[Math.Min(file.CanSeek ? file.Length : 0, ConfigAssembler.MaxBytes)];
            Sampler.Feed(bytes.AsSpan(0, file.ReadAtLeast(bytes, bytes.Length, throwOnEndOfStream: false)));
            Sampler.Finish();
            Sampler.Decoder.RefusePadding();
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new LinkException($"Cannot read the source's cfg_file: {failure.Message}");
        }

        if (Sampler.Decoder.Layout is null)
        {
            throw new LinkException($"{path} holds no configuration for this stream. Save one with \"pmuedge probe --save-cfg\".");
        }
    }

    private void Unanswered()
    {
        NoteSamples();
        if (Diagnosis is not null && Sampler.Decoder.Counts.DataFrames == _before.Decoded)
        {
            Report(Diagnose());
        }
    }

    private void OnTick()
    {
        NoteSamples();
        NoteSilence();
        if (_linkIsOpen && _silent && HasEvidence())
        {
            Report(Diagnose());
        }

        Tick?.Invoke();
    }

    private void NoteSilence()
    {
        // Frames that only wait for a configuration are not silence.
        StreamDecoder decoder = Sampler.Decoder;
        if (decoder.InDoubt && decoder.Counts.HeardFrames > _heard)
        {
            _lastUsable = Time.Now;
        }

        _heard = decoder.Counts.HeardFrames;
        if (_silent || !HasTimedOut(_lastUsable))
        {
            return;
        }

        // The frames that were held may be usable yet.
        decoder.EndDoubt();
        NoteSamples();
        _silent = HasTimedOut(_lastUsable);
        if (_silent)
        {
            Silent?.Invoke();
        }
    }

    /// <summary>Whether an open link that gives no usable data has shown enough to say why.</summary>
    private bool HasEvidence()
    {
        bool justCeased = Diagnosis is null;
        bool configHasNoLine = Sampler.LineProblem is not null && Sampler.Decoder.Counts.Configs > _before.Configs;
        return justCeased || configHasNoLine || HasTimedOut(_opened);
    }

    private bool HasTimedOut(TimeSpan since) => Time.Now - since > Receiver.Timeout;

    private void NoteSamples()
    {
        if (Sampler.Decoder.Layout is DataLayout layout && layout != _checkedLayout)
        {
            _checkedLayout = layout;
            if (Diagnosis.Overloaded(_source, layout.Config) is string warning)
            {
                _log(warning);
            }
        }

        // Under a clock that stands still the detector is as blind as with no data.
        bool usable = Sampler.Counts.Samples > _samples && Sampler.LastTimeNs != _lastTimeNs;
        _samples = Sampler.Counts.Samples;
        if (!usable)
        {
            return;
        }

        if (!_toldOfUnevenStamps && Sampler.Counts.UnevenStamps >= UnevenStampsWorthTelling)
        {
            _toldOfUnevenStamps = true;
            _log(Diagnosis.UnevenStamps);
        }

        (_lastTimeNs, _lastUsable, _before, _silent) = (Sampler.LastTimeNs, Time.Now, Receiver.Counts, false);
        _clockOffsetSeconds = (Sampler.LastTimeNs / 1e9) - (DateTime.UtcNow - DateTime.UnixEpoch).TotalSeconds;
        _connections += _linkGaveData ? 0 : 1;
        _linkGaveData = true;
        if (Diagnosis is not null)
        {
            Diagnosis = null;
            _logged.Clear();
            _log($"Receiving data from {_source}.");
            Tick?.Invoke();
        }
    }

    private Diagnosis Diagnose() => Diagnosis.Of(_source, Receiver, _before);

    private void Report(Diagnosis diagnosis)
    {
        // Noise differs each time, and is no news for that.
        if (diagnosis == Diagnosis || (diagnosis.Fault == SourceFault.Noise && Diagnosis?.Fault == SourceFault.Noise))
        {
            return;
        }

        Diagnosis = diagnosis;
        if (_logged.Add((diagnosis.Fault, diagnosis.Fault == SourceFault.Link ? diagnosis.Text : "")))
        {
            _log(diagnosis.Text);
        }

        Tick?.Invoke();
    }
}
