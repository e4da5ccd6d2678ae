#!/usr/bin/env python3
"""Each known way of losing an event, on real programs. All events must be stored whole, or the exact loss be shown. Needs root."""
import argparse
import json
import shutil
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from brokers import DefaultMosquitto, ExampleMosquitto
from programs import Central, Gateway
from rig import Disk, Failure, Service, add_program_flags, check, isolate, run, scratch, wait

FIRST_ACL = "user central\ntopic read pmuedge/#\npattern write pmuedge/%u/+\n"
CASES = {}


def case(work):
    CASES[work.__name__] = work
    return work


class Site:
    def __init__(self, options, folder):
        self.options, self.folder = options, folder

    def make(self, broker=DefaultMosquitto, flags=(), **settings):
        """A running broker, and a gateway and a server that are yet to be started."""
        broker = broker(self.folder).start()
        central = Central(self.options.central, self.folder, broker, flags=flags)
        return broker, Gateway(self.options.gateway, self.folder, broker, **settings), central

    def server_away(self, broker=DefaultMosquitto, **settings):
        """The broker has a session for a server that has stored one event, and is now down."""
        broker, gateway, central = self.make(broker, **settings)
        central.start()
        gateway.start().send(1)
        central.settles(gateway, 1)
        central.stop()
        return broker, gateway, central


@case
def the_gateway_starts_before_any_server(site):
    _, gateway, central = site.make()
    gateway.start().find(20)
    # The events come in a burst, before the source's state has been taken anew.
    status = gateway.wait("the cause", lambda status: status["state"] == "no_broker" and "nobody is subscribed" in str(status["problems"]))
    check(status["health"]["events_sent"] == 0, f"it claims delivery: {status}")
    central.start().settles(gateway, 20)
    check(sorted(event["sequence"] for event in central.events()) == list(range(1, 21)), "the numbers have holes")


@case
def a_broker_forgets_all_under_mqtt_3_with_health_off(site):
    broker, gateway, central = site.server_away(
        flags=["--mqtt-version", "3.1.1"], broker__mqtt_version="3.1.1", publish__health=False, publish__status=False)
    broker.stop()
    broker.start()
    gateway.send(20)
    central.start().settles(gateway, 21)


@case
def the_broker_gets_sighup_while_the_server_is_down(site):
    broker, gateway, central = site.server_away(ExampleMosquitto)
    broker.reload()
    wait("the reload", lambda: "Reloading config" in broker.said())
    gateway.send(20)
    central.start().settles(gateway, 21)


@case
def the_broker_is_killed_between_saves_with_events_and_an_unwatched_span(site):
    broker, gateway, central = site.server_away(ExampleMosquitto, publish__health_seconds=1)
    gateway.pmu.skip(60)
    gateway.send(20)
    gateway.wait("the span to be sent", lambda status: "unwatched" not in status["health"])
    broker.kill()
    broker.start()
    central.start().settles(gateway, 21)
    wait("the span", lambda: central.get("unwatched?min_seconds=59")["spans"])


@case
def the_acl_does_not_know_the_server(site):
    _, gateway, central = site.make(ExampleMosquitto)
    central.name = "centre"
    central.start()
    gateway.start().send(20)
    wait("the alarm", lambda: "deaf" in str(central.get("summary")["problem"]) and "deaf" in central.said())
    check("\npmuedge_central_deaf 1" in central.text("metrics"), "the metrics do not say so")
    central.stop()
    central.name = "central"
    central.start().settles(gateway, 20)
    check(central.get("summary")["problem"] is None, "the alarm stays")


@case
def more_events_pass_than_the_broker_queues(site):
    _, gateway, central = site.server_away()
    gateway.send(1300)
    central.start().settles(gateway, 1301)


@case
def reading_the_outbox_fails_for_a_while(site):
    _, gateway, central = site.make()
    gateway.link.is_down = True
    gateway.start().find(100)
    gateway.wait("the sync", lambda status: status["events_waiting"] == 100)
    fault = Service(site.folder / "strace.log")
    fault.launch("strace", "-f", "-p", gateway.child.pid, "-e", "trace=pread64", "-e", "inject=pread64:error=EIO")
    wait("strace", lambda: "attached" in fault.said())
    central.start()
    gateway.link.is_down = False
    gateway.wait("the fault", lambda status: status["state"] == "fault" and "cannot be read" in status["problems"][0])
    fault.stop()
    central.settles(gateway, 100)
    gateway.wait("the fault to end", lambda status: status["state"] == "ok")


