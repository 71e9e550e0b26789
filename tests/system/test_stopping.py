"""stop_when: when a campaign finishes by itself, and what sets it going again."""

import sys
import threading

import pytest
from rig import PATIENCE

BOWL = """name: bowl
parameters:
  x: {range: [0, 1]}
outputs:
  f: {goal: maximize}
budget: 60
stop_when: {within: 0.05, confidence: 0.9}
"""


def height(x):
    return -((x - 0.3) ** 2)


def report(client, run):
    client("report", experiment=run["id"], values={"f": height(run["parameters"]["x"])})


def drive(client):
    count = 0
    while runs := client.take():
        report(client, runs[0])
        count += 1
    return count


def load(client, count=24):
    xs = [i / (count - 1) for i in range(count)]
    client("import", rows=[{"parameters": {"x": x}, "values": {"f": height(x)}} for x in xs])


def test_it_stops_when_sure_and_stays_stopped(rig):
    client = rig.serve(BOWL)
    assert client("status")["converged"] is False
    assert 3 <= drive(client) < 30
    status = client("status")
    assert (status["state"], status["reason"], status["converged"]) == ("finished", "converged", True)
    assert height(status["recommendation"]["parameters"]["x"]) > -0.05 and status["headroom"]["high"] <= 0.05
    assert "That meets stop_when" in rig.labhelm("recommend").stdout
    rig.kill()
    client = rig.serve()
    assert client("take", wait=0)["reason"] == "finished" and client("status")["converged"] is True


def test_nothing_is_planned_before_the_results_are_judged(rig):
    client = rig.serve(BOWL)
    load(client)
    assert client("take", wait=PATIENCE - 5)["reason"] == "finished" and client("status")["spent"] == 0


def test_open_runs_report_before_it_finishes(rig):
    client, other = rig.serve(BOWL), rig.client("other")
    (slow,) = client.take()
    load(client)
    client("recommend")
    reply = other("take", wait=0)
    assert (reply["reason"], reply["state"], client("status")["converged"]) == ("finishing", "running", False)
    report(client, slow)
    assert other("take", wait=PATIENCE - 5)["reason"] == "finished"
    assert client.experiment(slow["id"])["late"] is False and client("status")["converged"] is True


def test_resume_overrules_it_until_the_next_result(rig):
    client = rig.serve(BOWL)
    load(client)
    assert drive(client) == 0 and client("resume")["state"] == "running"
    rig.kill()
    client = rig.serve()
    assert client("recommend")["converged"] is False and drive(client) == 1


@pytest.mark.parametrize(
    ("old", "new", "goes_on"),
    [("within: 0.05", "within: 1e-12", True), ("stop_when", "#", True), ("budget: 60", "budget: 70", False)],
)
def test_a_reload_undoes_it_if_it_changes_the_condition(rig, old, new, goes_on):
    client = rig.serve(BOWL.replace("[0, 1]}", "[0, 1]}\n  y: {range: [0, 1]}"))
    rows = [(i / 29, i * 11 % 30 / 29) for i in range(30)]
    values = [height(x) + height(y) + 0.004 * (i * 7 % 5) for i, (x, y) in enumerate(rows)]
    client(
        "import",
        rows=[
            {"parameters": {"x": x, "y": y}, "values": {"f": f}}
            for (x, y), f in zip(rows, values, strict=True)
        ],
    )
    assert client.take() == []
    rig.file.write_text(rig.file.read_text().replace(old, new))
    client("reload")
    assert len(client.take()) == goes_on and client("status")["converged"] is not goes_on


@pytest.mark.parametrize("how", ["exclude", "correct"])
def test_it_goes_on_when_its_grounds_are_taken_away(rig, how):
    client = rig.serve(BOWL)
    load(client)
    assert client.take() == []
    client("correct", experiment=24, values={"f": height(1) + 1e-4})
    assert client.take() == [] and client("status")["converged"] is True
    for number in range(2, 25):
        client(how, experiment=number, **({"values": {"f": None}} if how == "correct" else {}))
    assert len(client.take()) == 1
    status = client("status")
    assert status["converged"] is False and "reopened" in [alert["code"] for alert in status["alerts"]]


def test_a_steady_stream_of_results_does_not_stall_it(rig):
    client, served = rig.serve(BOWL.replace("0.05", "1e-12")), threading.Event()
    feeder = rig.client("feeder")

    def feed():
        for i in range(2000):
            feeder("tell", parameters={"x": i * 0.618 % 1}, values={"f": i * 0.377 % 1})
            if served.wait(0.002 if i < 100 else 0.05):
                return

    thread = threading.Thread(target=feed)
    thread.start()
    try:
        for _ in range(3):
            while not client("take", wait=0.01)["experiments"]:
                assert thread.is_alive()
    finally:
        served.set()
        thread.join()


def test_run_ends_by_itself(rig):
    script = "import json, sys; print(json.dumps({'f': -(float(sys.argv[1]) - 0.3) ** 2}))"
    adapters = f'adapters:\n  - run: [labhelm-exec, --, {sys.executable}, bowl.py, "{{x}}"]\n'
    (rig.folder / "bowl.py").write_text(script)
    rig.file.write_text(BOWL + adapters)
    assert "That meets stop_when" in rig.labhelm("run", rig.file, *rig.where()).stdout
    assert "is finished (converged)" in rig.labhelm("status", "--state", rig.state).stdout


def test_a_stop_is_not_claimed_for_another_context(rig):
    client = rig.serve(BOWL.replace("outputs:", "  air: {range: [0, 1], context: true}\noutputs:"))
    rows = [{"parameters": {"x": i / 23, "air": 0.1}, "values": {"f": height(i / 23)}} for i in range(24)]
    client("import", rows=rows)
    assert drive(client) == 0 and client("status")["converged"]
    said = rig.labhelm("recommend", "--fix", "air=0.9").stdout
    assert "met in the context of the newest run" in said and "That meets" not in said
