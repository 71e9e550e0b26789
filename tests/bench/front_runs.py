"""One campaign on several goals, and its file. Whole campaigns are kept, so the score may change later."""

import json
import os
import time
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
from front_task import FrontTask, Planner, RandomPlanner
from native import Labhelm
from task import Point, Settings, Task, Values

PEERS = ("optuna", "botorch")
METHODS = (*PEERS, "random", "eic", "cmes", "tsc")


@dataclass(frozen=True)
class Campaign:
    points: list[Point]
    values: list[Values]  # the true ones
    seconds: list[float]  # of CPU for each run: its share of its batch's asking and telling
    front: list[Values]  # the true values of the predicted front, if the planner has one

    @property
    def pace(self) -> float:
        """CPU seconds a suggestion in the second half, when every planner is past its first design."""
        return float(np.mean(self.seconds[len(self.seconds) // 2 :]))


def planner_for(method: str, task: FrontTask, settings: Settings) -> Planner:
    if method in PEERS:
        import front_peers  # needs PyTorch

        return (
            front_peers.Optuna(task, settings) if method == "optuna" else front_peers.Botorch(task, settings)
        )
    if method == "random":
        return RandomPlanner(task, settings)
    outputs = [
        replace(o, sign=task.signs[i] if i < len(task.signs) else 0) for i, o in enumerate(task.outputs)
    ]
    plain = Task(task.parameters, outputs, task.signs[0], list, 0, 0, task.pool)
    return Labhelm(plain, settings, method)


def campaign(task: FrontTask, method: str, seed: int) -> Campaign:
    planner = planner_for(method, task, Settings(seed, 0, 0 if task.exact else None))
    random, done = np.random.default_rng([seed, 1]), Campaign([], [], [], [])
    for _ in range(task.budget // task.batch):
        start = time.process_time()
        points = planner.ask(task.batch)
        seconds = time.process_time() - start
        if len(points) != task.batch:
            raise RuntimeError(f"{method} suggested {len(points)} runs of {task.batch}")
        values = task.evaluate(points)
        readings = task.read(values, random).tolist()
        start = time.process_time()
        for point, reading in zip(points, readings, strict=True):
            planner.tell(point, reading)
        seconds += time.process_time() - start
        done.points.extend(points)
        done.values.extend(values.tolist())
        done.seconds.extend([seconds / task.batch] * task.batch)
    if hasattr(planner, "front") and (front := planner.front()):
        done.front.extend(task.evaluate(front).tolist())
    if hasattr(planner, "close"):
        planner.close()
    return done


def path_of(folder: Path, name: str, method: str, seed: int) -> Path:
    return folder / method / f"{name}.{seed}.json"


def store(done: Campaign, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.getpid()}")
    draft.write_text(json.dumps(asdict(done)))
    draft.rename(path)


def load(path: Path) -> Campaign:
    return Campaign(**json.loads(path.read_text()))
