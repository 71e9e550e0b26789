"""Tables of descriptors: reading them, naming them in expressions, and keeping them with the campaign."""

import csv
import json
import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import openpyxl
import pytest
from rig import ROOT

CAMPAIGN = """name: solvents
parameters:
  solvent: {descriptors: solvents.csv}
  t: {values: [30, 60, 100]}
outputs:
  y: {goal: maximize, noise: 0}
  price: {formula: 5 * solvent.price}
rules:
  - t <= solvent.bp - 5
"""
TABLE = """name,bp (°C),price,polarity,kind,empty,gappy,same
THF,66,3,4.0,ether,,1,7
DCM,40,2,3.1,halide,,,7
toluene,111,1,2.4,arene,,3,7
"""


def write(rig, campaign=CAMPAIGN, table=TABLE):
    rig.file.write_text(campaign)
    (rig.folder / "solvents.csv").write_text(table)


def listing(choices):
    return CAMPAIGN.replace("{descriptors", f"{{choices: [{choices}], descriptors")


def suggested(rig, *names):
    text = rig.labhelm("suggest", rig.file, "--count", 20).stdout.lstrip("\ufeff")
    return {tuple(row[name] for name in names) for row in csv.DictReader(text.splitlines())}


def prices(experiments):
    return [e["values"]["price"][0]["value"] for e in experiments]


def stored(rig):
    with closing(sqlite3.connect(f"file:{rig.state}/journal.db?mode=ro", uri=True)) as journal:
        records = [json.loads(body) for (body,) in journal.execute("SELECT body FROM records ORDER BY seq")]
    return [record["descriptors"] for record in records if record["kind"] == "describe"]


def test_the_table_gives_the_choices_and_rules_use_its_columns(rig):
    write(rig)
    done = rig.labhelm("check", rig.file)
    assert "one of THF, DCM, toluene\n    is described by 3 properties: bp, price, polarity" in done.stdout
    for note in (
        "text column 'kind'",
        "the blank column 'empty'",
        "'gappy' (it is blank for 'DCM')",
        "constant column 'same'",
    ):
        assert note in done.stderr
    allowed = {
        (s, str(t))
        for s, bp in (("THF", 66), ("DCM", 40), ("toluene", 111))
        for t in (30, 60, 100)
        if t <= bp - 5
    }
    assert suggested(rig, "solvent", "t") == allowed


@pytest.mark.parametrize(
    ("heading", "spelled"),
    [("BP (°C)", "bp"), ("bp", "BP"), ("Boiling Point /°C", "boiling_point"), ("Ébullition", "ébullition")],
)
def test_a_rule_may_spell_a_heading_in_another_case(rig, heading, spelled):
    campaign = CAMPAIGN.replace(".bp", f".{spelled}") + "  - solvent.SAME > 0 and solvent.Same < 9\n"
    write(rig, campaign, TABLE.replace("bp (°C)", heading).replace("kind", "Price"))
    allowed = {("DCM", "30"), ("THF", "30"), ("THF", "60"), *(("toluene", t) for t in ("30", "60", "100"))}
    assert suggested(rig, "solvent", "t") == allowed


def test_headings_that_differ_only_in_case_must_be_spelled_exactly(rig):
    write(rig, table=TABLE.replace("bp (°C)", "BP").replace("polarity", "Bp"))
    assert "several descriptors" in rig.labhelm("check", rig.file, status=2).stderr


def test_only_the_campaigns_labels_decide_which_columns_are_whole(rig):
    write(rig, listing("toluene, thf").replace("solvent.bp - 5", "solvent.gappy * 5 * solvent.same"))
    assert suggested(rig, "solvent", "t") == {("thf", "30"), *(("toluene", t) for t in ("30", "60", "100"))}


@pytest.mark.parametrize(
    "table",
    [
        "No,solvent,bp,price\n1,THF,66,3\n2,DCM,40,2\n",
        ",solvent,bp,price\n0,THF,66,3\n1,DCM,40,2\n",
        "bp;price;Solvent\n66,0;3,5;THF\n40,0;2,5;DCM\n",
        "Solvent\n\nname,bp,price\nTHF,66,3\nDCM,40,2\nfrom the handbook\n",
    ],
)
def test_the_labels_are_found_where_people_put_them(rig, table):
    write(rig, table=table)
    assert "THF, DCM\n    is described by 2 properties: bp, price\n" in rig.labhelm("check", rig.file).stdout


@pytest.mark.parametrize("key", ["tables.xlsx", "{file: tables.xlsx, sheet: Solvents}"])
def test_a_workbooks_worksheet_is_found(rig, key):
    book = openpyxl.Workbook()
    for row in (["ligand", "cone"], ["XPhos", 256]):
        book.active.append(row)
    page = book.create_sheet("Solvents")
    for row in (["solvent", "bp", "price"], ["THF", 66, 3], ["DCM", 40, 2]):
        page.append(row)
    book.save(rig.folder / "tables.xlsx")
    rig.file.write_text(CAMPAIGN.replace("solvents.csv", key))
    assert suggested(rig, "solvent", "t") == {("THF", "30"), ("THF", "60"), ("DCM", "30")}


def test_a_pools_numbered_labels_and_conditions_use_descriptors(rig):
    (rig.folder / "pool.csv").write_text("solvent,p\n1,\n2,5\n2,9\n")
    campaign = """name: pool
parameters:
  solvent: {descriptors: solvents.csv}
  p: {when: solvent.bp < 50, default: 1}
outputs: {y: {goal: maximize, noise: 0}}
candidates: pool.csv
"""
    write(rig, campaign, "id,bp\n3,10\n2,40\n1,66\n")
    assert suggested(rig, "solvent", "p") == {("1", "1"), ("2", "5"), ("2", "9")}


