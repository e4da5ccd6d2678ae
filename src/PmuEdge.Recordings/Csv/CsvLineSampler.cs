using PmuEdge.Analytics;
using PmuEdge.Lines;

namespace PmuEdge.Recordings.Csv;

/// <summary>Hands one line's frames to the sink, less the dropouts, and with a frequency from the angle where the table has none.</summary>
internal sealed class CsvLineSampler(ISampleSink sink, int line, LineForm form)
{
    private readonly double _framesPerNs = form.Rate.PerSecond / 1e9;
    private readonly DropoutDetector _dropouts = new(form.Rate.PerSecond);
    private readonly bool _derives = form.HzPerUnit is null;
    private long _lastNs;
    private double _lastRad = double.NaN;

    public long Dropouts { get; private set; }

    public long Flagged { get; private set; }

    /// <param name="spacingKnown">False if the time since the frame before is a guess.</param>
    public void Add(in CsvFrame frame, bool spacingKnown = true)
    {
        if (frame.State == RowState.Flagged)
        {
            Flagged++;
            return;
        }

        if (frame.State == RowState.Zeros && _dropouts.ZerosAreDropout)
        {
            Dropouts++;
            return;
        }

        _dropouts.Add(frame.Sample.VoltageV);
        if (_derives)
        {
            sink.Add(line, frame.Sample with { FrequencyHz = Derive(frame, spacingKnown) });
        }
        else
        {
            sink.Add(line, frame.Sample);
        }
    }

    /// <summary>From one frame to the next only, and by the frame period, since a rounded stamp would add its error.</summary>
    private double Derive(in CsvFrame frame, bool spacingKnown)
    {
        long ns = frame.Sample.TimeNs;
        if (ns == _lastNs)
        {
            return double.NaN;
        }

        double angle = frame.Sample.VoltageV > 0.1 * _dropouts.LevelV ? frame.VoltageRad : double.NaN;
        double turns = (angle - _lastRad) / Math.Tau;
        bool adjacent = spacingKnown && Math.Abs(((ns - _lastNs) * _framesPerNs) - 1) < 0.5;
        _lastNs = ns;
        _lastRad = angle;
        return adjacent ? form.NominalHz + ((turns - Math.Round(turns)) * form.Rate.PerSecond) : double.NaN;
    }
}
