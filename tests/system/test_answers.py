"""Binary and bounded readings on their way in, and what is said about the answer on its way out."""

import csv
import io
import json
import random
import re
import sys

import pytest
from rig import LINE, PATIENCE, ROOT
from test_dashboard import browser, text_of  # noqa: F401

COAT = """name: coat
parameters:
  x: {range: [0, 1]}
outputs:
  gloss: {goal: maximize, possible: [0, 100], unit: "%"}
  haze:  {max: 0.5, detection_limit: 0.05}
  holds: {binary: true}
"""
SHEET = "x,gloss,haze,holds\n" + "".join(
    f"{i / 39:.3f},{'<10' if i < 4 else 2 * i + i % 3},{i / 100 if i > 5 else '<0.05'},{'pass' if i < 30 else 'fail'}\n"
    for i in range(40)
)


def with_sheet(rig, text, sheet):
    rig.file.write_text(text)
    (rig.folder / "in.csv").write_text(sheet)
    return rig.file, "--data", "in.csv"


def numbers(run, name):
    return [reading["value"] for reading in run["values"].get(name, [])]


def test_check_explains_the_keys_and_suggests_possible(rig):
    rig.file.write_text(COAT + "stop_when: {within: 2}\n")
    said = rig.labhelm("check", rig.file).stdout
    assert "cannot be below 0 % or above 100 %" in said and "passes or fails" in said
    assert "90% sure that the recommendation is within 2 %" in said and "give it possible" not in said
    rig.file.write_text(COAT.replace("possible: [0, 100], ", ""))
    assert "give it possible: [0, 100]" in rig.labhelm("check", rig.file).stdout


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("[0, 100]", "[100, 0]", "lower end comes first"),
        ("[0, 100]", "100", "possible must be [low, high]"),
        ("max: 0.5", "max: 0.5, possible: [1, null]", "no possible value of 'haze'"),
        ("true", "true, noise: 1", "leave out noise"),
        ("true", "maybe", "binary"),
        ("name: coat", "name: coat\nstop_when: 2", "stop_when needs within"),
        ("name: coat", "name: coat\nstop_when: {within: 0}", "above 0"),
        ("name: coat", "name: coat\nstop_when: {within: 1, confidence: 90}", "0.9 for 90%"),
    ],
)
def test_a_wrong_key_is_refused_with_its_line(rig, old, new, cause):
    rig.file.write_text(COAT.replace(old, new))
    said = rig.labhelm("check", rig.file, status=2).stderr
    assert cause in said and re.search(r"campaign.yaml:\d+:", said)


def test_only_a_binary_output_takes_true_and_false(rig):
    client = rig.serve(COAT)
    assert client("hello")["outputs"]["holds"] == {"binary": True}
    client("tell", parameters={"x": 0.5}, values={"holds": [True, False, 1, 0, {"value": True}]})
    assert numbers(client.experiment(1), "holds") == [1, 0, 1, 0, 1]
    for values in ({"gloss": True}, {"holds": 0.5}, {"holds": {"below": 1}}, {"holds": "pass"}):
        assert "binary" in client.refusal("tell", parameters={"x": 0.5}, values=values)["message"]


