"""A sheet's dates order its rows, and place them among the campaign's other runs."""

import csv
import datetime
import io
import json

import openpyxl
import pytest

PLAIN = "name: d\nseed: 1\nparameters: {x: {range: [0, 99], step: 1}}\noutputs: {y: {goal: maximize}}\n"
DRIFT = PLAIN + "drift: true\n"


def load(rig, text, *words, name="sheet.csv"):
    (rig.folder / name).write_text(text)
    return rig.labhelm("import", name, *words).stderr


def stored(rig, *words):
    rows = csv.DictReader(io.StringIO(rig.labhelm("export", *words).stdout.lstrip("\ufeff")))
    return sorted(rows, key=lambda row: int(row["order"]))


def order(rig, *words):
    return [int(row["x"]) for row in stored(rig, *words)]


def read(rig, heading, cells, campaign=DRIFT):
    """Imports rows with x = 1, 2, ... Returns the order in which they count as run, and what was said."""
    rig.file.write_text(campaign)
    text = f"{heading};x;y\n" + "".join(f"{cell};{x};{x}\n" for x, cell in enumerate(cells, 1))
    said = load(rig, text, "--config", rig.file, "--state", rig.state)
    return order(rig, "--state", rig.state), "\n".join(said.splitlines()[:-1])


CLEAR = {
    "iso": ("date", ["2021-02-01", "2020-12-31", "2021-01-15"]),
    "slashes": ("Run date", ["2021/2/1", "2020/12/31", "2021/1/15"]),
    "day first": ("Date", ["01/02/2021", "31/12/2020", "02/01/2021"]),
    "month first": ("Date", ["2/1/21", "12/31/20", "1/2/21"]),
    "dots": ("Datum", ["01.02.2021", "03.01.2021", "04.01.2021"]),
    "short year first": ("date", ["21-01-25", "20-12-28", "21-01-03"]),
    "names": ("Measured on", ["Mon, 1 Feb 2021", "December 31st, 2020", "15-Jan-21"]),
    "compact": ("timestamp", ["20210201_080000", "20210201_070000", "20210201T0730"]),
    "zones": ("time", ["2021-02-01T09:00:00-05:00", "2021-02-01T12:00:00+02:00", "2021-02-01 11:00Z"]),
    "halves": ("Date/Time", ["2/13/2021 1:05 PM", "2/13/2021 12:10 AM", "2/13/2021 12:10:30 pm"]),
    "fractions": ("StartTime", ["2021-02-01 09:00:00.9", "2021-02-01 09:00:00.15", "2021-02-01 09:00:00.2"]),
    "since 1970": ("timestamp", ["1612200000", "1612100000.5", "1612150000000"]),
    "counted days": ("date", ["44230", "44228.25", "44228.75"]),
    "two columns": ("time;date", ["08:00;2021-02-02", "9:15;2021-02-01", "14:00;2021-02-01"]),
    "told by its heading": ("Date (dd/mm/yyyy)", ["01/03/2021", "03/01/2021", "02/02/2021"]),
    "month first, by its heading": ("date [MM-DD-YY]", ["03-01-21", "01-03-21", "02-02-21"]),
    "hours": ("date;Hour", ["2021-02-01;14:00", "2021-02-01;8:00", "2021-02-01;9:30"]),
    "the plainest": (
        "analysis date;date",
        ["2021-03-01;2021-02-03", "2021-03-02;2021-02-01", "2021-03-03;2021-02-02"],
    ),
}


@pytest.mark.parametrize("kind", CLEAR)
def test_dates_order_rows_however_they_are_written(rig, kind):
    assert read(rig, *CLEAR[kind]) == ([2, 3, 1], "")


