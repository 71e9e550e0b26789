"""An adapter as one function."""

import argparse
import contextlib
import hashlib
import json
import logging
import math
import numbers
import os
import re
import signal
import socket
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from .connection import Address, Connection, Message, Refused, Unreachable, plain
from .heart import Heart, ask_for_time
from .messages import pair_warnings
from .spool import Spool

log = logging.getLogger("labhelm")
Values = Mapping[str, Any]
LOG_LEVELS = {"info": logging.INFO, "warning": logging.WARNING, "error": logging.ERROR}


class Failure(Exception):
    """Raise it to fail the experiment. Any other exception does so with the cause `unknown`."""

    def __init__(self, message: str, cause: Literal["settings", "equipment", "unknown"] = "unknown") -> None:
        super().__init__(message)
        self.cause = cause


class Run(Mapping[str, Any]):
    """One experiment: a mapping of its settings. `cancelled` is set if it should be abandoned."""

    def __init__(
        self, order: Message, send: Callable[[Values, Values | None], None], adapter: "Adapter | None" = None
    ) -> None:
        self.id: int = order["id"]
        self.cancelled = threading.Event()
        self._settings: Message = order["parameters"]
        self._send, self._adapter = send, adapter
        self._show: Callable[[Message], None] = adapter.show if adapter else lambda _: None

    def __getitem__(self, name: str) -> Any:
        return self._settings[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._settings)

    def __len__(self) -> int:
        return len(self._settings)

    def report(self, values: Values, actual: Values | None = None) -> None:
        """Reports now, ahead of what the function returns. It is on the disk when this returns."""
        self._send(values, actual)

    def show_step(self, step: str | None) -> None:
        """What the rig is doing now, for the status and the dashboard. It is cleared when the run ends."""
        self._show({"step": str(step or "")[:200]})

    def show_reading(self, name: str, value: float | None, unit: str = "") -> None:
        """A live reading, which is never stored. None or NaN shows that it could not be read."""
        number = float(value) if value is not None and math.isfinite(value) else None
        self._show({"name": name[:80], "value": number, "unit": unit[:24], "time": time.monotonic()})

    def alert(self, level: Literal["info", "warning", "error"], code: str, message: str) -> None:
        """Logs an alert, and spools it. From the code `unsafe` until `safe`, the rig is shown as unsafe."""
        if level not in LOG_LEVELS:
            raise ValueError(f"the level {level!r} is not info, warning or error")
        log.log(LOG_LEVELS[level], "%s", message)
        if self._adapter:
            self._adapter.alert(level, code, message)

    def need_time(self, seconds: float) -> None:
        """Asks the controller that started us, or systemd, not to kill us within `seconds` from now."""
        ask_for_time(seconds)
        self._show({"needed_until": time.monotonic() + seconds})


Experiment = Callable[[Run], Values | None]
Observer = Callable[[], Values]
Repertoire = Mapping[str, Sequence[float | str] | float | str]


def is_reading(given: Any, binary: bool = False) -> bool:
    if binary:
        value = given.get("value", "") if isinstance(given, dict) else given
        return value in (None, 0, 1) or (isinstance(value, float) and math.isnan(value))
    if isinstance(given, dict) and set(given) in ({"below"}, {"above"}):
        (bound,) = given.values()
        return isinstance(bound, numbers.Real) and not isinstance(bound, bool) and math.isfinite(bound)
    value, sd = (given.get("value", ""), given.get("sd")) if isinstance(given, dict) else (given, None)
    good = value is None or (
        isinstance(value, numbers.Real) and not isinstance(value, bool) and not math.isinf(value)
    )
    return good and (sd is None or (isinstance(sd, numbers.Real) and not (sd < 0 or math.isinf(sd))))


