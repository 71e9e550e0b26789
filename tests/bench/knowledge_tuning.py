"""Problems to tune on, which share no data with the reported ones. The seed also chooses each one's kind.

Each returns its mean regret over the budget, as a share of the goal's span: 0 is the best at the first run.
"""

import itertools
import math
import random
import statistics
from collections.abc import Callable
from dataclasses import replace

from knowledge_study import (
    Rows,
    Study,
    described,
    plain,
    pool_task,
    related,
    rows_in,
    simulating,
    split,
    tabled,
    waves,
)
from tables import measured
from task import Output, Parameter, Point, Task, Values

CORRELATIONS = (0.95, 0.8, 0.6, 0.9, 0.3, 0.0, 0.85)
TASK_COUNTS = (1, 2, 4, 14, 1)

Shape = Callable[[Point], float]


def regret(study: Study, seed: int, budget: float, batch: int = 1) -> float:
    span = study.task.gap(None)
    area, before, gap = 0.0, 1.0, span
    for spent, found in study.campaign(seed, budget, batch):
        area += gap * (min(max(spent, 1), budget) - before)
        before, gap = min(max(spent, 1), budget), found
    return area / span / (budget - 1)


def least(task: Task, scale: Callable[[float], float] = float) -> Task:
    return pool_task(task.parameters, [(p, v and [-scale(v[0])]) for p, v in rows_in(task)])


def redoxmers(seed: int) -> Task:
    goal = ("abs_lam_diff", "ered", "gsol")[seed % 3]
    return least(tabled("redoxmers", ("r1", "r3", "r4", "r5"), (), goal))


def kinase() -> Task:
    return least(tabled("abl_kinase", ("template", "alkyne"), (), "ic50_nm"), math.log10)


# ---- Generated functions. ----


def as_yield(latent: float) -> float:
    """Skewed: a fifth of the settings give nothing, and few give much."""
    return max(105 / (1 + math.exp(1.8 - 1.6 * latent)) - 5, 0)


def blend(first: Shape, second: Shape, correlation: float) -> Shape:
    return lambda x: correlation * first(x) + math.sqrt(1 - correlation**2) * second(x)


def hidden_among_noise(
    latent: list[Point], columns: int, useful: float, rng: random.Random
) -> tuple[Point, ...]:
    """Columns on any scale, of which a share are noisy mixtures of the labels' latent properties."""
    table = []
    for _ in range(columns):
        weights = [rng.gauss(0, 1) for _ in latent[0]]
        strength, unit = rng.random() < useful, 10 ** rng.uniform(-2, 3)
        mixed = (sum(w * v for w, v in zip(weights, own, strict=True)) for own in latent)
        table.append([unit * (3 + strength * v + rng.gauss(0, 0.4)) for v in mixed])
    return tuple(zip(*table, strict=True))


class Screen:
    """A factorial of labels, each with two latent properties, and one number."""

    def __init__(self, rng: random.Random, counts: tuple[int, ...]) -> None:
        self.rng, self.counts = rng, counts
        self.latent: list[list[Point]] = [
            [(rng.gauss(0, 1), rng.gauss(0, 1)) for _ in range(n)] for n in counts
        ]
        self.parameters = [*(Parameter(choices=n) for n in counts), Parameter(0, 1)]
        self.pool: list[Point] = list(itertools.product(*map(range, counts), (0.0, 0.5, 1.0)))

    def shape(self) -> Shape:
        """Each label's effect, a part of which its properties do not explain; interactions; and scatter."""
        rng = self.rng
        effects = []
        for latent, size in zip(self.latent, (0.7, 0.4, 0.3), strict=False):
            smooth = waves(rng, 2, 1.3)
            effects.append([size * (smooth(own) + rng.gauss(0, 0.4)) for own in latent])
        joint, salt = waves(rng, 2 * len(self.counts) + 1, 2.2), rng.random()

        def value(point: Point) -> float:
            labels = list(map(int, point[:-1]))
            properties = [v for latent, i in zip(self.latent, labels, strict=True) for v in latent[i]]
            scatter = hash((salt, *point)) % 1009 / 1009 - 0.5
            own = sum(effect[i] for effect, i in zip(effects, labels, strict=True))
            return own + 0.6 * joint((*properties, 3 * point[-1])) + 0.4 * scatter

        values = list(map(value, self.pool))
        mean, sd = statistics.fmean(values), statistics.pstdev(values)
        return {point: (v - mean) / sd for point, v in zip(self.pool, values, strict=True)}.__getitem__


