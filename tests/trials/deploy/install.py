#!/usr/bin/python3
"""Installs PmuEdge outside the checkout, from the x64 packages and from a fresh clone, and has each do the main job."""

import argparse
import json
import re
import shutil

from bench import BENCH_TOOLS, DEPLOY, GATEWAY, REPOSITORY, Bench, Broker, Pmu, artifact, free_port, need, report, run, stop, wait_until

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


def walk_script():
    """The commands of the manual's walk, as a reader would type them. Output that is shown is waited for."""
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", (REPOSITORY / "docs/first-event.md").read_text(), re.S | re.M)
    script = []
    for index, (language, text) in enumerate(blocks):
        if language == "sh":
            typed = next((body for kind, body in blocks[index:] if kind == "toml"), "")
            script.append(f"cat > /tmp/to-type << 'END'\n{typed}END\n{text}")
        elif language == "console":
            command, *shown = text.removeprefix("$ ").splitlines()
            sign = [line for line in shown if line != "…"][-1].strip("… ")
            if command.endswith("pmuedge run"):
                script.append(f"{command} &> /tmp/said &\nuntil grep -F '{sign}' /tmp/said; do sleep 1; done; kill $!; wait $!")
            else:
                script.append(f"until {{ {command}; }} > /tmp/said && grep -F '{sign}' /tmp/said; do sleep 1; done")
    return "\n".join(script)


def walk(bench):
    """apt and dpkg are real. No systemd runs, so the docs' tests lend their stand-in for it, and their PMU and chat."""
    debian = Debian(bench.folder / "debian")
    for pattern in ("pmuedge_*_amd64.deb", "pmuedge-central_*_amd64.deb"):
        shutil.copy(artifact(pattern), debian.root / "root")
    shutil.copytree(artifact("linux-x64/lab"), debian.root / "bench/bin")
    shutil.copytree(REPOSITORY / "tests/PmuEdge.EndToEnd.Tests/Docs/Scratch", debian.root / "scratch")
    (debian.root / "scratch/stand-ins/apt-get").unlink()
    (debian.root / "etc/apt/apt.conf.d/trial").write_text('APT::Get::Assume-Yes "true"; APT::Install-Recommends "false";\n')
    (debian.root / "etc/hosts").write_text("127.0.0.1 localhost broker.example.org chat.example.org\n")
    debian.run("apt-get update; apt-get install socat; apt-get install --download-only mosquitto openssl curl /root/*.deb")
    (debian.root / "root/walk").write_text(f"""
        export HOME=/root PATH=/scratch/stand-ins:$PATH; cd
        /scratch/peers pmu none; /scratch/peers chat
        {walk_script()}""")
    loopback = 'ip link set lo up; ip address add 192.0.2.10/32 dev lo; exec "$@"'
    run("unshare", "--net", "sh", "-ec", loopback, "sh", *debian.command("timeout 600 bash -ex /root/walk"))
    alert, _ = json.JSONDecoder().raw_decode((debian.root / "tmp/chat.jsonl").read_text())
    assert alert["gateway"] == GATEWAY, alert
    report(f"in a minimal Debian 12, the walk ended with this alert:\n{alert['text']}")

    said = debian.run("apt-get purge pmuedge-central 2>&1")
    left = debian.run("find /etc /usr /var/lib -name '*pmuedge-central*'; ls /var/lib/pmuedge-central/central.db").split()
    assert left == ["/var/lib/pmuedge-central", "/var/lib/pmuedge-central/central.db"] and "kept /var/lib" in said, (left, said)
    report("a purge left only the database, and said so")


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
    ways = {"package": from_package, "walk": walk, "clone": from_clone}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=ways)
    only = parser.parse_args().only
    need(BENCH_TOOLS | {"mmdebstrap": "mmdebstrap", "git": "git", "ip": "iproute2"})
    artifact("linux-x64/lab/pmuedge-lab")
    for name in [only] if only else ways:
        with Bench() as bench:
            ways[name](bench)


if __name__ == "__main__":
    main()
