"""Which rows labhelm-folder uses, for which experiment, and what it does when files change."""

import random

import openpyxl
import pytest
from rig import LINE, PATIENCE, until
from test_folder import QUICK, next_request, values_of

RELEASED_NOTES = '{"files": %s, "experiments": {"1": 2, "2": 2}}'


class Lab:
    """An analyser beside experiments that the test holds. `@` in a name or a file starts a sample name."""

    def __init__(self, rig, *words, count=3, outputs="", before=None, start=True):
        self.rig, self.words, self.out = rig, words, rig.folder / "out"
        self.client = rig.serve(LINE + outputs + "budget: 50\nbatch: 50\nlease: 600")
        self.uid = self.client("hello")["uid"]
        self.logs, self.ticks, self.count = [], 0, count
        self.hand_out(count + 1)
        self.out.mkdir()
        for name, content in (before or {}).items():
            self.write(name, content)
        if start:
            self.start()
            self.sync()

    def hand_out(self, count):
        for _ in range(count):
            self.client("enqueue", parameters={"x": len(self.client.experiments()) / 4})
        assert len(self.client.take(count)) == count

    def named(self, text):
        return text.replace("@", f"lh{self.uid[:6]}-")

    def path(self, name):
        return self.out / self.named(name)

    def start(self, *words):
        self.adapter = self.rig.adapter("labhelm-folder", *QUICK, *self.words, *words)
        self.logs.append(self.adapter.log)

    def restart(self, *words):
        self.rig.kill(self.adapter)
        self.start(*words)

    def write(self, name, content, encoding="utf-8"):
        self.path(name).parent.mkdir(parents=True, exist_ok=True)
        draft = self.rig.folder / "draft"
        draft.write_bytes(self.named(content).encode(encoding))
        draft.replace(self.path(name))

    def tick(self):
        self.write(f"zz-@{self.count + 1}.csv", f"y\n{self.ticks}\n")

    def sync(self):
        """Returns the values once all that has been written is in: a later file's result has arrived."""
        self.ticks += 1
        self.tick()
        until(lambda: values_of(self.client.experiment(self.count + 1)).get("y") == [self.ticks])
        runs = self.client.experiments()
        return {r["id"]: values_of(r)["y"] for r in runs if r["id"] != self.count + 1 and "y" in r["values"]}

    def log(self):
        return "".join(log.read_text() for log in self.logs)


