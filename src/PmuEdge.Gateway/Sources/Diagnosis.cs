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

    /// <param name="before">The evidence when data was last usable, or when this link was opened.</param>
    public static Diagnosis Of(SourceOptions source, FrameReceiver receiver, SourceCounts before)
    {
        (SourceCounts now, StreamSampler sampler, StreamDecoder decoder) = (receiver.Counts, receiver.Sampler, receiver.Sampler.Decoder);
        string pmu = source.Device;

        // From the furthest that the bytes got, backwards.
        return sampler.LineProblem is string noLine && (now.Decoded > before.Decoded || now.Configs > before.Configs) ? new(SourceFault.NoLine, noLine)
            : now.Flagged > before.Flagged ? new(SourceFault.Unusable, Flagged(sampler.LastRefusedStat))
            : now.Missing > before.Missing ? new(SourceFault.Unusable, "The PMU marks the line's values as missing. Check its inputs, or choose other phasors.")
            : now.RepeatedStamps > before.RepeatedStamps
                ? new(SourceFault.Unusable, "The PMU's clock stands still: its frames all have the same stamp. Check its time source, or restart it.")
            : now.Decoded > before.Decoded ? new(SourceFault.Unusable, "The PMU's stamps have a FRACSEC beyond its TIME_BASE. Check its settings, or restart it.")
            : now.BadConfigs > before.BadConfigs && decoder.ConfigProblem is string bad
                ? new(SourceFault.BadConfig, $"The configuration from {pmu} cannot be used: {bad}. Check the PMU's settings.")
            : now.Heard > before.Heard ? new(SourceFault.NoConfig, NoConfig(source, decoder))
            : now.Frames2024 > before.Frames2024
                ? new(SourceFault.Unsupported, $"{pmu} sends a C37.118.2-2024 stream, which is not supported. Set it to the 2011 or 2005 format.")
            : now.OtherStreams > before.OtherStreams
                ? new(SourceFault.WrongIdCode, $"{pmu} sends ID code {string.Join(" and ", decoder.OtherStreams)}, not {decoder.IdCode}. Correct the ID code, or leave it out.")
            : now.Configs > before.Configs ? new(SourceFault.NoData, $"{pmu} sent its configuration but sends no data. {WhereData(source)}{Foreign(receiver, before)}")
            : now.Commands > before.Commands && source.SendsCommands
                ? new(SourceFault.Echo, $"Only commands come back from {pmu}. Check for an echo or a loopback, and that it is the PMU and not another client.")
            : now.Bytes > before.Bytes && now.Frames == before.Frames ? new(SourceFault.Noise, Noise(source, receiver.Noise))
            : new(SourceFault.NoAnswer, Silence(source) + Foreign(receiver, before));
    }

    public static Diagnosis HungUp(SourceOptions source) => new(
        SourceFault.HungUp,
        $"{source.Device} closes the connection without answering. Either {(source.IdCode is int id ? $"its ID code is not {id}" : "it needs its ID code, which is being searched for")}, "
            + "or it has all the clients that it allows, or it does not admit this gateway's address.");

    /// <returns>A warning if the line cannot carry the stream, or else null.</returns>
    public static string? Overloaded(SourceOptions source, StreamConfig config)
    {
        double needed = config.DataFrameSize * config.FramesPerSecond * source.BitsPerByte;
        return source.Transport != Transport.Serial || needed <= source.Baud ? null
            : $"Frames of {config.DataFrameSize} bytes at {config.FramesPerSecond:0.###} a second need {needed:0} baud, and the line has {source.Baud}. "
                + "Raise the baud rate, or have the PMU send fewer channels or frames.";
    }

    private static string Flagged(Stat stat) =>
        $"The PMU flags its data as {(stat.PmuError ? "faulty" : "invalid or in test mode")} (STAT 0x{stat.Bits:X4}). Check the PMU. "
        + "If a concentrator flags good data, add accept=all to the source's URL.";

    private static string NoConfig(SourceOptions source, StreamDecoder decoder) =>
        $"Data frames come from {source.Device}, but no configuration {(decoder.Layout is null ? "to decode them" : "that fits them")}. "
        + (source.SendsCommands ? "It does not answer requests for one. " : "A PMU that is not asked usually sends it once a minute. ")
        + "If it never does, save one with \"pmuedge probe --save-cfg\" over TCP and add cfg_file to the source's URL.";

    private static string WhereData(SourceOptions source) => source.Transport switch
    {
        Transport.Tcp => "Check that its output is enabled. If it sends data by UDP, use a tcp+udp:// source.",
        Transport.Serial => "Check that its output is enabled.",
        _ when source.ListenPort == 0 => "If it sends data to a fixed port, add listen=PORT to the source's URL.",
        _ => $"Check that it sends to UDP port {source.ListenPort} of this gateway, and any firewall.",
    };

    private static string Noise(SourceOptions source, ReadOnlySpan<byte> bytes) =>
        $"What comes from {source.Device} is not C37.118: it starts with {ContentSniffer.Show(bytes)}. "
        + (ContentSniffer.AreHexFrames(bytes) ? "These are frames written as hexadecimal text; the sender must send the bytes themselves."
            : bytes.Length >= 4 && Frame.CouldStart(bytes) ? "It opens like a frame but fails the CRC. Check the line, and the sender's checksum."
            : source.Transport == Transport.Serial ? $"Check the baud rate (now {source.Baud}) and parity, and that the PMU's port is set to C37.118."
            : "Check the port number, and that the PMU's port is set to C37.118.");

    private static string Silence(SourceOptions source)
    {
        string idCode =
            source.IdCode is int id ? $"that its ID code is {id}, since a PMU ignores commands with any other" : "its ID code, which is being searched for";
        return source switch
        {
            { Transport: Transport.UdpListen } => $"Nothing comes from {source.Device}. {WhereData(source)}",
            { SendsCommands: false } => $"Nothing comes from {source.Device}. Check the cable, and that the PMU sends without being asked.",
            { Transport: Transport.Serial } =>
                $"Nothing answers on {source.Device}. Check the cable (it may need to be crossed), the baud rate (now {source.Baud}), and {idCode}.",
            { Transport: Transport.Udp } => $"{source.Device} does not answer on UDP port {source.Port}. Check the address and port, and {idCode}.",
            _ => $"{source.Device} does not answer on port {source.Port}. Check that this is its C37.118 port, and {idCode}.",
        };
    }

    private static string Foreign(FrameReceiver receiver, SourceCounts before) =>
        receiver.Notes.ForeignDatagrams > before.Foreign && receiver.Notes.ForeignSender is { } sender
            ? $" Datagrams from {UdpReceiver.AddressOf(sender)} are being ignored; if that is the PMU, put its address in the source's URL."
            : "";
}
