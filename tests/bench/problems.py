"""What rules, cost and drift earn and cost: subsets of elements, a slow oven and an ageing catalyst."""

import argparse
import csv
import functools
import itertools
import math
import multiprocessing
import os
import random
import statistics
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

from native import Labhelm
from tables import DATA
from task import Output, Parameter, Point, Settings, Task

PLATES = ("3496", "3851")
SUBSET_BUDGET = 80
OVEN_BUDGET = 32
OVEN_PRICES = (0.01, 0.05)  # of a degree, where a run costs 1
AGEING_BUDGET = 48
STEADY_BUDGET = 60
TOLERANCE = 0.05  # of the best yield
CLOSE = 0.02
REACTOR = [
    Parameter(30, 200, name="temperature"),
    Parameter(1, 30, name="minutes"),
    Parameter(1, 3, name="equivalents"),
]

Yield = Callable[[Point, float], float]  # at a setting and an age, which runs from 0 to 1


@dataclass(frozen=True)
class Trial:
    seed: int
    tuning: bool
    method: str

    def planner(self, task: Task) -> "closing[Labhelm]":
        return closing(Labhelm(task, Settings(self.seed, 0, None), self.method))


Each = Callable[..., list[Any]]  # calls a function with the arguments given and then each trial


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def table(*columns: str) -> None:
    print(f"\n| {' | '.join(columns)} |\n" + "|---" * len(columns) + "|")


def tally(flags: Iterable[bool]) -> str:
    flags = list(flags)
    return f"{sum(flags)} of {len(flags)}"


# ---- At most three of six elements. Compositions are counted in tenths. ----


@functools.cache
def plate(name: str) -> dict[tuple[int, ...], float]:
    with (DATA / f"oer/plate_{name}.csv").open(newline="") as file:
        rows = [list(map(float, cells)) for cells in list(csv.reader(file))[1:]]
    return {tuple(round(10 * v) for v in r[:6]): r[6] for r in rows if r[:6].count(0) >= 3}


def invented_plate(seed: int) -> dict[tuple[int, ...], float]:
    """Each element's own effect, which saturates; pairs that help or hinder; and scatter."""
    rng = random.Random(f"plate {seed}")
    own = [(rng.gauss(0, 1), rng.uniform(0.3, 1)) for _ in range(6)]
    pairs = {pair: rng.gauss(0, 1.2) for pair in itertools.combinations(range(6), 2)}
    heads = (
        head for head in itertools.product(range(11), repeat=5) if head.count(0) >= 2 and sum(head) <= 10
    )
    return {
        x: sum(size * (v / 10) ** power for v, (size, power) in zip(x, own, strict=True))
        + sum(size * math.sqrt(x[i] * x[j]) / 10 for (i, j), size in pairs.items())
        + rng.gauss(0, 0.12)
        for x in ((*head, 10 - sum(head)) for head in heads)
        if x.count(0) >= 3
    }


def runs_to_a_best_subset(name: str, trial: Trial) -> float:
    values = invented_plate(trial.seed) if trial.tuning else plate(name)
    fifth = sorted(values.values())[4]
    rule = f"count({', '.join(f'x{j} > 0' for j in range(6))}) <= 3"
    task = Task([Parameter(0, 1, step=0.1)] * 6, [Output()], -1, list, fifth, 0, mixture=6, rules=(rule,))
    with trial.planner(task) as planner:
        for run in range(1, SUBSET_BUDGET + 1):
            [point] = planner.ask(1)
            if point.count(0) < 3 or abs(sum(point) - 1) > 1e-9:
                raise RuntimeError(f"seed {trial.seed} breaks a rule at {point}")
            value = values.get(tuple(round(10 * v) for v in point))  # a plate may lack a composition
            if value is not None and value <= fifth:
                return run
            planner.tell(point, None if value is None else [value], by_chance=True)
    return math.inf


def subsets(each: Each, tuning: bool) -> None:
    if not tuning and not (DATA / "oer").exists():
        print("skipping subsets: its tables are not under LABHELM_DATA", file=sys.stderr)
        return
    table("plate", "median runs to one of the five best", "mean, capped", f"within {SUBSET_BUDGET}")
    for name in ("invented",) if tuning else PLATES:
        runs = each(runs_to_a_best_subset, name)
        capped = statistics.fmean(min(n, SUBSET_BUDGET) for n in runs)
        row(name, f"{statistics.median(runs):g}", f"{capped:.1f}", tally(map(math.isfinite, runs)))


# ---- A reactor, whose yield is read with noise. ----


def kinetics(point: Point, age: float) -> float:
    """A gives B, which decays with time and with excess reagent. With age both steps need more heat, and the
    catalyst wastes more of A."""
    temperature, minutes, equivalents = point
    cold = 1000 / (temperature - 40 * age + 273) - 1000 / 373
    form = 0.12 * equivalents * math.exp(-5 * cold)
    decay = 0.012 * equivalents**2 * math.exp(-7 * cold)
    made = form * (math.exp(-decay * minutes) - math.exp(-form * minutes)) / (form - decay or 1e-12)
    return 100 * made * (1 - 0.2 * age) * (1 - 0.3 * math.exp(-3 * (equivalents - 1))) * (1 - minutes / 150)