FILED = {
    "sequence": ("Sequence1.csv", "Sample Name,y\n@2,12\n@1,11\n@3,13\n", {1: [11], 2: [12], 3: [13]}),
    "any column": ("day.csv", "Vial,Data file,y\n9,D:\\hplc\\@3.lcd,13\n", {3: [13]}),
    "numbers": ("Batch1.csv", "sample,y\n1,11\n2,12\nStd 3,99\n", {1: [11], 2: [12]}),
    "id alone": ("002.csv", "y\n12\n", {2: [12]}),
    "parent folder": ("May/@2/table.csv", "y\n12\n", {2: [12]}),
    "row over file": ("@1.csv", "sample,y\n@1,11\n@2,12\n", {1: [11], 2: [12]}),
    "own numbering": ("s.csv", "experiment,sample,y\n1,@3,13\n", {3: [13]}),
    "blank": ("@1.csv", "Sample,y\nBlank MeOH,0.2\n@1,11\n", {1: [11]}),
    "named blank": ("s.csv", "Sample,Type,y\n@1,Blank,0.2\n@1,Unknown,11\n", {1: [11]}),
    "statistics": ("@2.csv", "Injection,y\n1,30\n2,34\nMean,32\nSD,2.8\n%RSD,8.8\n", {2: [30, 34]}),
    "equal replicates": ("@2.csv", "y\n5\n5\n", {2: [5, 5]}),
    "timed replicates": ("s.csv", "sample,when,RT,y\n@1_a,10:02,3.10,5\n@1_b,10:14,3.11,6\n", {1: [5, 6]}),
    "one bad cell": ("s.csv", "sample,y\n@1,oops\n@2,12\n", {2: [12]}),
}
PASSED_OVER = {
    "calibration": ("calibration_3.csv", "conc,y\n1,50\n2,98\n", "sample name"),
    "counter": ("Sequence1.csv", "y\n5\n", "sample name"),
    "foreign file": ("lh000000-1.csv", "experiment,y\n1,5\n", "another campaign's"),
    "foreign row": ("1.csv", "sample,y\nlh000000-1,5\n", "another campaign's"),
    "peaks": ("@1.csv", "Peak,Name,RT,y\n1,THF,0.6,7000\n2,ester,2.9,310\n", "--extract"),
    "bare peaks": ("@1.csv", "RT,y\n2.7,7000\n2.9,310\n", "--extract"),
    "kinetics": ("@1.csv", "time,y\n5,10\n10,19\n", "replicates"),
    "blank file": ("@1_blank.csv", "y\n0.1\n", "passed over"),
    "disagreement": ("@1.csv", "experiment,y\n2,5\n", "disagree"),
    "two names": ("s.csv", "a,b,y\n@1,@2,5\n", "several"),
    "archive": ("old/log.csv", "experiment,y\n1,5\n", "subfolder"),
    "not handed out": ("s.csv", "sample,y\n40,5\n", "not been handed out"),
    "report": ("@1.txt", "[Header]\nApp\tLC\n\n[Peaks]\nName\tConc.\nester\t3\n", "--extract"),
    "name as heading": ("@1.txt", "[Header]\nApp\tLC\n\n[Peaks]\n1\ty\t3\n2\tacid\t4\n", "--extract"),
    "report folder": ("@1.D/Report.TXT", "Signal 1: UV\n\nPeak RetTime Area\n 1  2.9  310\n", "--extract"),
    "grid": ("@1.CSV", "Reader 2\n\n,1,2\nA,0.3,0.4\nB,0.1,0.1\n", "--extract"),
    "potentiostat": ("@1.DTA", "CURVE\tTABLE\n\tPt\tVf\n\t0\t0.1\n", "--extract"),
}


@pytest.mark.parametrize(("name", "content", "expected"), FILED.values(), ids=FILED)
def test_a_row_goes_to_the_experiment_that_it_names(rig, name, content, expected):
    lab = Lab(rig)
    lab.write(name, content)
    assert lab.sync() == expected


@pytest.mark.parametrize(("name", "content", "words"), PASSED_OVER.values(), ids=PASSED_OVER)
def test_what_is_passed_over_is_logged_once(rig, name, content, words):
    lab = Lab(rig)
    lab.write(name, content)
    lab.sync()
    said = [line for line in lab.log().splitlines() if lab.named(name) in line]
    assert any(words in line for line in said)
    lab.write(name, content)
    lab.restart()
    assert lab.sync() == {} and {run["state"] for run in lab.client.experiments()[:3]} == {"running"}
    assert [line for line in lab.log().splitlines() if lab.named(name) in line] == said


def test_a_fault_that_returns_is_logged_again(rig):
    lab = Lab(rig)
    for cell in ("oops", "5", "oops"):
        lab.write("s.csv", f"sample,y\n@1,{cell}\n")
        values = lab.sync()
    assert values == {1: [5]} and lab.log().count("oops") == 2


def test_cells_that_are_no_plain_numbers(rig):
    lab = Lab(rig, count=6)
    lab.write("s.csv", "sample,y\n1,<0.02\n2,64.1 ± 3\n3,failed\n4,n.d.\n5,>98\n6,PENDING\n")
    lab.sync()
    below, spread, failed, undetected, above, pending = lab.client.experiments()[:6]
    assert (below["values"]["y"][0]["below"], above["values"]["y"][0]["above"]) == (0.02, 98)
    assert spread["values"]["y"] == [{"value": 64.1, "sd": 3}]
    assert (failed["state"], failed["cause"], pending["state"]) == ("failed", "settings", "running")
    assert not undetected["values"] and "detection_limit" in lab.log()


