"""Sheets that are imported again: edited exports, mended typos, and results for runs that wait."""

import csv
import io
import random

import openpyxl
import pytest

CAMPAIGN = """name: bake
parameters:
  t: {range: [0, 200]}
  tin: {choices: [round, square]}
outputs:
  rise: {goal: maximize}
  burn: {max: 2}
budget: 20
"""
HEADER = "t,tin,rise,burn\n"
FIRST = HEADER + "50,round,10.5,0.2\n70,square,41,0.7\n120,round,44,6\n90,square,93,1.1\n"


def load(rig, text, *words, name="sheet.csv", **options):
    (rig.folder / name).write_text(text)
    return rig.labhelm("import", name, *words, **options).stderr


def exported(rig):
    return list(csv.DictReader(io.StringIO(rig.labhelm("export").stdout)))


def text_of(rows):
    out = io.StringIO()
    writer = csv.DictWriter(out, list(dict.fromkeys(name for row in rows for name in row)))
    writer.writeheader()
    writer.writerows(rows)
    return out.getvalue()


def rises(client):
    return [e["values"].get("rise", [{}])[0].get("value") for e in client.experiments()]


@pytest.fixture
def client(rig):
    client = rig.serve(CAMPAIGN)
    load(rig, FIRST)
    return client


def test_an_edited_export_completes_corrects_excludes_and_restores(rig, client):
    client("enqueue", parameters={"t": 80, "tin": "round"})
    client.take()
    client("enqueue", parameters={"t": 81, "tin": "round"})
    client("exclude", experiment=1)
    rows = exported(rig)
    rows[0]["excluded"] = ""
    rows[1]["rise"] = "14"
    rows[2]["excluded"] = "yes"
    rows[3]["t"] = "95"
    rows[4].update(rise="60", burn="<0.05", note="new oven")
    rows[5].update(rise="61", burn="1")
    said = load(rig, text_of(rows), name="edited.csv")
    assert (
        "0 rows added, 2 completed, 0 already known, 0 skipped, 2 corrected, 1 excluded, 1 restored" in said
    )
    assert "experiment 2: rise corrected from 41 to 14" in said and "from t = 90 to t = 95" in said
    runs = client.experiments()
    assert rises(client) == [10.5, 14, 44, 93, 60, 61] and {e["state"] for e in runs} == {"done"}
    assert [e["id"] for e in runs if e["excluded"]] == [3] and runs[4]["note"] == "new oven"
    assert runs[1]["corrections"][0]["source"] == "edited.csv"
    again = load(rig, text_of(rows), name="edited.csv")
    assert "6 already known" in again and "warning" not in again and client.experiments() == runs


def test_an_old_export_undoes_nothing(rig, client):
    client.take(2)
    client("fail", experiment=6, cause="unknown")
    old = exported(rig)
    client("correct", experiment=1, values={"rise": 15})
    client("note", experiment=1, text="misread")
    client("exclude", experiment=2)
    client("correct", experiment=3, state="failed")
    client("correct", experiment=4, parameters={"t": 91})
    for number in (5, 6):
        client("report", experiment=number, values={"rise": number, "burn": 1})
    before = client.experiments()
    said = load(rig, text_of(old), name="old.csv")
    assert client.experiments() == before and said.count("warning") == 5, said
    assert "was corrected to 15" in load(rig, FIRST) and client.experiments() == before
    rows = exported(rig)
    rows[0]["rise"] = "10.5"
    load(rig, text_of(rows), name="new.csv")
    assert rises(client)[0] == 10.5


def test_numbers_that_a_spreadsheet_has_rounded_are_no_correction(rig, client):
    (run,) = client.take()
    client("report", experiment=run["id"], values={"rise": 100 / 3, "burn": 1})
    rows = exported(rig)
    rows[4].update(t=f"{run['parameters']['t']:.9g}", rise="33.33333333")
    assert "5 already known" in load(rig, text_of(rows))


@pytest.mark.parametrize(
    "rows",
    [
        "1,51,round,1,1\n2,70,square,2,1\n3,53,round,3,1\n",
        "1,50,round,1,1\n2,70,square,2,1\n3,120,round,3,1\n",
    ],
    ids=["other settings", "a second series"],
)
def test_a_sheet_with_its_own_numbering_is_added(rig, client, rows):
    assert "3 rows added" in load(rig, "experiment," + HEADER + rows, name="other.csv")
    assert "3 already known" in load(rig, "experiment," + HEADER + rows, name="other.csv")
    assert rises(client) == [10.5, 41, 44, 93, 1, 2, 3]


def test_results_complete_an_enqueued_run(rig, client):
    client("enqueue", parameters={"t": 80, "tin": "round"})
    assert "1 completed" in load(rig, "t,tin,rise,burn,notes\n80,round,47,1,new oven\n", name="today.csv")
    *_, last = client.experiments()
    assert (last["id"], last["state"], last["note"]) == (5, "done", "new oven")


@pytest.mark.parametrize("name", ["sheet.csv", "renamed.csv"])
@pytest.mark.parametrize(("old", "new"), [(",93,", ",39,"), ("90,", "19,")], ids=["result", "setting"])
def test_a_mended_typo_is_one_experiment(rig, client, name, old, new):
    assert "1 corrected" in load(rig, FIRST.replace(old, new), name=name)
    *_, last = client.experiments()
    assert last["id"] == 4 and (last["parameters"]["t"], rises(client)[3]) in [(90, 39), (19, 93)]


