"""From what a user tells a Planner to the requests that record it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from . import frames
from .choices import Choices
from .columns import Columns, Headings, unknown
from .matching import coincidence, find_runs
from .messages import BadInput, Message, pair_warnings
from .native import simple

# Beside the settings and outputs, a row of Planner.experiments(frame=True) has these.
ROW_FIELDS = (frames.ID, "state", "cause", "excluded")
MAX_NOTE = 2000


def refuse(message: str) -> BadInput:
    return BadInput("bad_request", message)


def is_one(settings: Any) -> bool:
    return not frames.is_frame(settings) and hasattr(settings, "items")


def as_map(given: Any, what: str) -> Message:
    if not isinstance(found := simple(given), dict):
        raise refuse(f"{what} must be a dict, not {given!r:.80}")
    return found


def as_rows(given: Any) -> list[Message]:
    if frames.is_frame(given):
        return frames.rows_of(given)
    if frames.is_series(given):
        return [frames.cells_of(given)]
    if isinstance(given, (list, tuple)):
        return [as_map(row, "each of the settings") for row in given]
    return [as_map(given, "the settings")]


def value_rows(definition: Message, settings: Any, values: Any) -> list[Message]:
    """A bare number stands for the only output that is measured."""
    measured = [name for name, output in definition["outputs"].items() if "formula" not in output]
    if is_one(settings):
        values = [values]
    elif frames.is_frame(values) or hasattr(values, "to_frame"):
        if not frames.is_frame(values) and len(measured) == 1 and values.name is None:
            values = values.rename(measured[0])
        return frames.rows_of(frames.aligned(values, settings))
    if not isinstance(rows := simple(values), list):
        raise refuse("for several settings, give a list or a DataFrame of as many results")
    return [
        as_map({measured[0]: row} if len(measured) == 1 and not isinstance(row, dict) else row, "the values")
        for row in rows
    ]


def split(definition: Message, row: Message) -> tuple[Message, Message]:
    """A dict's settings and outputs, and those of ROW_FIELDS that it has. Unlike a table, it has no others."""
    names = definition["parameters"].keys() | definition["outputs"].keys()
    marks = {name: row.pop(name) for name in ROW_FIELDS if name in row.keys() - names}
    for name, cell in row.items():
        if name not in names and cell is not None:
            raise unknown(definition, name)
    return row, marks


def joined(definition: Message, settings: Message, values: Message) -> Message:
    """A table of values may repeat the settings, but not contradict them."""
    for name in values.keys() & settings.keys() & definition["parameters"].keys():
        if values[name] != settings[name]:
            raise refuse(f"'{name}' differs between the settings and the values: call one {name}_actual")
    return settings | {
        name: cell for name, cell in values.items() if name != frames.ID or name not in settings
    }


def read(
    definition: Message, choices: Choices, find: Headings, settings: Any, values: Any, telling: bool = False
) -> list[Message]:
    """For each row: the fields of a `tell`, those of ROW_FIELDS that it has, its `note`, and `warnings`."""
    rows, outputs = as_rows(settings), definition["outputs"]
    given = value_rows(definition, settings, values) if values is not None else [{} for _ in rows]
    if len(given) != len(rows):
        raise refuse(f"there are {len(rows)} settings, but {len(given)} results")
    columns, doubt, blanks = None, None, {}
    if frames.is_frame(settings) or frames.is_series(settings) or frames.is_frame(values):
        headings = (
            frames.headings_of(settings) if frames.is_frame(settings) else [n for row in rows for n in row]
        )
        if frames.is_frame(values):
            headings += frames.headings_of(values)
            rows = [joined(definition, row, own) for row, own in zip(rows, given, strict=True)]
            given = [{} for _ in rows]
        telling = telling and (values is None or frames.is_frame(values))
        columns = Columns(definition, list(dict.fromkeys(headings)), find, telling)
        doubt = columns.doubt(rows)
        blanks = {name: None for name in choices.nullable() if name in columns.found}
    results = []
    for whole, own in zip(rows, given, strict=True):
        row, marks = columns.read(whole) if columns else split(definition, whole)
        if frames.ID not in outputs:
            own.pop(frames.ID, None)
        own = {name: cell for name, cell in row.items() if name in outputs} | own
        if not isinstance(marks.get(frames.ID, 0), (int, float, str)):
            raise refuse("experiment must be the id of an experiment")
        if "note" in marks:
            marks["note"] = checked_note(str(marks["note"]))
        typed = {name: cell for name, cell in own.items() if isinstance(cell, str) and name in outputs}
        labelled = {
            name: choices.label(name, cell) for name, cell in (blanks | row).items() if name not in outputs
        }
        results.append(
            {
                "parameters": {name: cell for name, cell in labelled.items() if cell is not None},
                "values": {name: cell for name, cell in own.items() if name not in typed},
                "cells": {name: cell for name, cell in typed.items() if "formula" not in outputs[name]}
                or None,
                "warnings": pair_warnings(own, outputs) | ({"": doubt} if doubt else {}),
                **choices.in_request(marks),
            }
        )
    return results


