"""This build's planner beside another revision's: whether it suggests the same, and what it costs.

The exit status is 1 if a suggestion differs or a row is too slow."""

import argparse
import ctypes
import functools
import math
import multiprocessing
import os
import random
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import native
from cases import CASES, Rig
from native import PROGRAMS, ROOT, Labhelm
from speed import PLAIN_LOADS, Load, history, row, table, task_of
from task import Settings, Task

# Between them: batches, learned noise, failed runs, many limits and many dimensions.
PROBLEMS = ("gramacy-noisy", "branin-disk", "snar", "hartmann6", "g7")
CALLS = 20
SLOWEST = 1.05
SHARED_LIBRARY = "core/liblabhelm.so"

Builds = tuple[Path, Path]  # the other revision's, then this one's


def build_of(revision: str) -> Path:
    """A build folder as it is, or else that revision's library, built under this build's folder."""
    if Path(revision).is_dir():
        for folder in (Path(revision), Path(revision, "build")):
            if (folder / SHARED_LIBRARY).exists():
                return folder.resolve()
        sys.exit(f"{revision} has no {SHARED_LIBRARY}: build it first")
    git = ["git", "-C", str(ROOT)]
    found = subprocess.run(
        [*git, "rev-parse", "-q", "--verify", f"{revision}^{{commit}}"], capture_output=True
    )
    if found.returncode:
        sys.exit(f"{revision} is neither a folder nor a revision")
    commit = found.stdout.decode().strip()
    source = PROGRAMS.parent / "revisions" / commit
    source.mkdir(parents=True, exist_ok=True)
    subprocess.run(
        ["tar", "-xC", source], input=subprocess.check_output([*git, "archive", commit]), check=True
    )
    build = source / "build"
    subprocess.check_call(
        ["cmake", "-S", source, "-B", build, "-GNinja", "-DLH_TESTS=OFF"], stdout=sys.stderr
    )
    subprocess.check_call(["cmake", "--build", build, "--target", "labhelm_shared"], stdout=sys.stderr)
    return build


@functools.cache
def library_of(build: Path) -> ctypes.CDLL:
    return native.load(build / SHARED_LIBRARY)


def planner_of(build: Path, task: Task, settings: Settings) -> Labhelm:
    """Only the planner comes from `build`. The problems are this build's on both sides."""
    with mock.patch.object(native, "library", lambda: library_of(build)):
        return Labhelm(task, settings, "cmes-ibo")


def first_difference(builds: Builds, name: str, seed: int) -> int | None:
    """The first experiment that is not the same to the bit. The last recommendation counts as one more."""
    case = CASES[name]
    rigs = [Rig(case, seed) for _ in builds]
    settings = Settings(seed, case.initial, 0 if case.exact else None)
    planners = [planner_of(build, rigs[0].shown, settings) for build in builds]
    try:
        told = 0
        while told < case.budget:
            before, after = (planner.ask(min(case.batch, case.budget - told)) for planner in planners)
            if before != after:
                return told + 1
            if not before:
                raise RuntimeError(f"neither build suggests anything on {name}, seed {seed}")
            for rig, planner in zip(rigs, planners, strict=True):
                for point in before:
                    rig.run(point, planner)
            told += len(before)
        return None if planners[0].recommend() == planners[1].recommend() else told + 1
    finally:
        for planner in planners:
            planner.close()


def same_suggestions(builds: Builds, seeds: int, jobs: int) -> bool:
    table("problem", "experiments", "seeds with the same suggestions", "first differences")
    same = True
    with multiprocessing.Pool(jobs) as pool:
        for name in PROBLEMS:
            found = pool.map(functools.partial(first_difference, builds, name), range(seeds), 1)
            differences = [f"seed {seed} at {at}" for seed, at in enumerate(found) if at]
            row(name, CASES[name].budget, f"{seeds - len(differences)} of {seeds}", ", ".join(differences))
            same &= not differences
    return same


def costs(builds: Builds, load: Load, rounds: int) -> list[float]:
    """Each build's mean CPU seconds a call, on the same rows, leaving out the first call.

    Other work on the machine only adds time, so the builds take turns and each call counts at its quickest."""
    task, points = task_of(load), history(load, CALLS)
    sizes = range(load.rows - load.batch, len(points) + 1, load.batch)
    least = [[math.inf] * len(sizes) for _ in builds]
    order = random.Random(0)
    for _ in range(rounds):
        planners = [planner_of(build, task, Settings(0, 2, 0)) for build in builds]
        for call, size in enumerate(sizes):
            for side in order.sample(range(len(builds)), len(builds)):
                for point in points[size - load.batch if call else 0 : size]:
                    planners[side].tell(point, task.evaluate(point))
                began = time.process_time()
                planners[side].ask(load.batch)
                least[side][call] = min(least[side][call], time.process_time() - began)
        for planner in planners:
            planner.close()
    return [sum(times[1:]) / len(times[1:]) for times in least]


def fast_enough(builds: Builds, rounds: int) -> bool:
    table("problem", "rows", "Q", "CPU ms, before", "CPU ms, now", "ratio", f"at most {SLOWEST}")
    fast = True
    for load in PLAIN_LOADS:
        before, after = costs(builds, load, rounds)
        within = after <= SLOWEST * before
        verdict = "yes" if within else "NO"
        row(load.problem, load.rows, load.batch, 1e3 * before, 1e3 * after, f"{after / before:.3f}", verdict)
        fast &= within
    return fast


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("revision", help="a git revision, or a folder where one is built")
    parser.add_argument("--seeds", type=int, default=20, help="for each problem; 0 skips the suggestions")
    parser.add_argument("--rounds", type=int, default=5, help="of timing; 0 skips it")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="campaigns at a time")
    arguments = parser.parse_args()
    builds = build_of(arguments.revision), PROGRAMS.parent
    same = arguments.seeds <= 0 or same_suggestions(builds, arguments.seeds, arguments.jobs)
    fast = arguments.rounds <= 0 or fast_enough(builds, arguments.rounds)
    sys.exit(0 if same and fast else 1)


if __name__ == "__main__":
    main()
