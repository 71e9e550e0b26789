"""How good and how honest the recommendation is on noisy problems, in batches, with default settings."""

import argparse
import functools
import math
import multiprocessing
import os
import statistics
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import edges
import family
import noisy_peers
import numpy as np
from family import KINDS, PARTS, Problem
from native import Advice, Labhelm
from task import Settings

TOLERANCE = 0.05  # of the best feasible goal
STOP_CONFIDENCE = 0.9
STOP_BUDGETS = 2  # with a stopping rule, a campaign may take so many times its usual budget
LOCAL_OPTIMUM = 0.12  # a regret that only the reactor's lesser optimum gives


@dataclass(frozen=True)
class Score:
    """Regrets are shares of the best feasible goal, and 1 for a setting that is infeasible or absent."""

    kind: str
    regret: float  # of the recommendation
    best_run: float  # of the truly best run
    infeasible: bool
    covered: bool  # the goal's 95% interval holds the truth
    advice: Advice
    runs: int
    failed: int
    seconds: float  # of CPU, for the suggestions


def problem_of(suite: str, part: str, index: int) -> Problem:
    if suite == "snar":
        return edges.reactor()
    return (
        edges.at_an_edge(suite, part, index)
        if suite in ("pass-fail", "clog")
        else family.problem(part, index)
    )


def campaign(suite: str, part: str, index: int, repeat: int = 0, method: str = "cmes-ibo") -> Score:
    made = problem_of(suite, part, index)
    seed = index + 10_000 * repeat + 1_000_000 * (part == "tuning")
    task, random = made.task, np.random.default_rng(seed)
    planner = Labhelm(task, Settings(seed, 0, None), method)
    budget, runs, failed, best_run, seconds = made.budget, 0, 0, math.inf, 0.0
    if suite == "stop":
        planner.stop_when(TOLERANCE * task.best, STOP_CONFIDENCE)
        budget *= STOP_BUDGETS
    while runs < budget:
        began = time.process_time()
        points = planner.ask(min(made.batch, budget - runs))
        seconds += time.process_time() - began
        for point in points:
            truth = task.evaluate(point)
            planner.tell(point, made.read(truth, random) if truth else None)
            best_run = min(best_run, task.gap(truth) / task.best)
            failed += truth is None
        runs += len(points)
        if (suite == "stop" or runs == budget) and (advice := planner.advise()).converged:
            break
    planner.close()
    truth = task.evaluate(advice.point) if advice.point else None
    infeasible = advice.point is not None and not task.feasible(truth)
    covered = truth is not None and advice.low <= truth[0] <= advice.high
    regret = task.gap(truth) / task.best
    return Score(made.kind, regret, best_run, infeasible, covered, advice, runs, failed, seconds)


def loss(seed: int) -> float:
    """For tuning: smooth in the regret, and steepest about the tolerance."""
    return math.log10(
        min(campaign("family", "tuning", seed % PARTS["tuning"], seed // PARTS["tuning"]).regret, 0.3) + 0.02
    )


def share(flags: Iterable[bool]) -> str:
    flags = list(flags)
    return f"{statistics.fmean(flags):.1%}" if flags else ""


def table(columns: dict[str, Callable[[list[Score]], object]], scores: list[Score]) -> None:
    kinds = {kind: [s for s in scores if s.kind == kind] for kind in dict.fromkeys(s.kind for s in scores)}
    print(f"\n| kind | campaigns | {' | '.join(columns)} |\n" + "|---" * (len(columns) + 2) + "|")
    for kind, own in (kinds | {"all": scores} if len(kinds) > 1 else kinds).items():
        print(
            f"| {kind} | {len(own)} | {' | '.join(str(cell(own)) for cell in columns.values())} |", flush=True
        )


ANSWERS: dict[str, Callable[[list[Score]], object]] = {
    "within 5%": lambda own: share(s.regret <= TOLERANCE for s in own),
    "median regret": lambda own: f"{statistics.median(s.regret for s in own):.1%}",
    "infeasible": lambda own: share(s.infeasible for s in own),
    "none": lambda own: share(not s.advice.point for s in own),
    "interval holds": lambda own: share(s.covered for s in own if s.advice.point),
    "a run within 5%": lambda own: share(s.best_run <= TOLERANCE for s in own),
    "false outliers": lambda own: share(s.advice.outliers > 0 for s in own),
    "CPU s": lambda own: f"{statistics.fmean(s.seconds for s in own):.2f}",
}
COLUMNS = {
    "family": ANSWERS,
    "stop": {
        "stopped": lambda own: share(s.advice.converged for s in own),
        "rightly": lambda own: share(s.regret <= TOLERANCE for s in own if s.advice.converged),
        "median runs": lambda own: statistics.median(s.runs for s in own),
    },
    "pass-fail": ANSWERS,
    "clog": ANSWERS
    | {"runs failed": lambda own: f"{sum(s.failed for s in own) / sum(s.runs for s in own):.1%}"},
    "snar": ANSWERS | {"at the lesser optimum": lambda own: sum(LOCAL_OPTIMUM < s.regret < 1 for s in own)},
}
COUNTS = {"family": PARTS["reporting"], "stop": PARTS["reporting"], "pass-fail": 20, "clog": 20, "snar": 300}


def compare(peer: str, theirs: list[noisy_peers.PeerScore], ours: list[Score]) -> None:
    """On the problems that the peer ran."""
    print(
        f"\n| on {len(theirs)} problems | within 5% | infeasible | a run within 5% | CPU s |\n"
        + "|---" * 5
        + "|"
    )
    rows = {
        f"{peer}, its best observed": [
            (s.best_observed, s.infeasible, s.best_run, s.seconds) for s in theirs
        ],
        "labhelm, its recommendation": [(s.regret, s.infeasible, s.best_run, s.seconds) for s in ours],
    }
    for name, own in rows.items():
        regrets, infeasible, best_runs, seconds = zip(*own, strict=True)
        cells = [
            share(r <= TOLERANCE for r in regrets),
            share(infeasible),
            share(r <= TOLERANCE for r in best_runs),
        ]
        print(f"| {name} | {' | '.join(cells)} | {statistics.fmean(seconds):.2f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", default=["family"], help=", ".join(COLUMNS))
    parser.add_argument("--part", choices=PARTS, default="reporting", help="never tune on the default")
    parser.add_argument("--problems", type=int, help=f"the first so many; the {len(KINDS)} kinds take turns")
    parser.add_argument("--repeats", type=int, default=1, help="campaigns on each problem")
    parser.add_argument("--method", default="cmes-ibo", help="as in the quality benchmark")
    parser.add_argument("--peers", default="", help="such as optuna:104,botorch:32")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(COLUMNS):
        parser.error(f"no suite is called {unknown.pop()}")
    with multiprocessing.Pool(arguments.jobs) as pool:
        for suite in arguments.suites:
            count, repeats = arguments.problems or COUNTS[suite], range(arguments.repeats)
            work = [(suite, arguments.part, i, r, arguments.method) for i in range(count) for r in repeats]
            scores = pool.starmap(campaign, work, 1)
            table(COLUMNS[suite], scores)
            for wanted in filter(None, arguments.peers.split(",") if suite == "family" else []):
                peer, _, given = wanted.partition(":")
                theirs = pool.map(
                    functools.partial(noisy_peers.score, peer, arguments.part), range(int(given or count)), 1
                )
                compare(peer, theirs, scores[: len(theirs) * len(repeats)])


if __name__ == "__main__":
    main()
