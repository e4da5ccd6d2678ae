namespace PmuEdge.Gateway.Led;

/// <summary>An output that can be driven high or low.</summary>
internal interface ILedOutput : IDisposable
{
    /// <summary>Where it is, in words.</summary>
    string Description { get; }

    void Set(bool high);
}
