"""Whatever the campaign file says, the programs obey it. LABHELM_SPACES sets how many files are tried."""

import csv
import io
import json
import os
import subprocess

import pytest
from rig import BIN, PATIENCE
from spaces import SLACK, Space, value_of

# The first seven have every feature between them.
SEEDS = range(4, 4 + int(os.environ.get("LABHELM_SPACES", "7")))
BATCHES = (3, 2, 1, 3, 2)


def chosen(space, setting):
    return {name: value for name, value in setting.items() if not space.parameters[name].get("context")}


def check_batch(space, batch, history, context):
    for setting in batch:
        assert space.faults(setting, history[-1] if history else None, context) == [], setting
        assert space.settings.get("drift") or setting not in history, "an exact setting is repeated"
        history.append(setting)
    for name, parameter in space.parameters.items():
        assert not parameter.get("shared") or len({setting[name] for setting in batch}) <= 1


def spent(space, history):
    return sum(map(space.cost, history, [None, *history]))


def check_nothing_is_left(space, history, context, allowance):
    previous = history[-1] if history else None
    used = [chosen(space, setting) for setting in history]
    for setting in space.allowed(previous, context, tries=300):
        assert chosen(space, setting) in used or space.cost(setting, previous) > allowance, (
            f"missed {setting}"
        )


def draw_context(space):
    """One in which something can be run."""
    if "humidity" not in space.parameters:
        return {}
    return {"humidity": next(space.allowed(), {"humidity": 10})["humidity"]}


def take(client, count, context):
    fields = {"context": context} if context else {}
    while (reply := client("take", count=count, wait=0.2, **fields)).get("reason") == "planning":
        pass
    return reply["experiments"]


def run_campaign(space, client):
    history, context = [], {}
    budget = space.settings.get("cost_budget", float("inf"))
    for count in BATCHES:
        now = draw_context(space)
        experiments = take(client, count, now)
        if not experiments:
            check_nothing_is_left(space, history, now, budget - spent(space, history))
            break
        context = now
        check_batch(space, [e["parameters"] for e in experiments], history, context)
        for e in experiments:
            client("report", experiment=e["id"], values=space.measure(e["parameters"]))
    assert spent(space, history) <= budget + SLACK
    if "cost" in space.settings:
        assert client("status")["cost_spent"] == pytest.approx(spent(space, history))
    return history, context


def check_findings(space, findings, context):
    if recommendation := findings["recommendation"]:
        assert space.faults(recommendation["parameters"], None, context) == [], recommendation
    else:
        assert "selectivity" in space.outputs, "nothing measured is in the way of a recommendation"


@pytest.mark.parametrize("seed", SEEDS)
def test_every_suggestion_and_recommendation_obeys_the_file(rig, seed):
    space = Space(seed)
    space.write(rig.file)
    print(rig.file.read_text())
    checked = subprocess.run(
        [BIN / "labhelm", "check", rig.file], capture_output=True, text=True, timeout=PATIENCE
    )
    if checked.returncode:
        assert checked.returncode == 2 and next(space.allowed(), None) is None, checked.stderr
        return
    client = rig.serve()
    history, context = run_campaign(space, client)
    if len(history) < 4:
        return
    check_findings(space, client("recommend"), context)

    # The same from a sheet, where the settings are printed short.
    rig.labhelm("export", "runs.csv")
    sheet = (rig.file, "--data", "runs.csv")
    check_findings(space, json.loads(rig.labhelm("recommend", *sheet, "--json").stdout), context)
    rows = csv.DictReader(io.StringIO(rig.labhelm("suggest", *sheet, "--count", 3, "--seed", seed).stdout))
    batch = [
        {name: row[name] if "choices" in p else float(row[name]) for name, p in space.parameters.items()}
        for row in rows
    ]
    check_batch(space, batch, history, context)


def test_the_judge_finds_faults():
    setting = {"x": 3, "y": 0, "solvent": "THF"}
    assert value_of('count(x > 0, y > 0, solvent == "THF") == 2 and not 2^x < 7', setting)
    assert not value_of("y == 0", {"y": 1e-300}, slack=SLACK)
    assert not value_of("abs(x - previous(x)) <= 1", setting, {"x": 5})
    assert not value_of("x > 3", setting)
    assert value_of("log(y) <= 1", setting) is None
    spaces = [Space(seed) for seed in range(30)]
    verdicts = [bool(space.faults(space.draw())) for space in spaces]
    assert 5 < sum(verdicts) < 30
    for space in spaces:
        assert "the value of heat" in space.faults(space.draw() | {"heat": 120.5})
