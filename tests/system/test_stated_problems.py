"""Rules, conditions, fixed and context parameters, formulas and cost, as files, sheets and commands state them."""

import csv
import itertools
import json
import re

import pytest


def campaign(parameters, outputs="y: {goal: maximize}", rest=""):
    def block(text):
        return "".join(f"  {line.strip()}\n" for line in text.strip().splitlines())

    return f"name: p\nparameters:\n{block(parameters)}outputs:\n{block(outputs)}{rest}\n"


def write(rig, text, sheet=None):
    rig.file.write_text(text)
    if sheet:
        (rig.folder / "data.csv").write_text(sheet)


def rows_of(done):
    def typed(cell):
        return float(cell) if re.fullmatch(r"-?[\d.]+(e[-+]?\d+)?", cell) else cell

    return [{k: typed(v) for k, v in row.items()} for row in csv.DictReader(done.stdout.splitlines())]


def suggest(rig, *words):
    return rows_of(rig.labhelm("suggest", rig.file, *words))


def recommend(rig, *words):
    done = rig.labhelm("recommend", rig.file, "--data", "data.csv", "--json", *words)
    return json.loads(done.stdout)["recommendation"]


SALT = """additive: {choices: [none, LiCl]}
    amount: {range: [1, 2], when: 'additive != "none"', default: 0}
    t: {range: [20, 100]}"""


def test_suggestions_obey_rules_and_conditions(rig):
    rules = "rules:\n  - price <= 150\n  - additive == 'LiCl' or t < 40"
    write(rig, campaign(SALT, "y: {goal: maximize}\nprice: {formula: amount^2 * t}", rules))
    rows = suggest(rig, "--count", 12)
    assert len(rows) == 12 and {row["additive"] for row in rows} == {"none", "LiCl"}
    for row in rows:
        if row["additive"] == "none":
            assert row["amount"] == 0 and row["t"] < 40
        else:
            assert row["amount"] >= 1 and row["amount"] ** 2 * row["t"] <= 150


def test_check_explains_it_all(rig):
    parameters = (
        SALT + "\nlot: {choices: [A, B], fixed: B, retired: [Z]}\nrh: {range: [10, 90], context: true}"
    )
    outputs = "y: {}\nvalue: {goal: maximize, formula: y / t}"
    rest = "cost: 1 + abs(t - previous(t))\ncost_budget: 300\ndrift: true"
    write(rig, campaign(parameters, outputs, rest))
    said = rig.labhelm("check", rig.file).stdout
    for words in [
        'matters only when additive != "none"; otherwise it is 0',
        "lot, one of A, B\n    but fixed at B",
        "no longer Z",
        "observed, never chosen",
        "each run's results as y / t",
        "y is measured in every run",
        "costs 1 + abs(t - previous(t))",
        "would pass 300",
        "in order",
        "drifts",
    ]:
        assert words in said


SQUARE = "a: {range: [-1, 1]}\nb: {range: [-1, 1]}"


def test_check_measures_the_room_and_names_only_the_rules_that_conflict(rig):
    write(rig, campaign(SQUARE + "\ns: {choices: [A], retired: [B]}", rest="rules:\n  - a^2 + b^2 <= 1"))
    share = re.search(r"leave about ([\d.]+)%", rig.labhelm("check", rig.file).stdout)
    assert float(share[1]) == pytest.approx(78.5, abs=2)
    write(rig, campaign(SQUARE, rest="rules:\n  - b >= -0.9\n  - a^2 + b^2 <= 0.25\n  - a * b >= 0.5"))
    said = rig.labhelm("check", rig.file, status=2).stderr
    assert "a^2 + b^2 <= 0.25" in said and "a * b >= 0.5" in said and "-0.9" not in said


def test_a_linear_formula_keeps_its_meaning_under_a_name_like_itself(rig):
    write(
        rig, campaign(SQUARE, "y: {goal: maximize}\na - b: {formula: a - b, min: 1}", "rules: [a - b <= 1.5]")
    )
    assert all(1 <= row["a"] - row["b"] <= 1.5 for row in suggest(rig, "--count", 5))


