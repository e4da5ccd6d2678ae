"""What the footprint script puts around a gateway: a PMU, a broker with a subscriber, and a relay that counts packets."""
import binascii
import collections
import contextlib
import json
import os
import select
import socket
import struct
import subprocess
import sys
import tempfile
import threading
import time
import tty
from pathlib import Path

RATE = 60
TCP_IP_HEADER = 52  # IPv4, and TCP with time stamps
PATIENCE_S = 180
SYSTEM_CAS = Path("/etc/ssl/certs/ca-certificates.crt")
CLEAN_ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("PMUEDGE_")}

Message = collections.namedtuple("Message", "time topic size text")


def until(condition, what, interval=0.02):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        if time.monotonic() > deadline:
            sys.exit(f"gave up waiting for {what}")
        time.sleep(interval)
    return result


def in_background(work, *arguments):
    def quietly():
        with contextlib.suppress(OSError, ValueError):  # Its socket or pipe has been closed.
            work(*arguments)
    threading.Thread(target=quietly, daemon=True).start()


def listen():
    listener = socket.socket()
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, 1460)  # Ethernet's, not loopback's
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    listener.bind(("127.0.0.1", 0))
    listener.listen()
    return listener


def simulate(options, *flags, rate=RATE):
    return [options.lab, "simulate", "--rate", str(rate), *flags, "--out", "/dev/stdout"]


def sealed(frame):
    """Gives a frame that lacks its CRC the right length, and the CRC."""
    frame = frame[:2] + struct.pack(">H", len(frame) + 2) + frame[4:]
    return frame + struct.pack(">H", binascii.crc_hqx(frame, 0xFFFF))


class Part(contextlib.ExitStack):
    """Has a folder, and ends what it has started, even if starting fails."""

    def __init__(self, options, *arguments, **named):
        super().__init__()
        try:
            self.open(options, *arguments, **named)
        except BaseException:
            self.close()
            raise

    def new_folder(self, options):
        return Path(self.enter_context(tempfile.TemporaryDirectory(dir=options.folder)))

    def spawn(self, command, **named):
        process = self.enter_context(subprocess.Popen(command, **{"env": CLEAN_ENVIRONMENT, "stderr": subprocess.DEVNULL, **named}))
        self.callback(process.kill)
        return process


class Pmu(Part):
    """Serves the simulator's frames on TCP or a pseudo-terminal, exactly when it is told to.

    With several stations it is a concentrator. All have the same data, so every event and all periodic work falls on all lines at once.
    """

    def open(self, options, *flags, serial=False, stations=1, rate=RATE, name="STATION"):
        self.stream = self.spawn(simulate(options, *flags, rate=rate), stdout=subprocess.PIPE).stdout
        head = self.stream.read(4)
        self.config = head + self.stream.read(int.from_bytes(head[2:], "big") - 4)
        self.frame_bytes, _, self.start = struct.unpack(">HHI", self.stream.peek(10)[2:10])
        self.serial, self.stations, self.sent = serial, stations, 0
        if stations > 1:
            blocks = (struct.pack(">16sH", f"{name} {n}".ljust(16).encode(), n + 1) + self.config[38:-4] for n in range(stations))
            self.config = sealed(self.config[:18] + struct.pack(">H", stations) + b"".join(blocks) + self.config[-4:-2])
        if serial:
            self.link, device = os.openpty()
            tty.setraw(device)
            self.callback(os.close, self.link)
            self.callback(os.close, device)
            self.url = f"serial://{os.ttyname(device)}?baud=115200&timeout=300"
        else:
            self.listener = self.enter_context(socket.create_server(("127.0.0.1", 0)))
            self.url = f"tcp://127.0.0.1:{self.listener.getsockname()[1]}?timeout=300"

    def shake_hands(self):
        if not self.serial:
            self.readable(self.listener)
            self.connection = self.enter_context(self.listener.accept()[0])
            self.connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.link = self.connection.fileno()
        start, send_config, command = 2, 5, None
        while command != start:
            frame = b""
            while len(frame) < 18:
                frame += os.read(self.readable(self.link), 18 - len(frame)) or sys.exit("the gateway hung up")
            if (command := frame[15]) == send_config:
                self.write(self.config)

    def hang_up(self):
        self.connection.close()

    def send(self, frames):
        for first in range(0, frames, 10_000):
            self.write(self.take(min(10_000, frames - first)))

    def send_paced(self, frames):
        """In real time. On serial, 16 bytes at a time at the line's speed, as a UART hands them over."""
        began = time.monotonic()
        for number in range(frames):
            frame = self.take(1)
            piece = 16 if self.serial else len(frame)
            for at in range(0, len(frame), piece):
                time.sleep(max(0, began + number / RATE + at * 10 / 115_200 - time.monotonic()))
                self.write(frame[at:at + piece])

    def take(self, frames):
        data = self.stream.read(frames * self.frame_bytes)
        self.sent += frames
        if len(data) != frames * self.frame_bytes:
            sys.exit("the simulator's stream ended early")
        if self.stations == 1:
            return data
        singles = (data[at:at + self.frame_bytes] for at in range(0, len(data), self.frame_bytes))
        return b"".join(sealed(frame[:14] + frame[14:-2] * self.stations) for frame in singles)

    def write(self, data):
        while data:
            data = data[os.write(self.link, data):]

    @staticmethod
    def readable(source):
        return source if select.select([source], [], [], PATIENCE_S)[0] else sys.exit("the gateway did not call the PMU")


