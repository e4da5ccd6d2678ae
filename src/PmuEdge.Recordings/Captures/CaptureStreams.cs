using PmuEdge.Protocol;

namespace PmuEdge.Recordings.Captures;

/// <summary>
/// Looks for frames in every flow of a capture, on any port, and hands the decoder those of one device. A stream is an ID code from one
/// address, so it outlasts reconnections and may have its configuration on TCP and its data on UDP.
/// </summary>
internal sealed class CaptureStreams(StreamDecoder decoder)
{
    public const int MaxFlows = 128;

    private const int MaxWaitingBytes = 8 * TcpReassembler.MaxWaitingBytes;
    private const int MaxStreamsNamed = 32;

    private readonly Dictionary<FlowKey, Flow> _flows = [];

    // For each ID code, the flow that first sent it. Many devices are left on the same code.
    private readonly Dictionary<int, Owner> _owners = [];
    private readonly List<(int IdCode, Host From, int Port)> _duplicates = [];
    private Flow? _lastDataFlow;
    private long _lastStamp;
    private bool _copied;
    private long _clock;
    private int _waitingBytes;

    /// <summary>Damaged frames in the flows of the stream that was read. Complete after <see cref="Finish"/>.</summary>
    public long BadFrames { get; private set; }

    public void OnDatagram(in FlowKey key, ReadOnlySpan<byte> bytes) => Find(key, bytes, opens: false)?.Scanner.Feed(bytes);

    public void OnSegment(in FlowKey key, uint sequence, TcpControlBits marks, ReadOnlySpan<byte> bytes)
    {
        if (Find(key, bytes, marks.HasFlag(TcpControlBits.Syn)) is Flow flow)
        {
            _waitingBytes -= flow.Tcp.WaitingBytes;
            flow.Tcp.Add(sequence, marks, bytes);
            if (_waitingBytes + flow.Tcp.WaitingBytes > MaxWaitingBytes && !flow.Followed)
            {
                flow.Tcp.Drain();
            }

            _waitingBytes += flow.Tcp.WaitingBytes;
        }
    }

    public void Finish()
    {
        foreach (Flow flow in _flows.Values.OrderBy(flow => flow.Touched).ToList())
        {
            Close(flow);
        }
    }

    /// <summary>The streams that were not read, in words.</summary>
    public List<string> Others()
    {
        IEnumerable<string> otherIdCodes = _owners
            .Where(owner => owner.Key != decoder.IdCode)
            .Take(MaxStreamsNamed)
            .Select(owner => $"ID code {owner.Key} from {owner.Value.From}");
        IEnumerable<string> sameIdCode = _duplicates.Select(duplicate =>
            $"ID code {duplicate.IdCode} again from {duplicate.From} port {duplicate.Port} "
            + "(filter the capture to read that one)");
        return [.. otherIdCodes, .. sameIdCode];
    }

    private Flow? Find(in FlowKey key, ReadOnlySpan<byte> bytes, bool opens)
    {
        if (!_flows.TryGetValue(key, out Flow? flow))
        {
            if (!opens && !bytes.Contains(Frame.Sync))
            {
                return null;
            }

            if (_flows.Count == MaxFlows)
            {
                Close(_flows.Values.MinBy(old => old == _lastDataFlow ? long.MaxValue : old.Touched)!);
            }

            _flows[key] = flow = new Flow(key, this);
        }

        flow.Touched = ++_clock;
        return flow;
    }

    private void Drain(Flow flow)
    {
        _waitingBytes -= flow.Tcp.WaitingBytes;
        flow.Tcp.Drain();
    }

    private void Close(Flow flow)
    {
        Drain(flow);
        flow.Scanner.Finish();
        BadFrames += flow.Followed ? flow.Scanner.BadFrames : 0;
        _flows.Remove(flow.Key);
    }

    private void OnFrame(Flow flow, Frame frame)
    {
        if (frame.Type is not (FrameType.Data or FrameType.Config2 or FrameType.Config3) || frame.Version == Frame.Version2024)
        {
            decoder.OnFrame(frame);
            return;
        }

        if (!IsOwner(flow, frame))
        {
            return;
        }

        if (frame.IdCode == decoder.IdCode)
        {
            if (!flow.Followed && _lastDataFlow is Flow earlier)
            {
                // After a reconnection, what waits behind a hole in the old connection comes first.
                Drain(earlier);
            }

            if (frame.Type == FrameType.Data && IsCopy(flow, frame))
            {
                return;
            }
        }

        decoder.OnFrame(frame);
        flow.Followed |= frame.IdCode == decoder.IdCode;
    }

    private bool IsOwner(Flow flow, Frame frame)
    {
        if (!_owners.TryGetValue(frame.IdCode, out Owner? owner))
        {
            _owners[frame.IdCode] = owner = new Owner(flow.Key.From);
        }

        // A reconnection may bring a new port or a new station name. Both at once are another device on the same host.
        if (frame.Type == FrameType.Config2 && owner.From == flow.Key.From && frame.Payload.Length >= 6 + ConfigParser.NameSize)
        {
            UInt128 station = System.Buffers.Binary.BinaryPrimitives.ReadUInt128BigEndian(frame.Payload[6..]);
            flow.HasDuplicateIdCode = owner.Port is int port && port != flow.Key.FromPort && station != owner.Station;
            if (!flow.HasDuplicateIdCode)
            {
                owner.Port = flow.Key.FromPort;
                owner.Station = station;
            }
        }

        if (owner.From == flow.Key.From && !flow.HasDuplicateIdCode)
        {
            return true;
        }

        (int, Host, int) duplicate = (frame.IdCode, flow.Key.From, flow.Key.FromPort);
        if (_duplicates.Count < MaxStreamsNamed && !_duplicates.Contains(duplicate))
        {
            _duplicates.Add(duplicate);
        }

        return false;
    }

    /// <summary>When flows take turns, the device is serving several clients, and each stamp is wanted once.</summary>
    private bool IsCopy(Flow flow, Frame frame)
    {
        long stamp = ((long)frame.Seconds << 24) | (uint)frame.Fraction;
        _copied |= _lastDataFlow is not null && flow != _lastDataFlow && (flow.SentData || stamp == _lastStamp);
        if (_copied && stamp <= _lastStamp && stamp > _lastStamp - (60L << 24))
        {
            return true;
        }

        _lastDataFlow = flow;
        _lastStamp = stamp;
        flow.SentData = true;
        return false;
    }

    private sealed record Owner(Host From)
    {
        public int? Port { get; set; }

        public UInt128 Station { get; set; }
    }

    private sealed class Flow : IFrameHandler
    {
        private readonly CaptureStreams _streams;

        public Flow(FlowKey key, CaptureStreams streams)
        {
            Key = key;
            _streams = streams;
            Scanner = new FrameScanner(this);
            Tcp = new TcpReassembler(Scanner);
        }

        public FlowKey Key { get; }

        public FrameScanner Scanner { get; }

        public TcpReassembler Tcp { get; }

        public long Touched { get; set; }

        public bool Followed { get; set; }

        public bool SentData { get; set; }

        public bool HasDuplicateIdCode { get; set; }

        public void OnFrame(Frame frame) => _streams.OnFrame(this, frame);
    }
}
