"""A sheet's percentages, number formats and error cells."""

import csv

import pytest
from test_workbooks import book, saved

CAMPAIGN = """name: doping
parameters:
  dopant: {choices: [none, 2.5%, "5 %", 10%], default: none}
  time: {range: [1, 9], default: 3}
  rate: {range: [1, 9], when: time > 5, default: 0}
outputs:
  yield: {goal: maximize, unit: "%"}
  mass: {unit: mg}
"""
HEADER = ["dopant", "time", "yield", "yield_sd", "mass", "mass_sd", "rate"]
ROWS = [HEADER, ["none", 2, 0.773], ["none", 4, 0.5]]
PERCENT = {"C2": "0.0%", "C3": "0%"}


def imported(rig, content, status=0):
    name = "in.csv" if isinstance(content, str) else "in.xlsx"
    (rig.folder / name).write_bytes(content.encode() if isinstance(content, str) else saved(content))
    return rig.labhelm("import", name, status=status).stderr


def yields(client, field="value"):
    return [e["values"]["yield"][0].get(field) for e in client.experiments()]


def test_each_section_of_a_format_serves_its_own_numbers(rig):
    cases = [
        ("[<1]0.0%;0.0", 0.125, 12.5),
        ("[<1]0.0%;0.0", 55, 55),
        ("[<1]0.0%;0.0", 1, 1),
        ("[<=1]0.0%;0.0", 1, 100),
        ("[>1]0.0;0.0%", 0.25, 25),
        ("[>1]0.0;0.0%", 26, 26),
        ("[Red][<1]0%", 27, 27),
        ("[>=100]0;[<1]0%;0.0", 0.28, 28),
        ("[>=100]0;[<1]0%;0.0", 29, 29),
        ("[=0]0;[<>0]0%", 0.3, 30),
        ('[<0.001]"trace";0.0%', 0.0005, 0.05),
        ("0.0%;[Red](0.0%)", -0.02, -2),
        ("0.0%;;", -0.03, -3),
        ('0.0%;-0.0%;"-";@', 0, 0),
        ("0%;@", -0.04, -4),
        ('";"0%', 0.31, 31),
        ('0.00"%"', 0.32, 0.32),
        ("0.00\\%", 0.33, 0.33),
        ("[<1]h:mm;0.0", 34, 34),
    ]
    client = rig.serve(CAMPAIGN)
    rows = [["none", 1 + n / 8, stored] for n, (_, stored, _) in enumerate(cases)]
    imported(rig, book([HEADER, *rows], formats={f"C{n}": case[0] for n, case in enumerate(cases, 2)}))
    assert yields(client) == [shown for _, _, shown in cases]


def test_a_number_that_could_be_on_either_scale_is_refused(rig):
    client = rig.serve(CAMPAIGN)
    for made, words in [
        (book(ROWS, formats={"C2": "0%"}), "in.xlsx:3: yield is a plain 0.5 among cells in percent"),
        (book(ROWS, formats={"C3": "0%"}), "could mean 77.3% or 0.773%"),
        (book(ROWS, formats={"C2": "0%"}, C3="0.5 ± 0.1"), "could mean 50% or 0.5%"),
        (book(ROWS, formats={**PERCENT, "B2": "0%"}, B2=0.02, B3=0.04), "time is a plain 0.04"),
        (book(ROWS, formats=PERCENT, D3=0.02), "yield_sd is a plain 0.02 beside a cell in percent"),
        (book(ROWS, formats={"D3": "0%"}, D3=0.02), "yield is a plain 0.5 beside an sd in percent"),
        (book(ROWS, formats={"F3": "0%"}, E3=450, F3=0.02), "mass is in mg"),
    ]:
        assert words in imported(rig, made, status=2)
    assert not client.experiments()


def test_numbers_whose_scale_is_clear_are_read(rig):
    client = rig.serve(CAMPAIGN)
    rows = [HEADER, ["none", 1, 0.773, 1.5], ["none", 2, 91, 0.5], ["none", 3, 0], ["none", 4, "0.8%"]]
    imported(rig, book(rows, formats={"C2": "0%"}))
    assert yields(client) == [77.3, 91, 0, 0.8]
    assert yields(client, "sd")[:2] == [1.5, 0.5]


