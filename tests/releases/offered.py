"""What a build offers to those who run it: commands, flags, settings, variables and source options.

A program cannot list its settings, so names are gathered from the checkout and from earlier pins, and the program says which it knows.
"""
import itertools
import json
import re
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from rig import Failure, free_port

RELEASES = Path(__file__).parent
SOURCES = ["tcp://localhost?", "udp://localhost?", "tcp+udp://localhost?", "serial:///dev/ttyUSB0?", "udp-listen://239.1.2.3?from=::1&"]


def offered(rig):
    keys = _settings_keys(rig)
    return {
        "commands": dict(itertools.chain(*_each(lambda program: _commands(rig, program), _programs(rig).items()))),
        "scripts": _scripts(rig),
        "settings": dict.fromkeys(keys, True),
        "variables": dict.fromkeys(_variables(rig, keys), True),
        "source_options": _source_options(rig),
        "accepted": _accepted(rig),
    }


def pinned(reading, part):
    """That part of every release's answers."""
    return [json.loads(path.read_text())[part] for path in sorted(RELEASES.glob(f"*/expected/{reading}.json"))]


def checkout_text(rig, *patterns):
    return "\n".join(path.read_text(encoding="utf-8") for pattern in patterns for path in sorted(rig.build.checkout.glob(pattern)))


def _each(work, items):
    with ThreadPoolExecutor(4) as pool:
        return list(pool.map(work, items))


def _programs(rig):
    return {"pmuedge": rig.build.gateway, "pmuedge-lab": rig.build.lab, "pmuedge-central": rig.build.central}


def _commands(rig, program, *words):
    """Pairs of a command and its usage, from --help, for the command and all below it."""
    name, path = program
    text = rig.run(path, *words, "--help")
    sections = {title: re.findall(r"(?m)^  (\S.*?)(?:  |$)", body) for title, body in re.findall(r"(?m)^(\w+):\n((?:  .*\n)+)", text)}
    flags = {}
    for entry in sections["Options"]:
        flags |= dict.fromkeys(re.findall(r"-[-\w?]+", entry.partition("<")[0]), "value" if "<" in entry else "switch")
    usage = sections["Usage"][0]
    required = re.sub(r"\[.*?\]", "", usage).count("<")
    arguments = {f"with {count} argument(s)": True for count in range(required, usage.count("<") + 1)}
    below = _each(lambda entry: _commands(rig, program, *words, entry.split()[0]), sections.get("Commands", []))
    return [(" ".join([name, *words]), arguments | flags), *itertools.chain(*below)]


def _scripts(rig):
    def words(pattern, script, *arguments):
        done = rig.attempt(rig.build.checkout / "deploy-arm" / script, *arguments)
        return dict.fromkeys(re.findall(pattern, done.stdout + done.stderr), True)

    parameters = re.search(r"(?ms)^param\((.*?)^\)", checkout_text(rig, "publish.ps1"))[1]
    return {
        "prepare-image": words(r"(?m)^ +(--[-\w]+)", "prepare-image", "--help"),
        "pmuedge-card": words(r"(?:pmuedge-card|\|) (\w+)", "scripts/pmuedge-card"),
        "make-certificate": words(r"make-certificate (\w+)", "mosquitto/make-certificate"),
        "publish.ps1": {f"-{name}": True for name in re.findall(r"\] \$(\w+)", parameters)},
    }


def _toml(values):
    """The text of a settings file, and the key on each line."""
    lines = []
    for section, keys in itertools.groupby(sorted(values, key=lambda key: key.rpartition(".")), lambda key: key.rpartition(".")[0]):
        lines += [(None, "[[line]]" if section == "line" else f"[{section}]")] if section else []
        lines += [(key, f"{key.rpartition('.')[2]} = {json.dumps(values[key])}") for key in keys]
    return "".join(f"{text}\n" for _, text in lines), {number: key for number, (key, _) in enumerate(lines, 1) if key}


def _refused(rig, name, values):
    """The keys on whose lines, or on whose sections' lines, `pmuedge check` finds an error."""
    text, keys = _toml(values | {"no_such_key": 1})
    output = rig.attempt(rig.build.gateway, "check", "--config", rig.write(name, text)).stdout
    faulty = {int(number) for number in re.findall(rf"(?m)^error: .*{name}, line (\d+)", output)}
    sections = {text.splitlines()[number - 1].strip("[]") for number in faulty - keys.keys()}
    refused = {key for number, key in keys.items() if number in faulty or key.rpartition(".")[0] in sections}
    if "no_such_key" not in refused:
        raise Failure(f"pmuedge check did not give the line of an unknown key:\n{output}")
    return refused


