"""Optuna's GPSampler and BoTorch's qLogNEHVI on several goals, each with one thread."""

import functools
import warnings
from typing import Any

import numpy as np
import optuna
import torch
from front_task import FrontTask, excesses
from task import Point, Settings, Values

torch.set_num_threads(1)
optuna.logging.set_verbosity(optuna.logging.ERROR)
warnings.simplefilter("ignore")


def encode(task: FrontTask, points: list[Point]) -> Any:
    """Into the unit cube, with labels one-hot."""
    pairs = zip(task.parameters, np.array(points, dtype=float).T, strict=True)
    parts = [
        np.eye(p.choices)[v.astype(int)] if p.choices else (v - p.low) / (p.high - p.low) for p, v in pairs
    ]
    return torch.tensor(np.column_stack(parts))


class Optuna:
    """All defaults. It knows no pools, so it searches their grid, and a row that it has run gives way to the
    nearest that it has not."""

    def __init__(self, task: FrontTask, settings: Settings) -> None:
        sampler = optuna.samplers.GPSampler(seed=settings.seed, deterministic_objective=settings.noise == 0)
        directions = ["maximize" if sign > 0 else "minimize" for sign in task.signs]
        self.task, self.study = task, optuna.create_study(directions=directions, sampler=sampler)
        self.random, self.unused = np.random.default_rng(settings.seed), list(task.pool or [])
        self.levels = [sorted(set(column)) for column in zip(*self.unused, strict=True)]
        kinds = optuna.distributions
        self.space = {
            f"x{j:03}": kinds.CategoricalDistribution(range(p.choices))
            if p.choices
            else kinds.IntDistribution(0, len(self.levels[j]) - 1)
            if task.pool
            else kinds.FloatDistribution(p.low, p.high)
            for j, p in enumerate(task.parameters)
        }
        self.running: list[Any] = []

    def suggest(self) -> Point:
        trial = self.study.ask(self.space)
        point = tuple(trial.params[name] for name in self.space)
        if self.task.pool:
            point = tuple(levels[i] for levels, i in zip(self.levels, point, strict=True))
            if point not in self.unused:
                distances = (encode(self.task, self.unused) - encode(self.task, [point])).norm(dim=1).numpy()
                point = self.unused[self.random.choice(np.flatnonzero(distances <= distances.min() + 1e-9))]
                self.study.tell(trial, state=optuna.trial.TrialState.FAIL)
                indices = (levels.index(v) for levels, v in zip(self.levels, point, strict=True))
                self.study.enqueue_trial(dict(zip(self.space, indices, strict=True)))
                trial = self.study.ask(self.space)
            self.unused.remove(point)
        self.running.append(trial)
        return point

    def ask(self, count: int) -> list[Point]:
        return [self.suggest() for _ in range(count)]

    def tell(self, point: Point, values: Values) -> None:
        trial = self.running.pop(0)
        for index, excess in enumerate(excesses(self.task, values)):
            trial.set_constraint(f"g{index:02}", excess)
        self.study.tell(trial, values[: len(self.task.signs)])


def column(index: int, samples: Any) -> Any:
    return samples[..., index]


class Botorch:
    """It is given the score's reference point. Its search is shortened, since the usual effort of
    (128, 10, 512, 200) takes minutes for each campaign."""

    effort = (32, 2, 128, 20)  # Monte Carlo samples, restarts, raw samples and iterations
    fit_iterations = 50

    def __init__(self, task: FrontTask, settings: Settings) -> None:
        torch.manual_seed(settings.seed)
        self.task, self.exact, dims = task, settings.noise == 0, len(task.parameters)
        self.initial = 2 * (dims + 1)
        self.engine = torch.quasirandom.SobolEngine(dims, scramble=True, seed=settings.seed)
        self.unused = list(task.pool or [])
        self.points: list[Point] = []
        self.values: list[Values] = []

    def tell(self, point: Point, values: Values) -> None:
        goals = [sign * value for sign, value in zip(self.task.signs, values, strict=False)]
        self.points.append(point)
        self.values.append(goals + excesses(self.task, values))

    def acquisition(self) -> Any:
        from botorch import fit_gpytorch_mll
        from botorch.acquisition.multi_objective.logei import qLogNoisyExpectedHypervolumeImprovement
        from botorch.acquisition.multi_objective.objective import IdentityMCMultiOutputObjective
        from botorch.models import SingleTaskGP
        from botorch.sampling import SobolQMCNormalSampler
        from gpytorch.mlls import ExactMarginalLogLikelihood

        x, y = encode(self.task, self.points), torch.tensor(self.values, dtype=torch.double)
        model = SingleTaskGP(x, y, 1e-6 * y.var(dim=0).expand_as(y) if self.exact else None)
        options = {"options": {"maxiter": self.fit_iterations}}
        fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model), optimizer_kwargs=options)
        goals = len(self.task.signs)
        return qLogNoisyExpectedHypervolumeImprovement(
            model,
            [float(sign * value) for sign, value in zip(self.task.signs, self.task.reference, strict=True)],
            x,
            SobolQMCNormalSampler(torch.Size([self.effort[0]])),
            objective=IdentityMCMultiOutputObjective(list(range(goals))),
            constraints=[functools.partial(column, i) for i in range(goals, y.shape[1])] or None,
            prune_baseline=True,
        )

    def from_pool(self) -> Point:
        if len(self.points) < self.initial:
            return self.unused.pop(int(torch.randint(len(self.unused), ())))
        acquisition, rows = self.acquisition(), encode(self.task, self.unused)[:, None]
        with torch.no_grad():
            return self.unused.pop(int(torch.cat([acquisition(part) for part in rows.split(256)]).argmax()))

    def ask(self, count: int) -> list[Point]:
        from botorch.optim import optimize_acqf

        if self.task.pool:
            assert count == 1, "batches from a pool are not implemented"
            return [self.from_pool()]
        low, high = np.array([(p.low, p.high) for p in self.task.parameters]).T
        if len(self.points) < self.initial:
            found = self.engine.draw(count).double()
        else:
            _, restarts, raw, iterations = self.effort
            cube = torch.tensor([[0.0] * len(low), [1.0] * len(low)], dtype=torch.double)
            options = {"maxiter": iterations, "init_batch_limit": raw, "sample_around_best": True}
            found, _ = optimize_acqf(
                self.acquisition(),
                cube,
                count,
                restarts,
                raw,
                options,
                sequential=True,
                retry_on_optimization_warning=False,
            )
        return [tuple(row) for row in np.clip(low + (high - low) * found.numpy(), low, high).tolist()]