class Broker(Part):
    """Mosquitto, and a subscriber on a second port. With TLS, both sides have RSA certificates from a private CA.

    `system_cas` is a copy of the system's CAs with that one added.
    """

    def open(self, options, tls=False):
        self.folder, self.tls, self.messages = self.new_folder(options), tls, []
        with listen() as one, listen() as other:
            self.port, watch_port = one.getsockname()[1], other.getsockname()[1]
        lines = ["user root", "allow_anonymous true", "set_tcp_nodelay true", f"listener {self.port} 127.0.0.1"]
        if tls:
            self.issue("ca")
            for name in "localhost", "gateway":
                self.issue(name, "-CA", "ca.crt", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:false")
            self.system_cas = self.folder / "system.crt"
            self.system_cas.write_bytes(SYSTEM_CAS.read_bytes() + (self.folder / "ca.crt").read_bytes())
            lines += ["cafile ca.crt", "certfile localhost.crt", "keyfile localhost.key", "require_certificate true"]
        (self.folder / "mosquitto.conf").write_text("\n".join([*lines, f"listener {watch_port} 127.0.0.1", ""]))
        self.spawn(["mosquitto", "-c", "mosquitto.conf"], cwd=self.folder)
        until(lambda: self.answers(watch_port), "the broker")

        # The broker's retained version number comes first, and shows that the subscription stands.
        topics = ["-t", "pmuedge/#", "-t", "$SYS/broker/version"]
        watch = ["mosquitto_sub", "-h", "127.0.0.1", "-p", str(watch_port), *topics, "-F", "%U %t %l %p"]
        lines = self.spawn(watch, stdout=subprocess.PIPE, text=True).stdout
        lines.readline()
        in_background(self.collect, lines)

    def on(self, leaf):
        return [message for message in self.messages if message.topic.endswith(leaf)]

    def collect(self, lines):
        for line in lines:
            stamp, topic, size, text = line.split(" ", 3)
            self.messages.append(Message(float(stamp), topic, int(size), text))

    def issue(self, name, *more):
        files = ["-keyout", f"{name}.key", "-out", f"{name}.crt"]
        command = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", f"/CN={name}", *files]
        subprocess.run([*command, *more], cwd=self.folder, check=True, capture_output=True)

    @staticmethod
    def answers(port):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0


class Relay(Part):
    """Stands between the gateway and the broker, where it can count the gateway's packets and cut its connection."""

    def open(self, broker_port):
        listener = self.enter_context(listen())
        self.port, self.sends, self.connections = listener.getsockname()[1], 0, 0
        in_background(self.accept, listener, broker_port)

    def wire_bytes(self):
        """Of the present connection, from the kernel's struct tcp_info."""
        info = self.near.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 144)
        acked, received, segments_out, segments_in = struct.unpack_from("QQII", info, 120)
        return acked + received + (segments_out + segments_in) * TCP_IP_HEADER

    def cut(self):
        with contextlib.suppress(OSError):
            self.near.shutdown(socket.SHUT_RDWR)

    def accept(self, listener, broker_port):
        while True:
            self.near = listener.accept()[0]
            self.connections += 1
            in_background(self.relay, self.near, socket.create_connection(("127.0.0.1", broker_port)))

    def relay(self, near, far):
        with near, far:
            far.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := (source := select.select([near, far], [], [])[0][0]).recv(65536):
                (far if source is near else near).sendall(data)
                self.sends += source is near


