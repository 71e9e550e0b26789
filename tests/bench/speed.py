"""CPU time and memory for one suggestion, model update included, beside the peers on the same data."""

import argparse
import ctypes
import json
import math
import os
import random
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from cases import optimiser_for
from native import PROGRAMS, Labhelm, library, simulated
from task import Output, Parameter, Point, Settings, Task, Values


@dataclass(frozen=True)
class Load:
    problem: str  # one of the simulator's, or "waves"
    rows: int
    batch: int = 1
    dims: int = 6  # these shape "waves"
    limits: int = 1
    pool: int = 0
    goals: int = 1
    described: int = 0  # labels of one more parameter, with 50 descriptors, which Optuna cannot use
    tasks: int = 0  # labels of one more that is fixed, and that Optuna takes for an ordinary one
    noise: float = 0  # sd; if there is any, it is learned

    @property
    def title(self) -> str:
        extras = {
            "noise": self.noise,
            f"{self.goals} goals": self.goals > 1,
            "descriptors": self.described,
            "transfer": self.tasks,
        }
        return ", ".join([self.problem, *(name for name, given in extras.items() if given)])

    @property
    def settings(self) -> Settings:
        return Settings(0, 2, None if self.noise else 0)


# Those that every release can run.
PLAIN_LOADS = (
    Load("gramacy", 35),
    Load("hartmann6", 100),
    Load("hartmann6", 100, 4),
    Load("g7", 100),
    Load("g7", 100, 3),
    Load("hartmann6", 1000),
)


@dataclass(frozen=True)
class Cost:
    cpu: float  # mean seconds a call, so that an occasional full refit counts
    wall: float
    cold: float  # CPU seconds of the first call, which has no earlier fit to start from
    megabytes: float
    split: list[float]


def waves(load: Load) -> Task:
    """Smooth outputs of any number and dimension."""
    rng = random.Random(0)
    rates = [
        [rng.gauss(0, 5 / math.sqrt(load.dims)) for _ in range(load.dims)]
        for _ in range(load.limits + load.goals)
    ]
    shifts = [rng.gauss(0, 0.4) for _ in range(load.described or load.tasks)]
    parameters = [Parameter(0, 1)] * load.dims
    if load.described:
        table = tuple(tuple(rng.gauss(shift, 0.3) for _ in range(50)) for shift in shifts)
        parameters.append(Parameter(choices=load.described, descriptors=table))
    elif load.tasks:
        parameters.append(Parameter(choices=load.tasks, fixed=0))

    def evaluate(point: Point) -> Values:
        numbers, shift = point[: load.dims], shifts[int(point[-1])] if shifts else 0
        bowl = sum((x - 0.4) ** 2 for x in numbers) / load.dims
        return [
            math.sin(shift + sum(r * x for r, x in zip(row, numbers, strict=True))) - 4 * bowl
            for row in rates
        ]

    pool = [tuple(rng.random() for _ in range(load.dims)) for _ in range(load.pool)] or None
    outputs = [Output(), *[Output(sign=1)] * (load.goals - 1), *[Output(low=-1.2)] * load.limits]
    return Task(parameters, outputs, 1, evaluate, 1, -5, pool)


def task_of(load: Load) -> Task:
    task = waves(load) if load.problem == "waves" else simulated(load.problem)
    rng = random.Random(1)

    def noisy(point: Point) -> Values:
        return [rng.gauss(value, load.noise) for value in task.evaluate(point) or []]

    return replace(task, evaluate=noisy) if load.noise else task


