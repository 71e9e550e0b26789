"""A generated family of noisy, lab-like problems with limits, in two parts that share no problem.

Tune on the part "tuning". The part "reporting" is only for the figures in docs/quality.md."""

import functools
import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from task import Output, Parameter, Point, Task, Values

Array = NDArray[np.float64]
Random = np.random.Generator
PARTS = {"tuning": 480, "reporting": 104}
UNIT = Parameter(0, 1)


@dataclass(frozen=True)
class Recipe:
    """A problem before its limits are placed. `truth` maps rows of settings to the goal, which is positive
    and maximised, and to the limited outputs."""

    parameters: list[Parameter]
    truth: Callable[[Array], list[Array]]
    sides: list[str]  # of each limited output: "max", "min", "floor" (near its highest) or "window"
    budget: int
    proportional: float = 0  # noise as a share of the reading; 0 for noise of one size everywhere
    mixture: int = 0


@dataclass(frozen=True)
class Problem:
    kind: str
    task: Task
    budget: int
    noise: list[float]  # sd of each output...
    proportional: float = 0  # ...to which this share of the reading is added in quadrature
    batch: int = 4

    def read(self, values: Values, random: Random) -> Values:
        return [
            float(random.normal(value, math.hypot(sd, self.proportional * value)))
            for value, sd in zip(values, self.noise, strict=True)
        ]


def peak(random: Random, dims: int, width: float, centre: Array | None = None) -> Callable[[Array], Array]:
    """A tilted, lopsided hill of height 1, on the first `dims` columns: no kernel has its shape."""
    middle = random.uniform(0.15, 0.85, dims) if centre is None else centre
    axes = np.linalg.qr(random.normal(size=(dims, dims)))[0] / (width * random.uniform(0.75, 1.35, dims))
    lean, tail = random.uniform(-0.4, 0.4, dims), random.uniform(1, 6)

    def height(x: Array) -> Array:
        z = (x[:, :dims] - middle) @ axes
        squares: Array = np.sum((z * (1 + lean * np.tanh(2 * z))) ** 2, axis=1)
        return (1 + squares / (2 * tail)) ** -tail

    return height


def trend(random: Random, dims: int) -> Callable[[Array], Array]:
    """A gently curved slope that spans about -1 to 1, on the first `dims` columns."""
    slope, bend = (v / np.linalg.norm(v) for v in random.normal(size=(2, dims)))
    phase = random.uniform(0, 2 * math.pi)
    return lambda x: 1.6 * (x[:, :dims] - 0.5) @ slope + 0.25 * np.sin(3.5 * x[:, :dims] @ bend + phase)


def arrhenius(celsius: Array, kilojoules: float | Array) -> Array:
    """The rate relative to that at 90 degrees."""
    return np.exp(kilojoules / 0.008314 * (1 / 363.15 - 1 / (celsius + 273.15)))


def in_series(form: Array, side: Array, decay: Array, time: Array) -> tuple[Array, Array]:
    """Percent of product and of impurities, where the product decays and a side reaction competes."""
    used = form + side
    gap = np.where(np.abs(used - decay) < 1e-9, 1e-9, used - decay)
    product = form / gap * (np.exp(-decay * time) - np.exp(-used * time))
    return 100 * product, 100 * (1 - np.exp(-used * time) - product)


def kinetics(random: Random) -> Recipe:
    energies = random.uniform([40, 60, 70], [65, 95, 110])
    rates = np.exp(random.uniform(np.log([0.02, 0.002, 0.001]), np.log([0.08, 0.01, 0.008])))
    order, throughput = random.uniform(0.6, 1.4), random.random() < 0.5

    def truth(x: Array) -> list[Array]:
        heat, time, equivalents, loading = x.T
        form, side, decay = (k * arrhenius(heat, e) for k, e in zip(rates, energies, strict=True))
        form = form * equivalents**order * loading / (1 + 0.25 * loading)
        product, impurity = in_series(form, side * equivalents**2, decay * np.sqrt(loading), time)
        return [product / (time + 10), impurity, product] if throughput else [product, impurity]

    parameters = [Parameter(40, 140), Parameter(1, 30), Parameter(1, 3), Parameter(0.5, 5)]
    return Recipe(parameters, truth, ["max", "min"] if throughput else ["max"], 40)