def hill(seed: int) -> Yield:
    """For tuning: a tilted hill that moves and changes height, in some seeds mostly early or late."""
    rng = random.Random(f"hill {seed}")
    centre = [rng.uniform(0.3, 0.7) for _ in REACTOR]
    move = [rng.choice((-1, 1)) * rng.uniform(0.15, 0.28), rng.uniform(-0.15, 0.15), 0]
    widths = [rng.uniform(0.2, 0.35), rng.uniform(0.3, 0.6), rng.uniform(0.4, 1)]
    tilt, loss, power = rng.uniform(-0.4, 0.4), rng.uniform(0, 0.3), rng.choice((0.6, 1, 1, 1.6))

    def value(point: Point, age: float) -> float:
        age **= power
        u = [
            (v - p.low) / (p.high - p.low) - c - m * age
            for v, p, c, m in zip(point, REACTOR, centre, move, strict=True)
        ]
        u[0] += tilt * u[1]
        return 90 * (1 - loss * age) * math.exp(-sum((v / w) ** 2 for v, w in zip(u, widths, strict=True)))

    return value


def ridge(seed: int) -> Yield:
    """For tuning: a bent ridge, steep on one side, that slides sideways and sinks."""
    rng = random.Random(f"ridge {seed}")
    start, move = rng.uniform(0.35, 0.6), rng.choice((-1, 1)) * rng.uniform(0.12, 0.25)
    bend, width, steep = rng.uniform(-0.15, 0.15), rng.uniform(0.15, 0.3), rng.choice((0.5, 2))
    along, across, loss = rng.uniform(0.1, 0.9), rng.uniform(0.2, 0.8), rng.uniform(0, 0.3)

    def value(point: Point, age: float) -> float:
        a, b, c = ((v - p.low) / (p.high - p.low) for v, p in zip(point, REACTOR, strict=True))
        off = (a - start - move * age - bend * math.log(0.1 + 2 * b)) / width
        height = 85 * (1 - loss * age) * (1 - 0.3 * (b - along) ** 2) * (1 - 0.5 * (c - across) ** 2)
        return height * math.exp(-((off * (steep if off > 0 else 1)) ** 2))

    return value


class Reactor:
    def __init__(self, trial: Trial, noise: float, final_age: float = 0) -> None:
        self.truth = (ridge if trial.seed % 4 else hill)(trial.seed) if trial.tuning else kinetics
        self.rng, self.noise, self.final_age = random.Random(trial.seed), noise, final_age
        self.best = self.best_yield()
        self.task = Task(REACTOR, [Output()], 1, lambda point: [self.truth(point, 0)], self.best, 0)

    def best_yield(self) -> float:
        """At the final age, from ever finer grids about the best so far."""
        best: Point = tuple((p.low + p.high) / 2 for p in REACTOR)
        for reach in (0.5, 0.25, 0.12, 0.06, 0.03, 0.01):
            axes = [
                {min(max(v + (p.high - p.low) * reach * i / 5, p.low), p.high) for i in range(-5, 6)}
                for v, p in zip(best, REACTOR, strict=True)
            ]
            best = max(itertools.product(*axes), key=lambda point: self.truth(point, self.final_age))
        return self.truth(best, self.final_age)

    def run(self, planner: Labhelm, budget: int, batch: int = 1) -> Iterable[Point]:
        for done in range(0, budget, batch):
            for index, point in enumerate(planner.ask(batch), done):
                age = self.final_age * index / budget
                planner.tell(point, [self.truth(point, age) + self.rng.gauss(0, self.noise)])
                yield point

    def regret(self, point: Point | None) -> float:
        return 1 - self.truth(point, self.final_age) / self.best if point else 1


def oven_campaign(price: float, batch: int, trial: Trial) -> tuple[float, float]:
    """Degrees travelled, and the recommendation's regret."""
    reactor = Reactor(trial, noise=1)
    cost = f"1 + {price} * abs(temperature - previous(temperature))" if price else ""
    with trial.planner(replace(reactor.task, cost=cost)) as planner:
        points = list(reactor.run(planner, OVEN_BUDGET, batch))
        return sum(abs(a[0] - b[0]) for a, b in itertools.pairwise(points)), reactor.regret(
            planner.recommend()
        )


def oven(each: Each, _: bool) -> None:
    table("at a time", "price of a degree", "mean travel", "of the unpriced", "within 5%", "median regret")
    for batch in (1, 4):
        unpriced = 0.0
        for price in (0, *OVEN_PRICES):
            travels, regrets = zip(*each(oven_campaign, price, batch), strict=True)
            travel = statistics.fmean(travels)
            unpriced = unpriced or travel
            found = tally(r <= TOLERANCE for r in regrets)
            row(
                batch,
                price,
                f"{travel:.0f}",
                f"{travel / unpriced:.2f}",
                found,
                f"{statistics.median(regrets):.1%}",
            )


