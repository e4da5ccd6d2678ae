namespace PmuEdge.Analytics;

/// <summary>
/// A file, setting or option that the user must correct. The message names the cause and the cure; programs exit with 2.
/// </summary>
internal sealed class InputException(string message, Exception? cause = null) : Exception(message, cause);
