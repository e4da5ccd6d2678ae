namespace PmuEdge.Analytics.Events;

/// <summary>Numbers in an event carry no more digits than mean something, and are always finite, as JSON needs.</summary>
internal static class Rounding
{
    public static double Significant(double value, int digits = 4) =>
        ToResolution(value, Math.Abs(value) / Math.Pow(10, digits - 1));

    public static double ToResolution(double value, double resolution)
    {
        if (!double.IsFinite(value) || value == 0)
        {
            return 0;
        }

        int decimals = resolution > 0 ? (int)Math.Clamp(-Math.Floor(Math.Log10(resolution)), 0, 8) : 8;
        return Math.Round(value, decimals) + 0.0;
    }
}
