"""labhelm.Planner: a campaign in Python's own process."""

import decimal
import importlib.util
import json
import math
import os
import random
import re
import resource
import signal
import subprocess
import sys
import threading

import labhelm
import numpy
import pytest
from rig import BIN, LINE, PATIENCE, ROOT

# A sanitized library cannot be loaded into an interpreter that is not.
pytestmark = pytest.mark.plain

LIBRARY = BIN.parent / "lib/liblabhelm-planner.so"
CAMPAIGN = {
    "parameters": {
        "heat": {"range": [30, 120], "unit": "°C"},
        "dose": {"range": [0.1, 0.5]},
        "solvent": {"choices": ["THF", "water"]},
    },
    "outputs": {"yield": {"goal": "maximize"}, "impurity": {"max": 1, "detection_limit": 0.05}},
    "seed": 3,
    "initial": 50,
}
OWN = {"heat": 50, "dose": 0.2, "solvent": "THF"}
WHOLE = {"yield": 71.2, "impurity": 0.3}


@pytest.fixture(autouse=True)
def library(monkeypatch):
    monkeypatch.setenv("LABHELM_PLANNER_LIBRARY", str(LIBRARY))
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "adapters/python"))


@pytest.fixture
def planner():
    with labhelm.Planner(CAMPAIGN) as planner:
        yield planner


def states(planner):
    return [run["state"] for run in planner.experiments()]


def python(script, *words, program=sys.executable, **options):
    command = [program, "-B", "-c", script, *words]
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, **options)


def test_it_plans_and_recommends_as_the_controller_does(rig):
    client = rig.serve(LINE + "initial: 3")
    with labhelm.Planner(rig.file, seed=1) as planner:
        for _ in range(3):
            runs, asked = client("take", by_hand=True, count=2)["experiments"], planner.ask(2)
            assert asked == [run["parameters"] for run in runs]
            for run in runs:
                values = {"y": -((run["parameters"]["x"] - 7) ** 2)}
                client("report", by_hand=True, experiment=run["id"], values=values)
                assert planner.tell(run["parameters"], values) == run["id"]
        assert {**planner.recommend(), "ok": True, "id": 0} == {**client("recommend"), "id": 0}
        assert planner.predict({"x": 7})["outputs"] == client("predict", parameters={"x": 7})["outputs"]
        assert planner.status()["recommendation"]["parameters"]["x"] == pytest.approx(7, abs=1)


def test_results_come_in_any_order_and_any_form(planner):
    first, second, third, fourth, fifth = planner.ask(5)
    assert planner.tell(third, {"yield": numpy.array([70, 72])}) == 3 and third in planner.pending()
    assert planner.tell(OWN, {"yield": decimal.Decimal("5.5")}) == 6
    assert planner.tell(second, {"yield": math.nan, "impurity": {"above": 5}}) == 2
    assert planner.tell(third, {"impurity": "n.d."}) == 3 and planner.tell(OWN, {"impurity": 0.2}) == 6
    assert planner.fail(first) == 1 and planner.tell(third, WHOLE) == 7
    planner.cancel(fourth)
    assert planner.tell({**fifth, "heat": 33.3}, WHOLE, experiment=5) == 5
    runs = planner.experiments()
    assert states(planner) == ["failed", "done", "done", "cancelled", "done", "done", "done"]
    assert (runs[0]["cause"], runs[1]["missing"], runs[4]["actual"]["heat"]) == ("settings", ["yield"], 33.3)
    assert runs[2]["values"]["impurity"][0]["below"] == 0.05 and len(runs[2]["values"]["yield"]) == 2
    (again,) = planner.ask()
    planner.fail(again, "equipment")
    assert planner.ask() == [again]


@pytest.mark.parametrize(
    "blur",
    [
        lambda x: round(x, 2),
        lambda x: round(x, 1),
        numpy.float32,
        lambda x: float(f"{x:.2g}"),
        lambda x: x / 3 * 3,
    ],
)
def test_rounded_settings_close_their_own_run(planner, blur):
    asked = list(enumerate(planner.ask(12), 1))
    random.Random(1).shuffle(asked)
    for number, settings in asked:
        told = {**settings, "heat": blur(settings["heat"]), "dose": blur(settings["dose"])}
        assert planner.tell(told, WHOLE) == number
        run = planner.experiments()[number - 1]
        assert (run["actual"] or run["parameters"])["dose"] == pytest.approx(float(told["dose"]), 1e-6)


