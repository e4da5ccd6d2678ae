using PmuEdge.Protocol;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Sources;

/// <summary>
/// The life of one open link: stop, configuration, start, and then data until it ceases. Frames are dealt with by type whenever they
/// come, so no step assumes that the next frame is its reply.
/// </summary>
internal sealed class PmuSession(
    SourceOptions source, ILink link, SourceClock clock, FrameReceiver receiver, IdSearch search, Action<string> log)
{
    private static readonly TimeSpan Quiet = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan LongestDrain = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan AnswerTime = TimeSpan.FromSeconds(1.5);
    private static readonly TimeSpan LongestAnswer = TimeSpan.FromSeconds(30);
    private static readonly TimeSpan FirstSweepTime = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan SweepTime = TimeSpan.FromSeconds(20);

    // A PMU that is not asked repeats its configuration once a minute.
    private static readonly TimeSpan UnaskedPatience = TimeSpan.FromSeconds(130);

    private readonly StreamDecoder _decoder = receiver.Sampler.Decoder;
    private int _version = source.CommandVersion ?? receiver.WorkingVersion;
    private long _otherFramesSeen;
    private bool _started;

    /// <summary>Called when the PMU has not answered, while other ways are still being tried.</summary>
    public required Action Unanswered { get; init; }

    /// <summary>Null reads each frame as it comes.</summary>
    public ReadPacer? Pacer { get; init; }

    /// <summary>Whether the PMU has sent its configuration on this link.</summary>
    public bool Answered { get; private set; }

    public int IdCode => _decoder.IdCode ?? _decoder.UnconfiguredIdCode ?? search.Opening;

    private bool IdCodeIsUnknown => source.IdCode is null && !HeardData;

    /// <summary>Whether a data frame of the stream has come on this link, decoded or not.</summary>
    private bool HeardData => _decoder.Counts.HeardFrames > receiver.HeardAtOpening;

    /// <summary>Returns when data has ceased.</summary>
    /// <exception cref="LinkException">The link has failed.</exception>
    public void Run()
    {
        (_otherFramesSeen, long configs) = (_decoder.Counts.OtherStreamFrames, _decoder.Counts.Configs);
        if (source.SendsCommands)
        {
            // The PMU may have been configured anew while the link was down.
            _decoder.Doubt(settled: true);
            if (!SendsUnasked() && !Handshake() && IdCodeIsUnknown && Sweep(SweepTime))
            {
                Handshake();
            }

            ReadCommandedStream();
        }
        else
        {
            ReadUnaskedStream();
        }

        // A configuration that came unasked proves nothing about the version, so one that started no data is not kept.
        if (_decoder.Counts.Configs > configs && !HeardData)
        {
            receiver.WorkingVersion = 3 - _version;
        }
    }

    /// <summary>Spares a PMU that has no connection to lose from sending to nobody.</summary>
    public void Leave()
    {
        if (_started && source.Transport is Transport.Udp or Transport.Serial && !source.IsMulticast)
        {
            Send(Command.Stop);
        }
    }

    /// <summary>Reads until data frames cease, and fetches the configuration again whenever it is in doubt.</summary>
    private void ReadCommandedStream()
    {
        LastProgress frames = new(-1, clock.Now);
        (TimeSpan At, long Configs, long Frames) lastFetch = (clock.Now, -1, -1);
        for (; clock.Now - frames.At < receiver.Timeout; ReadInTurn())
        {
            frames = frames.Seen(_decoder.Counts.DataFrames, clock.Now);
            if (!Answered || _decoder.Counts.Configs == lastFetch.Configs)
            {
                // It does not answer, so there is nothing to wait for.
                _decoder.EndDoubt();
                continue;
            }

            TimeSpan betweenFetches = frames.Count == lastFetch.Frames ? AnswerTime : SourceClock.Interval;
            if (_decoder.NeedsConfig && clock.Now - lastFetch.At > betweenFetches)
            {
                long configs = _decoder.Counts.Configs;
                FetchConfigAgain();
                lastFetch = (clock.Now, configs, frames.Count);
                frames = frames with { At = clock.Now };
            }
        }
    }

    /// <summary>Reopening cannot hurry a PMU that is not asked, and might lose its configuration. So any bytes keep the link.</summary>
    private void ReadUnaskedStream()
    {
        LastProgress bytes = new(-1, clock.Now);
        LastProgress frames = new(_decoder.Counts.DataFrames, clock.Now);
        for (; clock.Now - bytes.At < receiver.Timeout; ReadInTurn())
        {
            bytes = bytes.Seen(receiver.Bytes, clock.Now);
            frames = frames.Seen(_decoder.Counts.DataFrames, clock.Now);
            if (clock.Now - frames.At > UnaskedPatience)
            {
                FollowOther();
                frames = frames with { At = clock.Now };
            }
        }
    }

    /// <summary>Most PMUs answer while they send, which leaves no gap. The rest must be stopped first.</summary>
    private void FetchConfigAgain()
    {
        Command request = _decoder.Layout?.Config.Type == FrameType.Config3 ? Command.SendConfig3 : Command.SendConfig2;
        if (!Ask(request))
        {
            Handshake();
        }
    }

    /// <summary>
    /// Some servers send configuration and data to whoever connects, and read nothing. Commands left unread make them close
    /// with a reset.
    /// </summary>
    private bool SendsUnasked()
    {
        long configs = _decoder.Counts.Configs;
        bool worthWaiting = source.Transport == Transport.TcpListen
            || (source.Transport == Transport.Tcp && (source.IdCode is not null || search.IsUnrefused));
        Answered = worthWaiting && Listen(Quiet, () => _decoder.Counts.Configs > configs && HeardData);
        return Answered;
    }

    /// <returns>False if no configuration came. The PMU is started even then, since the last good configuration may still fit.</returns>
    private bool Handshake()
    {
        Command first = source.PrefersConfig3 ? Command.SendConfig3 : Command.SendConfig2;
        Command second = source.PrefersConfig3 ? Command.SendConfig2 : Command.SendConfig3;
        (int usual, long configs) = (_version, _decoder.Counts.Configs);

        // Some send it as soon as they are connected to, and take no notice of the request.
        bool answered = StopAndAsk(first) || _decoder.Counts.Configs > configs;
        if (!answered && IdCodeIsUnknown && _decoder.Layout is null && search.IsUntried)
        {
            answered = Sweep(FirstSweepTime) && StopAndAsk(first);
        }

        answered = answered || Ask(second);
        if (!answered && source.CommandVersion is null)
        {
            _version = 3 - usual;
            answered = StopAndAsk(first) || Ask(second);
            _version = answered ? _version : usual;
        }

        receiver.WorkingVersion = _version;
        Send(Command.Start);
        _started = true;
        if (!answered)
        {
            // What the start brings shows the ID code, or lets the last configuration be used.
            Listen(AnswerTime, () => HeardData);
            _decoder.EndDoubt();
            Unanswered();
        }

        return answered;
    }

    private bool StopAndAsk(Command request)
    {
        for (int tries = 0; tries < 3; tries++)
        {
            int asked = IdCode;

            // On multicast a stop would silence the PMU for everyone. Some ignore it anyway, so the wait for silence has a limit.
            if (!source.IsMulticast)
            {
                Send(Command.Stop);
                for (TimeSpan end = clock.Now + LongestDrain; Read(Quiet) && clock.Now < end;)
                {
                }
            }

            // A PMU that was already sending has by now given away its ID code.
            FollowOther();
            if (asked == IdCode && Ask(request))
            {
                return true;
            }

            if (asked == IdCode)
            {
                return false;
            }
        }

        return false;
    }

    private bool Ask(Command request)
    {
        long configs = _decoder.Counts.Configs;
        Send(request);

        // A long configuration on a slow line takes its time, so the wait goes on for as long as one frame keeps growing.
        TimeSpan end = clock.Now + LongestAnswer;
        long pending;
        do
        {
            pending = receiver.PendingBytes;
            Listen(AnswerTime, () => _decoder.Counts.Configs > configs);
        }
        while (_decoder.Counts.Configs == configs && receiver.FrameIsGrowing(pending) && clock.Now < end);

        bool answered = _decoder.Counts.Configs > configs;
        Answered |= answered;

        // A request for CFG-3 carries version 2, and that may be why it alone was answered.
        _version = answered ? VersionOf(request) : _version;
        return answered;
    }

    /// <summary>Asks for the configuration under one ID code after another. That request changes nothing in a PMU.</summary>
    private bool Sweep(TimeSpan time)
    {
        long configs = _decoder.Counts.Configs;
        bool Found() => _decoder.Counts.Configs > configs || FollowOther();
        for (TimeSpan end = clock.Now + time, again = clock.Now + AnswerTime; clock.Now < end;)
        {
            // The PMU may only have been switched off.
            bool usual = clock.Now > again;
            again = usual ? clock.Now + AnswerTime : again;
            int version = source.CommandVersion ?? (usual ? _version : search.Version);
            link.Send(FrameEncoder.Encode(Command.SendConfig2, usual ? IdCode : search.Next(), version, WallSeconds()));
            if (Listen(link.CommandGap, Found))
            {
                return true;
            }
        }

        return Listen(SourceClock.Interval, Found);
    }

    /// <summary>With no ID code given, a device that now sends under another is followed there.</summary>
    private bool FollowOther()
    {
        bool moved = source.IdCode is null && _decoder.Counts.OtherStreamFrames > _otherFramesSeen
            && (!source.SendsCommands || !HeardData);
        _otherFramesSeen = _decoder.Counts.OtherStreamFrames;
        if (moved)
        {
            log($"The stream's ID code has changed from {_decoder.IdCode} to {_decoder.LastOtherStream}.");
            _decoder.Follow(_decoder.LastOtherStream);
        }

        return moved;
    }

    private bool Listen(TimeSpan patience, Func<bool> done) => clock.Until(
        slice =>
        {
            Read(slice);
            return done();
        },
        patience);

    private void ReadInTurn()
    {
        long bytes = receiver.Bytes;
        Read(SourceClock.Interval);
        if (Pacer is null || _decoder.Layout is not { } layout)
        {
            return;
        }

        if (Pacer.ShouldPause(clock.Now, receiver.Bytes - bytes, _decoder.Counts.HeardFrames, layout.Config.FramesPerSecond))
        {
            // Shorter than a tick, and clock.Sleep would allocate.
            clock.Time.Sleep(ReadPacer.Pause);
        }
    }

    private bool Read(TimeSpan wait)
    {
        ReadOnlySpan<byte> bytes = link.Read(wait, out bool sideChannel);
        receiver.Take(bytes, sideChannel);
        clock.Tick();
        return !bytes.IsEmpty;
    }

    private int VersionOf(Command command) => command == Command.SendConfig3 ? source.CommandVersion ?? 2 : _version;

    private void Send(Command command) => link.Send(FrameEncoder.Encode(command, IdCode, VersionOf(command), WallSeconds()));

    private static uint WallSeconds() => (uint)DateTimeOffset.UtcNow.ToUnixTimeSeconds();

    /// <summary>A count, and when it was last seen to change.</summary>
    private readonly record struct LastProgress(long Count, TimeSpan At)
    {
        public LastProgress Seen(long count, TimeSpan now) => count == Count ? this : new LastProgress(count, now);
    }
}