def test_a_linear_formula_can_be_named_by_a_formula_a_rule_and_the_cost(rig):
    outputs = "y: {}\nprice: {formula: 2 + 3 * x}\nvalue: {goal: maximize, formula: y / price}"
    sheet = "x,y\n0,2\n1,10\n2,12\n4,56\n"
    write(rig, campaign("x: {range: [0, 4]}", outputs, "rules: [price <= 8]\ncost: price"), sheet)
    answer = json.loads(rig.labhelm("recommend", rig.file, "--data", "data.csv", "--json").stdout)
    assert answer["best_observed"]["values"] == {"y": 10, "price": 5, "value": 2}
    assert all(row["x"] <= 2 for row in suggest(rig, "--count", 4))


# The best a is b, wherever b is.
RIDGE = "a,b,y\n" + "".join(
    f"{a},{b},{-((a - b) ** 2)}\n" for a, b in itertools.product([-1, -0.5, 0, 0.5, 1], repeat=2)
)


@pytest.mark.parametrize("role", ["", ", fixed: -1", ", context: true"])
def test_fix_holds_a_parameter_or_gives_the_context(rig, role):
    write(rig, campaign(f"a: {{range: [-1, 1]}}\nb: {{range: [-1, 1]{role}}}"), RIDGE)
    assert [row["b"] for row in suggest(rig, "--data", "data.csv", "--count", 2, "--fix", "b=0.3")] == [
        0.3
    ] * 2
    assert recommend(rig, "--fix=b=0.3")["parameters"] == {"a": pytest.approx(0.3, abs=0.1), "b": 0.3}


def test_fix_repeats_and_refuses_what_is_wrong(rig):
    write(rig, campaign(SALT, rest="rules: [t <= 80]"))
    rows = suggest(rig, "--fix", "additive=LiCl", "--count", 3, "--fix", "t=47")
    assert [(row["additive"], row["t"]) for row in rows] == [("LiCl", 47)] * 3
    for words, said in [
        (["t"], "not NAME=VALUE"),
        (["tt=30"], "the nearest is 't'"),
        (["t=300"], "outside its range"),
        (["t=90"], "t <= 80"),
        (["additive=LiCI"], "the nearest is 'LiCl'"),
        (["t=30", "--fix", "t=40"], "twice"),
    ]:
        assert said in rig.labhelm("suggest", rig.file, "--fix", *words, status=2).stderr


def test_a_controller_takes_a_context_from_fix(rig):
    write(rig, campaign("a: {range: [-1, 1]}\nb: {range: [-1, 1], context: true}"), RIDGE)
    rig.serve()
    rig.labhelm("import", "data.csv")
    best = json.loads(rig.labhelm("recommend", "--fix", "b=-0.5", "--json").stdout)["recommendation"]
    assert best["parameters"] == {"a": pytest.approx(-0.5, abs=0.1), "b": -0.5}
    assert "no context" in rig.labhelm("recommend", "--fix", "a=0", status=2).stderr


def test_a_sheet_may_leave_out_what_has_a_default_or_is_switched_off(rig):
    sheet = "additive,amount,t,y\nnone,,30,1\nnone,n/a,40,2\nnone,0,50,3\nLiCl,1.5,60,4\n"
    write(rig, campaign(SALT + "\nstir: {range: [500, 600], default: 0}"), sheet)
    client = rig.serve()
    said = rig.labhelm("import", "data.csv").stderr
    assert "no column for 'stir', so it is taken as 0" in said and "warning" not in said
    settings = [e["parameters"] for e in client.experiments()]
    assert [(p["amount"], p["stir"]) for p in settings] == [(0, 0), (0, 0), (0, 0), (1.5, 0)]
    (rig.folder / "data.csv").write_text(sheet + "LiCl,,70,5\n")
    assert (
        "data.csv:6: the parameter 'amount' has no value"
        in rig.labhelm("import", "data.csv", status=2).stderr
    )


