"""What the delivery trials stand on: processes, disks that can fill or lose power, and links that can fail. All needs root."""
import contextlib
import fcntl
import itertools
import os
import platform
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[3]
PATIENCE_S = 120
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("PMUEDGE_")}
ENVIRONMENT["PATH"] += ":/usr/sbin:/sbin"
_ports = itertools.count(12_000)


class Failure(Exception):
    """Something that must hold does not."""


def isolate():
    """Starts the script again with a network, mounts and processes of its own, all of which end with it."""
    if os.getpid() != 1:
        os.execvp("unshare", ["unshare", "--net", "--pid", "--fork", "--kill-child", "--mount-proc", sys.executable, *sys.argv])
    run("ip", "link", "set", "lo", "up")


def scratch():
    """An empty folder that only this script's processes see."""
    folder = Path(tempfile.gettempdir()) / "pmuedge-delivery"
    folder.mkdir(exist_ok=True)
    run("mount", "-t", "tmpfs", "scratch", folder)
    return folder


def add_program_flags(parser):
    published = CHECKOUT / "artifacts" / ("linux-arm64" if platform.machine() == "aarch64" else "linux-x64")
    parser.add_argument("--gateway", type=Path, default=published / "pmuedge")
    parser.add_argument("--central", type=Path, default=published / "central/pmuedge-central")


def new_port():
    return next(_ports)


def check(holds, complaint):
    if not holds:
        raise Failure(complaint)


def run(*command, folder=None, stdin=b"", may_fail=False):
    words = [str(word) for word in command]
    done = subprocess.run(words, cwd=folder, env=ENVIRONMENT, input=stdin, capture_output=True, timeout=PATIENCE_S)
    check(may_fail or done.returncode == 0, f"{' '.join(words)}: {done.stdout[-1000:]} {done.stderr[-1000:]}")
    return done.stdout.decode()


def wait(what, look, pause=0.2):
    """Returns the first true answer of look. What may be a function, which is called only on failure."""
    deadline = time.monotonic() + PATIENCE_S
    while not (answer := look()):
        if time.monotonic() > deadline:
            raise Failure(f"gave up waiting for {what() if callable(what) else what}")
        time.sleep(pause)
    return answer


def listens(port):
    with socket.socket() as trial:
        return trial.connect_ex(("127.0.0.1", port)) == 0


def in_background(work, *arguments):
    threading.Thread(target=work, args=arguments, daemon=True).start()


class Service:
    """A program that can be started again and again, with one log."""

    def __init__(self, log):
        self.log, self.child = log, None

    def launch(self, *command, variables=None):
        with open(self.log, "ab") as output:
            self.child = subprocess.Popen(
                [str(word) for word in command], env=ENVIRONMENT | (variables or {}), stdin=subprocess.DEVNULL, stdout=output,
                stderr=output, start_new_session=True)

    def said(self):
        return self.log.read_text(errors="replace")

    def notify(self, number):
        check(self.child.poll() is None, f"{self.child.args[0]} has ended by itself:\n{self.said()[-2000:]}")
        os.killpg(self.child.pid, number)

    def stop(self, number=signal.SIGTERM):
        self.notify(number)
        self.child.wait(PATIENCE_S)

    def kill(self):
        self.stop(signal.SIGKILL)


class Disk:
    """An ext4 file system on a loop device."""

    SHUTDOWN, WITHOUT_FLUSH = 0x8004587D, 2

    def __init__(self, folder, megabytes):
        self.folder, self._image = folder, folder.with_suffix(".img")
        folder.mkdir()
        run("mkfs.ext4", "-q", "-m", 0, "-b", 4096, self._image, f"{megabytes}M")
        run("mount", "-o", "loop", self._image, folder)

    def fill(self):
        with open(self.folder / "filler", "ab", buffering=0) as filler:
            for size in (1 << 20, 1 << 12):
                with contextlib.suppress(OSError):
                    while True:
                        os.posix_fallocate(filler.fileno(), os.fstat(filler.fileno()).st_size, size)

    def free(self):
        (self.folder / "filler").unlink(missing_ok=True)

    def cut_power(self, service):
        """Discards whatever was not synced. Returns whether a file that was written just before has indeed gone."""
        service.notify(signal.SIGSTOP)
        # On a busy machine its threads run on for a while, and would meet a dead disk, which no power cut shows them.
        os.waitid(os.P_PID, service.child.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
        witness = self.folder / "witness"
        witness.write_text("unsynced")
        descriptor = os.open(self.folder, os.O_RDONLY)
        fcntl.ioctl(descriptor, self.SHUTDOWN, struct.pack("I", self.WITHOUT_FLUSH))
        os.close(descriptor)
        service.kill()
        # A child that another thread has just forked holds our descriptors for a moment.
        wait("the unmount", lambda: run("umount", self.folder, may_fail=True) == "" and not self.folder.is_mount(), 0.05)
        run("mount", "-o", "loop", self._image, self.folder)
        gone = not witness.exists() or witness.read_text() == ""
        witness.unlink(missing_ok=True)
        return gone


class Link:
    """A TCP relay that can be down, stall in silence, or break in the middle of what is large."""

    def __init__(self, target):
        self.port, self._target = new_port(), target
        self.is_down = self.is_stalled = False
        self.breaks_left = 0
        self._open = set()
        in_background(self._accept, socket.create_server(("127.0.0.1", self.port)))

    def cut(self):
        for end in list(self._open):
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def _accept(self, listener):
        while True:
            near, far = listener.accept()[0], socket.socket()
            if self.is_down or far.connect_ex(("127.0.0.1", self._target)) != 0:
                near.close()
                far.close()
                continue
            in_background(self._pump, near, far, True)
            in_background(self._pump, far, near, False)

    def _pump(self, source, sink, upward):
        self._open.add(source)
        has_lost = False
        with contextlib.suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(65536):
                has_lost |= self.is_stalled
                if upward and self.breaks_left > 0 and len(data) > 3000:
                    self.breaks_left -= 1
                    break
                if not has_lost:
                    sink.sendall(data)
        for end in (source, sink):
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
        self._open.discard(source)
        source.close()
