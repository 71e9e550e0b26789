"""Live readings, adapters' alerts, and the time that an adapter is given to stop."""

import json
import re
import signal
import subprocess
import sys

import pytest
from rig import BIN, LINE, PATIENCE, ROOT, until
from test_dashboard import EVIL, browser, serve, text_of  # noqa: F401
from test_service import systemd  # noqa: F401

OVEN = BIN.parent / "testbin" / "live_adapter"
PYTHON = {"PYTHONPATH": str(ROOT / "adapters/python")}


def logged(process, text):
    until(lambda: text in process.log.read_text(), text)


def with_child(*words):
    return LINE + f"adapters: [{{run: {json.dumps(list(map(str, words)))}}}]\n"


def await_longer_wait(controller):
    """Until it says that it will wait the 7,000 s that its child has asked for. Each signal makes it say."""
    longer = re.compile(r"waiting for adapter .* up to (69\d\d|7000) s more")
    until(lambda: controller.terminate() or longer.search(controller.log.read_text()), "a longer wait")


def stepping(status):
    return any(adapter["step"] for adapter in status["adapters"])


def test_a_step_and_readings_reach_the_stream_status_and_watch(rig):
    rig.serve(LINE)
    wait = rig.listen()
    rig.adapter(OVEN, "--name", "oven")
    (oven,) = wait("status", lambda s: stepping(s) and len(s["adapters"][0]["readings"]) == 2)["adapters"]
    assert oven["step"] == "heat <b> " and not oven["stale"]
    shown = [(r["name"], r["value"], r.get("unit"), r["stale"]) for r in oven["readings"]]
    assert shown == [("oven.actual", 81.5, "°C", False), ("pressure", None, None, False)]
    line = "heat <b> ; oven.actual = 81.5 °C, pressure unreadable"
    assert line in rig.labhelm("status").stdout
    watch = rig.start("labhelm", "watch", "--status", rig.status, stdout=subprocess.PIPE, text=True)
    assert next(said for said in watch.stdout if said.startswith("oven: ")) == f"oven: {line}\n"


def test_what_is_shown_is_bounded_and_not_journalled(rig):
    client = rig.serve(LINE)
    before = client("status")["revision"]
    readings = [{"name": f"{i}" + "é" * 500, "value": i, "unit": "u" * 500} for i in range(100)]
    for i in range(10):
        client("beat", adapter=f"rig{i}", step="é" * 5000, readings=readings)
    client("beat", adapter="odd", step=5, readings=[7, {"value": 1}, {"name": "x", "value": "hot"}])
    client("alert", level="info", message="m" * 5000)
    status = client("status")
    first = status["adapters"][0]
    assert first["step"] == "é" * 99 and len(first["readings"]) == 64
    assert sum(len(adapter["readings"]) for adapter in status["adapters"]) == 512
    assert len(json.dumps(status, ensure_ascii=False)) < 100_000 and status["revision"] == before
    assert client.refusal("alert", level="dire", message="m")["code"] == "bad_request"
    rig.kill()
    assert rig.serve()("status")["adapters"] == []


def test_an_alert_sent_again_counts_once(rig):
    client = rig.serve(LINE)
    wait = rig.listen()
    for _ in range(2):
        client("alert", key="a", level="error", code="unsafe", message="the heater is on")
    assert wait("alert").items() >= {"adapter": "rig", "code": "unsafe", "level": "error"}.items()
    status = client("status")
    assert len(status["alerts"]) == 1 and status["adapters"][0]["unsafe"]
    assert "error: rig: the heater is on" in rig.controller.log.read_text()
    client("alert", key="b", level="info", code="safe", message="it is off")
    assert not client("status")["adapters"][0]["unsafe"]


def test_polling_and_alerts_need_no_controller(rig):
    oven = rig.adapter(OVEN, "--name", "oven", "--late")
    logged(oven, "the door is open")
    assert rig.kill(oven, signal.SIGTERM) == 0
    client = rig.serve(LINE)
    rig.adapter(OVEN, "--name", "oven")
    until(lambda: len(client("status")["alerts"]) == 3)
    assert [alert["code"] for alert in client("status")["alerts"]] == ["door", "late", "door"]


