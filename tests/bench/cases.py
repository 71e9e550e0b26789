"""The benchmark cases, and one campaign on one of them."""

import math
import random
import time
from dataclasses import dataclass, field, replace

from native import Labhelm, simulated
from tables import TABLES, measured
from task import Optimiser, Output, Parameter, Point, Settings, Task, Values


@dataclass(frozen=True)
class Case:
    problem: str
    initial: int
    budget: int
    tolerance: float
    batch: int = 1
    noise: float = 0  # sd, added to every output; the optimiser has to learn it
    exact: bool = True
    missing: float = 0  # chance for each value
    failing: float = 0  # chance for each run
    wild: float = 0  # chance that a reading is ten times what it should be
    merged: bool = False  # one constraint, the least slack of all
    scale: float = 1  # of every parameter and output
    shift: float = 0


GRAMACY = Case("gramacy", 5, 50, 0.01)
NOISY = Case("gramacy", 5, 53, 0.03, batch=4, noise=0.1, exact=False)
GROUPS = {
    "functions": {
        "gardner1": Case("gardner1", 5, 50, 0.01),
        "gardner1-printed": Case("gardner1-printed", 5, 50, 0.01),
        "gardner2": Case("gardner2", 5, 50, 0.01),
        "gramacy": GRAMACY,
        "hartmann6": Case("hartmann6", 30, 100, 0.05),
        "g7": Case("g7", 25, 100, 0.5),
        "g1": Case("g1", 25, 100, 0.1),
        "g10": Case("g10", 25, 100, 70),
        "reactor-network": Case("reactor-network", 25, 100, 0.005),
        "snar": Case("snar", 8, 40, 115),
        "gramacy-noisy": NOISY,
        "branin-disk": Case("branin-disk", 8, 50, 0.05),
    },
    "tables": {
        "fullerenes": Case("fullerenes", 5, 100, 0, exact=False),
        "arylation": Case("arylation", 5, 100, 0, exact=False),
        "suzuki": Case("suzuki", 5, 95, 0, exact=False),
    },
    "others": {
        "g9": Case("g9", 14, 100, 50),
        "g24": Case("g24", 5, 50, 0.01),
        "spring": Case("spring", 6, 60, 3e-4),
        "townsend": Case("townsend", 5, 60, 0.02),
        "ackley10": Case("ackley10", 20, 150, 3),
        "gp": Case("gp", 3, 50, 0.01),
        "suzuki-1": Case("suzuki-1", 5, 80, 0, exact=False),
        "suzuki-2": Case("suzuki-2", 5, 80, 0, exact=False),
        "suzuki-3": Case("suzuki-3", 5, 80, 0, exact=False),
    },
    "faults": {
        "gramacy-undeclared": replace(GRAMACY, exact=False),
        "gramacy-gaps": replace(GRAMACY, budget=70, missing=0.2, failing=0.1),
        "gramacy-wild": replace(GRAMACY, wild=1 / 30),
        "gramacy-noisy-gaps": replace(NOISY, budget=73, missing=0.2, failing=0.1),
        "gramacy-noisy-wild": replace(NOISY, wild=1 / 30),
    },
    "units": {
        "gramacy-large": replace(GRAMACY, scale=1e6),
        "gramacy-small": replace(GRAMACY, scale=1e-6),
        "gramacy-shifted": replace(GRAMACY, shift=1e6),
    },
}
CASES = {name: case for group in GROUPS.values() for name, case in group.items()}


def task_of(case: Case, seed: int) -> Task:
    if case.problem in TABLES:
        return measured(case.problem)
    return simulated(case.problem, seed % 10 if case.problem.startswith("gp") else 0)


def optimiser_for(method: str, task: Task, settings: Settings) -> Optimiser:
    if method in ("optuna", "botorch"):
        import peers  # only these two need PyTorch

        return peers.Optuna(task, settings) if method == "optuna" else peers.Botorch(task, settings)
    return Labhelm(task, settings, method)


class Rig:
    """A task as the optimiser meets it: in the case's units, and with its faults."""

    def __init__(self, case: Case, seed: int) -> None:
        self.case, self.truth, self.rng = case, task_of(case, seed), random.Random(f"faults {seed}")
        limits = [Output(low=0)] if case.merged else self.truth.outputs[1:]
        self.shown = replace(
            self.truth,
            parameters=[
                Parameter(self.show(p.low), self.show(p.high), p.choices) for p in self.truth.parameters
            ],
            outputs=[Output(self.show(o.low), self.show(o.high)) for o in (Output(), *limits)],
        )

    def show(self, value: float) -> float:
        return value * self.case.scale + self.case.shift

    def evaluate(self, point: Point) -> Values | None:
        return self.truth.evaluate(tuple((v - self.case.shift) / self.case.scale for v in point))

    def read(self, value: float) -> float:
        value += self.rng.gauss(0, self.case.noise)
        value *= 10 if self.rng.random() < self.case.wild else 1
        return math.nan if self.rng.random() < self.case.missing else self.show(value)

    def run(self, point: Point, optimiser: Optimiser) -> Values | None:
        """Tells the optimiser what the rig reports, and returns the truth."""
        values = self.evaluate(point)
        if values is None or self.rng.random() < self.case.failing:
            optimiser.tell(point, None, by_chance=values is not None)
            return None
        reported = values
        if self.case.merged:
            reported = [values[0], min(o.slack(v) for o, v in zip(self.truth.outputs, values, strict=True))]
        optimiser.tell(point, [self.read(v) for v in reported])
        return values


@dataclass
class Record:
    observed: list[float] = field(default_factory=list)  # the gap after each evaluation
    utility: list[float] = field(default_factory=list)  # the same for the recommendation, if asked for
    planned: int = 0
    failed: int = 0  # of those planned
    seconds: float = 0  # CPU time spent planning

    def solved_at(self, tolerance: float) -> float:
        return next((i + 1 for i, gap in enumerate(self.observed) if gap <= tolerance), math.inf)


def campaign(case: Case, method: str, seed: int, full: bool = False) -> Record:
    """Unless `full`, it ends once solved and does not ask for recommendations."""
    rig, record = Rig(case, seed), Record()
    optimiser = optimiser_for(method, rig.shown, Settings(seed, case.initial, 0 if case.exact else None))
    points, gap = rig.shown.design(case.initial, random.Random(seed)), math.inf
    while points:
        for point in points:
            values = rig.run(point, optimiser)
            record.failed += values is None and record.planned > 0
            record.observed.append(gap := min(gap, rig.truth.gap(values)))
        if full:
            advice = optimiser.recommend()
            record.utility += [rig.truth.gap(rig.evaluate(advice) if advice else None)] * len(points)
        left = case.budget - len(record.observed)
        if left <= 0 or (gap <= case.tolerance and not full):
            break
        start = time.process_time()
        points = optimiser.ask(min(case.batch, left))
        record.seconds += time.process_time() - start
        record.planned += len(points)
    optimiser.close()
    return record
