"""Measured tables as candidate pools. They are not part of the project: LABHELM_DATA says where they are."""

import csv
import functools
import os
import statistics
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from native import ROOT
from task import Output, Parameter, Point, Task

DATA = Path(os.environ.get("LABHELM_DATA", ROOT.parent / "shared/data"))


@dataclass(frozen=True)
class Table:
    file: str
    labels: tuple[str, ...]
    numbers: tuple[str, ...]
    outputs: dict[str, Output]  # the first is maximised

    @property
    def path(self) -> Path:
        return DATA / self.file


def suzuki(case: int, least_yield: float) -> Table:
    numbers = ("t_res", "temperature", "catalyst_loading")
    outputs = {"ton": Output(), "yld": Output(low=least_yield)}
    return Table(f"reizman_suzuki/reizman_suzuki_case_{case}.csv", ("catalyst",), numbers, outputs)


TABLES = {
    "fullerenes": Table(
        "fullerenes/grid.results.csv",
        (),
        ("time", "excess", "temperature"),
        {"BA": Output(), "TA": Output(high=0.05), "NA": Output(high=0.05)},
    ),
    "arylation": Table(
        "direct_arylation/experiments_yield_and_cost.csv",
        ("base", "ligand", "solvent"),
        ("concentration", "temperature"),
        {"yield": Output(), "cost": Output(high=0.035)},
    ),
    "suzuki": suzuki(4, 90),
    "suzuki-1": suzuki(1, 75),
    "suzuki-2": suzuki(2, 30),
    "suzuki-3": suzuki(3, 90),
}


def rows_of(table: Table) -> list[dict[str, str]]:
    with table.path.open(newline="") as file:
        return [row for row in csv.DictReader(file) if row[table.numbers[0]] != "DATA"]


def levels_of(name: str) -> dict[str, list[str]]:
    return {label: sorted({row[label] for row in rows_of(TABLES[name])}) for label in TABLES[name].labels}


@functools.cache
def measured(name: str) -> Task:
    """Replicates are averaged. `best` is the third best feasible row, so any of the top three has no gap."""
    table = TABLES[name]
    rows, levels = rows_of(table), levels_of(name)
    readings: dict[Point, list[list[float]]] = defaultdict(list)
    for row in rows:
        point = (*(levels[k].index(row[k]) for k in table.labels), *(float(row[k]) for k in table.numbers))
        readings[point].append([float(row[k]) for k in table.outputs])
    means = {
        point: [statistics.fmean(v) for v in zip(*runs, strict=True)] for point, runs in readings.items()
    }
    outputs = list(table.outputs.values())
    feasible = [v[0] for v in means.values() if all(o.slack(y) >= 0 for o, y in zip(outputs, v, strict=True))]
    parameters = [Parameter(choices=len(levels[k])) for k in table.labels] + [Parameter()] * len(
        table.numbers
    )
    return Task(parameters, outputs, 1, means.get, sorted(feasible)[-3], 0, list(means))
