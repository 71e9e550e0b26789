"""labhelm-folder with --extract and --wells, on invented exports."""

import csv
import json
import subprocess

import pytest
from rig import BIN, LINE, PATIENCE, until
from test_folder import QUICK, values_of
from test_folder_rows import Lab

REPORT = """Sample Name: {name}

Signal 1: DAD1 A, Sig=230,4

Peak RetTime Type  Width     Area      Height     Area
  #   [min]        [min]   [mAU*s]     [mAU]        %
----|-------|----|-------|----------|----------|--------|
   1   0.612 BB    0.0410 7000.00000  900.00000  95.0000
   2   2.904 BB    0.0520 {area:10.5f}   60.00000   5.0000
"""
REPORT_RULES = """files: "*.D/Report.TXT"
values:
  area: {after: "Signal 1", row: {RetTime: {near: 2.9, within: 0.1}}, column: Area}
outputs:
  y: area / %d
"""


class Reports(Lab):
    def tick(self):
        self.write("zz-@4.D/Report.TXT", REPORT.format(name="", area=self.ticks * self.factor))


def test_reports_in_folders_and_a_new_calibration(rig):
    rules = rig.folder / "rules.yaml"
    rules.write_text(REPORT_RULES % 10)
    lab = Reports(rig, "--extract", rules, start=False)
    lab.factor = 10
    lab.write("@1.D/Report.TXT", REPORT.format(name="", area=310), "utf-16")
    lab.write("@1.D/table.csv", "y\n5\n")
    lab.start()
    lab.sync()
    lab.write("002-0201.D/Report.TXT", REPORT.format(name="@2", area=420))
    lab.write("003.D/Report.TXT", REPORT.format(name="caffeine", area=999))
    assert lab.sync() == {1: [31], 2: [42]}
    assert "003.D/Report.TXT: passed over" in lab.log() and "@1.D" not in lab.log().replace(
        lab.named("@"), "@"
    )
    rules.write_text(REPORT_RULES % 20)
    lab.factor = 20
    lab.restart()
    assert lab.sync() == {1: [15.5], 2: [21]}
    words = [BIN / "labhelm-folder", "--extract", rules, "--try", lab.path("@1.D/Report.TXT")]
    assert json.loads(subprocess.check_output(words, timeout=PATIENCE)) == {"y": 15.5}


def requests(rig, count):
    until(lambda: len(list(rig.folder.glob("in/*.csv"))) == count, "the requests")
    rows = []
    for path in list(rig.folder.glob("in/*.csv")):
        rows += csv.DictReader(path.read_text().splitlines())
        path.unlink()
    return sorted(rows, key=lambda row: int(row["experiment"]))


@pytest.mark.parametrize(
    ("name", "content", "rule", "expected"),
    [
        (
            "{}.txt",
            "[Header]\nApp\tLC\n\n[Compounds]\nID#\tName\tConc.\n1\tacid\t4.5\n2\tester\t18.25\n\n",
            '{after: "[Compounds]", row: {Name: ester}, column: Conc.}',
            18.25,
        ),
        (
            "{}.DTA",
            "EXPLAIN\nCURVE\tTABLE\n\tPt\tT\tVf\n\t#\ts\tV\n\t0\t1\t0.1\n\t1\t2\t0.35\n",
            "{after: CURVE, row: last, column: Vf}",
            0.35,
        ),
        ("{}.csv", "Peak,Name,y\n1,THF,7000\n2,ester,310\n", "{row: {Name: ester}, column: y}", 310),
        ("day.csv", "Name,y\nblank,1\n{},12\n", "{row: {Name: own}, column: y}", 12),
    ],
)
def test_a_file_that_was_passed_over_is_read_once_there_are_rules(rig, name, content, rule, expected):
    client = rig.serve(LINE + "budget: 1")
    words = ("labhelm-folder", *QUICK, "--requests", "in")
    adapter = rig.adapter(*words)
    sample = requests(rig, 1)[0]["sample"]
    (rig.folder / "out" / name.format(sample)).write_text(content.format(sample))
    until(lambda: name.format(sample) in adapter.log.read_text())
    rig.kill(adapter, 15)
    (rig.folder / "rules.yaml").write_text(f"values:\n  y: {rule}\n")
    assert rig.adapter(*words, "--extract", "rules.yaml").wait(PATIENCE) == 0
    assert values_of(client.experiment(1)) == {"y": [expected]}


@pytest.mark.parametrize("named", [True, False])
def test_a_plate_serves_the_experiments_that_waited_for_it(rig, named):
    client = rig.serve(LINE + "budget: 7\nbatch: 3")
    (rig.folder / "rules.yaml").write_text("values:\n  y: {after: Raw Data, well: own}\n")
    words = (*QUICK, "--requests", "in", "--slots", 3, "--wells", "A1:B2", "--extract", "rules.yaml")
    adapter = rig.adapter("labhelm-folder", *words)

    def read(rows, *cells):
        path = rig.folder / "out" / f"{rows[0]['sample'] if named else 'plate'}.csv"
        path.write_text("Raw Data\n,1,2\nA,{},{}\nB,{},{}\n".format(*cells))
        return path

    def places(rows):
        return [(row["experiment"], row["plate"], row["well"]) for row in rows]

    def results():
        return [values_of(run).get("y") for run in client.experiments()]

    first = requests(rig, 3)
    assert places(first) == [("1", "1", "A1"), ("2", "1", "A2"), ("3", "1", "B1")]
    read(first, 1, 20, 3, 0.04)
    second = requests(rig, 1)
    assert places(second) == [("4", "1", "B2")]
    read(first, 1, 2, 3, 0.04)  # a typo is mended while well B2 is still empty
    until(lambda: results()[1] == [2])
    assert results()[3] is None and not list(rig.folder.glob("in/*.csv"))
    rig.kill(adapter, 15)
    adapter = rig.adapter("labhelm-folder", *words)
    read(second, 1.1, 2.1, 3.1, 4)
    third = requests(rig, 3)
    assert places(third) == [("5", "2", "A1"), ("6", "2", "A2"), ("7", "2", "B1")]
    read(third, 5, 6, 7, 0.04)
    assert adapter.wait(PATIENCE) == 0
    assert results() == [[n] for n in range(1, 8)]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--results", "out", "--requests", "in", "--wells", "100"), "two corners"),
        (("--results", "out", "--wells", "96"), "--requests"),
        (("--try", "a.csv"), "--extract"),
        (("--results", "out", "--extract", "none.yaml"), "none.yaml"),
        (("--results", "out", "--requests", "out"), "of their own"),
    ],
)
def test_options_that_cannot_work_are_refused(rig, words, cause):
    adapter = rig.adapter("labhelm-folder", *words)
    assert adapter.wait(PATIENCE) == 2 and cause in adapter.log.read_text()
