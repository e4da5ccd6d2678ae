namespace PmuEdge.Gateway.Sources;

/// <summary>
/// The ID codes to try when the user gave none. The protocol has no way to ask for it, and most PMUs ignore any command that has it wrong.
/// The search outlasts connections.
/// </summary>
internal sealed class IdSearch
{
    private const int Codes = 65_536;

    // Most devices' default, the two that some take as "any", and the standard's example. The rest follow in order.
    private static readonly int[] Likely = [1, 0, 65_535, 7734];

    private int _likeliest = Likely[0];
    private int _swept;
    private int _openings;

    /// <summary>The code with which to open a connection.</summary>
    public int Opening => _openings % 8 == 0 ? _likeliest : Nth(_openings - (_openings / 8) - 1);

    /// <summary>True while the codes are still likely enough to deserve quick reconnections.</summary>
    public bool IsYoung => _openings < 300;

    public bool IsUnrefused => _openings == 0;

    public bool IsUntried => _swept == 0;

    /// <summary>Each full sweep changes between the two versions of a command.</summary>
    public int Version => 1 + (_swept / Codes % 2);

    /// <summary>The next code for a PMU that stays silent on a wrong one.</summary>
    public int Next() => Nth(_swept = (_swept + 1) % (2 * Codes));

    /// <summary>
    /// For a PMU that hangs up on a wrong code. The likeliest keeps coming back, since it may have hung up for another
    /// reason.
    /// </summary>
    public void Refused() => _openings = (_openings + 1) % (2 * Codes);

    /// <summary>Starts again from a code that has worked.</summary>
    public void Prefer(int idCode) => (_likeliest, _openings) = (idCode, 0);

    private static int Nth(int place)
    {
        int code = (place % Codes) - Likely.Length + 2;
        return code < 2 ? Likely[place % Codes] : code < Likely[^1] ? code : code + 1;
    }
}
