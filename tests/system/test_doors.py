"""A row of results means the same by every door, and so does what is impossible."""

import json

import doors
import pytest
from doors import Bench
from rig import until

# A sanitized library cannot be loaded into an interpreter that is not.
PYTHON = [pytest.param(door, marks=pytest.mark.plain) for door in (doors.python_text, doors.python_numbers)]
DOORS = [doors.sheet, doors.enter, doors.page, doors.folder_sheet, doors.folder_files, *PYTHON]
FILE_DOORS = [doors.sheet, doors.folder_sheet, doors.folder_files]
PARAMETERS = {"heat": {"range": [20, 120], "unit": "°C"}, "base": {"choices": ["KOH", "NaH"]}}

# For each campaign: its outputs, then rows of cells with the state, the readings and the outputs that are missing.
ONE_GOAL = {
    "yield": {"goal": "maximize", "unit": "%"},
    "impurity": {"max": 2, "detection_limit": 0.05},
    "clear": {"binary": True},
    "colour": {"unit": "1"},
}
MEANINGS = {
    "one goal": (
        ONE_GOAL,
        [
            ("yield=81 impurity=failed clear=yes", "done", "yield=81 clear=1", "impurity"),
            ("yield=81 impurity=failed", "running", "yield=81", "impurity"),
            ("impurity=failed", "running", "", "impurity"),
            ("impurity=FAIL colour=81", "running", "colour=81", "impurity"),
            ("yield=failed", "failed settings", "", "yield"),
            ("yield=failed impurity=0.3 clear=pass", "failed settings", "impurity=0.3 clear=1", "yield"),
            ("yield=Fail impurity=failed", "failed settings", "", "yield impurity"),
            ("yield=n/a impurity=failed clear=-", "failed unknown", "", "yield impurity clear"),
            ("yield=n/a impurity=0.4 clear=no", "done", "impurity=0.4 clear=0", "yield"),
            ("yield=70 impurity=n.d. clear=failed", "done", "yield=70 impurity=<0.05 clear=0", ""),
            (
                "yield=>99 impurity=≤0.1 clear=TRUE colour=NA",
                "done",
                "yield=>99 impurity=<0.1 clear=1",
                "colour",
            ),
            ("yield=61,5%±2% impurity=trace clear=0", "done", "yield=61.5~2 impurity=<0.05 clear=0", ""),
            ("yield=60 impurity=PENDING", "running", "yield=60", ""),
            ("yield=70|74 impurity=1 clear=1|0", "done", "yield=70|74 impurity=1 clear=1|0", ""),
            ("yield=failed|74 impurity=1 clear=1", "done", "yield=74 impurity=1 clear=1", ""),
            ("yield=5 impurity=1 clear=1 colour=failed", "done", "yield=5 impurity=1 clear=1", "colour"),
        ],
    ),
    "two goals": (
        {"rate": {"goal": "maximize"}, "waste": {"goal": "minimize"}, "fumes": {"max": 5}},
        [
            ("rate=8.125 waste=failed fumes=<1", "done", "rate=8.125 fumes=<1", "waste"),
            ("rate=failed waste=3±0.5", "running", "waste=3~0.5", "rate"),
            ("rate=failed waste=failed fumes=1", "failed settings", "fumes=1", "rate waste"),
            ("rate=failed fumes=1", "failed settings", "fumes=1", "rate"),
            ("rate=failed waste=n/a fumes=1", "failed settings", "fumes=1", "rate waste"),
        ],
    ),
    "a formula": (
        {
            "product": {},
            "standard": {},
            "ratio": {"formula": "product / standard"},
            "score": {"goal": "maximize", "formula": "100 * ratio"},
            "fumes": {"max": 5},
        },
        [
            (
                "product=3 standard=4 fumes=failed",
                "done",
                "product=3 standard=4 ratio=0.75 score=75",
                "fumes",
            ),
            ("product=3 standard=failed fumes=1", "failed settings", "product=3 fumes=1", "standard"),
            ("product=3", "running", "product=3", ""),
        ],
    ),
    "no measured goal": (
        {"energy": {"goal": "minimize", "formula": "2 * heat"}, "strength": {"min": 3}, "flow": {"min": 1}},
        [
            ("strength=failed", "failed settings", "", "strength"),
            ("strength=failed flow=2", "done", "flow=2", "strength"),
        ],
    ),
}


