using System.Text;

namespace PmuEdge.Messaging;

internal static class Text
{
    /// <summary>Outside text as one line of at most <paramref name="maxBytes"/> in UTF-8. Control characters become spaces.</summary>
    public static string Clip(string text, int maxBytes)
    {
        if (text.Length <= maxBytes && !text.AsSpan().ContainsAnyExceptInRange(' ', '~'))
        {
            return text;
        }

        StringBuilder clipped = new();
        foreach (Rune rune in text.EnumerateRunes())
        {
            maxBytes -= rune.Utf8SequenceLength;
            if (maxBytes < 0)
            {
                break;
            }

            clipped.Append(Rune.IsControl(rune) ? " " : rune.ToString());
        }

        return clipped.ToString();
    }

    /// <summary>FNV-1a. A cryptographic hash would load OpenSSL, megabytes of it, into a gateway that uses no TLS.</summary>
    public static ulong Hash(params ReadOnlySpan<string> names)
    {
        ulong hash = 0xcbf29ce484222325;
        foreach (string name in names)
        {
            foreach (byte part in Encoding.UTF8.GetBytes($"{name.Length}:{name}"))
            {
                hash = (hash ^ part) * 0x100000001b3;
            }
        }

        return hash;
    }
}
