"""What a build reads out of a release's files. Nothing here depends on wording, on the clock, or on the detector's exact figures."""
import csv
import hashlib
import json
import re
import stat
from datetime import datetime

from rig import Broker, Central, Failure, free_port, json_lines
from store import import_card, minimal_event

ONSET_TOLERANCE_S = 2
# What the server makes of a gateway at the time of asking, as against what it has stored.
JUDGEMENTS = ("severity", "meaning", "problems", "notes")


def outbox(rig, release):
    broker = Broker(rig)
    rig.take(release / "state")
    flags = ["--source", f"tcp://127.0.0.1:{free_port()}", "--broker", broker.url, "--gateway", "north", "--state-dir", "state"]
    gateway = rig.start(rig.build.gateway, "run", *flags)
    rig.wait("the gateway to connect", lambda: broker.payloads("pmuedge/north/status"), gateway)
    health = rig.status(gateway, "state", "an empty outbox", lambda report: report["events_waiting"] == 0)["health"]
    broker.catch_up()
    return {"dropped": health["events_dropped"], "delivered": broker.payloads("pmuedge/north/event")}


def led(rig, release):
    """With bad settings, the service shows the fault on the LED of its last good start. No machine has that chip, so it is named."""
    rig.take(release / "state")
    rig.write("bad.toml", "no_such_key = 1\n")
    gateway = rig.start(rig.build.gateway, "run", "--config", "bad.toml", "--state-dir", "state", variables=rig.systemd())
    chip = rig.wait("the stored LED to be tried", lambda: re.search("example-chip", gateway.log()), gateway)[0]
    return {"chip": chip, "state": rig.status(gateway, "state", "its state", bool)["state"]}


def settings(rig, release):
    """Runs a gateway on them, from a stream with no configuration to a broker that wants a certificate and a password."""
    broker = Broker(rig, tls=True)
    recording = (release / "site.raw").read_bytes()
    pmu_port = rig.serve_bytes(recording[int.from_bytes(recording[2:4], "big"):])
    text = (release / "every-key.toml").read_text()
    rig.write("pmuedge.toml", re.sub(r":(4712|8883)\b", lambda port: f":{pmu_port if port[1] == '4712' else broker.tls_port}", text))
    rig.write("overridden.txt", "not this one\n")
    rig.take(release / "tree.json")
    rig.take(release / "pmu.cfg")
    rig.write("index.txt", "")
    rig.write("ca.conf", "[ca]\ndefault_ca = own\n[own]\ndatabase = index.txt\ndefault_md = sha256\ndefault_crl_days = 1\n")
    rig.run("openssl", "ca", "-gencrl", "-config", "ca.conf", "-cert", "ca.crt", "-keyfile", "ca.key", "-out", "ca.crl")

    checked = rig.run(rig.build.gateway, "check", variables={"PMUEDGE_CONFIG": "pmuedge.toml"})
    gateway = rig.start(rig.build.gateway, "run", "--config", "pmuedge.toml", variables=rig.systemd())

    def first_events():
        events = {event["line"]: event for event in reversed(broker.payloads("grid/north/substation-12/event"))}
        return len(events) == 2 and events

    events = rig.wait("an event of each line", first_events, gateway, broker.process)
    report = rig.status(gateway, "kept", "its status", bool)
    gateway.stop()
    broker.catch_up()
    topics = {message["topic"].rpartition("/")[2] for message in broker.messages()}
    connection = re.search(r" as (\S+) \(p(\d), c\d, k(\d+), u'(.*)'\)", broker.process.log())
    return {
        "connection": dict(zip(["client_id", "mosquitto_protocol", "keep_alive", "username"], connection.groups())),
        "publishes": {kind: kind in topics for kind in ("event", "status", "health")},
        "health_interval_s": report["health"]["interval_s"],
        "check_gives_max_bytes": "1234567" in re.sub(r"[, ]", "", checked),
        "led": dict(re.findall(r'(?m)^(enabled|active_low|gpio_chip|gpio_line) = "?([\w-]+)', rig.text("kept/led.toml"))),
        "first_events": {line: _set_by_settings(event) for line, event in sorted(events.items())},
        "csv": _csv_settings(rig, release, text),
    }


def _set_by_settings(event):
    return {name: event[name] for name in ("gateway", "station", "tree", "trigger", "threshold")} | {
        "minute": event["time"][:16],
        "has_current": "current_a" in event,
        "has_waveform": "waveform" in event["trace"],
        "has_frame_score": "frame_score" in event["trace"],
    }


def _csv_settings(rig, release, text):
    # The [[line]] tables name the stream's phasors, which the export does not have.
    rig.write("csv.toml", re.sub(r"(?s)\[\[line\]\].*?\n\n", "", text))
    outputs = ["--scores", "scores.csv", "--summary", "summary.json"]
    events = json_lines(rig.run(rig.build.gateway, "replay", release / "export.csv", "--config", "csv.toml", *outputs))
    times = [datetime.fromisoformat(row["time"]) for row in csv.DictReader(rig.text("scores.csv").splitlines())]
    summary = json.loads(rig.text("summary.json"))
    return {
        "station": events[0]["station"],
        "before": {name: float(f"{events[0][name]['before']:.2g}") for name in ("voltage_v", "current_a", "angle_sin", "frequency_hz")},
        "frames": {name: summary[name] for name in ("data_frames", "bad_frames", "unusable_frames")},
        "first_scored": times[0].isoformat(),
        "step_s": (times[1] - times[0]).total_seconds(),
        "window_steps": summary["lines"][0]["steps_learned"],
    }


