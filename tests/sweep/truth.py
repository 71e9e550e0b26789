"""What is really so in a case: its outputs, their readings, and the best that can be had.

A truth is a map of
  axes      [low, high, log] for each number, which the surfaces see as a share from 0 to 1
  surfaces  one for each measured output, with its `noise` and how it is read
  failure   a surface, above one half of which a run fails
  tasks     for each other label of a fixed or fidelity parameter, how its results differ
  drift     the share of an output that is lost with each run on the rig
  miss      the sd with which the rig misses its temperature
  spans     the least and the most that a formula can be
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .case import Json, goals_of, limits_of, stream
from .space import Columns, Space, columns_of, select, setting_at, size_of

RIDGES: dict[str, Callable[[Any], Any]] = {
    "slope": lambda t: 1 / (1 + np.exp(-0.8 * t)),
    "cliff": lambda t: 1 / (1 + np.exp(np.minimum(-8 * t, 50))),
    "trace and cliff": lambda t: 0.88 * RIDGES["cliff"](t) + 0.12 * RIDGES["slope"](2 * (t + 2.5)),
    "exponential": lambda t: 0.5 * np.exp(1.1 * t),
}


def label_effect(surface: Json, columns: Columns, which: int) -> Any:
    return sum(
        (columns[name] == label) * effects[which]
        for name, labels in surface["labels"].items()
        for label, effects in labels.items()
    )


def peak(surface: Json, shares: Columns, columns: Columns) -> Any:
    """From 0 to 1: a tilted hill with a long tail. Each label lowers it, and moves it along the first axis."""
    offsets = [(shares[name] - centre) / width for name, (centre, width) in surface["axes"].items()]
    offsets[0] = offsets[0] + label_effect(surface, columns, 1)
    offsets[0] = offsets[0] * (1 + surface["skew"] * np.tanh(offsets[0]))
    square = sum(offset**2 for offset in offsets)
    if len(offsets) > 1:
        square = square + surface["twist"] * offsets[0] * offsets[1]
    return np.exp(-label_effect(surface, columns, 0)) * (1 + square / 3) ** -3


def along(surface: Json, shares: Columns, columns: Columns) -> Any:
    """How far up its ridge each setting lies."""
    numbers = sum(weight * shares[name] for name, weight in surface["axes"].items())
    return surface["sign"] * (numbers + 0.3 * label_effect(surface, columns, 1))


def shares_of(truth: Json, columns: Columns) -> Columns:
    shares = {}
    for name, (low, high, log) in truth["axes"].items():
        column = columns[name]
        shares[name] = np.log(column / low) / math.log(high / low) if log else (column - low) / (high - low)
    return shares


def task_of(truth: Json, setting: Json) -> Json | None:
    """None for a run on this campaign's own rig."""
    return next((task for task in truth["tasks"] if setting[task["parameter"]] == task["label"]), None)


def height_of(surface: Json, truth: Json, columns: Columns, task: Json | None = None) -> Any:
    shares = shares_of(truth, columns)
    if task and task.get("unrelated"):
        phases = stream(task["unrelated"], surface["height"])
        waves = sum(phases.uniform(3, 8) * share + phases.uniform(0, 6) for share in shares.values())
        return surface["low"] + surface["height"] * (0.5 + 0.45 * np.sin(waves))
    if task:
        shares["temperature"] = shares["temperature"] + task["shift"]
    if surface["shape"] == "peak":
        level = peak(surface, shares, columns)
    else:
        level = RIDGES[surface["shape"]](
            (along(surface, shares, columns) - surface["edge"]) / surface["spread"]
        )
    scale = task["scale"] if task and not surface.get("binary") else 1
    return scale * (surface["low"] + surface["height"] * level)


def true_values(
    truth: Json, space: Space, columns: Columns, clock: int = 0, task: Json | None = None
) -> Columns:
    """Every output after `clock` runs on the rig. For a binary one, its chance of passing."""
    values = {}
    for name, surface in truth["surfaces"].items():
        ageing = 1 if task else math.exp(-truth["drift"].get(name, 0) * clock)
        values[name] = ageing * height_of(surface, truth, columns, task)
    for name, output in space.campaign["outputs"].items():
        if "formula" in output:
            values[name] = space.evaluate(output["formula"], columns | values)
    return values