def test_a_doubtful_typo_is_kept_twice_with_a_warning(rig, client):
    said = load(rig, HEADER + "90,square,39,1.1\n", name="other.csv")
    assert "added as experiment 5, but it looks like a correction of experiment 4" in said
    assert rises(client)[3:] == [93, 39]


def test_true_replicates_stay(rig, client):
    assert "warning" not in load(rig, FIRST + "90,square,91,1.2\n90,square,93,1.1\n")
    assert "warning" not in load(rig, HEADER + "90,square,92,1.3\n", name="today.csv")
    load(rig, HEADER + "90,square,90,1.4\n", name="today.csv")
    assert rises(client)[3:] == [93, 91, 93, 92, 90]


def test_a_deleted_row_is_kept_with_a_warning(rig, client):
    assert "experiment 2 came from this file" in load(rig, FIRST.replace("70,square,41,0.7\n", ""))
    assert len(client.experiments()) == 4


def test_a_row_marked_failed_stays_failed(rig, client):
    sheet = "t,tin,rise,burn,status\n95,round,99,1,failed\n"
    load(rig, sheet, name="today.csv")
    assert "5 already known" in load(rig, text_of(exported(rig)), name="export.csv")
    assert client.experiment(5)["state"] == "failed" and client("status")["best_observed"]["experiment"] == 4
    load(rig, sheet.replace("failed", ""), name="today.csv")
    assert client("status")["best_observed"]["experiment"] == 5


def test_a_refused_import_changes_nothing(rig, client):
    before = client.experiments()
    rows = exported(rig)
    rows[0].update(rise="1", excluded="yes")
    rows[3]["tin"] = "oval"
    load(rig, text_of(rows), status=2)
    good = {"experiment": 1, "parameters": before[0]["parameters"], "values": {"rise": 1}}
    assert "row 2" in client.refusal("import", rows=[good, {**good, "values": {"fall": 1}}])["message"]
    assert client.experiments() == before


def test_imported_rows_are_counted_apart_from_the_budget(rig, client):
    client.take()
    client("report", experiment=5, values={"rise": 1, "burn": 1})
    assert "1 done of 20, 4 imported" in rig.labhelm("status").stdout


def test_workbooks_go_out_and_come_back(rig, client):
    client("note", experiment=1, text="=1+1")
    rig.labhelm("export", "runs.xlsx")
    book = openpyxl.load_workbook(rig.folder / "runs.xlsx")
    assert [c.data_type for c in book.active[2] if c.value == "=1+1"] == ["s"]
    edited = book.copy_worksheet(book.active)
    edited.title, edited["D5"] = "mended", 39
    book.save(rig.folder / "runs.xlsx")
    said = rig.labhelm("import", "runs.xlsx", "--sheet", "mended").stderr
    assert "3 already known, 0 skipped, 1 corrected" in said and rises(client)[3] == 39
    data = (rig.file, "--data", "runs.xlsx", "--sheet", "mended")
    assert "as measured in experiment 2" in rig.labhelm("recommend", *data).stdout
    assert "overwrite" in rig.labhelm("suggest", *data, "--output", "./runs.xlsx", status=2).stderr
    rig.labhelm("suggest", *data, "--count", 2, "--output", "next.xlsx")
    header, *plan = openpyxl.load_workbook(rig.folder / "next.xlsx").active.values
    assert header == ("t", "tin") and len(plan) == 2


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.plain) for seed in (1, 2, 3))])
def test_after_any_edits_the_campaign_is_the_sheet(rig, seed):
    """Few settings, so that replicates abound. Odd seeds go on in an export, with its ids."""
    rng = random.Random(seed)
    numbers = iter(rng.sample(range(1, 1000), 200))

    def new_row():
        return {
            "t": rng.choice([50, 70, 90]),
            "tin": "round",
            "rise": next(numbers),
            "burn": rng.choice([1, 3]),
        }

    def content(t, tin, rise, burn, **_):
        return float(t), tin, float(rise), float(burn)

    client, name, rows = rig.serve(CAMPAIGN), "sheet.csv", [new_row() for _ in range(3)]
    load(rig, text_of(rows))
    rows = exported(rig) if seed % 2 else rows
    for step in range(25):
        edit = rng.choice(["append", "prepend", "rename", "rewrite", "result", "setting", "undo", "restart"])
        row = rng.choice(rows)
        if edit in ("append", "prepend"):
            rows.insert(len(rows) * (edit == "append"), new_row())
        elif edit == "rename":
            name = f"sheet-{step}.csv"
        elif edit == "rewrite":
            rows = [dict(rng.sample(list(row.items()), len(row))) for row in rng.sample(rows, len(rows))]
        elif edit == "result":
            row["rise"] = next(numbers)
        elif edit == "setting":
            row["t"] = 100 + step
        elif edit == "undo":
            load(rig, text_of([{**r, "rise": next(numbers)} if r is row else r for r in rows]), name=name)
        else:
            rig.kill()
            rows.append(new_row())
            load(rig, text_of(rows), "--state", rig.state, name=name)
            client = rig.serve()
        said = load(rig, text_of(rows), name=name)
        stored = [
            content(**e["parameters"], **{k: v[0]["value"] for k, v in e["values"].items()})
            for e in client.experiments()
        ]
        assert sorted(stored) == sorted(content(**row) for row in rows), (step, edit, said)
