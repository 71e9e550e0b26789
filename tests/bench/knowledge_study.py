"""A task with what the lab already knows of it, and one campaign on it.

A variant is `with` the knowledge, `without` it, or with it made `wrong`.
"""

import csv
import functools
import math
import random
import statistics
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace

from native import Labhelm
from tables import DATA
from task import Output, Parameter, Point, Settings, Task, Values

VARIANTS = ("without", "with", "wrong")

Rows = list[tuple[Point, Values | None]]
Evaluate = Callable[[Point], Values | None]
Trace = list[tuple[float, float]]  # after each run: the cost so far, and the least gap so far


@dataclass(frozen=True)
class Study:
    """The task has no parameter for its earlier campaigns or its simulator: `shown` adds them."""

    task: Task
    earlier: Sequence[Rows] = ()
    simulator: Evaluate | None = None
    price: float = 1  # of a simulation, where a real run costs 1
    noise: float = 0  # sd, added to the goal's real readings
    exact: bool = False

    def shown(self) -> Task:
        added, cost = [], ""
        if self.earlier:
            added.append(Parameter(choices=1 + len(self.earlier), name="campaign", fixed=0))
        if self.simulator:
            added.append(Parameter(choices=2, name="method", labels=("real", "simulated"), fidelity=0))
            cost = f"{self.price} + {1 - self.price} * count(method == 'real')"
        pool = self.task.pool and [(*point, *[math.nan] * len(added)) for point in self.task.pool]
        return replace(self.task, parameters=[*self.task.parameters, *added], pool=pool, cost=cost)

    def tell_earlier(self, planner: Labhelm) -> None:
        for campaign, rows in enumerate(self.earlier, 1):
            for point, values in rows:
                planner.tell((*point, campaign, *[0] * bool(self.simulator)), values)

    def runs(self, planner: Labhelm, rng: random.Random, batch: int) -> Iterator[tuple[float, float]]:
        """Each run's cost and gap. A simulation finds nothing, however good it looks."""
        while points := planner.ask(batch):
            for point in points:
                setting = point[: len(self.task.parameters)]
                if self.earlier and point[len(setting)] != 0:
                    raise RuntimeError(f"{point} belongs to an earlier campaign")
                if self.simulator and point[-1]:
                    planner.tell(point, self.simulator(setting))
                    yield self.price, math.inf
                else:
                    values = self.task.evaluate(setting)
                    planner.tell(point, values and [values[0] + rng.gauss(0, self.noise), *values[1:]])
                    yield 1, self.task.gap(values)

    def campaign(self, seed: int, budget: float, batch: int = 1, close: float = 0, least: float = 0) -> Trace:
        """With default settings. It ends early once it is `close` to the best and has spent `least`."""
        trace, spent, gap = [], 0.0, self.task.gap(None)
        with closing(
            Labhelm(self.shown(), Settings(seed, 0, 0 if self.exact else None), "cmes-ibo")
        ) as planner:
            self.tell_earlier(planner)
            for cost, found in self.runs(planner, random.Random(f"noise {seed}"), batch):
                spent, gap = spent + cost, min(gap, found)
                trace.append((spent, gap))
                if spent >= budget or gap == 0 or (gap <= close and spent >= least):
                    return trace
        raise RuntimeError(f"seed {seed} has no more plans after a cost of {spent:g}")


def gap_after(trace: Trace, runs: int) -> float:
    return trace[min(runs, len(trace)) - 1][1]


def cost_to(trace: Trace, close: float, budget: float) -> float:
    """A campaign that never gets there counts as its budget."""
    return min(next((spent for spent, gap in trace if gap <= close), budget), budget)


# ---- The variants of each kind of knowledge. ----


def shuffled(rows: Rows, rng: random.Random) -> Rows:
    return list(zip((point for point, _ in rows), rng.sample([v for _, v in rows], len(rows)), strict=True))


def described(task: Task, variant: str, seed: int) -> Task:
    """Wrong descriptors are those of another label."""
    rng = random.Random(f"shuffle {seed}")

    def rows(own: tuple[Point, ...]) -> tuple[Point, ...]:
        return {"with": own, "without": (), "wrong": tuple(rng.sample(own, len(own)))}[variant]

    return replace(task, parameters=[replace(p, descriptors=rows(p.descriptors)) for p in task.parameters])


