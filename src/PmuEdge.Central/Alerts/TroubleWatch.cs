using PmuEdge.Central.Analysis;
using PmuEdge.Central.Storage;

namespace PmuEdge.Central.Alerts;

/// <summary>Tells each receiver of trouble that has lasted, and of its end. What was told is stored along with the alert.</summary>
internal sealed class TroubleWatch(Database database, IReadOnlyList<Receiver> receivers, TimeProvider clock)
{
    /// <summary>Trouble that lets up for less than this goes on. It also covers the server's first connection.</summary>
    private static readonly TimeSpan Settling = TimeSpan.FromSeconds(3);

    private static readonly TimeSpan Heartbeat = TimeSpan.FromSeconds(20);

    /// <summary>For gateways to find a broker that has come back.</summary>
    private static readonly TimeSpan Return = Messaging.Backoff.Longest * 1.5;

    private readonly Receiver[] _receivers = [.. receivers.Where(receiver => receiver.Patience(null) is not null)];
    private readonly Fleet _fleet = new(database, clock);
    private DateTime _hearingSince = clock.GetUtcNow().UtcDateTime;
    private string? _deafness;

    /// <param name="deafness">Why the server can take no messages in; null while it can.</param>
    public void Note(string? deafness)
    {
        _deafness = deafness;
        _hearingSince = deafness is null ? _hearingSince : clock.GetUtcNow().UtcDateTime;
    }

    public void Look(DateTime now)
    {
        Beat(now);
        if (_receivers.Length == 0)
        {
            return;
        }

        // A deaf server knows nothing of the fleet, so what it holds of each gateway stays as it is.
        List<GatewayView>? gateways = _deafness is null ? _fleet.Gateways() : null;
        HashSet<string> unheard = [.. database.Read(sql => sql.Query(
            "SELECT name FROM gateways WHERE coalesce(last_contact, 0) < $1 AND $2 < CASE WHEN link = 'lost' THEN $3 "
            + "WHEN health_interval_s > 0 THEN 2 * health_interval_s + 60 ELSE 2 * $4 + 60 END",
            row => row.GetString(0),
            _hearingSince, (now - _hearingSince).TotalSeconds, Return.TotalSeconds, Fleet.UsualHealthIntervalSeconds))];
        foreach (Receiver receiver in _receivers)
        {
            TimeSpan least = receiver.Patience(null)!.Value;
            List<(Concern, TimeSpan)> concerns = [(Concern.OfServer(_deafness), least > Settling ? least : Settling)];
            foreach (GatewayView gateway in gateways ?? [])
            {
                if (receiver.Patience(gateway.Gateway) is TimeSpan patience)
                {
                    concerns.Add((Concern.OfWork(gateway, !unheard.Contains(gateway.Gateway), patience, now), patience));
                    concerns.Add((Concern.OfCertificate(gateway, now), patience));
                }
            }

            // Nearly always nothing has changed, and ingest need not wait.
            if (database.Read(sql => Plan(sql, receiver, concerns, now)).Rows.Count > 0)
            {
                database.Write(sql => Apply(sql, receiver, Plan(sql, receiver, concerns, now), now));
            }
        }
    }

    private static string[] Split(string causes) => causes.Split(' ', StringSplitOptions.RemoveEmptyEntries);

    private static TimeSpan Least(TimeSpan one, TimeSpan other) => one < other ? one : other;

    private static int Apply(Sql sql, Receiver receiver, Changes changes, DateTime now)
    {
        foreach (((string gateway, string subject), TroubleRow? row) in changes.Rows)
        {
            sql.Queue("DELETE FROM alert_troubles WHERE receiver = $1 AND gateway = $2 AND subject = $3", receiver.Key, gateway, subject);
            if (row is not null)
            {
                sql.Queue(
                    "INSERT INTO alert_troubles VALUES ($1, $2, $3, $4, $5, $6, $7)",
                    receiver.Key, gateway, subject, row.Since, row.Causes, row.Changed, row.Told);
            }
        }

        if (changes.News.Count > 0)
        {
            Tell(sql, receiver, changes.News, now, changes.Hold + AlertQueue.Gathering);
        }

        return changes.News.Count;
    }

    private static void Tell(Sql sql, Receiver receiver, List<AlertTrouble> news, DateTime now, TimeSpan wait) =>
        AlertQueue.Add(sql, receiver, AlertLane.Trouble, now, content =>
        {
            content.Add(news);
            return wait;
        });

