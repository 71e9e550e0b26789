"""Reading and steering a campaign."""

import time
import uuid
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import msgpack
import zmq

from .connection import Address, Connection, Message, readable
from .messages import pair_warnings

Settings = Mapping[str, float | str]


class Client:
    """A connection for one thread. Calls raise Refused, or Unreachable after `patience` seconds.

    What is left out comes from LABHELM_CONTROL, LABHELM_KEY and LABHELM_SERVER_KEY.
    """

    def __init__(
        self,
        control: str | None = None,
        *,
        name: str = "python",
        key: str | None = None,
        server_key: str | None = None,
        patience: float = 10,
    ) -> None:
        self._address = Address.of(control, key, server_key)
        self._connection, self._name, self._patience = Connection(self._address), name, patience

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def call(self, op: str, **fields: Any) -> Message:
        """Any operation of the protocol. It gets a key, so that sending it again is safe."""
        request = {"op": op, "adapter": self._name, "key": uuid.uuid4().hex, **fields}
        reply = self._connection.call(request, self._patience)
        if isinstance(fields.get("values"), Mapping):
            for warning in pair_warnings(fields["values"]).values():
                warnings.warn(warning, stacklevel=2)
        return reply

    def status(self) -> Message:
        return self.call("status")

    def recommend(self, wait: float = 60, context: Settings | None = None) -> Message:
        return self.call("recommend", wait=wait, context=context and dict(context))

    def predict(self, parameters: Settings) -> Message:
        return self.call("predict", parameters=dict(parameters))

    def experiments(self) -> list[Message]:
        found: list[Message] = []
        while page := self.call("experiments", after=len(found))["experiments"]:
            found += page
        return found

    def tell(self, parameters: Settings, values: Mapping[str, Any]) -> int:
        return int(self.call("tell", parameters=dict(parameters), values=dict(values))["experiment"])

    def report(self, experiment: int, values: Mapping[str, Any]) -> str:
        return self._state("report", experiment=experiment, values=dict(values))

    def correct(
        self,
        experiment: int,
        values: Mapping[str, Any] | None = None,
        *,
        actual: Settings | None = None,
        parameters: Settings | None = None,
        state: str | None = None,
    ) -> str:
        """Replaces readings or settings. The experiment's `corrections` keeps the old ones."""
        maps = {"values": values, "actual": actual, "parameters": parameters}
        given = {name: dict(entries) for name, entries in maps.items() if entries is not None}
        return self._state("correct", experiment=experiment, state=state, **given)

    def note(self, experiment: int, text: str) -> str:
        """Sets the experiment's note. An empty one removes it."""
        return self._state("note", experiment=experiment, text=text)

    def enqueue(self, parameters: Settings) -> int:
        return int(self.call("enqueue", parameters=dict(parameters))["experiment"])

    def pause(self) -> str:
        return self._state("pause")

    def resume(self) -> str:
        return self._state("resume")

    def stop(self) -> str:
        return self._state("stop")

    def reload(self) -> str:
        return self._state("reload")

    def approve(self, experiment: int) -> str:
        return self._state("approve", experiment=experiment)

    def cancel(self, experiment: int) -> str:
        return self._state("cancel", experiment=experiment)

    def exclude(self, experiment: int, undo: bool = False) -> str:
        return self._state("exclude", experiment=experiment, undo=undo)

    def notices(self, *topics: str) -> Iterator[tuple[str, Message]]:
        """Each (topic, notice) from now on, across restarts of the controller; with no topics, all."""
        endpoint, control = self.call("definition")["status"], self._address.control
        if endpoint.startswith("tcp:") and control.startswith("tcp:"):
            endpoint = f"{control.rpartition(':')[0]}:{endpoint.rpartition(':')[2]}"
        with self._address.socket(zmq.SUB) as socket:
            for topic in {*topics, "status"} if topics else [""]:
                socket.subscribe(topic)
            socket.connect(endpoint)
            while True:
                # A status comes each second. ZeroMQ does not connect again once a key has been refused.
                while not readable([socket], time.monotonic() + 4):
                    socket.disconnect(endpoint)
                    socket.connect(endpoint)
                name, body = socket.recv_multipart()
                if name.decode().startswith(topics or ""):
                    yield name.decode(), msgpack.unpackb(body)

    def statuses(self) -> Iterator[Message]:
        """Each status, the present one first, up to and including that of the finished campaign."""
        for _, status in self.notices("status"):
            yield status
            if status["state"] == "finished":
                return

    def _state(self, op: str, **fields: Any) -> str:
        return str(self.call(op, **fields)["state"])
