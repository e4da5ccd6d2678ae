namespace PmuEdge.EndToEnd.Tests.Releases;

/// <summary>This build reads out of each release's files what that release read. tests/releases/stored.py takes the readings.</summary>
public sealed class StoredFileTests
{
    public static TheoryData<string> Commits => [.. Release.Commits];

    [Theory]
    [MemberData(nameof(Commits))]
    public void An_old_outbox_is_delivered_whole_and_in_order(string commit)
    {
        Release.NeedBroker();
        AssertReadsAlike(commit, "outbox");
    }

    [Theory]
    [MemberData(nameof(Commits))]
    public void Bad_settings_are_shown_on_the_led_that_an_old_service_stored(string commit) => AssertReadsAlike(commit, "led");

    [Theory]
    [MemberData(nameof(Commits))]
    public void Old_settings_mean_the_same(string commit)
    {
        Release.NeedBroker();
        AssertReadsAlike(commit, "settings");
    }

    [Theory]
    [MemberData(nameof(Commits))]
    public void An_old_tree_names_events_by_its_own_labels(string commit) => AssertReadsAlike(commit, "tree");

    [Theory]
    [MemberData(nameof(Commits))]
    public void The_lab_reads_old_labels_and_truth(string commit) => AssertReadsAlike(commit, "labels");

    [Theory]
    [MemberData(nameof(Commits))]
    public void An_old_user_signs_in_and_finds_every_event_and_mark_of_an_old_database(string commit)
    {
        Release.NeedBroker();
        AssertReadsAlike(commit, "database");
    }

    [Theory]
    [MemberData(nameof(Commits))]
    public void An_old_card_imports_and_what_an_old_import_stored_is_used(string commit)
    {
        if (!OperatingSystem.IsLinux() || ChildProcess.Run(Needs.Program("unshare", "util-linux"), "--mount", "true").ExitCode != 0)
        {
            Needs.Lacking("the importer needs root on Linux, to mount");
        }

        AssertReadsAlike(commit, "card");
    }

    private static void AssertReadsAlike(string commit, string reading) =>
        Release.AssertKept(commit, reading, Release.Read(reading, commit));
}
