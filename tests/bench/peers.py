"""Optuna's GPSampler and BoTorch's qLogNEI, each with its defaults and one thread."""

import functools
import math
import warnings
from typing import Any

import optuna
import torch
from task import Point, Settings, Task, Values

torch.set_num_threads(1)
optuna.logging.set_verbosity(optuna.logging.ERROR)
warnings.simplefilter("ignore")


class Peer:
    def __init__(self, task: Task, settings: Settings) -> None:
        self.task, self.settings = task, settings

    def excess(self, values: Values) -> list[float]:
        """Both peers count a constraint as met where this is at most 0."""
        pairs = zip(self.task.outputs[1:], values[1:], strict=True)
        return [excess for o, v in pairs for excess in (o.low - v, v - o.high) if excess != -math.inf]

    def recommend(self) -> Point | None:
        return None

    def close(self) -> None:
        pass


class Optuna(Peer):
    def __init__(self, task: Task, settings: Settings) -> None:
        super().__init__(task, settings)
        sampler = optuna.samplers.GPSampler(
            seed=settings.seed,
            n_startup_trials=min(settings.initial, 2) or 10,  # 10 is its default
            deterministic_objective=settings.noise == 0,
        )
        self.signs = [task.sign, *(o.sign for o in task.outputs if o.sign)]
        self.study = optuna.create_study(directions=["maximize"] * len(self.signs), sampler=sampler)
        self.space = {
            f"x{j:03}": optuna.distributions.CategoricalDistribution(range(p.choices))
            if p.choices
            else optuna.distributions.FloatDistribution(p.low, p.high)
            for j, p in enumerate(task.parameters)
        }
        self.running: list[tuple[Point, Any]] = []

    def tell(self, point: Point, values: Values | None, by_chance: bool = False) -> None:
        if self.running and self.running[0][0] == point:
            _, trial = self.running.pop(0)
        else:
            while self.running:  # the speed benchmark does not run what is suggested
                self.study.tell(self.running.pop()[1], state=optuna.trial.TrialState.FAIL)
            self.study.enqueue_trial(dict(zip(self.space, point, strict=True)))
            trial = self.study.ask(self.space)
        if values is None or any(map(math.isnan, values)):
            self.study.tell(trial, state=optuna.trial.TrialState.FAIL)
        else:
            for index, excess in enumerate(self.excess(values)):
                trial.set_constraint(f"g{index:02}", excess)
            self.study.tell(trial, [sign * v for sign, v in zip(self.signs, values, strict=False)])

    def ask(self, count: int) -> list[Point]:
        trials = [self.study.ask(self.space) for _ in range(count)]
        self.running = [(tuple(trial.params[name] for name in self.space), trial) for trial in trials]
        return [point for point, _ in self.running]


def column(index: int, samples: Any, X: Any = None) -> Any:
    return samples[..., index]


class Botorch(Peer):
    # Monte Carlo samples, restarts, raw samples and iterations of its search.
    effort = (512, 10, 512, 200)

    def __init__(self, task: Task, settings: Settings) -> None:
        super().__init__(task, settings)
        torch.manual_seed(settings.seed)
        spans = [span for p in task.parameters for span in [(0.0, 1.0)] * p.choices or [(p.low, p.high)]]
        self.bounds = torch.tensor(spans, dtype=torch.double).T
        self.engine = torch.quasirandom.SobolEngine(len(spans), scramble=True, seed=settings.seed)
        self.points: list[Point] = []
        self.values: list[Values] = []

    def sobol(self, count: int) -> Any:
        return self.bounds[0] + (self.bounds[1] - self.bounds[0]) * self.engine.draw(count).double()

    def encode(self, point: Point) -> Point:
        """Labels are one-hot, searched as if continuous and then rounded."""
        pairs = zip(self.task.parameters, point, strict=True)
        return tuple(x for p, v in pairs for x in [float(v == k) for k in range(p.choices)] or [v])

    def decode(self, row: list[float]) -> Point:
        point, rest = [], iter(row)
        for p in self.task.parameters:
            own = [next(rest) for _ in range(p.choices or 1)]
            point.append(own.index(max(own)) if p.choices else own[0])
        return tuple(point)

    def tell(self, point: Point, values: Values | None, by_chance: bool = False) -> None:
        if values and not any(map(math.isnan, values)):
            self.points.append(self.encode(point))
            self.values.append([self.task.sign * values[0], *self.excess(values)])

    def ask(self, count: int) -> list[Point]:
        # Imported here, so that BoTorch does not count towards Optuna's memory.
        from botorch import fit_gpytorch_mll
        from botorch.acquisition.logei import qLogNoisyExpectedImprovement
        from botorch.acquisition.objective import GenericMCObjective
        from botorch.models import ModelListGP, SingleTaskGP
        from botorch.models.transforms import Normalize
        from botorch.optim import optimize_acqf
        from botorch.sampling import SobolQMCNormalSampler
        from gpytorch.mlls import SumMarginalLogLikelihood

        if not self.settings.initial and len(self.points) < 2 * len(self.task.parameters):
            return [self.decode(row) for row in self.sobol(count).tolist()]

        def gp(y: Any) -> Any:
            variance = torch.full_like(y, 1e-6 * float(y.var())) if self.settings.noise == 0 else None
            return SingleTaskGP(x, y, variance, input_transform=Normalize(x.shape[1], bounds=self.bounds))

        x, ys = (torch.tensor(rows, dtype=torch.double) for rows in (self.points, self.values))
        model = ModelListGP(*map(gp, ys.split(1, dim=1)))
        fit_gpytorch_mll(SumMarginalLogLikelihood(model.likelihood, model))
        samples, restarts, raw, iterations = self.effort
        acquisition = qLogNoisyExpectedImprovement(
            model,
            x,
            SobolQMCNormalSampler(torch.Size([samples])),
            objective=GenericMCObjective(functools.partial(column, 0)),
            constraints=[functools.partial(column, i) for i in range(1, ys.shape[1])] or None,
        )
        options = {"batch_limit": 5, "maxiter": iterations}
        found, _ = optimize_acqf(acquisition, self.bounds, count, restarts, raw_samples=raw, options=options)
        return [self.decode(row) for row in found.tolist()]


class QuickBotorch(Botorch):
    """For many campaigns in batches, where the usual effort takes minutes for each."""

    effort = (128, 5, 256, 50)