def test_a_label_that_became_a_number_is_still_that_label():
    parameters = {"grade": {"choices": [3, "0.10"]}, "dry": {"choices": ["True", "False"]}}
    outputs = {"y": {"goal": "maximize", "possible": [0, math.inf], "unit": None}}
    with labhelm.Planner({"parameters": parameters, "outputs": outputs}) as planner:
        told = [{"grade": float(run["grade"]), "dry": run["dry"] == "True"} for run in planner.ask(4)]
        assert planner.tell(told, [1, 2, 3, 4]) == [1, 2, 3, 4]


def test_other_settings_close_no_run():
    parameters = {"x": {"range": [0, 1]}, "n": {"range": [0, 1000], "step": 1}}
    with labhelm.Planner({"parameters": parameters, "outputs": {"y": {"goal": "maximize"}}}) as planner:
        for settings in ({"x": 0.4312, "n": 501}, {"x": 0.4288, "n": 501}, {"x": 0.81234, "n": 0}):
            planner.enqueue(settings)
        planner.ask(3)
        for x, n in [(0.4312, 500), (0.4313, 501), (0.4, 501), (0, 501), (0.8, 0), (0.82, 0)]:
            assert planner.tell({"x": x, "n": n}, 1.0) > 3
        assert planner.tell({"x": 0.429, "n": 501}, 2.0) == 2


def test_part_of_a_result_is_never_given_to_one_of_two_like_runs(planner):
    for heat in (50.01, 49.98):
        planner.enqueue({**OWN, "heat": heat})
    planner.ask(2)
    with pytest.raises(ValueError, match="experiment 1 or 2"):
        planner.tell(OWN, {"yield": 1})
    assert planner.tell([OWN, OWN], [WHOLE, WHOLE]) == [1, 2]
    assert [run["actual"] for run in planner.experiments()] == [OWN, OWN]


def test_a_context_is_kept_and_a_shortfall_explained():
    parameters = {"x": {"range": [0, 1]}, "damp": {"range": [10, 90], "context": True}}
    with labhelm.Planner(
        {"parameters": parameters, "outputs": {"y": {"goal": "minimize"}}, "budget": 2}
    ) as p:
        with pytest.warns(UserWarning, match="Only 2 of the 3"):
            asked = p.ask(3, context={"damp": 20})
        assert [p.tell(told, 1) for told in ({**asked[0], "damp": 70}, *asked)] == [3, 1, 2]
        assert asked[0]["damp"] == 20 and p.ask() == []


LOOP = []
LOOP.append(LOOP)
ODD = [
    None,
    True,
    -1,
    0.5,
    10**400,
    math.inf,
    math.nan,
    "",
    "\0",
    "\ud800",
    b"x",
    1j,
    LOOP,
    [],
    {},
    {1: 2},
    len,
]


@pytest.mark.filterwarnings("ignore")
def test_bad_input_is_an_exception_that_changes_nothing(planner):
    asked = planner.ask(2)
    for odd in ODD:
        for call in (
            lambda odd=odd: labhelm.Planner({**CAMPAIGN, "parameters": odd}),
            lambda odd=odd: labhelm.Planner({**CAMPAIGN, "outputs": {"y": odd}}),
            lambda odd=odd: planner.ask(odd),
            lambda odd=odd: planner.tell(odd or 7, WHOLE),
            lambda odd=odd: planner.tell({**OWN, "solvent": odd}, WHOLE),
            lambda odd=odd: planner.tell(asked[0], {"yeild": odd}),
            lambda odd=odd: planner.tell(asked[0], WHOLE, experiment=odd or 0),
            lambda odd=odd: planner.tell(asked, [WHOLE, {"yield": {"below": [odd]}}]),
            lambda odd=odd: planner.predict({**OWN, "solvent": odd}),
            lambda odd=odd: planner.recommend(context={"heat": odd, "cold": 1}),
            lambda odd=odd: planner.cancel(odd),
            lambda odd=odd: planner.fail(asked[0], odd),
        ):
            with pytest.raises(labhelm.BadInput):
                pytest.fail(f"{call()} for {odd!r}, at line {call.__code__.co_firstlineno}")
    assert states(planner) == ["running"] * 2
    with pytest.raises(ValueError, match=r"^row 2: .*nearest is 'yield'"):
        planner.tell(asked, [WHOLE, {"yeild": 1}])
    with pytest.raises(FileNotFoundError):
        labhelm.Planner("absent.yaml")
    planner.close()
    with pytest.raises(ValueError, match="closed"):
        planner.ask()