def checked_note(text: str) -> str:
    """Checked now, since it is recorded after its row's results."""
    if "\0" in text or len(text.encode(errors="replace")) > MAX_NOTE:
        raise refuse(f"the note '{text:.40}...' is longer than {MAX_NOTE} bytes, or holds a NUL")
    return text.strip()


def outputs_in(definition: Message, run: Message) -> set[str]:
    return {
        name for name, got in run["values"].items() if got and "formula" not in definition["outputs"][name]
    }


def named_run(definition: Message, runs: Mapping[int, Message], number: Any, told: Message) -> Message | None:
    """An id in a table counts only where the settings bear it out: the table may be another campaign's."""
    run = runs.get(number)
    views = [run["parameters"], {**run["parameters"], **(run["actual"] or {})}] if run else []
    return run if any(coincidence(definition["parameters"], told, view) <= 1 for view in views) else None


def awaiting_runs(
    definition: Message, runs: Mapping[int, Message], told: Message, outputs: set[str]
) -> list[Message]:
    """The open runs that these outputs may belong to, oldest first; else the newest closed one that lacks them."""
    lacking = [run for run in runs.values() if not any(run["values"].get(name) for name in outputs)]
    running = [run for run in lacking if run["state"] == "running"]
    done = [run for run in reversed(lacking) if outputs and run["state"] == "done" and not run["excluded"]]
    parameters = definition["parameters"]
    return find_runs(parameters, told, running) or find_runs(parameters, told, done)


def awaited(definition: Message) -> set[str]:
    """At least the outputs that a run waits for."""
    outputs = definition["outputs"]
    formulas = " ".join(output.get("formula", "") for output in outputs.values())
    return {
        name
        for name, output in outputs.items()
        if "formula" not in output and (name in formulas or output.keys() & {"goal", "min", "max", "binary"})
    }


def choose(runs: Sequence[Message], closes: bool, outputs: Message) -> Message:
    """Runs that round to the same settings are replicates there, and a whole result may go to any that has none.

    Part of a result could be joined with part of another's.
    """
    alike = all(run["parameters"] == runs[0]["parameters"] for run in runs)
    measured = [name for name, output in outputs.items() if "formula" not in output]
    if alike or (closes and not any(run["values"].get(name) for run in runs for name in measured)):
        return runs[0]
    ids = " or ".join(str(run["id"]) for run in runs)
    raise refuse(
        f"these settings, rounded, could be experiment {ids}: give more digits, or the experiment's id"
    )


def news_for(run: Message, result: Message, seen: Message) -> Message:
    """A table that is told again repeats what its runs have. `seen` is the result as the campaign reads it."""
    repeated = {name for name, readings in seen["values"].items() if readings and run["values"].get(name)}
    for name in repeated & {*result["values"], *(result["cells"] or ())}:
        old, new = frames.cell_of(run["values"][name]), frames.cell_of(seen["values"][name])
        close = isinstance(old, float) and isinstance(new, float) and abs(old - new) <= 1e-6 * abs(old)
        if old != new and not close:
            raise refuse(
                f"experiment {run['id']} already has {name} = {old}: use correct(), or leave out the "
                "experiment's id to tell a new run"
            )
    values = {name: cell for name, cell in result["values"].items() if name not in repeated}
    cells = {name: cell for name, cell in (result["cells"] or {}).items() if name not in repeated}
    return {"values": values, "cells": cells or None}


