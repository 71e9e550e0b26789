"""The real controller, for the benchmarks that go through its sockets."""

import contextlib
import json
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgpack
import zmq
from native import PROGRAMS, ROOT


@dataclass
class Controller:
    process: "subprocess.Popen[bytes]"
    folder: Path
    endpoint: str

    def connect(self) -> "zmq.Socket[bytes]":
        socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.DEALER)
        socket.linger, socket.rcvtimeo, socket.reconnect_ivl = 0, 120000, 5
        socket.connect(self.endpoint)
        return socket


def send(socket: "zmq.Socket[bytes]", op: str, **fields: Any) -> None:
    socket.send(msgpack.packb({"v": 1, "op": op, "adapter": "bench", **fields}))


def receive(socket: "zmq.Socket[bytes]") -> Any:
    reply = msgpack.unpackb(socket.recv())
    if not reply["ok"]:
        raise RuntimeError(reply)
    return reply


def call(socket: "zmq.Socket[bytes]", op: str, **fields: Any) -> Any:
    send(socket, op, **fields)
    return receive(socket)


@contextlib.contextmanager
def serving(campaign: dict[str, Any]) -> Iterator[Controller]:
    """The state is kept under build/, since the temporary folder may not be on a real disk."""
    with tempfile.TemporaryDirectory(dir=ROOT / "build") as folder, tempfile.TemporaryDirectory() as sockets:
        Path(folder, "c.yaml").write_text(json.dumps({"name": "bench", **campaign}))
        words = [
            "serve",
            "c.yaml",
            "--control",
            f"ipc://{sockets}/c",
            "--status",
            f"ipc://{sockets}/s",
            "--web",
            "off",
        ]
        with subprocess.Popen(
            [str(PROGRAMS / "labhelm"), *words], cwd=folder, stderr=subprocess.DEVNULL
        ) as process:
            try:
                yield Controller(process, Path(folder), f"ipc://{sockets}/c")
            finally:
                process.terminate()
