using PmuEdge.Lines;

namespace PmuEdge.Recordings.Tests.Lines;

public sealed class DropoutDetectorTests
{
    [Theory]
    [InlineData(true, new double[0])]
    [InlineData(true, new double[] { 100, 86 })]
    [InlineData(false, new double[] { 100, 84 })]
    [InlineData(false, new double[] { 100, 40, 0, double.NaN })]
    [InlineData(true, new double[] { 100, 40, 100 })]
    public void Zeros_are_a_dropout_unless_the_last_voltage_had_collapsed(bool dropout, double[] voltages)
    {
        DropoutDetector detector = new(framesPerSecond: 30);

        Array.ForEach(voltages, detector.Add);

        Assert.Equal(dropout, detector.ZerosAreDropout);
    }

    [Theory]
    [InlineData(70, true)]
    [InlineData(10, false)]
    public void A_minute_makes_a_sag_the_new_level_but_not_an_interruption(double voltageV, bool dropout)
    {
        DropoutDetector detector = new(framesPerSecond: 30);
        detector.Add(100);

        for (int frame = 0; frame < 60 * 30; frame++)
        {
            detector.Add(voltageV);
        }

        Assert.Equal(dropout, detector.ZerosAreDropout);
    }
}
