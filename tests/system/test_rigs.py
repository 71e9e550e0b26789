"""Adapters that each run only some values, and runs at other fidelities or of other tasks."""

import json
import math
import sys

import pytest
from labhelm.adapter import repertoire_of
from rig import PATIENCE, ROOT

VIALS = """name: vials
parameters:
  x: {values: [1, 2, 3]}
  solvent: {choices: [water, "1,4-dioxane"]}
outputs:
  y: {goal: maximize, noise: 0}
"""
MODELS = """name: models
parameters:
  x: {range: [0, 1]}
  method: {choices: [quick, full], fidelity: full}
outputs:
  y: {goal: maximize}
cost: if(method == "full", 1, 0.1)
"""
WATER, DIOXANE = {"solvent": ["water"]}, {"solvent": ["1,4-dioxane"]}
QUICK, FULL = {"method": ["quick"]}, {"method": ["full"]}


def truth(x, method="full"):
    return math.sin(5 * x) + (0.5 if method == "quick" else 0)


def step(client, **fields):
    """Runs one experiment and returns its settings, or returns why there is none."""
    while (reply := client("take", wait=0.05, **fields)).get("reason") == "planning":
        continue
    for order in reply["experiments"]:
        settings = order["parameters"]
        client("report", experiment=order["id"], values={"y": truth(settings["x"], settings.get("method"))})
        return settings
    return reply["reason"]


def drain(client, **fields):
    tried = []
    while isinstance(outcome := step(client, **fields), dict):
        tried.append(outcome)
    return tried, outcome


def greet(rig, name, runs):
    client = rig.client(name)
    assert client("hello", fresh=True, runs=runs)["runs"] == runs
    return client


def test_each_takes_its_own_and_the_last_finishes_the_campaign_even_across_a_restart(rig):
    rig.serve(VIALS)
    wet, dry = greet(rig, "wet", WATER), greet(rig, "dry", DIOXANE)
    rig.kill()
    watcher = rig.serve()
    tried, reason = drain(wet)
    assert sorted(p["x"] for p in tried) == [1, 2, 3] and {p["solvent"] for p in tried} == {"water"}
    status = watcher("status")
    assert (reason, status["state"], status["alerts"]) == ("exhausted", "running", [])
    assert [(a["runs"], a["idle"]) for a in status["adapters"] if a["name"] == "wet"] == [
        (WATER, "exhausted")
    ]
    tried, reason = drain(dry)
    assert [p["solvent"] for p in tried] == ["1,4-dioxane"] * 3 and reason == step(wet) == "finished"


def test_a_newcomer_reopens_what_the_others_had_finished(rig):
    wet = rig.serve(VIALS)
    tried, reason = drain(wet, runs=WATER)
    assert (len(tried), reason) == (3, "finished")
    tried, reason = drain(rig.client("any"))
    assert [p["solvent"] for p in tried] == ["1,4-dioxane"] * 3 and reason == "finished"


def test_an_adapter_that_runs_everything_is_waited_for(rig):
    anything = rig.serve(VIALS)
    anything("enqueue", parameters={"x": 1, "solvent": "water"})
    step(anything)
    tried, reason = drain(rig.client("wet"), runs=WATER)
    assert (len(tried), reason) == (2, "exhausted")


def test_enqueued_runs_and_retries_wait_for_an_adapter_that_runs_them(rig):
    operator = rig.serve(VIALS)
    wet, dry = greet(rig, "wet", WATER), greet(rig, "dry", DIOXANE)
    wanted = {"x": 2, "solvent": "1,4-dioxane"}
    queued = operator("enqueue", parameters=wanted)["experiment"]
    assert step(wet)["solvent"] == "water"
    assert dry.take()[0]["id"] == queued
    dry("fail", experiment=queued, cause="equipment")
    tried, reason = drain(wet)
    assert [p["solvent"] for p in tried] == ["water"] * 2 and reason == "exhausted"
    assert step(dry) == wanted and operator("status")["alerts"] == []


