"""next, enter, report --data and suggest --append: a campaign with no robot, and often no controller."""

import csv
import io
import json

import pytest
from rig import LINE
from test_by_hand import BENCH


def rows_of(text, **dialect):
    return list(csv.DictReader(io.StringIO(text, newline=""), **dialect))


def test_a_whole_campaign_without_a_controller(rig):
    rig.file.write_text(LINE + "budget: 10\nseed: 1\n")
    here = ("--state", rig.state)
    assert "--config" in rig.labhelm("next", *here, status=2).stderr
    for turn in range(5):
        begin = () if turn else ("--config", rig.file)
        for row in rows_of(rig.labhelm("next", "--count", 2, *here, *begin).stdout):
            assert list(row) == ["experiment", "x", "y"] and row["y"] == "" and len(row["x"]) <= 6
            typed = f"{50 - (float(row['x']) - 3) ** 2:.4f}".replace(".", ",")
            rig.labhelm("enter", row["experiment"], f"y={typed}", *here)
    assert "finished" in rig.labhelm("next", *here, status=1).stderr
    best = json.loads(rig.labhelm("recommend", "--json", *here).stdout)["recommendation"]
    assert best["parameters"]["x"] == pytest.approx(3, abs=0.3)
    rig.file.write_text(LINE + "budget: 11\nseed: 1\n")
    (row,) = rows_of(rig.labhelm("next", *here, "--config", rig.file).stdout)
    assert "far above" in rig.labhelm("enter", row["experiment"], "y=499", *here).stderr
    assert rig.serve().experiment(11)["values"]["y"][0]["value"] == 499
    assert "--control" in rig.labhelm("next", *here, status=2).stderr


def test_enter_and_a_filled_in_worksheet(rig):
    client = rig.serve(BENCH)
    rig.labhelm("next", "--count", 6, "runs.csv")
    assert "exists" in rig.labhelm("next", "runs.csv", status=2).stderr
    assert "running" in rig.labhelm("enter", 1, "yield=70", "yield=72", "t=55").stdout
    assert "already has" in rig.labhelm("enter", 1, "yield=7", status=2).stderr
    assert "could be" in rig.labhelm("enter", 1, "impurity=1,234", status=2).stderr
    rig.labhelm("enter", 1, "yield=74", "--replicate", "--final")
    assert [r["value"] for r in client.experiment(1)["values"]["yield"]] == [70, 72, 74]
    assert client.experiment(1)["actual"]["t"] == 55
    rig.labhelm("enter", 2, "--failed", "settings")
    assert [row["experiment"] for row in rows_of(rig.labhelm("next", "--open").stdout)] == list("3456")
    head, *lines = (rig.folder / "runs.csv").read_text().splitlines()
    results = [",,", ",,", "61,<0.1,pass", "failed,,", "40,n/a,no", "30,,"]
    filled = [line.removesuffix(",,") + result for line, result in zip(lines, results, strict=True)]
    (rig.folder / "runs.csv").write_text("\n".join([head, *filled]))
    rig.labhelm("import", "runs.csv")
    assert [e["state"] for e in client.experiments()] == [
        "done",
        "failed",
        "done",
        "failed",
        "done",
        "running",
    ]
    assert (
        client.experiment(3)["values"]["impurity"][0]["below"] == 0.1 and not client.experiment(3)["actual"]
    )
    assert client.experiment(1)["actual"]["t"] == 55
    rig.labhelm("next", "--open", "open.xlsx")
    assert "0 rows added, 0 completed, 1 already known" in rig.labhelm("import", "open.xlsx").stderr


def test_a_pool_and_approval_without_a_controller(rig):
    (rig.folder / "pool.csv").write_text("x\n1.234567\n2.5\n7\n")
    rig.file.write_text("name: p\ncandidates: pool.csv\napproval: true\n" + LINE.split("\n", 1)[1])
    assert "approval: 1 2 3." in rig.labhelm("next", "--config", rig.file, "--count", 3, status=1).stderr
    rig.labhelm("approve", 1, 2, 3, "--state", "p.labhelm")
    (rig.folder / "pool.csv").unlink()
    rows = rows_of(rig.labhelm("next", "--state", "p.labhelm", "--count", 3).stdout)
    assert sorted(row["x"] for row in rows) == ["1.234567", "2.5", "7"]


