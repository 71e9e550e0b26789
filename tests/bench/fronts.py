"""Several goals: the share of the true front's hypervolume that a campaign's truly feasible runs still miss.

Each finished campaign is stored at once and never run again. The table shows whatever is stored."""

import argparse
import itertools
import statistics
import sys
from pathlib import Path

import numpy as np
from front_cases import REPORTED, TABLES, reported
from front_runs import METHODS, PEERS, Campaign, campaign, load, path_of, store
from front_task import FrontTask, true_front
from front_tuning import TUNING, generated
from runs import RESULTS
from tables import DATA

GROUPS = {"reported": REPORTED, "tuning": list(TUNING)}
Results = dict[str, dict[str, list[Campaign]]]  # by case, then by method


def task_of(name: str) -> FrontTask:
    return reported(name) if name in REPORTED else generated(name)


def options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "cases", nargs="*", default=["reported"], help=", ".join([*GROUPS, *REPORTED, *TUNING])
    )
    parser.add_argument("--methods", default="", help=f"to run, comma-separated: {', '.join(METHODS)}")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--results", type=Path, default=RESULTS / "fronts", help="a folder for each method")
    parser.add_argument("--again", action="store_true", help="replace stored campaigns, except the peers'")
    parser.add_argument("--check", action="store_true", help="only search for each best hypervolume again")
    arguments = parser.parse_args()
    arguments.methods = [method for method in arguments.methods.split(",") if method]
    for method in arguments.methods:
        if method.partition("+")[0] not in METHODS:
            parser.error(f"no method is called {method}")
    arguments.cases = [name for wanted in arguments.cases for name in GROUPS.get(wanted, [wanted])]
    for name in list(arguments.cases):
        if name not in REPORTED and name.partition("@")[0] not in TUNING:
            parser.error(f"no case is called {name}")
        if name in TABLES and not (DATA / name / "data.csv").exists():
            print(f"skipping {name}: its table is not under LABHELM_DATA", file=sys.stderr)
            arguments.cases.remove(name)
    return arguments


def perform(arguments: argparse.Namespace) -> None:
    """Seeds go in the outer loop, so that a part of the work already covers every case."""
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    for seed, name, method in itertools.product(seeds, arguments.cases, arguments.methods):
        path = path_of(arguments.results, name, method, seed)
        if not path.exists() or (arguments.again and method not in PEERS):
            done = campaign(task_of(name), method, seed)
            store(done, path)
            score = f"{missing(name, [done]):.2%} missing, {sum(done.seconds):.1f} s"
            print(f"{name}, {method}, seed {seed}: {score}", file=sys.stderr, flush=True)


def stored(folder: Path, names: list[str]) -> Results:
    results: Results = {}
    for name in names:
        for path in sorted(folder.glob(f"*/{name}.*.json")):
            results.setdefault(name, {}).setdefault(path.parent.name, []).append(load(path))
    return results


def missing(name: str, campaigns: list[Campaign]) -> float:
    """The mean over seeds. The floor keeps ratios finite when a pool's whole front is found."""
    return max(statistics.fmean(task_of(name).missing(np.array(done.values)) for done in campaigns), 1e-4)


def pace(campaigns: list[Campaign]) -> float:
    return statistics.fmean(done.pace for done in campaigns)


def ratio(name: str, methods: dict[str, list[Campaign]], method: str) -> float | None:
    """To the better peer, once both have run."""
    if not all(peer in methods for peer in PEERS):
        return None
    return missing(name, methods[method]) / min(missing(name, methods[peer]) for peer in PEERS)


def feasible(name: str, campaigns: list[Campaign]) -> list[bool]:
    fronts = [np.array(done.front) for done in campaigns if done.front]
    return [met for front in fronts for met in task_of(name).feasible(front).tolist()]


def print_table(results: Results) -> None:
    print(
        "| case | method | seeds | missing | range | of the better peer's | front feasible | CPU ms a run |"
    )
    print("|---" * 8 + "|")
    for name, methods in results.items():
        for method, campaigns in methods.items():
            each = [missing(name, [done]) for done in campaigns]
            share, met = ratio(name, methods, method), feasible(name, campaigns)
            cells = [
                f"{missing(name, campaigns):.2%}",
                f"{min(each):.2%} to {max(each):.2%}",
                "" if share is None else f"{share:.2f}",
                f"{statistics.fmean(met):.0%}" if met else "",
                f"{1e3 * pace(campaigns):.1f}",
            ]
            print(f"| {name} | {method} | {len(campaigns)} | {' | '.join(cells)} |")


def print_summary(results: Results, method: str) -> None:
    own = {name: methods for name, methods in results.items() if method in methods}
    mean = statistics.geometric_mean(missing(name, methods[method]) for name, methods in own.items())
    print(f"\n{method}: {mean:.2%} missing, in the geometric mean of {len(own)} cases")
    if method in PEERS:
        return
    if ratios := {name: r for name, methods in own.items() if (r := ratio(name, methods, method))}:
        worst, mean = max(ratios, key=ratios.__getitem__), statistics.geometric_mean(ratios.values())
        print(f"  of the better peer's, on {len(ratios)} cases: {mean:.2f}")
        print(f"  at worst: {ratios[worst]:.2f}, on {worst}")
    if met := [m for name, methods in own.items() for m in feasible(name, methods[method])]:
        print(f"  of the front truly feasible: {statistics.fmean(met):.0%}")
    for goals in (2, 3):
        pairs = [m for name, m in own.items() if "optuna" in m and len(task_of(name).signs) == goals]
        if shares := [pace(methods[method]) / pace(methods["optuna"]) for methods in pairs]:
            figures = f"{statistics.geometric_mean(shares):.3f}, at worst {max(shares):.3f}"
            print(f"  of Optuna's CPU time with {goals} goals: {figures}")


def main() -> None:
    arguments = options()
    if arguments.check:
        for name in arguments.cases:
            task = task_of(name)
            if task.exact:
                print(
                    f"{name}: recorded {task.best:.7g}, found {task.hypervolume(true_front(task, 100)):.7g}"
                )
        return
    perform(arguments)
    results = stored(arguments.results, arguments.cases)
    print_table(results)
    for method in sorted({method for methods in results.values() for method in methods}):
        print_summary(results, method)


if __name__ == "__main__":
    main()
