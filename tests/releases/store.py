"""Has a release's own programs write one of everything that they store. All measurements are generated."""
import csv
import json
import math
import shutil
from pathlib import Path

from rig import PASSWORD, USER, Broker, Central, Failure, Rig, free_port, json_lines

INPUTS = Path(__file__).parent / "inputs"
OWN_LABELS = {"sag": "cable_fault", "step_up": "tap_change"}
STAGED_EVENTS = 4
SITE = ["--rate", 10, "--id-code", 7, "--first-event", "70s", "--spacing", "15s", "--labels", ",".join(OWN_LABELS)]


def store_all(build, release):
    for store in recordings, tree, settings, state, database, card:
        with Rig(build) as rig:
            store(rig, release)


def keep(rig, release, *names):
    for name in names:
        source = rig.folder / name
        (shutil.copytree if source.is_dir() else shutil.copyfile)(source, release / name)


def recordings(rig, release):
    rig.run(rig.build.lab, "simulate", "--out", "site.raw", "--duration", f"{70 + 15 * STAGED_EVENTS}s", "--size", 200, *SITE)
    port = free_port()
    pmu = rig.start(rig.build.lab, "simulate", "site.raw", "--id-code", 7, "--serve", f"tcp://127.0.0.1:{port}")
    rig.wait("the simulated PMU", lambda: f":{port}" in pmu.log(), pmu)
    rig.run(rig.build.gateway, "probe", "--source", f"tcp://127.0.0.1:{port}", "--id-code", 7, "--save-cfg", "pmu.cfg")
    rig.run(rig.build.lab, "simulate", "site.raw", "--out", "site.csv")
    rig.write("export.csv", obscure_export(rig.text("site.csv")))
    keep(rig, release, "site.raw", "site.truth.jsonl", "pmu.cfg", "export.csv")


def obscure_export(plain):
    """The first event's rows in a form that only the [csv] settings explain. STAT flags ten of them as not to be used."""
    lines = ["a;station;c;d;e;f;g;h"]
    for number, row in enumerate(list(csv.reader(plain.splitlines()))[201:801]):
        volts, voltage_angle, amperes, current_angle, hertz = map(float, row[1:6])
        values = [volts / 1000, math.radians(voltage_angle), amperes / 1000, math.radians(current_angle), hertz]
        stat = 0x8000 if 10 <= number < 20 else 0
        lines.append(";".join([str(100 * number), "EAST", *(f"{value:.6f}".replace(".", ",") for value in values), str(stat)]))
    return "\n".join([*lines, ""])


def tree(rig, release):
    """Trained on other events than those of site.raw, and many, so that it tells the labels apart by shape and not by chance."""
    rig.run(rig.build.lab, "simulate", "--out", "training.raw", "--duration", "20m", "--seed", 2, "--size", "60-400", *SITE)
    events = json_lines(rig.run(rig.build.gateway, "replay", "training.raw", "--gateway", "north"))
    renamed = [event | {"label": OWN_LABELS[event["label"]]} for event in events if event["label"] in OWN_LABELS]
    rig.write("renamed.jsonl", "\n".join(map(json.dumps, renamed)))
    rig.run(rig.build.lab, "train", "--labels", "renamed.jsonl", "--replace", "--force", "--out", "tree.json")
    keep(rig, release, "tree.json")


def settings(_, release):
    shutil.copyfile(INPUTS / "every-key.toml", release / "every-key.toml")


def state(rig, release):
    """A service that found events while its broker was away."""
    source = f"tcp://127.0.0.1:{rig.serve_bytes((release / 'site.raw').read_bytes())}?commands=off"
    flags = ["--source", source, "--broker", f"mqtt://127.0.0.1:{free_port()}", "--gateway", "north", "--state-dir", "state"]
    led = {"PMUEDGE_LED_GPIO_CHIP": "example-chip", "PMUEDGE_LED_GPIO_LINE": "23"}
    gateway = rig.start(rig.build.gateway, "run", *flags, variables=led | rig.systemd())
    frames = 10 * (70 + 15 * STAGED_EVENTS)
    rig.status(gateway, "state", "the whole recording to be read", lambda report: report["health"]["data_frames"] == frames)
    rig.status(gateway, "state", "events to wait", lambda report: report["events_waiting"] >= STAGED_EVENTS)
    gateway.stop()
    keep(rig, release, "state")