def test_a_run_that_nobody_takes_is_named_and_does_not_hold_the_campaign_open(rig):
    wet = rig.serve(VIALS)
    queued = wet("enqueue", parameters={"x": 2, "solvent": "1,4-dioxane"})["experiment"]
    assert len(drain(wet, runs=WATER)[0]) == 3 and step(wet) == "finished"
    assert [a["code"] for a in wet("status")["alerts"]] == ["held"]
    assert "runs this value of 'solvent'" in wet.experiment(queued)["message"]


def test_takes_that_wait_together_get_their_own(rig):
    operator = rig.serve(VIALS)
    operator("pause")
    clients = [rig.client(name) for name in "abc"]
    asked = [
        c.send("take", wait=30, runs=r) for c, r in zip(clients, [WATER, DIOXANE, {"x": ["3"]}], strict=True)
    ]
    for client in clients:
        client("beat")
    operator("resume")
    a, b, c = (
        client.receive(i)["experiments"][0]["parameters"] for client, i in zip(clients, asked, strict=True)
    )
    assert (a["solvent"], b["solvent"], c["x"]) == ("water", "1,4-dioxane", 3) and c not in (a, b)


def test_bad_capabilities_are_refused_with_the_cause(rig):
    client = rig.serve(VIALS.replace("outputs:", "  rh: {range: [0, 9], context: true}\noutputs:"))
    for runs, cause in [
        ({"solvnt": ["water"]}, "no parameter 'solvnt'; the nearest is 'solvent'"),
        ({"solvent": ["oil"]}, "'oil' is not one of the choices of 'solvent'"),
        ({"x": [2.5]}, "2.5 is not one of the settings of 'x'"),
        ({"x": ["many"]}, "must be a finite number"),
        ({"x": [None]}, "blank"),
        ({"x": []}, "needs a list"),
        ({"solvent": "water"}, "needs a list"),
        ({"rh": [1]}, "is a context"),
        (["water"], "must be a map"),
    ]:
        for op in ("hello", "take"):
            assert cause in client.refusal(op, runs=runs)["message"]
    assert "runs" not in client("hello")
    client("hello", runs=WATER)
    assert client("hello")["runs"] == WATER and "runs" not in client("hello", fresh=True)


@pytest.mark.parametrize(
    ("limit", "queued", "cheap", "dear"), [("budget: 6", 0, 3, 3), ("cost_budget: 2.3", 12, 12, 1)]
)
def test_a_simulator_leaves_half_for_a_rig_that_has_yet_to_come(rig, limit, queued, cheap, dear):
    simulator = rig.serve(f"{MODELS}{limit}\ninitial: 12\n")
    for i in range(queued):
        simulator("enqueue", parameters={"x": i / queued, "method": "quick"})
    tried, reason = drain(simulator, runs=QUICK)
    assert [p["method"] for p in tried] == ["quick"] * cheap and reason == "budget"
    assert simulator("status")["state"] == "running"
    tried, reason = drain(rig.client("reactor"), runs=FULL)
    assert [p["method"] for p in tried] == ["full"] * dear and reason == "finished"
    assert simulator("status")["reason"] == "budget"


def test_a_simulator_waits_while_nothing_is_worth_its_cost(rig):
    simulator = rig.serve(MODELS.replace("0.1", "0.9"))
    reactor = greet(rig, "reactor", FULL)
    for i in range(12):
        reactor("tell", parameters={"x": i / 11, "method": "full"}, values={"y": truth(i / 11)})
        for k in range(3):
            settings = {"x": (3 * i + k) / 35, "method": "quick"}
            reactor("tell", parameters=settings, values={"y": math.cos(19 * settings["x"])})
    assert step(simulator, runs=QUICK) == "waiting"
    status = simulator("status")
    assert status["state"] == "running" and not [a for a in status["alerts"] if a["code"] == "stuck"]
    assert step(reactor)["method"] == "full"


def tell_both_fidelities(client):
    for method, count in (("quick", 12), ("full", 6)):
        for x in (i / (count - 1) for i in range(count)):
            client("tell", parameters={"x": x, "method": method}, values={"y": truth(x, method)})


