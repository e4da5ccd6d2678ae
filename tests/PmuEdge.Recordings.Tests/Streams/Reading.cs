using PmuEdge.Testing.Wire;

namespace PmuEdge.Recordings.Tests.Streams;

/// <summary>What came of reading some bytes as a recording.</summary>
internal sealed record Reading(SampleList Samples, RecordingSummary Summary, string Log)
{
    public static Reading Of(byte[] file, RecordingOptions? options = null)
    {
        SampleList samples = [];
        List<string> log = [];
        RecordingOptions logged = (options ?? new RecordingOptions()) with { Log = log.Add };
        RecordingSummary summary = Recording.Read(new MemoryStream(file), "sample", logged, samples);
        return new Reading(samples, summary, string.Join('\n', log));
    }

    public static string Refusal(byte[] file, RecordingOptions? options = null) =>
        Assert.Throws<Analytics.InputException>(() => Of(file, options)).Message;
}