    /// <summary>A server cannot say that it is down, but it can say afterwards that it was.</summary>
    private void Beat(DateTime now)
    {
        static DateTime? Watched(Sql sql) => sql.Query("SELECT watched FROM alert_cursor", row => row.TimeOrNull(0)).FirstOrDefault();

        if (database.Read(Watched) is not DateTime known || (now - known).Duration() < Heartbeat)
        {
            return;
        }

        database.Write(sql =>
        {
            int moved = sql.Execute("UPDATE alert_cursor SET watched = $2 WHERE watched = $1", known, now);
            string detail = $"It did not run, or had no database, from about {AlertMessage.Moment(known)} to {AlertMessage.Moment(now)}. "
                + "Gateways get time to be heard again.";
            foreach (Receiver receiver in _receivers.Where(one => moved > 0 && now - known > one.Patience(null) + (2 * Heartbeat)))
            {
                Tell(sql, receiver, [new AlertTrouble(null, [Concern.Down], Over: true, known, detail)], now, AlertQueue.Gathering);
            }

            return moved;
        });
    }

    private Changes Plan(Sql sql, Receiver receiver, List<(Concern, TimeSpan)> concerns, DateTime now)
    {
        Dictionary<(string, string), TroubleRow> stored = sql.Query(
            "SELECT gateway, subject, since, causes, changed, told FROM alert_troubles WHERE receiver = $1",
            row => ((row.GetString(0), row.GetString(1)), new TroubleRow(row.Time(2), row.GetString(3), row.Time(4), row.GetString(5))),
            receiver.Key).ToDictionary();
        Changes changes = new();
        List<(TroubleRow Row, TimeSpan Patience)> going = [];
        foreach ((Concern concern, TimeSpan patience) in concerns)
        {
            stored.Remove((concern.Gateway, concern.Subject), out TroubleRow? before);
            TroubleRow? after = concern.Causes is null ? before : Step(before, concern, patience, now, changes.News);
            if (after != before)
            {
                changes.Rows.Add(((concern.Gateway, concern.Subject), after));
            }

            if (after is not null && concern.Subject != Concern.Certificate)
            {
                going.Add((after, patience));
            }
        }

        // What is left is of gateways that were retired, or that no rule covers any more.
        changes.Rows.AddRange(stored.Keys.Where(_ => _deafness is null).Select(key => (key, (TroubleRow?)null)));

        // One outage reaches its gateways over a keep-alive or so, and they come back as raggedly. The server waits for none.
        DateTime? began = changes.News.Find(one => one.Over)?.Since;
        foreach ((TroubleRow row, TimeSpan patience) in changes.News.Exists(one => one.Gateway is null) ? [] : going)
        {
            TimeSpan near = Least(patience, AlertQueue.LongestHold);
            bool isAlike = row.Told == "" ? row.Causes != "" && row.Since + patience - now < near : (row.Since - began)?.Duration() < near;
            changes.Hold = isAlike && near + Settling > changes.Hold ? near + Settling : changes.Hold;
        }

        return changes;
    }

    private TroubleRow? Step(TroubleRow? before, Concern concern, TimeSpan patience, DateTime now, List<AlertTrouble> news)
    {
        string causes = concern.Causes!;
        string? gateway = concern.Gateway == "" ? null : concern.Gateway;
        TroubleRow? row = before is null ? (causes == "" ? null : new TroubleRow(concern.Since ?? now, causes, now, Told: ""))
            : before.Causes == causes ? before
            : before with { Causes = causes, Changed = now };
        if (row is null || (causes == "" && now - row.Changed < Least(patience, Settling)))
        {
            return row;
        }

        string[] told = Split(row.Told);
        if (causes == "")
        {
            string detail = concern.Subject == Concern.Certificate
                ? "Its certificate has been renewed."
                : $"It was {Concern.Words(told)} from {AlertMessage.Moment(row.Since)} to {AlertMessage.Moment(row.Changed)}.";
            news.AddRange(told.Length > 0 ? [new AlertTrouble(gateway, told, Over: true, row.Since, detail)] : []);
            return null;
        }

        // What the broker has kept for the server may yet clear a gateway.
        bool caughtUp = gateway is null || now - _hearingSince >= Least(patience, AlertQueue.LongestHold);
        if (!caughtUp || now - (told.Length == 0 ? row.Since : row.Changed) < patience || !Split(causes).Except(told).Any())
        {
            return row;
        }

        string since = concern.Subject == Concern.Certificate ? ""
            : $"{Concern.Words(Split(causes))} since {AlertMessage.Moment(row.Since)}: ";
        news.Add(new AlertTrouble(gateway, Split(causes), Over: false, row.Since, Messaging.Text.Clip(since + concern.Detail, 600)));
        return row with { Told = string.Join(' ', told.Union(Split(causes))) };
    }

    /// <param name="Changed">When the causes last did.</param>
    /// <param name="Told">Every cause that the receiver has heard of since the trouble began.</param>
    private sealed record TroubleRow(DateTime Since, string Causes, DateTime Changed, string Told);

    private sealed class Changes
    {
        /// <summary>A null row is removed.</summary>
        public List<((string Gateway, string Subject) Key, TroubleRow? Row)> Rows { get; } = [];

        public List<AlertTrouble> News { get; } = [];

        /// <summary>How long to wait for others of the same outage.</summary>
        public TimeSpan Hold { get; set; }
    }
}
