using System.Text;

namespace PmuEdge.Lab.Demo;

/// <summary>What reached the central server in the script's first round, against what was staged.</summary>
/// <param name="Unstaged">Events beyond those that were staged for their place and time.</param>
internal sealed record DemoResult(int Right, int Misnamed, int Missed, int Unstaged, long Bytes)
{
    public int Staged => Right + Misnamed + Missed;

    public static DemoResult Of(IReadOnlyList<ArrivedEvent> received, DateTime start)
    {
        List<(string Gateway, int Scene, string Label)> staged =
        [
            .. from scene in DemoScript.Scenes.Index()
               from reach in scene.Item.Reaches
               from label in scene.Item.Labels
               select (reach.Place.Gateway, scene.Index, label),
        ];

        // The right ones are struck off first, so that a stray event cannot take a right one's place.
        var wrong = received.Select(report => (report.Gateway, Scene: DemoScript.SceneAt((report.Time - start).TotalSeconds), report.Label))
            .Where(found => !staged.Remove(found)).ToList();
        int misnamed = wrong.Count(found => staged.Remove(staged.Find(one => (one.Gateway, one.Scene) == (found.Gateway, found.Scene))));
        return new DemoResult(
            received.Count - wrong.Count, misnamed, staged.Count, wrong.Count - misnamed,
            received.Sum(report => Encoding.UTF8.GetByteCount(report.Json)));
    }
}