def box_task(
    dims: int, evaluate: Callable[[Point], Values], outputs: list[Output], rng: random.Random
) -> Task:
    """Its best is from a random search that narrows."""
    task = Task([Parameter(0, 1)] * dims, outputs, 1, evaluate, 0, 0)

    def merit(point: Point) -> float:
        values = evaluate(point)
        return values[0] if task.feasible(values) else -math.inf

    points = task.design(300, rng)
    best = max(points, key=merit)
    for reach in (0.2, 0.1, 0.05, 0.02, 0.01):
        near = [tuple(min(max(rng.gauss(v, reach), 0.0), 1.0) for v in best) for _ in range(30)]
        best = max(best, *near, key=merit)
    return replace(task, best=merit(best), worst=min(evaluate(point)[0] for point in points[:50]))


# ---- Descriptors. ----


def descriptors_redoxmers(variant: str, seed: int) -> float:
    return regret(Study(described(redoxmers(seed), variant, seed)), seed, 24)


def descriptors_kinase(variant: str, seed: int) -> float:
    return regret(Study(described(kinase(), variant, seed)), seed, 20)


def descriptors_generated(variant: str, seed: int) -> float:
    rng = random.Random(f"labels {seed}")
    screen = Screen(rng, ((14, 5, 4), (40, 6), (150,), (8, 8, 3))[seed % 4])
    columns, useful = ((6, 0.7), (40, 0.5), (200, 0.3))[seed % 3]
    parameters = [
        Parameter(choices=len(latent), descriptors=hidden_among_noise(latent, columns, useful, rng))
        for latent in screen.latent
    ]
    shape = screen.shape()
    task = pool_task([*parameters, screen.parameters[-1]], [(p, [as_yield(shape(p))]) for p in screen.pool])
    return regret(Study(described(task, variant, seed)), seed, 24)


# ---- Earlier campaigns. ----


def transfer_suzuki(variant: str, seed: int) -> float:
    """Each substrate in turn, for its yield or its turnover, with 25 rows of each other one."""
    rng, goal = random.Random(f"earlier {seed}"), seed // 4 % 2
    cases = [measured(name) for name in ("suzuki-1", "suzuki-2", "suzuki-3", "suzuki")]
    others: list[Rows] = [[(p, v and [v[goal]]) for p, v in rows_in(case)] for case in cases]
    task = pool_task(cases[0].parameters, others.pop(seed % 4))
    return regret(related(task, [rng.sample(rows, 25) for rows in others], variant, seed), seed, 12)


