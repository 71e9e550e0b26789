"""One suggestion from 2,000 earlier rows and 300 descriptors, beside BayBE's. Each has a process to itself."""

import json
import os
import random
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from knowledge_study import Rows, Study, pool_task
from knowledge_tuning import Screen, as_yield, blend, hidden_among_noise
from native import Labhelm
from problems import row, table
from task import Settings

LABELS = {30: 150, 10: 75, 8: 75}  # how many, and with how many descriptors
CAMPAIGNS, ROWS, OWN_ROWS = 4, 500, 10
PATIENCE = 150  # CPU seconds

Suggest = Callable[[], int]  # returns how many points it chose


def problem() -> tuple[Study, Rows]:
    """Also the present campaign's rows."""
    rng = random.Random("speed")
    screen = Screen(rng, tuple(LABELS))
    shape = screen.shape()
    labels = [
        replace(parameter, descriptors=hidden_among_noise(latent, columns, 0.5, rng))
        for parameter, latent, columns in zip(screen.parameters, screen.latent, LABELS.values(), strict=False)
    ]
    rows: Rows = [(point, [as_yield(shape(point))]) for point in screen.pool]
    others = [blend(shape, screen.shape(), 0.8) for _ in range(CAMPAIGNS)]
    earlier: list[Rows] = [
        [(p, [as_yield(other(p))]) for p in rng.sample(screen.pool, ROWS)] for other in others
    ]
    return Study(pool_task([*labels, screen.parameters[-1]], rows), earlier), rng.sample(rows, OWN_ROWS)


def labhelm(study: Study, own: Rows) -> Suggest:
    planner = Labhelm(study.shown(), Settings(0, 0, None), "cmes-ibo")
    study.tell_earlier(planner)
    for point, values in own:
        planner.tell((*point, 0), values)
    return lambda: len(planner.ask(1))


def baybe(study: Study, own: Rows) -> Suggest:
    """With its defaults, which drop correlated descriptors."""
    import pandas
    from baybe import Campaign
    from baybe.parameters import CustomDiscreteParameter, NumericalDiscreteParameter, TaskParameter
    from baybe.searchspace import SearchSpace
    from baybe.targets import NumericalTarget

    parameters = [
        CustomDiscreteParameter(f"x{j}", pandas.DataFrame(p.descriptors).rename(index=str, columns=str))
        for j, p in enumerate(study.task.parameters[:-1])
    ]
    parameters.append(NumericalDiscreteParameter("number", sorted({p[-1] for p in study.task.pool or []})))
    parameters.append(TaskParameter("campaign", list(map(str, range(CAMPAIGNS + 1))), active_values=["0"]))
    campaign = Campaign(SearchSpace.from_product(parameters), NumericalTarget("yield"))
    cells = [
        (*map(str, point[:-1]), point[-1], str(index), *(values or []))
        for index, rows in enumerate([own, *study.earlier])
        for point, values in rows
    ]
    campaign.add_measurements(pandas.DataFrame(cells, columns=[*(p.name for p in parameters), "yield"]))
    return lambda: len(campaign.recommend(1))


def measure(side: str) -> None:
    """Prints the CPU seconds of the suggestion alone, the whole process's peak MB, and whether it finished."""
    if side == "baybe":
        import botorch  # noqa: F401  # BayBE would load it while timed

    suggest = {"labhelm": labhelm, "baybe": baybe}[side](*problem())

    def finish(finished: bool) -> None:
        # Unlike ru_maxrss, this owes nothing to the parent process.
        peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
        print(json.dumps([time.process_time() - began, peak, finished]), flush=True)
        os._exit(0)  # a fit would catch an exception and try again

    if side == "baybe":
        signal.signal(signal.SIGPROF, lambda *_: finish(False))
        signal.setitimer(signal.ITIMER_PROF, PATIENCE)
    began = time.process_time()
    if suggest() != 1:
        raise RuntimeError(f"{side} suggested nothing")
    finish(True)


def compare(baybe_python: str | None) -> None:
    environment = os.environ | {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}
    table("optimiser", "CPU s", "peak MB", "labhelm's share of its time")
    ours = 0.0
    for side, python in (("labhelm", sys.executable), ("baybe", baybe_python)):
        if not python:
            print("skipping BayBE: LABHELM_BAYBE does not name a Python that has it", file=sys.stderr)
            continue
        output = subprocess.check_output([python, "-B", __file__, side], env=environment, text=True)
        seconds, peak, finished = json.loads(output.splitlines()[-1])
        ours = ours or seconds
        over, under = ("", "") if finished else ("over ", "under ")
        row(side, f"{over}{seconds:.3g}", f"{over}{peak:.0f}", f"{under}{ours / seconds:.3g}")


if __name__ == "__main__":
    measure(sys.argv[1])
