using System.Numerics;

namespace PmuEdge.Analytics.Watchers.Swings;

/// <summary>The amplitudes under which a tone is harmless, however clear it is.</summary>
/// <param name="Level">The line's present level, in the channels of <see cref="OctaveBank"/>.</param>
internal readonly record struct SwingFloors(Vector4 Level, double Sensitivity)
{
    private const float VoltageShare = 0.001f, LargeVoltageShare = 0.003f, CurrentShare = 0.01f, LeastAmperes = 0.5f, Hertz = 0.002f;

    private readonly Vector4 _floors = new Vector4(
        Math.Max(Level.X * VoltageShare, 1e-6f), CurrentFloor(Level), CurrentFloor(Level), Hertz) / (float)Sensitivity;

    /// <summary>A swing of the voltage that is worth some risk of being the site's own noise.</summary>
    public float LargeVoltage => _floors.X * (LargeVoltageShare / VoltageShare);

    /// <summary>
    /// The frequency's floor is least at 1 Hz. Governors move it slowly as a habit, and a fast ripple in it is a mere tremor of the angle.
    /// </summary>
    public Vector4 At(double hz) => _floors * new Vector4(1, 1, 1, (float)Math.Max(hz, 1 / hz));

    private static float CurrentFloor(Vector4 level) => Math.Max(new Vector2(level.Y, level.Z).Length() * CurrentShare, LeastAmperes);
}
