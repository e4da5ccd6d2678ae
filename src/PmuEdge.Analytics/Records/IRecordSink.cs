namespace PmuEdge.Analytics.Records;

/// <summary>Takes each event's record, on the detector's thread, which it must not hold up.</summary>
internal interface IRecordSink
{
    /// <param name="record">Its frames are valid only during the call.</param>
    /// <returns>False if the sink is busy. The record is then offered again at each step, until its last chance.</returns>
    bool TryTake(in LineRecord record);
}

/// <summary>A line's frames at full rate around an event.</summary>
/// <param name="Event">As it was raised, not yet addressed.</param>
/// <param name="TriggerNs">The onset; or the time of the message, for a disturbance that began before the record does.</param>
/// <param name="IsLastChance">It will not be offered again.</param>
internal readonly record struct LineRecord(GridEvent Event, long TriggerNs, LineTape Tape, int First, int Count, bool IsLastChance)
{
    public LineInfo Line => Tape.Line;

    /// <summary>In order of time, from 0. Frames that never came are absent.</summary>
    public LineSample this[int index] => Tape[First + index];
}
