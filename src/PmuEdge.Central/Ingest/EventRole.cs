using System.Text.Json;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Ingest;

/// <summary>The order of a disturbance's history. The numbers are stored.</summary>
internal enum Stage
{
    First = 0,
    Update = 1,
    End = 2,
}

/// <summary>What an event is to its disturbance.</summary>
/// <param name="FirstId">The id of the disturbance's first event, which need not be stored.</param>
/// <param name="Open">It promises an end.</param>
/// <param name="Ending">How an end says that it ended, if in a word that we know.</param>
internal sealed record EventRole(string FirstId, Stage Stage, bool Open, FollowUp? Ending)
{
    public bool SaysWorse { get; init; }

    /// <summary>An event whose "follows" is of no use is a first event, so that it is still seen.</summary>
    public static EventRole Of(JsonElement json, string id)
    {
        bool open = json.Field("open").ValueKind == JsonValueKind.True;
        if (MessageReader.Name(json, "follows") is not { Length: > 0 } follows || follows == id)
        {
            return new EventRole(id, Stage.First, open, Ending: null);
        }

        FollowUp? kind = EnumWords.Parse<FollowUp>(json.Text("follow_up"));
        FollowUp? ending = kind is FollowUp.Recovered or FollowUp.NewNormal or FollowUp.Truncated ? kind : null;
        if (ending is null && json.Text("label") != EventLabel.Ended)
        {
            return new EventRole(follows, Stage.Update, open, Ending: null) { SaysWorse = kind == FollowUp.Worse };
        }

        return new EventRole(follows, Stage.End, Open: false, ending);
    }
}