def test_a_csv_gets_a_note_for_a_small_plain_number(rig):
    client = rig.serve(CAMPAIGN)
    said = imported(rig, "time,yield\n1,77.3%\n2,0.6\n")
    assert "in.csv:3: yield is a plain 0.6 among percentages" in said
    assert yields(client) == [77.3, 0.6]


def test_a_first_row_of_percentages_is_not_taken_for_units(rig):
    client = rig.serve(CAMPAIGN)
    assert "in.csv:2: time is 'ca 2'" in imported(rig, "time,yield\nca 2,10%\n4,77\n", status=2)
    imported(rig, "dopant,yield\n2.5%,10%\n10%,77\n")
    assert yields(client) == [10, 77]


def test_choices_are_found_in_percent_cells(rig):
    client = rig.serve(CAMPAIGN)
    rows = [HEADER, [0.025, 1, 10], [0.05, 2, 20], [10, 3, 30], ["10.0 %", 4, 40], ["none", 5, 50]]
    imported(rig, book(rows, formats={"A2": "0.0%", "A3": "0.00%", "A4": '0"%"'}))
    assert [e["parameters"]["dopant"] for e in client.experiments()] == ["2.5%", "5 %", "10%", "10%", "none"]
    wrong = book(ROWS, formats={"A2": "0%"}, A2=0.07)
    assert "not one of the choices" in imported(rig, wrong, status=2)


def test_a_pool_and_descriptors_may_have_choices_in_percent_cells(rig):
    table = book([["dopant", "price"], [0.05, 1], [0.1, 9]], formats={"A2": "0%", "A3": "0%"})
    (rig.folder / "table.xlsx").write_bytes(saved(table))
    rig.file.write_text(
        "name: p\nparameters:\n  dopant: {choices: [5%, 10%], descriptors: table.xlsx}\n"
        "outputs: {y: {goal: maximize, noise: 0}}\ncandidates: table.xlsx\nrules: [dopant.price > 5]\n"
    )
    text = rig.labhelm("suggest", rig.file).stdout.lstrip("\ufeff")
    assert [row["dopant"] for row in csv.DictReader(text.splitlines())] == ["10%"]


@pytest.mark.parametrize("error", ["#REF!", "#N/A", "#WERT!"])
def test_an_error_cell_never_becomes_the_default(rig, error):
    client = rig.serve(CAMPAIGN)
    for content, name in [
        (book(ROWS, B3=error), "time"),
        (book(ROWS, A3=error), "dopant"),
        (f"dopant,time,yield\nnone,2,10\nnone,{error},20\n", "time"),
    ]:
        assert (
            f":3: the parameter '{name}' has no usable value: its cell shows the error {error}"
            in imported(rig, content, status=2)
        )
    assert "'rate' has no value" in imported(rig, book(ROWS, B3=8, G3=error), status=2)
    assert not client.experiments()
    imported(rig, book(ROWS, B2="n/a", G3=error))
    assert [list(e["parameters"].values()) for e in client.experiments()] == [["none", 3, 0], ["none", 4, 0]]


def test_numbers_on_two_scales_never_become_labels(rig):
    made = book([["load", "y"], [0.01, 1], [0.02, 2], [0.03, 5], [0.04, 3]], formats={"A2": "0%"})
    (rig.folder / "runs.xlsx").write_bytes(saved(made))
    rig.file.write_text(
        "name: p\nparameters: {load: {}}\noutputs: {y: {goal: maximize}}\ncandidates: runs.xlsx\n"
    )
    assert "could mean 2% or 0.02%" in rig.labhelm("check", rig.file, status=2).stderr
    assert "could mean 2% or 0.02%" in rig.labhelm("init", "new.yaml", "runs.xlsx").stderr


def test_an_error_cell_is_no_label_of_a_pool(rig):
    (rig.folder / "pool.csv").write_text("dye\nred\n#FFAA00\n#REF!\n")
    rig.file.write_text(
        "name: p\nparameters: {dye: {}}\noutputs: {y: {goal: maximize}}\ncandidates: pool.csv\n"
    )
    assert "pool.csv:4: the parameter 'dye'" in rig.labhelm("check", rig.file, status=2).stderr
