"""Heartbeats, from their own process: a thread would stop while native code holds the interpreter."""

import contextlib
import json
import os
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from dataclasses import asdict

from .connection import Address, Connection, Refused, Unreachable


class Heart:
    """Calls `on_cancel`, on another thread, with each id that the controller wants abandoned."""

    def __init__(self, address: Address, name: str, on_cancel: Callable[[int], None]) -> None:
        self.process = subprocess.Popen(
            [
                sys.executable,
                "-c",
                "from labhelm.heart import beat; beat()",
                json.dumps(asdict(address)),
                name,
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,
        )
        self.listener = threading.Thread(target=self.listen, args=[on_cancel], daemon=True)
        self.listener.start()

    def listen(self, on_cancel: Callable[[int], None]) -> None:
        for line in self.process.stdout or ():
            on_cancel(int(line))

    def stop(self) -> None:
        self.process.kill()
        self.listener.join()
        self.process.communicate()


def tell_systemd() -> None:
    if path := os.environ.get("NOTIFY_SOCKET"):
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel, contextlib.suppress(OSError):
            channel.sendto(b"READY=1\nWATCHDOG=1", "\0" + path[1:] if path.startswith("@") else path)


def beat() -> None:
    """Ends when stdin does, which is when the adapter is gone."""
    connection, gone = Connection(Address(**json.loads(sys.argv[1]))), threading.Event()

    def await_end() -> None:
        sys.stdin.read()
        gone.set()

    threading.Thread(target=await_end, daemon=True).start()
    period = 0.0
    told: set[int] = set()
    while not gone.wait(period):
        tell_systemd()
        try:
            reply = connection.call({"op": "beat", "adapter": sys.argv[2]}, patience=1)
        except (Unreachable, Refused):
            period = 0.5
            continue
        period = min(0.5, reply["lease"] / 4)
        for number in set(reply["cancel"]) - told:
            print(number, flush=True)
        told = set(reply["cancel"])