def telling(row: Message, actual: Message | None) -> Message:
    """The fields of the `tell` that adds the row as a new experiment."""
    cause = row.get("cause") if row.get("cause") in ("settings", "equipment", "unknown") else "unknown"
    fields = {name: row[name] for name in ("parameters", "values", "cells")}
    failed, actual = row.get("state") == "failed", actual or row.get("actual")
    return {"by_hand": True, **fields, "actual": actual, "cause": cause if failed else None}


class Step(NamedTuple):
    """What records one row. Each request is about `experiment`, or the one that the first of them adds."""

    experiment: int | None
    requests: list[tuple[str, Message]]
    warnings: list[str]


def addition(row: Message, actual: Message | None, stray: bool) -> Step:
    requests = [("tell", telling(row, actual))]
    if row.get("state") == "failed" and (row["values"] or row["cells"]):
        requests.append(("correct", {"state": "failed"}))
    if row.get("excluded"):
        requests.append(("exclude", {}))
    warning = f"warning: experiment {row.get(frames.ID)} has other settings, so its row is added as a new run"
    return Step(None, requests, [warning] if stray else [])


def report(run: Message, row: Message, seen: Message, reached: Message | None, final: bool) -> Step:
    news, requests = news_for(run, row, seen), []
    if news["values"] or news["cells"] or (final and run["state"] == "running"):
        fails = row.get("state") == "failed"
        requests.append(
            ("report", {"by_hand": True, **news, "actual": reached, "final": final and not fails})
        )
    if row.get("state") == "failed" and run["state"] == "running":
        requests.append(("fail", {"by_hand": True, "cause": telling(row, None)["cause"]}))
    return Step(run["id"], requests, [])


def steps(
    definition: Message,
    runs: Mapping[int, Message],
    rows: Sequence[Message],
    rehearsed: Sequence[Message],
    named: Any,
    actual: Message | None,
    final: bool,
) -> list[Step]:
    """Finds every row's run before any is recorded, so that a refusal changes nothing."""
    if named is not None and (type(named) is not int or named not in runs):
        raise BadInput("unknown_experiment", f"there is no experiment {named!r:.80}")
    free, found = dict(runs), []
    # With defaults, and with labels as the campaign spells them.
    told = [seen["parameters"] for seen in rehearsed]
    # A run goes to one row at most, and rows that name theirs have the first pick.
    picks = [free.pop(named)] if named else []
    for row, settings in zip(rows if not named else (), told, strict=False):
        run = named_run(definition, free, row.get(frames.ID), settings)
        picks.append(free.pop(run["id"]) if run else {})
    for row, seen, settings, pick in zip(rows, rehearsed, told, picks, strict=True):
        fails = row.get("state") == "failed"
        if not (row["values"] or row["cells"] or fails or final) or (pick and pick["state"] == "queued"):
            if named:
                raise refuse(f"experiment {named} has not been asked for yet")
            blank = 'warning: a row with no values is left out. For a failed run, write "failed"'
            found.append(Step(pick.get("id"), [], [] if pick else [blank]))
            continue
        outputs = outputs_in(definition, seen)
        fitting = [pick] if pick else awaiting_runs(definition, free, settings, outputs)
        if not fitting:
            stray = runs.get(row.get(frames.ID, 0), {}).get("state") == "running"
            found.append(
                addition(row, actual, stray) if row["values"] or row["cells"] or fails else Step(None, [], [])
            )
            continue
        closes = fails or final or awaited(definition) <= {*row["values"], *(row["cells"] or ())}
        run = choose(fitting, closes, definition["outputs"])
        free.pop(run["id"], None)
        # Settings that were rounded on their way to the bench are what was run.
        moved = coincidence(definition["parameters"], settings, run["parameters"]) and not run["actual"]
        reached = (settings if moved else {}) | (actual or row.get("actual") or {})
        found.append(report(run, row, seen, reached or None, final))
    return found
