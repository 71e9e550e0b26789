"""Context, ramp limits, cost, conditions and computed outputs, as a running campaign honours them."""

import itertools
import random
import sys

import pytest
from rig import BIN, PATIENCE, ROOT, until

QUICK = "method: {acquisition: random}\n"
ROOM = """name: room
parameters:
  x: {range: [0, 10]}
  room: {range: [10, 30], context: true}
outputs:
  y: {goal: maximize}
"""
OVEN = """name: oven
parameters:
  t: {range: [0, 100]}
outputs:
  y: {goal: maximize}
"""
RAMP = OVEN + QUICK + "rules: ['abs(t - previous(t)) <= 10']\n"


def one(client, **fields):
    (order,) = client("take", wait=PATIENCE - 5, **fields)["experiments"]
    return order


def finish(client):
    """Runs the campaign to its end, and returns the settings."""
    tried = []
    while (reply := client("take", wait=PATIENCE - 5)).get("reason") != "finished":
        (order,) = reply["experiments"]
        tried.append(order["parameters"])
        client("report", experiment=order["id"], values={"y": 1})
    return tried


def alerts(client, code):
    return [a["message"] for a in client("status")["alerts"] if a["code"] == code]


def test_each_take_gets_its_own_context(rig):
    client = rig.serve(ROOM + QUICK)
    first = one(client)
    assert first["parameters"]["room"] == 20
    client("report", experiment=first["id"], values={"y": 1}, actual={"room": 26.5})
    assert one(client)["parameters"]["room"] == 26.5
    client("pause")
    others = [rig.client(f"rig {room}") for room in range(4)]
    asked = [c.send("take", count=2, wait=50, context={"room": 11 + i % 3}) for i, c in enumerate(others)]
    until(lambda: len(client("status")["adapters"]) == 5)
    client("resume")
    for i, (other, request) in enumerate(zip(others, asked, strict=True)):
        assert [e["parameters"]["room"] for e in other.receive(request)["experiments"]] == [11 + i % 3] * 2
    queued = client("enqueue", parameters={"x": 3})["experiment"]
    assert one(client, context={"room": 29}) == {"id": queued, "parameters": {"x": 3, "room": 29}}
    rig.kill()
    assert rig.serve().experiment(queued)["parameters"] == {"x": 3, "room": 29}


def test_adapters_that_cannot_wait_are_each_served_in_their_context(rig):
    client = rig.serve(ROOM + QUICK)
    rooms = {}

    def poll():
        for room in {11, 12} - rooms.keys():
            for order in client("take", adapter=f"rig {room}", wait=0, context={"room": room})["experiments"]:
                rooms[room] = order["parameters"]["room"]
        return len(rooms) == 2

    until(poll)
    assert rooms == {11: 11, 12: 12}


def test_an_approved_run_is_not_handed_out_under_another_context(rig):
    client = rig.serve(ROOM + QUICK + "approval: true")
    until(lambda: client("take", wait=0, context={"room": 12})["reason"] == "approval")
    client("approve", experiment=1)
    until(lambda: client("take", wait=0, context={"room": 28})["reason"] == "approval")
    old, new = client.experiments()
    assert old["state"] == "cancelled" and "'room'" in old["message"] and new["parameters"]["room"] == 28


def test_a_context_that_allows_nothing_finishes_nothing(rig):
    client = rig.serve(ROOM + QUICK + "rules: [x + 20 >= room + 4]")
    for op in ("take", "recommend"):
        assert "outside its range" in client.refusal(op, context={"room": 31})["message"]
        assert "no setting" in client.refusal(op, context={"room": 28})["message"]
        assert "no context" in client.refusal(op, context={"x": 1})["message"]
    assert "'room' is missing" in client.refusal("tell", parameters={"x": 1}, values={"y": 1})["message"]
    client("tell", parameters={"x": 1, "room": 28}, values={"y": 1})
    until(lambda: client("take", wait=0.1)["reason"] == "exhausted")
    assert len(alerts(client, "stuck")) == 1 and client("status")["state"] == "running"
    assert one(client, context={"room": 24})["parameters"]["x"] >= 8 - 1e-9


