"""Features that once gave a wrong answer where they met. The sweep looks for more."""

import itertools
import math
import random

import pytest

HEAT = "name: meeting\nparameters:\n  heat: {range: [0, 100], step: 1}\n"
MOST = "outputs:\n  y: {goal: maximize}\n"


def tell_slope(client, count=14, **more):
    for i in range(count):
        heat = i * 100 // (count - 1)
        client("tell", parameters={"heat": heat, **more}, values={"y": 30 + heat / 2 + i % 3 * 0.5})


def test_a_typing_error_in_a_replicate_is_named_and_is_not_best(rig):
    client = rig.serve(HEAT + MOST)
    tell_slope(client)
    typo = client("tell", parameters={"heat": 20}, values={"y": [40.5, 405]})["experiment"]
    found = client("recommend")
    (suspect,) = found["suspects"]
    assert (suspect["experiment"], suspect["value"], suspect["believed"]) == (typo, 405, None)
    assert found["best_observed"]["parameters"] == {"heat": 100}
    assert [a["message"] for a in client("status")["alerts"] if a["code"] == "outlier"] == [
        suspect["message"]
    ]
    assert f"experiment {typo} gave y = 405" in rig.labhelm("recommend").stdout
    client("correct", experiment=typo, values={"y": [40.5, 40.5]})
    assert "suspects" not in client("recommend")


def test_what_is_possible_does_not_crowd_a_batch(rig):
    text = "name: top\nparameters:\n  a: {range: [0, 1]}\n  b: {range: [0, 1]}\n"
    client = rig.serve(text + "outputs:\n  y: {goal: maximize, possible: [0, 100]}\n")
    chance = random.Random(4)
    for _ in range(8):
        a, b = chance.random(), chance.random()
        client("tell", parameters={"a": a, "b": b}, values={"y": 97 - 60 * math.hypot(a - 0.7, b - 0.6)})
    batch = [e["parameters"] for e in client.take(12)]
    gaps = [max(abs(p[name] - q[name]) for name in "ab") for p, q in itertools.combinations(batch, 2)]
    assert len(batch) == 12 and min(gaps) >= 0.0199


@pytest.mark.parametrize(
    ("limit", "best"),
    [(", min: 0.5", 2), (", min: 0.6", 2), (", min: 0.7", 1), (", max: 0.5", None), ("", 1)],
)
def test_a_binary_limit_is_a_share_of_the_replicates_whatever_its_size(rig, limit, best):
    client = rig.serve(HEAT + MOST + f"  holds: {{binary: true{limit}}}\n")
    client("tell", parameters={"heat": 10}, values={"y": 1, "holds": True})
    client("tell", parameters={"heat": 50}, values={"y": 2, "holds": [False, True, True]})
    assert (client("recommend")["best_observed"] or {}).get("experiment") == best


@pytest.mark.parametrize("second", ["{goal: minimize}", "{}", "{binary: true}"])
def test_correlated_changes_nothing_where_it_does_not_apply(rig, second):
    client = rig.serve(text := HEAT + MOST + f"  z: {second}\n")
    for i in range(9):
        client("tell", parameters={"heat": 12 * i}, values={"y": i + i % 3 * 0.4, "z": int(i < 6)})
    before = client("recommend")["recommendation"]
    rig.file.write_text(text + "method: {correlated: true}\n")
    client("reload")
    assert before and client("recommend")["recommendation"] == before


def test_a_task_with_no_run_yet_claims_nothing(rig):
    client = rig.serve(HEAT + "  lot: {choices: [old, new], fixed: new}\n" + MOST)
    tell_slope(client, lot="old")
    found, said = client("recommend"), rig.labhelm("recommend").stdout
    assert found["recommendation"]["parameters"]["heat"] > 80
    assert (found["likeness"], found["headroom"], found["improving"]) == ([], None, None)
    assert "Too early to say" in said and "no run with lot = new" in said and "limit" not in said


def test_a_bed_ages_with_every_task_that_it_is_handed(rig):
    text = HEAT + "  lot: {choices: [a, b], fixed: LOT}\n" + MOST + "drift: true\n"
    client, age = rig.serve(text.replace("LOT", "a")), 0
    for lot in "ab":
        rig.file.write_text(text.replace("LOT", lot))
        client("reload")
        for i in range(12):
            client("enqueue", parameters={"heat": i * 37 % 100})
            (run,) = client.take()
            y = 60 - (run["parameters"]["heat"] - 50) ** 2 / 100 - age + i % 3 * 0.2
            client("report", experiment=run["id"], values={"y": y})
            age += 1
    rig.file.write_text(text.replace("LOT", "a"))
    client("reload")
    live = client("recommend")["recommendation"]["outputs"]["y"]
    assert live["mean"] == pytest.approx(60 - age, abs=4)


