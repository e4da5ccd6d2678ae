"""What a running build gives to other programs: topics, routes, metrics, CSV columns, exit codes, and JSON fields with their types."""
import csv
import json
import re

from offered import checkout_text, pinned
from rig import PASSWORD, USER, Broker, Central, free_port, json_lines

TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z")
# An oscillation has every field that an event can have. It is large, so that a change in detection does not lose it.
SITE = ["--rate", 10, "--first-event", "70s", "--spacing", "10m", "--size", 300, "--labels", "oscillation"]
# The API passes these on as they came, and they are described once, under their topics.
PASSED_ON = {"health", "features", "trace", "scores", "oscillation", "voltage_v", "current_a", "angle_sin", "frequency_hz"}


def served(rig):
    broker = Broker(rig, tls=True)
    central, variables = _start_central(rig, broker)
    rig.run(rig.build.lab, "simulate", "--out", "site.raw", "--duration", "100s", *SITE)
    outputs = ["--scores", "scores.csv", "--summary", "summary.json"]
    two_lines = {"PMUEDGE_LINE_1_NAME": "feeder", "PMUEDGE_LINE_2_NAME": "bus", "PMUEDGE_LINE_2_CURRENT": "none"}
    replayed = rig.run(rig.build.gateway, "replay", "site.raw", "--gateway", "south", *outputs, variables=two_lines)
    summary = json.loads(rig.text("summary.json"))
    summary["labels"] = {"LABEL": count for count in summary["labels"].values()}

    statuses = _run_gateways(rig, broker, two_lines)
    # South saw what north saw, which makes an incident.
    broker.publish("pmuedge/south/event", replayed.splitlines()[0])
    broker.publish("pmuedge/south/event", "not JSON")
    central.wait("the last message", set_aside=1)
    routes = _routes(rig, central)
    return {
        "topics": _topics(broker),
        "routes": routes,
        "metrics": _metrics(central.text("/metrics")),
        "columns": {
            "replay --scores": _columns(rig.text("scores.csv")),
            "/api/export/events.csv": _columns(central.text("/api/export/events.csv")),
        },
        "json": {
            "replay": fields(json_lines(replayed)),
            "replay --summary": fields([summary]),
            "status --json": fields(statuses, opaque={"health"}),
            "simulate --truth": fields(json_lines(rig.text("site.truth.jsonl"))),
            "API error": fields([json.loads(central.ask("/api/events/0")[2])]),
        },
        "exit_codes": {
            "status, not running": rig.attempt(rig.build.gateway, "status", "--state-dir", "north").returncode,
            "replay, no such file": rig.attempt(rig.build.gateway, "replay", "absent.csv").returncode,
            "lab, no such flag": rig.attempt(rig.build.lab, "--no-such-flag").returncode,
        },
        "central_variables": variables,
    }


def fields(documents, opaque=()):
    """The type at each path. A field that is only ever null has the type null."""
    types = {}

    def visit(path, value):
        types.setdefault(path, set()).add(_type(value))
        if isinstance(value, list):
            for item in value:
                visit(f"{path}[]", item)
        elif isinstance(value, dict) and path.rpartition(".")[2] not in opaque:
            for name, item in value.items():
                visit(f"{path}.{name}", item)

    for document in documents:
        visit("", document)
    return {path[1:]: " or ".join(sorted(kinds - {"null"})) or "null" for path, kinds in sorted(types.items()) if path}


def _type(value):
    if isinstance(value, str):
        return "time" if TIME.fullmatch(value) else "string"
    return {type(None): "null", bool: "boolean", int: "number", float: "number", list: "array", dict: "object"}[type(value)]


def _columns(text):
    return {name: place for place, name in enumerate(next(csv.reader(text.splitlines())), 1)}


def _start_central(rig, broker):
    """By variables alone. It could not subscribe, or answer over HTTPS to that host name, if it ignored one."""
    port = free_port()
    settings = {
        "BROKER": f"mqtts://127.0.0.1:{broker.tls_port}", "SERVER_NAME": "broker.example", "CA_FILE": "ca.crt",
        "CERTIFICATE_FILE": "client.crt", "KEY_FILE": "client.key", "CLIENT_ID": "example-central",
        "USERNAME": USER, "PASSWORD_FILE": str(rig.write("password.txt", PASSWORD)), "DATABASE": "own.db",
        "LISTEN": f"https://127.0.0.1:{port}", "HTTPS_CERTIFICATE": "broker.crt", "HTTPS_KEY": "broker.key", "ALLOW_HOST": "broker.example",
    }
    central = Central(rig, port, variables={f"PMUEDGE_CENTRAL_{name}": value for name, value in settings.items()}, https=True)
    central.wait("its subscription", problem=None)
    used = dict.fromkeys(settings, True)
    used |= {"CLIENT_ID": "example-central" in broker.process.log(), "DATABASE": (rig.folder / "own.db").exists()}
    return central, {f"PMUEDGE_CENTRAL_{name}": value for name, value in sorted(used.items())}


