"""What the columns of a DataFrame hold. The campaign says which heading is which, as it does for a sheet."""

import csv
import difflib
import io
from collections.abc import Callable, Iterable, Sequence

from .messages import BadInput, Message

# From headings to their roles: see controller/embed/embed.h.
Headings = Callable[[list[str]], list[Message | None]]
# From CSV text to the `date` and `order` of each `row`: see controller/embed/embed.h.
Dates = Callable[[str], list[Message]]
# No date is longer, and the columns of remarks need not be read.
MAX_DATE = 80
FAILED = ("failed", "fail", "failure")
EXCLUDED = ("yes", "true", "1", "x", "y", "excluded", "exclude")
INCLUDED = ("no", "false", "0", "n", "", "-")
# How like a name a heading must be to pass for its mistyping, from 0 to 1.
LIKENESS = 0.75


def nearest(name: str, names: Iterable[str], cutoff: float = 0) -> str | None:
    folded = {known.casefold(): known for known in names}
    found = difflib.get_close_matches(name.casefold(), folded, 1, cutoff)
    return folded[found[0]] if found else None


def unknown(definition: Message, name: str, meant: str | None = None) -> BadInput:
    meant = meant or nearest(name, [*definition["parameters"], *definition["outputs"]])
    kind = "output" if meant in definition["outputs"] else "parameter"
    code = "unknown_output" if kind == "output" else "bad_request"
    return BadInput(code, f"the campaign has no {kind} '{name:.80}'; the nearest is '{meant}'")


def exclusion(cell: object) -> tuple[bool, dict[str, str]]:
    """Whether a cell under `excluded` excludes its run, and any warning. A reason, such as "outlier", does."""
    if not isinstance(cell, str):
        return bool(cell), {}
    word = cell.strip().lower()
    if word in EXCLUDED or word in INCLUDED:
        return word in EXCLUDED, {}
    return True, {f"excluded {word}": f"excluded is '{cell:.40}', which is taken as yes: write yes or no"}


def plain(cell: object) -> str:
    """Short, printable text, in which nothing can be taken for a separator."""
    text = "" if cell is None else str(cell)[:MAX_DATE]
    return "".join(c if c.isprintable() and c not in ',;"' else " " for c in text)


class Columns:
    """Of the settings and the values together. With `telling`, outputs are looked for too."""

    def __init__(self, definition: Message, headings: Sequence[str], find: Headings, telling: bool) -> None:
        self.definition = definition
        self.roles = dict(zip(headings, find(list(headings)), strict=True)) if headings else {}
        # Planner.experiments() calls it `state`, where a sheet has `status`.
        if "state" in self.roles and not self.roles["state"]:
            self.roles["state"] = {"holds": "state"}
        self.ignored = [heading for heading, role in self.roles.items() if not role]
        self.found = {role["name"] for role in self.roles.values() if role and role["holds"] == "value"}
        measured = [name for name, output in definition["outputs"].items() if "formula" not in output]
        self.lacking = [name for name in measured if telling and name not in self.found]
        absent = [name for name in definition["parameters"] if name not in self.found] + self.lacking
        for heading in self.ignored:
            if meant := nearest(heading, absent, LIKENESS):
                raise unknown(definition, heading, meant)

    def doubt(self, rows: Sequence[Message]) -> str | None:
        """A warning if a column of numbers is ignored while an output has no column. A refusal if none has."""
        numeric = [name for name in self.ignored if any(type(row.get(name)) in (int, float) for row in rows)]
        if not (numeric and self.lacking):
            return None
        meant = nearest(numeric[0], self.lacking)
        if not self.found & self.definition["outputs"].keys():
            raise unknown(self.definition, numeric[0], meant)
        return (
            f"the column '{numeric[0]:.80}' is ignored, since the campaign has no output of that name; "
            f"the nearest that has no column is '{meant}'"
        )

    def timing(self, rows: Sequence[Message], dates: Dates) -> list[Message]:
        """For each row, its `order` of running and its `date`, where the columns give them."""
        timing: list[Message] = [{} for _ in rows]
        if not (self.ignored and rows):
            return timing
        headings = [heading for heading, role in self.roles.items() if not role or "name" not in role]
        text = io.StringIO()
        writer = csv.writer(text)
        for number, row in [("labhelm_row", dict(zip(headings, headings, strict=True))), *enumerate(rows)]:
            writer.writerow([number, *(plain(row.get(heading)) for heading in headings)])
        found = dates(text.getvalue())
        # A result that is told without a date counts as made now, which would move it out of its place.
        fields = ("order", "date") if all("date" in row for row in found) else ("order",)
        for row in found:
            timing[int(row["row"])] = {name: row[name] for name in fields if name in row}
        return timing

    def read(self, row: Message) -> tuple[Message, Message]:
        """The row's settings and outputs under their own names; and what it says of the run as a whole."""
        parts: dict[str, Message] = {"value": {}, "sd": {}, "readings": {}, "actual": {}}
        marks: Message = {}
        for heading, cell in row.items():
            if not (role := self.roles.get(heading)) or (cell is None and role["holds"] != "value"):
                continue
            if "name" in role:
                parts[role["holds"]][role["name"]] = cell
            elif role["holds"] == "state" and str(cell).strip().lower() in FAILED:
                marks["state"] = "failed"
            else:
                marks.setdefault(role["holds"], cell)
        cells = parts["value"]
        for name in parts["sd"].keys() | parts["readings"].keys():
            if type(cells.get(name)) in (int, float, str):
                beside = {part: str(parts[part][name]) for part in ("sd", "readings") if name in parts[part]}
                cells[name] = {"text": str(cells[name]), **beside}
        return cells, marks | {"actual": parts["actual"] or None}