@pytest.mark.parametrize("ending", ["signal", "finish"])
def test_a_child_gets_the_time_that_it_asks_for(rig, systemd, ending):  # noqa: F811
    environment, hear = systemd
    environment.pop("WATCHDOG_USEC")
    # With no grace, it is killed at once unless its request counts.
    text = with_child(OVEN, "--cools-until", "cool", "--asks")
    client = rig.serve(text, "--grace", "0", command="run", env=environment)
    until(lambda: stepping(client("status")))
    if ending == "finish":
        client("stop")
        client("cancel", experiment=1)
    else:
        rig.controller.terminate()
    hear("STOPPING=1")
    await_longer_wait(rig.controller)
    # Those 7,000 seconds and thirty of the controller's own.
    hear("EXTEND_TIMEOUT_USEC=70")
    (rig.folder / "cool").touch()
    assert rig.controller.wait(PATIENCE) == 0
    assert "cooled" in rig.controller.log.read_text()


@pytest.mark.parametrize(
    ("words", "grace", "code"),
    [(["--cools-until", "never"], 0.2, "adapter_killed"), (["--fails"], PATIENCE, "adapter_exit")],
)
def test_a_child_that_is_killed_or_ends_unsafe_fails_the_run(rig, words, grace, code):
    client = rig.serve(with_child(OVEN, *words), "--grace", grace, command="run")
    wait = rig.listen()
    until(lambda: stepping(client("status")))
    rig.controller.terminate()
    assert "MAY NOT BE SAFE" in wait("alert", lambda alert: alert["code"] == code)["message"]
    assert rig.controller.wait(PATIENCE) == 1
    log = rig.controller.log.read_text()
    assert "did not end safely" in log
    assert ("live_adapter-1: the pump does not answer" in log) == (code == "adapter_exit")


def test_a_second_signal_cuts_nothing_short(rig):
    oven = rig.adapter(OVEN, "--cools-until", "cool")
    logged(oven, "the door is open")
    until(lambda: oven.terminate() or "already stopping" in oven.log.read_text())
    (rig.folder / "cool").touch()
    assert oven.wait(PATIENCE) == 0 and "cooled" in oven.log.read_text()


def test_python_shows_alerts_and_asks_for_time(rig):
    script = """import os, time, labhelm
def experiment(run):
    try:
        run.need_time(600)
        run.show_reading("bath", 41.5, "°C")
        run.show_step("stir")
        time.sleep(600)
    finally:
        run.need_time(7000)
        os.kill(os.getpid(), 15)  # a second signal
        while not os.path.exists("cool"):
            time.sleep(0.01)
        run.alert("error", "unsafe", "the stirrer is stuck")
labhelm.main(experiment)"""
    (rig.folder / "bath.py").write_text(script)
    client = rig.serve(with_child(sys.executable, "-B", "bath.py"), "--grace", "0", env=PYTHON)
    until(lambda: stepping(client("status")))
    (reading,) = until(lambda: client("status")["adapters"][0]["readings"])
    assert (reading["name"], reading["value"], reading["unit"]) == ("bath", 41.5, "°C")
    await_longer_wait(rig.controller)
    (rig.folder / "cool").touch()
    assert rig.controller.wait(PATIENCE) == 1
    log = rig.controller.log.read_text()
    assert "-1: the stirrer is stuck" in log and "killed" not in log


@pytest.mark.plain
def test_the_dashboard_shows_a_rig_as_text_and_marks_it_stale(rig, browser):  # noqa: F811
    client, address = serve(rig, LINE)
    readings = [{"name": EVIL, "value": 81.5, "unit": "<i>"}, {"name": "old", "value": 1, "age": 600}]
    client("beat", step=EVIL, readings=readings)
    client("alert", level="error", code="unsafe", message=EVIL)
    browser.get(address)
    until(lambda: text_of(browser, "rigs").count(EVIL) == 2)
    assert "81.5 <i>" in text_of(browser, "rigs") and "10 min ago" in text_of(browser, "rigs")
    assert EVIL in text_of(browser, "alerts") and text_of(browser, "health") == "A rig may not be safe"
    assert not browser.execute_script("return document.querySelector('main img, main i')")
    until(lambda: "stale" in text_of(browser, "rigs"))
