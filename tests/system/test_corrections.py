"""correct, note, and readings that are bounds."""

import math
import shutil
import sqlite3
import time

import labhelm
import openpyxl
import pytest
from rig import LINE, ROOT, free_port, until
from test_dashboard import EVIL, browser, press, serve, text_of  # noqa: F401
from test_keys import KEYS, curve

TWO = LINE + "  g: {max: 2}\n"


def values(experiment, name="y"):
    return [reading["value"] for reading in experiment["values"].get(name, [])]


def test_a_correction_keeps_the_old_value_with_who_and_when(rig):
    client = rig.serve(TWO)
    (run,) = client.take()
    client("report", experiment=1, values={"y": [82, 83], "g": 1})
    before = math.floor(1000 * time.time()) / 1000  # the journal keeps milliseconds
    assert client("correct", experiment=1, values={"y": 28}, actual={"x": 3.25})["changed"]
    assert not client("correct", experiment=1, values={"y": 28}, actual={"x": 3.25})["changed"]
    client("note", experiment=1, text="cloudy")
    rig.kill()
    (e,) = rig.serve().experiments()
    (old,) = e["corrections"]
    assert (values(e), values(e, "g"), e["actual"], e["note"]) == ([28], [1], {"x": 3.25}, "cloudy")
    assert (values(old), old["actual"], old["by"]) == ([82, 83], run["parameters"], "rig")
    assert before <= old["time"] <= time.time()


def test_the_model_refits_and_forgets_its_outlier(rig):
    client = rig.serve(LINE)
    for x in range(21):
        client("tell", parameters={"x": x / 2}, values={"y": 1e5 if x == 3 else 50 - (x / 2 - 7) ** 2})
    client("recommend")
    assert [a["code"] for a in client("status")["alerts"]] == ["outlier"]
    client("correct", experiment=4, values={"y": 19.75})
    assert client("status")["alerts"] == []
    answer = client("recommend")
    assert answer["best_observed"]["parameters"] == {"x": 7} and client("status")["alerts"] == []
    for x in range(21):
        client("correct", experiment=x + 1, values={"y": 50 - (x / 2 - 2) ** 2})
    assert client("recommend")["recommendation"]["parameters"]["x"] == pytest.approx(2, abs=0.3)


def test_a_plan_made_before_a_correction_is_not_handed_out(rig):
    client = rig.serve(LINE)
    for x in range(11):
        client("tell", parameters={"x": x}, values={"y": -((x - 8.5) ** 2)})
    assert client("take", wait=0)["reason"] == "planning"
    client("recommend")
    for x in range(11):
        client("correct", experiment=x + 1, values={"y": -((x - 1.5) ** 2)})
    assert client.take()[0]["parameters"]["x"] < 5


def test_a_failed_run_is_mended_and_its_retry_withdrawn(rig):
    client = rig.serve(LINE)
    client.take()
    client("fail", experiment=1, cause="equipment")
    assert client("correct", experiment=1, values={"y": 4})["state"] == "done"
    first, retry = client.experiments()
    assert (first["cause"], first["corrections"][0]["state"], retry["state"]) == (None, "failed", "cancelled")
    assert client("correct", experiment=1, state="failed")["state"] == "failed"
    assert client("status")["best_observed"] is None and values(client.experiment(1)) == [4]
    assert client("correct", experiment=1, state="done")["state"] == "done"
    assert client("correct", experiment=1, values={"y": None})["state"] == "failed"


@pytest.mark.parametrize(
    ("op", "fields", "words"),
    [
        ("correct", {}, "needs values"),
        ("correct", {"values": {"y": 1, "yy": 2}}, "nearest is 'y'"),
        ("correct", {"values": {"y": 1}, "parameters": {"x": 1}}, "as actual"),
        ("correct", {"values": {"y": 1}, "actual": {"z": 1}}, "no parameter"),
        ("correct", {"values": {"y": {"below": 1, "above": 0}}}, "either"),
        ("correct", {"values": {"y": {"below": "1"}}}, "finite number"),
        ("correct", {"values": {"y": 1}, "state": "lost"}, "done or failed"),
        ("correct", {"values": {"y": 1}, "experiment": 2}, "not been handed out"),
        ("note", {}, "text must be"),
        ("note", {"text": "x" * 2001}, "limit of 2000"),
    ],
)
def test_a_wrong_correction_changes_nothing(rig, op, fields, words):
    client = rig.serve(LINE)
    client.take()
    client("report", experiment=1, values={"y": 5})
    client("enqueue", parameters={"x": 1})
    before = client.experiments()
    assert words in client.refusal(op, **{"experiment": 1, **fields})["message"]
    assert client.experiments() == before