A, B, C = "2021-02-01", "2021-02-02", "2021-02-03"
DOUBTFUL = {
    "ties": ("date", [A, A, B, B], [1, 2, 3, 4], None),
    "ties, newest first": ("date", [B, B, A, A], [4, 3, 2, 1], None),
    "ties, in no order": ("date", [B, A, B, A, C], [2, 4, 1, 3, 5], None),
    "each day once": ("date", [B, "", A, ""], [4, 3, 2, 1], "2 rows, from this one on, have no date"),
    "a typo": ("date", [A, "2021-02-30", C], [1, 2, 3], "sheet.csv:3: 1 row has no date"),
    "a blank, in no order": ("date", [B, "", C, A], [4, 1, 3, 2], "1 row has no date"),
    "either way round": ("date", ["01/03/2021", "03/01/2021", "02/02/2021"], [1, 2, 3], "ambiguous"),
    "either way the same": ("date", ["05/03/2021", "01/03/2021", "02/03/2021"], [2, 3, 1], "ambiguous"),
    "both ways round": ("date", ["13/03/2021", "03/14/2021", "01/01/2021"], [1, 2, 3], "ambiguous"),
    "no year": ("date", ["3-Mar", "1-Mar"], [1, 2], "'3-Mar' under 'date' cannot be read"),
    "of something else": ("expiry date", [C, A, B], [1, 2, 3], "If 'expiry date' is when they were run"),
    "two dates": ("analysis date;run date", [f"{C};{B}", f"{C};{A}"], [2, 1], "'run date' is taken"),
    "an unnamed clock": (
        "date;Start",
        [f"{A};15:00", f"{A};9:00"],
        [1, 2],
        "If 'Start' is their time of day",
    ),
    "a clock as a number": (
        "date;time",
        [f"{A};1500", f"{A};0900"],
        [1, 2],
        "If 'time' is their time of day",
    ),
    "a clock that is not needed": ("date;Start", [f"{B};15:00", f"{A};9:00"], [2, 1], None),
    "numbered days": ("day", ["3", "1", "2"], [1, 2, 3], "not by 'day'"),
    "numbered days in order": ("day", ["1", "1", "2"], [1, 2, 3], None),
    "clocks": ("time", ["15:00", "11:00", "9:30"], [3, 2, 1], "no dates"),
    "clocks of several days": ("time", ["9:00", "15:00", "9:30"], [1, 2, 3], "no dates"),
    "durations": ("run time", ["3:00", "2:00", "1:00"], [1, 2, 3], None),
    "numbers": ("time", ["45000", "44000", "43000"], [1, 2, 3], None),
}


@pytest.mark.parametrize("kind", DOUBTFUL)
def test_what_dates_leave_open_is_said(rig, kind):
    heading, cells, expected, words = DOUBTFUL[kind]
    found, said = read(rig, heading, cells)
    assert found == expected and (words in said if words else not said)


def test_nothing_is_said_where_the_order_does_not_matter(rig):
    assert read(rig, *DOUBTFUL["either way round"][:2], PLAIN) == ([1, 2, 3], "")


def test_a_parameter_is_never_the_date(rig):
    campaign = DRIFT.replace("{x:", f"{{date: {{choices: ['{A}', '{B}']}}, time: {{range: [1e9, 2e9]}}, x:")
    rig.file.write_text(campaign)
    load(rig, f"date,time,x,y\n{B},1.7e9,1,1\n{A},1.6e9,2,2\n", "--config", rig.file, "--state", rig.state)
    rows = csv.DictReader(io.StringIO(rig.labhelm("export", "--state", rig.state).stdout))
    assert [(row["order"], row["labhelm_date"]) for row in rows] == [("1", ""), ("2", "")]


def test_a_workbook_has_cells_of_dates_and_times(rig):
    book = openpyxl.Workbook()
    book.active.append(["x", "y", "Date", "Time"])
    for x, day, hour in (1, 2, 8), (2, 1, 0), (3, 1, 16):
        book.active.append([x, x, datetime.date(2021, 2, day), datetime.time(hour, 0)])
    book.save(rig.folder / "sheet.xlsx")
    rig.serve(DRIFT)
    rig.labhelm("import", "sheet.xlsx")
    assert order(rig) == [2, 3, 1] and stored(rig)[1]["date"].startswith("2021-02-01 16:00:00")


def test_a_drifting_rig_gives_one_answer_in_any_order(rig):
    rig.file.write_text(DRIFT)
    heats = [50, 20, 80, 35, 65, 50, 25, 75, 40, 60, 50, 30]
    rows = [f"2021-02-{n + 1:02},{x},{80 - (x - 50) ** 2 / 60 - 2 * n}\n" for n, x in enumerate(heats)]
    found = []
    for parts in [rows], [rows[::-1]], [rows[1::2], sorted(rows[::2], key=lambda row: row[11:])]:
        words = []
        for i, part in enumerate(parts):
            (rig.folder / f"{i}.csv").write_text("date,x,y\n" + "".join(part))
            words += ["--data", f"{i}.csv"]
        found.append(
            json.loads(rig.labhelm("recommend", rig.file, "--json", *words).stdout)["recommendation"]
        )
    assert found[0] == found[1] == found[2] and found[0]["outputs"]["y"]["mean"] == pytest.approx(58, abs=3)