@pytest.mark.parametrize(
    ("campaign", "table", "cause"),
    [
        (listing("THF, tolune"), TABLE, "no numbers for 'tolune' (the nearest is 'toluene')"),
        (listing("THF, Co"), TABLE.replace("DCM", "CO"), "no numbers for 'Co'"),
        (CAMPAIGN, TABLE + "DCM,41,2,3\n", "solvents.csv:5: 'DCM' is on line 3 too"),
        (CAMPAIGN, TABLE.replace("same", "price"), "two columns named 'price'"),
        (CAMPAIGN, TABLE.replace("DCM", ""), "solvents.csv:3: the row has no label"),
        (CAMPAIGN, TABLE.replace(",40,", ",,"), "needs a number for every label: it is blank for 'DCM'"),
        (CAMPAIGN, TABLE.replace(",40,", ",4O,"), "solvents.csv:3"),
        (CAMPAIGN.replace("solvents.csv", "gone.csv"), TABLE, "gone.csv"),
        (CAMPAIGN.replace("{descriptors", "{range: [0, 1], descriptors"), TABLE, "needs choices"),
    ],
)
def test_a_wrong_table_is_refused_with_its_cause(rig, campaign, table, cause):
    write(rig, campaign, table)
    message = rig.labhelm("check", rig.file, status=2).stderr
    assert cause in message and "campaign.yaml:3: " in message


def test_descriptors_outlive_their_file_and_follow_its_changes(rig):
    write(rig)
    client = rig.serve()
    for solvent, y in (("THF", 1), ("DCM", 9), ("toluene", 2)):
        client("tell", parameters={"solvent": solvent, "t": 30}, values={"y": y})
    rig.file.write_text(CAMPAIGN + "budget: 50\n")
    client("reload")
    assert prices(client.experiments()) == [15, 10, 5] and len(stored(rig)) == 1

    write(rig, table="name,bp,price,polarity\nTHF,66,4,4.0\ntoluene,111,1,2.4\n")
    client("reload")
    assert prices(client.experiments()) == [20, 10, 5]
    assert stored(rig)[1]["solvent"] == {
        "labels": ["THF", "toluene", "DCM"],
        "offered": 2,
        "columns": {"bp": [66, 111, 40], "price": [4, 1, 2], "polarity": [4, 2.4, 3.1]},
    }
    live = json.loads(rig.labhelm("recommend", "--json").stdout)["recommendation"]
    exported = rig.labhelm("export").stdout
    rig.kill()

    (rig.folder / "solvents.csv").unlink()
    assert (
        json.loads(rig.labhelm("recommend", "--json", "--state", rig.state).stdout)["recommendation"] == live
    )
    assert rig.labhelm("export", "--state", rig.state).stdout == exported
    client = rig.serve()
    assert prices(client.experiments()) == [20, 10, 5] and len(stored(rig)) == 2
    assert client.take()[0]["parameters"]["solvent"] != "DCM"


def test_a_retired_label_with_no_numbers_anywhere_gets_a_warning(rig):
    write(rig, CAMPAIGN.replace("{descriptors", "{retired: [DMF], descriptors"))
    assert "lacks numbers for the retired label 'DMF'" in rig.labhelm("check", rig.file).stderr


@pytest.mark.plain
def test_a_large_table_is_stored_but_stays_out_of_messages(rig):
    lines = [["name", "bp", "price", *(f"d{c}" for c in range(58))]]
    lines += [[f"s{r}", 200 + r, r, *((r * r + c) % 997 / 7 for c in range(58))] for r in range(500)]
    write(rig, table="".join(",".join(map(str, line)) + "\n" for line in lines))
    client = rig.serve()
    assert len(json.dumps(client("definition"))) < 20_000
    assert stored(rig)[0]["solvent"]["columns"]["d57"] == [line[-1] for line in lines[1:]]


def smiles_tool(rig, text):
    python = os.environ.get("LABHELM_RDKIT_PYTHON", sys.executable)
    if subprocess.run([python, "-c", "import rdkit"], capture_output=True, check=False).returncode:
        pytest.skip("no RDKit: set LABHELM_RDKIT_PYTHON to a Python that has it")
    (rig.folder / "smiles.csv").write_text(text)
    words = [python, ROOT / "controller/input/smiles_descriptors.py", "smiles.csv", "solvents.csv"]
    return subprocess.run(words, cwd=rig.folder, capture_output=True, text=True, check=False)


def test_smiles_become_a_table_that_a_campaign_reads(rig):
    done = smiles_tool(rig, "name;SMILES\n007;CCO\nNA;O\n1,4-dioxane;C1COCCO1\n=x;CO\n")
    assert done.returncode == 0, done.stderr
    rig.file.write_text(CAMPAIGN.replace("5 * solvent.price", "solvent.MolWt").replace("bp - 5", "MolWt * 9"))
    client = rig.serve()
    for label in ("007", "NA", "1,4-dioxane", "=x"):
        client("tell", parameters={"solvent": label, "t": 30}, values={"y": 1})
    assert prices(client.experiments()) == pytest.approx([46.07, 18.015, 88.11, 32.04], abs=0.01)
    assert "\n'=x," in (rig.folder / "solvents.csv").read_text()


def test_bad_smiles_are_named_by_line(rig):
    done = smiles_tool(rig, "name,SMILES\na,CCO\n\nb,C1CC\nc,\na,CC O\n")
    assert done.returncode == 2 and not (rig.folder / "solvents.csv").exists()
    assert [line.split(":")[1] for line in done.stderr.splitlines()] == ["4", "5", "6", "6"]