def test_a_sheet_may_have_a_label_that_the_file_calls_retired(rig):
    sheet = "s,t,y\n" + "".join(f"{s},{t},{t + 5 * (s == 'DCM')}\n" for s in ("DCM", "THF") for t in range(4))
    write(rig, campaign("s: {choices: [THF, water]}\nt: {range: [0, 3]}"), sheet)
    assert "under retired" in rig.labhelm("suggest", rig.file, "--data", "data.csv", status=2).stderr
    write(rig, campaign("s: {choices: [THF, water], retired: [DCM]}\nt: {range: [0, 3]}"))
    assert all(row["s"] != "DCM" for row in suggest(rig, "--data", "data.csv", "--count", 3))


def test_a_pool_combines_with_parameters_that_are_no_column(rig):
    (rig.folder / "pool.csv").write_text("additive,amount\nnone,\nLiCl,1\nLiCl,2\n")
    parameters = """additive: {}
        amount: {when: additive != "none", default: 0}
        lot: {choices: [A, B], fixed: B}
        rh: {range: [10, 90], context: true}"""
    write(rig, campaign(parameters, rest="candidates: pool.csv"))
    rows = suggest(rig, "--count", 3, "--fix", "rh=35")
    assert sorted(tuple(row.values()) for row in rows) == [
        ("LiCl", 1, "B", 35),
        ("LiCl", 2, "B", 35),
        ("none", 0, "B", 35),
    ]


def test_a_copy_of_the_pool_stays_free_when_a_column_is_fixed(rig):
    (rig.folder / "pool.csv").write_text("a,b\n1,1\n1,2\n2,1\n2,2\n")
    write(rig, campaign("a: {}\nb: {}", rest="candidates: pool.csv"), "a,b,y\n1,1,5\n1,2,\n2,1,\n2,2,\n")
    assert suggest(rig, "--data", "data.csv", "--count", 4, "--fix", "b=1") == [{"a": 2, "b": 1}]


def test_suggest_ramps_on_from_the_last_row(rig):
    text = campaign("t: {range: [0, 100]}", rest="rules:\n  - abs(t - previous(t)) <= 7")
    write(rig, text, "t,y\n" + "".join(f"{t},{t}\n" for t in (90, 70, 50, 30, 10, 20.123456)))
    path = [20.123456] + [row["t"] for row in suggest(rig, "--data", "data.csv", "--count", 4)]
    assert len(path) == 5 and all(abs(b - a) <= 7 + 1e-9 for a, b in itertools.pairwise(path))


def test_suggest_stays_within_what_the_sheet_leaves_of_the_cost_budget(rig):
    write(rig, campaign("t: {range: [0, 9]}", rest="cost: 2\ncost_budget: 9"), "t,y\n1,1\n2,2\n")
    done = rig.labhelm("suggest", rig.file, "--data", "data.csv", "--count", 5)
    assert len(rows_of(done)) == 2 and "cost_budget of 9, of which the sheet's rows cost 4" in done.stderr


def test_formulas_of_outputs_and_costs_are_exported_and_not_imported(rig):
    outputs = "product: {}\nwaste: {}\nshare: {goal: maximize, formula: product / (product + waste)}"
    client = rig.serve(campaign("t: {range: [1, 9], step: 1}", outputs, "cost: 2 t + 0.5\ncost_budget: 100"))
    order = client.take()[0]
    client("report", experiment=order["id"], values={"product": 3, "waste": 1})
    cost = 2 * order["parameters"]["t"] + 0.5
    assert f"cost {cost:g} of 100" in rig.labhelm("status").stdout
    (rig.folder / "data.csv").write_text("t,product,waste,share,cost\n2.5,1,4,rubbish,77\n")
    rig.labhelm("import", "data.csv")
    rows = rows_of(rig.labhelm("export"))
    assert [row["share"] for row in rows] == pytest.approx([0.75, 0.2])
    assert rows[0]["cost"] == cost and rows[1]["cost"] != 77
    rig.labhelm("export", "all.csv")
    assert "2 already known, 0 skipped\n" in rig.labhelm("import", "all.csv").stderr