class Adapter:
    def __init__(
        self, function: Experiment, address: Address, name: str, spool: Spool, leave_open: bool
    ) -> None:
        self.function, self.name, self.spool, self.leave_open = function, name, spool, leave_open
        self.connection, self.lock = Connection(address), threading.Lock()
        self.parent = int(os.environ.get("LABHELM_PARENT", 0)) == os.getppid() and os.getppid()
        self.campaign: Message = {}
        self.run: Run | None = None
        self.heart: Heart | None = None
        self.unsafe = False
        self.runs: Message = {}
        self.warned: set[str] = set()  # the outputs that have come as a tuple of two

    def show(self, news: Message) -> None:
        if self.heart:
            self.heart.show(news)

    def alert(self, level: str, code: str, message: str) -> None:
        if code in ("unsafe", "safe"):
            self.unsafe = code == "unsafe"
            self.show({"unsafe": self.unsafe})
        self.queue("alert", 0, False, level=level, code=code, message=message[:2000], raised=time.time())

    def insist(self, request: Message) -> Message:
        warned = False
        while True:
            try:
                return self.connection.call({"adapter": self.name, **request}, patience=3)
            except (Unreachable, Refused) as error:
                if isinstance(error, Refused) and error.code != "storage":
                    raise
                # Nobody would end an adapter whose controller was killed. The next one starts another.
                if self.parent and os.getppid() != self.parent:
                    raise KeyboardInterrupt from error
                if not warned:
                    log.warning("%s; still trying", error)
                warned = True
                time.sleep(0.1)

    def flush(self, patience: float = math.inf) -> None:
        """With finite patience, what is not acknowledged waits for the next flush."""
        for seq, request in self.spool.pending(self.campaign["uid"]):
            try:
                if math.isinf(patience):
                    self.insist(request)
                else:
                    self.connection.call(request, patience)
                self.spool.settle(seq, None)
            except Unreachable:
                return
            except Refused as error:
                if error.code == "storage":
                    return
                # An older controller knows no alerts, and this one is in our log.
                if request["op"] == "alert":
                    self.spool.settle(seq, None)
                    continue
                log.error("a result was refused, and is kept in %s: %s", self.spool.path, error)
                self.spool.settle(seq, str(error))

    def queue(self, op: str, number: int, last: bool, **fields: Any) -> None:
        request = {
            "op": op,
            "adapter": self.name,
            "experiment": number,
            "uid": self.campaign["uid"],
            **fields,
        }
        with self.lock:
            self.spool.put({**request, "key": uuid.uuid4().hex}, last)
            self.flush(patience=1)

    def checked(self, values: Values) -> Message:
        """One wrong entry must not cost the others, as it would if the controller refused the whole report."""
        kept: Message = {}
        for name, warning in pair_warnings(dict(values), self.campaign["outputs"]).items():
            if name not in self.warned:
                self.warned.add(name)
                self.alert("warning", "pair", warning)
                log.warning("%s", warning)
        for name, given in json.loads(json.dumps(dict(values), default=plain)).items():
            if name not in self.campaign["outputs"]:
                log.warning("the campaign has no output %r, so its value %r is left out", name, given)
                continue
            binary = self.campaign["outputs"][name].get("binary", False)
            if all(is_reading(one, binary) for one in (given if isinstance(given, list) else [given])):
                kept[name] = given
            else:
                log.warning("%r is not a reading of %r, which counts as failed", given, name)
                kept[name] = None
        return kept

    def interrupted(self, number: int, why: str) -> None:
        self.queue("fail", number, True, cause="equipment", message=why, interrupted=True)

    def perform(self, order: Message) -> None:
        number = order["id"]

        def send(values: Values, actual: Values | None) -> None:
            self.queue("report", number, False, values=self.checked(values), actual=actual and dict(actual))

        self.run = Run(order, send, self)
        self.spool.mark(self.campaign["uid"], number)
        try:
            values = self.checked(self.function(self.run) or {})
        except (KeyboardInterrupt, SystemExit):
            self.interrupted(number, "the adapter was stopped")
            raise
        except Exception as error:
            log.warning("experiment %d failed", number, exc_info=not isinstance(error, Failure))
            cause = error.cause if isinstance(error, Failure) else "unknown"
            self.queue("fail", number, True, cause=cause, message=f"{type(error).__name__}: {error}")
        else:
            self.queue("report", number, True, values=values, final=not self.leave_open)
        finally:
            self.run.show_step(None)

    def cancel(self, number: int) -> None:
        if self.run is not None and self.run.id == number:
            self.run.cancelled.set()

    def join(self) -> None:
        """A held experiment is run only if this spool knows the campaign and has no mark of it."""
        self.campaign = self.insist({"op": "hello", "fresh": True, "runs": self.runs})
        if self.runs and "runs" not in self.campaign:
            raise ValueError("this controller is too old for `runs`, and would hand out any experiment")
        self.flush()
        uid, held = self.campaign["uid"], self.insist({"op": "hello"})["held"]
        marks = self.spool.marks(uid)
        for order in held:
            if not marks:
                self.spool.mark(uid, order["id"])
        self.spool.mark(uid, 0)  # no run has the id 0: this mark says that the spool knows the campaign
        for number, finished in self.spool.marks(uid).items():
            if number and not finished:
                self.interrupted(number, "the adapter ended during this run")
        for order in held:
            if marks and order["id"] not in marks:
                self.perform(order)

    def take(self, observe: Observer | None) -> Message:
        """A context that is refused may soon be another, so that is waited for."""
        warned = False
        while True:
            request: Message = {"op": "take", "wait": 10, "runs": self.runs}
            if observe:
                request["context"] = dict(observe())
            try:
                # A slow plan would never catch up with a context that keeps moving.
                while True:
                    reply = self.insist({**request, "key": uuid.uuid4().hex})
                    if reply.get("reason") != "planning":
                        return reply
            except Refused as error:
                if not observe or error.code != "bad_request":
                    raise
                if not warned:
                    log.warning("waiting for another context: %s", error)
                    self.alert("warning", "context", f"waiting for another context: {error}")
                warned = True
                time.sleep(1)

    def work(self, observe: Observer | None = None) -> None:
        self.join()
        while True:
            self.flush()
            reply = self.take(observe)
            if reply["experiments"]:
                self.campaign = self.insist({"op": "hello"})  # a reload may have added outputs
            for order in reply["experiments"]:
                self.perform(order)
            if reply.get("reason") == "finished":
                return


