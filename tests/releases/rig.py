"""Runs a build's programs beside a real Mosquitto, in a scratch folder and on loopback."""
import base64
import contextlib
import http.client
import itertools
import json
import os
import random
import shutil
import socket
import ssl
import subprocess
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path

PATIENCE_S = 45
USER, PASSWORD = "example-user", "example-only"
SYSTEMD_VARIABLES = ("NOTIFY_SOCKET", "WATCHDOG_USEC", "JOURNAL_STREAM", "STATE_DIRECTORY", "INVOCATION_ID")
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith(("PMUEDGE_", *SYSTEMD_VARIABLES))}
ENVIRONMENT["PATH"] = os.environ.get("PATH", os.defpath) + ":/usr/sbin:/sbin"

# Below the kernel's own range, so that no outgoing connection takes a port between the choice and its use.
_ports = itertools.count(random.randrange(20_000))


class Failure(Exception):
    """A program did not do what was asked of it."""


@dataclass(frozen=True)
class Build:
    gateway: Path
    lab: Path
    central: Path
    checkout: Path


def free_port():
    for port in (12_000 + number % 20_000 for number in itertools.islice(_ports, 1000)):
        with socket.socket() as trial, contextlib.suppress(OSError):
            trial.bind(("127.0.0.1", port))
            return port
    raise Failure("no loopback port is free")


def listens(port):
    with socket.socket() as trial:
        return trial.connect_ex(("127.0.0.1", port)) == 0


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