@pytest.mark.parametrize("zone", ["UTC", "NZST-12NZDT,M9.5.0,M4.1.0/3"])
def test_dated_rows_take_their_place_among_other_runs_and_keep_it(rig, zone):
    rig.environment["TZ"] = zone
    client = rig.serve(DRIFT)
    load(rig, "x,y\n1,1\n", name="undated.csv")
    client("tell", parameters={"x": 7}, values={"y": 7})
    today = stored(rig)[-1]["date"][:10]
    sheet = f"date,x,y\n{today},8,8\n{C},6,6\n{A},2,2\n"
    load(rig, sheet)
    load(rig, f"date,x,y\n{B} 09:00,4,4\n", name="other.csv")
    client("tell", parameters={"x": 5}, values={"y": 5}, date=f"{B} 09:01")
    assert "1 rows added, 0 completed, 3 already known" in load(rig, sheet.replace(A, f"{A},3,3\n{A}"))
    assert order(rig) == [1, 2, 3, 4, 5, 6, 7, 8]

    rig.kill()
    rig.serve()
    assert order(rig) == [1, 2, 3, 4, 5, 6, 7, 8]
    rig.labhelm("export", "runs.xlsx")
    assert "8 already known" in rig.labhelm("import", "runs.xlsx").stderr
    for number, source in enumerate(["runs.xlsx", rig.state]):
        where = ["--state", f"fresh{number}"]
        load(rig, f"date,x,y\n{C} 23:59,70,1\n2021-01-01,0,1\n", "--config", rig.file, *where)
        rig.labhelm("import", source, *where)
        assert order(rig, *where) == [0, 1, 2, 3, 4, 5, 70, 6, 7, 8]


def test_a_result_is_kept_though_its_date_cannot_be_read(rig):
    client = rig.serve(DRIFT)
    client("tell", parameters={"x": 1}, values={"y": 1}, date="2/1/21")
    assert [alert["code"] for alert in client("status")["alerts"]] == ["date"]
    rows = [{"parameters": {"x": x}, "values": {"y": x}, "date": day} for x, day in ((2, "soon"), (0, A))]
    unread, guessed = client("import", rows=rows)["warnings"]
    assert unread.startswith("row 1: its date is passed over") and "only some rows" in guessed
    assert order(rig) == [2, 0, 1]


def test_a_mended_date_moves_its_run_and_an_old_export_does_not_move_it_back(rig):
    rig.serve(DRIFT)
    sheet = f"date,x,y\n{A},1,1\n2012-02-02,2,2\n{C},3,3\n"
    load(rig, sheet)
    assert order(rig) == [2, 1, 3]
    rig.labhelm("export", "old.csv")
    assert f"experiment 2: dated {B}" in load(rig, sheet.replace("2012", "2021"))
    rig.labhelm("import", "old.csv")
    assert order(rig) == [1, 2, 3]


def test_a_twin_of_another_day_is_not_dropped_in_silence(rig):
    rig.serve(PLAIN)
    load(rig, f"date,x,y\n{A},1,1\n")
    assert "second run" not in load(rig, f"date,x,y\n{A},1,1\n", name="copy.csv")
    assert f"dated {A}. If it is a second run" in load(rig, f"date,x,y\n{B},1,1\n", name="next.csv")
    assert "second run" not in load(rig, f"date,x,y\n{B},1,1\n{A},1,1\n", name="both.csv")
    assert [row["date"] for row in stored(rig)] == [A, B]


def test_runs_by_hand_count_in_the_order_in_which_they_were_done(rig):
    client = rig.serve(DRIFT)
    for x in 1, 2, 3:
        client("enqueue", parameters={"x": x})
    client.take()
    rig.labhelm("next", "--count", 2)
    load(rig, "experiment,x,y,date\n1,1,1,2090-01-03\n2,2,2,2090-01-02\n3,3,3,2090-01-01\n")
    client("tell", parameters={"x": 4}, values={"y": 4})
    assert order(rig) == [1, 3, 2, 4]


SITUATED = """name: s
parameters:
  x: {range: [0, 99], step: 1}
  room: {range: [10, 40], context: true}
  way: {choices: [other, own], %s: own}
outputs: {y: {goal: maximize}}
rules: ['abs(x - previous(x)) <= 3']
"""


@pytest.mark.parametrize("kind", ["fixed", "fidelity"])
def test_neither_another_task_nor_an_old_row_says_where_the_rig_stands(rig, kind):
    client = rig.serve(SITUATED % kind)
    client("tell", parameters={"x": 20, "room": 21, "way": "own"}, values={"y": 1})
    client("tell", parameters={"x": 60, "room": 30, "way": "own"}, values={"y": 2}, date=A)
    load(rig, f"x,room,way,y,date\n70,33,own,3,{B}\n90,39,other,4,2090-01-01\n")
    (rig.folder / "own.csv").write_text("x,room,way,y\n20,21,own,1\n90,39,other,4\n")
    (offline,) = csv.DictReader(io.StringIO(rig.labhelm("suggest", rig.file, "--data", "own.csv").stdout))
    for run in client.take()[0]["parameters"], offline:
        assert float(run["room"]) == 21 and 17 <= int(run["x"]) <= 23