def history(load: Load, calls: int) -> list[Point]:
    """A design, then up to 60 rows that labhelm chose, as in the middle of a campaign."""
    task, total = task_of(load), load.rows + calls * load.batch
    chosen = 0 if load.problem == "waves" else min(60, load.rows * 6 // 7) + calls * load.batch
    points = task.design(total - chosen, random.Random(0))
    if labels := load.described or load.tasks:
        points = [(*point[:-1], index % labels) for index, point in enumerate(points)]
    planner = Labhelm(task, load.settings, "cmes-ibo")
    for index in range(total if chosen else 0):
        points += planner.ask(1) if index == len(points) else []
        planner.tell(points[index], task.evaluate(points[index]))
    planner.close()
    return points


def measure(load: Load, method: str, points: list[Point]) -> Cost:
    """On the problems that peers run too, every method is told the same rows, whatever it suggests."""
    task = task_of(load)
    optimiser = optimiser_for(method, task, load.settings)
    told, cpu, wall = 0, [], []
    for known in range(load.rows - load.batch * (load.rows > 2 * load.batch), len(points) + 1, load.batch):
        for point in points[told:known]:
            optimiser.tell(point, task.evaluate(point))
        told, began = known, (time.process_time(), time.perf_counter())
        asked = optimiser.ask(load.batch)
        cpu.append(time.process_time() - began[0])
        wall.append(time.perf_counter() - began[1])
        if load.problem == "waves":
            points[known : known + load.batch] = asked
        if len(cpu) == 1 and isinstance(optimiser, Labhelm):
            optimiser.time_phases()
    split = optimiser.phases if isinstance(optimiser, Labhelm) else []
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return Cost(statistics.fmean(cpu[1:]), statistics.fmean(wall[1:]), cpu[0], peak, split)


def cost(load: Load, method: str, points: list[Point]) -> Cost:
    """In a process of its own, so that the peak memory is its own too."""
    question = json.dumps([asdict(load), method, points])
    return Cost(
        **json.loads(
            subprocess.check_output([sys.executable, __file__, "--child"], input=question, text=True)
        )
    )


def program_megabytes(load: Load, points: list[Point]) -> float:
    """Of `labhelm suggest` on these rows: the whole program, without Python around it."""
    task = task_of(load)
    names = [f"x{j}" for j in range(len(task.parameters))] + [f"y{o}" for o in range(len(task.outputs))]
    parameters: dict[str, dict[str, object]] = {
        f"x{j}": {"choices": [str(i) for i in range(p.choices)]} if p.choices else {"range": [p.low, p.high]}
        for j, p in enumerate(task.parameters)
    }
    outputs: dict[str, object] = {
        f"y{o}": {
            **({"goal": "maximize"} if o < load.goals else {"min": y.low}),
            **({} if load.noise else {"noise": 0}),
        }
        for o, y in enumerate(task.outputs)
    }
    with tempfile.TemporaryDirectory() as folder:
        file, sheet = Path(folder, "c.yaml"), Path(folder, "d.csv")
        if load.tasks:
            parameters[f"x{load.dims}"]["fixed"] = "0"
        if load.described:
            parameters[f"x{load.dims}"]["descriptors"] = "labels.csv"
            lines = [
                ("label", *(f"d{i}" for i in range(50))),
                *((i, *own) for i, own in enumerate(task.parameters[-1].descriptors)),
            ]
            Path(folder, "labels.csv").write_text("\n".join(",".join(map(str, line)) for line in lines))
        file.write_text(
            json.dumps({"name": "b", "parameters": parameters, "outputs": outputs, "method": {"threads": 1}})
        )
        points = [(*point[:-1], int(point[-1])) if task.parameters[-1].choices else point for point in points]
        rows = [[*point, *(task.evaluate(point) or [])] for point in points[: load.rows]]
        sheet.write_text("\n".join([",".join(names), *(",".join(map(str, row)) for row in rows)]))
        words = [
            "/usr/bin/time",
            "-f",
            "%M",
            str(PROGRAMS / "labhelm"),
            "suggest",
            str(file),
            "--data",
            str(sheet),
        ]
        done = subprocess.run(
            [*words, "--count", str(load.batch)], capture_output=True, text=True, check=True
        )
    return int(done.stderr.split()[-1]) / 1024


def table(*head: str) -> None:
    print("\n| " + " | ".join(head) + " |\n" + "|---" * len(head) + "|")


def row(*cells: object) -> None:
    print(
        "| "
        + " | ".join(
            f"{c:.3g}"
            if isinstance(c, float) and c < 1000
            else f"{c:.0f}"
            if isinstance(c, float)
            else str(c)
            for c in cells
        )
        + " |",
        flush=True,
    )


def against_peers(botorch: bool) -> dict[Load, Cost]:
    table("problem", "rows", "Q", "CPU ms", "wall ms", "fit, f*, choice", "Optuna, CPU ms", "ratio", "first call, ratio",
          "BoTorch, CPU ms", "MB", "Optuna, MB")  # fmt: skip
    optuna, ratios = {}, []
    for load in (
        *PLAIN_LOADS,
        Load("hartmann6", 100, noise=0.05),
        Load("waves", 60, dims=4, goals=2),
        Load("waves", 60, dims=4, goals=3),
        Load("waves", 60, dims=4, described=30),
        Load("waves", 100, dims=4, tasks=3),
    ):
        points = history(load, 20)
        own = cost(load, "cmes-ibo", points)
        few = points[: load.rows + load.batch * (2 if load.rows > 100 else 5)]
        peer = optuna[load] = cost(load, "optuna", few)
        slow = (
            1e3 * cost(load, "botorch", points[: load.rows]).cpu
            if botorch and load.rows <= 100 and load.problem not in ("g7", "waves")
            else ""
        )
        split = ", ".join(f"{part / sum(own.split):.0%}" for part in own.split)
        row(load.title, load.rows, load.batch, 1e3 * own.cpu, 1e3 * own.wall, split, 1e3 * peer.cpu, peer.cpu / own.cpu,
            peer.cold / own.cold, slow, program_megabytes(load, points), peer.megabytes)  # fmt: skip
        ratios.append(peer.cpu / own.cpu)
    print(f"\nThe geometric mean of the ratios is {statistics.geometric_mean(ratios):.0f}.")
    return optuna


def at_scale(optuna: dict[Load, Cost]) -> None:
    table("labhelm's work", "CPU ms", "first call", "Optuna's work", "CPU ms", "ratio")
    for what, load, against, reference, times in (
        (
            "96 wells at 100 rows",
            Load("hartmann6", 100, 96),
            "5 suggestions at 100 rows",
            Load("hartmann6", 100),
            5,
        ),
        ("one at 10,000 rows", Load("hartmann6", 10000), "one at 1,000 rows", Load("hartmann6", 1000), 1),
        (
            "5,120-row pool, 10 limits, 100 rows",
            Load("waves", 100, 1, 5, 10, 5120),
            "one on G7",
            Load("g7", 100),
            1,
        ),
    ):
        own = cost(load, "cmes-ibo", history(load, 1 if load.batch > 1 else 10))
        row(
            what,
            1e3 * own.cpu,
            1e3 * own.cold,
            against,
            1e3 * times * optuna[reference].cpu,
            times * optuna[reference].cpu / own.cpu,
        )


def growth() -> None:
    table("rows", "d", "C", "Q", "pool", "CPU ms", "first call", "MB")
    base = Load("waves", 100)
    loads = [replace(base, rows=n) for n in (100, 1000, 10000, 20000)] + [
        replace(base, dims=d) for d in (2, 10, 50)
    ]
    loads += [replace(base, limits=c) for c in (10, 30)] + [replace(base, batch=q) for q in (8, 96)]
    for load in loads + [replace(base, pool=size) for size in (100000, 1000000)]:
        points = history(load, 1 if load.batch > 8 else 10)
        own = cost(load, "cmes-ibo", points)
        memory = "" if load.pool else program_megabytes(load, points)
        row(
            load.rows,
            load.dims,
            load.limits,
            load.batch,
            load.pool or "",
            1e3 * own.cpu,
            1e3 * own.cold,
            memory,
        )


def threads() -> None:
    load = Load("g7", 100)
    points = history(load, 20)
    one, two = (min(cost(load, f"cmes-ibo+threads={n}", points).wall for _ in range(3)) for n in (1, 2))
    print(
        f"\nG7 at 100 rows: {1e3 * one:.1f} ms on one thread and {1e3 * two:.1f} ms on two, a ratio of {one / two:.2f}.\n"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="any of peers, growth, threads and kernels; default all")
    parser.add_argument("--botorch", action="store_true", help="time BoTorch too, where it takes seconds")
    parser.add_argument("--child", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.child:
        load, method, points = json.load(sys.stdin)
        print(json.dumps(asdict(measure(Load(**load), method, list(map(tuple, points))))))
        return
    library().openblas_get_corename.restype = ctypes.c_char_p
    # Children inherit this, so both sides' OpenBLAS use one kernel. PyTorch has its own BLAS.
    core = os.environ["OPENBLAS_CORETYPE"] = library().openblas_get_corename().decode()
    print(f"OPENBLAS_CORETYPE={core}, one thread")
    parts = arguments.parts or ["peers", "growth", "threads", "kernels"]
    if "peers" in parts:
        at_scale(against_peers(arguments.botorch))
    if "growth" in parts:
        growth()
    if "threads" in parts:
        threads()
    if "kernels" in parts:
        sys.stdout.flush()
        library().lh_bench_kernels()


if __name__ == "__main__":
    main()
