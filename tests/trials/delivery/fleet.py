#!/usr/bin/python3
"""Two servers on one PostgreSQL take a million events from 10,000 simulated gateways, while each is killed and the database crashes.

Fails unless every event is stored once, every alert is told, and each query then answers within 200 ms.
Needs root, mosquitto, postgresql and 8 GB of disk. The database stays in FOLDER, and --again only times the queries on it.
"""
import argparse
import collections
import datetime
import hashlib
import http.server
import json
import os
import re
import shutil
import socket
import sqlite3
import statistics
import struct
import sys
import threading
import time
import urllib.request
from pathlib import Path

from rig import CHECKOUT, Failure, Service, add_program_flags, check, in_background, isolate, listens, new_port, run, wait

LIMIT_MS, DAYS, ALERT_EVERY, ALERT_LABEL = 200, 30, 2003, "interruption"
LABELS = ["sag", "spike", "step_up", "load", "oscillation"]
LISTS = [
    "", "order=received", "gateway=gw-7", "label=load&min_score=200", "min_score=999", "marked=true", "id=none", "gateway=gw-7&label=sag",
    "order=received&label=sag&min_score=999", "order=received&min_score=999", "order=received&from={early}&to={late}", "order=severity",
    "order=severity&cursor=0_200", "order=depth&label=sag", "order=depth&gateway=gw-7", "order=duration&min_score=999",
    "order=received&min_severity=alarm&min_depth=80", "order=duration&from={early}&to={late}", "max_duration=4",
]
JUDGED = [f"{kind}?{query}" for kind in ("events", "disturbances") for query in LISTS] + [
    "disturbances?open=true", "disturbances?open=false", "incidents", "incidents?to={late}", "summary", "labels", "losses", "unwatched",
    "gateways?brief=true", "alerts", "shift", "watching", "gateways?brief=true&limit=100", "incidents?gateway=gw-7", "incidents?label=sag",
    "disturbances?acknowledged=true", "disturbances?acknowledged=false", "disturbances?search=station%2077", "disturbances?search=none",
]
ONLY_SHOWN = ["gateways", "thresholds"]


def iso(seconds):
    return datetime.datetime.fromtimestamp(seconds, datetime.timezone.utc).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def say(text):
    print(f"{time.strftime('%H:%M:%S')} load {os.getloadavg()[0]:4.1f}  {text}", flush=True)


class Postgres:
    def __init__(self, folder):
        self.data, self.port = folder / "postgres", new_port()
        self.url = f"postgresql://postgres@127.0.0.1:{self.port}/postgres"
        self.programs = max(Path("/usr/lib/postgresql").glob("*/bin/initdb")).parent
        if not self.data.exists():
            self.data.mkdir()
            shutil.chown(self.data, "postgres")
            self.do("initdb", "-D", self.data, "--encoding", "UTF8", "--no-locale", "--auth", "trust")
        (self.data / "postmaster.pid").unlink(missing_ok=True)

    def do(self, program, *arguments):
        return run("setpriv", "--reuid=postgres", "--regid=postgres", "--clear-groups", self.programs / program, *arguments, folder="/")

    def start(self):
        settings = f"-p {self.port} -k '' -c listen_addresses=127.0.0.1 -c shared_buffers=2GB -c max_wal_size=4GB"
        self.do("pg_ctl", "start", "-D", self.data, "--log", self.data / "log", "--timeout", 110, "-o", settings)

    def stop(self, mode):
        self.do("pg_ctl", "stop", "-D", self.data, "-m", mode, "--timeout", 110)

    def ask(self, query):
        return self.do("psql", "-XAt", self.url, "-c", query).strip()


class Server(Service):
    def __init__(self, folder, name, command):
        super().__init__(folder / f"{name}.log")
        self.name, self.port, self.command = name, new_port(), command

    def start(self):
        self.launch(*self.command, "--listen", f"http://127.0.0.1:{self.port}")
        wait(lambda: f"{self.name}:\n{self.said()[-2000:]}", lambda: listens(self.port))

    def get(self, path):
        with urllib.request.urlopen(f"http://127.0.0.1:{self.port}/api/{path}", timeout=60) as answer:
            return answer.read()

    def summary(self):
        try:
            return json.loads(self.get("summary"))
        except OSError:
            return {"events": 0, "problem": "no answer"}