def ageing_campaign(ages: bool, drift: bool, trial: Trial) -> tuple[float, bool]:
    """The recommendation's regret on the rig as it is at the end, and whether the advice sees a trend."""
    reactor = Reactor(trial, noise=1.5, final_age=ages)
    with trial.planner(replace(reactor.task, drift=drift)) as planner:
        list(reactor.run(planner, AGEING_BUDGET))
        advice = planner.advise()
    return reactor.regret(advice.point), advice.trend


def ageing(each: Each, _: bool) -> None:
    table("rig", "drift", "within 5%", "median regret", "trend alerts")
    for ages, drift in ((True, True), (True, False), (False, False)):
        regrets, alerts = zip(*each(ageing_campaign, ages, drift), strict=True)
        found = tally(r <= TOLERANCE for r in regrets)
        row("ageing" if ages else "steady", drift, found, f"{statistics.median(regrets):.1%}", tally(alerts))


def runs_on_a_steady_rig(drift: bool, trial: Trial) -> float:
    reactor = Reactor(trial, noise=1)
    with trial.planner(replace(reactor.task, drift=drift)) as planner:
        points = enumerate(reactor.run(planner, STEADY_BUDGET), 1)
        return next((run for run, point in points if reactor.regret(point) <= CLOSE), math.inf)


def steady(each: Each, _: bool) -> None:
    table("drift", "median runs to within 2%", "mean, capped", "of that without", f"within {STEADY_BUDGET}")
    without = 0.0
    for drift in (False, True):
        runs = each(runs_on_a_steady_rig, drift)
        mean = statistics.fmean(min(n, STEADY_BUDGET) for n in runs)
        without = without or mean
        row(
            drift,
            f"{statistics.median(runs):g}",
            f"{mean:.1f}",
            f"{mean / without:.2f}",
            tally(map(math.isfinite, runs)),
        )


# ---- Ten nonlinear rules on six parameters. ----

RULES = (
    "x0 * x1 <= 0.5",
    "x2^2 + x3^2 <= 1.1",
    "sqrt(x4) + x5^2 >= 0.4",
    "exp(x0) * x2 <= 1.6",
    "log(1 + x1) + x3 * x4 <= 1",
    "abs(x0 - x5) >= 0.05",
    "x1 / (0.2 + x2) <= 2.5",
    "max(x3, x4) >= 0.25",
    "x0 < 0.7 or x4 < 0.7",
    "count(x1 > 0.8, x3 > 0.8, x5 > 0.8) <= 1",
)


def random_rules(rng: random.Random) -> tuple[str, ...]:
    """For tuning: each cuts a disc out of a plane."""
    planes = (rng.sample(range(6), 2) for _ in RULES)
    return tuple(f"(x{i} - {rng.random():.2f})^2 + (x{j} - {rng.random():.2f})^2 >= 0.05" for i, j in planes)


def seconds_to_suggest(rows: int, trial: Trial) -> list[float]:
    """Without and with the rules, in turns on the same rows. The first call, which has no fit to start from,
    is left out."""
    rng = random.Random(trial.seed)
    centre = [rng.random() for _ in range(6)]
    task = Task(
        [Parameter(0, 1)] * 6, [Output()], 1, lambda x: [math.exp(-2 * math.dist(x, centre) ** 2)], 1, 0
    )
    rules = random_rules(rng) if trial.tuning else RULES
    seconds = [0.0, 0.0]
    with trial.planner(task) as free, trial.planner(replace(task, rules=rules)) as ruled:
        points = task.design(rows, rng)
        for call in range(5):
            told = points
            for side, planner in enumerate((free, ruled)):
                for point in told:
                    planner.tell(point, task.evaluate(point))
                began = time.process_time()
                points = planner.ask(1)
                seconds[side] += (time.process_time() - began) / 4 if call else 0
    return seconds


def rules(each: Each, _: bool) -> None:
    table("rows", "CPU ms, no rule", "ten nonlinear rules", "ratio")
    for rows in (20, 60):
        free, ruled = map(statistics.fmean, zip(*each(seconds_to_suggest, rows), strict=True))
        row(rows, f"{1e3 * free:.1f}", f"{1e3 * ruled:.1f}", f"{ruled / free:.2f}")


CASES = {case.__name__: case for case in (subsets, oven, ageing, steady, rules)}


def seed_range(text: str) -> range:
    first, dash, last = text.partition("-")
    return range(int(first), int(last) + 1) if dash else range(int(first))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    parser.add_argument("--seeds", type=seed_range, default="20", help="how many, or FIRST-LAST")
    parser.add_argument("--tuning", action="store_true", help="use other functions than the reported ones")
    parser.add_argument("--method", default="cmes-ibo", help="as in the quality benchmark")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"no case is called {unknown.pop()}")
    trials = [Trial(seed, arguments.tuning, arguments.method) for seed in arguments.seeds]
    with multiprocessing.Pool(arguments.jobs) as pool:

        def each(function: Callable[..., Any], *given: Any) -> list[Any]:
            return pool.map(functools.partial(function, *given), trials, 1)

        for name in arguments.cases:
            CASES[name](each, arguments.tuning)


if __name__ == "__main__":
    main()