def test_passes_and_fails_in_sheets_commands_and_exports(rig):
    client = rig.serve(COAT)
    words = ["pass", "FAIL", "yes", "No", "TRUE", "false", "1", "0", "Passed", "failed"]
    (rig.folder / "in.csv").write_text(
        "x,gloss,haze,holds\n" + "".join(f"0.{i},5,0.1,{w}\n" for i, w in enumerate(words))
    )
    rig.labhelm("import", "in.csv")
    assert [(run["state"], *numbers(run, "holds")) for run in client.experiments()] == [
        ("done", 1),
        ("done", 0),
    ] * 5
    rig.labhelm("correct", 1, "holds=yes", "holds=no", "haze=n.d.")
    assert (
        numbers(client.experiment(1), "holds") == [1, 0]
        and client.experiment(1)["values"]["haze"][0]["below"] == 0.05
    )
    assert "binary" in rig.labhelm("correct", 2, "holds=2", status=2).stderr
    for name in ("out.csv", "out.xlsx"):
        rig.labhelm("export", name)
        assert "0 rows added, 0 completed, 10 already known" in rig.labhelm("import", name).stderr
    assert [row["holds"] for row in csv.DictReader((rig.folder / "out.csv").open())][:3] == [
        "0.5",
        "fail",
        "pass",
    ]
    (rig.folder / "in.csv").write_text("x,gloss,haze,holds\n1,5,0.1,0.5\n")
    assert "in.csv:2: 'holds' is binary" in rig.labhelm("import", "in.csv", status=2).stderr


def test_an_output_becomes_binary_only_if_its_readings_are(rig):
    client = rig.serve(COAT.replace("binary: true", "min: 0.5"))
    client("tell", parameters={"x": 0.5}, values={"holds": 11})
    rig.file.write_text(COAT)
    assert "experiment 1 has the reading 11" in client.refusal("reload")["message"]
    client("correct", experiment=1, values={"holds": 1})
    client("reload")
    assert client("definition")["definition"]["outputs"]["holds"] == {"binary": True}


EXEC = """print('{"gloss": {"above": 90}, "haze": {"below": 0.05}, "holds": %s}')"""
PYTHON = "import labhelm; labhelm.main(lambda run: dict(gloss={'above': 90}, haze={'below': 0.05}, holds=%s))"


@pytest.mark.parametrize(
    ("kind", "given", "stored"),
    [
        ("exec", "false", [0]),
        ("exec", "0.7", []),
        ("python", "False", [0]),
        ("python", "7", []),
        ("table", "no", [0]),
    ],
)
def test_bounds_and_booleans_pass_through_the_adapters(rig, kind, given, stored):
    client = rig.serve(COAT + "budget: 1\n")
    if kind == "exec":
        (rig.folder / "rig.py").write_text(EXEC % given)
        adapter = rig.adapter("labhelm-exec", "--", sys.executable, rig.folder / "rig.py")
    elif kind == "table":
        (rig.folder / "in.csv").write_text(f"x,gloss,haze,holds\n0.5,>90,n.d.,{given}\n")
        adapter = rig.adapter("labhelm-sim", "table", "in.csv")
    else:
        environment = {"PYTHONPATH": str(ROOT / "adapters/python"), "LABHELM_CONTROL": rig.control}
        adapter = rig.start(sys.executable, "-B", "-c", PYTHON % given, env=environment)
    assert adapter.wait(PATIENCE) == 0
    run = client.experiment(1)
    assert run["values"]["gloss"][0]["above"] == 90 and run["values"]["haze"][0]["below"] == 0.05
    assert numbers(run, "holds") == stored


def test_a_number_under_a_binary_output_costs_only_that_output(rig):
    text = "name: g\nparameters: {x1: {range: [0, 1]}, x2: {range: [0, 1]}}\nbudget: 1\n"
    client = rig.serve(text + "outputs: {f: {goal: maximize}, g1: {binary: true}}\n")
    (run,) = client.take()
    outbox = rig.folder / "spool" / "outbox"
    outbox.mkdir(parents=True)
    request = {"op": "report", "experiment": run["id"], "key": "k", "values": {"f": 3, "g1": 0.7}}
    (outbox / "1.json").write_text(json.dumps(request))
    adapter = rig.adapter("labhelm-sim", "gramacy", "--spool", outbox.parent)
    assert adapter.wait(PATIENCE) == 0 and "counts as a failed measurement" in adapter.log.read_text()
    assert numbers(client.experiment(1), "f") == [3] and client.experiment(1)["missing"] == ["g1"]


