"""A problem with several goals, what a planner of one must offer, and the score."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import moocore
import numpy as np
from numpy.typing import NDArray
from task import Output, Parameter, Point, Settings, Values

Array = NDArray[np.float64]


@dataclass(frozen=True)
class FrontTask:
    """The first outputs are the goals, and `signs` times them are maximised. Any output may have limits."""

    parameters: list[Parameter]
    outputs: list[Output]
    signs: tuple[int, ...]
    truth: Callable[[Array], Array]  # rows of settings to rows of outputs
    reference: Point  # in the goals' units. It belongs to the score: labhelm must not read it
    best: float  # the true front's hypervolume
    budget: int
    pool: list[Point] | None = None
    batch: int = 1
    noise: Point = ()  # sd of each output...
    proportional: float = 0  # ...or as a share of each value

    @property
    def exact(self) -> bool:
        return not self.noise and not self.proportional

    def evaluate(self, points: list[Point]) -> Array:
        return self.truth(np.array(points, dtype=float))

    def read(self, values: Array, random: np.random.Generator) -> Array:
        return random.normal(values, self.noise or self.proportional * np.abs(values))

    def feasible(self, values: Array) -> NDArray[np.bool_]:
        low, high = np.array([(o.low, o.high) for o in self.outputs]).T
        return np.asarray(np.all((values >= low) & (values <= high), axis=1))

    def losses(self, values: Array) -> Array:
        """The goals, turned so that less is better."""
        return np.asarray(-values[:, : len(self.signs)] * self.signs)

    def hypervolume(self, values: Array) -> float:
        kept = self.losses(values[self.feasible(values)])
        corner = self.losses(np.array([self.reference], dtype=float))[0]
        return float(moocore.hypervolume(kept, ref=corner)) if len(kept) else 0.0

    def missing(self, values: Array) -> float:
        """The share of the best hypervolume that the feasible rows do not reach."""
        return max(1 - self.hypervolume(values) / self.best, 0)

    def scatter(self, count: int, random: np.random.Generator) -> Array:
        if self.pool:
            return random.permutation(np.array(self.pool, dtype=float))[:count]
        low, high = np.array([(p.low, p.high) for p in self.parameters]).T
        return random.uniform(low, high, (count, len(low)))


def true_front(task: FrontTask, rounds: int, size: int = 4000) -> Array:
    """The outputs on the front, by mutating and crossing an archive. Exact for a pool, and otherwise from inside."""
    random = np.random.default_rng(0)
    x = task.scatter(len(task.pool) if task.pool else 10 * size, random)
    y = task.truth(x)
    low, high = np.array([(p.low, p.high) for p in task.parameters]).T
    for left in range(0 if task.pool else rounds, -1, -1):
        keep = np.flatnonzero(task.feasible(y))
        keep = keep[moocore.is_nondominated(task.losses(y[keep]))]
        x, y = x[keep], y[keep]
        if left:
            # Parents are spread along one goal, so that a crowded piece does not starve the rest.
            goal = y[:, left % len(task.signs)]
            order = np.argsort(goal)
            parents = order[np.searchsorted(goal[order], random.uniform(goal.min(), goal.max(), size))]
            parents[::2] = random.integers(len(x), size=len(parents[::2]))
            steps = (
                random.normal(size=(size, len(low))) * 10 ** random.uniform(-3.5, 0, (size, 1)) * (high - low)
            )
            steps *= random.random(steps.shape) < 0.5
            steps[::3] = (x[random.integers(len(x), size=size)] - x[parents])[::3] * random.random((size, 1))[
                ::3
            ]
            children = np.clip(x[parents] + steps, low, high)
            x, y = np.vstack([x, children]), np.vstack([y, task.truth(children)])
    return y


def excesses(task: FrontTask, values: Values) -> Values:
    """One for each limit, which is met where this is at most 0."""
    pairs = zip(task.outputs, values, strict=True)
    return [excess for o, v in pairs for excess in (o.low - v, v - o.high) if excess != -math.inf]


class Planner(Protocol):
    """It may also have `front() -> list[Point]`, the settings of its predicted front, and `close()`."""

    def ask(self, count: int) -> list[Point]: ...
    def tell(self, point: Point, values: Values) -> None: ...


class RandomPlanner:
    def __init__(self, task: FrontTask, settings: Settings) -> None:
        self.rows = iter(task.scatter(task.budget, np.random.default_rng(settings.seed)).tolist())

    def ask(self, count: int) -> list[Point]:
        return [tuple(next(self.rows)) for _ in range(count)]

    def tell(self, point: Point, values: Values) -> None:
        pass
