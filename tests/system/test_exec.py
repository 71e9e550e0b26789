"""labhelm-exec, and through it the command contract that labhelm-slurm shares."""

import json
import signal
import sys
from pathlib import Path

import pytest
from rig import LINE, PATIENCE, until

# Notes that it has started, reports one output, and reports the other once the file `go` exists.
GATED = """
import json, os, pathlib, sys, time
top = pathlib.Path(sys.argv[1])
with (top / "starts").open("a") as starts:
    print(json.load(sys.stdin)["id"], file=starts)
print(json.dumps({"y": 1.5}), flush=True)
while not (top / "go").exists():
    time.sleep(0.01)
print(json.dumps({"values": {"z": 2.5}}), end="")
"""


def execute(rig, script, *words, options=()):
    (rig.folder / "model.py").write_text(script)
    return rig.adapter("labhelm-exec", "--name", "x", *options, "--", sys.executable, "model.py", *words)


def alive(pid):
    stat = Path(f"/proc/{pid}/stat")
    return stat.exists() and stat.read_text().rpartition(") ")[2][:1] != "Z"


def test_a_whole_campaign(rig):
    client = rig.serve(LINE + "budget: 14")
    script = (
        "import json, sys\nprint('warming up')\nprint(json.dumps({'y': -(float(sys.argv[1][2:]) - 7) ** 2}))"
    )
    assert execute(rig, script, "x={x}", options=["--slots", 2]).wait(PATIENCE) == 0
    assert client("recommend")["recommendation"]["parameters"]["x"] == pytest.approx(7, abs=0.2)
    logs = list(rig.folder.glob("labhelm-runs/*/*/stdout.log"))
    assert len(logs) == 14 and "warming up" in logs[0].read_text()


def test_labels_arrive_as_plain_text(rig):
    label = "a b; touch owned $(touch owned) `x` {x} ../'\""
    campaign = {"name": ".. n", "parameters": {"s": {"choices": [label, "b"]}, "x": {"values": [2, 3]}}}
    client = rig.serve(json.dumps({**campaign, "outputs": {"y": {"goal": "maximize"}}, "budget": 1}))
    client("enqueue", parameters={"s": label, "x": 2})
    script = "import json, sys\njson.dump([sys.argv[1:], json.load(sys.stdin)], open('seen', 'w'))\nprint('{\"y\": 1}')"
    assert execute(rig, script, "{s}", "{x}-{id}", "{other}").wait(PATIENCE) == 0
    (seen,) = rig.folder.glob("labhelm-runs/*/1/seen")
    assert json.loads(seen.read_text()) == [
        [label, "2-1", "{other}"],
        {"id": 1, "parameters": {"s": label, "x": 2}},
    ]
    assert not list(rig.folder.rglob("owned"))


@pytest.mark.parametrize(
    ("script", "state", "cause", "words"),
    [
        ("import sys; print('clogged', file=sys.stderr); sys.exit(65)", "failed", "settings", "clogged"),
        ("raise SystemExit(75)", "failed", "equipment", "75"),
        ("1 / 0", "failed", "unknown", "ZeroDivisionError"),
        ("import os; print('{\"y\": 12', end='', flush=True); os.abort()", "failed", "unknown", "signal 6"),
        ("print('y = 3')", "failed", "unknown", "no JSON"),
        ("print('{\"yy\": 3}')", "failed", "unknown", "'yy' is not an output"),
        ('print(\'{"y": "3"}\')', "failed", "unknown", "not a finite number"),
        ('print(\'x\' * 3000000); print(\'{"y": 3, "z": Infinity, "w": 1}\')', "done", None, ""),
        ("print('{\"y\": 3}'); raise SystemExit(1)", "done", "unknown", "status 1"),
    ],
)
def test_how_a_command_ends(rig, script, state, cause, words):
    client = rig.serve(LINE + "  z: {min: 0}\nbudget: 1")
    wait = rig.listen()
    execute(rig, script)
    wait("experiment", lambda e: e["state"] == state)
    run = client.experiment(1)
    assert run["cause"] == cause and words in (run["message"] or "")
    assert run["values"] == ({"y": [{"value": 3, "sd": None}]} if state == "done" else {})


@pytest.mark.parametrize("how", ["cancel", "timeout", "signal"])
def test_the_whole_process_group_is_ended(rig, how):
    client = rig.serve(LINE)
    script = (
        "import subprocess, time\nprint(subprocess.Popen(['sleep', '600']).pid, flush=True)\ntime.sleep(600)"
    )
    adapter = execute(rig, script, options=["--timeout", 2 if how == "timeout" else 600])
    log = until(lambda: next(rig.folder.glob("labhelm-runs/*/1/stdout.log"), None))
    grandchild = int(until(log.read_text))
    client("pause")
    if how == "cancel":
        client("cancel", experiment=1)
    elif how == "signal":
        assert rig.kill(adapter, signal.SIGTERM) == 0
    until(lambda: not alive(grandchild) and client.experiment(1)["state"] != "running")
    assert client.experiment(1)["cause"] == {"cancel": None, "timeout": "unknown", "signal": "equipment"}[how]


@pytest.mark.parametrize("finishes_alone", [False, True])
def test_a_command_outlives_its_adapter_and_its_controller(rig, finishes_alone):
    client = rig.serve(LINE + "  z: {min: 0}\nbudget: 1")
    wait = rig.listen()
    adapter = execute(rig, GATED, rig.folder)
    wait("experiment", lambda e: e["values"])
    rig.kill(adapter)
    rig.kill()
    if finishes_alone:
        (rig.folder / "go").touch()
        until(lambda: list(rig.folder.glob("labhelm-runs/*/1/exit")))
    client = rig.serve()
    adapter = execute(rig, GATED, rig.folder)
    (rig.folder / "go").touch()
    assert adapter.wait(PATIENCE) == 0
    assert (rig.folder / "starts").read_text() == "1\n"
    assert {
        name: [r["value"] for r in readings] for name, readings in client.experiment(1)["values"].items()
    } == {"y": [1.5], "z": [2.5]}


def test_a_mistyped_name_and_a_missing_program_are_explained(rig):
    client = rig.serve(LINE.replace("x:", "temperature:"))
    adapter = rig.adapter("labhelm-exec", "--", "echo", "{temprature}")
    assert adapter.wait(PATIENCE) == 2 and "'temperature'" in adapter.log.read_text()
    wait = rig.listen()
    rig.adapter("labhelm-exec", "--", "./absent")
    assert "absent" in wait("alert", lambda a: a["code"] == "suspended")["message"]
    assert client("status")["spent"] == 0
