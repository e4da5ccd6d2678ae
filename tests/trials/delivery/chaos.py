#!/usr/bin/env python3
"""Runs gateways, a broker and the server through random faults. Every event that was synced must be stored exactly once. Needs root."""
import argparse
import collections
import contextlib
import random
import shutil
import signal
import sqlite3
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from brokers import BROKERS
from programs import Central, Gateway
from rig import Disk, Failure, add_program_flags, check, in_background, isolate, scratch, wait


class Part:
    """Something to which faults happen, one at a time. Each has its own dice, so a seed gives it the same faults in the same order."""

    FAULTS, REST_S = (), 0

    def __init__(self, seed):
        self.dice, self.counts = random.Random(seed), collections.Counter()

    def suffer(self, budget):
        while True:
            self.pause(self.REST_S)
            if not budget.acquire(blocking=False):
                return
            fault = self.dice.choice(self.FAULTS)
            self.counts[fault] += 1
            getattr(self, fault)()

    def pause(self, longest):
        time.sleep(self.dice.uniform(0, longest))


class Client(Part):
    """A gateway or the server, with its disk and its link to the broker."""

    FAULTS = ("kill", "power_cut", "cut_link", "stalled_link", "full_disk")

    def work(self):
        self.pause(1)

    def start(self):
        self.service.start()

    def kill(self):
        self.service.kill()
        self.pause(1)
        self.start()

    def power_cut(self):
        self.counts["(power cuts that were seen to discard a write)"] += self.disk.cut_power(self.service)
        self.start()

    def cut_link(self):
        self.service.link.is_down = True
        self.service.link.cut()
        self.work()
        self.service.link.is_down = False

    def stalled_link(self):
        self.service.link.is_stalled = True
        self.work()
        self.pause(2)
        self.service.link.is_stalled = False
        self.service.link.cut()

    def full_disk(self):
        self.disk.fill()
        self.work()
        self.disk.free()


class Substation(Client):
    FAULTS, REST_S = (*Client.FAULTS, "power_cut", "sighup"), 5

    def __init__(self, options, folder, broker, number):
        super().__init__(f"{options.seed}/{number}")
        self.disk = Disk(folder / f"card{number}", 32)
        settings = [{}, {"broker__mqtt_version": "3.1.1"}, {"publish__health": False}, {}][number % 4]
        self.service = Gateway(options.gateway, folder, broker, f"g{number}", self.disk.folder / "state", **settings).start()
        self.synced, self.at_risk = {}, set()

    def pause(self, longest):
        """A fault often follows events by a few milliseconds, while they are being synced and sent."""
        super().pause(longest)
        if longest == self.REST_S:
            self.service.pmu.sags(self.dice.randint(1, 3))
            time.sleep(0.001 * 1000 ** self.dice.random())

    def work(self):
        self.service.pmu.sags(2)
        self.pause(1)

    def power_cut(self):
        self.counts["(power cuts that were seen to discard a write)"] += self.disk.cut_power(self.service)
        self.synced |= self.service.on_disk()
        self.start()

    def sighup(self):
        starts = self.service.said().count("starts as")
        self.service.notify(signal.SIGHUP)
        wait("the reload", lambda: self.service.said().count("starts as") > starts and self.service.status().get("lines"))

    def full_disk(self):
        """Events that are numbered meanwhile are not synced, so a kill may take them. Nothing else may be lost."""
        before, ending = self.service.issued(), self.dice.choice(["freed", "sighup", "kill"])
        self.disk.fill()
        self.work()
        if ending != "freed":
            getattr(self, ending)()
        if ending == "kill":
            self.at_risk |= set(range(before + 1, self.service.issued() + 1))
        self.disk.free()
        self.service.pmu.sags(1)
        self.service.wait("the disk", lambda status: status["health"]["outbox"] == "disk" and status["health"]["events_found"] > 0)


class Server(Client):
    FAULTS, REST_S = (*Client.FAULTS, "restored_database"), 12

    def __init__(self, options, folder, broker):
        super().__init__(f"{options.seed}/server")
        self.disk, self._backup = Disk(folder / "server", 512), folder / "backup.db"
        self.service = Central(options.central, folder, broker, database=self.disk.folder / "central.db").start()
        self.back_up()

    def start(self):
        self.service.start(subscribed=False)

    def back_up(self):
        with contextlib.closing(sqlite3.connect(self.service.database)) as live, contextlib.closing(sqlite3.connect(self._backup)) as copy:
            live.backup(copy)

    def restored_database(self):
        self.service.kill()
        older = shutil.copy(self._backup, self._backup.with_suffix(".older"))
        self.back_up()
        self.service.erase()
        shutil.copy(older, self.service.database)
        self.start()


