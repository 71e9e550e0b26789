"""Changing one's mind in the middle of a campaign."""

import csv
import signal

import pytest

BEFORE = """name: c
parameters:
  t: {range: [20, 120], unit: °C}
  s: {choices: [water, ethanol]}
outputs:
  y: {goal: maximize, noise: 0}
budget: 100
"""


def with_results(rig):
    client = rig.serve(BEFORE)
    for t in range(20, 121, 10):
        client("tell", parameters={"t": t, "s": ("water", "ethanol")[t // 10 % 2]}, values={"y": t})
    return client


@pytest.mark.parametrize("how", ["reload", "signal", "restart"])
def test_edits_apply_and_old_rows_still_inform_the_model(rig, how):
    client = with_results(rig)
    rows = client.experiments()
    too_hot = client("enqueue", parameters={"t": 110, "s": "water"})["experiment"]
    edited = (
        BEFORE.replace("120]", "85]")
        .replace("[water,", "[acetone, water,")
        .replace("budget: 100", "  p: {}\nbudget: 3")
    )
    rig.file.write_text(edited + "rules: [t >= 30]")
    if how == "restart":
        rig.kill()
        client = rig.serve()
    elif how == "signal":
        wait = rig.listen()
        rig.controller.send_signal(signal.SIGHUP)
        wait("alert", lambda a: a["code"] == "reloaded")
    else:
        rig.labhelm("reload")
    assert client.experiments()[:-1] == rows and client.experiment(too_hot)["state"] == "cancelled"
    orders = client.take(5)
    assert len(orders) == 3 and all(30 <= order["parameters"]["t"] <= 85 for order in orders)
    client("report", experiment=orders[0]["id"], values={"p": 1})
    assert client("predict", parameters={"t": 85, "s": "water"})["outputs"]["y"]["mean"] == pytest.approx(
        85, abs=0.5
    )
    assert client("recommend")["recommendation"]["parameters"]["t"] == 85
    rig.kill()
    assert "of 3" in rig.labhelm("status", "--state", rig.state).stdout


@pytest.mark.parametrize(
    ("edited", "words"),
    [
        (BEFORE.replace("°C", "K"), "unit"),
        (BEFORE.replace("  s: {choices: [water, ethanol]}\n", ""), "'s' was removed"),
        (BEFORE.replace("outputs:", "  n: {range: [0, 1]}\noutputs:"), "'n' is new"),
        (BEFORE + "batch: [", "campaign.yaml:"),
    ],
)
def test_an_edit_that_would_change_stored_data_is_refused(rig, edited, words):
    client = with_results(rig)
    rows = client.experiments()
    rig.file.write_text(edited)
    assert words in rig.labhelm("reload", status=2).stderr
    assert client.experiments() == rows and client.take()
    rig.kill()
    assert words in rig.labhelm("serve", rig.file, *rig.where(), status=2).stderr
    assert len(rig.serve(BEFORE).experiments()) == len(rows) + 1


def test_a_raised_budget_reopens_a_finished_campaign(rig):
    client = rig.serve(BEFORE.replace("100", "1"))
    client("report", experiment=client.take()[0]["id"], values={"y": 1})
    assert client("status")["state"] == "finished"
    rig.file.write_text(BEFORE)
    assert client("reload")["state"] == "running" and client.take()


def edit(rig, client, text, how):
    if how == "restart":
        rig.kill()
        return rig.serve(text)
    rig.file.write_text(text)
    rig.labhelm("reload")
    return client


def exported(rig, *words):
    return list(csv.DictReader(rig.labhelm("export", *words).stdout.splitlines()))


@pytest.mark.parametrize("how", ["reload", "restart"])
def test_an_added_parameter_keeps_its_first_default_in_the_old_rows(rig, how):
    client = with_results(rig)
    rig.labhelm("export", "old.csv")
    added = BEFORE.replace("outputs:", "  n: {range: [1, 5], default: 0}\noutputs:")
    client = edit(rig, client, added, how)
    client("tell", parameters={"t": 50, "s": "water", "n": 2}, values={"y": 50})
    for text in (added.replace("default: 0", "default: 3"), added.replace(", default: 0", "")):
        client = edit(rig, client, text, how)
        assert [e["parameters"]["n"] for e in client.experiments()] == [0] * 11 + [2]
    assert "0 rows added, 0 completed, 11 already known" in rig.labhelm("import", "old.csv").stderr
    assert 1 <= client.take()[0]["parameters"]["n"] <= 5
    assert [row["n"] for row in exported(rig, "--state", rig.state)][:12] == ["0"] * 11 + ["2"]
    client = edit(rig, client, added.replace("default: 0", "earlier: 4"), how)
    assert [e["parameters"]["n"] for e in client.experiments()][:12] == [4] * 11 + [2]


def test_an_added_parameter_that_was_switched_off_needs_no_default(rig):
    added = BEFORE.replace("ethanol]}", "ethanol, brine]}\n  salt: {range: [2, 5], when: s == 'brine'}")
    client = edit(rig, with_results(rig), added, "reload")
    assert {e["parameters"]["salt"] for e in client.experiments()} == {2}


@pytest.mark.parametrize("how", ["reload", "restart"])
def test_a_deleted_label_is_retired_and_may_come_back(rig, how):
    client = with_results(rig)
    rows = client.experiments()
    queued = client("enqueue", parameters={"t": 25, "s": "water"})["experiment"]
    client = edit(rig, client, BEFORE.replace("water, ", "oil, "), how)
    assert client.experiments()[:-1] == rows and client.experiment(queued)["state"] == "cancelled"
    assert "'water' is retired" in rig.labhelm("enqueue", "t=30", "s=water", status=2).stderr
    assert client("definition")["definition"]["parameters"]["s"]["choices"] == ["oil", "ethanol"]
    answer = client("recommend")
    assert answer["recommendation"]["parameters"]["s"] != "water"
    assert answer["best_observed"]["parameters"] == {"t": 110, "s": "ethanol"}
    assert all(order["parameters"]["s"] != "water" for order in client.take(4))
    assert [row["s"] for row in exported(rig, "--state", rig.state)][:2] == ["water", "ethanol"]
    rig.labhelm("export", "all.csv")
    assert "0 rows added" in rig.labhelm("import", "all.csv").stderr
    client = edit(rig, client, BEFORE, how)
    assert client("recommend")["best_observed"]["parameters"] == {"t": 120, "s": "water"}


def test_a_parameter_is_fixed_moved_and_freed(rig):
    client = with_results(rig)
    queued = client("enqueue", parameters={"t": 25, "s": "water"})["experiment"]
    for value in (47, 63.5):
        client = edit(rig, client, BEFORE.replace("unit:", f"fixed: {value}, unit:"), "reload")
        assert client.take()[0]["parameters"]["t"] == value
        best = client("recommend")["recommendation"]
        assert best["parameters"]["t"] == value
        assert best["outputs"]["y"]["mean"] == pytest.approx(value, abs=1)
    assert client.experiment(queued)["state"] == "cancelled"
    assert client.experiment(int(rig.labhelm("enqueue", "s=water").stdout))["parameters"]["t"] == 63.5
    client = edit(rig, client, BEFORE, "reload")
    assert client("recommend")["recommendation"]["parameters"]["t"] > 115


def test_importance_is_worked_out_again_after_each_reload(rig):
    text = "name: two\nparameters:\n  x: {range: [0, 1]}\n  z: {range: [0, 1]}\noutputs:\n  y: {goal: maximize}\n"
    client = rig.serve(text)
    for i in range(12):
        client("tell", parameters={"x": i / 11, "z": i * 5 % 12 / 11}, values={"y": 10 * i + i % 3})
    for budget in range(20, 24):
        importance = client("survey", importance=True)["importance"]["y"]
        assert importance["x"]["in_all"]["mean"] > 0.9 > 0.1 > importance["z"]["in_all"]["mean"]
        for again in range(2):
            rig.file.write_text(f"{text}budget: {budget + 10 * again}\n")
            client("reload")