def test_a_report_draws_a_formula_of_outputs_through_its_inputs(rig):
    outputs = "outputs:\n  y: {}\n  miss: {goal: minimize, formula: abs(y - 55)}\n"
    client = rig.serve(HEAT + "  idle: {range: [0, 1], default: 0.5}\n" + outputs)
    for i in range(14):
        client(
            "tell",
            parameters={"heat": 7 * i, "idle": i * 5 % 14 / 13},
            values={"y": 30 + 3.5 * i + i * i % 5 * 0.2},
        )
    best = client("recommend")["recommendation"]
    assert best["parameters"]["heat"] == pytest.approx(49, abs=2) and best["outputs"]["miss"]["low"] >= 0
    survey = client("survey", importance=True)
    assert survey["at_centre"]["outputs"]["miss"]["mean"] == [best["outputs"]["miss"]["mean"]]
    assert survey["importance"]["miss"]["heat"]["in_all"]["mean"] > 0.9
    checks = survey["checks"]["miss"]
    measured = [check["measured"] for check in checks]
    assert len(measured) == 14 and max(measured) == pytest.approx(25)
    assert [check["mean"] for check in checks] == pytest.approx(measured, abs=2)


SQUARE = "name: square\nparameters:\n  u: {range: [0, 1]}\n  v: {range: [0, 1]}\n"


def spread(count):
    return [((i + 0.5) / count, (0.5 + i * 0.618) % 1) for i in range(count)]


def hill(u, v):
    return 80 - 45 * (u - 0.7) ** 2 - 50 * (v - 0.6) ** 2


def tell_square(client, count, read, **more):
    chance = random.Random(count)
    for u, v in spread(count):
        client("tell", parameters={"u": u, "v": v, **more}, values=read(u, v, chance.gauss))


@pytest.mark.parametrize("slipped", [9, 10, 12])
def test_a_slipped_decimal_point_does_not_hide_a_broken_limit(rig, slipped):
    client = rig.serve(SQUARE + MOST + "  impurity: {max: 3}\n")
    at = spread(14)[slipped][0]

    def read(u, v, noise):
        impurity = 0.7 + 5 * u + noise(0, 0.1)
        return {"y": hill(u, v) + noise(0, 1), "impurity": impurity / 10 if u == at else impurity}

    tell_square(client, 14, read)
    found = client("recommend")
    assert [suspect["experiment"] for suspect in found["suspects"]] == [slipped + 1]
    assert 0.7 + 5 * found["recommendation"]["parameters"]["u"] < 3.05


def test_an_opposite_task_does_not_send_the_campaign_to_its_worst_corner(rig):
    client = rig.serve(SQUARE + "  lot: {choices: [old, new], fixed: new}\n" + MOST)
    tell_square(client, 30, lambda u, v, noise: {"y": noise(-50 * hill(u, v), 20)}, lot="old")
    tell_square(client, 6, lambda u, v, noise: {"y": noise(hill(u, v), 1)}, lot="new")
    found = client("recommend")
    chosen = found["recommendation"]["parameters"]
    assert hill(chosen["u"], chosen["v"]) > 72
    assert found["likeness"][0]["outputs"]["y"] < 0.3


def test_a_root_is_least_where_noise_takes_its_input_below_zero(rig):
    client = rig.serve(SQUARE + "outputs:\n  a: {}\n  root: {goal: minimize, formula: sqrt(a)}\n")
    tell_square(client, 24, lambda u, v, noise: {"a": noise((80 - hill(u, v)) / 8, 0.1)})
    client("tell", parameters={"u": 0.7, "v": 0.6}, values={"a": -0.1})
    chosen = client("recommend")["recommendation"]
    assert math.hypot(chosen["parameters"]["u"] - 0.7, chosen["parameters"]["v"] - 0.6) < 0.1
    assert chosen["outputs"]["root"]["mean"] < 0.4


@pytest.mark.parametrize(("most", "sure"), [(0.2, False), (1, True)])
def test_no_formula_is_sure_of_what_cannot_be_detected(rig, most, sure):
    outputs = f"  b: {{detection_limit: 0.5}}\n  share: {{max: {most}, formula: 100 * b / y}}\n"
    client = rig.serve(SQUARE + MOST + outputs)
    tell_square(
        client, 16, lambda u, v, _: {"y": hill(u, v), "b": 10 * u - 3 if u > 0.35 else {"below": 0.5}}
    )
    assert (client("recommend")["recommendation"] is not None) == sure


def test_two_readings_that_agree_do_not_make_a_limit_safe_everywhere(rig):
    client = rig.serve(HEAT + MOST + "  impurity: {max: 6}\n")
    tell_slope(client)
    for heat, impurity in ((5, 4.48), (8, 4.53)):
        client("tell", parameters={"heat": heat}, values={"impurity": impurity})
    assert client("recommend")["recommendation"]["parameters"]["heat"] < 40


