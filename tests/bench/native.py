"""labhelm.h and the simulator's problems, called in process."""

import ctypes as c
import functools
import math
import os
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from task import Output, Parameter, Point, Settings, Task, Values

ROOT = Path(__file__).resolve().parents[2]
PROGRAMS = Path(os.environ.get("LABHELM_BIN", ROOT / "build/bin")).resolve()
LIBRARY = PROGRAMS.parent / "testbin/liblh_bench.so"
ACQUISITIONS = ("cmes-ibo", "cmes", "eic", "tsc", "random")

Doubles = c.POINTER(c.c_double)


def structure(**fields: Any) -> Any:
    return type("Structure", (c.Structure,), {"_fields_": list(fields.items())})


D, N, B, P = c.c_double, c.c_size_t, c.c_bool, c.c_void_p
# fmt: off
CParameter = structure(name=c.c_char_p, kind=c.c_int, low=D, high=D, step=D, log_scale=B, shared=B, count=N,
                       values=Doubles)
COutput = structure(name=c.c_char_p, goal=c.c_int, has_min=B, has_max=B, has_noise=B, target=D, min=D, max=D,
                    noise=D, formula=Doubles, formula_constant=D)
CRule = structure(text=c.c_char_p, coefficients=Doubles, relation=c.c_int, bound=D)
CSpec = structure(parameters=c.POINTER(CParameter), parameter_count=N, outputs=c.POINTER(COutput),
                  output_count=N, rules=c.POINTER(CRule), rule_count=N, candidates=Doubles, candidate_count=N)
CMethod = structure(acquisition=c.c_int, samples=N, initial=N, paper=B, correlated=B, threads=N)
CBatch = structure(count=N, source=c.c_int, exhausted=B)
CAssessment = structure(recommended=B, point=D * 128, rest=D * 256)
CProblem = structure(name=c.c_char_p, summary=c.c_char_p, inputs=N, outputs=N, low=D * 20, high=D * 20, best=D,
                     worst=D, evaluate=c.CFUNCTYPE(B, P, Doubles, Doubles), limit=D, limit_is_max=B, minimise=B)
OnPhase = c.CFUNCTYPE(None, P, c.c_int)
SIGNATURES: dict[str, tuple[Any, ...]] = {
    "lh_sim_open": (c.POINTER(CProblem), c.c_char_p, c.c_ulong),
    "lh_builder_new": (P,),
    "lh_builder_free": (None, P),
    "lh_builder_add_parameter": (N, P, P),
    "lh_builder_add_output": (N, P, P),
    "lh_builder_add_rule": (N, P, P),
    "lh_builder_add_rule_text": (None, P, c.c_char_p),
    "lh_builder_set_labels": (None, P, N, P),
    "lh_builder_set_when": (None, P, N, c.c_char_p),
    "lh_builder_set_default": (None, P, N, D),
    "lh_builder_set_fixed": (None, P, N, D),
    "lh_builder_set_fidelity": (None, P, N, D),
    "lh_builder_add_descriptor": (None, P, N, c.c_char_p, Doubles),
    "lh_builder_set_context": (None, P, N),
    "lh_builder_set_cost": (None, P, c.c_char_p),
    "lh_builder_set_drift": (None, P),
    "lh_builder_set_candidates": (None, P, Doubles, N),
    "lh_builder_build": (P, P, c.c_char_p),
    "lh_problem_new": (P, P, c.c_char_p),
    "lh_problem_free": (None, P),
    "lh_data_new": (P, P),
    "lh_data_free": (None, P),
    "lh_data_add": (N, P, Doubles, c.c_int, B),
    "lh_data_read": (None, P, N, N, D, D),
    "lh_data_set_context": (None, P, N, D),
    "lh_data_set_previous": (None, P, Doubles),
    "lh_planner_new": (P, P, P, c.c_uint64),
    "lh_planner_free": (None, P),
    "lh_planner_trace": (None, P, OnPhase, P),
    "lh_planner_suggest": (c.c_int, P, P, N, Doubles, P),
    "lh_planner_assess": (c.c_int, P, P, P),
    "lh_planner_set_stop": (None, P, D, D),
    "lh_planner_advise": (c.c_int, P, P, P),
    "lh_advice_free": (None, P),
    "lh_advice_recommendation": (P, P),
    "lh_advice_front": (P, P),
    "lh_forecast_count": (N, P),
    "lh_advice_converged": (B, P),
    "lh_advice_headroom": (D, P, D),
    "lh_advice_outlier_count": (N, P),
    "lh_advice_trend": (B, P, P, P),
    "lh_forecast_point": (Doubles, P, N),
    "lh_forecast_output": (D, P, N, N, c.c_int),
    "lh_normal_log_box": (D, N, Doubles, Doubles, Doubles, N),
}
# fmt: on


