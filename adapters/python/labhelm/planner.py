"""Ask and tell, with no controller."""

import json
import os
import threading
import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, overload

from . import frames, results
from .messages import BadInput, Message
from .native import Campaign, campaign_text, simple

if TYPE_CHECKING:
    from pandas import DataFrame

Settings = Mapping[str, Any]
Values = Mapping[str, Any]
Cause = Literal["settings", "equipment", "unknown"]
DICT_NAME = "the campaign"


class Planner:
    """A campaign in this process, from a campaign file or the same as a dict.

    With `state`, a folder, each change is on the disk before its call returns, and the campaign carries on from
    there. `seed` stands in for the campaign's. Bad input raises BadInput, a ValueError, and changes nothing.
    Threads may share a planner: their calls take turns.
    """

    def __init__(
        self,
        campaign: str | os.PathLike[str] | Mapping[str, Any],
        *,
        state: str | os.PathLike[str] | None = None,
        seed: int | None = None,
    ) -> None:
        if seed is not None and not (str(seed).isdecimal() and int(seed) < 2**64):
            raise results.refuse("seed must be a whole number from 0 to 2^64 - 1")
        self._lock, self._campaign, self._process = threading.RLock(), Campaign(), os.getpid()
        self._stored = state is not None
        self._runs: dict[int, Message] = {}
        self._log: list[str] = []
        try:
            self._definition = self._open(
                campaign,
                state=None if state is None else os.path.abspath(state),
                seed=None if seed is None else str(seed),
            )
            while page := self._call("experiments", after=len(self._runs))["experiments"]:
                self._runs |= {run["id"]: run for run in page}
            self._warn()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> "Planner":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("a Planner cannot be copied or pickled: keep it with state=FOLDER")

    def close(self) -> None:
        """Frees the state folder for others. Open runs stay open there."""
        with self._lock:
            self._campaign.close()

    @overload
    def ask(
        self, count: int = 1, *, context: Settings | None = None, frame: Literal[False] = False
    ) -> list[Message]: ...
    @overload
    def ask(
        self, count: int = 1, *, context: Settings | None = None, frame: Literal[True]
    ) -> "DataFrame": ...
    def ask(self, count: int = 1, *, context: Settings | None = None, frame: bool = False) -> Any:
        """The settings of the next runs, which are open until told. Fewer come with a warning that says why."""
        if frame:
            frames.require_pandas()
        with self._lock:
            reply = self._call("take", by_hand=True, count=simple(count) or 0, context=simple(context))
            if reply.get("message") and reply.get("reason") != "finished":
                self._log.append(f"warning: {reply['message']}")
            self._warn()
        return self._settings(reply["experiments"], frame)

    @overload
    def pending(self, *, frame: Literal[False] = False) -> list[Message]: ...
    @overload
    def pending(self, *, frame: Literal[True]) -> "DataFrame": ...
    def pending(self, *, frame: bool = False) -> Any:
        """The settings of the runs that are open, as `ask` gave them."""
        return self._settings([run for run in self.experiments() if run["state"] == "running"], frame)

    @overload
    def tell(
        self,
        settings: Settings,
        values: Values | float | None = None,
        *,
        experiment: int | None = None,
        actual: Settings | None = None,
        final: bool = False,
    ) -> int: ...
    @overload
    def tell(
        self,
        settings: "Sequence[Settings] | DataFrame",
        values: "Sequence[Values | float] | DataFrame | None" = None,
        *,
        final: bool = False,
    ) -> list[int]: ...
    def tell(
        self,
        settings: Any,
        values: Any = None,
        *,
        experiment: int | None = None,
        actual: Settings | None = None,
        final: bool = False,
    ) -> Any:
        """Records a result, asked for or not, and returns its experiment's id; or several, if none is bad.

        A value is a number, a list of replicates, {value, sd}, {below: x}, {above: x}, a sheet's text such as
        "<0.05", or None or NaN if its measurement failed. In a DataFrame a blank cell says nothing. A run stays
        open until all that it awaits is told, or `final`. `actual` has the settings that were really reached.
        """
        rows, one = results.read(self._definition, settings, values), results.is_one(settings)
        if not one and (experiment is not None or actual is not None):
            raise results.refuse("experiment= and actual= are for one run at a time")
        if one and not (rows[0]["values"] or rows[0]["cells"] or final or "state" in rows[0]):
            raise results.refuse("there are no values to tell. For a run that gave none, use fail()")
        with self._lock:
            ids = self._record(rows, experiment, simple(actual), bool(final))
            self._warn()
        return ids[0] if one and ids else ids

    def fail(self, settings: Settings, cause: Cause = "settings", *, experiment: int | None = None) -> int:
        """The run gave no result. The planner keeps away from failed `settings`; `equipment` is asked again."""
        if cause not in ("settings", "equipment", "unknown"):
            raise results.refuse("cause must be settings, equipment or unknown")
        (row,) = results.read(self._definition, results.as_map(settings, "the settings"), None)
        with self._lock:
            (number,) = self._record([row | {"state": "failed", "cause": cause}], experiment, None, False)
            self._warn()
        return number

    def cancel(self, run: Settings | int) -> None:
        """Withdraws an open run, given by its settings or its id. It costs no budget."""
        with self._lock:
            number = simple(run)
            if isinstance(number, dict):
                (row,) = results.read(self._definition, number, None)
                told = self._rehearse([row], None)[0]["parameters"]
                if not (found := results.awaiting_runs(self._definition, self._runs, told, set())):
                    raise results.refuse("no open run has these settings")
                number = results.choose(found, False, self._definition["outputs"])["id"]
            self.call("cancel", experiment=number)

    def correct(
        self, experiment: int, values: Values | None = None, *, actual: Settings | None = None
    ) -> None:
        """Replaces readings or settings. The experiment's `corrections` keeps the old ones."""
        self.call("correct", experiment=experiment, values=values, actual=actual)

    def exclude(self, experiment: int, undo: bool = False) -> None:
        """Keeps an experiment out of the model."""
        self.call("exclude", experiment=experiment, undo=undo)

    def note(self, experiment: int, text: str) -> None:
        self.call("note", experiment=experiment, text=text)

    def enqueue(self, settings: Settings) -> int:
        """A run of your own, which `ask` gives before any that it plans."""
        return int(self.call("enqueue", parameters=settings)["experiment"])

    def recommend(self, *, context: Settings | None = None) -> Message:
        """The protocol's findings: `recommendation`, `best_observed`, `headroom` and so on."""
        return self.call("recommend", context=context)

    def status(self) -> Message:
        """The protocol's status, with findings that rest on all the data."""
        with self._lock:
            self._call("recommend")
            return self.call("status")

    @overload
    def predict(self, settings: Settings, *, context: Settings | None = None) -> Message: ...
    @overload
    def predict(self, settings: Sequence[Settings], *, context: Settings | None = None) -> list[Message]: ...
    @overload
    def predict(self, settings: "DataFrame", *, context: Settings | None = None) -> "DataFrame": ...
    def predict(self, settings: Any, *, context: Settings | None = None) -> Any:
        """The protocol's prediction. For a DataFrame, one with its index and a column for each figure."""
        rows = results.read(self._definition, settings, None)
        found = [self.call("predict", parameters=row["parameters"], context=context) for row in rows]
        if not frames.is_frame(settings):
            return found[0] if results.is_one(settings) else found
        table = [frames.prediction_row(prediction) for prediction in found]
        return frames.frame_of(table, {name: None for row in table for name in row}).set_axis(settings.index)

    @overload
    def experiments(self, *, frame: Literal[False] = False) -> list[Message]: ...
    @overload
    def experiments(self, *, frame: Literal[True]) -> "DataFrame": ...
    def experiments(self, *, frame: bool = False) -> Any:
        """Each as the protocol gives it; or a DataFrame of the settings reached, the mean readings and states."""
        runs: list[Message] = []
        with self._lock:
            while page := self._call("experiments", after=len(runs))["experiments"]:
                runs += page
        if not frame:
            return runs
        frames.require_pandas()
        rows = [
            {name: run[name] for name in results.ROW_FIELDS[1:]}
            | run["parameters"]
            | (run["actual"] or {})
            | {name: frames.cell_of(readings) for name, readings in run["values"].items()}
            for run in runs
        ]
        columns = [*self._definition["parameters"], *self._definition["outputs"], *results.ROW_FIELDS[1:]]
        return frames.frame_of(rows, dict.fromkeys(columns), [run["id"] for run in runs])

    def call(self, op: str, **fields: Any) -> Message:
        """Any operation of the protocol."""
        with self._lock:
            reply = self._call(op, **simple(fields))
            self._warn()
        return reply

    def _call(self, op: str, **fields: Any) -> Message:
        if self._stored and os.getpid() != self._process:
            raise RuntimeError("a state folder belongs to the process that opened it: ask and tell there")
        try:
            self._campaign.call({**fields, "op": op})
        finally:
            while self._campaign.answers:
                answer = json.loads(self._campaign.answers[0])
                self._log += answer["log"]
                if op != "rehearse":
                    self._runs |= {run["id"]: run for run in answer["changed"]}
                del self._campaign.answers[0]
        reply: Message = answer["reply"]
        if not reply.pop("ok"):
            code, message = reply["error"]["code"], reply["error"]["message"]
            if len(fields.get("requests", ())) > 1:
                message = f"row {len(answer['changed']) + 1}: {message}"
            raise OSError(message) if code == "storage" else BadInput(code, message)
        return {"changed": answer["changed"]} if op == "rehearse" else reply

    def _warn(self) -> None:
        """Last of all, since a warning may be set to raise."""
        lines, self._log = self._log, []
        for line in lines:
            if not line.startswith("info: "):
                warnings.warn(line.removeprefix("warning: "), stacklevel=3)

    def _open(self, campaign: Any, **fields: Any) -> Message:
        if isinstance(campaign, (str, os.PathLike)):
            os.stat(campaign)
            return dict(self._call("open", file=os.fspath(campaign), **fields)["definition"])
        if not isinstance(campaign, Mapping):
            raise TypeError(f"the campaign must be a file's name or a dict, not {campaign!r:.80}")
        if frames.has_tables(campaign):
            import tempfile

            with tempfile.TemporaryDirectory() as folder:
                return self._open(frames.with_table_files(campaign, folder), **fields)
        text = campaign_text(campaign)
        try:
            return dict(self._call("open", file=DICT_NAME, text=text, **fields)["definition"])
        except BadInput as error:
            raise BadInput(error.code, error.message.replace(f"{DICT_NAME}:1: ", "")) from None
        finally:
            self._log = [line.replace(f"{DICT_NAME}:1: ", "") for line in self._log]

    def _settings(self, runs: Sequence[Message], frame: bool) -> Any:
        rows = [dict(run["parameters"]) for run in runs]
        if not frame:
            return rows
        frames.require_pandas()
        return frames.frame_of(rows, self._definition["parameters"], [run["id"] for run in runs])

    def _rehearse(self, rows: Sequence[Message], actual: Message | None) -> list[Message]:
        """Each row as an experiment of the campaign's, which is left as it is."""
        requests = [{"op": "tell", **results.telling(row, actual)} for row in rows]
        return list(self._call("rehearse", requests=requests)["changed"])

    def _record(self, rows: Sequence[Message], named: Any, actual: Message | None, final: bool) -> list[int]:
        ids, named = [], None if named is None else simple(named) or 0
        steps = results.steps(
            self._definition, self._runs, rows, self._rehearse(rows, actual), named, actual, final
        )
        for step in steps:
            number = step.experiment
            for op, fields in step.requests:
                number = self._call(op, experiment=number, **fields).get("experiment", number)
            ids += [number] if number else []
            self._log += step.warnings
        return ids
