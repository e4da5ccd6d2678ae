using System.Text;
using Microsoft.Win32.SafeHandles;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Gateway.Platform;
using PmuEdge.Gateway.Records;
using PmuEdge.Gateway.Storage;
using PmuEdge.Gateway.Tests.Records;
using PmuEdge.Messaging;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Tests;

/// <summary>A short share of tests/trials/mutate-files.sh, which sets the number of rounds and the seed.</summary>
public sealed class FileMutationTests(ITestOutputHelper output) : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void A_damaged_outbox_gives_each_untouched_record_and_nothing_that_was_not_stored()
    {
        byte[][] events = [.. Enumerable.Range(1, 3).Select(number => SampleEvent.Json(number))];
        using (Outbox outbox = new(_folder.File("state"), GatewaySettings.DefaultOutboxBytes, "north", new CapturedLog().Log))
        {
            outbox.Add(events);
        }

        byte[] clean = File.ReadAllBytes(Assert.Single(Directory.GetFiles(_folder.File("state"), "outbox-*")));
        byte[][] records = [.. clean.Chunk(clean.Length / events.Length)];
        Run("outbox", [clean], [.. clean[..SegmentFormat.HeaderBytes], 0xFF, 0x7F], (path, bytes) =>
        {
            Segment segment = new(path, "", 1) { Length = bytes.Length };
            List<int> found = [];
            segment.Scan(stored => found.Add(Array.FindIndex(events, json => json.AsSpan().SequenceEqual(EventNumber.Remove(stored)))));
            Assert.True(!found.Contains(-1) && segment.Read(1)?.Sequence == (found.Count > 0 ? found[0] + 1 : null));
            Assert.True(records.Index().All(record => found.Contains(record.Index) || bytes.AsSpan().IndexOf(record.Item) < 0));
            return found.Count == events.Length;
        });
    }

    [Fact]
    public void A_damaged_request_is_refused_or_within_its_limits()
    {
        byte[] clean = """{"outbox_id":"0123456789abcdef","resend":[{"first":1,"last":9},{"first":20,"last":20}],"unwatched":true}"""u8
            .ToArray();
        byte[] forRecord = """{"record":{"id":"20260302T120000123Z-5f0c2a9be1d34c77-12","offset":3072}}"""u8.ToArray();
        Run("request", [clean, forRecord], [.. "{}[]:,\"\\-.e09nul /"u8], (_, bytes) =>
        {
            RequestMessage? request = RequestMessage.Parse(bytes);
            Assert.All(request?.Resend ?? [], range => Assert.InRange(range.First, 1, Math.Min(range.Last, Ledger.HighestNumber)));
            if (request?.Record is { } record)
            {
                Assert.Matches(@"^[0-9]{8}T[0-9]{9}Z-[0-9a-f]{16}(-[0-9]{1,6})?\z", record.Id);
                Assert.InRange(record.Offset, 0, RecordPiece.MaxTotalBytes);
            }

            return request is not null;
        });
    }

    [Fact]
    public void A_damaged_record_is_refused_or_has_a_safe_name()
    {
        byte[] clean = SampleRecord.Bytes(SampleRecord.Of(1, frames: 1));
        Run("record", [clean], [.. "\r\n-:/. "u8], (_, bytes) =>
        {
            string? name = null;
            bool taken = Disk.Try(() => name = new CombinedFile(bytes, bytes.Length).Name);
            Assert.True(!taken || (name == Path.GetFileName(name) && name![0] != '.'));
            return taken && bytes.Length == clean.Length;
        });
    }

    [Fact]
    public void A_damaged_ledger_is_passed_over_or_says_what_it_said()
    {
        Numbering numbering = new(Numbering.NewId(), "north");
        numbering.Issue(7);
        new LedgerFile(_folder.Path).Write(new LedgerFile(_folder.Path).Encode(numbering), sync: true);
        Run("ledger", [File.ReadAllBytes(_folder.File("ledger"))], [0, 1, 2, 0xFF], (path, _) =>
        {
            Numbering? read = new LedgerFile(Path.GetDirectoryName(path)!).Read();
            Assert.True(read is null || (read.Id, read.Issued, read.Waiting.Count) == (numbering.Id, 7, 7));
            return read is not null;
        });
    }

    [Fact]
    public void Any_damaged_settings_give_problems_and_never_an_exception()
    {
        string[] texts =
        [
            "version = 1\ngateway = \"Süd-1\" # yard\n[source]\nurl = \"tcp://127.0.0.1:4712?timeout=5\"\nid_code = 7\n",
            "source.url = 'serial:///dev/ttyS0?baud=9600'\nstate_dir = \"a/b\"\nled = { gpio_line = 0x11, active_low = true }\n",
            "[broker]\nurl = \"mqtts://a:b@[::1]:8883\"\nserver_name = \"\\u0041\"\ntimeout_seconds = 1.5e1\n",
            "[[line]]\nname = \"\"\"a\"\"\"\nvoltage = [\"A\", \"B\", \"C\"]\n[publish]\ntopic_prefix = 'a/b'\n",
            "[detector]\nthreshold = 15.5\nlags = 2\nwindow_steps = 1_200\n[csv]\nstart_time = 2024-03-01T12:00:00Z\n",
        ];
        Dictionary<string, string> none = [];
        Run(
            "settings", [.. texts.Select(Encoding.UTF8.GetBytes), Encoding.Unicode.GetBytes(texts[0])], [.. "[]{}=.,:/\"'\\#\n\0-+_e9u "u8],
            (path, _) => LoadedSettings.From(new SettingsInput(path, none, none), forRunning: false).Problems.Count == 0);
    }

    [Fact]
    public void A_damaged_tree_is_refused_or_can_label_an_event()
    {
        Dictionary<string, double> features = Feature.All.ToDictionary(feature => feature.Name, _ => 1.0);
        TreeNode Fork(TreeNode atMost) => new(Feature: features.Keys.First(), Limit: 1.5, AtMost: atMost, Over: new("spike", 1));
        byte[] clean = Encoding.UTF8.GetBytes(DecisionTree.Create(Fork(Fork(new("sag", 0.5, 10))), "a test").ToJson());
        Run("tree", [clean], [.. "{}[]:,\"\\/*-.e9 \n"u8], (path, _) =>
        {
            try
            {
                Verdict verdict = TreeLoader.Load(path).Classify(features);
                Assert.True(EventLabel.IsValid(verdict.Label) && verdict.Confidence is >= 0 and <= 1);
                return true;
            }
            catch (InputException)
            {
                return false;
            }
        });
    }

    /// <summary>
    /// Up to four edits: a cut, a repeat of another stretch, a flipped bit, or bytes replaced by random or meaningful ones.
    /// </summary>
    private static byte[] Mutate(byte[] clean, byte[] meaningful, Random random)
    {
        byte[] bytes = clean;
        for (int edits = random.Next(1, 5); edits > 0 && bytes.Length > 0; edits--)
        {
            int at = random.Next(bytes.Length);
            int other = random.Next(bytes.Length);
            int after = Math.Min(at + random.Next(4), bytes.Length);
            bytes = random.Next(12) switch
            {
                0 => bytes[..at],
                1 => [.. bytes.AsSpan(0, at), .. bytes.AsSpan(other, random.Next(bytes.Length - other)), .. bytes.AsSpan(at)],
                2 or 3 => [.. bytes.AsSpan(0, at), (byte)(bytes[at] ^ (1 << random.Next(8))), .. bytes.AsSpan(at + 1)],
                4 or 5 => [.. bytes.AsSpan(0, at), (byte)random.Next(256), .. bytes.AsSpan(after)],
                _ => [.. bytes.AsSpan(0, at), .. random.GetItems(meaningful, random.Next(4)), .. bytes.AsSpan(after)],
            };
        }

        return bytes;
    }

    /// <param name="read">Takes a file and its content, and says whether it was taken whole.</param>
    private void Run(string kind, byte[][] clean, byte[] meaningful, Func<string, byte[], bool> read)
    {
        int rounds = Trial.Size("FILE_MUTATIONS", 3000), seed = Trial.Size("SEED", 1), taken = 0;
        string path = _folder.File(kind);
        File.WriteAllBytes(path, []);
        bool Read(byte[] bytes)
        {
            // Not emptied first, since ext4 would then flush it to the disk.
            using (SafeFileHandle file = File.OpenHandle(path, FileMode.Open, FileAccess.Write))
            {
                RandomAccess.Write(file, bytes, 0);
                RandomAccess.SetLength(file, bytes.Length);
            }

            return read(path, bytes);
        }

        Assert.All(clean, bytes => Assert.True(Read(bytes)));
        Random random = new(seed);
        for (int round = 1; round <= rounds; round++)
        {
            byte[] bytes = Mutate(clean[round % clean.Length], meaningful, random);
            if (Record.Exception(() => taken += Read(bytes) ? 1 : 0) is { } failure)
            {
                Assert.Fail($"Seed {seed}, round {round}: {failure}\nThe file, in Base64: {Convert.ToBase64String(bytes)}");
            }

            if (round % 1_000_000 == 0 || round == rounds)
            {
                output.WriteLine($"{kind}: {round} mutations, {taken} taken whole");
            }
        }

        Assert.InRange(taken, 1, rounds / 2);
    }
}