def cells_of(text):
    pairs = (word.split("=") for word in text.split())
    return {name: cell.split("|") if "|" in cell else cell for name, cell in pairs}


def settings_for(count):
    return [{"heat": 30 + 5 * i, "base": "KOH"} for i in range(count)]


def bench_for(rig, outputs, count, door):
    return Bench(rig, {"parameters": PARAMETERS, "outputs": outputs}, settings_for(count), door)


def spelt(reading):
    sign = "<" if "below" in reading else ">" if "above" in reading else ""
    return f"{sign}{reading['value']:g}" + (f"~{reading['sd']:g}" if reading.get("sd") else "")


def meaning(run):
    values = [
        f"{name}={'|'.join(map(spelt, got))}" for name, got in run["values"].items() if name != "energy"
    ]
    return " ".join(filter(None, [run["state"], run["cause"]])), " ".join(values), " ".join(run["missing"])


@pytest.mark.parametrize("door", DOORS)
@pytest.mark.parametrize("campaign", MEANINGS)
def test_a_row_means_the_same_by_every_door(rig, campaign, door):
    outputs, cases = MEANINGS[campaign]
    bench = bench_for(rig, outputs, len(cases), door)
    runs = bench.send({run: cells_of(case[0]) for run, case in enumerate(cases, 1)})
    assert [(case[0], *meaning(run)) for case, run in zip(cases, runs, strict=True)] == cases
    assert not any(run["corrections"] for run in runs)


@pytest.mark.parametrize("campaign", MEANINGS)
def test_a_row_that_nobody_asked_for_means_the_same_in_a_sheet_and_when_told(rig, campaign):
    """It has no results to wait for, unless it is a sheet's and has none at all yet."""
    outputs, cases = MEANINGS[campaign]
    bench = bench_for(rig, outputs, 0, doors.sheet)
    rows = [
        setting | cells_of(case[0]) for setting, case in zip(settings_for(len(cases)), cases, strict=True)
    ]
    path = bench.write([doors.in_one_row(row) for row in rows])
    rig.labhelm("import", path)
    best = bench.call("status")["best_observed"]
    assert (
        json.loads(rig.labhelm("recommend", rig.file, "--data", path, "--json").stdout)["best_observed"]
        == best
    )
    assert f"{len(rows)} already known" in rig.labhelm("import", path).stderr
    for row in rows:
        bench.call("tell", by_hand=True, cells=row | {"heat": str(row["heat"])})
    runs = bench.runs()
    for (_, state, values, _), imported, told in zip(
        cases, runs[: len(cases)], runs[len(cases) :], strict=True
    ):
        assert meaning(imported)[:2] == ("done" if state == "running" and values else state, values)
        assert meaning(told) == meaning(imported) or (imported["state"], told["cause"]) == (
            "running",
            "unknown",
        )


@pytest.mark.parametrize("door", DOORS)
def test_a_failed_goal_is_judged_beside_what_came_before(rig, door):
    bench = bench_for(rig, MEANINGS["two goals"][0], 1, door)
    bench.call("report", by_hand=True, experiment=1, values={"rate": 8})
    (run,) = bench.send({1: {"waste": "failed", "fumes": "1"}})
    assert meaning(run) == ("done", "rate=8 fumes=1", "waste")


@pytest.mark.parametrize("door", FILE_DOORS)
def test_the_columns_beside_a_result(rig, door):
    outputs = {"load": {"goal": "maximize", "unit": "°C"}, "twice": {"formula": "2 * load"}}
    runs = bench_for(rig, outputs, 4, door).send(
        {
            1: {"Load (mean)": "7", "Load (SD)": "0.5", "twice": "see above", "base": "nah"},
            2: {"Load (mean)": "8 ± 1", "Load (SD)": "0.5"},
            3: {"Load (mean)": "9", "status": "Fail"},
            4: {"Load (mean)": "", "status": "failed", "cause": "unknown"},
        }
    )
    assert [meaning(run)[:2] for run in runs] == [
        ("done", "load=7~0.5 twice=14"),
        ("done", "load=8~1 twice=16"),
        ("failed settings", "load=9 twice=18"),
        ("failed unknown", ""),
    ]
    assert runs[0]["actual"]["base"] == "NaH"


