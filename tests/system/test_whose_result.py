"""Which run a row belongs to, by the doors that know it by its settings: sheets, and labhelm.Planner."""

import doors
import pytest
from doors import Bench

# A sanitized library cannot be loaded into an interpreter that is not.
PYTHON = pytest.param(doors.python_numbers, marks=pytest.mark.plain)
CAMPAIGN = {
    "parameters": {"x": {"range": [0, 1]}, "n": {"range": [0, 1000], "step": 1}},
    "outputs": {"y": {"goal": "maximize"}, "z": {"max": 9}},
}
OPEN = [(0.4312, 501), (0.4288, 501), (0.81234, 0), (0.25, 7), (0.25, 7)]
NEW = len(OPEN) + 1
WHOLE = {"y": 1, "z": 2}

# Rows of x, n and the other cells; then the run that each goes to.
CASES = {
    "the very settings": ([(0.81234, 0, WHOLE)], [3]),
    "rounded": ([(0.812, 0, WHOLE), (0.429, 501, WHOLE)], [3, 2]),
    "through a float": ([(0.43119999766349792, 501, WHOLE)], [1]),
    "replicates, oldest first": ([(0.25, 7, {"y": y, "z": 2}) for y in (1, 2, 3)], [4, 5, NEW]),
    "the very settings before a rounding": ([(0.43, 501, WHOLE), (0.4312, 501, {"y": 5, "z": 2})], [2, 1]),
    "whole results for like runs": ([(0.43, 501, WHOLE), (0.43, 501, {"y": 5, "z": 2})], [1, 2]),
    "part of a result": ([(0.812, 0, {"z": 3})], [3]),
    "a failure": ([(0.812, 0, {"y": "failed"})], [3]),
    "too coarse": ([(0.8, 0, WHOLE)], [NEW]),
    "no rounding": ([(0.4313, 501, WHOLE)], [NEW]),
    "another step": ([(0.4312, 500, WHOLE)], [NEW]),
    "an id, with coarse settings": ([(0.4, 501, {"experiment": 2, **WHOLE})], [2]),
    "an id, with other settings": ([(0.6, 501, {"experiment": 2, **WHOLE})], [NEW]),
    "an id before age": ([(0.25, 7, WHOLE), (0.25, 7, {"experiment": 4, "y": 5, "z": 2})], [5, 4]),
}


def bench_for(rig, door):
    return Bench(rig, CAMPAIGN, [{"x": x, "n": n} for x, n in OPEN], door)


def send(bench, rows):
    table = [{"x": x, "n": n, **cells} for x, n, cells in rows]
    if bench.planner:
        bench.planner.tell(table)
        return ""
    return bench.rig.labhelm("import", bench.write(table)).stderr


def held(run):
    reached = run["actual"] or run["parameters"]
    cells = {name: got[0]["value"] for name, got in run["values"].items()}
    return pytest.approx(reached["x"]), reached["n"], cells or {"y": run["state"]}


@pytest.mark.filterwarnings("ignore:experiment 2 has other settings")
@pytest.mark.parametrize("door", [doors.sheet, PYTHON])
@pytest.mark.parametrize(("rows", "owners"), CASES.values(), ids=CASES)
def test_a_row_goes_to_the_same_run_by_every_door(rig, door, rows, owners):
    bench = bench_for(rig, door)
    send(bench, rows)
    runs = bench.runs()
    expected = dict(enumerate([(x, n, {"y": "running"}) for x, n in OPEN], 1))
    for owner, (x, n, cells) in zip(owners, rows, strict=True):
        expected[owner] = x, n, {name: cell for name, cell in cells.items() if name != "experiment"}
    assert {run["id"]: held(run) for run in runs} == expected
    assert [tuple(run["parameters"].values()) for run in runs[: len(OPEN)]] == OPEN
    assert not any(run["corrections"] for run in runs)
    if door is doors.sheet:
        assert f"{len(rows)} already known" in send(bench, rows) and bench.runs() == runs


@pytest.mark.parametrize("door", [doors.sheet, PYTHON])
def test_the_parts_of_a_result_meet_in_one_run(rig, door):
    bench = bench_for(rig, door)
    send(bench, [(0.812, 0, {"y": 4})])
    assert bench.runs()[2]["state"] == "running"
    send(bench, [(0.812, 0, {"z": 3})])
    runs = bench.runs()
    assert len(runs) == len(OPEN) and (runs[2]["state"], held(runs[2])) == (
        "done",
        (0.812, 0, {"y": 4, "z": 3}),
    )


def test_a_sheet_keeps_apart_what_could_be_part_of_two_runs(rig):
    bench = bench_for(rig, doors.sheet)
    said = send(bench, [(0.43, 501, {"y": 4})])
    assert [bool(run["values"]) for run in bench.runs()] == [False] * len(OPEN) + [True]
    assert "could be experiment 1 or 2" in said


def test_a_sheet_of_other_work_closes_no_run_by_chance(rig):
    bench = bench_for(rig, doors.sheet)
    assert "21 rows added, 0 completed" in send(bench, [(i / 100, 0, WHOLE) for i in range(70, 91)])


def test_a_sheet_leaves_a_run_to_the_adapter_that_has_it(rig):
    bench = Bench(rig, CAMPAIGN, [], doors.sheet)
    (run,) = bench.call.take()
    assert "1 rows added" in send(bench, [(*run["parameters"].values(), WHOLE)])
    assert bench.runs()[0]["state"] == "running"


def test_a_mended_typo_is_not_the_result_of_an_open_replicate(rig):
    bench = Bench(rig, CAMPAIGN, [], doors.sheet)
    rows = [(0.1, 1, WHOLE), (0.2, 2, {"y": 3, "z": 2})]
    send(bench, [*rows, (0.3, 3, {"y": 93, "z": 2})])
    bench.call("enqueue", parameters={"x": 0.3, "n": 3})
    bench.call("take", by_hand=True)
    assert "1 corrected" in send(bench, [*rows, (0.3, 3, {"y": 39, "z": 2})])
    assert bench.runs()[3]["state"] == "running"


@pytest.mark.plain
def test_a_row_that_is_marked_failed_sets_its_numbers_aside_in_python_too(rig):
    bench = bench_for(rig, doors.python_numbers)
    send(bench, [(0.25, 7, {"state": "failed", **WHOLE}), (0.9, 9, {"state": "failed", **WHOLE})])
    assert [(run["id"], run["cause"]) for run in bench.runs() if run["state"] == "failed"] == [
        (4, "settings"),
        (NEW, "settings"),
    ]


def test_match_changes_nothing_and_names_a_bad_row(rig):
    bench = bench_for(rig, doors.sheet)
    before, row = bench.runs(), {"parameters": {"x": 0.43, "n": 501}, "values": {"y": 1}}
    assert bench.call("match", rows=[row, row | {"final": True}])["rows"] == [
        {"experiment": None, "rivals": [1, 2]},
        {"experiment": 1, "differs": True},
    ]
    for bad in (7, {"parameters": {"x": 1}}, row | {"values": {"w": 1}}):
        assert bench.call.refusal("match", rows=[row, bad])["message"].startswith("row 2: ")
    assert "list" in bench.call.refusal("match")["message"] and bench.runs() == before
