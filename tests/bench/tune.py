"""Tunes the numbers of core/tuning.h: builds the library with other values, and compares it with the defaults.

Problems are generated from seeds of their own, so nothing that docs/quality.md reports takes part.
"""

import argparse
import math
import multiprocessing
import os
import random
import re
import statistics
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import noisy
from native import ROOT, Labhelm
from runs import RESULTS
from task import Output, Parameter, Point, Settings, Task, Values

HEADER = ROOT / "core/tuning.h"
DEFINITION = re.compile(r"^#define LH_(\w+) (\S+)", re.MULTILINE)
DEFAULTS: dict[str, str] = dict(DEFINITION.findall(HEADER.read_text()))
FIRST_SEED = 1_000_000

Overrides = dict[str, float]
Score = Callable[[int], float]  # the loss of one campaign, from its seed; lower is better


def planted(rng: random.Random) -> Task:
    """A random problem whose constrained optimum is known to be 0.

    The objective is a landscape that peaks there at 0, less a positive multiple of the slack of each limit
    that is active there. So no feasible point is better, though infeasible ones may be.
    """
    dims = rng.choice([2, 2, 3, 4, 6])
    optimum = tuple(rng.choice([0.0, 1.0]) if rng.random() < 0.15 else rng.random() for _ in range(dims))

    def basin(centre: Point, depth: float) -> Callable[[Point], float]:
        widths = [rng.uniform(0.12, 0.4) * math.sqrt(dims) for _ in centre]
        return lambda x: 1 - depth * math.exp(
            -sum(((x[j] - centre[j]) / widths[j]) ** 2 for j in range(dims))
        )

    def limit(margin: float) -> Callable[[Point], float]:
        waves = [([rng.gauss(0, 3 / math.sqrt(dims)) for _ in optimum], rng.uniform(0, 7)) for _ in range(4)]

        def height(x: Point) -> float:
            return statistics.fmean(math.sin(p + sum(w[j] * x[j] for j in range(dims))) for w, p in waves)

        level = height(optimum) - margin
        return lambda x: height(x) - level

    basins = [basin(optimum, 1)]
    for _ in range(rng.randint(0, 3)):
        basins.append(basin(tuple(rng.random() for _ in optimum), rng.uniform(0.4, 0.9)))
    multipliers = [rng.uniform(0.1, 0.6) for _ in range(rng.randint(0, 2))]
    active = [limit(0) for _ in multipliers]
    inactive = [limit(rng.uniform(0.05, 0.4)) for _ in range(rng.randint(0, 2))]

    def evaluate(x: Point) -> Values:
        slacks = [g(x) for g in active]
        price = sum(m * slack for m, slack in zip(multipliers, slacks, strict=True))
        return [-math.prod(b(x) for b in basins) - price, *slacks, *(g(x) for g in inactive)]

    outputs = [Output(), *[Output(low=0)] * (len(active) + len(inactive))]
    return Task([Parameter(0, 1)] * dims, outputs, 1, evaluate, best=0, worst=-1 - 2 * sum(multipliers))


def exact_score(seed: int) -> float:
    """The mean log10 gap of the best run over a campaign with exact readings. A gap under 0.001 is as good as 0."""
    task = planted(random.Random(seed))
    optimiser = Labhelm(task, Settings(seed, initial=0, noise=0), "cmes-ibo")
    gap, losses = math.inf, []
    for _ in range(20 + 8 * len(task.parameters)):
        (point,) = optimiser.ask(1)
        values = task.evaluate(point)
        optimiser.tell(point, values)
        gap = min(gap, task.gap(values))
        losses.append(math.log10(max(gap, 1e-3)))
    optimiser.close()
    return statistics.fmean(losses)


# A new family of problems is one more entry.
SCORES: dict[str, Score] = {"exact": exact_score, "noisy": noisy.loss}


def literal(name: str, value: float) -> str:
    """A count stays an integer and any other number a double, so that the C arithmetic keeps its type."""
    return str(round(value)) if DEFAULTS[name].isdigit() else repr(float(f"{value:.4g}"))


def build(folder: Path, overrides: Overrides, jobs: int) -> None:
    """Builds the benchmark library in `folder`, where a copy of the header hides the real one."""
    values = DEFAULTS | {name: literal(name, value) for name, value in overrides.items()}
    text = DEFINITION.sub(lambda found: f"#define LH_{found[1]} {values[found[1]]}", HEADER.read_text())
    copy = folder / "override/core/tuning.h"
    copy.parent.mkdir(parents=True, exist_ok=True)
    if not copy.exists() or copy.read_text() != text:
        copy.write_text(text)
    commands = [["cmake", "--build", str(folder), "--target", "lh_bench", "-j", str(jobs)]]
    if not (folder / "build.ninja").exists():
        flags = f'-DCMAKE_C_FLAGS=-iquote "{folder / "override"}"'
        commands.insert(0, ["cmake", "-S", str(ROOT), "-B", str(folder), "-G", "Ninja", flags])
    for command in commands:
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            sys.exit(f"{done.stdout}{done.stderr}The library does not build with {overrides}.")