class Rig(contextlib.ExitStack):
    """A scratch folder, which is every program's working folder. Leaving it ends the programs that it started."""

    def __init__(self, build):
        super().__init__()
        self.build = build
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="pmuedge-release-")))
        self._started = []
        # So that the machine's own settings play no part.
        self._environment = ENVIRONMENT | {"PMUEDGE_CONFIG": str(self.write("empty.toml", ""))}

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8", newline="")
        return path

    def text(self, name):
        return (self.folder / name).read_text(encoding="utf-8")

    def take(self, source, name=None):
        """Copies a file or folder in, since a program may change what it opens."""
        copy = shutil.copytree if source.is_dir() else shutil.copy
        return Path(copy(source, self.folder / (name or source.name)))

    def attempt(self, *command, variables=None, stdin=""):
        return subprocess.run(
            [str(word) for word in command], cwd=self.folder, env=self._environment | (variables or {}),
            input=stdin, capture_output=True, encoding="utf-8", timeout=PATIENCE_S)

    def run(self, *command, **options):
        """Returns the standard output of a command that must succeed."""
        done = self.attempt(*command, **options)
        if done.returncode != 0:
            raise Failure(f"{' '.join(done.args)} exited with {done.returncode}:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
        return done.stdout

    def start(self, *command, variables=None):
        log = self.folder / f"process-{len(self._started)}.log"
        self._started.append(Process(command, self.folder, self._environment | (variables or {}), log))
        self.callback(self._started[-1].kill)
        return self._started[-1]

    def wait(self, what, look, *needed):
        """Returns the first true answer of look. It fails at once if one of the needed processes ends first."""
        deadline = time.monotonic() + PATIENCE_S
        while not (answer := look()):
            if time.monotonic() > deadline or any(process.ended() for process in needed):
                raise Failure("\n".join([f"gave up waiting for {what}", *map(str, needed or self._started)]))
            time.sleep(0.03)
        return answer

    def status(self, gateway, state_dir, what, holds):
        """The first answer of `pmuedge status --json` from a running gateway for which the condition holds."""
        def look():
            report = json.loads(self.attempt(self.build.gateway, "status", "--json", "--state-dir", state_dir).stdout)
            return report["state"] != "not_running" and holds(report) and report

        return self.wait(what, look, gateway)

    def systemd(self):
        """The variables under which the gateway behaves as a service."""
        listener = self.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        listener.bind(str(self.folder / "notify"))
        return {"NOTIFY_SOCKET": listener.getsockname()}

    def serve_bytes(self, data):
        """Returns the port of a PMU that takes no commands: it sends these bytes to its first client, and then stays silent."""
        listener = self.enter_context(socket.create_server(("127.0.0.1", 0)))
        listener.settimeout(PATIENCE_S)

        def serve():
            with contextlib.suppress(OSError), listener.accept()[0] as client:
                client.settimeout(PATIENCE_S)
                client.sendall(data)
                while client.recv(4096):
                    pass

        threading.Thread(target=serve, daemon=True).start()
        return listener.getsockname()[1]


class Process:
    def __init__(self, command, folder, environment, log):
        self._command, self._log = [str(word) for word in command], log
        # A server must not outlive this process, even if that is killed.
        bound = ["setpriv", "--pdeathsig", "KILL", *self._command]
        with open(log, "wb") as output:
            self._child = subprocess.Popen(bound, cwd=folder, env=environment, stdin=subprocess.DEVNULL, stdout=output, stderr=output)

    def __str__(self):
        return f"--- {' '.join(self._command)} (exit code {self._child.poll()})\n{self.log()[-1500:]}"

    def log(self):
        return self._log.read_text(encoding="utf-8", errors="replace")

    def ended(self):
        return self._child.poll() is not None

    def stop(self):
        self._child.terminate()
        if self._child.wait(PATIENCE_S) != 0:
            raise Failure(f"it did not stop cleanly\n{self}")

    def kill(self):
        self._child.kill()
        self._child.wait(PATIENCE_S)


class Broker:
    """Mosquitto, and a record of all that is published. With tls, a second port wants both client.crt and the password."""

    def __init__(self, rig, tls=False):
        self._rig = rig
        self.port, self.tls_port = free_port(), free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        # Started as root, the broker would otherwise become a user who cannot read the scratch folder.
        lines = ["per_listener_settings true", "user root", "log_dest stderr", "set_tcp_nodelay true"]
        lines += self._tls_listener() if tls else []
        lines += [f"listener {self.port} 127.0.0.1", "allow_anonymous true", ""]
        self.process = rig.start("mosquitto", "-c", rig.write("mosquitto.conf", "\n".join(lines)))
        rig.wait("the broker", lambda: listens(self.port), self.process)

        # Retained, so that it arrives as soon as the subscription stands.
        self.publish("ready", "{}", "--retain")
        as_published = ["-V", 5, "-q", 2, "--retain-as-published", "-F", "%j"]
        self._listener = rig.start("mosquitto_sub", "-h", "127.0.0.1", "-p", self.port, "-t", "#", *as_published)
        rig.wait("the subscription", self.messages, self._listener)

    def publish(self, topic, payload, *flags):
        self._rig.run("mosquitto_pub", "-h", "127.0.0.1", "-p", self.port, "-q", 1, "-t", topic, "--stdin-file", *flags, stdin=payload)

    def messages(self):
        """Each has a topic, qos, retain and payload."""
        return json_lines(self._listener.log().rpartition("\n")[0])

    def payloads(self, topic):
        return [json.loads(message["payload"]) for message in self.messages() if message["topic"] == topic]

    def catch_up(self):
        """Returns once all that the broker has taken so far is in the record."""
        seen = len(self.payloads("ready"))
        self.publish("ready", "{}")
        self._rig.wait("the subscriber", lambda: len(self.payloads("ready")) > seen, self._listener)

    def _tls_listener(self):
        rig = self._rig
        make_certificate = rig.build.checkout / "deploy-arm/mosquitto/make-certificate"
        rig.run(make_certificate, "broker", "broker.example")
        rig.run(make_certificate, "client", "client")
        rig.run("mosquitto_passwd", "-c", "-b", "passwords", USER, PASSWORD)
        files = ["cafile ca.crt", "certfile broker.crt", "keyfile broker.key", "password_file passwords"]
        return [f"listener {self.tls_port} 127.0.0.1", "allow_anonymous false", "require_certificate true", *files]


class Central:
    """A running pmuedge-central. The arguments must make it listen on the port; with https, under the broker's certificate."""

    def __init__(self, rig, port, *flags, variables=None, https=False):
        self._rig, self._port = rig, port
        self._tls = ssl.create_default_context(cafile=rig.folder / "ca.crt") if https else None
        self.process = rig.start(rig.build.central, *flags, variables=variables)
        rig.wait("the central server", lambda: listens(port), self.process)

    @classmethod
    def with_users(cls, rig, broker):
        """On central.db and users.txt, once it has subscribed. No event expires, however old the database is."""
        port = free_port()
        files = ["--database", "central.db", "--users", "users.txt", "--retention-days", 0]
        central = cls(rig, port, "--broker", broker.url, "--listen", f"http://127.0.0.1:{port}", *files)
        central.wait("its subscription", problem=None)
        return central

    def ask(self, path, method="GET", body=None, password=PASSWORD):
        """Returns the status, the media type and the text."""
        headers = {"Authorization": "Basic " + base64.b64encode(f"{USER}:{password}".encode()).decode()}
        headers |= {} if body is None else {"Content-Type": "application/json"}
        connection = http.client.HTTPConnection("broker.example" if self._tls else "127.0.0.1", self._port)
        plain = socket.create_connection(("127.0.0.1", self._port), PATIENCE_S)
        connection.sock = self._tls.wrap_socket(plain, server_hostname="broker.example") if self._tls else plain
        with contextlib.closing(connection):
            connection.request(method, path, None if body is None else json.dumps(body), headers)
            answer = connection.getresponse()
            return answer.status, answer.headers.get_content_type(), answer.read().decode("utf-8-sig")

    def text(self, path, method="GET", body=None):
        status, _, text = self.ask(path, method, body)
        if status != 200:
            raise Failure(f"{method} {path} gave {status}: {text}")
        return text

    def json(self, path, method="GET", body=None):
        return json.loads(self.text(path, method, body))

    def wait(self, what, **summary):
        self._rig.wait(what, lambda: summary.items() <= self.json("/api/summary").items(), self.process)
