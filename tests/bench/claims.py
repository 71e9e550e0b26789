"""The experiments of the CMES-IBO paper, with `preset: paper`. Prints median utility gaps, and leaves a plot."""

import argparse
import math
import os
import statistics
from dataclasses import replace

import numpy as np
import plots
from cases import Case
from runs import RESULTS, Run, perform_all

GP = Case("gp", 3, 50, 0)
CORRELATED = Case("gp-correlated", 5, 60, 0)
G1, G7, G10 = (Case(name, 25, 100, 0) for name in ("g1", "g7", "g10"))
RIVALS = ("cmes-ibo", "cmes", "eic", "tsc", "random")
Panel = dict[str, tuple[Case, str]]


def rivals(case: Case, names: tuple[str, ...] = RIVALS) -> Panel:
    return {name: (case, name) for name in names}


# Each panel has the share of the seeds that it gets, since the larger problems are slow.
PANELS: dict[str, tuple[float, Panel]] = {
    "GP functions, C = 10": (1, rivals(GP)),
    "merged limits": (1, {"separate": (GP, "cmes-ibo"), "merged": (replace(GP, merged=True), "cmes-ibo")}),
    "samples": (1, {f"K = {k}": (GP, f"cmes-ibo+k={k}") for k in (1, 10, 50)}),
    "correlated functions": (
        1,
        {"independent": (CORRELATED, "cmes-ibo"), "correlated": (CORRELATED, "cmes-ibo+correlated")},
    ),
    "G7": (0.2, rivals(G7)),
    **{f"{case.problem.upper()}, Q = 3": (0.2, rivals(replace(case, batch=3))) for case in (G1, G7, G10)},
    "reactor network": (0.2, rivals(Case("reactor-network", 25, 100, 0), ("cmes-ibo", "random"))),
}


def term_variance() -> float:
    """The largest variance of -log(1 - Z) at one point, over random worlds of 1 to 8 points and 0 to 6 limits."""
    rng, erfc, largest = np.random.default_rng(0), np.vectorize(math.erfc), 0.0
    for _ in range(300):
        points, outputs = rng.integers(1, 9), rng.integers(1, 8)
        mean, sd = rng.normal(1, 1.5, (points, outputs)), np.exp(rng.normal(0, 0.7, (points, outputs)))
        worlds = rng.normal(mean, sd, (4000, points, outputs))
        best = np.where((worlds[:, :, 1:] >= 0).all(axis=2), worlds[:, :, 0], -np.inf).max(axis=1)
        feasible = np.prod(erfc(-mean[0] / sd[0] / math.sqrt(2))[1:] / 2)
        chance = feasible * erfc((best - mean[0, 0]) / sd[0, 0] / math.sqrt(2)) / 2
        largest = max(largest, float(np.var(-np.log1p(-chance))))
    return largest


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=15)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    arguments = parser.parse_args()
    plan = {
        (title, label): [
            Run(case, f"{method}+paper", seed, True) for seed in range(math.ceil(share * arguments.seeds))
        ]
        for title, (share, panel) in PANELS.items()
        for label, (case, method) in panel.items()
    }
    done = perform_all(list({run for runs in plan.values() for run in runs}), arguments.jobs)
    curves: dict[str, plots.Curves] = {}
    print(
        "| experiment | method | seeds | median gap halfway | at the end | observed gap at the end |\n"
        + "|---" * 6
        + "|"
    )
    for (title, label), runs in plan.items():
        gaps = curves.setdefault(title, {})[label] = [done[run].utility for run in runs]
        half, end = (
            statistics.median(gap[at] for gap in gaps)
            for at in ((runs[0].case.initial + len(gaps[0])) // 2, -1)
        )
        observed = statistics.median(done[run].observed[-1] for run in runs)
        print(f"| {title} | {label} | {len(runs)} | {half:.2g} | {end:.2g} | {observed:.2g} |")
    plots.draw(curves, dict.fromkeys(curves, 1e-4), "utility gap", RESULTS / "claims.png")
    print(f"\nThe largest variance of one term: {term_variance():.2f}")


if __name__ == "__main__":
    main()
