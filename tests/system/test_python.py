"""The Python client, and its two examples on third-party simulators."""

import os
import shutil
import signal
import subprocess
import sys

import labhelm
import pytest
from rig import LINE, PATIENCE, ROOT, free_port, until

PACKAGE = ROOT / "adapters/python"

GATED = """
def experiment(run):
    with open("starts", "a") as starts:
        print(run.id, file=starts)
    while not os.path.exists("go"):
        if run.cancelled.wait(0.01):
            return None
    return {"y": 2.5}
"""


def starts(rig):
    path = rig.folder / "starts"
    return path.read_text() if path.exists() else ""


def adapt(rig, body):
    (rig.folder / "rig.py").write_text(f"import ctypes, os, numpy, labhelm\n{body}\nlabhelm.main(experiment)")
    return rig.start(
        sys.executable, "-B", "rig.py", "--control", rig.control, env={"PYTHONPATH": str(PACKAGE)}
    )


def test_one_function_is_an_adapter(rig):
    client = rig.serve(LINE + "  z: {min: 0}\nbudget: 5")
    body = """
def experiment(run):
    if run.id == 1:
        raise labhelm.Failure("clogged", cause="settings")
    run.report({"z": numpy.ones(2, numpy.float32), "spare": 1}, actual={"x": run["x"] + 0.5})
    return {"y": {2: float("inf"), 3: {"value": 3, "sd": 0.1}, 4: numpy.int64(4)}[run.id]}
"""
    assert adapt(rig, body).wait(PATIENCE) == 0
    clogged, infinite, spread, whole, crashed = client.experiments()
    assert (clogged["cause"], infinite["missing"], len(infinite["values"]["z"])) == ("settings", ["y"], 2)
    assert (
        spread["values"]["y"] == [{"value": 3, "sd": 0.1}]
        and whole["actual"]["x"] == whole["parameters"]["x"] + 0.5
    )
    assert "KeyError" in crashed["message"] and crashed["values"]["z"]


def test_a_tuple_of_two_is_replicates_with_a_warning(rig):
    client = rig.serve(LINE + "budget: 2")
    assert adapt(rig, "def experiment(run):\n    return {'y': (8.5, 0.25)}").wait(PATIENCE) == 0
    assert [[one["value"] for one in run["values"]["y"]] for run in client.experiments()] == [[8.5, 0.25]] * 2
    (alert,) = [alert for alert in client("status")["alerts"] if alert["code"] == "pair"]
    assert '{"value": 8.5, "sd": 0.25}' in alert["message"] and "[8.5, 0.25]" in alert["message"]
    with labhelm.Client(rig.control) as operator, pytest.warns(UserWarning, match="two replicates"):
        assert operator.tell({"x": 1}, {"y": (3, 1)}) == 3


def test_the_package_has_the_version_of_the_commands(rig):
    assert labhelm.__version__ in rig.labhelm("--version").stdout.split()


def test_heartbeats_go_on_while_native_code_holds_the_interpreter(rig):
    client = rig.serve(LINE + "budget: 1\nlease: 2")
    assert (
        adapt(rig, "def experiment(run):\n    ctypes.PyDLL(None).sleep(4)\n    return {'y': 1}").wait(
            PATIENCE
        )
        == 0
    )
    assert [(run["state"], run["late"]) for run in client.experiments()] == [("done", False)]


def test_a_result_outlives_both_sides(rig):
    rig.serve(LINE + "budget: 1")
    adapter = adapt(rig, GATED)
    until(lambda: starts(rig))
    rig.kill()
    (rig.folder / "go").touch()
    until(lambda: "still trying" in adapter.log.read_text())
    rig.kill(adapter)
    client = rig.serve()
    assert adapt(rig, GATED).wait(PATIENCE) == 0
    assert starts(rig) == "1\n" and len(client.experiment(1)["values"]["y"]) == 1


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM, None])
def test_an_interrupted_run_is_not_started_again(rig, how):
    client = rig.serve(LINE + "budget: 1")
    adapter = adapt(rig, GATED)
    until(lambda: starts(rig))
    if how:
        rig.kill(adapter, how)
        adapt(rig, GATED)
    else:
        client("cancel", experiment=1)
    until(lambda: starts(rig) == "1\n2\n")
    assert client.experiment(1)["cause"] == ("equipment" if how else None)


