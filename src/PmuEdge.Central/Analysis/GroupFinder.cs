using System.Diagnostics;
using System.Text.Json;
using PmuEdge.Central.Storage;
using PmuEdge.Clustering;

namespace PmuEdge.Central.Analysis;

internal sealed record CurveView(string Variable, string Unit, double[] TimeS, double[] Change);

/// <param name="Events">The numbers of its events, the latest first.</param>
/// <param name="Marked">How many of them have a mark.</param>
/// <param name="Typical">The number of the event whose <paramref name="Curves"/> these are.</param>
internal sealed record GroupView(
    int Number, string Shape, string Size, string Apart, long[] Events, LabelCount[] Labels, int Marked, long Typical, CurveView[] Curves);

internal sealed record NovelEvent(long Number, string Gateway, DateTime Time, string Label, int Group);

/// <param name="Pending">Events have come that are not yet in a group.</param>
internal sealed record GroupsAnswer(int Events, bool Pending, GroupView[] Groups, NovelEvent[] Novel);

/// <summary>
/// Keeps the latest events in groups. One task at a time works them out, only while somebody asks, and from readers alone,
/// so that neither ingest nor a request waits long for it. Labels and marks are read afresh for every answer.
/// </summary>
internal sealed class GroupFinder(GroupStore store)
{
    public const int MostEvents = 5000;
    private const int MostNovel = 20;

    // Under a stream of events, grouping rests this many times as long as it worked.
    private const int Rest = 4;
    private static readonly TimeSpan Patience = TimeSpan.FromMilliseconds(150);

    private readonly Lock _lock = new();
    private volatile Grouped _found = new([], [], new Grouping([], []), RestsUntil: 0);
    private Task? _work;

    public async Task<GroupsAnswer> AnswerAsync()
    {
        List<GroupMember> members = store.Latest(MostEvents);
        (long, DateTime)[] keys = [.. members.Select(KeyOf)];
        if (Refresh(keys) is { } work && await Task.WhenAny(work, Task.Delay(Patience)) == work)
        {
            await work;
        }

        Grouped found = _found;
        Dictionary<(long, DateTime), GroupMember> present = members.ToDictionary(KeyOf);
        GroupMember? At(int index) => present.GetValueOrDefault(found.Keys[index]);
        GroupView[] groups = [.. found.Grouping.Groups.Select(View).Where(group => group.Events.Length > 0)];
        IEnumerable<NovelEvent> novel =
            from index in found.Grouping.Novel.Reverse()
            let one = At(index)
            where one is not null
            let own = found.Grouping.Groups.First(some => some.Members.Contains(index))
            select new NovelEvent(one.Number, one.Gateway, one.Time, one.Label, own.Number);
        return new GroupsAnswer(
            groups.Sum(group => group.Events.Length), !found.Keys.SequenceEqual(keys), groups, [.. novel.Take(MostNovel)]);

        GroupView View(EventGroup group)
        {
            GroupMember[] own = [.. group.Members.Reverse().Select(At).OfType<GroupMember>()];
            LabelCount[] labels = [.. own.CountBy(one => one.Label).OrderByDescending(pair => pair.Value)
                .Select(pair => new LabelCount(pair.Key, pair.Value))];
            CurveView[] curves = [.. found.Outlines[group.Typical].Curves
                .Select(curve => new CurveView(curve.Variable, curve.Unit, Plain(curve.TimeS), Plain(curve.Change)))];
            return new GroupView(
                group.Number, group.Shape, group.Size, group.Apart, [.. own.Select(one => one.Number)], labels,
                own.Count(one => one.Marked), found.Keys[group.Typical].Number, curves);
        }
    }

    // With the time, since a number can come again once its event has expired.
    private static (long, DateTime) KeyOf(GroupMember member) => (member.Number, member.Time);

    private static double[] Plain(Half[] values) => Array.ConvertAll(values, value => Math.Round((double)value, 4));

    private static Outline OutlineOf(string text)
    {
        using JsonDocument document = JsonDocument.Parse(text);
        return Outline.Of(new Measurements(document.RootElement));
    }

    /// <returns>Work that is under way, or that has failed since the last call.</returns>
    private Task? Refresh((long, DateTime)[] keys)
    {
        lock (_lock)
        {
            Task? earlier = _work;
            if (earlier is { IsCompletedSuccessfully: false })
            {
                _work = earlier.IsCompleted ? null : earlier;
                return earlier;
            }

            bool isDue = Stopwatch.GetTimestamp() >= _found.RestsUntil && !_found.Keys.SequenceEqual(keys);
            return _work = isDue ? Task.Run(() => _found = Find(keys)) : null;
        }
    }

    private Grouped Find((long Number, DateTime Time)[] wanted)
    {
        long start = Stopwatch.GetTimestamp();
        Dictionary<(long, DateTime), Outline> known = _found.Keys.Zip(_found.Outlines).ToDictionary();
        Dictionary<long, DateTime> fresh = wanted.Where(key => !known.ContainsKey(key)).ToDictionary();
        foreach ((long number, string json) in store.Texts(fresh.Keys))
        {
            known[(number, fresh[number])] = OutlineOf(json);
        }

        (long, DateTime)[] keys = [.. wanted.Where(key => known.ContainsKey(key))];
        Outline[] outlines = Array.ConvertAll(keys, key => known[key]);
        Grouping grouping = Grouping.Of(outlines);
        long end = Stopwatch.GetTimestamp();
        return new Grouped(keys, outlines, grouping, end + (Rest * (end - start)));
    }

    private sealed record Grouped((long Number, DateTime Time)[] Keys, Outline[] Outlines, Grouping Grouping, long RestsUntil);
}