def transfer_redoxmers(variant: str, seed: int) -> float:
    whole, column = plain(redoxmers(seed)), seed % 4
    value = random.Random(seed).randrange(whole.parameters[column].choices)
    return regret(related(*split(whole, column, value, 80, seed), variant, seed), seed, 12, 1 + seed % 5 // 3)


def transfer_pool(variant: str, seed: int) -> float:
    rng = random.Random(f"related pools {seed}")
    screen = Screen(rng, ((10, 4, 3), (20, 5))[seed % 2])
    shape, count = screen.shape(), TASK_COUNTS[seed % 5]
    rows = rng.choice((30, 60, 100)) // count + 2
    earlier: list[Rows] = []
    for _ in range(count):
        other = blend(shape, screen.shape(), CORRELATIONS[seed % 7] * rng.uniform(0.9, 1))
        offset, scale = rng.gauss(0, 0.6), rng.uniform(0.5, 1)
        earlier.append([(p, [scale * as_yield(other(p) + offset)]) for p in rng.sample(screen.pool, rows)])
    task = pool_task(screen.parameters, [(p, [as_yield(shape(p))]) for p in screen.pool])
    return regret(related(task, earlier, variant, seed), seed, 12, 1 + seed % 3 // 2)


def transfer_box(variant: str, seed: int) -> float:
    rng, dims = random.Random(f"related boxes {seed}"), 2 + seed % 3
    shape, count = waves(rng, dims, 0.2 * dims**0.5), TASK_COUNTS[seed % 5]
    task = box_task(dims, lambda x: [shape(x)], [Output()], rng)
    rows = rng.choice((20, 40, 60)) // count + 2
    earlier: list[Rows] = []
    for _ in range(count):
        other = blend(shape, waves(rng, dims, 0.2 * dims**0.5), CORRELATIONS[seed % 7])
        offset, scale = rng.gauss(0, 2), math.exp(rng.gauss(0, 0.6))
        earlier.append([(p, [offset + scale * rng.gauss(other(p), 0.05)]) for p in task.design(rows, rng)])
    return regret(replace(related(task, earlier, variant, seed), noise=0.05), seed, 14)


# ---- Simulators. ----


def fidelity(pooled: bool, limited: bool, variant: str, seed: int) -> float:
    rng, dims = random.Random(f"simulators {seed}"), (4, 6, 9)[seed % 3] if pooled else 2 + seed % 3
    length = (0.3 if pooled else 0.22) * dims**0.5
    shapes = [waves(rng, dims, length) for _ in range(1 + limited)]
    correlation = (0.98, 0.95, 0.9, 0.97, 0.75)[seed % 5]
    rough = [blend(shape, waves(rng, dims, length), correlation) for shape in shapes]
    offset, scale = rng.gauss(0, 0.4), math.exp(rng.gauss(0, 0.25))
    points = [tuple(rng.random() for _ in range(dims)) for _ in range(300)]
    outputs = [Output(), *(Output(high=sorted(map(shape, points[:50]))[20]) for shape in shapes[1:])]

    def read(functions: list[Shape], point: Point) -> Values:
        first, *rest = (function(point) for function in functions)
        return [math.exp(0.7 * first) if pooled else first, *rest]

    def simulator(point: Point) -> Values:
        return [offset + scale * v for v in read(rough, point)]

    if pooled:
        task = pool_task([Parameter(0, 1)] * dims, [(p, read(shapes, p)) for p in points], outputs)
    else:
        task = box_task(dims, lambda point: read(shapes, point), outputs, rng)
    study = simulating(task, simulator, (0.1, 0.2)[seed % 2], variant, seed)
    span = task.gap(None)
    return regret(replace(study, task=replace(task, best=task.best - 0.01 * span)), seed, 12)


def fidelity_pool(variant: str, seed: int) -> float:
    return fidelity(True, False, variant, seed)


def fidelity_pool_limit(variant: str, seed: int) -> float:
    return fidelity(True, True, variant, seed)


def fidelity_box(variant: str, seed: int) -> float:
    return fidelity(False, False, variant, seed)


def fidelity_box_limit(variant: str, seed: int) -> float:
    return fidelity(False, True, variant, seed)


# Each with the folder of the table that it needs.
TUNING = {
    descriptors_redoxmers: "redoxmers",
    descriptors_kinase: "abl_kinase",
    descriptors_generated: "",
    transfer_suzuki: "reizman_suzuki",
    transfer_redoxmers: "redoxmers",
    transfer_pool: "",
    transfer_box: "",
    fidelity_pool: "",
    fidelity_pool_limit: "",
    fidelity_box: "",
    fidelity_box_limit: "",
}