class Exchange(Part):
    FAULTS, REST_S = ("broker_kill", "broker_sighup", "broker_wiped"), 24

    def __init__(self, options, folder):
        super().__init__(f"{options.seed}/broker")
        self.service = BROKERS[options.broker](folder).start()

    def pause(self, longest):
        for _ in range(round(self.dice.uniform(0, longest) * 5)):
            time.sleep(0.2)
            self.revive()

    def watch(self):
        while True:
            self.pause(1)

    def revive(self):
        """As systemd would. Debian 12's Mosquitto now and then crashes under these faults."""
        if self.service.child.poll() is not None:
            self.counts[f"(times that the broker ended by itself, with {self.service.child.returncode})"] += 1
            self.service.start()

    def broker_kill(self, wipe=False):
        self.revive()
        self.service.kill()
        if wipe:
            self.service.wipe()
        super().pause(1)
        self.service.start()

    def broker_sighup(self):
        self.revive()
        self.service.reload()

    def broker_wiped(self):
        self.broker_kill(wipe=True)


def settle(central, stations):
    """Returns the seconds from the last connection until the accounts balance."""
    for station in stations:
        station.service.wait("its connection", lambda status: status["broker_connected"])
    wait("the subscription", central.is_subscribed)
    began, issued = time.monotonic(), {station.service.name: station.service.issued() for station in stations}

    def behind():
        accounts = {name: gateway["account"] for name, gateway in central.gateways().items() if gateway["account"]}
        return {name: (count, account) for name, count in issued.items()
                if not (account := accounts.get(name)) or account["stored"] + account["lost"] != count or account["on_the_way"]}

    wait(lambda: f"the accounts of {behind()}", lambda: not behind(), 0.5)
    return time.monotonic() - began


def judge(central, stations):
    """Returns how many events were synced, stored and lost."""
    events, totals = central.events(), collections.Counter()
    check(central.get("summary")["set_aside"] == 0, f"messages were set aside: {central.get('set-aside')['counts']}")
    for station in stations:
        name, synced = station.service.name, station.synced | station.service.on_disk()
        own = [event for event in events if event["gateway"] == name]
        stored = {event["id"]: event for event in own}
        wrong = [id for id, event in synced.items() if stored.get(id) != event]
        check(not wrong and len(stored) == len(own), f"{name}: {wrong} were synced, and are not stored as they were")
        losses = central.get(f"losses?gateway={name}&limit=1000")["losses"]
        lost = [number for loss in losses for number in range(loss["first"], loss["last"] + 1)]
        check(set(lost) <= station.at_risk, f"{name}: {losses} are lost, though the disk had taken them")
        check(all("sequence" in event for event in own), f"{name}: an event came without a number")
        numbers = sorted([event["sequence"] for event in own] + lost)
        check(numbers == list(range(1, station.service.issued() + 1)), f"{name}: its numbers are not each stored or lost once: {numbers}")
        totals.update(synced=len(synced), stored=len(own), lost=len(lost))
    return totals


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add_program_flags(parser)
    parser.add_argument("--broker", choices=BROKERS, default="default")
    parser.add_argument("--gateways", type=int, default=20)
    parser.add_argument("--faults", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--within", type=float, default=30, help="seconds from the last connection until all must be stored")
    options = parser.parse_args()
    isolate()
    folder = scratch()
    exchange = Exchange(options, folder)
    server = Server(options, folder, exchange.service)
    stations = [Substation(options, folder, exchange.service, number) for number in range(options.gateways)]
    parts, budget = [exchange, server, *stations], threading.Semaphore(options.faults)
    with ThreadPoolExecutor(len(parts)) as pool:
        list(pool.map(lambda part: part.suffer(budget), parts))
    counts = sum((part.counts for part in parts), collections.Counter())
    print(", ".join(f"{count} {fault}" for fault, count in counts.most_common()), flush=True)
    in_background(exchange.watch)
    seconds = settle(server.service, stations)
    totals = judge(server.service, stations)
    print(f"{options.broker}: {totals['synced']} events synced, all stored once; {totals['stored']} stored in all; "
          f"{totals['lost']} lost to a kill on a full disk, and shown; complete {seconds:.1f} s after the last connection")
    check(totals["synced"] > 0 and seconds <= options.within, "too slow, or nothing happened")


if __name__ == "__main__":
    try:
        main()
    except Failure as failure:
        sys.exit(f"FAILED: {failure}")
