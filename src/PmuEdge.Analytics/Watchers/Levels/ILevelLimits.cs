namespace PmuEdge.Analytics.Watchers.Levels;

/// <summary>How far one variable may move, and how far it may be from its nominal value. All are in the variable's own unit.</summary>
internal interface ILevelLimits
{
    int Variable { get; }

    /// <summary>NaN until a level has been learned.</summary>
    double Nominal { get; }

    double FromNominal { get; }

    /// <summary>How long the level must stay beyond <see cref="FromNominal"/>.</summary>
    double SecondsBeyond { get; }

    /// <summary>How far from its level before an event the variable must be for that event to stay open.</summary>
    double StaysOpen(double before);

    /// <summary>How near to its old level it must come for the disturbance to be over.</summary>
    double Recovered(double before, double worst);

    /// <summary>The least move within so many blocks that is a disturbance.</summary>
    double Move(double from, int blocks);

    /// <summary>No smaller move to this level is one, however quick.</summary>
    double LeastMove(double level);

    /// <summary>Takes each block. A disturbance must not become usual.</summary>
    void Learn(double level, UnexplainedMoves moves);

    void Keep(Memento memento);

    string Label(double sign);

    /// <summary>A move as a number for people, in <see cref="Unit"/>.</summary>
    double Shown(double move, double from);

    string Unit { get; }
}
