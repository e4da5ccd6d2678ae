namespace PmuEdge.Recordings.Csv;

/// <summary>The words that people use in the names of columns, in lower case.</summary>
internal static class Vocabulary
{
    public static readonly string[] Voltage =
    [
        "voltage", "voltages", "volts", "volt", "spannung", "tension", "tensión", "tensao", "tensão", "tensione",
        "напряжение", "напряжения", "电压",
    ];

    public static readonly string[] Current =
        ["current", "currents", "strom", "courant", "intensité", "corrente", "corriente", "intensidad", "ток", "тока", "电流"];

    public static readonly string[] Frequency = ["freq", "fréquence", "frecuencia", "частота", "频率"];

    /// <summary>A column with one of these holds something about the frequency, and not the frequency itself.</summary>
    public static readonly string[] NotFrequency =
    [
        "df", "dt", "dfdt", "dfreq", "dfrequency", "rocof", "rate", "change", "nominal", "error", "sampling",
        "min", "max", "count",
    ];

    /// <summary>A column with one of these holds no phasor.</summary>
    public static readonly string[] Derived =
        ["impedance", "thd", "harmonic", "unbalance", "nominal", "count", "min", "max", "std", "stddev"];

    /// <summary>As <see cref="Derived"/>, but each may also be part of a station's name.</summary>
    public static readonly string[] PerhapsDerived = ["power", "sag", "swell"];

    /// <summary>A voltage with one of these is a controller's own signal, if the table has another.</summary>
    public static readonly string[] Control =
    [
        "reg", "regulator", "ref", "reference", "set", "setpoint", "sp", "soll", "ctrl", "control", "cmd", "command", "target", "limit",
        "error", "err", "field", "exc", "exciter", "excitation", "pss", "dc", "battery", "aux",
    ];

    /// <summary>What follows V, U or I in a phasor's short name.</summary>
    public static readonly string[] Suffixes =
    [
        "", "a", "b", "c", "r", "s", "t", "y", "n", "g", "l", "p", "m",
        "ab", "bc", "ca", "an", "bn", "cn", "ln", "ll", "ph", "ps", "pos", "neg", "rms",
    ];

    /// <summary>Each spelling, with the first of its group.</summary>
    public static readonly Dictionary<string, string> Parts = Spellings(
        "magnitude mag magn mgn amplitude ampl abs mod modulus module modulo módulo magnitud betrag модуль 幅值",
        "angle ang phi theta arg winkel angulo ângulo ángulo angolo угол 相角", "real re", "imaginary imag im");

    private static readonly Dictionary<string, string> Units = Spellings(
        "v volt volts vrms в",
        "kv kvrms kvolts kilovolts кв",
        "mv",
        "a amp amps ampere amperes arms а",
        "ka karms kamps ка",
        "ma",
        "pu perunit",
        "deg degs degree degrees ° graus grados grad degrés град",
        "rad radian radians рад",
        "hz hertz гц",
        "mhz",
        "s sec secs second seconds",
        "ms msec milli millis millisecond milliseconds",
        "us µs μs usec micros microsecond microseconds",
        "ns nsec nanos nanosecond nanoseconds",
        "other w kw mw var kvar mvar kva mva hzs hzsec ohm ohms % -");

    /// <summary>The unit in its one spelling, or null if the text is none.</summary>
    public static string? UnitOf(string text)
    {
        string key = string.Concat(text.Where(c => char.IsLetterOrDigit(c) || c is '°' or '%'));
        return key == "MV" ? "megav" : Units.GetValueOrDefault(key.Length > 0 ? key.ToLowerInvariant() : text.Trim());
    }

    /// <summary>Volts or amperes in each of a unit.</summary>
    public static double ScaleOf(string unit) =>
        unit switch { "kv" or "ka" => 1e3, "mv" or "ma" => 1e-3, "megav" => 1e6, _ => 1 };

    public static Quantity QuantityOf(string unit) => unit switch
    {
        "v" or "kv" or "mv" or "megav" => Quantity.Voltage,
        "a" or "ka" or "ma" => Quantity.Current,
        _ => Quantity.Unknown,
    };

    private static Dictionary<string, string> Spellings(params string[] groups) =>
        groups.Select(group => group.Split(' ')).SelectMany(group => group.Select(word => (word, group[0]))).ToDictionary();
}
