"""labhelm.Planner: a campaign in Python's own process."""

import decimal
import json
import math
import os
import random
import re
import resource
import shutil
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


def typed(settings):
    return {name: (type(value), value) for name, value in settings.items()}


@pytest.mark.filterwarnings("error::UserWarning")
def test_choices_come_back_as_they_were_given(tmp_path):
    lists = {"dry": [True, False], "passes": [1, 2], "vial": ["1", "2"], "salt": [None, 0.5, 1, True, "KCl"]}
    parameters = {name: {"choices": values} for name, values in lists.items()}
    parameters["passes"]["choices"] = list(numpy.array([1, 2]))
    parameters["night"] = {"choices": numpy.array([False, True]), "context": True}
    outputs = {"y": {"goal": "maximize"}, "z": {"goal": "minimize"}}
    given = {name: [(type(value), value) for value in values] for name, values in lists.items()}
    given["night"] = [(bool, False)]

    def check(planner):
        found, runs = planner.recommend(context={"night": False}), planner.experiments()
        held = [found["recommendation"], found["best_observed"], *found["front"], *runs]
        views = [one["parameters"] for one in held] + planner.pending() + [found["best_observed"]["rounded"]]
        assert all(typed(view)[name] in given[name] for view in views for name in given)
        assert typed(runs[0]["actual"])["salt"] == (type(None), None) and found["front"]
        assert planner.call("survey")["slices"]["vial"]["at"] == ["1", "2"]
        assert planner.call("survey")["slices"]["dry"]["at"] == [True, False]

    with labhelm.Planner(
        {"parameters": parameters, "outputs": outputs, "initial": 9}, state=tmp_path
    ) as planner:
        asked = planner.ask(9, context={"night": numpy.False_})
        assert {typed(run)["salt"] for run in asked} == set(given["salt"])
        for number, run in enumerate(asked[:-1], 1):
            # As the labels, which a planner used to give.
            labels = {
                name: v if isinstance(v, str) else json.dumps(v) for name, v in run.items() if v is not None
            }
            told = {**run, **labels} if number % 2 else run
            assert planner.tell(told, {"y": run["passes"] + number / 9, "z": number % 3}) == number
        planner.correct(1, actual={"salt": None, "dry": not asked[0]["dry"]})
        planner.enqueue({**asked[0], "salt": True})
        assert planner.ask()[0]["salt"] is True
        assert planner.predict({**asked[0], "salt": None}) == planner.predict({**asked[0], "salt": "None"})
        check(planner)
    with labhelm.Planner(tmp_path) as planner:
        check(planner)


def test_a_campaign_file_gives_the_types_that_it_writes(tmp_path):
    (tmp_path / "c.yaml").write_text(
        "name: c\noutputs: {y: {goal: maximize}}\nparameters:\n"
        "  a: {choices: [false, 'true', 0.10, 007, 4]}\n  b: {choices: [1.1, 1.10], fixed: 1.10}\n"
    )
    for campaign in (tmp_path / "c.yaml", None):
        with labhelm.Planner(campaign, state=tmp_path / "state") as planner:
            runs = planner.pending() or planner.ask(5)
            assert {repr(run["a"]) for run in runs} == {"False", "'true'", "0.1", "'007'", "4"}
            assert runs[0]["b"] == "1.10"


def test_a_tuple_of_two_is_replicates_with_a_warning(planner, recwarn):
    for tell in (
        lambda: planner.tell(OWN, {**WHOLE, "yield": (64.5, 2)}),
        lambda: planner.tell([OWN, OWN], [WHOLE, {"yield": (numpy.float64(64.5), 2)}]),
        lambda: planner.correct(2, {"yield": (64.5, 2)}),
    ):
        with pytest.warns(UserWarning, match=r'yield.*{"value": 64.5, "sd": 2}.*\[64.5, 2\]'):
            tell()
    assert [[one["value"] for one in run["values"]["yield"]] for run in planner.experiments()] == [
        [64.5, 2]
    ] * 3
    planner.tell((OWN, OWN), ({"yield": [64.5, 63]}, {"yield": (61, 62, 63)}))
    assert not recwarn


def test_a_mistyped_name_is_told_with_the_nearest(planner):
    with pytest.raises(labhelm.BadInput, match="no output 'yeild'; the nearest is 'yield'"):
        planner.tell({**OWN, "yeild": 3})
    with pytest.raises(labhelm.BadInput, match="no parameter 'solvnet'; the nearest is 'solvent'"):
        planner.tell({"heat": 50, "dose": 0.2, "solvnet": "THF"}, WHOLE)


def test_a_cell_that_is_run_again_takes_the_folder_over(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "state")
    older = labhelm.Planner(CAMPAIGN, state=tmp_path / "state")
    with pytest.raises(labhelm.BadInput, match="budget"):
        labhelm.Planner({**CAMPAIGN, "budget": -1}, state=tmp_path / "state")
    older.tell(OWN, WHOLE)
    with labhelm.Planner(CAMPAIGN, state=tmp_path / "link") as newer:
        with pytest.raises(ValueError, match="closed, since a newer one has opened"):
            older.tell(OWN, WHOLE)
        older.close()
        other = python("import labhelm; labhelm.Planner('state')", cwd=tmp_path)
        assert re.search(r"in use.*labhelm run.*close\(\)", other.stderr)
        assert newer.tell(OWN, WHOLE) == 2