def load(path: Path) -> c.CDLL:
    """An earlier release lacks some of the functions."""
    loaded = c.CDLL(str(path))
    for name, (result, *arguments) in SIGNATURES.items():
        if function := getattr(loaded, name, None):
            function.restype, function.argtypes = result, arguments
    return loaded


@functools.cache
def library() -> c.CDLL:
    return load(LIBRARY)


def doubles(values: Any) -> Any:
    return (D * len(values))(*values)


@functools.cache
def simulated(name: str, seed: int = 0) -> Task:
    handle = library().lh_sim_open(name.encode(), seed)
    problem = handle.contents

    def evaluate(point: Point) -> Values | None:
        values = (D * problem.outputs)()
        return list(values) if problem.evaluate(handle, doubles(point), values) else None

    limit = Output(high=problem.limit) if problem.limit_is_max else Output(low=problem.limit)
    return Task(
        parameters=[Parameter(problem.low[j], problem.high[j]) for j in range(problem.inputs)],
        outputs=[Output(), *[limit] * (problem.outputs - 1)],
        sign=-1 if problem.minimise else 1,
        evaluate=evaluate,
        best=problem.best,
        worst=problem.worst,
    )


def spec_of(task: Task, noise: float | None) -> Any:
    """As much of the task as an lh_problem_spec can hold."""
    parameters = [
        CParameter(
            (p.name or f"x{j}").encode(), 2 if p.choices else 0, p.low, p.high, p.step, count=p.choices
        )
        for j, p in enumerate(task.parameters)
    ]
    outputs = [
        COutput(
            f"y{k}".encode(),
            0,
            o.low > -math.inf,
            o.high < math.inf,
            noise is not None,
            0,
            o.low,
            o.high,
            noise or 0,
        )
        for k, o in enumerate(task.outputs)
    ]
    for output, sign in zip(outputs, [task.sign, *(o.sign for o in task.outputs[1:])], strict=True):
        output.goal = {0: 0, 1: 1, -1: 2}[sign]
    spec = CSpec((CParameter * len(parameters))(*parameters), len(parameters))
    spec.outputs, spec.output_count = (COutput * len(outputs))(*outputs), len(outputs)
    if task.mixture:
        parts = doubles([j < task.mixture for j in range(len(parameters))])
        spec.rules, spec.rule_count = c.pointer(CRule(b"the parts sum to 1", parts, 2, 1)), 1
    if task.pool:
        spec.candidates, spec.candidate_count = doubles([v for row in task.pool for v in row]), len(task.pool)
    return spec


def beyond_the_spec(task: Task) -> Iterator[tuple[Any, ...]]:
    """The rest of it: each lh_builder function's name, then its arguments."""
    for j, p in enumerate(task.parameters):
        if p.labels:
            yield "set_labels", j, (c.c_char_p * len(p.labels))(*map(str.encode, p.labels))
        if p.when:
            yield "set_when", j, p.when.encode()
        if p.default is not None:
            yield "set_default", j, p.default
        if p.fixed is not None:
            yield "set_fixed", j, p.fixed
        if p.fidelity is not None:
            yield "set_fidelity", j, p.fidelity
        for k, column in enumerate(zip(*p.descriptors, strict=True)):
            yield "add_descriptor", j, f"d{k}".encode(), doubles(column)
        if p.context:
            yield "set_context", j
    for rule in task.rules:
        yield "add_rule_text", rule.encode()
    if task.cost:
        yield "set_cost", task.cost.encode()
    if task.drift:
        yield ("set_drift",)


def build(spec: Any, calls: list[tuple[Any, ...]], error: Any) -> int | None:
    lib = library()
    builder = lib.lh_builder_new()
    for part in ("parameter", "output", "rule"):
        for item in getattr(spec, f"{part}s")[: getattr(spec, f"{part}_count")]:
            getattr(lib, f"lh_builder_add_{part}")(builder, c.byref(item))
    if spec.candidate_count:
        lib.lh_builder_set_candidates(builder, spec.candidates, spec.candidate_count)
    for name, *arguments in calls:
        getattr(lib, f"lh_builder_{name}")(builder, *arguments)
    problem: int | None = lib.lh_builder_build(builder, error)
    lib.lh_builder_free(builder)
    return problem


def new_problem(task: Task, noise: float | None) -> int:
    spec, calls, error = spec_of(task, noise), list(beyond_the_spec(task)), c.create_string_buffer(512)
    if calls or hasattr(library(), "lh_builder_new"):
        problem = build(spec, calls, error)
    else:  # the first release, which `regress` may load
        problem = library().lh_problem_new(c.byref(spec), error)
    if not problem:
        raise ValueError(error.value.decode())
    return problem


