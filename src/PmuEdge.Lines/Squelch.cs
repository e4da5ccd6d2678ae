namespace PmuEdge.Lines;

/// <summary>
/// Many PMUs send a current under some least value as zero. One that hovers there leaps to and fro, and none of that is the grid's doing.
/// </summary>
internal sealed class Squelch
{
    // Over this, a current that comes and goes is a load that is switched.
    private const double MostAmperes = 25;
    private const long MemoryNs = 600_000_000_000;

    private double _last = double.NaN, _edge;
    private long _leapNs = long.MinValue / 2;
    private bool _hovers;

    /// <returns>Whether this current says nothing.</returns>
    public bool Hides(double amperes, long timeNs)
    {
        bool recent = Math.Abs(timeNs - _leapNs) < MemoryNs;
        double edge = amperes + _last;
        if ((amperes == 0) != (_last == 0) && edge < MostAmperes)
        {
            // The first leap may be a breaker. A second from the same height is not.
            _hovers = recent && (_hovers || edge / _edge is > 0.5 and < 2);
            (_edge, _leapNs) = (edge, timeNs);
        }

        _last = amperes;
        return _hovers && recent && amperes < 3 * _edge;
    }
}