def test_advice_and_slices_are_for_the_context(rig):
    client = rig.serve(ROOM.replace("outputs", "  lot: {choices: [old, new], fixed: new}\noutputs"))
    for room, x in itertools.product((12, 20, 28), range(0, 11, 2)):
        client("tell", parameters={"x": x, "room": room}, values={"y": -((x - room / 4) ** 2)})
    for context, room in ((None, 28), ({"room": 12}, 12), (None, 28)):
        best = client("recommend", context=context)["recommendation"]
        assert best["parameters"] == {"x": pytest.approx(room / 4, abs=0.5), "room": room, "lot": "new"}
    predicted = client("predict", parameters={"x": 0}, context={"room": 12})
    assert predicted["outputs"]["y"]["mean"] == pytest.approx(-9, abs=1)
    survey = client("survey")
    assert survey["centre"]["room"] == 28 and list(survey["slices"]) == survey["map"]["axes"] == ["x", "room"]
    assert None not in survey["map"]["outputs"]["y"]["mean"]


def test_a_python_adapter_gives_its_context_and_waits_out_a_wrong_one(rig):
    client = rig.serve(ROOM + QUICK + "budget: 2")
    script = """import labhelm
rooms = iter([99, 14, 15, 16])
def experiment(run):
    run.report({"y": 1}, actual={"room": run["room"] + 0.5})
labhelm.main(experiment, context=lambda: {"room": next(rooms)})"""
    words = ["-B", "-c", script, "--control", rig.control]
    assert (
        rig.start(sys.executable, *words, env={"PYTHONPATH": str(ROOT / "adapters/python")}).wait(PATIENCE)
        == 0
    )
    assert [(e["parameters"]["room"], e["actual"]["room"]) for e in client.experiments()] == [
        (14, 14.5),
        (15, 15.5),
    ]
    assert "outside its range" in alerts(client, "context")[0]


def test_a_c_adapter_gives_its_context_and_waits_out_a_wrong_one(rig):
    client = rig.serve(ROOM + QUICK + "budget: 2")
    assert rig.adapter(BIN.parent / "testbin" / "context_adapter").wait(PATIENCE) == 0
    assert [(e["parameters"]["room"], e["actual"]["room"]) for e in client.experiments()] == [
        (14, 14.5),
        (15, 15.5),
    ]
    assert "outside its range" in alerts(client, "context")[0]


def test_a_ramp_holds_through_every_kind_of_run(rig):
    client = rig.serve(RAMP)
    routes = {"cold": [5], "hot": [95]}
    for name, (t,) in routes.items():
        client("tell", adapter=name, parameters={"t": t}, values={"y": 1})
    near = client("enqueue", parameters={"t": 90})["experiment"]
    for turn in range(6):
        for name, route in routes.items():
            orders = client("take", adapter=name, count=3, wait=50)["experiments"]
            assert len(orders) == 3
            route += [order["parameters"]["t"] for order in orders]
            client("fail", adapter=name, experiment=orders[0]["id"], cause="equipment")
            client("report", adapter=name, experiment=orders[1]["id"], values={"y": 1})
            client("cancel", experiment=orders[2]["id"])
        if turn == 0:
            assert client.experiment(near)["adapter"] == "hot" and "'cold'" in alerts(client, "held")[0]
        if turn == 2:
            rig.kill()
            client = rig.serve()
    for route in routes.values():
        assert 1 < max(abs(a - b) for a, b in itertools.pairwise(route)) <= 10 + 1e-9


def test_the_steps_of_a_ramp_go_in_order_whichever_is_approved_first(rig):
    client = rig.serve(RAMP + "approval: true")
    until(lambda: client("take", count=3, wait=0)["reason"] == "approval")
    client("approve", experiment=2)
    assert client("take", count=3, wait=0)["reason"] == "approval"
    client("approve", experiment=1)
    assert [e["id"] for e in client("take", count=3, wait=0)["experiments"]] == [1, 2]


def test_a_ramp_through_a_finite_space_finishes_when_that_is_used_up(rig):
    client = rig.serve(RAMP.replace("range: [0, 100]", "values: [1, 2, 3]").replace("ize}", "ize, noise: 0}"))
    assert sorted(p["t"] for p in finish(client)) == [1, 2, 3] and client("status")["reason"] == "exhausted"


