namespace PmuEdge.Analytics.Coverage;

/// <summary>Tells a stuck line from one that is measured in coarse steps, by how many frames its values usually last.</summary>
internal sealed class Stillness
{
    private const double ChangesRemembered = 200, MostRun = 10, Patience = 50;

    private LineVector _last;
    private double _usualRun = 1, _run = 1, _changes;

    public bool IsStuck(LineVector value)
    {
        bool repeats = (LineVector.Abs(value - _last) > 0).Bits == 0 && value[LineVector.Voltage] != 0;
        _last = value.Or(_last);
        if (repeats)
        {
            return _run++ > Patience * (_usualRun - 1);
        }

        // One long stop counts for little.
        _changes = Math.Min(_changes + 1, ChangesRemembered);
        _usualRun += (Math.Min(_run, MostRun * _usualRun) - _usualRun) / _changes;
        _run = 1;
        return false;
    }
}