def test_a_reading_far_outside_what_is_possible_is_kept_with_a_warning(rig):
    client = rig.serve(COAT)
    for gloss in (103, {"below": 150}, 950):
        client("tell", parameters={"x": 0.5}, values={"gloss": gloss})
    (alert,) = [alert for alert in client("status")["alerts"] if alert["code"] == "impossible"]
    assert "experiment 3" in alert["message"] and numbers(client.experiment(3), "gloss") == [950]
    (rig.folder / "in.csv").write_text("x,gloss,haze,holds\n0.1,-2,0,1\n0.2,-40,0,1\n")
    said = rig.labhelm("import", "in.csv").stderr
    assert "in.csv:3: gloss is -40" in said and "in.csv:2" not in said and "2 rows added" in said


def test_no_prediction_leaves_what_is_possible(rig):
    text = LINE.replace("maximize", "maximize, possible: [0, 100]")
    words = with_sheet(rig, text, "x,y\n0.5,10\n1.5,33\n2.5,54\n3.5,72\n4.5,89\n5.2,96\n")
    y = json.loads(rig.labhelm("recommend", *words, "--json").stdout)["recommendation"]["outputs"]["y"]
    assert 0 <= y["low"] <= y["mean"] <= y["high"] <= 100
    line = re.search(r"true value:\n +y +(.*)", rig.labhelm("recommend", *words).stdout)[1]
    shown = [float(number) for number in re.findall(r"[\d.]+", line)]
    assert (sum(shown) if "±" in line else max(shown)) <= 100


def test_the_terminal_says_what_the_reply_does(rig):
    noise = random.Random(1)
    sheet = "x,y\n" + "".join(f"{i / 2},{i / 2 + noise.gauss(0, 0.2):.2f}\n" for i in range(21))
    words = with_sheet(rig, LINE, sheet)
    reply = json.loads(rig.labhelm("recommend", *words, "--json").stdout)
    said, y = rig.labhelm("recommend", *words).stdout, reply["recommendation"]["outputs"]["y"]
    assert re.search(r"x +10  \(on its upper bound\)", said) and reply["recommendation"]["on_bound"] == {
        "x": "high"
    }
    assert float(re.search(r"± ([\d.]+)", said)[1]) == pytest.approx((y["high"] - y["low"]) / 2, rel=0.06)
    assert "Still improving? Levelled off" in said and "100%" not in said and "every limit" not in said
    few = with_sheet(rig, LINE, "x,y\n1,1\n1.5,3\n2,2\n")
    assert "Levelled off" not in rig.labhelm("recommend", *few).stdout


def test_the_two_chances_are_told_apart(rig):
    noise = random.Random(2)
    client = rig.serve(LINE + "  g: {max: 5}\n")
    for i in range(60):
        client("tell", parameters={"x": i / 6}, values={"y": i / 6, "g": i / 6 + noise.gauss(0, 0.5)})
    best = client("recommend")["recommendation"]
    assert best["p_feasible"] >= 0.95 and 0.4 < best["p_run_passes"] < 0.9
    predicted = client("predict", parameters=best["parameters"])
    assert predicted["p_run_passes"] == pytest.approx(best["p_run_passes"], abs=0.02)
    assert (
        predicted["outputs"]["g"]["low"]
        < predicted["outputs"]["g"]["mean"]
        < predicted["outputs"]["g"]["high"]
    )
    along = client("survey")["slices"]["x"]
    assert along["p_run_passes"][0] > 0.9 > 0.1 > along["p_run_passes"][-1]
    assert all(
        low < high
        for low, high in zip(along["outputs"]["g"]["low"], along["outputs"]["g"]["high"], strict=True)
    )
    said = rig.labhelm("recommend").stdout
    assert f"gives a result that meets them: {int(100 * best['p_run_passes'])}%" in said
    assert "true values meet every limit: " in said


