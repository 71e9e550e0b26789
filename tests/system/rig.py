"""Real processes and sockets for the system tests, with a client that shares no code with the product."""

import contextlib
import itertools
import os
import signal
import socket
import subprocess
import time
from pathlib import Path

import msgpack
import pytest
import zmq

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("LABHELM_BIN", ROOT / "build" / "bin")).resolve()
DATA = Path(os.environ.get("LABHELM_DATA", ROOT.parent / "shared" / "data"))
PATIENCE = 60
TCP_LOOPBACK = ("tcp", "0100007F")  # as open_addresses gives it
RESERVATIONS = []

GRAMACY = """name: gramacy
parameters:
  x1: {range: [0, 1]}
  x2: {range: [0, 1]}
outputs:
  f: {goal: maximize, noise: 0}
  g1: {min: 0, noise: 0}
  g2: {min: 0, noise: 0}
"""

LINE = """name: line
parameters:
  x: {range: [0, 10]}
outputs:
  y: {goal: maximize}
"""


def data_file(pattern):
    found = sorted(DATA.glob(pattern))
    if not found:
        pytest.skip(f"no measured data at {pattern}: set LABHELM_DATA")
    return found[0]


def free_port():
    """A loopback port that is the caller's until this process ends.

    A socket stays bound to it, so Linux picks it for nobody else, even while the caller's server is down. That
    socket does not listen, so connections are refused, and a server that sets SO_REUSEADDR can bind beside it.
    """
    holder = socket.socket()
    holder.bind(("127.0.0.1", 0))
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    RESERVATIONS.append(holder)
    return holder.getsockname()[1]


def open_addresses(pid):
    """The local address of each of its internet sockets, as the kernel writes it."""
    links = set()
    for path in Path(f"/proc/{pid}/fd").iterdir():
        # It may close a file at any moment.
        with contextlib.suppress(FileNotFoundError):
            links.add(os.readlink(path))
    tables = [Path("/proc/net", kind) for kind in ("tcp", "udp", "tcp6", "udp6")]
    rows = [(t.name, line.split()) for t in tables if t.exists() for line in t.read_text().splitlines()[1:]]
    return {(kind, row[1].split(":")[0]) for kind, row in rows if f"socket:[{row[9]}]" in links}


def until(condition, what="the condition", patience=PATIENCE):
    """Returns the first true value of `condition`, for things that send no event."""
    deadline = time.monotonic() + patience
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return value


class Client:
    def __init__(self, context, endpoint, adapter="rig", **options):
        self.socket = context.socket(zmq.DEALER)
        self.socket.linger = 0
        self.socket.reconnect_ivl = 10
        for name, value in options.items():
            setattr(self.socket, name, value)
        self.socket.connect(endpoint)
        self.adapter = adapter
        self.ids = itertools.count(1)

    def send(self, op, **fields):
        request = {"v": 1, "op": op, "id": next(self.ids), "adapter": self.adapter, **fields}
        self.socket.send(msgpack.packb(request))
        return request["id"]

    def receive(self, request_id, patience=PATIENCE):
        while self.socket.poll(1000 * patience):
            reply = msgpack.unpackb(self.socket.recv())
            if reply.get("id") == request_id:
                return reply
        return None

    def ask(self, op, **fields):
        reply = self.receive(self.send(op, **fields))
        assert reply is not None, f"no reply to {op}"
        return reply

    def __call__(self, op, **fields):
        reply = self.ask(op, **fields)
        assert reply["ok"], reply
        return reply

    def refusal(self, op, **fields):
        reply = self.ask(op, **fields)
        assert not reply["ok"], reply
        return reply["error"]

    def take(self, count=1):
        return self("take", count=count, wait=PATIENCE - 5)["experiments"]

    def experiments(self):
        return self("experiments", limit=20000)["experiments"]

    def experiment(self, number):
        return self("experiments", after=number - 1, limit=1)["experiments"][0]


