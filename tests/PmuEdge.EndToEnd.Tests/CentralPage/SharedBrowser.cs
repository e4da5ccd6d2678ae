namespace PmuEdge.EndToEnd.Tests.CentralPage;

/// <summary>One Chromium for the classes of this collection, which take turns, because starting it costs more than most tests.</summary>
[CollectionDefinition(Name)]
public sealed class SharedBrowser : ICollectionFixture<SharedBrowser>, IDisposable
{
    public const string Name = "Chromium";

    private Browser? _browser;

    public void Dispose() => _browser?.Dispose();

    /// <summary>Started at the first use, so that a machine without Chromium skips the test and does not fail the fixture.</summary>
    internal Browser Take()
    {
        _browser ??= new Browser();
        _browser.Reset();
        return _browser;
    }
}