def losses_of(overrides: Overrides, seeds: range, arguments: argparse.Namespace) -> list[float]:
    build(arguments.folder, overrides, arguments.jobs)
    # New processes, since one that has loaded a library keeps it.
    os.environ["LABHELM_BIN"] = str(arguments.folder / "bin")
    with multiprocessing.get_context("spawn").Pool(arguments.jobs) as pool:
        return pool.map(SCORES[arguments.score], seeds, chunksize=1)


def comparer(seeds: range, arguments: argparse.Namespace) -> Callable[[Overrides], float]:
    """Starts a table. Its function adds a trial's row, and returns the mean change from the defaults' loss."""
    baseline = losses_of({}, seeds, arguments)
    print(f"\n| seeds {seeds[0]} to {seeds[-1]} | loss | change | standard error | better, worse |")
    print(f"|---|---|---|---|---|\n| defaults | {statistics.fmean(baseline):.3f} | | | |", flush=True)

    def compare(overrides: Overrides) -> float:
        losses = losses_of(overrides, seeds, arguments)
        changes = [new - old for new, old in zip(losses, baseline, strict=True)]
        change, error = statistics.fmean(changes), statistics.stdev(changes) / math.sqrt(len(changes))
        label = " ".join(f"{name}={literal(name, value)}" for name, value in overrides.items())
        counts = f"{sum(c < 0 for c in changes)}, {sum(c > 0 for c in changes)}"
        print(
            f"| {label} | {statistics.fmean(losses):.3f} | {change:+.3f} | {error:.3f} | {counts} |",
            flush=True,
        )
        return change

    return compare


def scan(seeds: range, arguments: argparse.Namespace) -> None:
    compare = comparer(seeds, arguments)
    for value in arguments.values:
        compare({arguments.name: value})


def search(seeds: range, arguments: argparse.Namespace) -> None:
    """labhelm chooses the trials. The best of many is partly luck, so its choice is measured on fresh seeds."""
    spans: dict[str, Parameter] = dict(arguments.spans)
    compare = comparer(seeds, arguments)

    def overrides_at(point: Point) -> Overrides:
        return dict(zip(spans, point, strict=True))

    task = Task(list(spans.values()), [Output()], -1, lambda x: [compare(overrides_at(x))], 0, 0)
    optimiser = Labhelm(task, Settings(seeds.start, initial=0, noise=None), "cmes-ibo")
    for _ in range(arguments.trials):
        (point,) = optimiser.ask(1)
        optimiser.tell(point, task.evaluate(point))
    best = optimiser.recommend()
    optimiser.close()
    if best is None:
        sys.exit("The trials are too few to recommend any values.")
    comparer(range(seeds.stop, seeds.stop + len(seeds)), arguments)(overrides_at(best))


def constant(text: str) -> str:
    name = text.removeprefix("LH_")
    if name not in DEFAULTS:
        raise argparse.ArgumentTypeError(f"core/tuning.h has no LH_{name}")
    return name


def span(text: str) -> tuple[str, Parameter]:
    name, _, bounds = text.partition("=")
    low, high = map(float, bounds.split(":"))
    if not low < high:
        raise argparse.ArgumentTypeError(f"in {text}, LOW must be less than HIGH")
    return constant(name), Parameter(low, high)


def main() -> None:
    common = argparse.ArgumentParser(add_help=False)
    common.add_argument(
        "--score", choices=SCORES, default="exact", help="the family of problems, and its loss"
    )
    common.add_argument("--seeds", type=int, default=200, help="campaigns in each trial")
    common.add_argument("--jobs", type=int, default=os.cpu_count())
    common.add_argument(
        "--folder", type=Path, default=RESULTS / "tune", help="where to build; one run at a time in each"
    )
    parser = argparse.ArgumentParser(description=__doc__)
    verbs = parser.add_subparsers(required=True)
    one = verbs.add_parser("scan", parents=[common], help="try values of one number")
    one.add_argument("name", type=constant)
    one.add_argument("values", type=float, nargs="+")
    one.set_defaults(verb=scan)
    several = verbs.add_parser("search", parents=[common], help="search several numbers together")
    several.add_argument("spans", type=span, nargs="+", metavar="NAME=LOW:HIGH")
    several.add_argument("--trials", type=int, default=30)
    several.set_defaults(verb=search)
    arguments = parser.parse_args()
    if arguments.seeds < 2:
        parser.error("a standard error needs at least 2 seeds")
    arguments.folder = arguments.folder.resolve()
    arguments.verb(range(FIRST_SEED, FIRST_SEED + arguments.seeds), arguments)


if __name__ == "__main__":
    main()