def tree(rig, release):
    """The label of the first event at each staged onset."""
    variables = {"PMUEDGE_DETECTOR_TREE_FILE": str(release / "tree.json")}
    events = json_lines(rig.run(rig.build.gateway, "replay", release / "site.raw", variables=variables))
    named = []
    for staged in json_lines((release / "site.truth.jsonl").read_text()):
        onset = datetime.fromisoformat(staged["time"])
        near = (event for event in events if abs((datetime.fromisoformat(event["time"]) - onset).total_seconds()) <= ONSET_TOLERANCE_S)
        found = next(near, {})
        named.append({"staged": staged["label"], "label": found.get("label"), "tree": found.get("tree")})
    return {"events": named}


def labels(rig, release):
    """What the lab learns from the central's export, and what it counts in a truth file."""
    rig.run(rig.build.lab, "train", "--labels", release / "labels.jsonl", "--sites", 0, "--export", "features.csv")
    rows = list(csv.DictReader(rig.text("features.csv").splitlines()))
    evaluated = rig.run(rig.build.lab, "evaluate", release / "site.raw")
    staged = sorted({event["label"] for event in json_lines((release / "site.truth.jsonl").read_text())})
    counted = {label: re.search(rf"(?m)^{label} +(\d+) ", evaluated) for label in staged}
    return {
        "learned": [{name: value for name, value in row.items() if not name.startswith("raw_")} for row in rows],
        "true_events": {label: count and int(count[1]) for label, count in counted.items()},
    }


def database(rig, release):
    for path in *release.glob("central.db*"), release / "users.txt":
        rig.take(path)
    broker = Broker(rig)
    central = Central.with_users(rig, broker)
    events = central.json("/api/events?order=received")["events"][::-1]
    originals = [central.text(f"/api/events/{event['central']['number']}/original") for event in events]
    summary = central.json("/api/summary")
    reading = {
        "sign_in": {"right_password": central.ask("/")[0], "wrong_password": central.ask("/", password="not this one")[0]},
        "session": re.search(r" as (pmuedge-central\S*)", broker.process.log())[1],
        "totals": {name: summary[name] for name in ("events", "marked", "set_aside", "gateways")},
        "counters": dict(re.findall(r"(?m)^(\w+_total\S*) (\d+)$", central.text("/metrics"))),
        "labels": {row["label"]: row["events"] for row in central.json("/api/labels")["labels"]},
        "filters": _filtered(central),
        "gateways": {row["gateway"]: _without(row, *JUDGEMENTS) for row in central.json("/api/gateways")["gateways"]},
        "set_aside": [_without(message, "detail") for message in central.json("/api/set-aside")["messages"]],
        "csv": list(csv.DictReader(central.text("/api/export/events.csv").splitlines())),
        "exported_labels": {event["id"]: event["label"] for event in json_lines(central.text("/api/export/labels.jsonl"))},
        "originals_sha256": [hashlib.sha256(original.encode()).hexdigest() for original in originals],
        "events": events,
    }

    # It must go on working: an old event is still known as a duplicate, and a new one is numbered and can be marked.
    broker.publish("pmuedge/north/event", originals[0])
    broker.publish("pmuedge/west/event", minimal_event("18"))
    new = rig.wait("a new event", lambda: central.json("/api/events?id=18")["events"], central.process)[0]["central"]["number"]
    verdict = central.json(f"/api/events/{new}/mark", "PUT", {"label": "sag"})["central"]["mark"]["verdict"]
    return reading | {"afterwards": {"new_number": new, "verdict": verdict, "events": central.json("/api/summary")["events"]}}


def _filtered(central):
    def numbers(query):
        return [event["central"]["number"] for event in central.json(f"/api/events?brief=true&{query}")["events"]]

    queries = ["gateway=south", "id=17", "label=cable_fault", "marked=true", "marked=false", "min_score=32", "max_score=32", "limit=2"]
    queries += ["from=2026-01-01T00:01:30Z", "to=2026-01-01T00:01:30Z", "order=time", "order=received"]
    second_page = numbers(f"limit=2&cursor={central.json('/api/events?limit=2')['next']}")
    return {query: numbers(query) for query in queries} | {"second page": second_page}


def _without(fields, *names):
    return {name: value for name, value in fields.items() if name not in names}


def card(rig, release):
    """The old card on a new gateway; then, on the old gateway, a mended card that relies on the stored tree and the held secret."""
    fresh = _imported(rig, rig.take(release / "card/boot"), rig.write("fresh/pmuedge.toml", "version = 1\n").parent)
    etc = rig.take(release / "card/etc")
    rig.run(rig.build.gateway, "check", "--config", etc / "pmuedge.toml")
    mended = rig.write("mended/pmuedge.toml", rig.text("etc/pmuedge.toml").replace("password.txt", "renewed.txt"))
    return {"fresh": fresh, "mended": _imported(rig, mended.parent, etc)}


def _imported(rig, boot, etc):
    def files(folder):
        return {str(path.relative_to(folder)): path for path in sorted(folder.rglob("*")) if path.is_file()}

    dropped = files(boot)
    inodes = {name: path.stat().st_ino for name, path in files(etc).items()}
    done = import_card(rig, boot, etc)
    if done.returncode != 0:
        raise Failure(f"import-settings exited with {done.returncode}:\n{done.stdout}{done.stderr}")
    written = {name: path for name, path in files(etc).items() if path.stat().st_ino != inodes.get(name)}
    return {
        "result": re.match(r"\w*", (boot / "pmuedge-result.txt").read_text())[0],
        "on_card": {name: (boot / name).exists() for name in sorted(dropped | files(boot))},
        "sha256": {name: hashlib.sha256(path.read_bytes()).hexdigest() for name, path in files(etc).items()},
        "modes": {name: stat.filemode(path.stat().st_mode) for name, path in written.items()},
    }


READINGS = {reading.__name__: reading for reading in (outbox, led, settings, tree, labels, database, card)}
