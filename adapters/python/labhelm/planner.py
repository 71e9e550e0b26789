"""Ask and tell, with no controller."""

import json
import os
import threading
import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, overload

from . import frames, holders, results
from .choices import Choices
from .messages import BadInput, Message, pair_warnings
from .native import Campaign, campaign_text, simple

if TYPE_CHECKING:
    from pandas import DataFrame

Settings = Mapping[str, Any]
Values = Mapping[str, Any]
Cause = Literal["settings", "equipment", "unknown"]
DICT_NAME = "the campaign"
# It starts the key of each take, so the journal tells a Planner's runs from those that people took.
KEY_PREFIX = "planner "
# Lists the runs that were open when a Planner was closed on purpose.
KEPT_OPEN = "python-open.json"


def named(runs: Sequence[Message]) -> str:
    ids = ", ".join(str(run["id"]) for run in runs)
    return f"experiment {ids} was" if len(runs) == 1 else f"experiments {ids} were"


class Planner:
    """A campaign in this process, from a campaign file or the same as a dict, or from a state folder alone.

    With `state`, a folder, each change is on the disk before its call returns, and the campaign carries on from
    there. `seed` stands in for the campaign's. Bad input raises BadInput, a ValueError, and changes nothing.
    Threads may share a planner: their calls take turns.
    """

    def __init__(
        self,
        campaign: str | os.PathLike[str] | Mapping[str, Any] | None = None,
        *,
        state: str | os.PathLike[str] | None = None,
        seed: int | None = None,
    ) -> None:
        if seed is not None and not (str(seed).isdecimal() and int(seed) < 2**64):
            raise results.refuse("seed must be a whole number from 0 to 2^64 - 1")
        if isinstance(campaign, (str, os.PathLike)) and os.path.isdir(campaign):
            if state is not None and os.path.realpath(state) != os.path.realpath(campaign):
                raise results.refuse(f"{campaign} is a folder: give one state folder, or a campaign file")
            campaign, state = None, campaign
        if campaign is None and state is None:
            raise TypeError("a Planner needs a campaign, which is a file's name or a dict, or a state folder")
        self._lock, self._campaign, self._process = threading.RLock(), Campaign(), os.getpid()
        self._folder = None if state is None else os.path.abspath(state)
        self._choices, self._in_block = Choices(), False
        self._runs: dict[int, Message] = {}
        self._log: list[str] = []
        try:
            if isinstance(campaign, Mapping):
                campaign = self._choices.as_labels(campaign)
            opened = self._take_over(campaign, None if seed is None else str(seed))
            self._definition: Message = opened["definition"]
            self._choices.settle(self._definition, opened["quoted"], self._folder)
            self._runs = {run["id"]: run for run in self._experiments()}
            # Asked for by an earlier Planner that was never closed, and not yet shown by this one.
            kept = holders.load(self._folder, KEPT_OPEN).get("experiments", ())
            self._left: list[int] = sorted(set(opened["taken"]) - set(kept))
            self._warn()
        except BaseException:
            self._release()
            raise

    def __enter__(self) -> "Planner":
        self._in_block = True
        return self

    def __exit__(self, *exception: object) -> None:
        error = exception[1] if exception else None
        if error is not None and not (isinstance(error, SystemExit) and not error.code):
            self._release()
        else:
            self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("a Planner cannot be copied or pickled: keep it with state=FOLDER")

    def close(self) -> None:
        """Frees the state folder for others. Open runs stay open there, and are not asked for again."""
        with self._lock:
            try:
                if self._folder and self._campaign.close.alive and os.getpid() == self._process:
                    running = {number for number, run in self._runs.items() if run["state"] == "running"}
                    if kept := sorted(running - set(self._left)):
                        holders.save(self._folder, KEPT_OPEN, {"experiments": kept})
            finally:
                self._release()

    def _release(self) -> None:
        with self._lock:
            self._in_block = False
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
        """The settings of the next runs, which are open until told. Fewer come with a warning that says why.

        Untold runs of an earlier Planner that was never closed come first, once, with a warning.
        """
        if frame:
            frames.require_pandas()
        with self._lock:
            count, context = (
                simple(count) or 0,
                self._choices.in_request({"context": simple(context)})["context"],
            )
            runs = self._left_over(count, context) or self._take(count, context)
            self._warn()
        return self._settings(runs, frame)

    @overload
    def pending(self, *, frame: Literal[False] = False) -> list[Message]: ...
    @overload
    def pending(self, *, frame: Literal[True]) -> "DataFrame": ...
    def pending(self, *, frame: bool = False) -> Any:
        """The settings of the runs that are open. They are now yours to tell, and `ask` will not repeat them."""
        with self._lock:
            settings = self._settings(
                [run for run in self._experiments() if run["state"] == "running"], frame
            )
            self._left = []
        return settings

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
        rows, one = self._read(settings, values, telling=True), results.is_one(settings)
        if not one and (experiment is not None or actual is not None):
            raise results.refuse("experiment= and actual= are for one run at a time")
        if one and not (rows[0]["values"] or rows[0]["cells"] or final or "state" in rows[0]):
            raise results.refuse("there are no values to tell. For a run that gave none, use fail()")
        with self._lock:
            ids = self._record(
                rows, experiment, self._choices.in_request({"actual": simple(actual)})["actual"], bool(final)
            )
            self._warn()
        return ids[0] if one and ids else ids

    def fail(self, settings: Settings, cause: Cause = "settings", *, experiment: int | None = None) -> int:
        """The run gave no result. The planner keeps away from failed `settings`; `equipment` is asked again."""
        if cause not in ("settings", "equipment", "unknown"):
            raise results.refuse("cause must be settings, equipment or unknown")
        (row,) = self._read(
            settings if results.is_one(settings) else results.as_map(settings, "the settings")
        )
        with self._lock:
            (number,) = self._record([row | {"state": "failed", "cause": cause}], experiment, None, False)
            self._warn()
        return number

    def cancel(self, run: Settings | int) -> None:
        """Withdraws an open run, given by its settings or its id. It costs no budget."""
        with self._lock:
            number = simple(run)
            if isinstance(number, dict):
                (row,) = self._read(run)
                told = self._rehearse([row], None)[0]["parameters"]
                (found,) = self._match([{"parameters": told, "values": {}}])
                if not (number := results.run_in(found)):
                    raise results.refuse("no open run has these settings")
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
        rows = self._read(settings)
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
        runs = self._choices.in_reply(self._experiments())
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
        return frames.frame_of(
            rows, dict.fromkeys(columns), [run["id"] for run in runs], self._choices.mixed()
        )

    def call(self, op: str, **fields: Any) -> Message:
        """Any operation of the protocol."""
        with self._lock:
            fields = self._choices.in_request(simple(fields))
            reply: Message = self._choices.in_reply(self._call(op, **fields))
            if isinstance(fields.get("values"), dict):
                self._log += pair_warnings(fields["values"], self._definition["outputs"]).values()
            self._warn()
        return self._choices.in_survey(reply) if op == "survey" else reply

    def _call(self, op: str, **fields: Any) -> Message:
        if self._folder and os.getpid() != self._process:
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

    def _take_over(self, campaign: Any, seed: str | None) -> Message:
        """A notebook's cell that is run again finds its folder held by the Planner that it made before."""
        fields = {"state": self._folder, "seed": seed, "key_prefix": KEY_PREFIX}
        while True:
            try:
                opened = self._open(campaign, **fields)
                break
            except BadInput as error:
                if not self._folder or not holders.is_in_use(error):
                    raise
                older = holders.holder(self._folder)
                if not older or not older._campaign.close.alive or older._in_block:
                    raise holders.in_use(self._folder, bool(older and older._in_block)) from None
            older._campaign.why_closed = (
                f"this planner is closed, since a newer one has opened {self._folder}: use that"
            )
            older._release()
            self._log = []
        if self._folder:
            holders.note(self._folder, self)
        return opened

    def _open(self, campaign: Any, **fields: Any) -> Message:
        if campaign is None:
            return self._call("open", **fields)
        if isinstance(campaign, (str, os.PathLike)):
            os.stat(campaign)
            return self._call("open", file=os.fspath(campaign), **fields)
        if not isinstance(campaign, Mapping):
            raise TypeError(f"the campaign must be a file's name or a dict, not {campaign!r:.80}")
        if frames.has_tables(campaign):
            import tempfile

            with tempfile.TemporaryDirectory() as folder:
                return self._open(frames.with_table_files(campaign, folder), **fields)
        text = campaign_text(campaign)
        try:
            return self._call("open", file=DICT_NAME, text=text, **fields)
        except BadInput as error:
            raise BadInput(error.code, error.message.replace(f"{DICT_NAME}:1: ", "")) from None
        finally:
            self._log = [line.replace(f"{DICT_NAME}:1: ", "") for line in self._log]

    def _experiments(self) -> list[Message]:
        runs: list[Message] = []
        with self._lock:
            while page := self._call("experiments", after=len(runs))["experiments"]:
                runs += page
        return runs

    def _take(self, count: Any, context: Any) -> list[Message]:
        key = KEY_PREFIX + os.urandom(12).hex() if self._folder else None
        reply = self._call("take", by_hand=True, count=count, context=context, key=key)
        if reply.get("message") and reply.get("reason") != "finished":
            self._log.append(f"warning: {reply['message']}")
        if reply["state"] == "running" and (unfit := self._untold()):
            self._left = []
            self._log.append(
                f"warning: {named(unfit)} asked for earlier and never told, but cannot be handed out again as "
                "things are now: see pending(), and tell or cancel what is there"
            )
        return list(reply["experiments"])

    def _untold(self) -> list[Message]:
        """One with part of its result has certainly been run."""
        runs = [self._runs[number] for number in self._left]
        runs = [run for run in runs if run["state"] == "running" and run.get("by_hand")]
        return [run for run in runs if not (run["values"] or run["missing"])]

    def _left_over(self, count: Any, context: Any) -> list[Message]:
        """They come by themselves, so that the warning is about every run that is returned."""
        untold = self._untold()
        if not untold or type(count) is not int or count < 1 or self._call("status")["state"] != "running":
            return []
        runs = [run for run in untold if self._allows(run, context)]
        shared = [name for name, parameter in self._definition["parameters"].items() if "shared" in parameter]
        runs = [run for run in runs if all(run["parameters"][n] == runs[0]["parameters"][n] for n in shared)][
            :count
        ]
        if runs:
            ids = [run["id"] for run in runs]
            self._left = [number for number in self._left if number not in ids]
            self._log.append(
                f"warning: {named(runs)} asked for earlier and never told. This is the same again, and may have "
                "been run already: if so, tell the result and do not repeat the run"
            )
        return runs

    def _allows(self, run: Message, context: Any) -> bool:
        """The context may differ by now, and an edited campaign may forbid what it once planned."""
        request = {"op": "enqueue", "parameters": run["parameters"], "context": context}
        try:
            self._call("rehearse", requests=[request])
        except BadInput:
            return False
        return True

    def _read(self, settings: Any, values: Any = None, telling: bool = False) -> list[Message]:
        def roles(headings: list[str]) -> list[Message | None]:
            with self._lock:
                return list(self._call("headings", headings=headings)["roles"])

        def dates(text: str) -> list[Message]:
            with self._lock:
                return list(self._call("dates", csv=text)["rows"])

        return results.read(
            self._definition, self._choices, roles, settings, values, dates if telling else None
        )

    def _settings(self, runs: Sequence[Message], frame: bool) -> Any:
        rows = [self._choices.in_reply(run)["parameters"] for run in runs]
        if not frame:
            return rows
        frames.require_pandas()
        return frames.frame_of(
            rows, self._definition["parameters"], [run["id"] for run in runs], self._choices.mixed()
        )

    def _rehearse(self, rows: Sequence[Message], actual: Message | None) -> list[Message]:
        """Each row as an experiment of the campaign's, which is left as it is."""
        requests = [{"op": "tell", **results.telling(row, actual)} for row in rows]
        return list(self._call("rehearse", requests=requests)["changed"])

    def _match(self, rows: list[Message]) -> list[Message]:
        return list(self._call("match", rows=rows)["rows"])

    def _record(self, rows: Sequence[Message], named: Any, actual: Message | None, final: bool) -> list[int]:
        ids, named = {}, None if named is None else simple(named) or 0
        steps = results.steps(
            self._match, self._runs, rows, self._rehearse(rows, actual), named, actual, final
        )
        for index in sorted(range(len(rows)), key=lambda index: rows[index].get("order", float("inf"))):
            row, step = rows[index], steps[index]
            number = step.experiment
            for op, fields in step.requests:
                number = self._call(op, experiment=number, **fields).get("experiment", number)
            if number and row.get("note") and row["note"] != self._runs[number]["note"]:
                self._call("note", experiment=number, text=row["note"])
            ids[index] = number
            self._log += step.warnings
        self._log += {
            about: line for row in reversed(rows) for about, line in row["warnings"].items()
        }.values()
        return [number for _, number in sorted(ids.items()) if number]