def test_a_state_folder_outlives_a_kill_and_serves_the_commands(rig):
    script = f"""import labhelm, os
planner = labhelm.Planner({CAMPAIGN}, state="state")
planner.tell(planner.ask(3)[1], {WHOLE})
os.kill(os.getpid(), 9)"""
    assert python(script, cwd=rig.folder).returncode == -9
    rig.labhelm("enter", 1, "yield=3", "impurity=0.1", "--state", rig.state)
    with labhelm.Planner(CAMPAIGN, state=rig.state) as planner:
        with pytest.raises((ValueError, OSError), match="in use"):
            labhelm.Planner(CAMPAIGN, state=rig.state)
        assert planner.tell(*planner.pending(), WHOLE) == 3 and states(planner) == ["done"] * 3
    with pytest.raises(ValueError, match="cannot continue"):
        labhelm.Planner({**CAMPAIGN, "parameters": {"other": {"range": [0, 1]}}}, state=rig.state)


def test_a_result_that_the_disk_refused_can_be_told_again(tmp_path):
    with labhelm.Planner(CAMPAIGN, state=tmp_path / "state") as planner:
        (settings,) = planner.ask()
        limits = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
        try:
            with pytest.raises(OSError, match="journal"):
                planner.tell(settings, WHOLE)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        with pytest.warns(UserWarning, match="refused until"):
            assert planner.tell(settings, WHOLE) == 1
        assert len(planner.ask()) == 1 and states(planner) == ["done", "running"]


def test_ctrl_c_ends_a_plan_and_hands_out_nothing():
    names, rng = [f"x{i}" for i in range(12)], random.Random(0)
    campaign = {
        "parameters": {name: {"range": [0, 1]} for name in names},
        "outputs": {"y": {"goal": "maximize"}},
    }
    with labhelm.Planner(campaign) as planner:
        rows = [{name: rng.random() for name in names} for _ in range(100)]
        planner.tell(rows, [math.sin(sum(row.values())) for row in rows])
        before = signal.signal(signal.SIGUSR1, signal.default_int_handler)
        try:
            with pytest.raises(KeyboardInterrupt):
                threading.Timer(0.03, os.kill, [os.getpid(), signal.SIGUSR1]).start()
                planner.ask(96)
        finally:
            signal.signal(signal.SIGUSR1, before)
        assert planner.pending() == [] and len(planner.ask()) == 1


def test_it_leaves_its_host_as_it_was():
    script = """import ctypes, json, labhelm, os, sys
planner = labhelm.Planner({"parameters": {"x": {"range": [0, 1]}}, "outputs": {"y": {"goal": "maximize"}}})
blas = ctypes.CDLL("libopenblas.so.0")
blas.openblas_set_num_threads(2)
planner.tell([{"x": x / 9} for x in range(9)], list(range(9)))
planner.ask()
if not os.fork():
    os._exit(len(planner.ask(2)) + (planner.close() or 0))
loaded = sys.modules.keys() & {"zmq", "msgpack", "numpy", "pandas"}
getenv = ctypes.CDLL(None).getenv
print(json.dumps([[*loaded], blas.openblas_get_num_threads(), getenv(b"OPENBLAS_NUM_THREADS"), os.wait()[1] >> 8]))
"""
    environment = {name: text for name, text in os.environ.items() if name != "OPENBLAS_NUM_THREADS"}
    done = python(script, env=environment)
    assert json.loads(done.stdout) == [[], 2, 0, 2], done.stderr
    exported = subprocess.check_output(["nm", "-Dj", "--defined-only", LIBRARY], text=True).split()
    assert exported == ["lh_embed_call", "lh_embed_free", "lh_embed_interrupt", "lh_embed_new"]


def test_the_client_alone_says_how_to_get_it(monkeypatch):
    monkeypatch.delenv("LABHELM_PLANNER_LIBRARY")
    assert "pip install ." in python("import labhelm; labhelm.Planner('campaign.yaml')").stderr


def test_the_manual_runs_as_written(tmp_path):
    first = re.findall(r"^```python\n(.*?)^```", (ROOT / "docs/python.md").read_text(), re.S | re.M)[0]
    done = python(first, cwd=tmp_path)
    assert re.search(r"'temperature': 8[3-7]\b.*'ethanol'", done.stdout), done


def test_dataframes():
    program = os.environ.get("LABHELM_PANDAS_PYTHON") or (
        importlib.util.find_spec("pandas") and sys.executable
    )
    if not program:
        pytest.skip("no pandas: set LABHELM_PANDAS_PYTHON to a Python that has it")
    done = python(
        (ROOT / "tests/system/planner_frames.py").read_text(), json.dumps(CAMPAIGN), program=program
    )
    assert done.returncode == 0, done.stderr
