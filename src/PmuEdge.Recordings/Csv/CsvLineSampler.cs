using PmuEdge.Analytics;

namespace PmuEdge.Recordings.Csv;

/// <summary>Hands one line's frames to the sink, less the dropouts, and with a frequency from the angle where the table has none.</summary>
internal sealed class CsvLineSampler(ISampleSink sink, int line, LineForm form)
{
    private readonly double _framesPerNs = form.Rate.PerSecond / 1e9;
    private readonly double _levelWeight = Math.Min(0.1 / form.Rate.PerSecond, 1);
    private readonly bool _derives = form.HzPerUnit is null;
    private double _levelV;
    private bool _collapsed;
    private long _lastNs;
    private double _lastRad = double.NaN;

    public long Dropouts { get; private set; }

    public long Flagged { get; private set; }

    /// <param name="spacingKnown">False if the time since the frame before is a guess.</param>
    public void Add(in CsvFrame frame, bool spacingKnown = true)
    {
        // A PMU's filter takes a frame or more to fall, so true zeros follow a collapse. A dropout's come from nowhere.
        if (frame.State == RowState.Flagged || (frame.State == RowState.Zeros && !_collapsed))
        {
            (Flagged, Dropouts) = frame.State == RowState.Flagged ? (Flagged + 1, Dropouts) : (Flagged, Dropouts + 1);
            return;
        }

        double voltage = frame.Sample.VoltageV;
        if (voltage > 0)
        {
            _collapsed = voltage < 0.85 * _levelV;
            _levelV += (voltage - _levelV) * (_levelV == 0 ? 1 : voltage < 0.5 * _levelV ? _levelWeight / 100 : _levelWeight);
        }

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

        double angle = frame.Sample.VoltageV > 0.1 * _levelV ? frame.VoltageRad : double.NaN;
        double turns = (angle - _lastRad) / Math.Tau;
        bool adjacent = spacingKnown && Math.Abs(((ns - _lastNs) * _framesPerNs) - 1) < 0.5;
        (_lastNs, _lastRad) = (ns, angle);
        return adjacent ? form.NominalHz + ((turns - Math.Round(turns)) * form.Rate.PerSecond) : double.NaN;
    }
}
