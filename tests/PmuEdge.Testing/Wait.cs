using System.Diagnostics;
using Xunit;

namespace PmuEdge.Testing;

internal static class Wait
{
    /// <summary>Long enough for a crowded machine. Only a failing test ever waits it out.</summary>
    public static readonly TimeSpan Patience = TimeSpan.FromSeconds(90);

    /// <param name="what">What was awaited, with whatever helps to explain a failure. Called only then.</param>
    public static void Until(Func<bool> condition, Func<string> what, TimeSpan? patience = null)
    {
        long start = Stopwatch.GetTimestamp();
        while (!condition())
        {
            if (Stopwatch.GetElapsedTime(start) > (patience ?? Patience))
            {
                Assert.Fail($"Gave up waiting for {what()}");
            }

            Thread.Sleep(20);
        }
    }

    public static void Until(Func<bool> condition, string what, TimeSpan? patience = null) => Until(condition, () => what, patience);
}
