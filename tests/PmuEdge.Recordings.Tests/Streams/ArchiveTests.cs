using System.Text;
using PmuEdge.Analytics;
using PmuEdge.Recordings.Tests.Csv;
using PmuEdge.Testing.Wire;

namespace PmuEdge.Recordings.Tests.Streams;

/// <summary>A recording that is cut into files gives the samples of the whole.</summary>
public sealed class ArchiveTests : IDisposable
{
    private readonly TempFolder _folder = new();
    private readonly List<string> _log = [];

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void Tables_are_joined_by_their_stamps_whatever_their_names_titles_and_encodings()
    {
        Frame[] frames = Frame.Series(seconds: 100);
        foreach ((int i, Frame[] part) in frames.Chunk(600).Index())
        {
            string text = $"Export number {i}\n{CsvReading.Table(part).TrimEnd()}";
            Directory.CreateDirectory(_folder.File($"day{i % 2}"));
            File.WriteAllText(_folder.File($"day{i % 2}/part{9 - i}.csv"), text, i == 2 ? Encoding.Unicode : Encoding.UTF8);
        }

        File.WriteAllText(_folder.File("README.txt"), "These are from the north bay.");
        File.WriteAllText(_folder.File("empty.csv"), "");

        (SampleList samples, RecordingSummary summary) = Read(_folder.Path);

        Assert.Equal(new CsvReading(CsvReading.Table(frames)).Samples, samples);
        Assert.Equal((3000, 0), (summary.DataFrames, summary.BadFrames));
        Assert.Equal(2, _log.Count(line => line.StartsWith("Passed over", StringComparison.Ordinal)));
    }

    [Fact]
    public void Tables_whose_columns_change_are_still_one_line_of_one_station()
    {
        Frame[] frames = Frame.Series(seconds: 60);
        File.WriteAllText(_folder.File("north_0001.csv"), CsvReading.Table(frames[..900]));
        File.WriteAllText(
            _folder.File("north_0002.csv"),
            CsvReading.Table(CsvReading.Header + ",Note", frames[900..], row => $"{row.Iso},{row.Values},1"));

        (SampleList samples, _) = Read(_folder.File("north_0002.csv"), _folder.File("north_0001.csv"));

        Assert.Equal(frames.Select(frame => frame.V), samples.Select(sample => sample.VoltageV));
        Assert.Equal("north", samples.Lines[0].Station);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Frames_run_on_from_file_to_file_under_the_first_ones_configuration(bool captured)
    {
        const int Piece = 10_007;
        byte[] whole = Frames.Join(Frames.Plain.Bytes(), Frames.Plain.Run(0, 2000));
        foreach ((int i, byte[] part) in whole.Chunk(Piece).Index())
        {
            CaptureBuilder capture = i == 0 ? new CaptureBuilder().Open(1000) : new CaptureBuilder();
            foreach ((int j, byte[] segment) in part.Chunk(1000).Index())
            {
                capture.Tcp((uint)(1000 + (i * Piece) + (j * 1000)), segment);
            }

            File.WriteAllBytes(_folder.File($"{99 - i}.bin"), captured ? capture.Pcap() : part);
        }

        Assert.Equal(Frames.Ramp(0, 2000), Read(_folder.Path).Samples);
    }

    [Fact]
    public void Kinds_cannot_be_mixed_and_a_file_that_was_named_is_never_passed_over()
    {
        File.WriteAllText(_folder.File("a.csv"), CsvReading.Table(Frame.Series()));
        File.WriteAllBytes(_folder.File("b.raw"), Frames.Join(Frames.Plain.Bytes(), Frames.Plain.Run(0, 20)));

        Assert.Contains("different kinds", Assert.Throws<InputException>(() => Read(_folder.Path)).Message);
        Assert.Contains("no file", Assert.Throws<InputException>(() => Read(_folder.File("a.csv"), _folder.File("c.csv"))).Message);
    }

    [Theory]
    [InlineData("MATLAB 5.0 MAT-file, Platform: GLNXA64, Created on: Thu Jan  1 2026", "MATLAB")]
    [InlineData("PAR1\u0015\u0004", "Parquet")]
    public void Other_formats_are_refused_by_name(string start, string name) =>
        Assert.Contains(name, Reading.Refusal(Encoding.Latin1.GetBytes(start)));

    [Fact]
    public void Ieee_1344_is_refused_by_name()
    {
        Random random = new(1);
        byte[] Frame1344(int i) => [0xED, 0x10, 0x22, (byte)(i / 30), 0, (byte)(i % 30), 0, 20, .. random.GetItems<byte>([0, 1, 200], 12)];

        Assert.Contains("IEEE 1344", Reading.Refusal(Frames.Join(Enumerable.Range(0, 300).Select(Frame1344))));
    }

    private (SampleList Samples, RecordingSummary Summary) Read(params string[] paths)
    {
        SampleList samples = [];
        return (samples, Recording.Read(new Archive(paths), new RecordingOptions { Log = _log.Add }, samples));
    }
}