def test_a_workbook_is_read_and_its_lock_file_is_not(rig):
    lab = Lab(rig)
    for name, value in (("~$day.xlsx", 99), ("day.xlsx", 12.5)):
        book = openpyxl.Workbook()
        book.active.append(["Sample", "y"])
        book.active.append([lab.named("@2"), value])
        book.save(lab.path(name))
    assert lab.sync() == {2: [12.5]}


def test_last_months_log_gives_only_its_new_rows(rig):
    lab = Lab(rig, before={"log.csv": "sample,y\n1,90\n2,91\n3,92\n", "3.csv": "y\n93\n"})
    lab.write("log.csv", "sample,y\n1,90\n2,91\n3,92\n1,11\n")
    assert lab.sync() == {1: [11]}
    lab.path("log.csv").unlink()
    lab.write("May.csv", "sample;y\n2;12,5\n1;90,0\n2;91\n3;29\n1;11\n")
    lab.restart()
    assert lab.sync() == {1: [11], 2: [12.5]}
    assert "from before this campaign" in lab.log()


def test_a_row_that_came_before_its_experiment_never_becomes_its_result(rig):
    lab = Lab(rig)
    lab.write("log.csv", "sample,y\n5,90\n")
    lab.sync()
    lab.hand_out(1)
    lab.write("log.csv", "sample,y\n5,90\n5,15\n")
    assert lab.sync() == {5: [15]}


def test_a_typo_is_corrected_whatever_copies_hold_it(rig):
    lab = Lab(rig)
    for name in ("s.csv", "s - Copy.csv"):
        lab.write(name, "sample,y\n@1,710\n@2,\n")
        assert lab.sync() == {1: [710]}
    assert lab.client.experiment(2)["state"] == "running"
    lab.write("s.csv", "sample,y\n@1,71\n@2,12\n")
    assert lab.sync() == {1: [71], 2: [12]}
    (old,) = lab.client.experiment(1)["corrections"]
    assert values_of(old) == {"y": [710]}
    lab.write("s - Copy.csv", "sample,y\n@1,710\n@3,13\n")
    lab.write("again.csv", "sample,y\n@2,14\n")
    assert lab.sync() == {1: [71], 2: [12, 14], 3: [13]}


def test_a_result_outlives_its_file_but_follows_a_mended_name(rig):
    lab = Lab(rig, count=5)
    for number in (1, 2):
        lab.write("latest.csv", f"sample,y\n@{number},0\n")
        lab.sync()
    lab.write("@3.csv", "y\n14\n")
    lab.sync()
    lab.path("latest.csv").unlink()
    lab.path("@3.csv").rename(lab.path("@4.csv"))
    lab.write("s.csv", "sample,y\n@1,0\n@3,15\n")
    assert lab.sync() == {1: [0], 2: [0], 3: [15], 4: [14]}
    lab.write("s.csv", "sample,y\n@1,0\n@5,15\n")
    assert lab.sync() == {1: [0], 2: [0], 4: [14], 5: [15]}


def test_the_notes_and_spool_of_the_first_release_are_carried_on(rig):
    before = {"log.csv": "experiment,y\n1,11\n2,12\n", "3.csv": "y\n93\n"}
    lab = Lab(rig, "--spool", "home", before=before, start=False)

    def note(name, rows):
        s = lab.path(name).stat()
        return f'"{name}": {{"stamp": "{s.st_size} {s.st_mtime_ns // 10**9}.{s.st_mtime_ns % 10**9}", "rows": {rows}}}'

    home = rig.folder / "home"
    (home / "outbox").mkdir(parents=True)
    (home / f"folder-{lab.uid}.json").write_text(
        RELEASED_NOTES % f"{{{note('log.csv', 2)}, {note('3.csv', 0)}}}"
    )
    lab.client("report", experiment=1, values={"y": 11})
    (home / "outbox/000000000002.json").write_text(
        '{"op": "report", "experiment": 2, "key": "k", "values": {"y": [{"value": 12, "sd": null}]}}'
    )
    lab.write("log.csv", "experiment,y\n2,14\n1,11\n2,12\n")
    lab.start()
    assert lab.sync() == {1: [11], 2: [12, 14]}
    lab.write("log.csv", "experiment,y\n2,14\n1,10\n2,12\n")
    assert lab.sync() == {1: [10], 2: [12, 14]}


