"""What every optimiser under test is given, and what it must offer."""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

Point = tuple[float, ...]
Values = list[float]


@dataclass(frozen=True)
class Parameter:
    low: float = 0
    high: float = 0
    choices: int = 0
    name: str = ""  # for expressions, which otherwise call the parameters x0, x1 and so on
    step: float = 0
    labels: tuple[str, ...] = ()  # of the choices
    when: str = ""
    default: float | None = None
    fixed: float | None = None
    context: bool = False
    fidelity: float | None = None  # the value that counts
    descriptors: tuple[Point, ...] = ()  # a row for each choice


@dataclass(frozen=True)
class Output:
    low: float = -math.inf
    high: float = math.inf
    sign: int = 0  # of a goal after the first

    def slack(self, value: float) -> float:
        return min(value - self.low, self.high - value)


@dataclass(frozen=True)
class Task:
    """Output 0 is the objective, and `sign` times it is maximised. A run that fails evaluates to None."""

    parameters: list[Parameter]
    outputs: list[Output]
    sign: int
    evaluate: Callable[[Point], Values | None]
    best: float
    worst: float
    pool: list[Point] | None = None
    mixture: int = 0  # so many parameters, from the first, sum to 1
    rules: tuple[str, ...] = ()
    cost: str = ""
    drift: bool = False

    def feasible(self, values: Values | None) -> bool:
        return values is not None and all(o.slack(v) >= 0 for o, v in zip(self.outputs, values, strict=True))

    def gap(self, values: Values | None) -> float:
        """How far true values are from the optimum; as far as can be if they are infeasible."""
        return max(
            self.sign * (self.best - (values[0] if values and self.feasible(values) else self.worst)), 0
        )

    def design(self, count: int, rng: random.Random) -> list[Point]:
        """A plain Latin hypercube, or random rows of the pool."""
        if self.pool:
            return rng.sample(self.pool, count)
        columns = [
            [p.low + (p.high - p.low) * (i + rng.random()) / count for i in rng.sample(range(count), count)]
            for p in self.parameters
        ]
        return list(zip(*columns, strict=True))


@dataclass(frozen=True)
class Settings:
    seed: int
    initial: int  # 0 leaves the first design to the optimiser
    noise: float | None  # as declared: 0 is exact, and None must be learned


class Optimiser(Protocol):
    def tell(self, point: Point, values: Values | None, by_chance: bool = False) -> None: ...
    def ask(self, count: int) -> list[Point]: ...
    def recommend(self) -> Point | None: ...
    def close(self) -> None: ...