class Gateway(Part):
    """`pmuedge run` as the service runs it. A folder stands in for a kernel LED, and a socket for systemd."""

    detector = None

    def open(self, options, pmu, broker, port=None, ca_file=True, others=(), under=(), **settings):
        """`others` are further PMUs. `under` is a command that executes the gateway in its own place."""
        self.options, self.pmus, self.folder = options, [pmu, *others], self.new_folder(options)
        for name in "brightness", "pmuedge.toml":
            (self.folder / name).touch()
        self.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)).bind(f"\0{self.folder.name}")
        self.state = settings.setdefault("STATE_DIR", self.folder / "state")
        for number, other in enumerate(others, 2):
            settings.update({f"SOURCE_{number}_URL": other.url, f"SOURCE_{number}_ID_CODE": 1, f"SOURCE_{number}_ALL_LINES": "true"})
        if pmu.stations > 1:
            settings.update(ALL_LINES="true")
        settings.update(
            CONFIG=self.folder / "pmuedge.toml", GATEWAY="substation-12", SOURCE=pmu.url, ID_CODE=1,
            BROKER=f"{'mqtts://localhost' if broker.tls else 'mqtt://127.0.0.1'}:{port or broker.port}", LED_KERNEL_NAME=self.folder)
        if broker.tls:
            files = {"CERTIFICATE": "gateway.crt", "KEY": "gateway.key"} | ({"CA": "ca.crt"} if ca_file else {})
            settings.update({f"BROKER_{role}_FILE": broker.folder / name for role, name in files.items()})
        self.environment = CLEAN_ENVIRONMENT | {f"PMUEDGE_{name}": str(value) for name, value in settings.items()}
        service = {"NOTIFY_SOCKET": f"@{self.folder.name}", "WATCHDOG_USEC": "60000000"}
        trust = {"SSL_CERT_FILE": str(broker.system_cas)} if broker.tls else {}
        self.launch = lambda: self.spawn([*under, options.pmuedge, "run"], env=self.environment | service | trust)
        self.start()

    def start(self):
        self.process = self.launch()
        for pmu in self.pmus:
            pmu.sent = 0
            pmu.shake_hands()

    def stop(self):
        """Returns the peak of its resident memory, which may come as it stops."""
        peak = self.memory("VmHWM")
        self.process.terminate()
        deadline = time.monotonic() + PATIENCE_S
        with contextlib.suppress(StopIteration):  # A process that has ended has no memory.
            while time.monotonic() < deadline:
                peak = self.memory("VmHWM")
                time.sleep(0.001)
        return peak if self.process.wait(1) == 0 else sys.exit("the gateway did not stop cleanly")

    def settle(self):
        """Waits until it is well, has read every frame and has delivered every event. Returns its health."""
        def settled():
            health = json.loads(self.command("status", "--json")).get("health") or sys.exit("the gateway has ended")
            return (health["state"] == "ok" and health["data_frames"] >= sum(pmu.sent - 1 for pmu in self.pmus)
                    and health["lines"] == sum(pmu.stations for pmu in self.pmus)
                    and health["events_sent"] >= health["events_found"] and not health["events_waiting"] and health)
        return until(settled, "the gateway to catch up", interval=0.3)

    def replay(self, scenario):
        recording = self.folder / "stream.c37"
        with recording.open("wb") as file:
            subprocess.run(simulate(self.options, *scenario), stdout=file, stderr=subprocess.DEVNULL, env=CLEAN_ENVIRONMENT, check=True)
        events = [json.loads(line) for line in self.command("replay", recording).splitlines()]
        recording.unlink()
        return [event for event in events if not event.get("truncated")]

    def command(self, *arguments):
        return subprocess.run([self.options.pmuedge, *arguments], env=self.environment, capture_output=True).stdout

    def memory(self, field):
        lines = Path(f"/proc/{self.process.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) * 1024 for line in lines if line.startswith(field + ":"))

    def cpu_seconds(self):
        """The clock that clock_getcpuclockid(3) gives: every thread, user and system, to the nanosecond."""
        return time.clock_gettime((~self.process.pid << 3) | 2)

    def detector_seconds(self):
        """Waits until the first source's thread sleeps, and returns the CPU time that it has used."""
        tasks = Path(f"/proc/{self.process.pid}/task")
        if not (self.detector and self.detector.parent == tasks):
            self.detector = next(task for task in tasks.iterdir() if (task / "comm").read_text() == "detector\n")
        until(lambda: ") S " in (self.detector / "stat").read_text(), "the detector to sleep", interval=0.0002)
        return int((self.detector / "schedstat").read_text().split()[0]) / 1e9


class Card(Part):
    """A new ext4 file system on a loop device, which counts what reaches it: data, directories, inodes and the journal."""

    def open(self, options):
        scratch = self.new_folder(options)
        image, self.folder = scratch / "image", scratch / "card"
        self.folder.mkdir()
        eager = "lazy_itable_init=0,lazy_journal_init=0"
        subprocess.run(["mke2fs", "-q", "-t", "ext4", "-b", "4096", "-E", eager, image, "512M"], check=True, capture_output=True)
        subprocess.run(["mount", "-o", "loop,noatime", image, self.folder], check=True)
        self.callback(subprocess.run, ["umount", self.folder])

    def written(self):
        """Bytes so far, once the kernel has written all that it holds."""
        subprocess.run(["sync", "--file-system", self.folder], check=True)
        device = self.folder.stat().st_dev
        return 512 * int(Path(f"/sys/dev/block/{os.major(device)}:{os.minor(device)}/stat").read_text().split()[6])