def test_printed_settings_are_short_and_obey_the_rules(rig):
    rig.file.write_text(
        "name: mix\nparameters: {a: {range: [0, 1]}, b: {range: [0, 1]}, c: {range: [0, 1]},"
        " t: {range: [20, 90], shared: true}}\nrules: [a + b + c == 1, a <= 2 * b]\noutputs: {y: {goal: maximize}}\n"
    )
    rows = list(csv.DictReader(io.StringIO(rig.labhelm("suggest", rig.file, "--count", 8).stdout)))
    assert len(rows) == 8 and len({row["t"] for row in rows}) == 1
    client = rig.serve()
    for row in rows:
        assert max(map(len, row.values())) <= 8
        client("enqueue", parameters={name: float(value) for name, value in row.items()})


def test_watching_and_restarting_do_not_change_the_answer(rig):
    noise = random.Random(3)
    rows = [(x, -((x - 6) ** 2) + noise.gauss(0, 2)) for x in (noise.uniform(0, 10) for _ in range(14))]
    answers = []
    for watched in (True, False):
        rig.state = rig.folder / f"state-{watched}"
        client = rig.serve(LINE)
        for x, y in rows:
            client("tell", parameters={"x": x}, values={"y": y})
            if watched:
                client("recommend")
                client("survey")
        answers.append(client("recommend"))
        rig.kill()
        answers.append(rig.serve()("recommend"))
        rig.kill()
    found = [(answer["recommendation"], answer["headroom"]) for answer in answers]
    assert found[0][0] and found == [found[0]] * 4


@pytest.mark.parametrize("row", ["5,99,failed", "12,99,"])
def test_a_failed_or_outside_row_is_neither_recommended_nor_best(rig, row):
    text = LINE.replace("maximize", "maximize, noise: 0").replace("10]", "10], step: 1")
    words = with_sheet(rig, text, f"x,y,status\n1,1,\n3,3,\n4,4,\n{row}\n7,2,\n9,1,\n")
    reply = json.loads(rig.labhelm("recommend", *words, "--json").stdout)
    assert reply["best_observed"]["parameters"] == {"x": 4}
    x = reply["recommendation"]["parameters"]["x"]
    assert x <= 10 and x != int(row.split(",")[0])


def test_a_stale_recommendation_is_withheld_once_a_run_fails_there(rig):
    client = rig.serve(LINE)
    for x in range(8):
        client("tell", parameters={"x": x}, values={"y": -((x - 4.2) ** 2)})
    settings = client("recommend")["recommendation"]["parameters"]
    client("tell", parameters=settings, cause="settings")
    shown = client("status")["recommendation"]
    assert shown is None or shown["parameters"] != settings


def test_the_report_shows_the_answer(rig, browser):  # noqa: F811
    client = rig.serve(COAT)
    (rig.folder / "in.csv").write_text(SHEET)
    rig.labhelm("import", "in.csv")
    reply = client("recommend")
    rig.labhelm("report", "coat.html")
    browser.get((rig.folder / "coat.html").as_uri())
    advice = text_of(browser, "advice")
    assert str(reply["recommendation"]["parameters"]["x"]) in advice and "must pass" in advice
    assert "free of noise, meet every limit" in advice and "One run there passes" in advice
    assert "100%" not in advice and "with 90% confidence at most" in text_of(browser, "trend-note")
    assert "fail" in text_of(browser, "table") and "pass" in text_of(browser, "table")
    assert not browser.execute_script("return document.getElementById('bound-note').hidden")
    assert browser.get_log("browser") == []


def test_init_takes_a_column_of_passes_for_a_binary_output(rig):
    (rig.folder / "in.csv").write_text(
        "T,yield,leak test,cloudy\n20,5,pass,no\n40,9,FAIL,yes\n60,7,pass,no\n"
    )
    rig.labhelm("init", "new.yaml", "--data", "in.csv")
    text = (rig.folder / "new.yaml").read_text()
    assert '"leak test": {binary: true}' in text and "'cloudy' is left out" in text