def test_answers_are_about_the_fidelity_that_counts(rig):
    client = rig.serve(MODELS)
    assert client("status")["likeness"] == []
    tell_both_fidelities(client)
    advice = client("recommend")
    assert advice["best_observed"]["parameters"] == {"x": 0.4, "method": "full"}
    assert advice["recommendation"]["parameters"] == {"x": pytest.approx(0.314, abs=0.05), "method": "full"}
    (quick,) = advice["likeness"]
    assert (quick["parameter"], quick["value"], quick["runs"]) == ("method", "quick", 12)
    assert 0.8 < quick["outputs"]["y"] <= 1
    assert client("predict", parameters={"x": 0.3})["outputs"]["y"]["mean"] == pytest.approx(1, abs=0.15)
    survey = client("survey")
    assert list(survey["slices"]) == ["x"] and survey["centre"]["method"] == "full" and not survey["map"]
    assert max(survey["slices"]["x"]["outputs"]["y"]["mean"]) == pytest.approx(1, abs=0.15)
    assert "method" in client.refusal("tell", parameters={"x": 0.3}, values={"y": 1})["message"]


ODD_LABEL, ODD_NAME = """1,1'-bis(4"-tolyl)""", """C=O "or" x's"""


def odd_campaign(label=None, **more):
    parameters = {
        "x": {"range": [0, 1], "step": 0.1},
        ODD_NAME: {"choices": ["plain", ODD_LABEL, "other"], **(label or {})},
        "level": {"range": [-2, 2]},
    }
    campaign = {
        "name": "odd",
        "parameters": parameters,
        "outputs": {"y": {"goal": "maximize", "noise": 0}},
        "initial": 3,
    }
    return json.dumps(campaign | more)


@pytest.mark.parametrize(
    ("label", "more"),
    [
        ({"fidelity": ODD_LABEL}, {"cost": "1 + x"}),
        ({"when": "x > 0.5"}, {"drift": True}),
        ({}, {"rules": ["abs(x - previous(x)) <= 0.45", f'{ODD_NAME} != "other"']}),
        ({}, {"rules": [f"x <= {1 + n}" for n in range(256)]}),
        ({}, {"candidates": "pool.csv"}),
    ],
)
def test_capabilities_hold_for_any_label_name_and_number(rig, label, more):
    def cell(text):
        return '"' + text.replace('"', '""') + '"'

    rows = [
        f"{x},{cell(c)},{v}\n"
        for x in (0.1 + 0.2, 0.5, 0.7)
        for c in ("plain", ODD_LABEL)
        for v in (-1.3, 0, 1)
    ]
    (rig.folder / "pool.csv").write_text(f"x,{cell(ODD_NAME)},level\n" + "".join(rows))
    client = rig.serve(odd_campaign(label, **more))
    runs = {ODD_NAME: [ODD_LABEL], "x": [0.1 * 3, "0.7"], "level": [-1.3, 0]}
    xs = (0.7,) if "when" in label else (0.3, 0.7)
    tried = [step(client, runs=runs) for _ in range(2 * len(xs))]
    assert {(round(p["x"], 9), p[ODD_NAME], p["level"]) for p in tried} == {
        (x, ODD_LABEL, level) for x in xs for level in (-1.3, 0)
    }


def test_any_label_and_name_can_be_written_on_a_command_line_and_in_a_rule(rig):
    name, label = ODD_NAME.replace("=", r"\="), ODD_LABEL.replace(",", r"\,")
    quoted = ODD_LABEL.replace("'", "''")
    client = rig.serve(odd_campaign(budget=4, rules=[f"{ODD_NAME} != '{quoted}' or x == 0.2"]))
    fixed = rig.labhelm("suggest", rig.file, "--fix", f"{name}={ODD_LABEL}").stdout
    assert "tolyl" in fixed and fixed.splitlines()[1].startswith("0.2,")
    rig.labhelm("enqueue", f"{name}={ODD_LABEL}", "x=0.2", "level=1")
    command = ["--", "echo", '{"y": {level}}']
    cut = rig.adapter("labhelm-exec", "--runs", f"{name}={ODD_LABEL}", *command)
    assert cut.wait(PATIENCE) == 2 and "write each comma in --runs as \\," in cut.log.read_text()
    assert rig.adapter("labhelm-exec", "--runs", f"{name}={label}", *command).wait(PATIENCE) == 0
    assert [(e["parameters"][ODD_NAME], e["parameters"]["x"]) for e in client.experiments()] == [
        (ODD_LABEL, 0.2)
    ] * 4
    assert repertoire_of([f"{name}={label},a=b"]) == {ODD_NAME: [ODD_LABEL, "a=b"]}