@pytest.mark.parametrize("seed", range(4))
def test_any_edits_leave_the_campaign_equal_to_the_files(rig, seed):
    chance, lab, files = random.Random(seed), Lab(rig, count=6), {}
    numbers = iter(chance.sample(range(1, 9999), 500))

    def save(name):
        mark, encoding = chance.choice([(",", "utf-8"), (";", "utf-8-sig"), ("\t", "utf-16")])
        rows = [("sample", "y")] + [(f"@{id}", "" if y is None else f"{y}.0") for id, y in files[name]]
        step = chance.choice([1, -1])
        lab.write(name, "".join(mark.join(row[::step]) + "\r\n" for row in rows), encoding)

    def final():
        rows = [row for rows in files.values() for row in rows if row[1] is not None]
        return {id: sorted(y for other, y in rows if other == id) for id, _ in rows}

    for step in range(40):
        edit = chance.choice(
            ["new", "append", "prepend", "rename", "rewrite", "correct", "correct", "restart"]
        )
        row = [chance.randint(1, 6), next(numbers) if chance.random() < 0.8 else None]
        name = chance.choice(sorted(files)) if files and edit != "new" else f"new{step}.csv"
        rows = files.setdefault(name, [row.copy()])
        if edit in ("append", "prepend") and rows != [row]:
            rows.insert(len(rows) if edit == "append" else 0, row)
        elif edit == "rewrite":
            chance.shuffle(rows)
        elif edit == "correct":
            chance.choice(rows)[1] = next(numbers)
        if edit == "rename" and lab.path(name).exists():
            lab.path(name).rename(lab.path(f"moved{step}.csv"))
            files[f"moved{step}.csv"] = files.pop(name)
        else:
            save(name)
        if edit == "restart":
            lab.restart()
        if chance.random() < 0.4 or step == 39:
            assert {id: sorted(values) for id, values in lab.sync().items()} == final(), (step, edit)


def test_a_share_that_is_not_mounted_is_waited_for(rig):
    client = rig.serve(LINE + "budget: 2")
    (rig.folder / "in").symlink_to("share/in")
    words = ("labhelm-folder", *QUICK, "--requests", "in")
    adapter = rig.adapter(*words)
    until(lambda: "waiting until it is mounted" in adapter.log.read_text())
    assert not client.experiments()
    (rig.folder / "share/in").mkdir(parents=True)
    (path,) = until(lambda: list(rig.folder.glob("in/*.csv")))
    assert rig.kill(adapter, 15) == 0
    away = (rig.folder / "out").rename(rig.folder / "away")
    adapter = rig.adapter(*words)
    until(lambda: "waiting until it is mounted" in adapter.log.read_text())
    assert not (rig.folder / "out").exists()
    (away / path.name).write_text("y\n3\n")
    path.unlink()
    away.rename(rig.folder / "out")
    (rig.folder / f"out/{next_request(rig)['sample']}.csv").write_text("y\n4\n")
    assert adapter.wait(PATIENCE) == 0
    assert [values_of(run) for run in client.experiments()] == [{"y": [3]}, {"y": [4]}]


def test_passes_and_fails(rig):
    lab = Lab(rig, count=4, outputs="  holds: {binary: true}\n")
    lab.write("s.csv", "sample,y,holds\n1,5,yes\n2,6,fail\n3,7,1\n4,8,failed\n")
    lab.sync()
    found = [(run["state"], *values_of(run)["holds"]) for run in lab.client.experiments()[:4]]
    assert found == [("done", 1), ("done", 0)] * 2


def test_no_in_place_of_a_number_keeps_the_rest_of_its_row(rig):
    lab = Lab(rig, outputs="  z: {max: 1}\n")
    lab.write("day.csv", "sample,y,z\n@1,11,no\n@2,12,FALSE\n@3,13,yes\n")
    assert lab.sync() == {1: [11], 2: [12]}
    assert lab.client.experiment(1)["missing"] == ["z"] and "'no' is read as failed" in lab.log()