class Link:
    """One MQTT 3.1.1 connection, which many gateways share. It sends at QoS 1."""

    def __init__(self, port, name, hear):
        self.socket, self.lock, self.sent = socket.create_connection(("127.0.0.1", port)), threading.Lock(), 0
        self.send(0x10, self.text("MQTT") + b"\x04\x02\x00\x00" + self.text(name))
        in_background(self.read, hear)

    @staticmethod
    def text(words):
        return struct.pack(">H", len(words)) + words.encode()

    def send(self, kind, body):
        head, left = bytearray([kind]), len(body)
        while left > 127:
            head.append(left & 127 | 128)
            left >>= 7
        with self.lock:
            self.socket.sendall(bytes(head) + bytes([left]) + body)

    def publish(self, topic, payload, retain=False):
        self.sent += 1
        self.send(0x32 | retain, self.text(f"pmuedge/{topic}") + struct.pack(">H", self.sent % 65535 + 1) + payload.encode())

    def read(self, hear):
        stream = self.socket.makefile("rb")
        while kind := stream.read(1):
            length, shift = 0, 0
            while (byte := stream.read(1)[0]) > 127:
                length, shift = length | (byte & 127) << shift, shift + 7
            body = stream.read(length | byte << shift)
            if kind[0] >> 4 == 3:
                end = 2 + struct.unpack_from(">H", body)[0]
                hear((body[2:end].decode().split("/")[1], body[end:]))