@pytest.mark.parametrize("room", ["range: [10, 30], step: 5", "values: [10, 20, 30]"])
def test_a_context_between_its_levels_is_taken_as_it_is(rig, room):
    client = rig.serve(ROOM.replace("range: [10, 30]", room) + QUICK)
    client("enqueue", parameters={"x": 1})
    orders = client("take", count=2, wait=5, context={"room": 22})["experiments"]
    assert [e["parameters"]["room"] for e in orders] == [22, 22]


def test_a_pool_that_is_used_up_in_one_context_goes_on_in_another(rig):
    (rig.folder / "pool.csv").write_text("x\n1\n2\n")
    client = rig.serve(ROOM + QUICK + "candidates: pool.csv")
    for room in (12, 13):
        orders = client("take", count=5, wait=50, context={"room": room})["experiments"]
        assert sorted(e["parameters"]["x"] for e in orders) == [1, 2]
        for order in orders:
            client("report", experiment=order["id"], values={"y": 1})
        until(lambda: client("take", wait=0.1)["reason"] == "exhausted")


def test_a_rig_that_a_reload_strands_waits_until_it_is_moved(rig):
    client = rig.serve(RAMP)
    client("enqueue", parameters={"t": 100})
    client("report", experiment=one(client)["id"], values={"y": 1})
    rig.file.write_text(RAMP.replace("100]", "50]"))
    client("reload")
    until(lambda: client("take", wait=0.1)["reason"] == "exhausted")
    assert alerts(client, "stuck") and client("status")["state"] == "running"
    client("tell", parameters={"t": 50}, values={"y": 1})
    assert 40 - 1e-9 <= one(client)["parameters"]["t"] <= 50


def test_a_cost_is_fixed_at_the_start_and_a_raised_budget_reopens(rig):
    text = OVEN + QUICK + "cost: 2 + abs(t - previous(t)) / 50\ncost_budget: 11\n"
    client = rig.serve(text)
    client("import", rows=[{"parameters": {"t": 1}, "values": {"y": 1}}])
    route = [p["t"] for p in finish(client)]
    costs = [2] + [2 + abs(a - b) / 50 for a, b in itertools.pairwise(route)]
    status = client("status")
    assert 9 < status["cost_spent"] == pytest.approx(sum(costs)) and sum(costs) <= 11 + 1e-9
    assert (status["state"], status["reason"], status["cost_budget"]) == ("finished", "budget", 11)
    rig.kill()
    assert rig.serve()("status")["state"] == "finished"
    rig.kill()
    client = rig.serve(OVEN + QUICK + "cost: 5\ncost_budget: 21\n")
    assert len(finish(client)) == 2
    assert [e["cost"] for e in client.experiments()] == [None, *map(pytest.approx, costs), 5, 5]


@pytest.mark.parametrize(("lines", "runs"), [("cost: 0.1\ncost_budget: 0.3", 3), ("cost_budget: 2.5", 2)])
def test_a_cost_budget_is_used_to_the_last(rig, lines, runs):
    client = rig.serve(OVEN + QUICK + lines)
    assert len(client.take(9)) == runs and client("take", wait=0)["reason"] == "budget"
    assert client("status")["cost_spent"] == {3: 0.3, 2: 2}[runs]


def test_enqueued_runs_and_retries_stay_within_the_cost_budget(rig):
    client = rig.serve(OVEN + QUICK + "cost: 10 + t\ncost_budget: 100\n")
    for t in (50, 45):
        client("enqueue", parameters={"t": t})
    assert one(client)["id"] == 1 and client("status")["cost_spent"] == 60
    client("fail", experiment=1, cause="equipment")
    assert one(client)["id"] == 2 and client("status")["cost_spent"] == 55
    client("report", experiment=2, values={"y": 1})
    assert all(p["t"] <= 35 for p in finish(client)) and 90 < client("status")["cost_spent"] <= 100
    retry = client.experiment(3)
    assert (retry["origin"], retry["state"]) == ("retry", "cancelled") and "costs 60" in retry["message"]


