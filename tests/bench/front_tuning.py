"""Generated problems with several goals, for tuning. None of them is reported."""

import functools
import itertools
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from family import Random, peak
from front_cases import GOAL, UNIT, with_noise
from front_task import Array, FrontTask, true_front
from task import Output, Parameter

Surface = Callable[[Array], Array]


def hills(random: Random, dims: int, goals: int) -> Surface:
    """Each goal has a hill of its own. Narrow hills far apart bend the front inward."""
    own = [peak(random, dims, random.uniform(0.25, 0.5)) for _ in range(goals)]
    return lambda x: np.column_stack([hill(x) for hill in own])


def waves(random: Random, dims: int, goals: int) -> Surface:
    """Random cosines: many local optima, and usually a front in pieces."""
    rates = random.normal(size=(dims, 40)) * random.uniform(2, 7, (dims, 1)) / dims**0.5
    phases, weights = random.uniform(0, 2 * np.pi, 40), random.normal(size=(40, goals)) / 20**0.5
    return lambda x: np.cos(x @ rates + phases) @ weights


def costs(random: Random, dims: int, goals: int) -> Surface:
    """A yield that saturates, against skewed costs. Much of the front lies on the bounds."""
    hill, prices = (
        peak(random, dims, 0.5, random.uniform(0.5, 1, dims)),
        random.exponential(size=(dims, goals - 1)),
    )
    return lambda x: np.column_stack(
        [np.tanh(1.5 * hill(x)), -np.exp(2.5 * x @ (prices / prices.sum(axis=0)))]
    )


def shell(random: Random, dims: int, goals: int) -> Surface:
    """The first settings place a run along the front, and the others set its distance from it."""
    power, hill = random.uniform(0.4, 1.6), peak(random, dims - goals + 1, 0.4)

    def surface(x: Array) -> Array:
        ones, along = np.ones((len(x), 1)), x[:, : goals - 1]
        shares = np.cumprod(np.hstack([ones, along]), axis=1) * np.hstack([1 - along, ones])
        return np.asarray(-((shares + 0.02) ** power + 0.1) * (2.5 - 1.5 * hill(x[:, goals - 1 :]))[:, None])

    return surface


@dataclass(frozen=True)
class Recipe:
    shape: Callable[[Random, int, int], Surface]
    dims: int
    goals: int
    limits: int = 0
    feasible: float = 0.6  # the share of the space that meets each limit
    noisy: bool = False
    bounded: bool = False  # the first goal has a minimum, which cuts off part of the front
    pool: bool = False  # a grid, whose first two settings are shuffled labels
    budget: int = 32


TUNING = {
    "hills": Recipe(hills, 3, 2),
    "hills-3-noisy": Recipe(hills, 4, 3, noisy=True, budget=40),
    "hills-tight": Recipe(hills, 5, 2, limits=4, feasible=0.45, budget=40),
    "waves": Recipe(waves, 2, 2, limits=1),
    "waves-noisy": Recipe(waves, 3, 2, limits=2, noisy=True, budget=40),
    "waves-3": Recipe(waves, 3, 3, budget=40),
    "costs": Recipe(costs, 6, 2, limits=2, budget=40),
    "costs-bounded-noisy": Recipe(costs, 4, 2, noisy=True, bounded=True),
    "shell-noisy": Recipe(shell, 4, 2, noisy=True),
    "shell-3": Recipe(shell, 5, 3, limits=1, budget=40),
    "grid": Recipe(costs, 4, 2, limits=1, pool=True, budget=40),
}


def on_grid(task: FrontTask, random: Random) -> FrontTask:
    labels, steps = [random.random(count) for count in (8, 6)], np.linspace(0, 1, 4).tolist()

    def truth(x: Array) -> Array:
        return task.truth(
            np.column_stack([*(v[x[:, j].astype(int)] for j, v in enumerate(labels)), x[:, 2:]])
        )

    parameters = [*(Parameter(choices=len(v)) for v in labels), *task.parameters[2:]]
    pool = list(itertools.product(*(range(p.choices) or steps for p in parameters)))
    return replace(task, parameters=parameters, truth=truth, pool=pool)


@functools.cache
def generated(name: str) -> FrontTask:
    """A name may end in @N, for another problem from the same recipe."""
    recipe, random = TUNING[name.partition("@")[0]], np.random.default_rng(zlib.crc32(name.encode()))
    goals, limited = (
        recipe.shape(random, recipe.dims, recipe.goals),
        waves(random, recipe.dims, recipe.limits),
    )
    signs = random.choice([-1, 1], recipe.goals)
    units = signs * 10 ** random.uniform(-1, 3, recipe.goals)
    floors = np.quantile(limited(random.random((2000, recipe.dims))), 1 - recipe.feasible, axis=0)

    def truth(x: Array) -> Array:
        return np.hstack([goals(x) * units, limited(x)])

    outputs = [GOAL] * recipe.goals + [Output(low=floor) for floor in floors.tolist()]
    task = FrontTask([UNIT] * recipe.dims, outputs, tuple(signs.tolist()), truth, (), 0, recipe.budget)
    if recipe.pool:
        task = on_grid(task, random)
    if recipe.bounded:
        bound = float(np.median(true_front(task, 5, 1000)[:, 0]))
        task = replace(
            task, outputs=[Output(low=bound) if signs[0] > 0 else Output(high=bound), *outputs[1:]]
        )
    front = true_front(task, 30, 2000)
    losses = task.losses(front)
    task = replace(
        task, reference=tuple((-signs * (losses.max(axis=0) + 0.1 * np.ptp(losses, axis=0))).tolist())
    )
    task = replace(task, best=task.hypervolume(front))
    return with_noise(task) if recipe.noisy else task
