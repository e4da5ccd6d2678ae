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
}
