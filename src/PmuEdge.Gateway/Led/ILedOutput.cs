namespace PmuEdge.Gateway.Led;

/// <summary>The line that drives the LED: a GPIO line or a kernel LED, set high or low.</summary>
internal interface ILedOutput : IDisposable
{
    /// <summary>Where it is, in words.</summary>
    string Description { get; }

    void Set(bool high);
}