def test_a_file_that_is_edited_to_failed_and_back(rig):
    bench = bench_for(rig, {"y": {"goal": "maximize"}, "z": {"max": 1}}, 1, doors.folder_sheet)
    for cells, expected in [
        ({"y": "failed"}, ("failed settings", "", "y")),
        ({"y": "failed", "z": "0.5"}, ("failed settings", "z=0.5", "y")),
        ({"y": "7", "z": "0.5"}, ("done", "y=7 z=0.5", "")),
        ({"y": "7", "z": "failed"}, ("done", "y=7", "z")),
        ({"y": "failed", "z": "failed"}, ("failed settings", "", "y z")),
    ]:
        bench.files = 0
        bench.write([{"sample": 1, **cells}], "out")
        if len(rig.processes) == 1:
            rig.adapter("labhelm-folder", *doors.QUICK, "--existing")
        until(lambda expected=expected: meaning(bench.runs()[0]) == expected, str(expected))


def test_a_dash_in_a_row_that_is_marked_as_running_ends_nothing(rig):
    bench = bench_for(rig, {"y": {"goal": "maximize"}}, 2, doors.sheet)
    runs = bench.send({1: {"y": "-", "status": "pending"}, 2: {"y": "-"}})
    assert [meaning(run) for run in runs] == [("running", "", ""), ("failed unknown", "", "y")]


DOUBTED = {
    "yield": {"goal": "maximize", "possible": [0, 100]},
    "purity": {"unit": "%"},
    "mass": {"possible": [0, None]},
}
DOUBTS = [
    ("yield=103 purity=118 mass=50 heat=165", None),
    ("yield=<150 purity=<500 mass=-0.5", None),
    ("yield=450", "yield is 450, far outside what is possible (0 to 100)"),
    ("yield=45|145|46", "yield is 145, far outside what is possible (0 to 100)"),
    ("yield=>300", "yield is 300, far outside what is possible (0 to 100)"),
    ("yield=5 purity=95|95|130", "purity is 130 %, far over 100"),
    ("yield=5 mass=-20", "mass is -20, far outside what is possible (0 to inf)"),
    ("yield=5 heat=700", "heat is 700, far outside its range of 20 to 120"),
]


@pytest.mark.parametrize("door", DOORS)
def test_the_impossible_is_named_alike_by_every_door_and_is_kept(rig, door):
    bench = bench_for(rig, DOUBTED, len(DOUBTS), door)
    runs = bench.send({run: cells_of(cells) for run, (cells, _) in enumerate(DOUBTS, 1)})
    expected = [words for _, words in DOUBTS if words]
    assert [bench.said.count(words) for words in expected] == [1] * len(expected), bench.said
    assert bench.said.count(", far o") == len(expected), bench.said
    assert meaning(runs[3])[1] == "yield=45|145|46" and runs[7]["actual"]["heat"] == 700


def test_a_correction_and_a_told_setting_are_doubted_too(rig):
    bench = bench_for(rig, DOUBTED, 1, doors.enter)
    bench.send({1: {"yield": "45"}})
    assert DOUBTS[2][1] in rig.labhelm("correct", 1, "yield=450").stderr
    bench.call("tell", parameters={"heat": 700, "base": "KOH"}, values={"yield": 5})
    assert f"experiment 2: {DOUBTS[7][1]}" in bench.alerts()


def test_a_percentage_that_is_always_high_stops_raising_alerts(rig):
    bench = bench_for(rig, {"stretch": {"goal": "maximize", "unit": "%"}}, 8, doors.page)
    bench.send({run: {"stretch": str(400 + run)} for run in range(1, 9)})
    assert bench.alerts().count("far over 100") == 3
