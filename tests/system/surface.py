"""What a build shows to its users: its ABI, its flags and its replies. Recorded once, and compared later."""

import http.client
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import msgpack
import zmq
from rig import BIN, PATIENCE, free_port, until
from test_durability import FAULTY

LIBRARY = BIN.parent / "core/liblabhelm.so.0"
ENCODINGS = {
    "msgpack": (msgpack.packb, msgpack.unpackb),
    "json": (lambda message: json.dumps(message).encode(), json.loads),
}
# Below these fields only types are compared.
WORDING = {"message", "why", "doubt", "changes", "warnings"}
OF_ONE_RUN = {"uid", "status", "created", "started", "closed", "time", "seq", "revision", "age", "raised"}
OF_THE_PLANNER = {
    "recommendation",
    "p_any_feasible",
    "p_feasible",
    "p_run_passes",
    "p_success",
    "centre",
    "slices",
    "map",
    "checks",
    "at_centre",
    "front",
    "grid",
    "headroom",
    "importance",
    "improving",
    "likeness",
    "surprise",
}
BY_TYPE = WORDING | OF_ONE_RUN | OF_THE_PLANNER


def output(*words, **options):
    return subprocess.check_output(words, text=True, timeout=PATIENCE, **options)


def abi(headers):
    """As XML, without paths, and with the types that `headers` does not define left opaque."""
    text = output(
        "abidw",
        *("--headers-dir", headers, "--drop-private-types", "--exported-interfaces-only"),
        *("--no-corpus-path", "--no-comp-dir-path", "--no-show-locs", "--short-locs"),
        *("--no-architecture", "--no-elf-needed", LIBRARY),
    )
    assert "<function-decl" in text, f"{LIBRARY} has no debug information"
    return text


def flags(command):
    """Whether each flag takes a value."""
    program, *words = command.split()
    options = output(BIN / program, *words, "--help").partition("\nOptions:\n")[2]
    return {flag: bool(value) for flag, value in re.findall(r"^  (--[\w-]+) (\S*)", options, re.M)}


def python_surface(package_folder):
    script = Path(__file__).with_name("python_surface.py")
    return output(sys.executable, "-B", script, env={"PYTHONPATH": str(package_folder)})


def models():
    """The values of each model in the device library."""
    listed = re.findall(r"^(\S+): .*\n  values: (.*)", output(BIN / "labhelm-rig", "--models"), re.M)
    return {name: dict.fromkeys(values.split(), True) for name, values in listed}


def extracted(configs):
    """What each example of extraction rules reads from its sample."""
    folder, results = configs / "extract", {}
    for sample in sorted(folder.glob("samples/*")):
        words = ["--extract", folder / f"{sample.stem}.yaml", "--try", sample, "--well", "B3"]
        results[sample.stem] = json.loads(output(BIN / "labhelm-folder", *words, stderr=subprocess.DEVNULL))
    return results


def kind(value):
    return float if type(value) is int else type(value)


def losses(recorded, found, by_type=(), path="", exact=True):
    """Names each part of `recorded` that `found` lacks. More fields and more alerts are no loss."""
    if recorded is None and not exact:
        return []
    if kind(recorded) is not kind(found):
        return [f"{path}: {recorded!r} became {found!r}"]
    if isinstance(recorded, dict):
        loose = {*by_type, *(["parameters"] if recorded.get("origin") == "planned" else [])}
        lost = [f"{path}/{key} is missing" for key in recorded if key not in found]
        for key in filter(found.__contains__, recorded):
            still_exact = exact and key not in BY_TYPE and key not in loose
            lost += losses(recorded[key], found[key], by_type, f"{path}/{key}", still_exact)
        return lost
    if isinstance(recorded, list):
        if not exact or path.endswith("/alerts"):
            return [
                f"{path}: nothing is like {item!r}"
                for item in recorded
                if all(losses(item, other, by_type, path, exact) for other in found)
            ]
        if len(recorded) != len(found):
            return [f"{path}: {len(recorded)} items became {len(found)}"]
        pairs = enumerate(zip(recorded, found, strict=True))
        return [loss for i, pair in pairs for loss in losses(*pair, by_type, f"{path}/{i}")]
    same = recorded == found and (type(recorded) is not int or type(found) is int)
    return [] if same or not exact else [f"{path}: {recorded!r} became {found!r}"]


class Exchange:
    """Performs steps on one controller. A step's `do` names a method, and `with` holds its arguments."""

    def __init__(self, rig, encoding):
        self.rig = rig
        self.encode, self.decode = ENCODINGS[encoding]

    def perform(self, step):
        return getattr(self, step["do"])(**step["with"])

    def credentials(self, name):
        files = {"secretkey": f"{name}.key", "publickey": f"{name}.pub", "serverkey": "controller.pub"}
        return {f"curve_{key}": (self.rig.folder / file).read_bytes().strip() for key, file in files.items()}

    def serve(self, campaign, client=None):
        """With `client`, the campaign has keys, and requests are sent with that one."""
        rig = self.rig
        if rig.controller:
            rig.kill()
        if client:
            rig.labhelm("keygen", "controller", client)
            rig.control, rig.status = (f"tcp://127.0.0.1:{free_port()}" for _ in range(2))
            rig.credentials = self.credentials(client)
        rig.web = f"127.0.0.1:{free_port()}"
        self.socket = rig.serve(campaign, env={**FAULTY, "FAULT_WHILE": str(rig.folder / "full")}).socket
        self.token = re.search(r"dashboard: \S+token=(\w+)", rig.controller.log.read_text())[1]
        self.wait = None if client else rig.listen()

    def start_afresh(self, campaign):
        self.rig.kill()
        shutil.rmtree(self.rig.state)
        self.serve(campaign)

    def edit(self, campaign):
        self.rig.file.write_text(campaign)

    def disk(self, full):
        marker = self.rig.folder / "full"
        if full:
            marker.touch()
        else:
            marker.unlink()

    def send(self, frame):
        self.socket.send(frame)
        assert self.socket.poll(1000 * PATIENCE, zmq.POLLIN), f"no reply to {frame}"
        return self.decode(self.socket.recv())

    def ask(self, **request):
        return self.send(self.encode(request))

    def ask_until(self, having, **request):
        return until(lambda: not losses(having, reply := self.ask(**request)) and reply, having)

    def ask_cut_short(self, **request):
        return self.send(self.encode(request)[:-1])

    def notice(self, topic, having):
        return self.wait(topic, lambda notice: not losses(having, notice))

    def http(self, path, body=None, token=False):
        connection = http.client.HTTPConnection(self.rig.web, timeout=PATIENCE)
        headers = {"Authorization": f"Bearer {self.token}"} if token else {}
        content = json.dumps(body) if isinstance(body, dict) else body
        connection.request("POST" if body else "GET", path, content, headers)
        response = connection.getresponse()
        text = response.read().decode(errors="replace")
        connection.close()
        reply = {"code": response.status, "type": response.getheader("Content-Type").partition(";")[0]}
        if reply["type"] == "application/json":
            reply["body"] = json.loads(text)
        elif reply["type"] == "text/csv":
            reply["columns"] = dict.fromkeys(text.lstrip("\ufeff").splitlines()[0].split(","), True)
        elif path == "/metrics" and response.status == 200:
            reply["metrics"] = dict(re.findall(r"^# TYPE (\S+) (\S+)", text, re.M))
            reply["series"] = dict.fromkeys(re.findall(r"^([^#].*) \S+$", text, re.M), True)
        return reply