def mixture(random: Random) -> Recipe:
    parts = int(random.integers(4, 7))
    pure, thickness = random.uniform(10, 50, parts), random.normal(0, 0.9, parts)
    pairs, clash = (np.triu(random.normal(m, s, (parts, parts)), 1) for m, s in ((40, 70), (0, 1.2)))
    trio = random.choice(parts, 3, replace=False)

    def truth(x: Array) -> list[Array]:
        blend = x @ pure + np.sum(x @ pairs * x, axis=1) + 500 * np.prod(x[:, trio], axis=1)
        return [blend, 5 * np.exp(x @ thickness + np.sum(x @ clash * x, axis=1))]

    return Recipe([UNIT] * parts, truth, ["max"], 16 + 4 * parts, mixture=parts)


def catalysts(random: Random) -> Recipe:
    count = int(random.integers(5, 9))
    activity, energy = 0.3 * np.exp(random.normal(0, 0.8, count)), random.uniform(30, 55, count)
    order = random.uniform(0.5, 1)
    melts, loss = random.uniform(70, 125, count), random.uniform(0.001, 0.006)

    def truth(x: Array) -> list[Array]:
        which, (heat, time, loading) = x[:, 0].astype(int), x[:, 1:].T
        alive = 1 / (1 + np.exp((heat - melts[which]) / 6))
        form = activity[which] * arrhenius(heat, energy[which]) * loading**order * alive
        product, _ = in_series(form, 0.01 * arrhenius(heat, 60), loss * arrhenius(heat, 90), time)
        return [product / loading, product]

    parameters = [Parameter(choices=count), Parameter(30, 110), Parameter(1, 10), Parameter(0.5, 5)]
    return Recipe(parameters, truth, ["floor"], 48)


def window(random: Random) -> Recipe:
    dims = int(random.integers(3, 6))
    bell, size = peak(random, dims, 0.33), trend(random, dims)
    return Recipe(
        [UNIT] * dims, lambda x: [90 * bell(x), 100 * np.exp(0.6 * size(x))], ["window"], 24 + 4 * dims
    )


def jump(random: Random) -> Recipe:
    dims = int(random.integers(2, 5))
    centre, normal = random.uniform(0.3, 0.7, dims), random.normal(size=dims)
    bell, side = peak(random, dims, 0.4, centre), trend(random, dims)
    edge, drop = random.uniform(-0.1, 0.15), random.uniform(0.3, 0.65)

    def truth(x: Array) -> list[Array]:
        wanted = (x - centre) @ normal / np.linalg.norm(normal) > edge
        return [80 * bell(x) * np.where(wanted, 1, drop), 10 + 4 * side(x)]

    return Recipe([UNIT] * dims, truth, ["max"], 28 + 4 * dims, proportional=0.03)


def peaks(random: Random) -> Recipe:
    dims = int(random.integers(2, 4))
    low, high = random.uniform(0.15, 0.85, (2, dims))
    while np.linalg.norm(low - high) < 0.5:
        low, high = random.uniform(0.15, 0.85, (2, dims))
    broad, narrow = peak(random, dims, 0.3, low), peak(random, dims, 0.04 + 0.04 * dims, high)
    height, side = random.uniform(65, 80), trend(random, dims)

    def truth(x: Array) -> list[Array]:
        return [(height * broad(x)) * (1 - narrow(x)) + 95 * narrow(x), 5 + 2 * side(x)]

    return Recipe([UNIT] * dims, truth, ["max"], 24 + 8 * dims)


def idle(random: Random) -> Recipe:
    dims, active = int(random.integers(10, 17)), int(random.integers(3, 5))
    order, bell, side = random.permutation(dims), peak(random, active, 0.3), trend(random, active)
    return Recipe([UNIT] * dims, lambda x: [90 * bell(x[:, order]), 6 + 3 * side(x[:, order])], ["max"], 60)


def proportional(random: Random) -> Recipe:
    dims = int(random.integers(3, 6))
    bell, slope, side = peak(random, dims, 0.28), trend(random, dims), trend(random, dims)

    def truth(x: Array) -> list[Array]:
        return [300 * (0.01 + bell(x)) * np.exp(0.5 * slope(x)), 2 * np.exp(1.5 * side(x))]

    return Recipe([UNIT] * dims, truth, ["max"], 32 + 4 * dims, proportional=random.uniform(0.03, 0.06))