def _run_gateways(rig, broker, lines):
    """North watches a live PMU and then stops. South has no PMU and is killed. Returns the status of each."""
    port = free_port()
    pace = ["--start", "2026-01-01", "--duration", "1d", "--speed", 100]
    pmu = rig.start(rig.build.lab, "simulate", "--serve", f"tcp://127.0.0.1:{port}", *pace, *SITE)
    south_flags = ["--source", f"tcp://127.0.0.1:{free_port()}", "--broker", broker.url, "--gateway", "south", "--state-dir", "south"]
    south = rig.start(rig.build.gateway, "run", *south_flags)
    rig.wait("the simulated PMU", lambda: f":{port}" in pmu.log(), pmu)
    tls = {"SERVER_NAME": "broker.example", "CA_FILE": "ca.crt", "CERTIFICATE_FILE": "client.crt", "KEY_FILE": "client.key"}
    tls |= {"USERNAME": USER, "PASSWORD_FILE": "password.txt"}
    variables = lines | {f"PMUEDGE_BROKER_{name}": value for name, value in tls.items()} | {"PMUEDGE_PUBLISH_HEALTH_SECONDS": "1"}
    flags = ["--source", f"tcp://127.0.0.1:{port}", "--id-code", 1, "--broker", f"mqtts://127.0.0.1:{broker.tls_port}"]
    north = rig.start(rig.build.gateway, "run", *flags, "--gateway", "north", "--state-dir", "north", variables=variables)

    def reported(name, holds):
        return lambda: any(map(holds, broker.payloads(f"pmuedge/{name}/health")))

    rig.wait("north's health after an event of each line", reported("north", lambda health: health["events_sent"] >= 2), north, pmu)
    rig.wait("south's health with no PMU", reported("south", lambda health: health["state"] == "no_pmu"), south)
    statuses = [rig.status(north, "north", "north's status", bool), rig.status(south, "south", "south's status", bool)]
    north.stop()
    pmu.kill()
    south.kill()
    rig.wait("south's will", lambda: broker.payloads("pmuedge/south/status")[-1]["status"] == "offline")
    # Whether there is a warning depends on the machine: one is given for a state folder on tmpfs.
    return [status | {"warnings": status["warnings"][:0]} for status in statuses]


def _topics(broker):
    """Only what the gateways published, and so not the events that were sent in south's name."""
    by_topic = {}
    for message in broker.messages():
        if message["topic"] not in ("ready", "pmuedge/south/event"):
            by_topic.setdefault(re.sub("north|south", "GATEWAY", message["topic"]), []).append(message)
    topics = {
        topic: {
            "qos": sorted({message["qos"] for message in messages}),
            "retain": sorted({bool(message["retain"]) for message in messages}),
            "fields": fields(json.loads(message["payload"]) for message in messages),
        }
        for topic, messages in sorted(by_topic.items())
    }
    notices = {name: broker.payloads(f"pmuedge/{name}/status") for name in ("north", "south")}
    topics["pmuedge/GATEWAY/status"] |= {"connected": notices["north"][0], "stopped": notices["north"][-1], "will": notices["south"][-1]}
    for kind in "event", "health":
        topics[f"pmuedge/GATEWAY/{kind}"]["schema"] = broker.payloads(f"pmuedge/north/{kind}")[0]["schema"]
    return topics


def _routes(rig, central):
    """Tries each route that the checkout or an earlier pin names, on south's event: marked first, then read, and unmarked last."""
    text = checkout_text(rig, "docs/api.md", "src/**/*.cs")
    found = re.findall(r'(?i)(?:`|Map)(GET|PUT|POST|PATCH|DELETE)(?: |\(")(/[-\w/{}.]*)', text)
    earlier = pinned("served", "routes")
    routes = {"GET /"}.union((f"{method.upper()} {path}" for method, path in found), *earlier)
    number = central.json("/api/events?gateway=south")["events"][0]["central"]["number"]
    answers = {}
    for route in sorted(routes, key=lambda route: (route.startswith("DELETE"), route.startswith("GET"), route)):
        method, path = route.replace("{number}", str(number)).split()
        status, media_type, body = central.ask(path, method, {"label": "cable_fault", "note": "seen"} if method == "PUT" else None)
        if status in (404, 405):
            continue
        answers[route] = {"status": status, "type": media_type}
        if method == "GET":
            known = {name for release in earlier for name in release.get(route, {}).get("parameters", {})}
            answers[route]["parameters"] = _parameters(central, path, known)
        if "json" in media_type:
            documents = json_lines(body) + ([central.json(f"{path}?limit=1")] if "limit" in answers[route].get("parameters", {}) else [])
            answers[route]["fields"] = fields(documents, opaque=PASSED_ON)
    return dict(sorted(answers.items()))


def _parameters(central, path, known):
    """An empty value counts as absent, so only an unknown name is refused. The refusal lists names to try."""
    status, _, refusal = central.ask(f"{path}?no_such_parameter=")
    names = known | set(re.findall(r"[a-z_]+", refusal)) if status == 400 else []
    return {name: True for name in sorted(names) if central.ask(f"{path}?{name}=")[0] == 200}


def _metrics(text):
    return {
        name: {"type": kind, "labels": dict.fromkeys(re.findall(r'(\w+)="', " ".join(re.findall(rf"(?m)^{name}\{{.*", text))), True)}
        for name, kind in re.findall(r"(?m)^# TYPE (\w+) (\w+)", text)
    }
