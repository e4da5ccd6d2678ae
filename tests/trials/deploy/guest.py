"""An emulated Cortex-A53 that boots a card image, with a USB serial adapter, a GPIO chip and a root shell."""

import contextlib
import re
import socket
import subprocess
import uuid

from bench import run, wait_until

# The guest's network exists only inside the emulator. This one address and port leads to the broker on loopback.
BROKER_ADDRESS = "10.0.2.100"
BROKER_PORT = 8883
ADAPTER = "usb-serial,id=adapter,chardev=pmu"


class Card:
    """The boot partition of an image, as a technician's laptop sees it."""

    def __init__(self, image):
        self.image = image
        first = run("partx", "-rgo", "START", "-n", "1", image)
        self._boot = f"{image}@@{int(first) * 512}"

    def _mtool(self, tool, *arguments):
        return subprocess.check_output([tool, "-i", self._boot, *arguments])

    def drop(self, *files):
        self._mtool("mcopy", "-o", *files, "::")

    def read(self, name):
        return self._mtool("mtype", f"::{name}")

    def names(self):
        return set(self._mtool("mdir", "-b", "::").decode().replace("::/", "").split())


class Guest:
    def __init__(self, card, folder, serial_device, broker_port):
        self._card, self._folder, self._serial_device, self._broker_port = card, folder, serial_device, broker_port
        self._qemu = self._shell = None

    def boot(self, adapter=True):
        """Does what a Raspberry Pi's firmware does: loads the kernel and its command line from the boot partition."""
        for name in ("vmlinuz", "initrd.img"):
            (self._folder / name).write_bytes(self._card.read(name))
        (self._folder / "shell").unlink(missing_ok=True)
        to_broker = f"socat -lf /dev/null - TCP:127.0.0.1:{self._broker_port}"
        self._qemu = subprocess.Popen([
            "qemu-system-aarch64", "-M", "virt", "-cpu", "cortex-a53", "-m", "512", "-display", "none", "-no-reboot",
            "-kernel", "vmlinuz", "-initrd", "initrd.img", "-append", self._card.read("cmdline.txt").decode().strip(),
            "-drive", f"file={self._card.image},format=raw,if=virtio", "-device", "virtio-rng-pci",
            "-chardev", "file,id=console,path=console.log,append=on", "-serial", "chardev:console",
            "-device", "virtio-serial-pci", "-device", "virtserialport,chardev=shell,name=trial",
            "-chardev", "socket,id=shell,path=shell,server=on,wait=off", "-monitor", "unix:monitor,server=on,wait=off",
            "-device", "qemu-xhci", *(["-device", ADAPTER] if adapter else []),
            "-chardev", f"serial,id=pmu,path={self._serial_device}",
            "-device", "virtio-net-pci,netdev=net,romfile=",
            "-netdev", f"user,id=net,restrict=on,guestfwd=tcp:{BROKER_ADDRESS}:{BROKER_PORT}-cmd:{to_broker}",
        ], cwd=self._folder, stdin=subprocess.DEVNULL)
        wait_until("the emulator", (self._folder / "shell").exists, 60, 0.1)
        if self._shell:
            self._shell.close()
        self._shell = socket.socket(socket.AF_UNIX)
        self._shell.connect(str(self._folder / "shell"))
        wait_until("the guest's shell", self._answers, 900)

    def _answers(self):
        assert self._qemu.poll() is None, "the emulator ended; see console.log"
        try:
            return self.try_run("true", 5)[0] == 0
        except TimeoutError:
            return False

    def try_run(self, command, seconds=300):
        """Returns the exit status and the output."""
        mark = uuid.uuid4().hex
        self._shell.settimeout(seconds)
        self._shell.sendall(f"echo {mark}; ({command}\n) < /dev/null; echo {mark}=$?\n".encode())
        text = b""
        while not (end := re.search(f"{mark}\n(.*){mark}=(\\d+)\n".encode(), text, re.DOTALL)):
            if not (block := self._shell.recv(65536)):
                raise ConnectionError("the guest has stopped")
            text += block
        return int(end[2]), end[1].decode(errors="replace").strip()

    def run(self, command, seconds=300):
        status, output = self.try_run(command, seconds)
        assert status == 0, f"in the guest, `{command}` gave {status}:\n{output}"
        return output

    def save_journal(self):
        with contextlib.suppress(OSError):
            (self._folder / "journal.log").write_text(self.try_run("journalctl -b -o short-monotonic; pmuedge status", 60)[1])

    def unplug_adapter(self):
        self._tell_emulator("device_del adapter")

    def plug_adapter(self):
        self._tell_emulator(f"device_add {ADAPTER}")

    def _tell_emulator(self, command):
        with socket.socket(socket.AF_UNIX) as monitor:
            monitor.settimeout(60)
            monitor.connect(str(self._folder / "monitor"))
            monitor.sendall(f"{command}\n".encode())
            answer = b""
            while answer.count(b"(qemu) ") < 2 and (block := monitor.recv(4096)):
                answer += block
        assert b"Error" not in answer, answer

    def shut_down(self):
        self._shell.sendall(b"systemctl poweroff\n")
        self.wait_for_stop()

    def wait_for_stop(self):
        """A reboot ends the emulator too."""
        self._qemu.wait(900)

    def cut_power(self):
        """Whatever the guest has not written to its disk is lost."""
        if self._qemu:
            self._qemu.kill()
            self._qemu.wait()
