"""Noisy problems whose best setting lies at an edge that is seen only as yes or no; and the SnAr reactor."""

import zlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from family import UNIT, Array, Problem, Recipe, optimum, peak, scatter, trend
from native import simulated
from task import Output, Point, Task, Values


def at_an_edge(kind: str, part: str, index: int) -> Problem:
    """The goal's own peak lies beyond the edge, which fails a fifth to a half of the space."""
    random = np.random.default_rng([zlib.crc32(f"{kind} {part}".encode()), index])
    dims = 2 + index % 3
    while True:
        hill, load = peak(random, dims, 0.5), trend(random, dims)

        def truth(
            x: Array, hill: Callable[[Array], Array] = hill, load: Callable[[Array], Array] = load
        ) -> list[Array]:
            return [90 * hill(x), load(x)]

        recipe = Recipe([UNIT] * dims, truth, [], 28 + 4 * dims)
        rows = scatter(recipe, random, 4000)
        edge = float(np.quantile(load(rows), random.uniform(0.5, 0.8)))
        best = optimum(recipe, [Output(high=edge)], rows, random)
        if best < 0.93 * 90:
            break

    def evaluate(point: Point) -> Values | None:
        goal, strain = (float(v[0]) for v in truth(np.array([point])))
        if kind == "clog":
            return [goal] if strain <= edge else None
        return [goal, float(strain <= edge)]

    outputs = [Output()] if kind == "clog" else [Output(), Output(low=0.5)]
    task = Task(recipe.parameters, outputs, 1, evaluate, best, 0)
    return Problem(kind, task, recipe.budget, [0.02 * best, 0][: len(outputs)])


def reactor() -> Problem:
    """As configs/snar.yaml runs it."""
    return Problem("snar", replace(simulated("snar"), worst=0), 40, [0, 0], proportional=0.01, batch=3)