def test_an_adapter_key_corrects_only_what_it_reported(rig):
    rig.labhelm("keygen", "controller", "reactor", "chemist", "screen")
    rig.control, rig.status = (f"tcp://127.0.0.1:{free_port()}" for _ in range(2))
    rig.credentials = curve(rig, "chemist")
    chemist = rig.serve(TWO + KEYS)
    reactor, screen = (rig.client(name, **curve(rig, name)) for name in ("reactor", "screen"))
    reactor.take()
    reactor("report", experiment=1, values={"y": 1})
    chemist("report", experiment=1, values={"g": 1})
    chemist("tell", parameters={"x": 1}, values={"y": 1})
    reactor("correct", experiment=1, values={"y": 2}, by="someone else")
    assert chemist.experiment(1)["corrections"][0]["by"] == "reactor"
    for client, fields in (
        (reactor, {"experiment": 1, "values": {"g": 2}, "own": False}),
        (reactor, {"experiment": 2, "parameters": {"x": 2}}),
        (screen, {"experiment": 1, "values": {"y": 3}}),
    ):
        assert client.refusal("correct", **fields)["code"] == "forbidden"
    assert chemist("correct", experiment=1, values={"y": 3})["changed"]


def test_a_bound_is_marked_wherever_it_is_shown(rig):
    client = rig.serve(TWO)
    client("tell", parameters={"x": 1}, values={"y": {"above": 99}, "g": {"below": 0.05}})
    client("tell", parameters={"x": 2}, values={"y": 100, "g": {"above": 1}})
    assert client.experiment(1)["values"]["g"] == [{"value": 0.05, "sd": None, "below": 0.05}]
    best = client("recommend")["best_observed"]
    assert (best["experiment"], best["bounds"]) == (1, {"y": "above", "g": "below"})
    assert "y = >99, g = <0.05" in rig.labhelm("status").stdout
    assert not client("correct", experiment=1, values=client.experiment(1)["values"])["changed"]
    assert client("correct", experiment=1, values={"g": 0.05})["changed"]


@pytest.mark.parametrize("live", [True, False], ids=["controller", "folder"])
def test_the_command_line(rig, live):
    client = rig.serve(TWO)
    client.take()
    client("report", experiment=1, values={"y": 82, "g": 1})
    client("tell", parameters={"x": 85}, values={"y": 1, "g": 1})
    assert "--control" in rig.labhelm("note", 1, "no", "--state", rig.state, status=2).stderr
    where = () if live else ("--state", rig.state)
    if not live:
        rig.kill()

    def run(*words, **options):
        return rig.labhelm(*words, *where, **options)

    assert (
        "y = 28 and 29, g = <0.05 (corrected)" in run("correct", 1, "y=28", "y=29", "g=<0.05", "x=2").stdout
    )
    run("correct", 2, "x=8.5", "--failed")
    assert "note: new bottle" in run("note", 1, "new", "bottle").stdout
    for words, cause in (
        (["1", "yy=1"], "nearest is 'y'"),
        (["1", "y=2", "g="], "must be"),
        (["3", "y=1"], "no exp"),
    ):
        assert cause in run("correct", *words, status=2).stderr
    first, second = (client if live else rig.serve()).experiments()
    assert (values(first), first["actual"], first["note"]) == ([28, 29], {"x": 2}, "new bottle")
    assert (second["parameters"], second["actual"], second["state"]) == ({"x": 8.5}, None, "failed")


def test_a_folder_without_a_campaign_is_not_given_one(rig):
    assert "no campaign" in rig.labhelm("note", 1, "x", "--state", "nowhere", status=2).stderr
    assert not (rig.folder / "nowhere").exists()


def test_the_python_client(rig):
    rig.serve(LINE)
    with labhelm.Client(rig.control) as client:
        number = client.tell({"x": 1}, {"y": 82})
        assert client.correct(number, {"y": {"above": 28}}, parameters={"x": 2}) == "done"
        client.note(number, "cloudy")
        (e,) = client.experiments()
    assert (e["parameters"], e["values"]["y"][0]["above"], e["note"]) == ({"x": 2}, 28, "cloudy")


def test_a_journal_of_version_1_becomes_the_newest_version_when_it_is_written(rig):
    def version():
        database = sqlite3.connect(rig.state / "journal.db")
        (number,) = database.execute("PRAGMA user_version").fetchone()
        database.close()
        return number

    rig.state.mkdir()
    shutil.copy(ROOT / "tests/fixtures/journal-v1/journal.db", rig.state)
    rig.labhelm("export", "--state", rig.state)
    assert version() == 1
    rig.labhelm("note", 1, "cloudy", "--state", rig.state)
    assert version() == 4


def test_the_dashboard_shows_bounds_notes_and_corrections_as_text(rig, browser):  # noqa: F811
    client, address = serve(rig, TWO + "budget: 20\n")
    client("import", rows=[{"parameters": {"x": 1}, "values": {"y": 82, "g": {"below": 0.05}}, "note": EVIL}])
    client("correct", experiment=1, values={"y": 28})
    browser.get(address)
    table = until(lambda: "y was 82" in (text := text_of(browser, "table")) and text, "the table")
    assert EVIL in table and "<0.05" in table and "corrected by rig" in table
    assert text_of(browser, "health-note") == "0 of 20 used, 1 imported"
    press(browser, "Download .xlsx")
    until((rig.folder / "line.xlsx").exists, "the download")
    assert {28, "<0.05", EVIL} <= set(list(openpyxl.load_workbook(rig.folder / "line.xlsx").active.values)[1])