def test_a_report_from_a_sheet(rig):
    rig.file.write_text(LINE)
    (rig.folder / "r.csv").write_text("x,y\n1,4.125\n5,9.875\n9,2\n")
    rig.labhelm("report", rig.file, "--data", "r.csv", "r.html")
    assert "9.875" in (rig.folder / "r.html").read_text()
    assert "overwrite" in rig.labhelm("report", rig.file, "--data", "r.csv", "r.csv", status=2).stderr


@pytest.mark.parametrize(
    ("encoding", "separator", "mark", "end"),
    [
        ("utf-8", ",", ".", "\n"),
        ("utf-8-sig", ";", ",", "\r\n"),
        ("cp1252", ";", ".", "\r"),
        ("utf-16", "\t", ",", "\r\n"),
        ("utf-16-be", "|", ".", "\n"),
    ],
)
def test_suggestions_are_appended_in_the_sheets_own_dialect(rig, encoding, separator, mark, end):
    rig.file.write_text(LINE.replace("outputs", "  s: {choices: [é, 'a;b']}\noutputs"))
    sheet = rig.folder / "r.csv"
    lines = [["who", "Y", "s", "x"], ["Zoë", f"4{mark}5", "é", f"1{mark}5"]]
    before = end.join(map(separator.join, lines)).encode(encoding)
    sheet.write_bytes(before)
    sheet.chmod(0o660)
    (rig.folder / "link.csv").symlink_to(sheet)
    printed = []
    for _ in range(2):
        done = rig.labhelm("suggest", rig.file, "--data", "link.csv", "--count", 3, "--append")
        printed += [("", "", row["s"], float(row["x"])) for row in rows_of(done.stdout)]
    assert sheet.read_bytes().startswith(before) and sheet.stat().st_mode & 0o777 == 0o660
    text = sheet.read_bytes().decode(encoding)
    added = rows_of(text, delimiter=separator)[1:]
    assert [(r["who"], r["Y"], r["s"], float(r["x"].replace(mark, "."))) for r in added] == printed
    assert text.count(end) == 8 and len(set(printed)) == 6 and any(mark in r["x"] for r in added)


def test_a_sheet_that_cannot_take_the_rows_is_left_alone(rig):
    rig.file.write_text(LINE.replace("outputs", "  z: {range: [0, 1], default: 0}\noutputs"))
    rig.labhelm("suggest", rig.file, "--output", "book.xlsx")
    (rig.folder / "short.csv").write_text("x,y\n1,2\n")
    (rig.folder / "two.csv").write_text("x,z,y\n1,0,2\nz,x,y\n0.5,3,4\n")
    for name, cause in [
        ("book.xlsx", "workbook"),
        ("short.csv", "no column for 'z'"),
        ("two.csv", "misread"),
    ]:
        before = (rig.folder / name).read_bytes()
        refused = rig.labhelm("suggest", rig.file, "--data", name, "--count", 2, "--append", status=2)
        assert cause in refused.stderr.splitlines()[-1] and (rig.folder / name).read_bytes() == before
    assert "--data" in rig.labhelm("suggest", rig.file, "--append", status=2).stderr


def test_an_open_run_with_a_failed_measurement_survives_its_sheets(rig):
    rig.file.write_text(
        "name: b\nparameters: {t: {range: [0, 9]}}\noutputs: {yield: {goal: maximize}, impurity: {max: 1}}\n"
    )
    own, copy = ("--state", rig.state), ("--state", "copy")
    rig.labhelm("next", "--config", rig.file, *own)
    rig.labhelm("enter", 1, "impurity=failed", *own)
    rig.labhelm("next", "--open", "open.csv", *own)
    rig.labhelm("export", "all.csv", *own)
    before = rig.labhelm("export", *own).stdout
    assert [(row["impurity"], row["status"]) for row in rows_of(before)] == [("n/a", "running")]
    for name in "open.csv", "all.csv":
        rig.labhelm("import", name, *own)
        assert rig.labhelm("export", *own).stdout == before
    rig.labhelm("import", "all.csv", "--config", rig.file, *copy)
    assert rig.labhelm("export", *copy).stdout == before
