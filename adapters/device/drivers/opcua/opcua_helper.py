"""The OPC UA client of labhelm-rig, which starts it with a socket as descriptor 3.

Each line on that socket is a JSON map. The helper first says whether it could start, and then answers each of

    {op: connect, url, timeout, user?, password?, certificate?, private_key?, server_certificate?}
    {op: read, node}        {op: write, node, text, type?}        {op: disconnect}

with {outcome, value?, error?}. The outcome is done, refused, doubtful, or broken if the connection is gone.
It never repeats a request or reconnects by itself, and it ends when the socket closes.
"""

from __future__ import annotations

import asyncio
import contextlib
import json
import logging
import math
import signal
import socket
import struct
import sys
from pathlib import Path
from typing import Any

try:
    from asyncua import Client, ua
    from asyncua.crypto import security_policies, uacrypto
    from cryptography import x509

    MISSING = ""
except ImportError as error:
    MISSING = str(error)

Message = dict[str, Any]

# Bits, and whether there is a sign.
INTEGERS = {
    "sbyte": (8, True),
    "byte": (8, False),
    **{f"int{bits}": (bits, True) for bits in (16, 32, 64)},
    **{f"uint{bits}": (bits, False) for bits in (16, 32, 64)},
}
# A server keeps the session of a client that was killed for this long.
SESSION_MILLISECONDS = 60_000


class NotDone(Exception):
    """A request failed, and the connection still stands."""

    def __init__(self, outcome: str, reason: str) -> None:
        super().__init__(reason)
        self.outcome = outcome


def single(number: float) -> float:
    return float(struct.unpack("f", struct.pack("f", number))[0])


def typed(text: str, kind: str) -> bool | int | float | str:
    """`text` as a value of that type. It is never rounded to a whole number, or wrapped."""
    if kind == "string":
        return text
    with contextlib.suppress(ValueError, OverflowError):
        number = float({"true": "1", "false": "0"}.get(text, text))
        if kind == "boolean" and number in (0, 1):
            return bool(number)
        if kind in ("float", "double") and math.isfinite(single(number) if kind == "float" else number):
            return number
        if kind in INTEGERS and number.is_integer():
            bits, signed = INTEGERS[kind]
            low = -(1 << bits - 1) if signed else 0
            if low <= number < low + (1 << bits):
                return int(number)
    hint = "; with `type` it would be rounded or refused beforehand" if kind in INTEGERS else ""
    raise NotDone("refused", f"{text} does not fit the node's type, {kind}{hint}")


def reading(variant: Any) -> bool | int | float | str:
    value = variant.Value
    if not isinstance(value, bool | int | float | str) or (
        isinstance(value, float) and not math.isfinite(value)
    ):
        raise NotDone("doubtful", f"the node holds {value!r:.80}, which is not one number")
    if isinstance(value, float) and variant.VariantType == ua.VariantType.Float:
        # The shortest decimal that is this Float: 76.32, and not 76.31999969482422.
        decimals = (float(f"{value:.{digits}g}") for digits in range(6, 10))
        return next(decimal for decimal in decimals if single(decimal) == value)
    if isinstance(value, str) and len(value) > 200:
        raise NotDone("doubtful", "the node holds a long text")
    return value


def check(status: Any) -> None:
    """Only plain Good will do: GoodClamped, for one, says that another value was set."""
    if status is not None and status.value >> 16 == 0:
        return
    name = "no status" if status is None else status.name
    refusal = name.startswith("Bad") and not any(word in name for word in ("Timeout", "Communication"))
    raise NotDone("refused" if refusal else "doubtful", f"the server answers {name}")


