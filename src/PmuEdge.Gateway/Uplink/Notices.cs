using MQTTnet.Packets;
using MQTTnet.Protocol;
using PmuEdge.Messaging;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Uplink;

/// <summary>Publishes all that is not an event: status, health and replies. A broker that refuses these may still take events.</summary>
/// <param name="healthDelivered">Told of each health message that the broker has taken for some subscriber.</param>
internal sealed class Notices(GatewaySettings settings, BrokerAddress broker, Action<HealthMessage> healthDelivered, Log log)
{
    private readonly Dictionary<ushort, TopicKind> _unanswered = [];
    private volatile string? _warning;
    private (ushort Id, HealthMessage Message)? _lastHealth;

    public string? Warning => _warning;

    public bool AwaitsAnswer => _unanswered.Count > 0;

    public (string Topic, byte[] Payload)? Will =>
        settings.Publish.Status ? (Topic(TopicKind.Status), Json(StatusMessage.Lost(settings.Gateway))) : null;

    public void Connected() => _unanswered.Clear();

    public void Send(BrokerSession session, StatusMessage status)
    {
        if (settings.Publish.Status)
        {
            Publish(session, TopicKind.Status, Json(status));
        }
    }

    public void Send(BrokerSession session, Func<HealthMessage> compose)
    {
        if (settings.Publish.Health)
        {
            HealthMessage health = compose();
            _lastHealth = (Publish(session, TopicKind.Health, MessageJson.ToUtf8(health, MessageJson.Default.HealthMessage)), health);
        }
    }

    public void Send(BrokerSession session, ReplyMessage reply) =>
        Publish(session, TopicKind.Reply, MessageJson.ToUtf8(reply, MessageJson.Default.ReplyMessage));

    /// <returns>False if the answer is to none of these.</returns>
    public bool Take(MqttPubAckPacket answer, out BrokerException? refusal)
    {
        refusal = null;
        if (!_unanswered.Remove(answer.PacketIdentifier, out TopicKind kind))
        {
            return false;
        }

        string refused = $"{broker} denied the publish to {Topic(kind)}";
        if (answer.ReasonCode < MqttPubAckReasonCode.UnspecifiedError)
        {
            _warning = _warning?.StartsWith(refused, StringComparison.Ordinal) == true ? null : _warning;
            if (_lastHealth is var (id, health) && id == answer.PacketIdentifier && kind == TopicKind.Health
                && answer.ReasonCode == MqttPubAckReasonCode.Success)
            {
                healthDelivered(health);
            }

            return true;
        }

        string table = kind == TopicKind.Reply ? "requests" : "publish";
        string words = $"{refused} ({answer.ReasonCode}); allow that topic in the broker's ACL, or turn it off under [{table}]";
        refusal = new BrokerException(BrokerFailure.PublishDenied, words);
        if (_warning is null)
        {
            _warning = words;
            log.Warning(words);
        }

        return true;
    }

    /// <returns>The packet's id; 0 if it is too large to send.</returns>
    private ushort Publish(BrokerSession session, TopicKind kind, byte[] json)
    {
        if (json.Length > session.MaxPayload(Topic(kind)))
        {
            return 0;
        }

        ushort id = session.Publish(Topic(kind), json, retain: kind != TopicKind.Reply);
        _unanswered[id] = kind;
        return id;
    }

    private string Topic(TopicKind kind) => settings.Publish.Topics.For(settings.Gateway, kind);

    private static byte[] Json(StatusMessage status) => MessageJson.ToUtf8(status, MessageJson.Default.StatusMessage);
}
