"""Requests to a controller, sent again until they are answered."""

import contextlib
import itertools
import os
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import msgpack
import zmq
from zmq.utils.monitor import recv_monitor_message

from .messages import Message as Message
from .messages import Refused as Refused
from .messages import Unreachable as Unreachable
from .messages import plain as plain

RESEND_AFTER = 5.0
HANDSHAKE_FAILED = (
    zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_AUTH
)


@dataclass(frozen=True)
class Address:
    """Where a controller is, and the files of our secret key and its public one."""

    control: str
    key: str = ""
    server_key: str = ""

    @staticmethod
    def of(control: str | None, key: str | None, server_key: str | None) -> "Address":
        address = Address(
            control or os.environ.get("LABHELM_CONTROL") or "tcp://127.0.0.1:5750",
            key or os.environ.get("LABHELM_KEY", ""),
            server_key or os.environ.get("LABHELM_SERVER_KEY", ""),
        )
        if bool(address.key) != bool(address.server_key):
            raise ValueError("key and server_key go together: give both")
        if address.control.startswith("ipc:") and sys.platform == "win32":
            raise ValueError("on Windows, give the controller's tcp:// endpoint, not an ipc:// one")
        return address

    def socket(self, kind: int) -> "zmq.Socket[bytes]":
        socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
        socket.linger, socket.reconnect_ivl, socket.ipv6 = 0, 50, "[" in self.control
        if self.key:
            secret = read_key(self.key)
            socket.curve_secretkey, socket.curve_publickey = secret, zmq.curve_public(secret)
            socket.curve_serverkey = read_key(self.server_key)
        return socket


def read_key(path: str) -> bytes:
    key = Path(path).read_bytes().strip()
    if len(key) != 40:
        raise ValueError(f"{path} does not hold a key: make one with labhelm keygen")
    return key


def readable(sockets: "list[zmq.Socket[bytes]]", deadline: float) -> "list[zmq.Socket[bytes]]":
    """Waits in short turns, since on Windows Ctrl-C does not end a wait in ZeroMQ."""
    while True:
        left = max(deadline - time.monotonic(), 0)
        ready: list[zmq.Socket[bytes]] = zmq.select(sockets, [], [], min(left, 0.5))[0]
        if ready or left <= 0.5:
            return ready


class Connection:
    """For one thread at a time."""

    def __init__(self, address: Address) -> None:
        self.address, self.ids = address, itertools.count(1)
        self.sockets: tuple[zmq.Socket[bytes], zmq.Socket[bytes]] | None = None
        self.failure = 0  # the ZeroMQ event by which a handshake failed in this call

    def close(self) -> None:
        if self.sockets:
            self.sockets[0].disable_monitor()
            for socket in self.sockets:
                socket.close(0)
        self.sockets = None

    def attempt(self, request: Message, deadline: float) -> Message | None:
        if not self.sockets:
            socket = self.address.socket(zmq.DEALER)
            events = zmq.EVENT_DISCONNECTED | HANDSHAKE_FAILED
            self.sockets = socket, socket.get_monitor_socket(events, f"inproc://events-{os.urandom(8).hex()}")
            socket.connect(self.address.control)
        socket, monitor = self.sockets
        # After a failed handshake a socket has no peer, and a send would wait for ever. The monitor says why.
        with contextlib.suppress(zmq.Again):
            socket.send(msgpack.packb(request, default=plain), zmq.DONTWAIT)
        while ready := readable([socket, monitor], deadline):
            if socket not in ready:
                self.failure = recv_monitor_message(monitor)["event"] & HANDSHAKE_FAILED or self.failure
                time.sleep(0.1)
                break
            reply: Message = msgpack.unpackb(socket.recv())
            if reply.get("id", request["id"]) == request["id"]:
                return reply
        # An old socket would deliver its stale requests to the next controller.
        self.close()
        return None

    def call(self, request: Message, patience: float) -> Message:
        """`patience` is in seconds beyond the request's own `wait`, and may be infinite."""
        request, self.failure = {"v": 1, "id": next(self.ids), **request}, 0
        wait = request.get("wait", 0)
        deadline = time.monotonic() + wait + patience
        while (now := time.monotonic()) < deadline:
            reply = self.attempt(request, min(deadline, now + wait + RESEND_AFTER))
            if reply and not reply["ok"]:
                raise Refused(reply["error"]["code"], reply["error"]["message"])
            if reply:
                return {name: value for name, value in reply.items() if name not in ("id", "ok")}
        raise Unreachable(self.explain_silence())

    def explain_silence(self) -> str:
        if not self.failure:
            return f"no controller answers at {self.address.control}"
        hint = "give key and server_key if it uses keys"
        if self.failure == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
            hint = "it does not list our key"
        elif self.address.key:
            hint = "either server_key is not its public key, or it uses no keys"
        return f"the handshake with {self.address.control} failed: {hint}"
