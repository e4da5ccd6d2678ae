using System.CommandLine;
using MQTTnet.Packets;
using MQTTnet.Protocol;
using PmuEdge.Gateway.Led;
using PmuEdge.Gateway.Platform;
using PmuEdge.Gateway.Service;
using PmuEdge.Gateway.Status;
using PmuEdge.Gateway.Uplink;
using PmuEdge.Messaging;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Check;

/// <summary>
/// Judges the settings without changing anything. What this machine lacks is only a warning, so a file can be checked anywhere.
/// </summary>
internal static class CheckCommand
{
    public static Command Create()
    {
        Command command = new("check", "List every error in the settings, with its line.");
        SettingsFlags flags = new(command, SettingsFlags.Names);
        Option<bool> publish = new("--publish")
        {
            Description = "Also connect to the broker and publish an empty message, which is not retained.",
        };
        command.Options.Add(publish);
        command.SetAction(parsed => Run(flags.Input(parsed), parsed.GetValue(publish)));
        return command;
    }

    private static int Run(SettingsInput input, bool publish)
    {
        LoadedSettings loaded = LoadedSettings.From(input, forRunning: true);
        GatewaySettings settings = loaded.Settings;
        string folder = settings.StateDir ?? StateFolder.Default;
        List<string> problems = [.. loaded.Problems.Concat(loaded.FileProblems).Select(problem => problem.ToString())];
        if (File.Exists(folder))
        {
            problems.Add($"the state folder {folder} is a file, so events could not be kept; give state_dir a folder");
        }

        problems.ForEach(problem => Print($"error: {problem}"));
        loaded.Warnings.ForEach(warning => Print($"warning: {warning}"));
        if (problems.Count > 0)
        {
            Print($"The settings have {problems.Count} {(problems.Count == 1 ? "error" : "errors")}.");
            return ExitCode.BadInput;
        }

        string led = DescribeLed(settings.Led);
        if (Disk.VolatileKind(Directory.Exists(folder) ? folder : Path.GetDirectoryName(folder) ?? folder) is { } kind)
        {
            Print($"warning: {folder} is on {kind}, so waiting events may not survive a restart");
        }

        Print($"Settings: {loaded.File ?? "flags and variables only"}");
        Print($"Gateway:  {settings.Gateway}");
        foreach (SourceOptions source in settings.Sources.Select(watched => watched.Options))
        {
            Print($"Source:   {source}{(source.IdCode is { } id ? $", ID code {id}" : "")}");
        }

        Print($"Broker:   {settings.Broker}, events on {settings.Publish.Topics.For(settings.Gateway, TopicKind.Event)}");
        Print($"Outbox:   {folder}, up to {settings.OutboxMaxBytes} bytes");
        string leaving = settings.Records.Send && settings.TakesRequests ? "sent on request" : "never sent";
        Print($"Records:  {(settings.Records.MaxBytes > 0 ? $"up to {settings.Records.MaxBytes} bytes, {leaving}" : "none are kept")}");
        string signers = settings.TakesRequests ? string.Join(", ", settings.TreeSigners.Select(SignerKey.IdOf)) : "";
        Print($"Tree:     {settings.Tree.Version}{(signers.Length > 0 ? $", unless one is offered that is signed by {signers}" : "")}");
        Print($"LED:      {led}");
        Print("The settings are good.");
        return publish ? TryBroker(settings, settings.Broker!) : ExitCode.Done;
    }

    private static string DescribeLed(LedSettings led)
    {
        try
        {
            return led switch
            {
                { Enabled: false } => "off",
                { KernelName: { } name } => KernelLed.Locate(name),
                _ when GpioChip.Find(led) is { } chip => $"line {led.GpioLineOrDefault} of GPIO chip \"{chip.Label}\"",
                _ => "none is set, and this is no Raspberry Pi",
            };
        }
        catch (IOException error)
        {
            Print($"warning: the LED cannot be driven here: {error.Message}");
            return "not found";
        }
    }

    /// <summary>Nothing but events is ever put on the event topic, so the trial goes to the health topic.</summary>
    private static int TryBroker(GatewaySettings settings, BrokerOptions broker)
    {
        string topic = settings.Publish.Topics.For(settings.Gateway, TopicKind.Health);
        try
        {
            WakeSignal answered = new();
            using BrokerCredentials credentials = BrokerCredentials.Load(broker);

            if ((credentials.Username is not null || credentials.Certificate is not null)
                && ConnectedService(settings, broker) is { } service)
            {
                return Quote(service);
            }

            // With the service's own client id, this would throw the service off the broker.
            using BrokerSession session = BrokerSession.Open(
                broker, credentials, $"{settings.ClientIdOrDefault}-check", will: null, new Inbox(takesTrees: false, answered.Set),
                answered.Set, CancellationToken.None);
            Print($"Connected to {broker}.");
            session.Publish(topic, []);
            MqttPubAckPacket? answer;
            while ((answer = session.NextAnswer()) is null)
            {
                answered.Wait(session.TimeUntilDue);
            }

            session.Disconnect();
            if (answer.ReasonCode >= MqttPubAckReasonCode.UnspecifiedError)
            {
                Print($"error: {broker} denied the publish to {topic} ({answer.ReasonCode}); "
                    + "allow this gateway's topics in the broker's ACL");
                return ExitCode.Failed;
            }

            Print($"The broker {(broker.Mqtt311 ? "acknowledged" : "accepted")} a trial message on {topic}.");
            return ExitCode.Done;
        }
        catch (BrokerException error)
        {
            Print($"error: {error.Message}");
            return ExitCode.Failed;
        }
    }

    /// <summary>The gateway that runs here, if it may be on the same broker at this moment. One host can have many names.</summary>
    private static StatusReport? ConnectedService(GatewaySettings settings, BrokerOptions broker) => !OperatingSystem.IsLinux() ? null
        : StateFolder.Candidates(settings).Select(StatusSocket.Ask).FirstOrDefault(report =>
            report is { BrokerConnected: not false, Broker: { } url } && url.EndsWith($":{broker.Address.Port}", StringComparison.Ordinal));

    /// <summary>A broker may take the client id from the user name or certificate, and then keeps only the later connection.</summary>
    private static int Quote(StatusReport service)
    {
        string broker = service.Broker!;
        Print($"The running gateway {service.Gateway} is connected to {broker}. A second connection in its name could throw it off, so "
            + "none was made; to try changed settings, stop it first.");
        string[] faults =
            [.. service.Problems.Concat(service.Warnings).Where(text => text.Contains(broker, StringComparison.Ordinal))];
        Array.ForEach(faults, fault => Print($"error: {fault}"));
        return faults.Length > 0 ? ExitCode.Failed : ExitCode.Done;
    }

    private static void Print(string line) => Console.WriteLine(Text.Clip(line, 2000));
}
