"""Another campaign's results as a task, and the fidelity key of a campaign file."""

import csv
import signal

import pytest

FIRST = """name: first
parameters:
  t: {range: [20, 100], step: 1, unit: °C}
outputs:
  y: {goal: maximize}
"""
SECOND = FIRST.replace("first", "second").replace(
    "outputs:", "  substrate: {choices: [A, B, C], fixed: C}\noutputs:"
)
EXPORT = """experiment,t,y,status,excluded
1,30,10,done,
2,50,40,done,
3,70,99,done,yes
4,90,,failed,
5,60,,running,
6,80,55,done,
"""


def sheet(rig, text, name="export.csv"):
    (rig.folder / name).write_text(text)
    return name


def runs(client):
    return [
        (
            e["parameters"]["substrate"],
            e["parameters"]["t"],
            [r["value"] for r in e["values"].get("y", [])],
            e["state"],
        )
        for e in client.experiments()
    ]


def as_task(label):
    return [
        (label, 30, [10], "done"),
        (label, 50, [40], "done"),
        (label, 90, [], "failed"),
        (label, 80, [55], "done"),
    ]


@pytest.mark.parametrize("label", ["A", "C"])
def test_its_ids_are_not_ours_and_nothing_is_added_twice(rig, label):
    client = rig.serve(SECOND)
    client("enqueue", parameters={"t": 30})
    client("tell", parameters={"t": 50}, values={"y": 41})
    for _ in range(2):
        rig.labhelm("import", sheet(rig, EXPORT), "--as", f"substrate={label}")
        assert runs(client) == [("C", 30, [], "queued"), ("C", 50, [41], "done"), *as_task(label)]


def test_exports_of_one_name_are_kept_apart_and_later_edits_follow(rig):
    client = rig.serve(SECOND)
    for label in "AB":
        rig.labhelm("import", sheet(rig, EXPORT), f"--as=substrate={label}")
    assert runs(client) == as_task("A") + as_task("B")
    edited = EXPORT.replace("2,50,40", "2,50,44").replace("55,done,", "55,done,yes")
    rig.labhelm("import", sheet(rig, edited), "--as", "substrate=A")
    assert runs(client) == [
        ("A", 50, [44], "done") if run[1] == 50 else run for run in as_task("A")
    ] + as_task("B")
    assert [e["id"] for e in client.experiments() if e["excluded"]] == [4]


def test_a_state_folder_is_imported_and_left_as_it_was(rig):
    rig.serve(FIRST)
    rig.labhelm("import", sheet(rig, EXPORT))
    rig.kill(number=signal.SIGTERM)
    other = rig.state.rename(rig.folder / "first.labhelm")
    files = {path: path.read_bytes() for path in other.iterdir() if path.is_file()}
    rig.serve(SECOND)
    rig.kill(number=signal.SIGTERM)
    assert "add --as substrate=VALUE" in rig.labhelm("import", other, "--state", rig.state, status=2).stderr
    assert "own state folder" in rig.labhelm("import", rig.state, "--state", rig.state, status=2).stderr
    rig.labhelm("import", other, "--as", "substrate=A", "--state", rig.state)
    client = rig.serve()
    assert "0 rows added" in rig.labhelm("import", f"{other}/", "--as", "substrate=A").stderr
    assert runs(client) == as_task("A") and client("status")["spent"] == 0
    assert files == {path: path.read_bytes() for path in other.iterdir() if path.is_file()}
    kelvin = sheet(rig, SECOND.replace("°C", "K"), "kelvin.yaml")
    assert (
        "in '°C'" in rig.labhelm("suggest", kelvin, "--data", other, "--as", "substrate=A", status=2).stderr
    )


def test_a_column_for_the_task_is_renamed_only_where_that_is_safe(rig):
    client = rig.serve(SECOND)
    for cells in (["B", "B"], ["B", "C"]):
        name = sheet(rig, "t,y,substrate\n30,1,{}\n40,2,{}\n".format(*cells))
        assert "its own column" in rig.labhelm("import", name, "--as", "substrate=A", status=2).stderr
    rig.labhelm("import", sheet(rig, "t,y,substrate\n30,1,C\n"), "--as", "substrate=A")
    rig.labhelm("import", sheet(rig, "t,y,substrate\n40,2,A\n50,3,B\n"), "--as", "substrate=B")
    assert [run[:2] for run in runs(client)] == [("A", 30), ("A", 40), ("B", 50)]