@case
def the_settings_are_reloaded_with_the_disk_full_and_the_broker_away(site):
    disk = Disk(site.folder / "card", 16)
    _, gateway, central = site.make(state=disk.folder / "state")
    gateway.link.is_down = True
    gateway.start()
    disk.fill()
    gateway.find(20)
    gateway.wait("memory", lambda status: status["health"]["outbox"] == "memory")
    gateway.notify(signal.SIGHUP)
    wait("the reload", lambda: gateway.said().count("starts as") == 2)
    central.start()
    gateway.link.is_down = False
    central.settles(gateway, 20)


@case
def a_crash_on_a_full_disk_is_an_exact_loss(site):
    disk = Disk(site.folder / "card", 16)
    _, gateway, central = site.make(state=disk.folder / "state")
    gateway.link.is_down = True
    gateway.start()
    disk.fill()
    gateway.find(5)
    gateway.wait("their numbers", lambda status: status["health"]["ledger"]["issued"] == 5)
    disk.free()
    disk.cut_power(gateway)
    gateway.link.is_down = False
    central.start()
    kept = len(gateway.on_disk())
    gateway.start().send(2)
    central.settles(gateway, kept + 2, lost=5 - kept)


@case
def the_outbox_overflows_and_the_gateway_restarts(site):
    _, gateway, central = site.make(outbox__max_bytes=100_000)
    gateway.link.is_down = True
    gateway.start().find(40)
    gateway.stop()
    kept = len(gateway.on_disk())
    check(gateway.start().status()["health"]["events_dropped"] == 40 - kept > 0, "the count did not survive")
    gateway.link.is_down = False
    central.start().settles(gateway, kept, lost=40 - kept)
    [loss] = central.get("losses")["losses"]
    last_onset = f"2026-01-01T00:{time.strftime('%M:%S', time.gmtime(20 * (40 - kept) - 10))}"
    told = (loss["first"], loss["last"], loss["from"][:19], loss["to"][:19])
    check(told == (1, 40 - kept, "2026-01-01T00:00:10", last_onset), f"the loss is not exact: {loss}")
    check(central.gateways()["north"]["severity"] == "trouble", "the loss does not stand out")
    check(f'gateway_events_lost{{gateway="north"}} {40 - kept}\n' in central.text("metrics"), "the metrics lack it")


@case
def the_link_is_cut_three_times_during_one_event(site):
    _, gateway, central = site.server_away()
    central.start()
    gateway.link.breaks_left = 3
    gateway.send(1)
    wait("the event", lambda: len(central.events()) == 2)
    check(all("trace" in event for event in central.events()), "it came without its detail")


@case
def the_link_is_cut_until_the_event_goes_without_its_detail(site):
    _, gateway, central = site.server_away()
    central.start()
    gateway.link.breaks_left = 100
    gateway.send(1)
    gateway.link.breaks_left = 0
    central.settles(gateway, 2)


@case
def a_trial_publish_leaves_the_service_connected(site):
    broker, gateway, _ = site.make(ExampleMosquitto)
    gateway.start().wait("a connection", lambda status: status["broker_connected"])
    said = run(gateway.program, "check", "--publish", "--config", gateway.file)
    check("is connected" in said and broker.said().count("New client connected") == 1, said + broker.said())


@case
def the_database_is_put_back_and_then_new(site):
    _, gateway, central = site.server_away()
    backup = shutil.copy(central.database, site.folder / "backup")
    central.start()
    gateway.send(10)
    central.settles(gateway, 11)
    for restore in (lambda: shutil.copy(backup, central.database), lambda: None):
        central.stop()
        central.erase()
        restore()
        central.start().settles(gateway, 11)


@case
def the_state_folder_is_wiped(site):
    _, gateway, central = site.server_away(publish__health_seconds=1)
    gateway.settings["requests__enabled"] = False
    gateway.stop()
    gateway.start().send(4)
    central.erase()
    central.start()
    wait("the holes", lambda: (central.gateways().get("north", {}).get("account") or {}).get("on_the_way") == 5)
    gateway.stop()
    check("asks again" not in gateway.said() and not central.events(), "it took a request")
    shutil.rmtree(gateway.state)
    gateway.settings["requests__enabled"] = True
    gateway.start().send(3)
    central.settles(gateway, 3, lost=5)


@case
def the_state_folder_is_put_back_from_a_copy(site):
    broker, gateway, central = site.server_away()
    copy = shutil.copytree(gateway.state, site.folder / "copy")
    central.start()
    gateway.send(5)
    central.settles(gateway, 6)
    gateway.stop()
    shutil.rmtree(gateway.state)
    shutil.copytree(copy, gateway.state)
    gateway.start()
    wait("its return", lambda: central.gateways()["north"]["notes"])
    central.stop()
    gateway.send(3)
    broker.kill()
    broker.start()
    central.start().settles(gateway, 9)