class Rig:
    """One campaign in one folder. Every process that it starts is ended with it."""

    def __init__(self, folder, sockets):
        self.folder = folder
        self.file = folder / "campaign.yaml"
        self.state = folder / "state"
        self.control = f"ipc://{sockets}/control"
        self.status = f"ipc://{sockets}/status"
        self.web = "off"
        self.context = zmq.Context()
        self.processes = []
        self.sockets = []
        self.controller = None
        self.credentials = {}
        self.environment = {**os.environ, "XDG_STATE_HOME": str(folder / "spools")}

    def start(self, program, *words, env=None, **options):
        """Runs one of our programs, or any by its full path. Its stderr goes to `process.log`."""
        log = self.folder / f"{Path(program).name}-{len(self.processes)}.log"
        with log.open("w") as errors:
            process = subprocess.Popen(
                [str(BIN / program), *map(str, words)],
                cwd=self.folder,
                env={**self.environment, **(env or {})},
                stdin=subprocess.DEVNULL,
                stderr=errors,
                start_new_session=True,
                **options,
            )
        process.log = log
        self.processes.append(process)
        return process

    def adapter(self, program, *words, **options):
        return self.start(program, "--control", self.control, *words, **options)

    def where(self):
        endpoints = ["--control", self.control, "--status", self.status, "--web", self.web]
        return ["--state", self.state, "--seed", "1", *endpoints]

    def launch(self, text=None, *words, command="serve", **options):
        if text is not None:
            self.file.write_text(text)
        self.controller = self.start("labhelm", command, self.file, *self.where(), *words, **options)
        return self.controller

    def serve(self, text=None, *words, **options):
        """Starts the controller, on the last campaign file if none is given, and returns a client."""
        process = self.launch(text, *words, **options)
        client = self.client()
        request = client.send("experiments", limit=0)
        until(lambda: client.receive(request, 0.05) or process.poll() is not None, "the controller")
        assert process.poll() is None, process.log.read_text()
        return client

    def kill(self, process=None, number=signal.SIGKILL):
        process = process or self.controller
        process.send_signal(number)
        return process.wait(PATIENCE)

    def client(self, adapter="rig", **options):
        client = Client(self.context, self.control, adapter, **(options or self.credentials))
        self.sockets.append(client.socket)
        return client

    def socket(self, kind):
        self.sockets.append(self.context.socket(kind))
        return self.sockets[-1]

    def listen(self):
        """Subscribes, and returns wait(topic, test), which gives the next such notice."""
        feed = self.socket(zmq.SUB)
        feed.subscribe(b"")
        feed.connect(self.status)

        def wait(topic, test=lambda _: True):
            deadline = time.monotonic() + PATIENCE
            while feed.poll(1000 * max(0, deadline - time.monotonic())):
                name, body = feed.recv_multipart()
                notice = msgpack.unpackb(body)
                if name.decode() == topic and test(notice):
                    return notice
            raise AssertionError(f"no such {topic} notice came")

        wait("status")
        return wait

    def labhelm(self, *words, status=0, env=None, **options):
        """Runs a command to its end, against this rig's controller unless it says otherwise."""
        done = subprocess.run(
            [str(BIN / "labhelm"), *map(str, words)],
            cwd=self.folder,
            env={**self.environment, "LABHELM_CONTROL": self.control, **(env or {})},
            capture_output=True,
            text=True,
            timeout=3 * PATIENCE,
            check=False,
            **options,
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done

    def close(self):
        for process in reversed(self.processes):
            if process.poll() is None:
                process.terminate()
                try:
                    process.wait(15)
                except subprocess.TimeoutExpired:
                    os.killpg(process.pid, signal.SIGKILL)
                    process.wait()
            if process.stdout:
                process.stdout.close()
        self.context.destroy(0)
        for process in self.processes:
            log = process.log.read_text(errors="replace")
            print(f"--- {process.log.name}\n{log[-3000:]}")
            assert "Sanitizer" not in log and "runtime error:" not in log, log[-8000:]