class Session:
    def __init__(self) -> None:
        self.client: Any = None
        self.timeout = 2.0
        self.nodes: dict[str, Any] = {}
        self.main = asyncio.current_task()

    async def connect(self, request: Message) -> None:
        self.drop()
        # asyncua probes the server at this interval, and gives the probe as long to be answered.
        interval = max(self.timeout, 5)
        self.client = client = Client(request["url"], timeout=self.timeout, watchdog_intervall=interval)
        client.session_timeout = SESSION_MILLISECONDS
        if "user" in request:
            client.set_user(request["user"])
            client.set_password(request.get("password", ""))
        if "certificate" in request:
            ours, key, theirs = (
                Path(request[name]) for name in ("certificate", "private_key", "server_certificate")
            )
            certificate = await uacrypto.load_certificate(ours)
            names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
            client.application_uri = names.get_values_for_type(x509.UniformResourceIdentifier)[0]
            policy = security_policies.SecurityPolicyBasic256Sha256
            await client.set_security(policy, ours, key, server_certificate=theirs)
        await client.connect()

    def drop(self) -> None:
        client, self.client = self.client, None
        self.nodes.clear()
        if client is not None:
            with contextlib.suppress(Exception):
                client.disconnect_socket()
            # Its watchdogs would outlive it.
            for task in asyncio.all_tasks() - {asyncio.current_task(), self.main}:
                task.cancel()

    async def node(self, name: str) -> Any:
        if name not in self.nodes:
            identifier = name
            if name.startswith("nsu="):
                uri, rest = name[4:].split(";", 1)
                known = await self.client.get_namespace_array()
                if uri not in known:
                    raise NotDone("refused", f"the server has no namespace {uri}")
                identifier = f"ns={known.index(uri)};{rest}"
            try:
                self.nodes[name] = self.client.get_node(identifier)
            except (ua.UaError, ValueError) as error:
                raise NotDone("refused", f"{name} is no node id") from error
        return self.nodes[name]

    async def read(self, request: Message) -> bool | int | float | str:
        node = await self.node(request["node"])
        data = await node.read_data_value(raise_on_bad_status=False)
        check(data.StatusCode)
        return reading(data.Value)

    async def write(self, request: Message) -> None:
        node = await self.node(request["node"])
        kind = request.get("type")
        if kind is None:
            declared = await node.read_attribute(ua.AttributeIds.DataType, raise_on_bad_status=False)
            check(declared.StatusCode)
            kind = (await node.read_data_type_as_variant_type()).name.lower()
        variant_type = next(known for known in ua.VariantType if known.name.lower() == kind)
        # With no time stamps, which many controllers refuse.
        value = ua.DataValue(ua.Variant(typed(request["text"], kind), variant_type))
        item = ua.WriteValue(NodeId=node.nodeid, AttributeId=ua.AttributeIds.Value, Value=value)
        (status,) = await node.write_params(ua.WriteParameters(NodesToWrite=[item]))
        check(status)

    async def disconnect(self, _: Message) -> None:
        if self.client is not None:
            await self.client.disconnect()
        self.drop()

    async def answer(self, request: Message) -> Message:
        self.timeout = request.get("timeout", self.timeout)
        operation = {
            "connect": self.connect,
            "read": self.read,
            "write": self.write,
            "disconnect": self.disconnect,
        }[request["op"]]
        try:
            return {"outcome": "done", "value": await asyncio.wait_for(operation(request), self.timeout)}
        except NotDone as error:
            return {"outcome": error.outcome, "error": str(error)[:300]}
        except Exception as error:
            self.drop()
            late = isinstance(error, asyncio.TimeoutError)
            reason = f"no reply within {self.timeout:g} s" if late else str(error) or type(error).__name__
            return {"outcome": "broken", "error": reason[:300]}


async def serve() -> None:
    reader, writer = await asyncio.open_connection(sock=socket.socket(fileno=3))

    async def say(reply: Message) -> None:
        writer.write(json.dumps(reply).encode() + b"\n")
        await writer.drain()

    if MISSING:
        advice = "install asyncua in a virtual environment, and name its bin/python as the device's `python`"
        reason = f"OPC UA needs asyncua, which {sys.executable} cannot load ({MISSING}): {advice}"
        await say({"outcome": "broken", "error": reason})
        return
    session = Session()
    with contextlib.suppress(ConnectionError):
        await say({"outcome": "done"})
        while line := await reader.readline():
            await say(await session.answer(json.loads(line)))
    await session.answer({"op": "disconnect"})


if __name__ == "__main__":
    # A service manager may signal every process at once, and the safe sequence still has to pass here.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    logging.disable()
    asyncio.run(serve())