def default_spool(address: Address, name: str) -> Path:
    state = os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state"
    return Path(
        state, "labhelm", "python-" + hashlib.sha256(f"{address.control} {name}".encode()).hexdigest()[:16]
    )


def serve(
    function: Experiment,
    control: str | None = None,
    *,
    name: str | None = None,
    spool: str | os.PathLike[str] | None = None,
    key: str | None = None,
    server_key: str | None = None,
    leave_open: bool = False,
    context: Observer | None = None,
    runs: Repertoire | None = None,
) -> None:
    """Calls `function`, on this thread, for one experiment after another until the campaign is finished.

    It returns {output: value}. With `leave_open`, another adapter reports the remaining outputs.
    `context` is called before each take, and returns {context parameter: value}.
    With `runs`, {parameter: [value]}, it takes only experiments that have one of those values.
    If an `unsafe` alert still stands at the end, it raises SystemExit, so that the status is 1.
    """
    address = Address.of(control, key, server_key)
    name = name or os.environ.get("LABHELM_NAME") or Path(address.key).stem
    name = name or f"{Path(sys.argv[0]).stem}@{socket.gethostname()}"
    with contextlib.ExitStack() as stack:
        store = Spool(spool or os.environ.get("LABHELM_SPOOL") or default_spool(address, name))
        stack.callback(store.close)
        adapter = Adapter(function, address, name, store, leave_open)
        stack.callback(adapter.connection.close)
        for parameter, values in (runs or {}).items():
            adapter.runs[parameter] = (
                list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
            )
        adapter.heart = Heart(address, name, adapter.cancel)
        stack.callback(adapter.heart.stop)
        try:
            adapter.work(context)
        finally:
            if adapter.unsafe:
                raise SystemExit("the rig may not be safe")


def interrupt_once() -> None:
    """A terminal and a controller both pass on one Ctrl-C, and the second must not cut a `finally` short."""
    first: float | None = None

    def handle(*_: object) -> None:
        nonlocal first
        if first is None:
            first = time.monotonic()
            raise KeyboardInterrupt
        if time.monotonic() > first + 0.5:
            log.warning(
                "already stopping, which is not cut short; %s %d would leave the rig as it is",
                "taskkill /F /PID" if sys.platform == "win32" else "kill -KILL",
                os.getpid(),
            )

    # Windows sends no SIGTERM. It has Ctrl-Break.
    for name in ("SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), handle)
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, handle)


def repertoire_of(words: Sequence[str]) -> dict[str, list[str]]:
    """Reads each NAME=VALUE[,VALUE...]. A backslash keeps a comma within a label, and = within a name."""
    runs: dict[str, list[str]] = {}
    for word in words:
        name, rest, *_ = *re.split(r"(?<!\\)=", word, maxsplit=1), ""
        name = name.replace("\\=", "=")
        values = [value.replace("\\,", ",") for value in re.split(r"(?<!\\),", rest)]
        if not name or not all(values):
            raise ValueError(f"--runs needs NAME=VALUE[,VALUE...], not {word!r}")
        runs.setdefault(name, []).extend(values)
    return runs


def main(function: Experiment, *, context: Observer | None = None, runs: Repertoire | None = None) -> None:
    """`serve` with the options of the other adapters. SIGTERM arrives in `function` as KeyboardInterrupt."""
    parser = argparse.ArgumentParser(description=function.__doc__)
    for option in ("--control", "--name", "--spool", "--key", "--server-key"):
        parser.add_argument(option)
    parser.add_argument("--leave-open", action="store_true")
    parser.add_argument("--runs", action="append", default=[], metavar="NAME=VALUE,...")
    logging.basicConfig(format=f"{parser.prog}: %(message)s")
    interrupt_once()
    try:
        options = vars(parser.parse_args())
        options["runs"] = {**(runs or {}), **repertoire_of(options["runs"])}
        serve(function, context=context, **options)
    except KeyboardInterrupt:
        pass
    except (Refused, OSError, ValueError) as error:
        parser.exit(2, f"{parser.prog}: {error}\n")
