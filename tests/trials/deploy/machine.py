#!/usr/bin/python3
"""The life of a gateway on an emulated Cortex-A53 with systemd: flashing, first boot, an upgrade, outages and a power cut."""

import argparse
import json
import os
import re
import subprocess
from pathlib import Path

import led
from bench import BENCH_TOOLS, DEPLOY, GATEWAY, Bench, Broker, Pmu, artifact, need, report, run, wait_until
from guest import BROKER_ADDRESS, BROKER_PORT, Card, Guest

TOOLS = BENCH_TOOLS | {
    "qemu-system-aarch64": "qemu-system-arm", "qemu-aarch64-static": "qemu-user-static", "mmdebstrap": "mmdebstrap", "socat": "socat",
    "sfdisk": "fdisk", "mkfs.vfat": "dosfstools", "mcopy": "mtools", "mke2fs": "e2fsprogs", "xz": "xz-utils",
}
LED_SETTINGS = '\n[led]\ngpio_chip = "9030000.pl061"\ngpio_line = 5\n'
NEWER_VERSION = "999"


class Trial:
    """Each step starts from where the one before left the machine."""

    def __init__(self, bench, image, read_only):
        self.bench, self.read_only = bench, read_only
        self.broker = Broker(bench, BROKER_ADDRESS)
        self.settings = self.broker.settings("serial:///dev/ttyUSB0?baud=115200", f"{BROKER_ADDRESS}:{BROKER_PORT}") + LED_SETTINGS
        self.card = Card(image)
        self.guest = Guest(self.card, bench.folder, bench.folder / "gateway-end", self.broker.port)
        bench.callback(self.guest.cut_power)
        bench.start("cable.log", "socat", "pty,raw,echo=0,link=pmu-end", "pty,raw,echo=0,link=gateway-end")
        wait_until("the serial cable", (bench.folder / "gateway-end").exists, 60, 0.1)
        self.pmu = Pmu(bench, "pmu", f"serial://{bench.folder}/pmu-end?baud=115200", speed=1)

    def first_boot(self):
        self.drop_settings(self.settings, *self.broker.gateway_files)
        self.drop_newer_package()
        self.broker.start()
        self.guest.boot()
        if self.read_only:
            self.guest.wait_for_stop()
            report("the first boot ended in a reboot of its own")
            self.guest.boot()
        self.await_startup()
        assert self.card.read("pmuedge-result.txt").startswith(b"OK"), self.card.read("pmuedge-result.txt")
        assert not self.card.names() & {"pmuedge.toml", f"{GATEWAY}.key"}, self.card.names()
        assert self.guest.run(f"stat -c %U:%G:%a /etc/pmuedge/{GATEWAY}.key") == "root:pmuedge:640"
        assert self.guest.run("stat -c %U /proc/$(systemctl show -P MainPID pmuedge)") == "pmuedge"
        report("settings imported from the boot partition, and the key is gone from it")
        if self.read_only:
            self.assert_read_only()

    def delivery(self):
        events = self.await_events(2)
        report(f"events from the serial port came over TLS: {', '.join(event['label'] for event in events)}")
        report(f"LED, all is well: {led.wait_for(self.guest, led.ALL_IS_WELL)}")
        report(self.guest.run("journalctl -b -u pmuedge -o cat | grep libgpiod"))
        report("resident memory: " + self.guest.run("awk '/VmHWM/ {print $2, $3}' /proc/$(systemctl show -P MainPID pmuedge)/status"))
        report(self.guest.run("SYSTEMD_COLORS=0 systemd-analyze security pmuedge | grep -o 'Overall.*[0-9]'"))

    def adapter_pulled_out(self):
        self.guest.unplug_adapter()
        report(f"LED, no PMU: {led.wait_for(self.guest, led.NO_PMU)}")
        self.guest.plug_adapter()
        self.await_state("ok")
        assert self.guest.run("systemctl show -P NRestarts pmuedge") == "0"
        report("the USB adapter, plugged in again, is read again")

    def power_cut(self):
        delivered = self.take_broker_away()
        report(f"LED, no broker: {led.wait_for(self.guest, led.NO_BROKER)}")
        # The cut follows hard on a new event, well before the kernel would write it out unasked.
        waiting = self.await_waiting(max(3, self.status()["events_waiting"] + 1))
        self.guest.cut_power()
        self.boot_and_deliver(delivered, waiting)
        report(f"after a power cut, all {waiting} waiting events came, in order")

    def upgrade(self):
        self.await_events(1)
        delivered = self.take_broker_away()
        waiting = self.await_waiting(2)
        self.guest.unplug_adapter()
        if self.read_only:
            self.guest.run("pmuedge-card unlock")
            self.guest.shut_down()
            self.guest.boot(adapter=False)
            self.await_startup()
        process = self.guest.run("systemctl show -P MainPID pmuedge")
        self.guest.run("apt-get install --yes /boot/firmware/newer.deb")
        assert self.guest.run("systemctl show -P MainPID pmuedge") not in (process, "0"), "the upgrade did not restart the service"
        self.guest.shut_down()

        self.drop_settings(self.settings.replace("[broker]", "[borker]"))
        self.boot_and_deliver(delivered, waiting)
        assert self.guest.run("dpkg-query -W -f '${Version}' pmuedge") == NEWER_VERSION
        assert self.guest.run("cat /etc/pmuedge/pmuedge.toml") == self.settings.strip()
        report(f"an upgrade kept the settings, and all {waiting} waiting events came")
        result = self.card.read("pmuedge-result.txt").decode()
        assert result.startswith("REFUSED") and "did you mean [broker]" in result, result
        report("bad settings on the boot partition were refused, and the last good ones stayed in force")
        if self.read_only:
            self.assert_read_only()

    def settings_broken_in_place(self):
        self.guest.run("echo 'oops = 1' >> /etc/pmuedge/pmuedge.toml; systemctl restart pmuedge")
        report(f"LED, settings fault: {led.wait_for(self.guest, led.FAULT)}")
        self.guest.run("sed -i /oops/d /etc/pmuedge/pmuedge.toml")
        self.await_state("learning", "ok")
        self.guest.run("echo '# a change' >> /etc/pmuedge/pmuedge.toml; systemctl reload pmuedge")
        starts = "journalctl -o cat _PID=$(systemctl show -P MainPID pmuedge) | grep -c 'starts as'"
        wait_until("the reload", lambda: self.guest.run(starts) == "2", 120)
        report("mended settings were taken up with no restart, and so was a reload")

    def hang(self):
        self.guest.run("kill -STOP $(systemctl show -P MainPID pmuedge)")
        wait_until("the watchdog", lambda: self.guest.run("systemctl show -P NRestarts pmuedge") == "1", pause=5)
        self.await_state("learning", "ok")
        report("the watchdog restarted a frozen gateway")

    def assert_read_only(self):
        assert "ro" in self.guest.run("findmnt -no OPTIONS /").split(",")
        assert self.guest.try_run("touch /usr/trial")[0] != 0
        self.guest.run("test ! -e /etc/trial && touch /etc/trial")
        state = self.guest.run("blkid -L pmuedge-state")
        assert self.guest.run("findmnt -nvo SOURCE /etc/pmuedge; findmnt -nvo SOURCE /var/lib/pmuedge").split() == [state, state]
        assert self.status()["health"]["outbox"] == "disk"
        assert "may not survive" in self.guest.run("pmuedge check --state-dir /var/lib/elsewhere")
        report(f"the root is read-only, settings and outbox are on {state}, and an outbox in memory draws a warning")

    def drop_settings(self, text, *files):
        (self.bench.folder / "pmuedge.toml").write_text(text)
        self.card.drop(self.bench.folder / "pmuedge.toml", *files)

    def drop_newer_package(self):
        """This build's package under a higher version, so that it is an upgrade of whatever was flashed."""
        tree, newer = self.bench.folder / "package", self.bench.folder / "newer.deb"
        run("dpkg-deb", "--raw-extract", artifact("pmuedge_*_arm64.deb"), tree)
        control = tree / "DEBIAN/control"
        control.write_text(re.sub("(?m)^Version: .*", f"Version: {NEWER_VERSION}", control.read_text()))
        run("dpkg-deb", "-Zgzip", "--build", tree, newer)
        self.card.drop(newer)

    def await_startup(self):
        state = self.guest.try_run("systemctl is-system-running --wait", 900)[1]
        assert state == "running", self.guest.run("systemctl --failed; journalctl -b -p warning")

    def status(self):
        return json.loads(self.guest.try_run("pmuedge status --json")[1])

    def await_state(self, *states):
        wait_until(" or ".join(states), lambda: self.status()["state"] in states, pause=2)

    def await_waiting(self, least):
        return wait_until(f"{least} events in the outbox", lambda: (count := self.status().get("events_waiting", 0)) >= least and count)

    def await_events(self, count):
        """Returns the next to arrive."""
        before = len(self.broker.events())
        wait_until(f"{count} events", lambda: len(self.broker.events()) >= before + count)
        events = self.broker.events()[before:before + count]
        self.pmu.assert_source_of(events)
        return events

    def take_broker_away(self):
        """Returns the number of events delivered so far."""
        self.broker.stop()
        self.await_state("no_broker")
        return len(self.broker.events())

    def boot_and_deliver(self, delivered, waiting):
        """The PMU is plugged in only afterwards, so that no new event can stand in for a lost one."""
        self.broker.start()
        self.guest.boot(adapter=False)
        wait_until(f"{waiting} waiting events", lambda: len(self.broker.events()) >= delivered + waiting)
        self.pmu.assert_source_of(self.broker.events()[delivered:delivered + waiting])
        self.await_startup()
        self.guest.plug_adapter()
        self.await_state("learning", "ok")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--suite", default="trixie", help="the Debian release (default: %(default)s)")
    parser.add_argument("--writable", action="store_true", help="a plain image, in place of a read-only root with a state partition")
    parser.add_argument("--released", type=Path, help="an earlier release's arm64 package, to flash and then upgrade from")
    parser.add_argument("--cache", type=Path, default="/var/cache/pmuedge-trials", help="keeps the base image (default: %(default)s)")
    options = parser.parse_args()
    need(TOOLS)
    package = artifact("pmuedge_*_arm64.deb")
    artifact("linux-x64/lab/pmuedge-lab")
    if options.released and not options.released.is_file():
        parser.error(f"there is no {options.released}")

    recipe = Path(__file__).with_name("base-image")
    base = options.cache / f"{options.suite}.img"
    if not base.exists():
        report(f"building {base}; delete it to build it afresh")
        options.cache.mkdir(parents=True, exist_ok=True)
        subprocess.run([recipe, options.suite, base], check=True)

    with Bench() as bench:
        image = bench.folder / "card.img"
        report(run(DEPLOY / "prepare-image", *([] if options.writable else ["--read-only"]), base, options.released or package, image))
        # A card is larger than the image written to it.
        os.truncate(image, 2 << 30)
        trial = Trial(bench, image, not options.writable)
        for step in (trial.first_boot, trial.upgrade, trial.delivery, trial.adapter_pulled_out, trial.power_cut,
                     trial.settings_broken_in_place, trial.hang):
            try:
                step()
            except AssertionError:
                trial.guest.save_journal()
                raise


if __name__ == "__main__":
    main()