def database(rig, release):
    """Events from a gateway that stopped, one that was lost and another maker's; each kind of mark; a duplicate; a bad message."""
    rig.run(rig.build.central, "add-user", USER, "--users", "users.txt", stdin=PASSWORD + "\n")
    broker = Broker(rig)
    central = Central.with_users(rig, broker)
    rig.take(release / "state", "north")
    gateways = {}
    for name in "north", "south":
        flags = ["--source", f"tcp://127.0.0.1:{free_port()}", "--broker", broker.url, "--gateway", name, "--state-dir", name]
        gateways[name] = rig.start(rig.build.gateway, "run", *flags)
        rig.status(gateways[name], name, "an empty outbox", lambda report: report["events_waiting"] == 0)
        rig.wait("its health", lambda: broker.payloads(f"pmuedge/{name}/health"), gateways[name])
    gateways["north"].stop()
    gateways["south"].kill()
    rig.wait("the will", lambda: broker.payloads("pmuedge/south/status")[-1]["status"] == "offline")

    south = rig.run(rig.build.gateway, "replay", release / "site.raw", "--gateway", "south").splitlines()[0]
    for payload in south, south:
        broker.publish("pmuedge/south/event", payload)
    broker.publish("pmuedge/west/event", minimal_event("17"))
    broker.publish("pmuedge/west/event", "not JSON")
    central.wait("the last message", set_aside=1)

    marks = [{"label": "cable_fault", "note": "Süd, \"bay 2\""}, {"label": "tap_change"}, {"label": "false_alarm", "note": "relay test"}]
    marks.append({"label": central.json("/api/events/4")["label"]})
    for number, mark in enumerate(marks, 1):
        central.json(f"/api/events/{number}/mark", "PUT", mark)
    rig.write("labels.jsonl", central.text("/api/export/labels.jsonl"))
    central.process.stop()
    keep(rig, release, "users.txt", "labels.jsonl", *(path.name for path in rig.folder.glob("central.db*")))


def minimal_event(event_id):
    """The fields that docs/central.md asks of any sender, and one of the sender's own."""
    return json.dumps({
        "schema": 1, "id": event_id, "gateway": "west", "station": "WESTGATE", "line": "L1", "time": "2026-03-01T12:00:00.5Z",
        "label": "sag", "confidence": 0.9, "score": 31.5, "threshold": 12, "bay": 3})


def import_card(rig, boot, etc):
    """The boot-time importer, with folders for the boot partition and for /etc/pmuedge."""
    return rig.attempt(rig.build.checkout / "deploy-arm/scripts/import-settings", boot, etc, rig.build.gateway, "root")


def card(rig, release):
    """The card as Notepad leaves it; and the gateway's folder after that card and then a refused one, whose secret is held."""
    text = (INPUTS / "card.toml").read_text()
    rig.write("card/boot/pmuedge.toml.txt", "\ufeff" + text.replace("\n", "\r\n"))
    rig.write("card/boot/password.txt", PASSWORD + "\r\n")
    rig.write("card/boot/trees/site.json", (release / "tree.json").read_text())
    etc = rig.write("card/etc/pmuedge.toml", "version = 1\n").parent
    boot = rig.take(rig.folder / "card/boot")
    accepted = import_card(rig, boot, etc)

    rig.write("boot/pmuedge.toml", text.replace("password.txt", "renewed.txt") + "no_such_key = 1\n")
    rig.write("boot/renewed.txt", PASSWORD + "-renewed\n")
    refused = import_card(rig, boot, etc)
    if (accepted.returncode, refused.returncode) != (0, 2):
        raise Failure(f"the importer must take the first card and refuse the second:\n{accepted}\n{refused}")
    keep(rig, release, "card")
