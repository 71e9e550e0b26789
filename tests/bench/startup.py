"""From `import` to a first suggestion, in a fresh Python, beside Optuna's GPSampler on the same data."""

import argparse
import json
import os
import random
import statistics
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
NAMES = ["a", "b", "c", "d"]

TIMED = """
import json, sys, time
names, rows = json.loads(sys.argv[1])
wall, cpu = time.perf_counter(), time.process_time()
{}
print(json.dumps([time.perf_counter() - wall, time.process_time() - cpu]))
"""

SCRIPTS = {
    "labhelm": """
import labhelm
parameters = {name: {"range": [0, 1]} for name in names}
planner = labhelm.Planner({"parameters": parameters, "outputs": {"y": {"goal": "maximize"}}}, seed=1)
for settings, value in rows:
    planner.tell(settings, {"y": value})
assert len(planner.ask()) == 1
""",
    "Optuna": """
import optuna
optuna.logging.disable_default_handler()
space = {name: optuna.distributions.FloatDistribution(0, 1) for name in names}
study = optuna.create_study(direction="maximize", sampler=optuna.samplers.GPSampler(seed=1))
for settings, value in rows:
    study.add_trial(optuna.trial.create_trial(params=settings, distributions=space, value=value))
assert len(study.ask(space).params) == len(names)
""",
}


def results(count: int) -> list[tuple[dict[str, float], float]]:
    rng = random.Random(0)
    points = [{name: rng.random() for name in NAMES} for _ in range(count)]
    return [(point, -sum((x - 0.4) ** 2 for x in point.values())) for point in points]


def measure(script: str, rows: int) -> list[float]:
    """Seconds on the clock, and of CPU."""
    programs = Path(os.environ.get("LABHELM_BIN", ROOT / "build/bin"))
    environment = {
        "LABHELM_PLANNER_LIBRARY": str(programs.parent / "lib/liblabhelm-planner.so"),
        **os.environ,
        "PYTHONPATH": str(ROOT / "adapters/python"),
    }
    # An installed package has its bytecode.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [sys.executable, "-c", TIMED.format(script), json.dumps([NAMES, results(rows)])]
    return list(json.loads(subprocess.check_output(command, env=environment)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[0, 20], help="results known beforehand")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    print("| results | seconds | labhelm | Optuna | Optuna's, in labhelm's |\n|---|---|---|---|---|")
    for rows in options.rows:
        turns = [[measure(script, rows) for script in SCRIPTS.values()] for _ in range(options.repeats)]
        for index, clock in enumerate(("elapsed", "CPU")):
            ours, theirs = (statistics.median(turn[who][index] for turn in turns) for who in (0, 1))
            print(f"| {rows} | {clock} | {ours:.3f} | {theirs:.2f} | {theirs / ours:.1f} |")


if __name__ == "__main__":
    main()
