"""The gateway with a PMU of its own, and the server, as the delivery trials use them."""
import binascii
import contextlib
import ctypes
import json
import random
import re
import socket
import sqlite3
import struct
import threading
import urllib.request

from rig import Link, Service, check, in_background, new_port, run, wait


class Pmu:
    """Sends ten frames a second of a quiet line, as fast as they are read: 20 s of them for each sag that is ordered."""

    def __init__(self, seed):
        self.port, self._random, self._frame = new_port(), random.Random(seed), 0
        self._client, self._lock = None, threading.Lock()
        in_background(self._accept, socket.create_server(("127.0.0.1", self.port)))

    def sags(self, count, level=0.9):
        """They are lost if no gateway is connected."""
        with self._lock, contextlib.suppress(OSError):
            for _ in range(count if self._client else 0):
                self._client.sendall(b"".join(self._data(level if 100 <= frame < 104 else 1) for frame in range(200)))

    def skip(self, seconds):
        self._frame += 10 * seconds

    def _accept(self, listener):
        while True:
            client = listener.accept()[0]
            names = b"".join(name.ljust(16) for name in (b"V1", b"I1"))
            pmu = b"BAY".ljust(16) + struct.pack(">5H", 1, 0xF, 2, 0, 0) + names + struct.pack(">IIHH", 1, 0x01000001, 1, 0)
            with self._lock, contextlib.suppress(OSError):
                client.sendall(self._framed(0x31, struct.pack(">IH", 1_000_000, 1) + pmu + struct.pack(">H", 10)))
                self._client = client

    def _data(self, level):
        self._frame += 1
        noise = self._random.gauss
        values = (noise(132_000, 20) * level, 0, noise(300, 0.4), noise(-0.4, 1e-3), noise(50, 4e-4), 0)
        return self._framed(0x01, struct.pack(">H6f", 0, *values))

    def _framed(self, kind, body):
        frame = struct.pack(">BBHHII", 0xAA, kind, len(body) + 16, 1, 1_767_225_600 + self._frame // 10, self._frame % 10 * 100_000) + body
        return frame + struct.pack(">H", binascii.crc_hqx(frame, 0xFFFF))


class Gateway(Service):
    def __init__(self, program, folder, broker, name="north", state=None, **settings):
        """Settings are named as in the file, with __ for the dot."""
        super().__init__(folder / f"{name}.log")
        self.program, self.name, self.settings, self._broker = program, name, settings, broker
        self.file, self.state = folder / f"{name}.toml", state or folder / f"{name}-state"
        self.pmu, self.link = Pmu(name), Link(broker.port)

    def configure(self):
        settings = {
            "gateway": self.name, "state_dir": self.state, "source.url": f"tcp://127.0.0.1:{self.pmu.port}?commands=off&timeout=300",
            "broker.url": f"{self._broker.scheme}://127.0.0.1:{self.link.port}",
            **{f"broker.{key}": file for key, file in self._broker.files_of(self.name).items()},
            **{key.replace("__", "."): value for key, value in self.settings.items()},
        }
        self.file.write_text("".join(f"{key} = {json.dumps(value, default=str)}\n" for key, value in settings.items()))

    def start(self):
        self.configure()
        # As a service, which SIGHUP reloads.
        variables = {"NOTIFY_SOCKET": "@nobody", "PMUEDGE_DETECTOR_STORM_GUARD": "false"}
        self.launch(self.program, "run", "--config", self.file, variables=variables)
        wait(lambda: f"a start (exit code {self.child.poll()}):\n{self.said()[-2000:]}", lambda: self.status().get("lines"), 0.05)
        return self

    def status(self):
        return json.loads(run(self.program, "status", "--json", "--state-dir", self.state, may_fail=True) or "{}")

    def wait(self, what, holds):
        def look():
            return (status := self.status()).get("health") and holds(status) and status

        return wait(lambda: f"{what}: {self.status()}\n{self.said()[-2000:]}", look)

    def find(self, count):
        """Returns once it has found so many more events."""
        before = self.status()["health"]["events_found"]
        self.pmu.sags(count)
        self.wait(f"{count} events", lambda status: status["health"]["events_found"] == before + count)

    def send(self, count):
        """Returns once the broker has acknowledged them too."""
        before = self.status()["health"]["events_sent"]
        self.find(count)
        self.wait(f"{count} sent", lambda status: status["health"]["events_sent"] >= before + count)

    def issued(self):
        return self.wait("its ledger", lambda status: "ledger" in status["health"])["health"]["ledger"]["issued"]

    def on_disk(self):
        """The whole events in its files, by their ids. They are read as text, so as not to trust the gateway's own reader."""
        events = {}
        for file in self.state.glob("outbox-*"):
            for text in re.findall(rb'\{"schema":1,[^\xf5]*?"outbox_id":"\w+"\}', file.read_bytes()):
                with contextlib.suppress(ValueError):
                    event = json.loads(text)
                    events[event["id"]] = event
        return events


def unpacked(stored):
    """An event as the server stores it: a byte for the format, then Brotli."""
    text, size = ctypes.create_string_buffer(1 << 16), ctypes.c_size_t(1 << 16)
    decompress = ctypes.CDLL("libbrotlidec.so.1").BrotliDecoderDecompress
    check(stored[0] == 1 and decompress(ctypes.c_size_t(len(stored) - 1), stored[1:], ctypes.byref(size), text) == 1, "a damaged event")
    return text.raw[:size.value]


class Central(Service):
    def __init__(self, program, folder, broker, name="central", database=None, flags=()):
        super().__init__(folder / "central.log")
        self.program, self.name, self.flags, self._broker, self._port = program, name, flags, broker, new_port()
        self.database, self.link = database or folder / "central.db", Link(broker.port)

    def start(self, subscribed=True):
        files = [word for key, file in self._broker.files_of(self.name).items() for word in ("--" + key.replace("_", "-"), file)]
        self.launch(
            self.program, "--broker", f"{self._broker.scheme}://127.0.0.1:{self.link.port}", "--database", self.database,
            "--listen", f"http://127.0.0.1:{self._port}", *files, *self.flags)
        wait(lambda: f"the server:\n{self.said()[-2000:]}", lambda: self.is_subscribed() if subscribed else self.text("metrics"), 0.1)
        return self

    def is_subscribed(self):
        return "\npmuedge_central_broker_connected 1" in self.text("metrics")

    def text(self, path):
        with contextlib.suppress(OSError), urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
                f"http://127.0.0.1:{self._port}/{path}", timeout=60) as answer:
            return answer.read().decode()
        return ""

    def get(self, path):
        return json.loads(self.text(f"api/{path}"))

    def gateways(self):
        return {gateway["gateway"]: gateway for gateway in self.get("gateways?brief=true")["gateways"]}

    def events(self):
        """Each as it came."""
        with contextlib.closing(sqlite3.connect(f"file:{self.database}?mode=ro", uri=True)) as database:
            return [json.loads(text or unpacked(*packed)) for _, text, *packed in database.execute("SELECT * FROM event_json")]

    def erase(self):
        for suffix in ("", "-wal", "-shm"):
            self.database.with_name(self.database.name + suffix).unlink(missing_ok=True)

    def settles(self, gateway, stored, lost=0):
        """Waits for the account to say so, and checks it against the events themselves."""
        def look():
            account = self.gateways().get(gateway.name, {}).get("account") or {}
            counts = [account.get(name) for name in ("found", "stored", "on_the_way", "lost")]
            return counts == [stored + lost, stored, 0, lost] and account["complete_until"]

        wait(lambda: f"{stored} stored and {lost} lost: {self.gateways()}\n{gateway.said()[-1500:]}\n{self.said()[-1000:]}", look)
        events = self.events()
        check(len({event["id"] for event in events}) == len(events) == stored, f"{len(events)} events are stored, not {stored}")
        wait("every event to be whole", lambda: all({"why", "features", "trace"} <= event.keys() for event in self.events()))
        check(self.get("summary")["set_aside"] == 0, f"messages were set aside: {self.get('set-aside')['counts']}")
