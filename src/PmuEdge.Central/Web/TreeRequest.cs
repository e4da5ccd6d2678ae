using System.Text.Json;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Web;

/// <summary>The bodies of requests about trees.</summary>
internal static class TreeRequest
{
    // Room for the names of 10,000 gateways.
    private const int MostBytes = 1 << 20;
    private const string Cure = "Upload the file that `pmuedge-lab sign` wrote.";

    /// <summary>Refuses what every gateway would. Whose key it is, is for the gateways to judge.</summary>
    public static async Task<(SignedTree Signed, DecisionTree Tree)> ReadSignedAsync(HttpContext context)
    {
        SignedTree? signed;
        try
        {
            signed = JsonSerializer.Deserialize(await ReadTextAsync(context), MessageJson.Default.SignedTree);
        }
        catch (JsonException error)
        {
            throw new RequestException($"It is not a signed tree: line {error.LineNumber + 1} cannot be read, at {error.Path}. {Cure}");
        }

        string? fault = signed switch
        {
            null => "It is not a signed tree.",
            { Format: > SignedTree.CurrentFormat } => throw new RequestException("Its format is of a later release. Upgrade the server."),
            { Signature: null or [] } or { Key: null } or { Gateways: null } => "It is not signed.",
            _ when RequestMessage.For(signed, withdraw: true).Length > SignedTree.MaxRequestBytes => "It is over 32 KiB.",
            _ when signed.Serial is < 1 or > SignedTree.HighestSerial || !signed.IsIntact() => "It has been changed since it was signed.",
            _ => null,
        };
        try
        {
            return fault is null ? (signed!, DecisionTree.Parse(signed!.Tree, "The tree")) : throw new RequestException($"{fault} {Cure}");
        }
        catch (InputException unsound)
        {
            throw new RequestException(unsound.Message);
        }
    }

    /// <returns>Null for all. That must be said, so that a mistake in the body cannot reach the whole fleet.</returns>
    public static async Task<string[]?> ReadGatewaysAsync(HttpContext context)
    {
        try
        {
            JsonElement body = JsonElement.Parse(await ReadTextAsync(context));
            if (body.Text("gateways") == "all")
            {
                return null;
            }

            if (body.Texts("gateways").ToArray() is [_, ..] names && names.Length == body.Field("gateways").GetArrayLength())
            {
                return names;
            }
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            // Answered below.
        }

        throw new RequestException("The body must be {\"gateways\": \"all\"}, or name them, as in {\"gateways\": [\"north\"]}.");
    }

    /// <summary>Whatever its type is said to be, and with any byte-order mark.</summary>
    private static async Task<string> ReadTextAsync(HttpContext context)
    {
        context.Features.GetRequiredFeature<IHttpMaxRequestBodySizeFeature>().MaxRequestBodySize = MostBytes;
        using StreamReader reader = new(context.Request.Body);
        return await reader.ReadToEndAsync(context.RequestAborted);
    }
}
