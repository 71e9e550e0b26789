"""What descriptors, earlier campaigns and cheap simulators earn, and what they cost when they are wrong."""

import argparse
import functools
import math
import multiprocessing
import os
import statistics
import sys
import time
from collections.abc import Callable
from dataclasses import replace

from cases import CASES
from knowledge_speed import compare
from knowledge_study import (
    VARIANTS,
    Study,
    cells_of,
    cost_to,
    described,
    gap_after,
    plain,
    related,
    simulating,
    split,
    tabled,
)
from knowledge_tuning import TUNING
from native import simulated
from problems import row, seed_range, table
from tables import DATA
from task import Task

Numbers = dict[str, float]
Case = Callable[[str, int], Numbers | float]

CLOSE = 5  # points of yield


def arylation_table() -> Task:
    return tabled("arylation", ("base", "ligand", "solvent"), ("concentration", "temperature"), "yield")


def best_yields(study: Study, seed: int, marks: tuple[int, ...], budget: int, batch: int = 1) -> Numbers:
    trace = study.campaign(seed, budget, batch, CLOSE, marks[-1])
    yields = {f"best yield after {runs}": study.task.best - gap_after(trace, runs) for runs in marks}
    return yields | {f"runs to within {CLOSE}, at most {budget}": cost_to(trace, CLOSE, budget)}


def arylation(variant: str, seed: int) -> Numbers:
    """With and without descriptors."""
    return best_yields(Study(described(arylation_table(), variant, seed)), seed, (10, 20, 30), 60)


def at_105(whole: Task, variant: str, seed: int) -> Numbers:
    study = related(*split(whole, 4, 105, 115, seed), variant, seed)
    return best_yields(study, seed, (2, 4, 10, 20), 60, batch=2)


def arylation_transfer(variant: str, seed: int) -> Numbers:
    """At 105 °C from a tenth of the rows at 90 and 120, in batches of 2."""
    return at_105(plain(arylation_table()), variant, seed)


def arylation_transfer_described(variant: str, seed: int) -> Numbers:
    """The same, with true descriptors in every variant."""
    return at_105(arylation_table(), variant, seed)


def buchwald(variant: str, seed: int) -> Numbers:
    """Seeds take the 15 aryl halides in turn, with 120 rows of the others."""
    whole = plain(tabled("buchwald", ("aryl_halide", "additive", "base", "ligand"), (), "yield"))
    trace = related(*split(whole, 0, seed % 15, 120, seed), variant, seed).campaign(seed, 60, 1, CLOSE, 8)
    return {
        "shortfall after 8": gap_after(trace, 8),
        f"runs to within {CLOSE}, at most 60": cost_to(trace, CLOSE, 60),
    }


def cost_to_succeed(study: Study, seed: int, close: float, budget: int) -> Numbers:
    trace = study.campaign(seed, budget, close=close)
    cost = cost_to(trace, close, budget)
    return {
        "runs of either kind": len(trace),
        "share that succeed": trace[-1][1] <= close,
        f"cost, at most {budget}": cost,
    }


def cofs(variant: str, seed: int) -> Numbers:
    """To run the best material at high fidelity, where low costs 0.065."""
    features = tuple(cells_of("cofs/data.csv")[0])[1:-2]
    high, low = (tabled("cofs", (), features, fidelity) for fidelity in ("high", "low"))
    return cost_to_succeed(simulating(high, low.evaluate, 0.065, variant, seed), seed, 0, 80)


def snar(variant: str, seed: int) -> Numbers:
    """To a feasible real run within 1% of the best, where a simulation costs 0.1."""
    case = CASES["snar"]
    study = simulating(simulated("snar"), simulated("snar-rough").evaluate, 0.1, variant, seed)
    return cost_to_succeed(replace(study, exact=case.exact), seed, case.tolerance, 60)


# Each with the folder of the table that it needs.
REPORTED = {
    arylation: "arylation",
    arylation_transfer: "arylation",
    arylation_transfer_described: "arylation",
    buchwald: "buchwald",
    cofs: "cofs",
    snar: "",
}


def timed(case: Case, variant: str, seed: int) -> Numbers:
    began = time.process_time()
    found = case(variant, seed)
    return (found if isinstance(found, dict) else {"mean regret": found}) | {
        "CPU s": time.process_time() - began
    }


def summary(values: list[float], without: list[float] | None) -> str:
    """The mean, its standard error, and its ratio to the mean without."""
    mean = statistics.fmean(values)
    error = f" ± {statistics.stdev(values) / math.sqrt(len(values)):.2g}" if len(values) > 1 else ""
    return f"{mean:.3g}{error}" + (
        f" ({mean / statistics.fmean(without):.2f}×)" if without and any(without) else ""
    )


def report(name: str, results: dict[str, list[Numbers]]) -> None:
    for measure in next(iter(results.values()))[0]:
        values = {variant: [numbers[measure] for numbers in own] for variant, own in results.items()}
        row(
            name,
            measure,
            *(summary(v, None if k == "without" else values.get("without")) for k, v in values.items()),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    names = ", ".join(case.__name__ for case in REPORTED)
    parser.add_argument(
        "cases", nargs="*", help=f"{names}; or speed, alone; with --tuning, how their names begin"
    )
    parser.add_argument("--seeds", type=seed_range, default="45", help="how many, or FIRST-LAST")
    parser.add_argument("--tuning", action="store_true", help="use other problems than the reported ones")
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=VARIANTS)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    arguments = parser.parse_args()
    if arguments.cases == ["speed"]:
        compare(os.environ.get("LABHELM_BAYBE"))
        return
    suite: dict[Case, str] = dict((TUNING if arguments.tuning else REPORTED).items())
    matches = str.startswith if arguments.tuning else str.__eq__
    for name in arguments.cases:
        if not any(matches(case.__name__, name) for case in suite):
            parser.error(f"no case is called {name}")
    table("case", "mean of", *arguments.variants)
    with multiprocessing.Pool(arguments.jobs) as pool:
        for case, folder in suite.items():
            if arguments.cases and not any(matches(case.__name__, name) for name in arguments.cases):
                continue
            if folder and not (DATA / folder).exists():
                print(f"skipping {case.__name__}: its tables are not under LABHELM_DATA", file=sys.stderr)
                continue
            runs = {
                v: pool.map(functools.partial(timed, case, v), arguments.seeds, 1) for v in arguments.variants
            }
            report(case.__name__, runs)


if __name__ == "__main__":
    main()
