"""Results as a real laboratory gives them: late, partial, failed, or from elsewhere."""

import glob
import json
import math

import msgpack
import pytest
import zmq
from rig import LINE, until

PURITY = LINE + "  purity: {min: 90}\n"


def tell_line(client, function=lambda x: x, xs=None):
    for x in xs or range(11):
        client("tell", parameters={"x": x}, values={"y": function(x)})


def test_yield_is_used_at_once_while_purity_is_awaited(rig):
    reactor = rig.serve(PURITY.replace("maximize", "maximize, noise: 0"))
    for x in (0, 1, 2):
        reactor("tell", parameters={"x": x}, values={"y": x, "purity": 95})
    number = reactor("enqueue", parameters={"x": 9})["experiment"]
    reactor.take()
    assert reactor("report", experiment=number, values={"y": 1.5})["state"] == "running"
    assert reactor("predict", parameters={"x": 9})["outputs"]["y"]["mean"] == pytest.approx(1.5, abs=0.01)
    assert reactor("recommend")["best_observed"]["experiment"] == 3
    assert (
        rig.client("hplc")("report", experiment=number, values={"purity": [91, {"value": 93, "sd": 1}]})[
            "state"
        ]
        == "done"
    )
    assert [v["value"] for v in reactor.experiment(number)["values"]["purity"]] == [91, 93]


def test_a_timeout_keeps_what_was_measured(rig):
    client = rig.serve(PURITY)
    wait = rig.listen()
    first, second = client.take(2)
    client("report", experiment=first["id"], values={"y": 3})
    rig.file.write_text(PURITY + "timeout: 0.2")
    client("reload")
    wait("status", lambda s: s["counts"]["running"] == 0 and s["counts"]["done"])
    kept, lost = client.experiments()
    assert (kept["state"], kept["missing"], lost["state"]) == ("done", ["purity"], "lost")
    assert second["id"] in client("beat")["cancel"]


def test_a_lost_run_that_reports_twice_is_kept_once_and_marked_late(rig):
    client = rig.serve(LINE + "lease: 0.2")
    wait = rig.listen()
    client.take()
    wait("experiment", lambda e: e["state"] == "lost")
    for _ in range(2):
        assert client("report", experiment=1, values={"y": 4}, key="k")["state"] == "done"
    run = client.experiment(1)
    assert run["late"] and [v["value"] for v in run["values"]["y"]] == [4]


def test_the_model_uses_the_setting_reached_even_outside_the_bounds(rig):
    client = rig.serve(LINE.replace("maximize", "maximize, noise: 0"))
    for x in (0, 3, 6, 10):
        number = client("enqueue", parameters={"x": x})["experiment"]
        client.take()
        client("report", experiment=number, values={"y": 2 * (x + 0.4)}, actual={"x": x + 0.4})
    assert client("predict", parameters={"x": 3.4})["outputs"]["y"]["mean"] == pytest.approx(6.8, abs=0.01)
    assert client("recommend")["recommendation"]["parameters"]["x"] <= 10


def test_a_pump_fault_is_retried_twice_and_five_in_a_row_suspend(rig):
    client = rig.serve(LINE + "budget: 3")
    wait = rig.listen()
    settings = []
    for _ in range(5):
        (order,) = client.take()
        settings.append(order["parameters"])
        client("fail", experiment=order["id"], cause="equipment", message="pump")
    assert settings[0] == settings[1] == settings[2] != settings[3] == settings[4]
    assert "pump" in wait("alert", lambda a: a["code"] == "suspended")["message"]
    assert client("take", wait=0)["reason"] == "suspended"
    assert client("status")["spent"] == 0
    rig.labhelm("resume")
    assert client.take()[0]["parameters"] == settings[4]


def test_failed_settings_lower_the_chance_of_success(rig):
    client = rig.serve(LINE)
    tell_line(client, xs=range(6))
    for x in (7, 8, 9, 10):
        client("tell", parameters={"x": x}, cause="settings")
    chances = [client("predict", parameters={"x": x})["p_success"] for x in (2, 9)]
    assert chances[0] > 0.8 and chances[1] < 0.2


def test_an_infeasible_run_is_never_called_best(rig):
    client = rig.serve(PURITY)
    for x in range(11):
        client("tell", parameters={"x": x}, values={"y": x, "purity": 99.5 - 2 * x})
    for view in (
        client("recommend"),
        client("status"),
        json.loads(rig.labhelm("recommend", "--json").stdout),
    ):
        assert view["best_observed"]["parameters"]["x"] == 4
        assert 4 <= view["recommendation"]["parameters"]["x"] <= 4.75
    text = rig.labhelm("recommend").stdout
    assert "Recommended settings" in text and "Best observed, as measured in experiment 5" in text


def test_impossible_limits_raise_an_alert_that_names_the_one_in_the_way(rig):
    client = rig.serve(PURITY + "  mass: {max: 50}\n")
    wait = rig.listen()
    for x in range(11):
        client("tell", parameters={"x": x}, values={"y": x, "purity": 60 + math.sin(x / 3), "mass": x})
    found = client("recommend")
    assert (
        found["p_any_feasible"] < 0.05 and found["recommendation"] is None and found["best_observed"] is None
    )
    assert "'purity'" in wait("alert", lambda a: a["code"] == "infeasible")["message"]


