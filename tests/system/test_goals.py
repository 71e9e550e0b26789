"""Several goals, on problems whose fronts are known."""

import csv
import itertools
import json
import math
import random
import re
import subprocess

import pytest
from rig import BIN, ROOT

MOST, LEAST = {"goal": "maximize"}, {"goal": "minimize"}
GRID = [i / 12 for i in range(13)]
GOLDEN = (math.sqrt(5) - 1) / 2  # where 1 - x = x²: the even compromise of `arc`


def campaign(outputs, **more):
    return json.dumps({"name": "goals", "parameters": {"x": {"range": [0, 1]}}, "outputs": outputs, **more})


def arc(x):
    return {"f": x, "g": 1 - x**2}


def load(client, measure=arc, xs=GRID):
    client("import", rows=[{"parameters": {"x": x}, "values": measure(x)} for x in xs])


def advice(rig, outputs, measure=arc, **more):
    client = rig.serve(campaign(outputs, **more))
    load(client, measure)
    return client, client("recommend")


def reload(rig, client, outputs):
    rig.file.write_text(campaign(outputs))
    client("reload")
    return client("recommend")


def spread(reply):
    return [point["parameters"]["x"] for point in reply["front"]]


def chosen(reply):
    return reply["recommendation"]["parameters"]["x"]


def unbeaten(scores):
    """The keys whose scores, all maximised, no other's beat."""
    return {
        key
        for key, own in scores.items()
        if not any(
            other != own and all(a >= b for a, b in zip(other, own, strict=True)) for other in scores.values()
        )
    }


def area(points, corner):
    total, level = 0, corner[1]
    for f, g in sorted(points, reverse=True):
        if f > corner[0] and g > level:
            total, level = total + (f - corner[0]) * (g - level), g
    return total


def test_the_front_and_its_compromise(rig):
    client, reply = advice(rig, {"f": MOST, "g": MOST})
    xs = spread(reply)
    assert xs == sorted(xs, reverse=True) and xs[0] > 0.95 and xs[-1] < 0.2 and 8 <= len(xs) <= 24
    for point in reply["front"]:
        means = {name: output["mean"] for name, output in point["outputs"].items()}
        assert means == pytest.approx(arc(point["parameters"]["x"]), abs=0.02) and point["p_feasible"] > 0.95
    [marked] = [point for point in reply["front"] if point["compromise"]]
    assert marked["parameters"]["x"] == chosen(reply) == pytest.approx(GOLDEN, abs=0.06)
    assert reply["observed_front"] == list(range(13, 0, -1)) and reply["best_observed"]["experiment"] == 8
    status = client("status")
    assert all(status[key] == reply[key] for key in ("front", "observed_front", "hypervolume"))

    for command in ("recommend", "status"):
        text = rig.labhelm(command).stdout
        table = re.search(r"compromise:\n +f +g +x\n((?:  .*\n)+)", text)[1].splitlines()
        assert 5 <= len(table) <= 7 and [float(row.split()[-1]) for row in table if "*" in row] == [
            chosen(reply)
        ]
        assert "in the unit of f." in text and "the compromise among 13 runs" in text
    assert "13 on the front" in text


def test_every_point_of_the_front_can_be_queued_as_it_is(rig):
    parameters = {
        "a": {"range": [0, 1]},
        "b": {"range": [0, 1]},
        "n": {"range": [1, 9], "step": 2},
        "salt": {"choices": ["none", "LiCl"]},
        "amount": {"range": [1, 2], "when": 'salt != "none"', "default": 0},
        "lot": {"choices": ["old", "new"], "fixed": "new"},
        "damp": {"range": [0, 1], "context": True},
    }
    rules = ["a + b == 1", "a * n <= 4"]
    client = rig.serve(campaign({"f": MOST, "g": MOST}, parameters=parameters, rules=rules, initial=16))
    for run in client.take(16):
        p = run["parameters"]
        client(
            "report", experiment=run["id"], values={"f": p["a"] + p["n"] / 9, "g": p["b"] - p["amount"] / 9}
        )
    front = client("recommend")["front"]
    assert len(front) > 3
    for point in front:
        queued = client("enqueue", parameters=point["parameters"])["experiment"]
        assert client.experiment(queued)["parameters"] == point["parameters"]


def test_a_reload_adds_weighs_and_drops_a_goal(rig):
    client, one = advice(rig, {"f": MOST, "g": {}})
    assert chosen(one) > 0.95 and not {"front", "observed_front", "hypervolume"} & {*one, *client("status")}
    assert "front" not in rig.labhelm("export").stdout
    even = reload(rig, client, {"f": MOST, "g": MOST})
    heavy = reload(rig, client, {"f": {**MOST, "weight": 4}, "g": MOST})
    assert chosen(even) == pytest.approx(GOLDEN, abs=0.06)
    assert chosen(heavy) == pytest.approx(2 * math.sqrt(2) - 2, abs=0.06)  # 4 (1 - x) = x²
    assert heavy["observed_front"] == even["observed_front"] and heavy["best_observed"]["experiment"] == 11
    rig.kill()
    stored = json.loads(rig.labhelm("recommend", "--state", rig.state, "--json").stdout)
    assert chosen(stored) == pytest.approx(chosen(heavy), abs=0.02)
    client = rig.serve()
    other = reload(rig, client, {"f": {}, "g": MOST})
    assert chosen(other) < 0.15 and "front" not in other and len(client.experiments()) == 13