# The standard modules are loaded first, since they choose their own code by the platform.
LIKE_WINDOWS = """
import argparse, asyncio, hashlib, logging, os, pathlib, signal, socket, sqlite3, subprocess, sys, uuid, msgpack, zmq
sys.platform = "win32"
sys.modules.update(dict.fromkeys(["fcntl", "grp", "pwd", "resource", "syslog", "termios"]))
for module, names in {
    os: "fork setsid killpg getuid mkfifo fchmod O_DIRECTORY O_CLOEXEC",
    signal: "SIGHUP SIGUSR1 SIGPIPE SIGALRM SIGCHLD alarm pthread_sigmask",
    socket: "AF_UNIX MSG_DONTWAIT",
}.items():
    for name in names.split():
        delattr(module, name)
signal.SIGBREAK = signal.SIGQUIT
subprocess.CREATE_NEW_PROCESS_GROUP = subprocess.CREATE_NO_WINDOW = 0
"""


def test_it_needs_nothing_of_posix(rig):
    rig.control = f"tcp://127.0.0.1:{free_port()}"
    client = rig.serve(LINE + "budget: 2")
    # So that the heartbeats' process is treated the same.
    (rig.folder / "sitecustomize.py").write_text(LIKE_WINDOWS)
    (rig.folder / "rig.py").write_text(f"""import labhelm, os, sys
def experiment(run):
    assert sys.platform == "win32" and not hasattr(os, "fork")
    run.need_time(1)
    run.show_step("stirring")
    if run.id == 2:
        run.cancelled.wait({PATIENCE})
    return {{"y": len(labhelm.Client(sys.argv[2]).experiments())}}
labhelm.main(experiment)""")
    environment = {"PYTHONPATH": f"{rig.folder}:{PACKAGE}", "NOTIFY_SOCKET": str(rig.folder / "absent")}
    adapter = rig.start(sys.executable, "-B", "rig.py", "--control", rig.control, env=environment)
    until(lambda: client("status")["counts"]["done"] and client("status")["counts"]["running"])
    until(lambda: client("status")["adapters"][0].get("step") == "stirring")
    rig.kill(adapter, signal.SIGQUIT)
    first, second = client.experiments()[:2]
    assert (adapter.returncode, first["values"]["y"][0]["value"], second["cause"]) == (0, 1, "equipment")


def test_operator_calls_and_the_status_iterator(rig):
    rig.serve(LINE)
    with labhelm.Client(rig.control) as client:
        statuses = client.statuses()
        assert next(statuses)["state"] == "running"
        assert [client.tell({"x": x}, {"y": x}) for x in range(3)] == [1, 2, 3]
        assert client.cancel(client.enqueue({"x": 5})) == "cancelled" and client.exclude(3) == "done"
        assert client.recommend()["best_observed"]["experiment"] == 2 and len(client.experiments()) == 4
        assert client.predict({"x": 1})["p_feasible"] == 1
        with pytest.raises(labhelm.Refused, match="unknown_experiment"):
            client.approve(99)
        assert (client.pause(), client.resume(), client.stop()) == ("paused", "running", "finished")
        assert list(statuses)[-1]["state"] == "finished"
    rig.kill()
    with pytest.raises(labhelm.Unreachable):
        labhelm.Client(rig.control, patience=0.1).status()


@pytest.mark.plain
def test_it_installs_with_pip(tmp_path):
    source = shutil.copytree(PACKAGE, tmp_path / "source")
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--quiet",
        "--no-index",
        "--no-deps",
        "--no-build-isolation",
    ]
    subprocess.run([*pip, "--target", tmp_path / "site", source], check=True)
    assert (tmp_path / "site/labhelm/py.typed").exists()
    subprocess.run([sys.executable, "-c", "from labhelm import serve"], cwd=tmp_path / "site", check=True)


@pytest.mark.plain
@pytest.mark.parametrize(
    ("name", "goal", "least"), [("combustor", "power", 40), ("alloy", "bulk_modulus", 130)]
)
def test_the_examples_find_good_settings(rig, name, goal, least):
    path = f"{os.path.dirname(sys.executable)}:{os.environ['PATH']}"
    environment = {"PYTHONPATH": str(PACKAGE), "PATH": path, "PYTHONDONTWRITEBYTECODE": "1"}
    rig.labhelm("run", PACKAGE / f"examples/{name}.yaml", *rig.where(), "--seed", 1, env=environment)
    best = rig.labhelm("recommend", "--state", rig.state).stdout.partition("Best observed")[2]
    assert float(best.partition(goal)[2].split()[0]) > least, best