@pytest.mark.parametrize("rule", ["u <= 5", "u + v >= 0", "u^2 + v^2 < 3"])
def test_a_rule_that_excludes_nothing_changes_nothing(rig, rule):
    (rig.folder / "runs.csv").write_text("u,v,y\n" + "".join(f"{u},{v},{hill(u, v)}\n" for u, v in spread(3)))
    batches = []
    for rules in "", f"rules: ['{rule}']\n", "rules: ['u + v <= 1.99']\n":
        rig.file.write_text(SQUARE + MOST + "seed: 1\n" + rules)
        batches.append(rig.labhelm("suggest", rig.file, "--data", "runs.csv", "--count", 6).stdout)
    assert batches[0] == batches[1] != batches[2]


@pytest.mark.parametrize("related", [True, False])
def test_an_earlier_task_is_left_out_only_if_it_does_not_help(rig, related):
    client = rig.serve(SQUARE + "  lot: {choices: [old, new], fixed: new}\n" + MOST)

    def earlier(u, v, noise):
        return {"y": noise(hill(u, v) - 5 if related else 65 + 15 * math.sin(7 * u + 5 * v), 1)}

    tell_square(client, 10, lambda u, v, noise: {"y": noise(hill(u, v), 1)}, lot="new")
    alone = client("recommend")["recommendation"]
    tell_square(client, 25, earlier, lot="old")
    found = client("recommend")
    likeness, y = found["likeness"][0]["outputs"]["y"], found["recommendation"]["outputs"]["y"]
    if related:
        assert likeness > 0.8
    else:
        assert likeness == 0 and y["mean"] == pytest.approx(alone["outputs"]["y"]["mean"], abs=0.3)


def test_a_wild_reading_is_suspect_even_beyond_the_ground_that_is_known(rig):
    client = rig.serve(SQUARE + "outputs:\n  y: {goal: maximize, noise: 3}\n")
    known = {0.1: [2, 5, 5, 4, 5, 5, 8, 8], 0.25: [5, 9, 7], 0.6: [15, 26, 37]}
    for u, readings in known.items():
        for i, y in enumerate(readings):
            client("tell", parameters={"u": u, "v": (i + 0.5) / len(readings)}, values={"y": y})
    typo = client("tell", parameters={"u": 0.8, "v": 0.44}, values={"y": 834})["experiment"]
    assert [suspect["experiment"] for suspect in client("recommend")["suspects"]] == [typo]


@pytest.mark.parametrize("seed", range(3))
def test_a_retry_in_a_new_context_is_not_planned_a_second_time(rig, seed):
    (rig.folder / "pool.csv").write_text("heat\n10\n50\n90\n")
    text = f"name: c\nseed: {seed}\nparameters: {{heat: {{}}, room: {{range: [10, 30], context: true}}}}\n"
    client = rig.serve(text + MOST + "candidates: pool.csv\n")
    (first,) = client("take", context={"room": 12}, wait=30)["experiments"]
    client("fail", experiment=first["id"], cause="equipment")
    batch = client("take", count=4, context={"room": 25}, wait=30)["experiments"]
    assert sorted(run["parameters"]["heat"] for run in batch) == [10, 50, 90]


@pytest.mark.parametrize(("own", "spread_out"), [(0, 4), (2, 4), (3, 0)])
def test_a_batch_stakes_only_half_on_a_task_that_is_untested(rig, own, spread_out):
    client = rig.serve(SQUARE + "  lot: {choices: [old, new], fixed: new}\n" + MOST)
    for count, lot in (25, "old"), (own, "new"):
        tell_square(client, count, lambda u, v, noise: {"y": noise(hill(u, v), 1)}, lot=lot)
    client.take(8)
    reasons = [run["why"] for run in client("experiments")["experiments"][-8:]]
    assert sum("Spreads" in reason for reason in reasons) == spread_out


def test_a_formula_is_as_alike_as_the_least_alike_of_its_inputs(rig):
    outputs = "outputs:\n  y: {goal: maximize}\n  z: {}\n  both: {formula: y + z}\n"
    client = rig.serve(SQUARE + "  lot: {choices: [old, new], fixed: new}\n" + outputs)
    tell_square(client, 10, lambda u, v, noise: {"y": noise(hill(u, v), 1), "z": 9 * u}, lot="new")
    tell_square(client, 25, lambda u, v, noise: {"y": noise(hill(u, v), 1), "z": noise(5, 3)}, lot="old")
    likeness = client("recommend")["likeness"][0]["outputs"]
    assert likeness["both"] == likeness["z"] < likeness["y"]
