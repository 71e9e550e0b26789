"""Runs that a person does, over the protocol."""

import pytest
from rig import LINE, until

BENCH = """name: bench
parameters:
  t: {range: [20, 100], unit: °C}
  solvent: {choices: [water, THF]}
outputs:
  yield: {goal: maximize, unit: "%", possible: [0, 100]}
  impurity: {max: 0.5, detection_limit: 0.05}
  adheres: {binary: true}
"""


def person(rig):
    client = rig.client(None)
    return lambda op, **fields: client.ask(op, by_hand=True, **fields)


def test_a_run_by_hand_outlasts_leases_timeouts_and_restarts(rig):
    robot = rig.serve(LINE + "lease: 1\ntimeout: 0.2\n")
    first = person(rig)("take", key="k")
    (own,) = first["experiments"]
    assert own["parameters"]["x"] == round(own["parameters"]["x"], 4)
    assert robot("take", by_hand=True)["experiments"]
    rig.kill()
    robot = rig.serve()
    assert person(rig)("take", key="k")["experiments"] == first["experiments"]
    assert robot("hello")["held"] == []
    (leased,) = robot.take()
    until(lambda: robot.experiment(leased["id"])["state"] == "lost")
    assert [(e["state"], e.get("by_hand")) for e in robot.experiments()] == [
        ("running", True),
        ("running", True),
        ("lost", None),
    ]
    assert robot.experiment(1)["parameters"] == own["parameters"]
    assert [a["name"] for a in robot("status")["adapters"]] == ["rig"]


def test_typed_cells(rig):
    client, hand = rig.serve(BENCH), person(rig)
    hand("take", count=3)
    for cells, cause in [
        ({"yield": "1,234"}, "could be"),
        ({"yield": "8o"}, "not a number"),
        ({"yield": "5", "t": "<30"}, "plain number"),
        ({"yield": "5", "solvent": "oil"}, "oil"),
        ({"adheres": "0.5"}, "binary"),
        ({"yeild": "5"}, "nearest is 'yield'"),
        ({"yield": " "}, "blank"),
        ({"yield": 5}, "text"),
    ]:
        assert cause in hand("report", experiment=1, cells=cells)["error"]["message"]
    assert client.experiment(1)["values"] == {}
    part = {"yield": "82,5 %", "impurity": "", "t": "61,5 °C", "solvent": "thf"}
    assert [hand("report", experiment=1, cells=part, key="once")["state"] for _ in "12"] == ["running"] * 2
    assert "already has yield = 82.5" in hand("report", experiment=1, cells=part)["error"]["message"]
    assert hand("report", experiment=1, cells={"impurity": "n.d.", "adheres": "fail"})["state"] == "done"
    e = client.experiment(1)
    assert e["actual"] == {"t": 61.5, "solvent": "THF"}
    assert e["values"] == {
        "yield": [{"value": 82.5, "sd": None}],
        "impurity": [{"value": 0.05, "sd": None, "below": 0.05}],
        "adheres": [{"value": 0, "sd": None}],
    }
    assert hand("correct", experiment=1, cells={"yield": "28,5"})["changed"]
    assert client.experiment(1)["values"]["yield"][0]["value"] == 28.5
    hand("report", experiment=2, cells={"yield": "failed"})
    assert (client.experiment(2)["state"], client.experiment(2)["cause"]) == ("failed", "settings")
    told = hand("tell", cells={"t": "40", "solvent": "water", "yield": ">99"})["experiment"]
    assert client.experiment(told)["values"]["yield"][0]["above"] == 99


def test_a_person_is_told_at_once_why_there_is_no_run(rig):
    client, hand = rig.serve(LINE + "approval: true\nbatch: 2\n"), person(rig)
    assert "approval: 1 2." in hand("take", count=2, wait=600)["message"]
    client("approve", experiment=2)
    reply = hand("take", count=2, wait=600)
    assert [e["id"] for e in reply["experiments"]] == [2] and "1 of the 2" in reply["message"]
    client("pause")
    assert "paused" in hand("take", wait=600)["message"]


def test_each_run_says_why(rig):
    client, hand = rig.serve(LINE), person(rig)
    hand("take")
    hand("fail", experiment=1, cause="equipment")
    hand("enqueue", cells={"x": "2,5"})
    for x in range(0, 11):
        client("tell", parameters={"x": x}, values={"y": -((x - 4.5) ** 2)})
    assert hand("take", count=3)["experiments"][1]["parameters"] == {"x": 2.5}
    whys = [e.get("why") for e in client.experiments()]
    assert whys[0].startswith("Spreads") and whys[1].startswith("Repeats experiment 1")
    assert whys[2:4] == ["Queued on request.", None] and not whys[-1].startswith("Spreads")
    rig.kill()
    assert [e.get("why") for e in rig.serve().experiments()] == whys


def test_rounding_an_exact_reading_raises_no_doubt(rig):
    client = rig.serve(LINE.replace("maximize", "maximize, noise: 0"))
    for x in range(11):
        client("tell", parameters={"x": x}, values={"y": 0.3 * x})

    def verdict(value):
        return client("predict", parameters={"x": 3.8}, values={"y": value})["readings"]["y"]

    assert verdict(1.1)["surprise"] < -4 and verdict(1.1)["doubt"] is None
    assert "far above" in verdict(1.41)["doubt"]


def test_a_reading_is_queried_before_it_is_saved(rig):
    client = rig.serve(LINE.replace("maximize", "maximize, noise: 1, possible: [0, 100]"))
    for x in range(11):
        client("tell", parameters={"x": x}, values={"y": 20 + 2 * x})

    def verdict(text, **where):
        return client("predict", cells={"y": text}, **(where or {"parameters": {"x": 4}}))["readings"]["y"]

    assert verdict("28")["surprise"] == pytest.approx(0, abs=0.5) and verdict("29,5")["doubt"] is None
    assert 6 < verdict("38")["surprise"] < 10.5 and "far above" in verdict("38")["doubt"]
    assert verdict("<90")["doubt"] is None and verdict("<5")["surprise"] < -4
    assert verdict("280")["impossible"] and not verdict("82")["impossible"]
    client("correct", experiment=5, values={"y": 82})
    assert verdict("28", experiment=5)["doubt"] is None and verdict("82", experiment=5)["doubt"]
    assert client.refusal("predict", experiment=99)["code"] == "unknown_experiment"