def test_a_formula_of_outputs_follows_its_sources(rig):
    client = rig.serve(
        OVEN.replace("y: {goal: maximize}", "a: {}\n  b: {}\n  net: {goal: maximize, formula: a - b}")
    )

    def net():
        return client.experiment(1)["values"].get("net")

    one(client)
    assert (
        client("report", experiment=1, values={"a": [8, 10], "net": 99})["state"] == "running" and not net()
    )
    assert client("report", experiment=1, values={"b": 2})["state"] == "done"
    assert net() == [{"value": 7, "sd": None}]
    client("correct", experiment=1, values={"b": {"below": 1}})
    assert net() == [{"value": 8, "sd": None, "above": 8}]
    best = client("recommend")["best_observed"]
    assert (best["values"]["net"], best["bounds"]["net"]) == (8, "above")
    assert "formula" in client.refusal("correct", experiment=1, values={"net": 1})["message"]


SALT = """name: salt
parameters:
  salt: {choices: [none, LiCl]}
  amount: {range: [1, 2], when: salt != "none", default: 0}
outputs:
  y: {goal: maximize}
"""


def test_a_parameter_that_is_switched_off_takes_its_default(rig):
    client = rig.serve(SALT)
    client("tell", parameters={"salt": "none"}, values={"y": 9})
    client("tell", parameters={"salt": "none", "amount": 1.5}, values={"y": 9.1})
    for amount in (1, 1.3, 1.6, 2):
        client("tell", parameters={"salt": "LiCl", "amount": amount}, values={"y": amount})
    client("enqueue", parameters={"salt": "none", "amount": 2})
    assert [e["parameters"]["amount"] for e in client.experiments()] == [0, 0, 1, 1.3, 1.6, 2, 0]
    survey = client("survey")
    assert survey["centre"] == {"salt": "none", "amount": 0}
    assert survey["slices"]["salt"]["outputs"]["y"]["mean"] == pytest.approx([9, 1.5], abs=0.5)
    assert len(set(survey["slices"]["amount"]["outputs"]["y"]["mean"])) == 1


def test_a_sheet_from_before_a_condition_is_still_known(rig):
    rows = [{"parameters": {"salt": "none", "amount": 1.5}, "values": {"y": 9}}]
    client = rig.serve(SALT.replace(', when: salt != "none", default: 0', ""))
    client("import", rows=rows)
    rig.file.write_text(SALT)
    client("reload")
    assert client("import", rows=rows)["known"] == 1
    assert [e["parameters"] for e in client.experiments()] == [rows[0]["parameters"]]


SOLVENTS = OVEN.replace("outputs", "  s: {choices: [water, oil, DCM]}\noutputs") + QUICK


@pytest.mark.parametrize(
    ("edited", "word"),
    [
        (SOLVENTS.replace("100]", "100], step: 10"), "the nearest is 50"),
        (SOLVENTS.replace("100]", "100], fixed: 40"), "fixed"),
        (SOLVENTS.replace(", DCM", ""), "retired"),
        (SOLVENTS + """rules: ['s != "DCM" or t <= 40']""", "DCM"),
        (SOLVENTS + "candidates: pool.csv", "candidate"),
    ],
    ids=["step", "fixed", "retired", "rule", "pool"],
)
def test_a_reload_cancels_what_it_forbids(rig, edited, word):
    (rig.folder / "pool.csv").write_text("t,s\n40,oil\n50,water\n60,DCM\n")
    client = rig.serve(SOLVENTS)
    for t, s in ((47, "DCM"), (47, "DCM"), (40, "oil")):
        client("enqueue", parameters={"t": t, "s": s})
    one(client)
    rig.file.write_text(edited)
    client("reload")
    client("fail", experiment=1, cause="equipment")
    _, forbidden, allowed = client.experiments()
    assert forbidden["state"] == "cancelled" and word in forbidden["message"]
    assert one(client)["id"] == allowed["id"]


def test_a_trend_with_time_gives_one_alert(rig):
    client = rig.serve(OVEN)
    noise = random.Random(1)
    for _ in range(24):
        client("enqueue", parameters={"t": noise.uniform(0, 100)})
    for turn in range(12):
        orders = client.take(2)
        for order in orders:
            y = order["parameters"]["t"] / 10 - 2 * turn + noise.gauss(0, 0.3)
            client("report", experiment=order["id"], values={"y": y})
    client("recommend")
    (message,) = alerts(client, "trend")
    assert "y has fallen" in message and "drift: true" in message