def fails(truth: Json, columns: Columns) -> Any:
    if "failure" not in truth:
        return np.zeros(size_of(columns), bool)
    return height_of(truth["failure"], truth, columns) > 0.5


def feasible(truth: Json, space: Space, columns: Columns, values: Columns) -> Any:
    good = ~fails(truth, columns)
    for name, (least, most) in limits_of(space.campaign).items():
        good &= (values[name] >= least - 1e-8) & (values[name] <= most + 1e-8)
    return good


def score(output: Json, value: Any) -> Any:
    """More is better."""
    if isinstance(output["goal"], dict):
        return -abs(value - output["goal"]["target"])
    return value if output["goal"] == "maximize" else -value


def measure(truth: Json, space: Space, setting: Json, clock: int, luck: str) -> dict[str, list[Any]] | None:
    """The readings of one run, as the protocol takes them, or None if it fails. The noise depends on `luck` alone."""
    columns, task = columns_of([setting]), task_of(truth, setting)
    if fails(truth, columns)[0]:
        return None
    values = true_values(truth, space, columns, clock, task)
    readings: dict[str, list[Any]] = {}
    for name, surface in truth["surfaces"].items():
        chance, value = stream(luck, name), float(values[name][0])
        sd = surface["noise"] * (task["noise"] if task else 1)
        readings[name] = []
        for _ in range(surface.get("replicates", 1)):
            number = float(f"{value + sd * chance.gauss(0, 1):.8g}")
            if surface.get("binary"):
                readings[name].append(chance.random() < value)
            elif number < surface.get("detection_limit", -math.inf):
                # Without a stated limit, "not detected" is no reading at all.
                if "detection_limit" in space.campaign["outputs"][name]:
                    readings[name].append({"below": surface["detection_limit"]})
            else:
                readings[name].append({"value": number, "sd": sd} if surface.get("with_sd") else number)
    return {name: found for name, found in readings.items() if found}


class Verdict(NamedTuple):
    values: dict[str, float]
    ranges: dict[str, float]  # of each output, over the allowed settings
    feasible: bool
    excess: (
        float  # by how much the worst limit is broken, as a share of the most that any setting is inside it
    )
    regret: (
        float  # in the first goal's unit; with several goals, what could be gained at no loss in the others
    )
    first_range: float  # of the first goal's score


def judge(truth: Json, space: Space, setting: Json, clock: int) -> Verdict:
    """A setting against all the others that are allowed in its context."""
    outputs, (first, *others) = space.campaign["outputs"], goals_of(space.campaign)
    own_columns = columns_of([setting])
    own = true_values(truth, space, own_columns, clock)
    context = {name: setting[name] for name in space.contexts}
    everywhere = true_values(truth, space, columns := space.sample(0, 4000, context), clock)
    own_score = float(score(outputs[first], own[first][0]))
    best, best_score = setting, own_score
    for reach in 0.1, 0.02, 0.004, 0:
        values = true_values(truth, space, columns, clock)
        good = feasible(truth, space, columns, values)
        for name in others:
            good &= score(outputs[name], values[name]) >= score(outputs[name], own[name][0])
        scores = score(outputs[first], values[first])[good]
        if good.any() and scores.max() > best_score:
            best, best_score = setting_at(select(columns, good), scores.argmax()), float(scores.max())
        columns = space.sample(1, 400, context, best, reach)
    excess = 0.0
    for name, (least, most) in limits_of(space.campaign).items():
        room = np.minimum(everywhere[name] - least, most - everywhere[name]).max()
        excess = max(excess, float(max(least - own[name][0], own[name][0] - most) / max(room, 1e-9)))
    return Verdict(
        {name: float(column[0]) for name, column in own.items()},
        {name: float(np.ptp(column)) for name, column in everywhere.items()},
        bool(feasible(truth, space, own_columns, own)[0]),
        excess,
        best_score - own_score,
        float(np.ptp(score(outputs[first], everywhere[first]))),
    )
