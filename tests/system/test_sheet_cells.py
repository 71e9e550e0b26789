"""What people write in a results sheet: bounds, failures, typos, notes and suggestions."""

import csv
import io
import json

import pytest

DYE = """name: dye
parameters:
  bath: {range: [30, 90], unit: °C}
  mordant: {choices: [alum, iron]}
outputs:
  uptake: {goal: maximize, unit: "%"}
  bleed: {max: 3}
seed: 2
"""
LIMITED = DYE.replace("{max: 3}", "{max: 3, detection_limit: 0.2}")
HEADER = "bath,mordant,uptake,bleed\n"
RUNS = HEADER + "35,alum,20,1\n50,iron,44,2\n85,alum,61,7\n"


def sheet(rig, text):
    (rig.folder / "in.csv").write_text(text)
    return "in.csv"


def recommend(rig, campaign, text):
    rig.file.write_text(campaign)
    done = rig.labhelm("recommend", rig.file, "--data", sheet(rig, text), "--json")
    return json.loads(done.stdout)["best_observed"]["parameters"]["bath"], done.stderr


def essence(client):
    keys = ("parameters", "values", "state", "cause", "excluded", "note")
    return [{key: e[key] for key in keys} for e in client.experiments()]


def test_each_kind_of_result_cell(rig):
    client = rig.serve(LIMITED)
    rows = "40,alum,61.5 ± 2,<0.5\n45,alum,>98,n.d.\n50,alum,failed,\n55,alum,PENDING,PENDING\n60,iron,7,failed\n"
    said = rig.labhelm("import", sheet(rig, HEADER + rows)).stderr
    spread, bounded, failed, pending, partial = client.experiments()
    assert spread["values"]["uptake"] == [{"value": 61.5, "sd": 2}]
    assert spread["values"]["bleed"][0]["below"] == 0.5
    assert (bounded["values"]["uptake"][0]["above"], bounded["values"]["bleed"][0]["below"]) == (98, 0.2)
    assert [e["state"] for e in (failed, pending, partial)] == ["failed", "running", "done"]
    assert "in.csv:6: 'bleed' is read as not measured" in said and "detection_limit" not in said


def test_adapters_are_told_the_detection_limit(rig):
    client = rig.serve(LIMITED)
    assert client("hello")["outputs"]["bleed"]["detection_limit"] == 0.2
    assert "detected down to 0.2" in rig.labhelm("check", rig.file).stdout


def test_a_bound_meets_a_limit(rig):
    assert recommend(rig, DYE, RUNS + "70,iron,58,<0.1\n")[0] == 70


def test_not_detected_needs_a_limit(rig):
    text = RUNS + "70,iron,58,n.d.\n"
    best, said = recommend(rig, DYE, text)
    assert best == 50 and "in.csv:5" in said and "detection_limit" in said
    best, said = recommend(rig, LIMITED, text)
    assert best == 70 and "warning" not in said


def test_likely_typos_are_named_and_never_best(rig):
    best, said = recommend(rig, DYE, RUNS + "700,iron,580,1\n95,iron,104,9\n")
    assert best == 50 and "in.csv:6" not in said
    assert "in.csv:5: bath is 700, far outside" in said and "in.csv:5: uptake is 580 %" in said


@pytest.mark.parametrize("row", ["70,iron,90,1,failed", "70,iron,failed,1,"])
def test_a_failed_row_is_never_best(rig, row):
    assert recommend(rig, DYE, RUNS.replace("bleed", "bleed,status") + row)[0] == 50


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_an_export_keeps_bounds_and_notes(rig, name):
    client = rig.serve(DYE)
    for bath, bleed in enumerate(
        [{"below": 0.05}, {"above": 9}, [{"below": 0.1}, 0.3], [{"below": 1}, {"above": 4}], 1 / 3], 40
    ):
        client("tell", parameters={"bath": bath, "mordant": "iron"}, values={"uptake": 5, "bleed": bleed})
    client("note", experiment=1, text='=new vat, "blue"; 5 µL')
    client("note", experiment=2, text="007")
    client("exclude", experiment=3)
    rig.labhelm("export", name)
    before = essence(client)
    rig.labhelm("import", name)
    assert essence(client) == before
    rig.kill()
    rig.state = rig.folder / "second"
    client = rig.serve()
    rig.labhelm("import", name)
    assert essence(client) == before


def test_remarks_become_notes_and_a_second_such_column_does_no_harm(rig):
    client = rig.serve(DYE)
    rig.labhelm("import", sheet(rig, "bath,mordant,uptake,bleed,Comments,comments\n40,alum,5,1,cloudy,x\n"))
    assert client.experiments()[0]["note"] == "cloudy"


@pytest.mark.parametrize(
    "text", [RUNS, "run,Mordant,uptake,bleed,Bath (°C)\n1,alum,20,1,35\n2,iron,44,2,50\n3,alum,61,7,85\n"]
)
def test_suggestions_can_be_appended_to_the_sheet(rig, text):
    rig.file.write_text(DYE)
    suggested = []
    for _ in range(3):
        printed = rig.labhelm("suggest", rig.file, "--data", sheet(rig, text), "--count", 2).stdout
        suggested += [(float(row["bath"]), row["mordant"]) for row in csv.DictReader(io.StringIO(printed))]
        text += printed
    client = rig.serve()
    rig.labhelm("import", sheet(rig, text))
    running = [tuple(e["parameters"].values()) for e in client.experiments() if e["state"] == "running"]
    assert running == suggested and len(set(suggested)) == 6