class Fleet:
    """Event n is gateway n's, round and round, and is worked out from n alone, so that it can be sent again. Its detail is a real one's."""

    def __init__(self, port, gateways, events):
        self.gateways, self.events, self.sent, self.resent = gateways, events, 0, 0
        self.began, self.requests, self.health_at = time.time() - DAYS * 86400, collections.deque(), 0
        self.links = [Link(port, f"gateways-{i}", self.requests.append) for i in range(4)]
        self.links[0].send(0x82, b"\x00\x01" + Link.text("pmuedge/+/request") + b"\x00")
        released = sqlite3.connect(f"file:{CHECKOUT}/tests/releases/dcda122/central.db?immutable=1", uri=True)
        real = [json.loads(text) for text, in released.execute("SELECT json FROM event_json WHERE length(json) > 4000")]
        keys = ("scores", "why", "features", "trace")
        self.details = [json.dumps({key: one[key] for key in keys}, separators=(",", ":")) for one in real]
        for gateway in range(gateways):
            self.publish(gateway, "status", "online", retain=True)

    def publish(self, gateway, kind, payload, retain=False):
        self.links[gateway % len(self.links)].publish(f"gw-{gateway}/{kind}", payload, retain)

    def onset(self, n):
        """Forty in each thousand are one incident."""
        return self.began + (n - n % 1000 if n % 1000 < 40 else n) * DAYS * 86400 / self.events

    def id_of(self, n):
        return re.sub("[-:.]", "", iso(self.onset(n))) + "-" + hashlib.md5(b"%d" % n).hexdigest()[:16]

    def is_follow_up(self, n):
        return n >= self.gateways and (n // self.gateways + n % self.gateways) % 10 == 9

    def alerts(self, n):
        return n % ALERT_EVERY == 500 and n % 1000 >= 40 and not self.is_follow_up(n)

    def send_event(self, n):
        (turn, gateway), dice = divmod(n, self.gateways), hashlib.md5(b"dice%d" % n).digest()
        event = {
            "schema": 1, "id": self.id_of(n), "gateway": f"gw-{gateway}", "sequence": turn + 1, "outbox_id": f"{gateway:016x}",
            "station": f"STATION {gateway}", "line": "V1/I1", "time": iso(self.onset(n)), "time_quality": "locked",
            "label": ALERT_LABEL if self.alerts(n) else LABELS[dice[0] % 5], "confidence": 0.9, "score": 12 + dice[1], "threshold": 12,
            "severity": "alarm" if dice[2] < 3 else "warning" if dice[2] < 26 else "info", "duration_s": dice[3] / 51,
            "voltage_v": {"before": 100, "extreme": round(100 - 90 * ((dice[4] * 256 + dice[5]) / 65536) ** 9, 3)},
        }
        if self.is_follow_up(n):
            event["follows"] = self.id_of(n - self.gateways)
        self.publish(gateway, "event", json.dumps(event, separators=(",", ":"))[:-1] + "," + self.details[n % len(self.details)][1:])

    def ledger(self, gateway):
        issued = (self.sent - gateway + self.gateways - 1) // self.gateways
        return {"outbox_id": f"{gateway:016x}", "issued": issued, "held_from": 1, "time": iso(time.time()), "takes_requests": True}

    def serve(self):
        """Answers the requests that have come, and sends each gateway's health every five minutes."""
        while self.requests:
            name, text = self.requests.popleft()
            gateway, request = int(name[3:]), json.loads(text)
            for span in request.get("resend", []):
                for sequence in range(span["first"], span["last"] + 1):
                    self.send_event((sequence - 1) * self.gateways + gateway)
                    self.resent += 1
            spans = {"unwatched": []} if request.get("unwatched") else {}
            self.publish(gateway, "reply", json.dumps({"gateway": name, "ledger": self.ledger(gateway)} | spans))
        while self.health_at < self.gateways * (1 + (time.time() - self.began - DAYS * 86400) / 300):
            gateway = self.health_at % self.gateways
            health = {"gateway": f"gw-{gateway}", "state": "ok", "version": "trial", "interval_s": 300, "ledger": self.ledger(gateway)}
            self.publish(gateway, "health", json.dumps(health), retain=True)
            self.health_at += 1

    def send_up_to(self, end):
        while self.sent < min(end, self.events):
            self.send_event(self.sent)
            self.sent += 1


class Webhook(http.server.BaseHTTPRequestHandler):
    told = {}

    def do_POST(self):
        alert = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.told[alert["id"]] = alert
        self.send_response(204)
        self.end_headers()

    def log_message(self, *_):
        pass


def feed(fleet, server, end, window):
    """Until so many are stored. The deadline is for progress, so that it suits any size."""
    stored, moved, said = 0, time.monotonic(), time.monotonic()
    while stored < end:
        if (now := server.summary()["events"]) > stored:
            stored, moved = now, time.monotonic()
        check(time.monotonic() - moved < 300, f"stuck at {stored} of {end} events: {server.summary()}")
        fleet.send_up_to(min(end, stored + window))
        for _ in range(10):
            fleet.serve()
            time.sleep(0.1)
        if time.monotonic() - said > 60:
            said = time.monotonic()
            say(f"{stored} stored")


def load(options, broker_port, postgres, servers):
    fleet, began = Fleet(broker_port, options.gateways, options.events), time.monotonic()
    fifth, window = options.events // 5, min(options.gateways, options.events // 20)
    for turn, (victim, survivor) in enumerate((servers, servers[::-1])):
        feed(fleet, survivor, (turn + 1) * fifth, window)
        fleet.send_up_to(fleet.sent + window // 2)
        victim.kill()
        killed = time.monotonic()
        fleet.send_up_to(fleet.sent + window // 2)
        feed(fleet, survivor, fleet.sent, window)
        say(f"{victim.name} was killed, and the other had all {fleet.sent} events {time.monotonic() - killed:.0f} s later")
        victim.start()
    feed(fleet, servers[0], 3 * fifth, window)
    fleet.send_up_to(fleet.sent + window)
    postgres.stop("immediate")
    check(all(server.summary()["problem"] for server in servers), "the database's absence does not show")
    postgres.start()
    say("the database was crashed and started")
    feed(fleet, servers[0], options.events, window)
    say(f"{options.events} events took {time.monotonic() - began:.0f} s; {fleet.resent} were asked for again")

    expected = sum(int(fleet.id_of(n)[-8:], 16) for n in range(options.events))
    found = postgres.ask("SELECT count(*), count(DISTINCT id), sum(('x' || lpad(right(id, 8), 16, '0'))::bit(64)::bigint) FROM events")
    check(found == f"{options.events}|{options.events}|{expected}", f"count, distinct ids and their sum are {found}")
    books = "SELECT sum(issued), (SELECT count(*) FROM holes), (SELECT count(*) FROM set_aside) FROM accounts"
    wait(lambda: f"the accounts: {postgres.ask(books)}", lambda: fleet.serve() or postgres.ask(books) == f"{options.events}|0|0", 1)
    planted = [n for n in range(options.events) if fleet.alerts(n)]

    def told():
        return sum(alert["count"] for alert in list(Webhook.told.values()))
    wait(lambda: f"alerts: {told()} of {len(planted)} events were told", lambda: fleet.serve() or told() >= len(planted), 1)
    named = {name for alert in Webhook.told.values() for name in alert["gateways"]}
    check(told() == len(planted) and named == {f"gw-{n % options.gateways}" for n in planted}, f"{told()} told of {len(planted)}")
    say(f"every event is stored once, and all {len(planted)} that a rule matches were told once, in {len(Webhook.told)} alerts")
    for server in servers:
        say(f"{server.name}: peak memory {re.search(r'VmHWM:.(.*)', Path(f'/proc/{server.child.pid}/status').read_text())[1].strip()}")


def time_queries(server):
    slow, dates = [], {"early": iso(time.time() - 20 * 86400), "late": iso(time.time() - 17 * 86400)}
    for path in JUDGED + ONLY_SHOWN:
        times = []
        for _ in range(7):
            began = time.perf_counter()
            server.get(path.format(**dates))
            times.append(1000 * (time.perf_counter() - began))
        say(f"median {statistics.median(times):4.0f} ms, slowest {max(times):4.0f} ms  {path}")
        slow += [path] if statistics.median(times) > LIMIT_MS and path in JUDGED else []
    check(not slow, f"over {LIMIT_MS} ms: {slow}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add_program_flags(parser)
    parser.add_argument("folder", type=Path, help="for the database and the logs; the user postgres must be able to reach it")
    parser.add_argument("--gateways", type=int, default=10_000)
    parser.add_argument("--events", type=int, default=1_000_000)
    parser.add_argument("--again", action="store_true")
    options = parser.parse_args()
    isolate()
    folder = options.folder.resolve()
    check(folder.exists() == options.again, f"{folder} must {'hold an earlier run' if options.again else 'not exist yet'}")
    folder.mkdir(parents=True, exist_ok=True)
    postgres, broker, broker_port, hook_port = Postgres(folder), Service(folder / "broker.log"), new_port(), new_port()
    (folder / "mosquitto.conf").write_text(f"listener {broker_port} 127.0.0.1\nallow_anonymous true\nmax_queued_messages 100000\n")
    (folder / "alerts.toml").write_text(f'[[rule]]\nlabels = ["{ALERT_LABEL}"]\nwebhook = "http://127.0.0.1:{hook_port}/"\n')
    in_background(http.server.ThreadingHTTPServer(("127.0.0.1", hook_port), Webhook).serve_forever)
    broker.launch("mosquitto", "-c", folder / "mosquitto.conf")
    postgres.start()
    try:
        command = [options.central.resolve(), "--broker", f"mqtt://127.0.0.1:{broker_port}", "--database", postgres.url,
                   "--share-group", "central", "--alerts", folder / "alerts.toml"]
        servers = [Server(folder, name, command) for name in ("server-1", "server-2")]
        for server in servers:
            server.start()
            wait(lambda: f"{server.name}: {server.summary()}", lambda: not server.summary()["problem"])
        if not options.again:
            load(options, broker_port, postgres, servers)
        say("the database has " + postgres.ask("SELECT pg_size_pretty(pg_database_size('postgres'))"))
        time_queries(servers[1])
    finally:
        postgres.stop("fast")


if __name__ == "__main__":
    try:
        main()
    except Failure as failure:
        sys.exit(f"FAILED: {failure}")