KINDS = {f.__name__: f for f in (kinetics, mixture, catalysts, window, jump, peaks, idle, proportional)}


def scatter(recipe: Recipe, random: Random, count: int) -> Array:
    columns = [
        random.integers(p.choices, size=count) if p.choices else random.uniform(p.low, p.high, count)
        for p in recipe.parameters
    ]
    rows = np.column_stack(columns).astype(float)
    return random.dirichlet(np.ones(recipe.mixture), count) if recipe.mixture else rows


def place_limit(side: str, values: Array, goal: Array, random: Random) -> tuple[Output, float]:
    """A limit that cuts through the good settings, so that it usually binds; and the output's noise."""
    good = values[goal >= np.quantile(goal, 0.93)]
    share, spread = random.uniform(0.15, 0.6), float(np.ptp(np.quantile(good, [0.05, 0.95])))
    noise = min(random.uniform(0.01, 0.03) * float(np.ptp(values)), 0.08 * spread)
    if side == "max":
        return Output(high=float(np.quantile(good, share))), noise
    if side == "min":
        return Output(low=float(np.quantile(good, 1 - share))), noise
    if side == "floor":
        return Output(low=random.uniform(0.85, 0.93) * float(values.max())), 0.02 * float(values.max())
    middle, half = float(np.quantile(good, random.uniform(0.2, 0.8))), random.uniform(2, 4) * noise
    return Output(middle - half, middle + half), noise


def optimum(recipe: Recipe, limits: list[Output], rows: Array, random: Random) -> float:
    """The best feasible goal, by a shrinking random search from each of the best rows."""

    def score(x: Array) -> Array:
        goal, *rest = recipe.truth(x)
        within = [(v >= o.low) & (v <= o.high) for o, v in zip(limits, rest, strict=True)]
        return np.where(np.all(within, axis=0), goal, -np.inf)

    low = np.array([p.low for p in recipe.parameters])
    high = np.array([p.choices - 1 if p.choices else p.high for p in recipe.parameters])
    reach = np.array([p.high - p.low for p in recipe.parameters])
    leaders = rows[np.argsort(-score(rows))[:24]]
    for size in np.geomspace(0.2, 0.001, 40):
        steps = size * reach * random.normal(size=(len(leaders), 48, len(low)))
        steps[:, 0] = 0
        trials = np.clip(leaders[:, None] + steps, low, high)
        if recipe.mixture:
            trials = (trials + 1e-12) / (trials + 1e-12).sum(axis=2, keepdims=True)
        scores = score(trials.reshape(-1, len(low))).reshape(len(leaders), -1)
        leaders = trials[np.arange(len(leaders)), scores.argmax(axis=1)]
    return float(score(leaders).max())


@functools.cache
def problem(part: str, index: int) -> Problem:
    """The kinds take turns, so any eight problems in a row hold one of each."""
    kind = list(KINDS)[index % len(KINDS)]
    random = np.random.default_rng([zlib.crc32(part.encode()), index])
    while True:
        recipe = KINDS[kind](random)
        rows = scatter(recipe, random, 20000)
        goal, *rest = recipe.truth(rows)
        placed = [place_limit(side, v, goal, random) for side, v in zip(recipe.sides, rest, strict=True)]
        limits = [limit for limit, _ in placed]
        within = np.all([(v >= o.low) & (v <= o.high) for o, v in zip(limits, rest, strict=True)], axis=0)
        if within.mean() >= 0.01:
            break
    best = optimum(recipe, limits, rows, random)
    noise = [random.uniform(0.015, 0.04) * best, *(sd for _, sd in placed)]

    def evaluate(point: Point) -> Values:
        return [float(v[0]) for v in recipe.truth(np.array([point]))]

    task = Task(recipe.parameters, [Output(), *limits], 1, evaluate, best, 0, mixture=recipe.mixture)
    made = Problem(kind, task, recipe.budget, noise, recipe.proportional)
    return replace(made, noise=[0.1 * sd for sd in noise]) if recipe.proportional else made
