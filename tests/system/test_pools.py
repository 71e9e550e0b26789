"""Pools of candidates, and the spelling of labels."""

import openpyxl
import pytest
from rig import until

POOL = "name: p\nparameters: {salt: {}, dose: {}}\noutputs: {y: {goal: maximize}}\ncandidates: pool.csv\nseed: 1\n"
SCOPE = "salt,dose,y\nNaCl,1,4\nKBr,3,\nNaCl,2,6\nKBr,1,\nNaCl,3,\n"
FREE = ["KBr,1", "KBr,3", "NaCl,3"]


def write(rig, pool, campaign=POOL):
    (rig.folder / "pool.csv").write_text(pool)
    rig.file.write_text(campaign)


def suggested(rig, data):
    return sorted(rig.labhelm("suggest", rig.file, "--data", data, "--count", 5).stdout.split()[1:])


@pytest.mark.parametrize("blank", ["", "PENDING"])
@pytest.mark.parametrize("data", ["pool.csv", "copy.csv"])
def test_blank_rows_of_the_pool_are_free(rig, data, blank):
    write(rig, SCOPE)
    (rig.folder / data).write_text(SCOPE.replace(",\n", f",{blank}\n"))
    assert suggested(rig, data) == FREE


def test_a_controller_knows_its_pool_when_it_is_imported(rig):
    write(rig, SCOPE)
    client = rig.serve(POOL)
    rig.labhelm("import", "pool.csv")
    assert [e["state"] for e in client.experiments()] == ["done", "done"]
    assert len(client.take(5)) == 3


def test_a_run_under_way_is_not_suggested_again(rig):
    write(rig, SCOPE.replace(",y", ",y,status").replace("KBr,3,", "KBr,3,,running"))
    assert suggested(rig, "pool.csv") == ["KBr,1", "NaCl,3"]
    (rig.folder / "log.csv").write_text("salt,dose,y\nNaCl,2,6\nNaCl,1,4\nKBr,1,\nKBr,3,\nNaCl,3,\n")
    assert suggested(rig, "log.csv") == []


def test_a_pool_may_be_a_worksheet(rig):
    book = openpyxl.Workbook()
    for title, doses in (("Old", [1, 2]), ("New", [5, 6, 7])):
        sheet = book.create_sheet(title)
        for row in (["salt", "dose"], *(["KI", dose] for dose in doses)):
            sheet.append(row)
    book.save(rig.folder / "pool.xlsx")
    rig.file.write_text(POOL.replace("pool.csv", "{file: pool.xlsx, sheet: New}"))
    assert "among 3 distinct" in rig.labhelm("check", rig.file).stdout
    rig.file.write_text(POOL.replace("pool.csv", "pool.xlsx"))
    assert "New" in rig.labhelm("check", rig.file, status=2).stderr


@pytest.mark.parametrize(
    ("first", "second", "count", "warning"),
    [
        ("BRINE", "brine", 1, "read as one"),
        ("s\u00e8l", "se\u0300l", 1, "read as one"),
        ("СОЛЬ", "соль", 1, "read as one"),
        ("CoCl2", "COCl2", 2, "kept apart"),
        ("c1ccccc1", "C1CCCCC1", 2, "kept apart"),
        ("sea salt", "seasalt.", 2, "kept apart"),
        ("A1-12", "A11-2", 2, ""),
    ],
)
def test_spellings_in_a_pool(rig, first, second, count, warning):
    write(rig, f"salt,dose\n{first},1\n{second},1\n")
    done = rig.labhelm("check", rig.file)
    assert f"among {count} distinct" in done.stdout
    assert warning in done.stderr and bool(warning) == bool(done.stderr)


def test_declared_labels_stay_apart_and_stored_spellings_still_open(rig):
    write(rig, "salt,dose\nBRINE,1\nbrine,2\nlye,3\n")
    client = rig.serve(POOL.replace("salt: {}", "salt: {choices: [BRINE, brine, lye]}"))
    for dose, salt in enumerate(["BRINE", "brine"], 1):
        client("tell", parameters={"salt": salt, "dose": dose}, values={"y": dose})
    assert [e["parameters"]["salt"] for e in client.experiments()] == ["BRINE", "brine"]
    rig.kill()
    client = rig.serve(POOL)
    assert [e["values"]["y"][0]["value"] for e in client.experiments()] == [1, 2]
    assert [order["parameters"]["salt"] for order in client.take(3)] == ["lye"]
    rig.kill()
    assert len(rig.labhelm("export", "--state", rig.state).stdout.splitlines()) == 4


@pytest.mark.parametrize(
    ("entry", "advice"),
    [
        ("choices: [MeOH, 1,2-dichloroethane]", '"1,2-dichloroethane"'),
        ("choices: [MeOH,N,N-dimethylurea]", '"N,N-dimethylurea"'),
        ("choices: [butane-1,4-diol, water]", '"butane-1,4-diol"'),
        ("values: [800, 1,600]", "write 1600"),
        ("values: [0,5, 2]", "write 0.5"),
        ("values: [5,100,200]", None),
        ("values: [1, 200, 400]", None),
        ('choices: ["1,2-dichloroethane", 2-MeTHF,1-butanol]', None),
        ("choices: [L1,L2,H2O,2-propanol]", None),
    ],
)
def test_check_warns_of_a_comma_inside_an_item(rig, entry, advice):
    rig.file.write_text(f"name: n\nparameters:\n  p: {{{entry}}}\noutputs: {{y: {{goal: maximize}}}}\n")
    said = rig.labhelm("check", rig.file).stderr
    assert advice in said and ":3:" in said if advice else said == ""


def test_a_replayed_table_answers_for_every_spelling(rig):
    text = POOL + "adapters: [{run: [labhelm-sim, table, pool.csv]}]\n"
    write(rig, "salt,dose,y\nBRINE,1,4\nbrine,2,5 ± 1\nlye,3,6\n", text)
    client = rig.serve(text)
    until(lambda: client("status")["counts"]["done"] == 3)
    found = {e["parameters"]["dose"]: e["values"]["y"][0]["value"] for e in client.experiments()}
    assert found == {1: 4, 2: 5, 3: 6}