def test_a_wild_reading_raises_an_alert_and_can_be_excluded(rig):
    client = rig.serve(LINE)
    wait = rig.listen()
    tell_line(client, lambda x: 5 + math.sin(x / 2), [x / 2 for x in range(21)])
    wild = client("tell", parameters={"x": 8.25}, values={"y": 42})["experiment"]
    assert f"experiment {wild} " in wait("alert", lambda a: a["code"] == "outlier")["message"]
    rig.labhelm("exclude", wild)
    assert client.experiment(wild)["excluded"] and client.experiment(wild)["values"]["y"][0]["value"] == 42
    assert client("recommend")["best_observed"]["values"]["y"] < 6.1
    rig.labhelm("exclude", "--undo", wild)
    assert not client.experiment(wild)["excluded"]


def test_a_model_that_cannot_be_fitted_falls_back_with_an_alert(rig):
    client = rig.serve(LINE)
    wait = rig.listen()
    tell_line(client, lambda x: (-1) ** x * 1.7e308)
    assert len(client.take(2)) == 2
    wait("alert", lambda a: a["code"] == "model_failed")


def test_approval_holds_planned_runs_but_not_enqueued_ones(rig):
    client = rig.serve(LINE + "approval: true")
    assert client("take", count=2, wait=0)["experiments"] == []
    until(lambda: client("take", count=2, wait=0)["reason"] == "approval", "the plan")
    assert rig.labhelm("cancel", 1).stdout == "cancelled\n"
    rig.labhelm("approve", 2)
    own = int(rig.labhelm("enqueue", "x=2.5").stdout)
    assert [client.take()[0]["id"] for _ in range(2)] == [own, 2]


def test_synchronous_waits_for_the_whole_take(rig):
    client = rig.serve(LINE + "synchronous: true")
    client.take(2)
    client("report", experiment=1, values={"y": 1})
    assert client("take", wait=0)["reason"] == "batch_full"
    client("report", experiment=2, values={"y": 2})
    assert len(client.take(2)) == 2


def test_four_settings_are_handed_out_and_then_the_space_is_exhausted(rig):
    client = rig.serve(
        "name: few\nparameters: {a: {choices: [p, q]}, b: {choices: [r, s]}}\noutputs: {y: {goal: maximize, noise: 0}}"
    )
    orders = client.take(5)
    assert len({tuple(order["parameters"].values()) for order in orders}) == len(orders) == 4
    assert client("take", wait=0)["reason"] == "exhausted"
    for order in orders:
        client("report", experiment=order["id"], values={"y": 1})
    assert client("take")["reason"] == "finished"


def test_cancel_reaches_a_running_adapter(rig):
    client = rig.serve(
        "name: b\nparameters: {x1: {range: [0, 1]}, x2: {range: [0, 1]}}\noutputs: {f: {goal: maximize}}"
    )
    wait = rig.listen()
    rig.adapter("labhelm-sim", "gramacy", "--delay", 600)
    wait("experiment", lambda e: e["state"] == "running")
    client("cancel", experiment=1)
    wait("experiment", lambda e: e["id"] == 2 and e["state"] == "running")
    assert client.experiment(1)["state"] == "cancelled"


def test_an_instrument_that_only_broadcasts(rig):
    instrument = rig.socket(zmq.XPUB)
    port = instrument.bind_to_random_port("tcp://127.0.0.1")
    client = rig.serve(LINE + f"subscribe: ['tcp://127.0.0.1:{port}']")
    wait = rig.listen()
    assert instrument.poll(30000) and instrument.recv()
    result = {"v": 1, "op": "tell", "parameters": {"x": 1}, "values": {"y": 2}, "key": "a"}
    instrument.send_multipart([b"topic", msgpack.packb(result)])
    instrument.send(json.dumps(result).encode())
    instrument.send(msgpack.packb({"v": 1, "op": "stop"}))
    instrument.send(msgpack.packb({**result, "key": "b", "values": {"yy": 2}}))
    assert [wait("alert")["code"] for _ in range(2)] == ["forbidden", "unknown_output"]
    assert len(client.experiments()) == 1 and client("status")["state"] == "running"


@pytest.mark.plain
def test_a_jump_of_the_wall_clock_expires_nothing(rig):
    clock = rig.folder / "clock"
    clock.write_text("+0")
    environment = {
        "LD_PRELOAD": glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")[0],
        "FAKETIME_TIMESTAMP_FILE": str(clock),
        "FAKETIME_NO_CACHE": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
    }
    client = rig.serve(LINE + "timeout: 3600", env=environment)
    wait = rig.listen()
    client.take()
    before = client("status")["time"]
    (rig.folder / "later").write_text("+30d")
    (rig.folder / "later").rename(clock)
    assert wait("status", lambda s: s["time"] > before + 1e6)["counts"]["running"] == 1
    assert client.experiment(1)["state"] == "running"