def test_goals_that_agree(rig):
    client, reply = advice(
        rig, {"f": MOST, "g": LEAST}, lambda x: {"f": -((x - 0.5) ** 2), "g": (x - 0.5) ** 2}
    )
    assert reply["observed_front"] == [7] and reply["front"]
    assert all(abs(x - 0.5) < 0.05 for x in [*spread(reply), chosen(reply)])
    assert abs(client.take()[0]["parameters"]["x"] - 0.5) < 0.15


@pytest.mark.parametrize("order", ["fg", "gf"])
def test_a_constant_goal_leaves_the_other_to_decide(rig, order):
    client, reply = advice(rig, dict.fromkeys(order, MOST), lambda x: {"f": -((x - 0.25) ** 2), "g": 7})
    assert reply["observed_front"] == [4] and chosen(reply) == pytest.approx(0.25, abs=0.05)
    assert client.take() and "nan" not in rig.labhelm("recommend").stdout


def test_before_any_feasible_run(rig):
    client = rig.serve(campaign({"f": MOST, "g": MOST, "c": {"min": 0.8}}))
    for xs in ([], GRID[:7]):
        load(client, lambda x: {**arc(x), "c": x}, xs)
        reply = client("recommend")
        assert (reply["observed_front"], reply["hypervolume"], reply["best_observed"]) == ([], [], None)
        assert all(x > 0.79 for x in spread(reply))
        assert "no run has met every limit" in rig.labhelm("recommend").stdout
    assert client.take()[0]["parameters"]["x"] > 0.7


def test_a_target_and_a_formula_as_goals(rig):
    outputs = {"f": {"goal": {"target": 5}}, "price": {**LEAST, "formula": "2 + x"}}
    _, reply = advice(rig, outputs, lambda x: {"f": 10 * x})
    assert reply["observed_front"] == list(range(7, 0, -1)) and reply["best_observed"]["experiment"] == 4
    assert 0.45 < spread(reply)[0] < 0.52 and spread(reply)[-1] < 0.05
    assert chosen(reply) == pytest.approx(0.25, abs=0.04)
    assert all(
        p["outputs"]["price"]["mean"] == pytest.approx(2 + p["parameters"]["x"]) for p in reply["front"]
    )


def test_a_min_on_a_goal_bounds_the_front(rig):
    client, reply = advice(rig, {"f": MOST, "g": {**MOST, "min": 0.7}})
    edge = math.sqrt(0.3)
    assert reply["observed_front"] == list(range(7, 0, -1)) and edge - 0.05 < max(spread(reply)) <= edge
    assert all(run["parameters"]["x"] < edge + 0.05 for run in client.take(3))


def test_a_pool_with_three_goals(rig):
    draw = random.Random(3)
    pool = [(round(draw.random(), 3), round(draw.random(), 3)) for _ in range(40)]
    (rig.folder / "pool.csv").write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y in pool))
    outputs = {name: {**MOST, "noise": 0} for name in "fgh"}
    parameters = {name: {"range": [0, 1]} for name in "xy"}
    client = rig.serve(campaign(outputs, parameters=parameters, candidates="pool.csv", budget=16))

    def measure(x, y):
        return tuple(-((x - a) ** 2) - (y - b) ** 2 for a, b in ((0.2, 0.2), (0.6, 0.2), (0.3, 0.6)))

    scores = {}
    while runs := client.take(4):
        for run in runs:
            scores[run["id"]] = measure(**run["parameters"])
            client("report", experiment=run["id"], values=dict(zip("fgh", scores[run["id"]], strict=True)))
    reply = client("recommend")
    assert len(set(scores.values())) == 16 and set(reply["observed_front"]) == unbeaten(scores)
    front = [(point["parameters"]["x"], point["parameters"]["y"]) for point in reply["front"]]
    truth = unbeaten({row: measure(*row) for row in pool})
    assert set(front) <= set(pool) and len(truth & set(front)) >= 0.7 * max(len(front), len(truth))


def test_batches_with_half_reported_and_failed_runs(rig):
    client = rig.serve(campaign({"f": MOST, "g": MOST}))
    load(client, xs=[0, 0.3, 0.6, 1])
    whole, half, lacking, failed = first = client.take(4)
    client("report", experiment=whole["id"], values=arc(whole["parameters"]["x"]))
    client("report", experiment=half["id"], values={"f": half["parameters"]["x"]})
    client("report", experiment=lacking["id"], values={"f": lacking["parameters"]["x"]}, final=True)
    client("fail", experiment=failed["id"], cause="settings")
    assert client.experiment(half["id"])["state"] == "running"
    assert set(client("recommend")["observed_front"]) == {1, 2, 3, 4, whole["id"]}
    xs = sorted(run["parameters"]["x"] for run in [first[1], first[3], *client.take(3)])
    assert len(xs) == 5 and all(b - a > 1e-3 for a, b in itertools.pairwise(xs))
    client("report", experiment=half["id"], values={"g": arc(half["parameters"]["x"])["g"]})
    client("exclude", experiment=1)
    assert set(client("status")["observed_front"]) == {2, 3, 4, whole["id"], half["id"]}


