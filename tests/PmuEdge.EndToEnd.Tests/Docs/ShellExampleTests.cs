using System.Collections.Concurrent;

namespace PmuEdge.EndToEnd.Tests.Docs;

/// <summary>The shell blocks of every page but those that install, which <see cref="InstallExampleTests"/> runs.</summary>
public sealed class ShellExampleTests
{
    private readonly SampleFiles _samples;

    public ShellExampleTests(SampleFiles samples)
    {
        ScratchSystem.NeedTools();
        _samples = samples;
    }

    /// <summary>One test and not one for each, so that the others run while the demo takes its 15 s.</summary>
    [Fact]
    public void Every_block_runs_as_written()
    {
        Block[] blocks = [.. Page.All.Where(page => !Examples.Installs(page)).SelectMany(page => page.Blocks).Where(HasWork)];
        ConcurrentQueue<string> faults = [];

        Parallel.ForEach(
            Partitioner.Create(blocks, EnumerablePartitionerOptions.NoBuffering),
            new ParallelOptions { MaxDegreeOfParallelism = 4 },
            block =>
            {
                if (Record.Exception(() => Examples.RunAlone(block, _samples)) is { } fault)
                {
                    faults.Enqueue($"=== {block}\n{fault.Message}");
                }
            });

        Assert.NotEmpty(blocks);
        Assert.True(faults.IsEmpty, string.Join('\n', faults));
    }

    private static bool HasWork(Block block) => Examples.ToRun(block).Any();
}
