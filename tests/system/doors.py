"""Each way in for a result. A door takes a Bench and {run: {column: cell}}, where a list is replicates."""

import contextlib
import csv
import json
import os
import warnings
from unittest import mock

import labhelm
from rig import BIN, until
from test_folder import QUICK

LIBRARY = BIN.parent / "lib/liblabhelm-planner.so"


def listed(cell):
    return cell if isinstance(cell, list) else [cell]


def number_or_text(cell):
    with contextlib.suppress(ValueError):
        return float(cell)
    return cell


class Bench:
    """A campaign with a run open by hand at each of `settings`, in a controller or in a Planner."""

    def __init__(self, rig, campaign, settings, door):
        self.rig, self.settings, self.door = rig, settings, door
        self.planner, self.files, self.said = None, 0, ""
        rig.file.write_text(json.dumps({"name": "doors", "initial": 1000, **campaign}))
        if door in (python_text, python_numbers):
            with mock.patch.dict(os.environ, LABHELM_PLANNER_LIBRARY=str(LIBRARY)):
                self.planner = labhelm.Planner(rig.file)
            self.call = self.planner.call
        else:
            self.call = rig.serve()
        for setting in settings:
            self.call("enqueue", parameters=setting)
        if settings:
            assert len(self.call("take", by_hand=True, count=len(settings))["experiments"]) == len(settings)

    def send(self, rows):
        self.door(self, rows)
        return self.runs()

    def runs(self):
        return self.call("experiments")["experiments"]

    def alerts(self):
        return "\n".join(alert["message"] for alert in self.call("status")["alerts"])

    def write(self, rows, folder="."):
        self.files += 1
        path = self.rig.folder / folder / f"day-{self.files}.csv"
        path.parent.mkdir(exist_ok=True)
        with path.open("w", newline="") as file:
            writer = csv.DictWriter(file, list(dict.fromkeys(name for row in rows for name in row)))
            writer.writeheader()
            writer.writerows(rows)
        return path


def in_one_row(cells):
    """Replicates as an export has them: their mean, with the list beside it."""
    row = dict(cells)
    for name, cell in cells.items():
        if isinstance(cell, list):
            numbers = [one for one in cell if one != "failed"]
            row[name] = sum(map(float, numbers)) / len(numbers)
            row[f"{name}_readings"] = "|".join(numbers)
    return row


def in_several_rows(cells):
    count = max(len(listed(cell)) for cell in cells.values())
    return [
        {name: listed(cell)[i] for name, cell in cells.items() if i < len(listed(cell))} for i in range(count)
    ]


def with_actual(bench, cells):
    return {f"{name}_actual" if name in bench.settings[0] else name: cell for name, cell in cells.items()}


def sheet(bench, rows):
    lines = [
        {"experiment": run, **bench.settings[run - 1], **in_one_row(with_actual(bench, cells))}
        for run, cells in rows.items()
    ]
    bench.said += bench.rig.labhelm("import", bench.write(lines)).stderr


def enter(bench, rows):
    for run, cells in rows.items():
        words = [f"{name}={one}" for name, cell in cells.items() for one in listed(cell)]
        bench.said += bench.rig.labhelm("enter", run, *words).stderr


def page(bench, rows):
    """The requests of the page's form."""
    for run, cells in rows.items():
        bench.said += "\n".join(bench.call("check", experiment=run, cells=cells)["doubts"])
        bench.call("report", by_hand=True, experiment=run, cells=cells)


def through_folder(bench, files):
    """All is in once the adapter has noted every file, and its outbox is empty."""
    rig, prefix = bench.rig, f"lh{bench.call('hello')['uid'][:6]}-"
    for lines in files:
        bench.write([{**line, "sample": f"{prefix}{line['sample']}"} for line in lines], "out")
    adapter = rig.adapter("labhelm-folder", *QUICK)
    notes = lambda: "".join(path.read_text() for path in rig.folder.glob("spools/*/*/folder-*.json"))  # noqa: E731
    until(lambda: notes().count('"held"') >= len([*rig.folder.glob("out/*")]) and "outgoing" not in notes())
    until(lambda: not [*rig.folder.glob("spools/*/*/outbox/*.json")])
    rig.kill(adapter)
    assert not [*rig.folder.glob("spools/*/*/outbox/*")]
    bench.said += bench.alerts()


def folder_sheet(bench, rows):
    lines = [{"sample": run, **in_one_row(with_actual(bench, cells))} for run, cells in rows.items()]
    through_folder(bench, [lines])


def folder_files(bench, rows):
    files = [
        [{"sample": run, **line} for line in in_several_rows(with_actual(bench, cells))]
        for run, cells in rows.items()
    ]
    through_folder(bench, files)


def tell(bench, rows, spell):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for run, cells in rows.items():
            actual = {name: number_or_text(cells[name]) for name in cells.keys() & bench.settings[0]}
            values = {
                name: [*map(spell, cell)] if isinstance(cell, list) else spell(cell)
                for name, cell in cells.items()
                if name not in actual
            }
            bench.planner.tell(bench.settings[run - 1], values, experiment=run, actual=actual or None)
    bench.said += "\n".join(str(warning.message) for warning in caught)


def python_text(bench, rows):
    tell(bench, rows, str)


def python_numbers(bench, rows):
    tell(bench, rows, number_or_text)