@dataclass(frozen=True)
class Advice:
    point: Point | None = None
    low: float = math.nan  # the goal's 95% interval there
    high: float = math.nan
    headroom: float = math.nan  # its 90th percentile
    converged: bool = False
    outliers: int = 0
    trend: bool = False


class Labhelm:
    """`variant` is an acquisition, then any of +paper, +correlated, +k=N and +threads=N."""

    def __init__(self, task: Task, settings: Settings, variant: str) -> None:
        acquisition, *flags = variant.split("+")
        options = {name: int(value or 1) for name, _, value in (flag.partition("=") for flag in flags)}
        method = CMethod(ACQUISITIONS.index(acquisition), options.pop("k", 0), settings.initial, **options)
        self.lib, self.dims = library(), len(task.parameters)
        self.follows = any("previous(" in text for text in (task.cost, *task.rules))
        self.problem = new_problem(task, settings.noise)
        self.data = self.lib.lh_data_new(self.problem)
        self.planner = self.lib.lh_planner_new(self.problem, c.byref(method), settings.seed)
        self.judge = self.lib.lh_planner_new(self.problem, c.byref(method), settings.seed)

    def time_phases(self) -> None:
        """From now on, `phases` gathers the CPU seconds of fitting, sampling and choosing."""
        self.phases, self.phase, self.since = [0.0] * 3, 3, 0.0

        def on_phase(_: object, phase: int) -> None:
            now = time.process_time()
            if self.phase < len(self.phases):
                self.phases[self.phase] += now - self.since
            self.phase, self.since = phase, now

        self.on_phase = OnPhase(on_phase)
        self.lib.lh_planner_trace(self.planner, self.on_phase, None)

    def close(self) -> None:
        self.lib.lh_planner_free(self.planner)
        self.lib.lh_planner_free(self.judge)
        self.lib.lh_data_free(self.data)
        self.lib.lh_problem_free(self.problem)

    def tell(self, point: Point, values: Values | None, by_chance: bool = False) -> None:
        row = self.lib.lh_data_add(self.data, doubles(point), 0 if values else 1 + by_chance, False)
        for output, value in enumerate(values or []):
            self.lib.lh_data_read(self.data, row, output, value, math.nan)
        if self.follows:
            self.lib.lh_data_set_previous(self.data, doubles(point))

    def set_context(self, parameter: int, value: float) -> None:
        self.lib.lh_data_set_context(self.data, parameter, value)

    def ask(self, count: int) -> list[Point]:
        points, batch = (D * (count * self.dims))(), CBatch()
        self.lib.lh_planner_suggest(self.planner, self.data, count, points, c.byref(batch))
        return [tuple(points[i * self.dims : (i + 1) * self.dims]) for i in range(batch.count)]

    def recommend(self) -> Point | None:
        found = CAssessment()
        status = self.lib.lh_planner_assess(self.judge, self.data, c.byref(found))
        return tuple(found.point[: self.dims]) if status == 0 and found.recommended else None

    def front(self) -> list[Point]:
        lib, advice = self.lib, P()
        if lib.lh_planner_advise(self.judge, self.data, c.byref(advice)) != 0:
            return []
        front = lib.lh_advice_front(advice)
        count = lib.lh_forecast_count(front) if front else 0
        points = [tuple(lib.lh_forecast_point(front, i)[: self.dims]) for i in range(count)]
        lib.lh_advice_free(advice)
        return points

    def stop_when(self, within: float, confidence: float) -> None:
        self.lib.lh_planner_set_stop(self.judge, within, confidence)

    def advise(self) -> Advice:
        lib, advice = self.lib, P()
        if lib.lh_planner_advise(self.judge, self.data, c.byref(advice)) != 0:
            return Advice()
        found = Advice(outliers=lib.lh_advice_outlier_count(advice))
        if best := lib.lh_advice_recommendation(advice):
            point = tuple(lib.lh_forecast_point(best, 0)[: self.dims])
            low, high = (lib.lh_forecast_output(best, 0, 0, statistic) for statistic in (2, 3))
            headroom = lib.lh_advice_headroom(advice, 0.9)
            found = Advice(point, low, high, headroom, lib.lh_advice_converged(advice), found.outliers)
        if hasattr(lib, "lh_advice_trend"):
            found = replace(found, trend=lib.lh_advice_trend(advice, c.byref(N()), c.byref(D())))
        lib.lh_advice_free(advice)
        return found
