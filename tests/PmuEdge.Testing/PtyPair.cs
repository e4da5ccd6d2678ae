namespace PmuEdge.Testing;

/// <summary>
/// Two pseudo-terminals joined as by a null-modem cable.
/// The paths stay the same through <see cref="Unplug"/> and <see cref="Plug"/>.
/// </summary>
internal sealed class PtyPair : IDisposable
{
    private readonly string _socat = Needs.Program("socat", "socat");
    private readonly TempFolder _folder = new();
    private ChildProcess? _cable;

    public PtyPair() => Plug();

    public string PmuEnd => _folder.File("pmu");

    public string GatewayEnd => _folder.File("gateway");

    public void Plug()
    {
        _cable = ChildProcess.Start(_socat, "-d", "-d", $"pty,raw,echo=0,link={PmuEnd}", $"pty,raw,echo=0,link={GatewayEnd}");
        _cable.WaitFor("starting data transfer loop");
    }

    /// <summary>Both devices vanish, as when a USB adapter is pulled out.</summary>
    public void Unplug()
    {
        _cable?.Kill();
        File.Delete(PmuEnd);
        File.Delete(GatewayEnd);
    }

    public void Dispose()
    {
        _cable?.Dispose();
        _folder.Dispose();
    }
}
