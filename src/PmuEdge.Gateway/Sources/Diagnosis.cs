using PmuEdge.Lines;
using PmuEdge.Protocol;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Sources;

internal enum SourceFault
{
    Connecting,
    Link,
    HungUp,
    NoAnswer,
    Noise,
    Echo,
    Unsupported,
    WrongIdCode,
    NoConfig,
    BadConfig,
    NoData,
    NoLine,
    Unusable,
}

/// <summary>Why there is no usable data.</summary>
/// <param name="Text">The cause and the cure, for a technician.</param>
internal sealed record Diagnosis(SourceFault Fault, string Text)
{
    public const string UnevenStamps = "Stamps are off the frame grid, which is a fault of the PMU's timing. Restarting it may help.";

    /// <summary>Looks from the furthest that the bytes got, backwards.</summary>
    /// <param name="before">The evidence when data was last usable, or when this link was opened.</param>
    public static Diagnosis Of(SourceOptions source, FrameReceiver receiver, SourceCounts before) =>
        OfSamples(receiver, before) ?? OfFrames(source, receiver, before) ?? OfBytes(source, receiver, before);

    public static Diagnosis HungUp(SourceOptions source)
    {
        string idCode = source.IdCode is int id ? $"its ID code is not {id}" : "it needs its ID code, which is being searched for";
        return new(SourceFault.HungUp, $"{source.Device} closes the connection without answering. Either {idCode}, "
            + "or it has all the clients that it allows, or it does not admit this gateway's address.");
    }

    /// <returns>A warning if the line cannot carry the stream, or else null.</returns>
    public static string? Overloaded(SourceOptions source, StreamConfig config)
    {
        double needed = config.DataFrameSize * config.FramesPerSecond * source.BitsPerByte;
        if (source.Transport != Transport.Serial || needed <= source.Baud)
        {
            return null;
        }

        return $"Frames of {config.DataFrameSize} bytes at {config.FramesPerSecond:0.###} a second need {needed:0} baud, "
            + $"and the line has {source.Baud}. Raise the baud rate, or have the PMU send fewer channels or frames.";
    }

    /// <summary>The stream was decoded, and gave no usable sample.</summary>
    private static Diagnosis? OfSamples(FrameReceiver receiver, SourceCounts before)
    {
        SourceCounts now = receiver.Counts;
        if (receiver.Sampler.LineProblem is string noLine && (now.Decoded > before.Decoded || now.Configs > before.Configs))
        {
            return new(SourceFault.NoLine, noLine);
        }

        string? unusable = now switch
        {
            _ when now.LeftOut > before.LeftOut && TroubleOf(receiver.Sampler) is { } trouble => trouble,
            _ when now.RepeatedStamps > before.RepeatedStamps =>
                "The PMU's clock stands still: its frames all have the same stamp. Check its time source, or restart it.",
            _ when now.Decoded > before.Decoded =>
                "The PMU's stamps have a FRACSEC beyond its TIME_BASE. Check its settings, or restart it.",
            _ => null,
        };
        return unusable is null ? null : new(SourceFault.Unusable, unusable);
    }

    /// <summary>Whole frames came, and no data frame was decoded.</summary>
    private static Diagnosis? OfFrames(SourceOptions source, FrameReceiver receiver, SourceCounts before)
    {
        (SourceCounts now, StreamDecoder decoder, string pmu) = (receiver.Counts, receiver.Sampler.Decoder, source.Device);
        if (now.BadConfigs > before.BadConfigs && decoder.ConfigProblem is string problem)
        {
            return new(SourceFault.BadConfig, $"The configuration from {pmu} cannot be used: {problem}. Check the PMU's settings.");
        }

        if (now.Heard > before.Heard)
        {
            return new(SourceFault.NoConfig, NoConfig(source, decoder));
        }

        if (now.Frames2024 > before.Frames2024)
        {
            return new(SourceFault.Unsupported, $"{pmu} sends a C37.118.2-2024 stream, which is not supported. "
                + "Set it to the 2011 or 2005 format.");
        }

        if (now.OtherStreams > before.OtherStreams)
        {
            string others = string.Join(" and ", decoder.OtherStreams);
            return new(SourceFault.WrongIdCode, $"{pmu} sends ID code {others}, not {decoder.IdCode}. "
                + "Correct the ID code, or leave it out.");
        }

        if (now.Configs > before.Configs)
        {
            string cure = WhereData(source) + Foreign(receiver, before);
            return new(SourceFault.NoData, $"{pmu} sent its configuration but sends no data. {cure}");
        }

        if (now.Commands > before.Commands && source.SendsCommands)
        {
            return new(SourceFault.Echo, $"Only commands come back from {pmu}. "
                + "Check for an echo or a loopback, and that it is the PMU and not another client.");
        }

        return null;
    }