@case
def the_gateway_gets_a_new_name(site):
    broker, gateway, central = site.server_away()
    gateway.send(3)
    broker.kill()
    gateway.find(3)
    gateway.stop()
    broker.start()
    gateway.name = "northeast"
    central.start()
    gateway.start().send(2)
    central.settles(gateway, 9)
    check(central.gateways()["north"]["account"] is None, "the old name still has an account")


@case
def the_first_acl_still_delivers_and_the_upgrade_brings_the_rest(site):
    broker, gateway, central = site.make(lambda folder: ExampleMosquitto(folder, FIRST_ACL))
    central.start()
    gateway.start().send(2)
    wait("both", lambda: len(central.events()) == 2)
    central.stop()
    broker.reload()
    wait("the reload", lambda: "Reloading config" in broker.said())
    gateway.send(3)
    central.start()
    broker.set_acl()
    broker.reload()
    central.settles(gateway, 5)


@case
def bad_requests_neither_stop_events_nor_write_to_the_card(site):
    broker, gateway, central = site.make(broker__mqtt_version="3.1.1")

    def ask(payload, *flags):
        run("mosquitto_pub", "-h", "127.0.0.1", "-p", broker.port, "-t", "pmuedge/north/request", *flags, stdin=payload)

    ask(b" " * 20_000_000, "--stdin-file", "--retain")
    central.start()
    gateway.start().send(3)
    central.settles(gateway, 3)
    written = {file: file.stat().st_mtime_ns for file in (gateway.state / "ledger", *gateway.state.glob("outbox-*"))}
    everything = {"outbox_id": gateway.status()["health"]["ledger"]["outbox_id"], "resend": [{"first": 1, "last": 10**12}]}
    ask(b"[{\n", "--stdin-line")
    wait("the refusal", lambda: "is ignored" in gateway.said())
    ask((json.dumps(everything).encode() + b"\n") * 5000, "--stdin-line")
    wait("resends", lambda: "duplicate_total 0" not in central.text("metrics"))
    check(written == {file: file.stat().st_mtime_ns for file in written}, "serving a request wrote to the card")
    gateway.send(2)
    central.settles(gateway, 5)
    check(gateway.said().count("connected to") == 1 and gateway.said().count("asks again") <= 12, gateway.said()[-2000:])


def with_the_first_release(released):
    @case
    def the_first_gateway_works_with_this_server_and_is_upgraded_with_events_waiting(site):
        _, gateway, central = site.make(ExampleMosquitto)
        gateway.program = released / "pmuedge"
        central.start()
        # It would learn the sags of its first minute as the line's noise.
        gateway.start().pmu.sags(4, level=1)
        gateway.send(stored := 10)
        wait("its events", lambda: len(central.events()) == stored)
        check(central.gateways()["north"]["account"] is None, "it has an account")
        gateway.link.is_down = True
        gateway.link.cut()
        gateway.find(5)
        gateway.stop()
        gateway.program, gateway.link.is_down = site.options.gateway, False
        gateway.start()
        wait("the waiting ones", lambda: len(central.events()) == stored + 5 and central.gateways()["north"]["account"]["stored"] == 5)

    @case
    def this_gateway_works_with_the_first_server_and_acl(site):
        _, gateway, central = site.make(lambda folder: ExampleMosquitto(folder, FIRST_ACL))
        central.program = released / "central/pmuedge-central"
        central.start()
        gateway.start().send(20)
        wait("its events", lambda: central.get("summary")["events"] == 20)
        check(central.get("summary")["set_aside"] == 0 and gateway.status()["state"] == "ok", f"{gateway.status()}")


def attempt(name, options, root):
    folder, began = root / f"{list(CASES).index(name)}", time.monotonic()
    folder.mkdir()
    try:
        CASES[name](Site(options, folder))
    except Failure as failure:
        print(f"FAILED {name}: {failure}", flush=True)
        return False
    print(f"ok {name} ({time.monotonic() - began:.0f} s)", flush=True)
    return True


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add_program_flags(parser)
    parser.add_argument("--released", type=Path, help="the linux-x64 folder that the first release publishes, to try it with this one")
    parser.add_argument("words", nargs="*", help="only the cases with one of these in their names")
    options = parser.parse_args()
    isolate()
    if options.released:
        with_the_first_release(options.released)
    root = scratch()
    names = [name for name in CASES if not options.words or any(word in name for word in options.words)]
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(lambda name: attempt(name, options, root), names))
    sys.exit(0 if results and all(results) else 1)


if __name__ == "__main__":
    main()
