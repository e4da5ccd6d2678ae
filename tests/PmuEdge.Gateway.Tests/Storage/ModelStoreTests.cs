using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Gateway.Watching;
using PmuEdge.Simulation;

namespace PmuEdge.Gateway.Tests.Storage;

/// <summary>The lines of a source are saved one at a time, into a file that is whole or as it was.</summary>
public sealed class ModelStoreTests : IDisposable
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(1);
    private static readonly LineSample[] Samples = [.. new Scenario(new ScenarioOptions { Duration = TimeSpan.FromSeconds(80) }).Samples()];

    private readonly string _folder = Directory.CreateTempSubdirectory("pmuedge-models-").FullName;
    private readonly CapturedLog _log = new();

    private string ModelFile => Path.Combine(_folder, "model-1");

    public void Dispose() => Directory.Delete(_folder, recursive: true);

    [Fact]
    public void A_stop_in_the_middle_of_a_save_keeps_every_line_that_was_learned()
    {
        (ModelStore store, DetectorBank bank) = Start(Samples, 0, 2);
        store.SaveIfDue(bank, TimeSpan.Zero);

        store.Close(bank, Patience);

        Assert.Equal([true, false, true], Restored());
        Assert.Equal([ModelFile], Directory.GetFiles(_folder));
    }

    [Fact]
    public void A_save_is_whole_though_lines_go_meanwhile()
    {
        (ModelStore store, DetectorBank bank) = Start(Samples, 0, 1, 2);
        store.SaveIfDue(bank, TimeSpan.Zero);
        bank.Configure([bank.Detectors[0].Line, bank.Detectors[1].Line]);

        Assert.True(SpinWait.SpinUntil(
            () =>
            {
                store.SaveIfDue(bank, TimeSpan.Zero);
                return File.Exists(ModelFile);
            },
            Patience));

        Assert.Equal([true, true, false], Restored());
    }

    [Fact]
    public void A_save_that_fails_leaves_the_one_before()
    {
        (ModelStore store, DetectorBank bank) = Start(Samples, 1);
        store.Close(bank, Patience);
        Directory.CreateDirectory(ModelFile + ".new");
        (store, bank) = Start(Samples, 0, 1, 2);

        store.Close(bank, Patience);

        Assert.Equal([false, true, false], Restored());
    }

    private bool[] Restored() => [.. Start(Samples[^30..], 0, 1, 2).Bank.Detectors.Select(detector => !detector.Learning)];

    /// <summary>Of three lines, only those <paramref name="fed"/> get the samples.</summary>
    private (ModelStore Store, DetectorBank Bank) Start(LineSample[] samples, params int[] fed)
    {
        DetectorOptions options = new();
        ModelStore store = new(ModelFile, options, _log.Log);
        DetectorBank bank = new(options, DecisionTree.Default, _ => { }) { Created = store.Restore };
        bank.Configure([.. Enumerable.Range(0, 3).Select(line => new LineInfo("STATION", $"LINE {line}", 30))]);
        foreach (LineSample sample in samples)
        {
            Array.ForEach(fed, line => bank.Add(line, sample));
        }

        return (store, bank);
    }
}