def keys_in(text):
    keys = set()
    for name, value in tomllib.loads(text).items():
        tables = value if isinstance(value, list) else [value]
        keys |= {f"{name}.{key}" for table in tables for key in table} if isinstance(tables[0], dict) else {name}
    return keys


def _settings_keys(rig):
    """An empty string leaves any key at its default, so only an unknown key is an error."""
    names = set(re.findall(r'"([a-z_]+\.[a-z_]+)"', checkout_text(rig, "src/**/*.cs")))
    for part in re.split(r"(?m)^## ", checkout_text(rig, "docs/settings.md")):
        section = re.match(r"`\[+(\w+)\]+`", part)
        names |= {f"{section[1]}.{key}" if section else key for key in re.findall(r"(?m)^\| `([a-z_]+)` \|", part)}
    names = names.union(keys_in((RELEASES / "inputs/every-key.toml").read_text()), *pinned("offered", "settings"))
    # Apart, since TOML lets no name be both a key and a section.
    files = {"plain.toml": {name for name in names if "." not in name}, "sections.toml": {name for name in names if "." in name}}
    return sorted(names.difference(*_each(lambda file: _refused(rig, file, dict.fromkeys(files[file], "")), files)))


def _variables(rig, keys):
    """No setting may hold a control character, so each variable that is read is named in an error."""
    names = {"PMUEDGE_" + key.replace("line.", "line.1.").replace(".", "_").upper() for key in keys}
    names = names.union(re.findall(r"PMUEDGE_[A-Z0-9_]*[A-Z]", checkout_text(rig, "docs/settings.md")), *pinned("offered", "variables"))
    names.discard("PMUEDGE_CONFIG")
    rig.write("lines.toml", "[[line]]\n[[line]]\n")
    output = rig.attempt(rig.build.gateway, "check", "--config", "lines.toml", variables=dict.fromkeys(names, "a\x01b")).stdout
    return sorted(names & set(re.findall(r"(?m)^error: (PMUEDGE_\w+)", output))) + _central_variables(rig)


def _central_variables(rig):
    """Those that show by refusing a bad value. The others configure the server in served.py."""
    def is_read(name):
        # The scratch folder is no database, so the server never starts.
        flags = ["--broker", f"mqtt://127.0.0.1:{free_port()}", "--database", rig.folder]
        return "bad#value" in rig.attempt(rig.build.central, *flags, variables={name: "bad#value"}).stderr

    settings = ["CHECK_REVOCATION", "MQTT_VERSION", "RETENTION_DAYS", "SHARE_GROUP", "TOPIC_PREFIX", "USERS"]
    names = [f"PMUEDGE_CENTRAL_{setting}" for setting in settings]
    return list(itertools.compress(names, _each(is_read, names)))


def _source_options(rig):
    """The error for an unknown option lists the known ones."""
    names = set(re.findall(r"`([a-z_]+)`", checkout_text(rig, "docs/sources.md")))
    names = names.union(*(options for release in pinned("offered", "source_options") for options in release.values()))

    def options(source):
        url = f"{source}no_such_option=1"
        said = rig.attempt(rig.build.gateway, "check", "--source", url, "--broker", "mqtt://localhost").stdout.replace(url, "")
        listed = " ".join(re.findall(r"\w+(?:(?:, | and | or )\w+)+", said))
        return source.partition(":")[0], dict.fromkeys(sorted(names & set(re.findall(r"\w+", listed))), True)

    return dict(_each(options, SOURCES))


def _accepted(rig):
    lists = tomllib.loads((RELEASES / "inputs/accepted.toml").read_text())

    def accepted(place):
        values = {key: values[place] for key, values in lists.items() if place < len(values)}
        refused = _refused(rig, f"accepted-{place}.toml", values)
        return [f"{key} = {json.dumps(value)}".replace('"', "") for key, value in values.items() if key not in refused]

    return dict.fromkeys(sorted(itertools.chain(*_each(accepted, range(max(map(len, lists.values())))))), True)
