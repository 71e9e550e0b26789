"""A campaign that a released labhelm began carries on under today's, with that release's adapters."""

import signal
import sqlite3
import sys
from contextlib import closing

import pytest
import releases
from rig import LINE, PATIENCE, until
from surface import losses

BUDGET = 16
FREE = 6  # later experiments wait for the gate, so that each adapter has one open at the upgrade

INSTRUMENT = f"""
import json, os, pathlib, sys, time

folder = pathlib.Path(__file__).parent

def measure(number, x):
    with (folder / "started").open("a") as log:
        print(number, file=log)
    deadline = time.monotonic() + {PATIENCE}
    while number > {FREE} and not (folder / "gate").exists() and time.monotonic() < deadline:
        time.sleep(0.01)
    return {{"y": -((x - 7) ** 2)}}

if sys.argv[1] == "once":
    print(json.dumps(measure(int(sys.argv[2]), float(sys.argv[3]))))
else:
    import labhelm
    assert labhelm.__file__.startswith(os.environ["PYTHONPATH"])
    labhelm.main(lambda run: measure(run.id, run["x"]))
"""


def start_adapters(rig, release):
    script = [sys.executable, "-B", rig.folder / "instrument.py"]
    environment = {"PYTHONPATH": str(release / "adapters/python")}
    command = [sys.executable, rig.folder / "instrument.py", "once", "{id}", "{x}"]
    return [
        rig.adapter(release / "build/bin/labhelm-exec", "--name", "c", "--", *command),
        rig.start(*script, "--control", rig.control, "--name", "python", env=environment),
    ]


def started(rig):
    log = rig.folder / "started"
    return sorted(map(int, log.read_text().split())) if log.exists() else []


def journal_version(rig):
    with closing(sqlite3.connect(f"file:{rig.state}/journal.db?mode=ro", uri=True)) as journal:
        return journal.execute("PRAGMA user_version").fetchone()[0]


@pytest.mark.parametrize("crash", [False, True], ids=["adapters stay up", "all are killed"])
@pytest.mark.parametrize("name", releases.VERSIONS)
def test_a_released_campaign_with_open_runs_carries_on_to_its_end(rig, name, crash):
    release = releases.built(name)
    (rig.folder / "instrument.py").write_text(INSTRUMENT)
    rig.file.write_text(LINE + f"budget: {BUDGET}\n")
    released = rig.start(release / "build/bin/labhelm", "serve", rig.file, *rig.where())
    adapters = start_adapters(rig, release)
    until(lambda: len(started(rig)) == FREE + 2, "a run open on each adapter")
    before = rig.client("chemist").experiments()
    open_runs = {run["adapter"]: run["id"] for run in before if run["state"] == "running"}
    assert sorted(open_runs) == ["c", "python"]
    version = journal_version(rig)

    rig.kill(released, signal.SIGKILL if crash else signal.SIGTERM)
    if crash:
        for adapter in adapters:
            rig.kill(adapter)
    client = rig.serve()
    assert losses(before, client.experiments()) == []
    if crash:
        adapters = start_adapters(rig, release)
    (rig.folder / "gate").touch()
    assert [adapter.wait(PATIENCE) for adapter in adapters] == [0, 0]

    after = client.experiments()
    done = [run for run in after if run["state"] == "done"]
    assert client("status")["state"] == "finished" and len(done) == BUDGET
    assert started(rig) == [run["id"] for run in after]
    for run in done:
        assert [r["value"] for r in run["values"]["y"]] == [
            pytest.approx(-((run["parameters"]["x"] - 7) ** 2))
        ]
    # A command outlives its adapter, and a Python function does not.
    interrupted = [run for run in after if run["state"] != "done"]
    assert [run["id"] for run in interrupted] == ([open_runs["python"]] if crash else [])
    retried = [run["parameters"] for run in done if run["origin"] == "retry"]
    assert retried == [run["parameters"] for run in interrupted]
    assert client("recommend")["recommendation"]["parameters"]["x"] == pytest.approx(7, abs=0.2)
    assert journal_version(rig) > version
