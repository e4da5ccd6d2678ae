using System.Security.Cryptography;
using System.Text;

namespace PmuEdge.Central.Alerts;

/// <summary>A webhook or a mail address, with every rule that names it. It hears of a thing once, however many of them match.</summary>
/// <param name="address">May hold a secret.</param>
/// <param name="name">Holds none.</param>
internal abstract class Receiver(string address, string name)
{
    private static readonly TimeSpan Deadline = TimeSpan.FromSeconds(20);

    /// <summary>What the database knows it by, wherever it stands in the file.</summary>
    public string Key { get; } = Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(address)), 0, 16);

    public string Name => name;

    public List<AlertRule> Rules { get; } = [];

    /// <summary>How long trouble must last before it is told; null if it never is.</summary>
    /// <param name="gateway">Null for the server's own.</param>
    public TimeSpan? Patience(string? gateway) => Rules.Where(rule => gateway is null || rule.Covers(gateway)).Min(rule => rule.Trouble);

    /// <returns>Null once the receiver has taken it.</returns>
    public async Task<SendFailure?> SendAsync(AlertMessage message, CancellationToken stop)
    {
        using CancellationTokenSource deadline = CancellationTokenSource.CreateLinkedTokenSource(stop);
        deadline.CancelAfter(Deadline);
        try
        {
            return await DeliverAsync(message, deadline.Token);
        }
        catch (OperationCanceledException) when (!stop.IsCancellationRequested)
        {
            return new SendFailure($"It gave no answer in {Deadline.TotalSeconds} s. Check that it is up, and any firewall on the way.");
        }
    }

    protected abstract Task<SendFailure?> DeliverAsync(AlertMessage message, CancellationToken deadline);
}

/// <param name="Problem">The cause and the cure, with no secret.</param>
/// <param name="OfContent">It objects to this alert, and may well take the next.</param>
internal sealed record SendFailure(string Problem, bool OfContent = false);