def plain(task: Task) -> Task:
    return described(task, "without", 0)


def related(task: Task, earlier: list[Rows], variant: str, seed: int) -> Study:
    rng = random.Random(f"shuffle {seed}")
    wrong = [shuffled(rows, rng) for rows in earlier]
    return Study(task, {"with": earlier, "without": [], "wrong": wrong}[variant])


def simulating(task: Task, simulator: Evaluate, price: float, variant: str, seed: int) -> Study:
    """A useless simulator has the same kind of values: shuffled over a pool, else smooth but unrelated."""
    if variant == "wrong":
        rng = random.Random(f"shuffle {seed}")
        rows = [(point, simulator(point)) for point in task.pool or task.design(40, rng)]
        simulator = dict(shuffled(rows, rng)).get if task.pool else unrelated(task, rows, rng)
    return Study(task, simulator=None if variant == "without" else simulator, price=price)


def waves(rng: random.Random, dims: int, length: float) -> Callable[[Point], float]:
    """Nearly a draw from a Gaussian process of unit variance."""
    terms = [([rng.gauss(0, 1 / length) for _ in range(dims)], rng.uniform(0, math.tau)) for _ in range(18)]
    return lambda x: sum(math.cos(sum(map(float.__mul__, w, x), phase)) for w, phase in terms) / 3


def unrelated(task: Task, rows: Rows, rng: random.Random) -> Evaluate:
    columns = zip(*(values for _, values in rows if values), strict=True)
    outputs = [
        (statistics.fmean(v), statistics.stdev(v), waves(rng, len(task.parameters), 0.5)) for v in columns
    ]

    def evaluate(point: Point) -> Values:
        unit = tuple((v - p.low) / (p.high - p.low) for v, p in zip(point, task.parameters, strict=True))
        return [mean + sd * shape(unit) for mean, sd, shape in outputs]

    return evaluate


# ---- Pools, and tables as pools. ----


def pool_task(parameters: list[Parameter], rows: Rows, outputs: Iterable[Output] = (Output(),)) -> Task:
    """The first output is maximised."""
    values = dict(rows)
    task = Task(parameters, list(outputs), 1, values.__getitem__, 0, 0, list(values))
    best = max(v[0] for v in values.values() if v and task.feasible(v))
    return replace(task, best=best, worst=min(v[0] for v in values.values() if v))


def rows_in(task: Task) -> Rows:
    return [(point, task.evaluate(point)) for point in task.pool or []]


@functools.cache
def cells_of(file: str) -> list[dict[str, str]]:
    with (DATA / file).open(newline="") as text:
        return list(csv.DictReader(text))


@functools.cache
def tabled(name: str, labels: tuple[str, ...], numbers: tuple[str, ...], goal: str) -> Task:
    """Labels come first, with their descriptors. A row whose goal is blank fails."""
    cells = cells_of(f"{name}/data.csv")
    levels = {label: sorted({row[label] for row in cells}) for label in labels}
    parameters = []
    for label, choices in levels.items():
        known = {row[label]: list(row.values())[1:] for row in cells_of(f"{name}/descriptors/{label}.csv")}
        descriptors = tuple(tuple(map(float, known[choice])) for choice in choices)
        parameters.append(Parameter(choices=len(choices), descriptors=descriptors))
    rows: Rows = [
        (
            (*(levels[k].index(row[k]) for k in labels), *(float(row[k]) for k in numbers)),
            [float(row[goal])] if row[goal] else None,
        )
        for row in cells
    ]
    return pool_task([*parameters, *[Parameter()] * len(numbers)], rows)


def split(task: Task, column: int, value: float, count: int, seed: int) -> tuple[Task, list[Rows]]:
    """The task at one value of a parameter, and `count` random rows of the rest as a campaign for each value."""
    rows = [(p[column], ((*p[:column], *p[column + 1 :]), values)) for p, values in rows_in(task)]
    drawn = random.Random(f"earlier {seed}").sample([row for row in rows if row[0] != value], count)
    earlier = [[row for at, row in drawn if at == other] for other in sorted({at for at, _ in drawn})]
    parameters = [p for j, p in enumerate(task.parameters) if j != column]
    return pool_task(parameters, [row for at, row in rows if at == value]), earlier