def test_any_label_can_be_retired_while_a_rule_names_it(rig):
    quoted = ODD_LABEL.replace('"', '""')
    label = {"choices": ["plain"], "retired": [ODD_LABEL]}
    client = rig.serve(odd_campaign(label, rules=[f'{ODD_NAME} != "{quoted}" or x > 0.5']))
    assert [order["parameters"][ODD_NAME] for order in client.take(3)] == ["plain"] * 3


def test_capabilities_with_no_allowed_setting_do_not_finish_the_campaign(rig):
    ruled = VIALS + "rules: ['solvent != \"water\"']\n"
    wet = rig.serve(ruled)
    assert "allows no setting that 'rig' runs" in wet.refusal("take", runs=WATER)["message"]
    assert wet("status")["state"] == "running"
    dry = greet(rig, "dry", DIOXANE)
    assert step(dry)["solvent"] == "1,4-dioxane" and step(wet) == "exhausted"
    assert [alert["code"] for alert in wet("status")["alerts"]] == ["stuck"]
    assert drain(dry)[1] == "finished"


def test_run_fails_if_its_only_adapter_can_run_nothing(rig):
    adapter = ["labhelm-exec", "--runs", "x=3", "--", "echo", '{"y": 1}']
    process = rig.launch(
        VIALS + f"rules: [x <= 2]\nadapters: [{{run: {json.dumps(adapter)}}}]", command="run"
    )
    assert process.wait(PATIENCE) == 1
    assert "allows no setting" in process.log.read_text() and "finished" not in process.log.read_text()


def test_both_sdks_take_the_flag(rig):
    client = rig.serve(VIALS)
    greet(rig, "dry", DIOXANE)
    script = rig.folder / "wet.py"
    script.write_text("import labhelm\nlabhelm.main(lambda run: {'y': run['x']})\n")
    env = {"PYTHONPATH": str(ROOT / "adapters/python"), "PYTHONDONTWRITEBYTECODE": "1"}
    command = ["--", "echo", '{"y": {x}}']

    def python(*words):
        return rig.start(sys.executable, script, "--control", rig.control, *words, env=env)

    for word, cause in (
        ("solvent", "NAME=VALUE"),
        ("solvent=water,", "NAME=VALUE"),
        ("solvent=oil", "'oil'"),
    ):
        for process in (python("--runs", word), rig.adapter("labhelm-exec", "--runs", word, *command)):
            assert process.wait(PATIENCE) == 2 and cause in process.log.read_text()
    greet(rig, "wet", WATER)
    flags = ["--runs", r"solvent=1\,4-dioxane", "--runs", "x=1,2"]
    both = [
        rig.adapter("labhelm-exec", "--name", "dry", *flags, *command),
        python("--name", "wet", "--runs", "solvent=water", "--runs", "x=3"),
    ]
    assert [process.wait(PATIENCE) for process in both] == [0, 0]
    assert sorted(
        (e["adapter"], e["parameters"]["solvent"], e["parameters"]["x"]) for e in client.experiments()
    ) == [
        ("dry", "1,4-dioxane", 1),
        ("dry", "1,4-dioxane", 2),
        ("wet", "water", 3),
    ]


def test_the_reactor_and_its_rough_simulator_serve_one_campaign(rig):
    text = (ROOT / "configs/snar-simulator.yaml").read_text()
    client = rig.serve(text.replace('"1.5"', '"0.1"').replace("budget: 16", "budget: 8"))
    status = rig.listen()("status", lambda status: status["state"] == "finished")
    assert 7 < status["cost_spent"] <= 8
    runs = client.experiments()
    methods = [run["parameters"]["method"] for run in runs]
    assert methods.count("reactor") >= 4 and 1 <= methods.count("simulator") <= 40
    assert len({(run["adapter"], run["parameters"]["method"]) for run in runs}) == 2
    assert [other["value"] for other in client("recommend")["likeness"]] == ["simulator"]
