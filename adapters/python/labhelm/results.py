"""From what a user tells a Planner to the requests that record it."""

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from . import frames
from .matching import coincidence, find_runs
from .messages import BadInput, Message
from .native import simple

# Beside the settings and outputs, a row of Planner.experiments(frame=True) has these.
ROW_FIELDS = (frames.ID, "state", "cause", "excluded")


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


def spelt(cell: Any, labels: Sequence[str]) -> Any:
    """A table turns a label such as 3 or 0.10 into a number, and True into a truth value."""
    if isinstance(cell, str):
        return cell
    found = []
    for label in labels:
        with contextlib.suppress(ValueError):
            if label.lower() == str(cell).lower() if isinstance(cell, bool) else float(label) == cell:
                found.append(label)
    return found[0] if len(found) == 1 else cell


def read(definition: Message, settings: Any, values: Any) -> list[Message]:
    """For each row: the fields of a `tell`, and those of ROW_FIELDS that it has."""
    rows, parameters, outputs = as_rows(settings), definition["parameters"], definition["outputs"]
    given = value_rows(definition, settings, values) if values is not None else [{} for _ in rows]
    if len(given) != len(rows):
        raise refuse(f"there are {len(rows)} settings, but {len(given)} results")
    results = []
    for row, own in zip(rows, given, strict=True):
        if frames.ID not in outputs:
            own.pop(frames.ID, None)
        own = {name: cell for name, cell in row.items() if name in outputs} | own
        marks = {
            name: row.pop(name) for name in ROW_FIELDS if name in row.keys() - parameters - outputs.keys()
        }
        if not isinstance(marks.get(frames.ID, 0), (int, float, str)):
            raise refuse("experiment must be the id of an experiment")
        typed = {name: cell for name, cell in own.items() if isinstance(cell, str) and name in outputs}
        results.append(
            {
                "parameters": {
                    name: spelt(cell, parameters.get(name, {}).get("choices", ()))
                    for name, cell in row.items()
                    if name not in outputs and cell is not None
                },
                "values": {name: cell for name, cell in own.items() if name not in typed},
                "cells": {name: cell for name, cell in typed.items() if "formula" not in outputs[name]}
                or None,
                **marks,
            }
        )
    return results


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
    failed = row.get("state") == "failed"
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
        found.append(report(run, row, seen, ((settings if moved else {}) | (actual or {})) or None, final))
    return found
