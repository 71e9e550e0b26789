"""Heartbeats, from their own process: a thread would stop while native code holds the interpreter."""

import contextlib
import json
import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import asdict

from .connection import Address, Connection, Message, Refused, Unreachable

MAX_READINGS = 64
# Windows's way out of reach of Ctrl-C: the beats must go on while the adapter makes its rig safe.
if sys.platform == "win32":
    OWN_GROUP = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
else:
    OWN_GROUP = 0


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
            start_new_session=sys.platform != "win32",
            creationflags=OWN_GROUP,
        )
        self.lock = threading.Lock()
        self.listener = threading.Thread(target=self.listen, args=[on_cancel], daemon=True)
        self.listener.start()

    def listen(self, on_cancel: Callable[[int], None]) -> None:
        for line in self.process.stdout or ():
            on_cancel(int(line))

    def show(self, news: Message) -> None:
        """Changes what the heartbeats carry. A display must not fail an experiment."""
        with self.lock, contextlib.suppress(OSError, ValueError):
            if self.process.stdin:
                self.process.stdin.write(json.dumps(news).encode() + b"\n")
                self.process.stdin.flush()

    def stop(self) -> None:
        self.process.kill()
        # On Windows a virtual environment's python is only a launcher. Its child ends with its input.
        with self.lock, contextlib.suppress(OSError):
            if self.process.stdin:
                self.process.stdin.close()
        self.listener.join()
        self.process.wait()
        if self.process.stdout:
            self.process.stdout.close()


def tell_supervisor(state: str) -> None:
    """To systemd, or to the controller that started us. It never waits for either."""
    if sys.platform != "win32" and (path := os.environ.get("NOTIFY_SOCKET")):
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel, contextlib.suppress(OSError):
            channel.sendto(
                state.encode(), socket.MSG_DONTWAIT, "\0" + path[1:] if path.startswith("@") else path
            )


def ask_for_time(seconds: float) -> None:
    tell_supervisor(f"EXTEND_TIMEOUT_USEC={1e6 * min(seconds, 365 * 86400):.0f}")


def beat() -> None:
    """Ends when stdin does, which is when the adapter is gone."""
    connection, gone = Connection(Address(**json.loads(sys.argv[1]))), threading.Event()
    shown: Message = {}
    readings: dict[str, Message] = {}

    def await_end() -> None:
        for line in sys.stdin:
            with contextlib.suppress(ValueError):
                news = json.loads(line)
                if "name" not in news:
                    shown.update(news)
                elif news["name"] in readings or len(readings) < MAX_READINGS:
                    readings[news["name"]] = news
        gone.set()

    threading.Thread(target=await_end, daemon=True).start()
    period = 0.0
    told: set[int] = set()
    while not gone.wait(period):
        now, request = time.monotonic(), {"op": "beat", "adapter": sys.argv[2], "unsafe": False, **shown}
        tell_supervisor("READY=1\nWATCHDOG=1")
        # systemd heeds such a request only while it is waiting, so it is repeated.
        if (left := request.pop("needed_until", 0) - now) > 0:
            ask_for_time(left)
        request["readings"] = [{**r, "age": now - r["time"]} for r in list(readings.values())]
        try:
            reply = connection.call(request, patience=1)
        except (Unreachable, Refused):
            period = 0.5
            continue
        period = min(0.5, reply["lease"] / 4)
        for number in set(reply["cancel"]) - told:
            print(number, flush=True)
        told = set(reply["cancel"])
