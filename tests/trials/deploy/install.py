#!/usr/bin/python3
"""Installs PmuEdge outside the checkout, from the x64 package and from a fresh clone, and has each do the main job."""

import argparse
import json
import shutil

from bench import BENCH_TOOLS, DEPLOY, REPOSITORY, Bench, Broker, Pmu, artifact, free_port, need, report, run, stop, wait_until

CONFINE = DEPLOY / "image/confine"


class Debian:
    """A minimal system in a scratch folder, with no .NET. It shares only the network, so this machine is not changed."""

    def __init__(self, root):
        self.root = root
        mirror = run("apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian").split()[0]
        run(CONFINE, "mmdebstrap", "--mode=root", "--variant=apt", "--skip=chroot/mount/sys",
            "bookworm", root, f"deb {mirror} bookworm main")

    def command(self, script):
        return [CONFINE, "--root", self.root,
                "env", "-i", "PATH=/usr/sbin:/usr/bin:/sbin:/bin", "DEBIAN_FRONTEND=noninteractive", "sh", "-ec", script]

    def run(self, script):
        return run(*self.command(script))


def serve(bench, broker, name, settings_folder):
    """Starts a PMU on TCP, and writes a gateway's settings for it."""
    source = f"tcp://127.0.0.1:{free_port()}"
    (settings_folder / "pmuedge.toml").write_text(broker.settings(source, f"127.0.0.1:{broker.port}"))
    for file in broker.gateway_files:
        shutil.copy(file, settings_folder)
    return Pmu(bench, name, source, speed=20)


def await_events(broker, pmu, count):
    wait_until(f"{count} events", lambda: len(broker.events()) >= count, 300)
    pmu.assert_source_of(broker.events())
    return ", ".join(event["label"] for event in broker.events())


def from_package(bench):
    package = artifact("pmuedge_*_amd64.deb")
    debian = Debian(bench.folder / "debian")
    shutil.copy(package, debian.root / "tmp")
    install = f"apt-get install --yes --no-install-recommends /tmp/{package.name}"
    debian.run(f"apt-get update; {install}; test -L /etc/systemd/system/multi-user.target.wants/pmuedge.service")
    report(f"installed pmuedge {debian.run('pmuedge --version')} in a minimal Debian 12")

    broker = Broker(bench)
    pmu = serve(bench, broker, "pmu", debian.root / "etc/pmuedge")
    debian.run("chgrp pmuedge /etc/pmuedge/*.key; chmod 640 /etc/pmuedge/*.key; pmuedge check")
    as_service = debian.command("exec setpriv --reuid pmuedge --regid pmuedge --init-groups pmuedge run")
    gateway = bench.start("gateway.log", *as_service)

    def waiting():
        return json.loads(debian.run("pmuedge status --json || true")).get("events_waiting", 0)

    wait_until("events in the outbox", lambda: waiting() >= 3, 300)
    stop(gateway)
    pmu.stop()
    debian.run(f"apt-get remove --yes pmuedge; test ! -e /usr/bin/pmuedge; {install}")
    broker.start()
    gateway = bench.start("gateway.log", *as_service)
    report(f"events kept through a removal and a new install came over TLS: {await_events(broker, pmu, 3)}")
    stop(gateway)

    debian.run("apt-get purge --yes pmuedge")
    left = debian.run("find /etc /usr /var/lib -iname '*pmuedge*'")
    assert not left, f"a purge left:\n{left}"
    report("a purge left no file")


def from_clone(bench):
    clone, elsewhere = bench.folder / "a fresh clone", bench.folder / "elsewhere"
    run("git", "clone", REPOSITORY.as_uri(), clone)
    demo = run("dotnet", "run", "--project", "src/PmuEdge.Lab", "--", "demo", cwd=clone)
    assert "sag" in demo, demo
    report("the demo ran in a fresh clone")

    run("dotnet", "tool", "restore", cwd=clone)
    run("dotnet", "pwsh", "publish.ps1", "-Runtime", "linux-x64", "-Program", "gateway", cwd=clone)
    run("sha256sum", "--check", "SHA256SUMS", cwd=clone / "artifacts")
    elsewhere.mkdir()
    run("tar", "-xf", next(clone.glob("artifacts/*.tar.gz")), "--strip-components=1", cwd=elsewhere)
    shutil.rmtree(clone)

    broker = Broker(bench)
    broker.start()
    pmu = serve(bench, broker, "pmu", elsewhere)
    bench.start("gateway.log", elsewhere / "pmuedge", "run", "--config", elsewhere / "pmuedge.toml", "--state-dir", elsewhere / "state")
    report(f"from the clone's tarball, with the clone deleted, events came over TLS: {await_events(broker, pmu, 3)}")


def main():
    ways = {"package": from_package, "clone": from_clone}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=ways)
    only = parser.parse_args().only
    need(BENCH_TOOLS | {"mmdebstrap": "mmdebstrap", "git": "git"})
    artifact("linux-x64/lab/pmuedge-lab")
    for name in [only] if only else ways:
        with Bench() as bench:
            ways[name](bench)


if __name__ == "__main__":
    main()
