"""The problems with several goals whose figures are reported. Tune on front_tuning.py, never on these.

A reference point lies about a tenth of the front's range beyond its worst values.
The best hypervolumes are from dense samples of the known Pareto sets, and SnAr's from a long search.
`./dev bench fronts --check` approaches each from below."""

import csv
import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from front_task import Array, FrontTask, true_front
from native import simulated
from tables import DATA
from task import Output, Parameter, Point

NOISE = 0.02
GOAL, MET, UNIT = Output(), Output(low=0), Parameter(0, 1)


def columns(formulas: Callable[..., list[Array]]) -> Callable[[Array], Array]:
    return lambda x: np.column_stack(formulas(*x.T))


@columns
def bnh(a: Array, b: Array) -> list[Array]:
    """Binh and Korn (1997)."""
    goals = [4 * a**2 + 4 * b**2, (a - 5) ** 2 + (b - 5) ** 2]
    return [*goals, 25 - (a - 5) ** 2 - b**2, (a - 8) ** 2 + (b + 3) ** 2 - 7.7]


@columns
def constr(a: Array, b: Array) -> list[Array]:
    """Deb (2001)."""
    return [a, (1 + b) / a, 9 * a + b - 6, 9 * a - b - 1]


@columns
def osy(a: Array, b: Array, c: Array, d: Array, e: Array, f: Array) -> list[Array]:
    """Osyczka and Kundu (1995)."""
    first = -(25 * (a - 2) ** 2 + (b - 2) ** 2 + (c - 1) ** 2 + (d - 4) ** 2 + (e - 1) ** 2)
    limits = [a + b - 2, 6 - a - b, 2 + a - b, 2 - a + 3 * b, 4 - (c - 3) ** 2 - d, (e - 3) ** 2 + f - 4]
    return [first, a**2 + b**2 + c**2 + d**2 + e**2 + f**2, *limits]


def c2_dtlz2(x: Array) -> Array:
    """Jain and Deb (2014): only four caps of the sphere, of radius 0.4, are feasible."""
    up, around = x[:, :2].T * np.pi / 2
    sphere = np.column_stack([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])
    goals = sphere * (1 + np.sum((x[:, 2:] - 0.5) ** 2, axis=1, keepdims=True))
    centres = np.vstack([np.eye(3), np.full(3, 3**-0.5)])
    return np.column_stack([goals, 0.4**2 - np.sum((goals[:, None] - centres) ** 2, axis=2).min(axis=1)])


def fonseca(x: Array) -> Array:
    """Fonseca and Fleming (1995): the front is bent inward."""
    centre = x.shape[1] ** -0.5
    return np.column_stack([1 - np.exp(-np.sum((x - c) ** 2, axis=1)) for c in (centre, -centre)])


def zdt3(x: Array) -> Array:
    """Zitzler, Deb and Thiele (2000): the front is in five pieces."""
    first, g = x[:, 0], 1 + 9 * x[:, 1:].mean(axis=1)
    return np.column_stack([first, g - np.sqrt(first * g) - first * np.sin(10 * np.pi * first)])


def snar(x: Array) -> Array:
    return np.array([simulated("snar").evaluate(tuple(row)) for row in x.tolist()], dtype=float)


def box(*spans: tuple[float, float]) -> list[Parameter]:
    return [Parameter(*span) for span in spans]


TWO, LEAST = [GOAL] * 2, (-1, -1)
OSY_BOX = box((0, 10), (0, 10), (1, 5), (0, 6), (1, 5), (0, 10))
SNAR_BOX = box((0.5, 2), (1, 5), (0.1, 0.5), (30, 120))
SIMULATED = {
    "bnh": FrontTask(box((0, 5), (0, 3)), TWO + [MET] * 2, LEAST, bnh, (150, 55), 6495.34, 32),
    "constr": FrontTask(box((0.1, 1), (0, 5)), TWO + [MET] * 2, LEAST, constr, (1.06, 9.8), 4.83845, 32),
    "osy": FrontTask(OSY_BOX, TWO + [MET] * 6, LEAST, osy, (-19, 83), 16117.1, 40),
    "c2-dtlz2": FrontTask([UNIT] * 4, [GOAL] * 3 + [MET], (-1,) * 3, c2_dtlz2, (1.1,) * 3, 0.7295, 40),
    "snar": FrontTask(SNAR_BOX, TWO, (1, -1), snar, (3500, 9.9), 10915.0, 32),
    "fonseca": FrontTask(box((-2, 2), (-2, 2)), TWO, LEAST, fonseca, (1.08, 1.08), 0.508516, 32),
    "zdt3": FrontTask([UNIT] * 4, TWO, LEAST, zdt3, (0.94, 1.18), 1.107224, 32),
}
# Each table's labels, numbers, goals with their signs, and reference point.
TABLES: dict[str, tuple[list[str], list[str], dict[str, int], Point]] = {
    "arylation": (
        ["base", "ligand", "solvent"],
        ["concentration", "temperature"],
        {"yield": 1, "cost": -1},
        (33, 0.107),
    ),
    "redoxmers": (
        ["r1", "r3", "r4", "r5"],
        [],
        {"abs_lam_diff": -1, "ered": -1, "gsol": -1},
        (48, 2.7, -0.61),
    ),
}
REPORTED = [*(name + kind for name in SIMULATED for kind in ("", "-noisy")), *TABLES]


def with_noise(task: FrontTask) -> FrontTask:
    """Batches of four, and noise of 2% of each output's range over the whole space."""
    spans = np.ptp(task.truth(task.scatter(20000, np.random.default_rng(0))), axis=0)
    return replace(task, batch=4, noise=tuple((NOISE * spans).tolist()))


def pooled(parameters: list[Parameter], rows: dict[Point, list[float]], signs: tuple[int, ...]) -> FrontTask:
    def truth(x: Array) -> Array:
        return np.array([rows[tuple(row)] for row in x.tolist()])

    return FrontTask(parameters, [GOAL] * len(signs), signs, truth, (), 0, 40, list(rows))


def measured(name: str) -> FrontTask:
    labels, numbers, goals, reference = TABLES[name]
    with (DATA / name / "data.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    levels = {k: sorted({row[k] for row in rows}) for k in labels}
    parameters = [Parameter(choices=len(levels[k])) for k in labels]
    parameters += [Parameter(min(v), max(v)) for v in ([float(row[k]) for row in rows] for k in numbers)]
    points = [(*(levels[k].index(row[k]) for k in labels), *(float(row[k]) for k in numbers)) for row in rows]
    values = [[float(row[k]) for k in goals] for row in rows]
    task = pooled(parameters, dict(zip(points, values, strict=True)), tuple(goals.values()))
    task = replace(task, reference=reference)
    return replace(task, best=task.hypervolume(true_front(task, 0)))


@functools.cache
def reported(name: str) -> FrontTask:
    if name in TABLES:
        return measured(name)
    if name == "snar-noisy":  # a share of each value, as labhelm-sim has it: the E-factor spans two decades
        return replace(SIMULATED["snar"], batch=4, proportional=NOISE)
    return SIMULATED[name] if name in SIMULATED else with_noise(SIMULATED[name.removesuffix("-noisy")])
