namespace PmuEdge.Analytics.Evidence;

/// <summary>What the change in one quantity's sequences says of a fault. docs/faults.md has the table.</summary>
/// <param name="Phases">As if they turned A, B, C.</param>
/// <param name="IsGrounded">Null if this quantity cannot tell.</param>
internal sealed record FaultPattern(string Phases, bool? IsGrounded)
{
    // Shares of the change in the positive sequence.
    private const double MostWhenBalanced = 0.15, LeastWithGround = 0.08, MostWithoutGround = 0.04, LeastOfOnePhase = 0.7;

    // Degrees either side of a pattern's own angle. Resistance to ground turns a fault of two phases further.
    private const double Tolerance = 25, ToleranceWithGround = 45;

    // By the angle at which the negative sequence leads the positive, in steps of 60°.
    private static readonly string[] Sectors = ["A", "AB", "B", "BC", "C", "CA"];

    /// <returns>Null for a change that no one fault makes.</returns>
    public static FaultPattern? Of(Sequences change)
    {
        double negative = change.Negative.Magnitude / change.Positive.Magnitude, zero = change.Zero.Magnitude / change.Positive.Magnitude;
        double degrees = 360 + double.RadiansToDegrees((change.Negative / change.Positive).Phase);
        if (!change.IsKnown || !(negative < 1.5))
        {
            return null;
        }

        if (negative < MostWhenBalanced)
        {
            return zero < MostWhenBalanced ? new FaultPattern("ABC", false) : null;
        }

        bool? grounded = zero >= LeastWithGround ? true : zero <= MostWithoutGround && negative > 0.8 ? false : null;
        int sector = negative < LeastOfOnePhase ? (2 * (int)Math.Floor(degrees / 120)) + 1 : (int)Math.Round(degrees / 60);
        string phases = Sectors[sector % 6];
        return Math.Abs(degrees - (60 * sector)) > (negative < LeastOfOnePhase ? ToleranceWithGround : Tolerance)
            ? null
            : new FaultPattern(phases, phases.Length == 1 && grounded == false ? null : grounded);
    }

    /// <summary>On a network with no earthed neutral, a fault to ground moves the zero sequence alone, away from its phase.</summary>
    public static FaultPattern? OfUnearthed(Sequences voltageChange, Sequences before)
    {
        double lag = 540 - double.RadiansToDegrees((voltageChange.Zero / before.Positive).Phase);
        int phase = (int)Math.Round(lag / 120);
        return voltageChange.Zero.Magnitude > 8 * (voltageChange.Positive.Magnitude + voltageChange.Negative.Magnitude)
            && Math.Abs(lag - (120 * phase)) < ToleranceWithGround
            ? new FaultPattern(Sectors[2 * (phase % 3)], true)
            : null;
    }

    /// <summary>The currents of a fault that lies ahead, with what its voltages add. Null if the two disagree.</summary>
    public FaultPattern? With(FaultPattern? voltages) =>
        voltages is null ? this : voltages.Phases == Phases ? this with { IsGrounded = IsGrounded ?? voltages.IsGrounded } : null;

    /// <param name="reversed">The phases turn A, C, B.</param>
    public string? TypeName(bool reversed)
    {
        string phases = !reversed ? Phases : Phases switch
        {
            "B" => "C",
            "C" => "B",
            "AB" => "CA",
            "CA" => "AB",
            _ => Phases,
        };
        return IsGrounded is bool grounded ? phases + (grounded ? "G" : "") : null;
    }
}