    private static Diagnosis OfBytes(SourceOptions source, FrameReceiver receiver, SourceCounts before) =>
        receiver.Bytes > before.Bytes && receiver.Frames == before.Frames
            ? new(SourceFault.Noise, Noise(source, receiver.Noise))
            : new(SourceFault.NoAnswer, Silence(source) + Foreign(receiver, before));

    private static string? TroubleOf(StreamSampler sampler) =>
        sampler.Feeds.Select(feed => feed.Trouble).FirstOrDefault(trouble => trouble is not null);

    private static string NoConfig(SourceOptions source, StreamDecoder decoder) =>
        $"Data frames come from {source.Device}, but no configuration {(decoder.Layout is null ? "to decode them" : "that fits them")}. "
        + (source.SendsCommands ? "It does not answer requests for one. " : "A PMU that is not asked usually sends it once a minute. ")
        + "If it never does, save one with \"pmuedge probe --save-cfg\" over TCP and add cfg_file to the source's URL.";

    private static string WhereData(SourceOptions source) => source.Transport switch
    {
        Transport.Tcp => "Check that its output is enabled. If it sends data by UDP, use a tcp+udp:// source.",
        Transport.Serial or Transport.TcpListen => "Check that its output is enabled.",
        _ when source.ListenPort == 0 => "If it sends data to a fixed port, add listen=PORT to the source's URL.",
        _ => $"Check that it sends to UDP port {source.ListenPort} of this gateway, and any firewall.",
    };

    private static string Noise(SourceOptions source, ReadOnlySpan<byte> bytes) =>
        $"What comes from {source.Device} is not C37.118: it starts with {ContentSniffer.Show(bytes)}. {NoiseCure(source, bytes)}";

    private static string NoiseCure(SourceOptions source, ReadOnlySpan<byte> bytes)
    {
        if (ContentSniffer.AreHexFrames(bytes))
        {
            return "These are frames written as hexadecimal text; the sender must send the bytes themselves.";
        }

        if (bytes.Length >= 4 && Frame.CouldStart(bytes))
        {
            return "It opens like a frame but fails the CRC. Check the line, and the sender's checksum.";
        }

        return source.Transport == Transport.Serial
            ? $"Check the baud rate (now {source.Baud}) and parity, and that the PMU's port is set to C37.118."
            : "Check the port number, and that the PMU's port is set to C37.118.";
    }

    private static string Silence(SourceOptions source)
    {
        string pmu = source.Device;
        string idCode = source.IdCode is int id
            ? $"that its ID code is {id}, since a PMU ignores commands with any other"
            : "its ID code, which is being searched for";
        return source switch
        {
            { Transport: Transport.UdpListen } => $"Nothing comes from {pmu}. {WhereData(source)}",
            { Transport: Transport.TcpListen } => $"{pmu} calls, and then says nothing. Check that its output is enabled, and {idCode}.",
            { SendsCommands: false } => $"Nothing comes from {pmu}. Check the cable, and that the PMU sends without being asked.",
            { Transport: Transport.Serial } =>
                $"Nothing answers on {pmu}. Check the cable (it may need to be crossed), the baud rate (now {source.Baud}), and {idCode}.",
            { Transport: Transport.Udp } => $"{pmu} does not answer on UDP port {source.Port}. Check the address and port, and {idCode}.",
            _ => $"{pmu} does not answer on port {source.Port}. Check that this is its C37.118 port, and {idCode}.",
        };
    }

    private static string Foreign(FrameReceiver receiver, SourceCounts before) =>
        receiver.Notes.ForeignDatagrams > before.Foreign && receiver.Notes.ForeignSender is { } sender
            ? $" Datagrams from {UdpReceiver.AddressOf(sender)} are being ignored; if that is the PMU, put its address in the source's URL."
            : "";
}
