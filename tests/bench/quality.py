"""How many experiments each method needs. Prints a table, and leaves CSV and plots beside the results."""

import argparse
import csv
import itertools
import math
import os
import statistics
import sys

from cases import CASES, GROUPS, Record
from runs import PEERS, RESULTS, Run, perform_all
from tables import TABLES


def options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=["functions"], help=", ".join([*GROUPS, *CASES]))
    parser.add_argument(
        "--methods",
        default="cmes-ibo",
        help="comma-separated, each with an optional :SEEDS. optuna, botorch, or cmes-ibo, cmes, eic, tsc or "
        "random with any of +paper, +correlated and +k=N",
    )
    parser.add_argument("--seeds", type=int, default=40)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument(
        "--full", action="store_true", help="use the whole budget, and record the utility gap"
    )
    parser.add_argument("--no-plots", action="store_true")
    arguments = parser.parse_args()
    arguments.cases = [name for wanted in arguments.cases for name in GROUPS.get(wanted, [wanted])]
    for name in list(arguments.cases):
        if name not in CASES:
            parser.error(f"no case is called {name}")
        if CASES[name].problem in TABLES and not TABLES[CASES[name].problem].path.exists():
            print(f"skipping {name}: its table is not under LABHELM_DATA", file=sys.stderr)
            arguments.cases.remove(name)
    return arguments


def summary(name: str, records: list[Record]) -> str:
    case = CASES[name]
    needed = [record.solved_at(case.tolerance) for record in records]
    median, solved = statistics.median(needed), sum(map(math.isfinite, needed))
    planned = max(sum(record.planned for record in records), 1)
    cells = [
        f"{median:g}" if math.isfinite(median) else f"> {case.budget}",
        f"{statistics.fmean(min(n, case.budget) for n in needed):.1f}",
        f"{solved / len(records):.0%} of {len(records)}",
        f"{sum(record.failed for record in records) / planned:.0%}",
        f"{1e3 * sum(record.seconds for record in records) / planned:.1f}",
    ]
    return " | ".join(cells)


def save(results: dict[tuple[str, str], dict[int, Record]], with_plots: bool) -> None:
    with (RESULTS / "quality.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["case", "method", "seed", "evaluations", "observed_gap", "utility_gap"])
        for (name, method), records in results.items():
            for seed, record in records.items():
                gaps = itertools.zip_longest(record.observed, record.utility)
                writer.writerows((name, method, seed, i + 1, *pair) for i, pair in enumerate(gaps))
    if not with_plots:
        return
    import plots  # loading matplotlib takes longer than a short benchmark

    for kind in ("observed", "utility"):
        panels: dict[str, plots.Curves] = {}
        for (name, method), records in results.items():
            runs = [getattr(record, kind) for record in records.values()]
            if all(runs) and (kind == "observed" or method not in PEERS):
                panels.setdefault(name, {})[method] = runs
        if panels:
            floors = {name: CASES[name].tolerance or 1e-3 for name in panels}
            plots.draw(panels, floors, f"{kind} gap", RESULTS / f"{kind}.png")


def main() -> None:
    arguments = options()
    plan: dict[tuple[str, str], list[Run]] = {}
    for name, wanted in itertools.product(arguments.cases, arguments.methods.split(",")):
        method, _, count = wanted.partition(":")
        if method not in PEERS or CASES[name].problem not in TABLES:
            seeds = range(arguments.first_seed, arguments.first_seed + int(count or arguments.seeds))
            full = arguments.full and method not in PEERS
            plan[name, method] = [Run(CASES[name], method, seed, full) for seed in seeds]
    done = perform_all([run for runs in plan.values() for run in runs], arguments.jobs)
    results = {key: {run.seed: done[run] for run in runs} for key, runs in plan.items()}
    print(
        "| case | method | median | mean, capped | solved | runs failed | CPU ms a run |\n" + "|---" * 7 + "|"
    )
    for (name, method), records in results.items():
        print(f"| {name} | {method} | {summary(name, list(records.values()))} |")
    save(results, not arguments.no_plots)


if __name__ == "__main__":
    main()