def test_runs_that_were_never_told_come_back_once(rig, recwarn):
    script = f"""import json, labhelm, os
planner = labhelm.Planner({CAMPAIGN}, state="state")
runs = planner.ask(5)
planner.tell(runs[0], {WHOLE})
planner.tell(runs[1], {{"yield": 3}})
print(json.dumps(runs), flush=True)
os.kill(os.getpid(), 9)"""
    asked = json.loads(python(script, cwd=rig.folder).stdout)
    rig.labhelm("next", "--state", rig.state)
    with labhelm.Planner(state=rig.state) as planner:
        planner.call("take", adapter="rig")
        with pytest.raises(labhelm.BadInput):
            planner.ask(0)
        with pytest.warns(UserWarning, match="experiments 3, 4 were.*may have been run"):
            assert planner.ask(2) == asked[2:4]
        with pytest.warns(UserWarning, match="experiment 5 was"):
            assert planner.ask(4) == asked[4:]
        assert planner.ask() == [planner.experiments()[7]["parameters"]]
    with labhelm.Planner(rig.state) as planner:
        held = planner.pending()
        assert len(held) == 7 and planner.ask()[0] not in held and not recwarn


def test_runs_come_back_after_an_interruption_but_not_after_a_close(rig, recwarn):
    with labhelm.Planner(CAMPAIGN, state=rig.state) as planner:
        started = planner.ask(2)
    with pytest.raises(KeyboardInterrupt), labhelm.Planner(rig.state) as planner:
        (interrupted,) = planner.ask()
        raise KeyboardInterrupt
    assert interrupted not in started and not recwarn
    labhelm.Planner(rig.state).close()  # one that never showed the run does not take it on
    rig.labhelm("backup", "--state", rig.state, "copy")
    for folder in rig.state, rig.folder / "copy":
        with labhelm.Planner(folder) as planner:
            with pytest.warns(UserWarning, match="experiment 3 was"):
                assert planner.ask(4) == [interrupted]
            assert planner.pending() == [*started, interrupted]


@pytest.mark.filterwarnings("ignore:experiment 1 was")
@pytest.mark.parametrize(("code", "comes_back"), [(None, False), (0, False), (1, True), ("no pump", True)])
def test_a_script_that_exits_with_success_has_closed_its_planner(tmp_path, code, comes_back):
    with pytest.raises(SystemExit), labhelm.Planner(CAMPAIGN, state=tmp_path) as planner:
        started = planner.ask()
        raise SystemExit(code)
    with labhelm.Planner(tmp_path) as planner:
        assert (planner.ask() == started) == comes_back


def test_a_run_does_not_come_back_where_it_no_longer_fits(tmp_path):
    parameters = {"x": {"range": [0, 1]}, "damp": {"range": [10, 90], "context": True}}
    campaign = {"parameters": parameters, "outputs": {"y": {"goal": "minimize"}}}
    planner = labhelm.Planner(campaign, state=tmp_path)
    for x, damp in ((0.9, 20), (0.1, 70), (0.2, 20)):
        planner.enqueue({"x": x, "damp": damp})
        planner.ask(context={"damp": damp})
    with labhelm.Planner({**campaign, "rules": ["x <= 0.5"]}, state=tmp_path) as planner:
        with pytest.warns(UserWarning, match="experiment 3 was"):
            assert planner.ask(3, context={"damp": 20}) == [{"x": 0.2, "damp": 20}]
        with pytest.warns(UserWarning, match="experiments 1, 2 were.*pending"):
            planner.ask(context={"damp": 20})
        assert states(planner) == ["running"] * 4


def test_a_state_folder_alone_opens_the_campaign_as_it_was(tmp_path):
    with labhelm.Planner(
        {**CAMPAIGN, "rules": ["heat * dose < 30"], "budget": 7}, state=tmp_path / "a"
    ) as planner:
        planner.tell(planner.ask(3), [WHOLE] * 3)
        definition = planner.call("definition")
    shutil.copytree(tmp_path / "a", tmp_path / "b")
    whole = labhelm.Planner({**CAMPAIGN, "rules": ["heat * dose < 30"], "budget": 7}, state=tmp_path / "a")
    with whole, labhelm.Planner(str(tmp_path / "b")) as alone:
        assert alone.call("definition") == definition and alone.ask(2) == whole.ask(2)
    with pytest.raises(labhelm.BadInput, match="no campaign in"):
        labhelm.Planner(state=tmp_path / "absent")
    assert not (tmp_path / "absent").exists()


def test_the_backup_of_a_pooled_campaign_opens_alone_with_its_types(rig):
    pool = rig.folder / "pool.csv"
    pool.write_text("lot,heat\n1,40\n2,50\n1,60\n2,70\n")
    campaign = {
        "parameters": {"lot": {"choices": ["1", "2"]}, "heat": {"range": [30, 120]}},
        "candidates": str(pool),
        "outputs": {"yield": {"goal": "maximize"}},
    }
    with labhelm.Planner(campaign, state=rig.state) as planner:
        first = planner.ask(2)
        planner.tell(first, [1, 2])
    pool.unlink()
    rig.labhelm("backup", "--state", rig.state, "copy")
    with labhelm.Planner(rig.folder / "copy") as alone:
        runs = sorted((run["heat"], run["lot"]) for run in first + alone.ask(2))
    assert runs == [(40, "1"), (50, "2"), (60, "1"), (70, "2")]


def test_a_reason_under_excluded_excludes_its_run():
    planner = labhelm.Planner(CAMPAIGN)
    planner.tell([OWN | WHOLE | {"excluded": word} for word in ("Yes", "no", "FALSE", True, 0)])
    with pytest.warns(UserWarning, match="'outlier', which is taken as yes"):
        planner.tell(OWN | WHOLE | {"excluded": "outlier"})
    assert [run["excluded"] for run in planner.experiments()] == [True, False, False, True, False, True]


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
    program = os.environ.get("LABHELM_PANDAS_PYTHON", sys.executable)
    done = python(
        (ROOT / "tests/system/planner_frames.py").read_text(), json.dumps(CAMPAIGN), program=program
    )
    assert done.returncode == 0, done.stderr