@pytest.mark.parametrize(
    ("task", "remedy"),
    [
        ("substrate=D", "add it to them"),
        ("t=30", "add fixed:"),
        ("lot=old", "add lot: {choices: [old, new]"),
        ("A", "NAME=VALUE"),
    ],
)
def test_a_wrong_task_says_what_to_add(rig, task, remedy):
    rig.file.write_text(SECOND)
    assert (
        remedy
        in rig.labhelm("suggest", rig.file, "--data", sheet(rig, EXPORT), "--as", task, status=2).stderr
    )


def test_several_sheets_are_read_and_only_our_rows_spend_the_budget(rig):
    rig.file.write_text(SECOND + "cost_budget: 3\n")
    ours = sheet(rig, "t,y,substrate\n55,7,C\n", "ours.csv")
    done = rig.labhelm(
        "suggest", rig.file, "--data", sheet(rig, EXPORT), "--as", "substrate=A", "--data", ours, "--count", 5
    )
    assert "export.csv: 4 rows added" in done.stderr and "ours.csv: 1 rows added" in done.stderr
    assert [row["substrate"] for row in csv.DictReader(done.stdout.splitlines())] == ["C", "C"]


FIDELITY = FIRST.replace("outputs:", "  method: {choices: [quick, full], fidelity: full}\noutputs:")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("fidelity: full", "fidelity: ful", "the nearest is 'full'"),
        ("fidelity: full", "fidelity: full, fixed: full", "cannot be fixed"),
        ("fidelity: full", "fidelity: full, context: true", "cannot be a context"),
        ("fidelity: full", "fidelity: full, shared: true", "cannot be shared"),
        ("fidelity: full", "fidelity: full, when: t > 50", "cannot have a when"),
        ("choices: [quick, full], fidelity: full", "values: [1, 4], fidelity: 3", "the nearest is 4"),
        ("choices: [quick, full], fidelity: full", "range: [1, 4], fidelity: 5", "outside its range"),
        ("step: 1", "step: 1, fidelity: 100", "only one parameter may"),
    ],
)
def test_a_senseless_fidelity_is_refused_by_line(rig, old, new, cause):
    rig.file.write_text(FIDELITY.replace(old, new))
    message = rig.labhelm("check", rig.file, status=2).stderr
    assert cause in message and "campaign.yaml:4: " in message


def test_a_fidelity_wants_a_cost_and_combines_with_every_candidate(rig):
    sheet(rig, "t\n30\n40\n", "pool.csv")
    rig.file.write_text(FIDELITY + "candidates: pool.csv\ncost: t\n")
    assert "cost does not name it" in rig.labhelm("check", rig.file).stderr
    client = rig.serve(FIDELITY + 'candidates: pool.csv\ncost: if(method == "full", 1, 0.1)\n')
    done = rig.labhelm("check", rig.file)
    assert not done.stderr and "combines with every candidate" in done.stdout
    for method in ("quick", "full"):
        client("enqueue", parameters={"t": 40, "method": method})
    assert client.refusal("enqueue", parameters={"t": 50, "method": "full"})
    client("hello", runs={"method": ["quick"]})
    assert 'runs only method in ["quick"]' in rig.labhelm("status").stdout


@pytest.mark.parametrize("dash", "–−")
def test_a_word_processors_spaces_are_spaces_and_its_dashes_are_explained(rig, dash):
    rig.file.write_text(FIRST + "rules:\n  - t\u00a0<=\u202f21\u00a0and\u00a0t > 20\n")
    assert rig.labhelm("suggest", rig.file).stdout.split()[1:] == ["21"]
    for rule in (f"t{dash}5 <= 50", f"t {dash} 5 <= 50", f"t >= {dash}5"):
        rig.file.write_text(FIRST + f"rules:\n  - {rule}\n")
        assert f"write - in place of {dash}" in rig.labhelm("check", rig.file, status=2).stderr
