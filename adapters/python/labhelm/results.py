"""From what a user tells a Planner to the requests that record it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from . import frames
from .choices import Choices
from .columns import Columns, Dates, Headings, exclusion, unknown
from .messages import BadInput, Message, pair_warnings
from .native import simple

# Beside the settings and outputs, a row of Planner.experiments(frame=True) has these.
ROW_FIELDS = (frames.ID, "state", "cause", "excluded")
MAX_NOTE = 2000
# From the rows of the protocol's `match` to those of its reply.
Match = Callable[[list[Message]], list[Message]]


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


def as_text(cell: Any) -> str | list[str] | Message | None:
    """Text is for the campaign to read, and so are replicates of which some are text. None for any other."""
    if isinstance(cell, str) or (isinstance(cell, dict) and "text" in cell):
        return cell
    if not isinstance(cell, list) or not any(isinstance(one, str) for one in cell):
        return None
    return ["n/a" if one is None else str(one) for one in cell]


def read(
    definition: Message,
    choices: Choices,
    find: Headings,
    settings: Any,
    values: Any,
    dates: Dates | None = None,
) -> list[Message]:
    """For each row: the fields of a `tell`, those of ROW_FIELDS that it has, its `note`, and `warnings`.

    With `dates` the rows are being told, and a DataFrame's may have a `date` and an `order`.
    """
    rows, outputs = as_rows(settings), definition["outputs"]
    given = value_rows(definition, settings, values) if values is not None else [{} for _ in rows]
    if len(given) != len(rows):
        raise refuse(f"there are {len(rows)} settings, but {len(given)} results")
    columns, doubt, blanks = None, None, {}
    timing: list[Message] = [{} for _ in rows]
    if frames.is_frame(settings) or frames.is_series(settings) or frames.is_frame(values):
        headings = (
            frames.headings_of(settings) if frames.is_frame(settings) else [n for row in rows for n in row]
        )
        if frames.is_frame(values):
            headings += frames.headings_of(values)
            rows = [joined(definition, row, own) for row, own in zip(rows, given, strict=True)]
            given = [{} for _ in rows]
        telling = dates is not None and (values is None or frames.is_frame(values))
        columns = Columns(definition, list(dict.fromkeys(headings)), find, telling)
        doubt = columns.doubt(rows)
        timing = columns.timing(rows, dates) if dates else timing
        blanks = {name: None for name in choices.nullable() if name in columns.found}
    results = []
    for whole, own, when in zip(rows, given, timing, strict=True):
        row, marks = columns.read(whole) if columns else split(definition, whole)
        if frames.ID not in outputs:
            own.pop(frames.ID, None)
        own = {name: cell for name, cell in row.items() if name in outputs} | own
        if not isinstance(marks.get(frames.ID, 0), (int, float, str)):
            raise refuse("experiment must be the id of an experiment")
        if "note" in marks:
            marks["note"] = checked_note(str(marks["note"]))
        marks["excluded"], unclear = exclusion(marks.get("excluded"))
        typed = {
            name: text
            for name, cell in own.items()
            if name in outputs and (text := as_text(cell)) is not None
        }
        labelled = {
            name: choices.label(name, cell) for name, cell in (blanks | row).items() if name not in outputs
        }
        results.append(
            {
                "parameters": {name: cell for name, cell in labelled.items() if cell is not None},
                "values": {name: cell for name, cell in own.items() if name not in typed},
                "cells": {name: cell for name, cell in typed.items() if "formula" not in outputs[name]}
                or None,
                "warnings": pair_warnings(own, outputs) | unclear | ({"": doubt} if doubt else {}),
                **choices.in_request(marks),
                **when,
            }
        )
    return results


def checked_note(text: str) -> str:
    """Checked now, since it is recorded after its row's results."""
    if "\0" in text or len(text.encode(errors="replace")) > MAX_NOTE:
        raise refuse(f"the note '{text:.40}...' is longer than {MAX_NOTE} bytes, or holds a NUL")
    return text.strip()


def run_in(match: Message) -> int | None:
    if "rivals" in match:
        ids = " or ".join(map(str, match["rivals"]))
        raise refuse(
            f"these settings, rounded, could be experiment {ids}: give more digits, or the experiment's id"
        )
    number: int | None = match["experiment"]
    return number


def seeker(row: Message, seen: Message, named: int | None, final: bool) -> Message:
    """The row as `match` takes it. `seen` has the defaults, and the labels as the campaign spells them."""
    ends, names = final or row.get("state") == "failed", [*row["values"], *(row["cells"] or ())]
    return {
        "parameters": seen["parameters"],
        "values": {name: seen["values"].get(name) for name in names} if names or ends else None,
        "experiment": named or row.get(frames.ID),
        "certain": bool(named),
        "final": ends,
    }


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


def cause_of(row: Message) -> str:
    cause = str(row.get("cause") or "settings").strip().lower()
    return cause if cause in ("settings", "equipment") else "unknown"


def telling(row: Message, actual: Message | None) -> Message:
    """The fields of the `tell` that adds the row as a new experiment."""
    fields = {name: row[name] for name in ("parameters", "values", "cells", "date") if name in row}
    failed, actual = row.get("state") == "failed", actual or row.get("actual")
    return {"by_hand": True, **fields, "actual": actual, "cause": cause_of(row) if failed else None}


class Step(NamedTuple):
    """What records one row. Each request is about `experiment`, or the one that the first of them adds."""

    experiment: int | None
    requests: list[tuple[str, Message]]
    warnings: list[str]


def addition(row: Message, actual: Message | None, stray: bool) -> Step:
    requests = [("tell", telling(row, actual))]
    if row.get("state") == "failed" and (row["values"] or row["cells"]):
        requests.append(("correct", {"state": "failed", "cause": cause_of(row)}))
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
        requests.append(("fail", {"by_hand": True, "cause": cause_of(row)}))
        # A run with readings closes as done, and only a correction can make it a failure.
        if news["values"] or news["cells"]:
            requests.append(("correct", {"state": "failed", "cause": cause_of(row)}))
    return Step(run["id"], requests, [])


def steps(
    match: Match,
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
    matches = match([seeker(row, seen, named, final) for row, seen in zip(rows, rehearsed, strict=True)])
    found = []
    for row, seen, matched in zip(rows, rehearsed, matches, strict=True):
        run = runs.get(run_in(matched) or 0)
        has_result = bool(row["values"] or row["cells"] or row.get("state") == "failed")
        if not (has_result or final) or (run and run["state"] == "queued"):
            if named:
                raise refuse(f"experiment {named} has not been asked for yet")
            blank = 'warning: a row with no values is left out. For a failed run, write "failed"'
            found.append(Step(run["id"], [], []) if run else Step(None, [], [blank]))
        elif run:
            # Settings that were rounded on their way to the bench are what was run.
            moved = seen["parameters"] if matched["differs"] and not run["actual"] else {}
            found.append(report(run, row, seen, moved | (actual or row.get("actual") or {}) or None, final))
        elif has_result:
            stray = runs.get(row.get(frames.ID, 0), {}).get("state") == "running"
            found.append(addition(row, actual, stray))
        else:
            found.append(Step(None, [], []))
    return found
