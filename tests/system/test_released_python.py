"""Today's Python package against that of release 0.3."""

import json
import shutil
import subprocess
import sys

import pytest
import releases
from released_python import CAMPAIGN
from rig import BIN, PATIENCE, ROOT
from surface import python_surface

# A sanitized library cannot be loaded into an interpreter that is not.
pytestmark = pytest.mark.plain
RECORDED = json.loads((releases.FIXTURES / "release-0.3/python.json").read_text())
PROGRAMS = [
    "asks_and_tells",
    "keeps_records",
    "uses_dataframes",
    "runs_a_rig_and_steers",
    "starts_a_new_run_each_time",
]
# docs/python.md says what such programs must change.
BROKEN = ["reads_choices_as_text"]


def breaks(found):
    lost = [f"{name} is gone" for name in RECORDED if name not in found]
    for name in RECORDED.keys() & found.keys():
        then, now = RECORDED[name], found[name]
        lost += [f"{name} lost {offer}" for offer in then["offers"] if offer not in now["offers"]]
        lost += [f"{name} now requires {need}" for need in now["requires"] if need not in then["requires"]]
    return lost


def test_released_python_names_and_signatures_stay():
    assert breaks(json.loads(python_surface(ROOT / "adapters/python"))) == []


@pytest.mark.parametrize(
    ("change", "seen"),
    [
        ("del Planner.cancel", "Planner.cancel is gone"),
        ("__all__.remove('serve')", "labhelm lost serve"),
        ("Client.exclude = lambda self, undo=False, experiment=0: 0", "Client.exclude lost undo in place 2"),
        ("Client.note = lambda self, experiment, words: 0", "Client.note lost text by name"),
        ("Client.pause = lambda self, why: 0", "Client.pause now requires why"),
        ("Planner.fail.__defaults__ = ('unknown',)", "Planner.fail lost cause = 'settings'"),
        ("class Unreachable(Exception): pass", "Unreachable lost is a TimeoutError"),
    ],
)
def test_a_break_of_the_python_api_would_be_seen(tmp_path, change, seen):
    package = shutil.copytree(ROOT / "adapters/python/labhelm", tmp_path / "labhelm")
    with (package / "__init__.py").open("a") as source:
        source.write(f"from .client import Client\nfrom .planner import Planner\n{change}\n")
    assert seen in breaks(json.loads(python_surface(tmp_path)))


def run(rig, program, checkout, build):
    """Returns what it printed. The controller is always today's."""
    if program == "runs_a_rig_and_steers":
        rig.serve(json.dumps(CAMPAIGN))
    environment = {
        "PYTHONPATH": str(checkout / "adapters/python"),
        "LABHELM_PLANNER_LIBRARY": str(build / "lib/liblabhelm-planner.so"),
        "LABHELM_CONTROL": rig.control,
    }
    script = ROOT / "tests/system/released_python.py"
    process = rig.start(sys.executable, "-B", script, program, env=environment, stdout=subprocess.PIPE)
    return process.communicate(timeout=3 * PATIENCE)[0]


@pytest.mark.parametrize("program", PROGRAMS)
def test_a_released_python_program_runs_on_todays_package(rig, program):
    assert run(rig, program, ROOT, BIN.parent) == b"it works\n"


@pytest.mark.parametrize("program", PROGRAMS + BROKEN)
def test_each_program_runs_on_the_release_itself(rig, program):
    release = releases.built("0.3")
    assert run(rig, program, release, release / "build") == b"it works\n"


@pytest.mark.xfail(strict=True, reason="Planner has changed since release 0.3")
@pytest.mark.parametrize("program", BROKEN)
def test_the_released_programs_that_todays_planner_breaks(rig, program):
    assert run(rig, program, ROOT, BIN.parent) == b"it works\n"
