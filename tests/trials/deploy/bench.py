"""What stands around a gateway in a trial: the example broker, its subscriber and a simulated PMU, all on loopback."""

import contextlib
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parents[3]
DEPLOY = REPOSITORY / "deploy-arm"
ARTIFACTS = REPOSITORY / os.environ.get("PMUEDGE_TEST_ARTIFACTS", "artifacts")
GATEWAY = "substation-12"
BENCH_TOOLS = {"mosquitto": "mosquitto", "mosquitto_sub": "mosquitto-clients", "openssl": "openssl"}

_began = time.monotonic()
os.environ["PATH"] += ":/usr/sbin:/sbin"


def report(text):
    print(f"[{time.monotonic() - _began:5.0f} s] {text}", flush=True)


def refuse(reason):
    print(f"{Path(sys.argv[0]).name}: {reason}", file=sys.stderr)
    sys.exit(2)


def need(packages_by_program):
    missing = {program: package for program, package in packages_by_program.items() if not shutil.which(program)}
    if missing:
        refuse(f"missing {', '.join(missing)}. Install with: sudo apt-get install {' '.join(dict.fromkeys(missing.values()))}")
    if os.geteuid() != 0:
        refuse("this needs root, to build a Debian system: run it with sudo")


def artifact(pattern):
    return next(ARTIFACTS.glob(pattern), None) or refuse(f"there is no {ARTIFACTS / pattern}. Run: dotnet pwsh publish.ps1")


def run(*command, **options):
    """Returns the standard output of a command that must succeed."""
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=3600, **options)
    assert done.returncode == 0, f"{' '.join(map(str, command))} gave {done.returncode}:\n{done.stdout}{done.stderr}"
    return done.stdout.strip()


def wait_until(what, condition, seconds=600, pause=1):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up after {seconds} s waiting for {what}"
        time.sleep(pause)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def stop(process):
    """Signals its whole group, since a confined command is not the process that was started."""
    if process.poll() is None:
        os.killpg(process.pid, signal.SIGTERM)
    try:
        process.wait(30)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


class Bench(contextlib.ExitStack):
    """Owns a scratch folder and every process started in it. The folder stays after a failure, for its logs."""

    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp(prefix="pmuedge-trial-", dir="/var/tmp"))

    def start(self, log, *command):
        with open(self.folder / log, "ab") as output:
            process = subprocess.Popen(command, cwd=self.folder, stdin=subprocess.DEVNULL, stdout=output, stderr=output, process_group=0)
        self.callback(stop, process)
        return process

    def log(self, name):
        return (self.folder / name).read_text(errors="replace")

    def __exit__(self, kind, *details):
        super().__exit__(kind, *details)
        if kind:
            report(f"FAILED. The logs are in {self.folder}")
        else:
            shutil.rmtree(self.folder)
            report("PASSED")


class Broker:
    """Mosquitto with the example's configuration, ACL and certificates, and central's place taken by mosquitto_sub."""

    def __init__(self, bench, *other_addresses):
        self._bench, self._processes, self.port = bench, [], free_port()
        for arguments in (("broker", "127.0.0.1", *other_addresses), ("client", "central"), ("client", GATEWAY)):
            run(DEPLOY / "mosquitto/make-certificate", *arguments, cwd=bench.folder)
        self.gateway_files = [bench.folder / name for name in ("ca.crt", f"{GATEWAY}.crt", f"{GATEWAY}.key")]
        shutil.copy(DEPLOY / "mosquitto/pmuedge.acl", bench.folder)
        example = (DEPLOY / "mosquitto/pmuedge.conf").read_text().replace("/etc/mosquitto/pmuedge", str(bench.folder))
        (bench.folder / "mosquitto.conf").write_text(
            f"user root\npersistence true\npersistence_location {bench.folder}/\nlog_type all\nlog_dest stderr\n"
            + example.replace("listener 8883", f"listener {self.port} 127.0.0.1"))

    def start(self):
        self._start("mosquitto.log", " running", "mosquitto", "-c", "mosquitto.conf")
        # A kept session, so that nothing is missed if the gateway is the first to come back.
        self._start("messages.log", "Sending SUBACK to central", "mosquitto_sub", "-h", "127.0.0.1", "-p", str(self.port),
                    "--cafile", "ca.crt", "--cert", "central.crt", "--key", "central.key",
                    "-c", "-i", "central", "-q", "1", "-v", "-t", "pmuedge/#")

    def _start(self, log, sign, *command):
        (self._bench.folder / "mosquitto.log").touch()
        before = self._bench.log("mosquitto.log").count(sign)
        self._processes.append(self._bench.start(log, *command))
        wait_until(command[0], lambda: self._bench.log("mosquitto.log").count(sign) > before, 60, 0.1)

    def stop(self):
        while self._processes:
            stop(self._processes.pop())

    def messages(self, leaf):
        topic = f"pmuedge/{GATEWAY}/{leaf} "
        return [json.loads(line[len(topic):]) for line in self._bench.log("messages.log").split("\n")[:-1] if line.startswith(topic)]

    def events(self):
        """In order of arrival, without resends."""
        return list({event["id"]: event for event in self.messages("event")}.values())

    def settings(self, source, address):
        return (f'gateway = "{GATEWAY}"\n\n[source]\nurl = "{source}"\n\n[broker]\nurl = "mqtts://{address}"\n'
                f'ca_file = "ca.crt"\ncertificate_file = "{GATEWAY}.crt"\nkey_file = "{GATEWAY}.key"\n')


class Pmu:
    """`pmuedge-lab simulate`, with an event every 30 s of its own time once a gateway has had time to learn."""

    def __init__(self, bench, name, url, speed):
        self._truth = bench.folder / f"{name}.truth.jsonl"
        self._process = bench.start(f"{name}.log", artifact("linux-x64/lab/pmuedge-lab"), "simulate", "--serve", url,
                                    "--speed", str(speed), "--truth", self._truth, "--duration", "6h", "--labels", "sag,spike",
                                    "--first-event", "90", "--spacing", "30", "--size", "100")

    def stop(self):
        stop(self._process)

    def assert_source_of(self, events):
        """The events must be an unbroken run of the simulated ones, in order and rightly named."""
        truth = [json.loads(line) for line in self._truth.read_text().splitlines()]
        first = min(range(len(truth)), key=lambda index: _seconds_apart(truth[index], events[0]))
        for event, true in zip(events, truth[first:first + len(events)], strict=True):
            assert _seconds_apart(event, true) < 1 and event["label"] == true["label"], \
                f"{event['label']} at {event['time']} came, where the PMU had {true['label']} at {true['time']}"


def _seconds_apart(one, other):
    return abs((datetime.fromisoformat(one["time"]) - datetime.fromisoformat(other["time"])).total_seconds())
