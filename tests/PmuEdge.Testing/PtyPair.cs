namespace PmuEdge.Testing;

/// <summary>Two pseudo-terminals joined as by a null-modem cable. The paths stay the same through <see cref="Unplug"/> and <see cref="Plug"/>.</summary>
internal sealed class PtyPair : IDisposable
{
    private readonly string socat = Needs.Program("socat", "socat");
    private readonly TempFolder folder = new();
    private ChildProcess? cable;

    public PtyPair() => Plug();

    public string PmuEnd => folder.File("pmu");

    public string GatewayEnd => folder.File("gateway");

    public void Plug()
    {
        cable = ChildProcess.Start(socat, "-d", "-d", $"pty,raw,echo=0,link={PmuEnd}", $"pty,raw,echo=0,link={GatewayEnd}");
        cable.WaitFor("starting data transfer loop");
    }

    /// <summary>Both devices vanish, as when a USB adapter is pulled out.</summary>
    public void Unplug()
    {
        cable?.Kill();
        File.Delete(PmuEnd);
        File.Delete(GatewayEnd);
    }

    public void Dispose()
    {
        cable?.Dispose();
        folder.Dispose();
    }
}
