"""campaign.py EMULATOR FOLDER: runs Gramacy's problem with the programs in FOLDER, and checks the answer."""

import csv
import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path

BUDGET, PATIENCE = 30, 1200
# The least x1 + x2 that meets both limits.
OPTIMUM = 0.5998


def truth(x1: float, x2: float) -> list[float]:
    wavy = 0.5 * math.sin(2 * math.pi * (x1**2 - 2 * x2)) + x1 + 2 * x2 - 1.5
    return [-(x1 + x2), wavy, 1.5 - x1**2 - x2**2]


def main(emulator: str, programs: Path, folder: Path) -> None:
    def run(program: str, *words: str) -> str:
        command = [emulator, str(programs / program), *words]
        return subprocess.check_output(command, cwd=folder, text=True, timeout=PATIENCE)

    text = run("labhelm-sim", "gramacy", "--campaign").partition("budget:")[0]
    adapter = json.dumps([emulator, str(programs / "labhelm-sim"), "gramacy"])
    (folder / "campaign.yaml").write_text(f"{text}budget: {BUDGET}\nadapters: [{{run: {adapter}}}]\n")
    sockets = ["--control", f"ipc://{folder}/control", "--status", f"ipc://{folder}/status", "--web", "off"]
    print(run("labhelm", "run", "campaign.yaml", "--state", "state", "--seed", "1", *sockets))

    rows = list(csv.DictReader(run("labhelm", "export", "--state", "state").splitlines()))
    assert [row["status"] for row in rows] == ["done"] * BUDGET, rows
    for row in rows:
        stored = [float(row[name]) for name in ("f", "g1", "g2")]
        assert math.dist(stored, truth(float(row["x1"]), float(row["x2"]))) < 1e-9, row
    best = json.loads(run("labhelm", "status", "--state", "state", "--json"))["recommendation"]["parameters"]
    value, *limits = truth(**best)
    assert value > -OPTIMUM - 0.01 and min(limits) > -1e-3, best
    print(f"The recommendation gives {-value:.4f}, and the optimum is {OPTIMUM}.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1], Path(sys.argv[2]).resolve(), Path(scratch))