def test_the_hypervolume_and_the_export_match_a_count_of_our_own(rig):
    draw = random.Random(1)
    client = rig.serve(campaign({"f": MOST, "g": MOST}))
    points = [(f, (1 - f**2) * draw.uniform(0.6, 1)) for f in [draw.random() for _ in range(30)]]
    client("import", rows=[{"parameters": {"x": f}, "values": {"f": f, "g": g}} for f, g in points])
    front = unbeaten(dict(enumerate(points, 1)))
    corner = [
        min(own) - 0.1 * (max(own) - min(own)) for own in zip(*(points[i - 1] for i in front), strict=True)
    ]
    steps = client("recommend")["hypervolume"]
    assert len(steps) >= 8 and steps[-1]["share"] == 1
    for step in steps:
        assert step["experiment"] == step["runs"]
        assert step["share"] == pytest.approx(area(points[: step["runs"]], corner) / area(points, corner))

    text = rig.labhelm("export").stdout.lstrip("\ufeff")
    assert {
        int(row["experiment"]) for row in csv.DictReader(text.splitlines()) if row["front"] == "yes"
    } == front
    before = client.experiments()
    (rig.folder / "all.csv").write_text(text.replace("yes", "no"))
    assert "warning" not in rig.labhelm("import", "all.csv").stderr and client.experiments() == before


def test_a_failed_cell_under_one_goal_keeps_the_other_goals_number(rig):
    client = rig.serve(campaign({"f": MOST, "g": MOST, "c": {"max": 1}}))
    (rig.folder / "runs.csv").write_text("x,f,g,c\n0.1,failed,2,0\n0.2,1,failed,0\n0.3,failed,failed,0\n")
    rig.labhelm("import", "runs.csv")
    runs = client.experiments()
    assert [run["state"] for run in runs] == ["done", "done", "failed"]
    assert [run["missing"] for run in runs[:2]] == [["f"], ["g"]]


def test_stop_when_is_about_the_compromise(rig):
    client, reply = advice(rig, {"f": {**MOST, "unit": "kg"}, "g": MOST}, stop_when={"within": 0.1})
    assert "within 0.1 kg of the best compromise" in rig.labhelm("check", rig.file).stdout
    assert 0 <= reply["headroom"]["median"] <= reply["headroom"]["high"] < 0.1
    assert client.take() == [] and client("status")["converged"]
    assert "of the best compromise, in the unit of f" in rig.labhelm("status").stdout


@pytest.mark.parametrize(
    ("outputs", "complaint"),
    [
        ([f"{name}: {{goal: maximize}}" for name in "abcde"], ":9: 'e' is a fifth goal"),
        (["a: {goal: maximize}", "b: {max: 1, weight: 2}"], ":6: 'b' has a weight, but no goal"),
        (["a: {goal: maximize}", "b: {goal: minimize, weight: 0}"], ":6: weight must be"),
        (["a: {goal: maximize, weight: heavy}", "b: {goal: minimize}"], ":5: weight must be"),
    ],
)
def test_bad_goals_are_refused_by_name_and_line(rig, outputs, complaint):
    rig.file.write_text("name: bad\nparameters:\n  x: {range: [0, 1]}\noutputs:\n  " + "\n  ".join(outputs))
    assert complaint in rig.labhelm("check", rig.file, status=2).stderr


def test_the_reactor_trades_product_against_waste(rig):
    text = (ROOT / "configs/snar-tradeoff.yaml").read_text().replace("budget: 40", "budget: 24")
    rig.file.write_text(re.sub(r'--delay, "[\d.]+"', "--delay, '0'", text))
    printed = rig.labhelm("run", rig.file, *rig.where()).stdout
    assert "sty (kg/m³/h)" in printed or "No trade-off" in printed
    front = json.loads(rig.labhelm("recommend", "--state", rig.state, "--json").stdout)["front"]
    assert front[0]["outputs"]["sty"]["mean"] > 9000 and front[-1]["outputs"]["e_factor"]["mean"] < 11


def test_the_c_example():
    *front, last = subprocess.check_output([BIN.parent / "testbin/two_goals"], text=True).splitlines()
    assert len(front) > 5
    for line in front:
        loading, gained, price = map(float, re.findall(r"[\d.]+", line))
        assert gained == pytest.approx(100 * (1 - math.exp(-loading)), abs=3)
        assert price == pytest.approx(2 + 3 * loading, abs=0.03)
    assert float(last.split()[1]) == pytest.approx(2.1, abs=0.25)  # twice the yield's gap equals the price's
