"""One peer's campaign on one problem of the noisy family. Each is kept, since the peers are slow."""

import importlib.metadata
import json
import time
from dataclasses import asdict, dataclass, replace

import numpy as np
from family import UNIT, Problem, problem
from runs import RESULTS
from task import Point, Settings


@dataclass(frozen=True)
class PeerScore:
    """Regrets are shares of the best feasible goal, and 1 for a setting that is truly infeasible."""

    best_run: float  # of the truly best run, which only the benchmark can know
    best_observed: float  # of the run with the best readings, which a user would take
    infeasible: bool  # that run
    seconds: float  # of CPU


def blend(shares: Point) -> Point:
    """Maps a cube evenly onto mixtures of one more part: the peers are given no rule."""
    parts, left = [], 1.0
    for i, share in enumerate(shares):
        parts.append(left * (1 - (1 - share) ** (1 / (len(shares) - i))))
        left -= parts[-1]
    return (*parts, max(left, 0))


def campaign(made: Problem, peer: str, seed: int) -> PeerScore:
    import peers  # needs PyTorch

    task, random = made.task, np.random.default_rng(seed)
    shown = replace(task, parameters=[UNIT] * (task.mixture - 1)) if task.mixture else task
    optimiser = (peers.Optuna if peer == "optuna" else peers.QuickBotorch)(shown, Settings(seed, 0, None))
    runs, start = [], time.process_time()
    for _ in range(made.budget // made.batch):
        for point in optimiser.ask(made.batch):
            truth = task.evaluate(blend(point) if task.mixture else point)
            assert truth
            readings = made.read(truth, random)
            optimiser.tell(point, readings)
            runs.append((not task.feasible(readings), -readings[0], truth))
    chosen = min(runs)[2]
    best_run = min(task.gap(truth) for _, _, truth in runs)
    seconds = time.process_time() - start
    return PeerScore(best_run / task.best, task.gap(chosen) / task.best, not task.feasible(chosen), seconds)


def score(peer: str, part: str, index: int) -> PeerScore:
    path = RESULTS / "noisy" / f"{peer}-{importlib.metadata.version(peer)}-{part}-{index}.json"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(asdict(campaign(problem(part, index), peer, index))))
    return PeerScore(**json.loads(path.read_text()))
