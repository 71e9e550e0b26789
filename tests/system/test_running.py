"""Whole campaigns, the controller's life cycle, and the adapters that it starts."""

import contextlib
import json
import os
import re
import shutil
import signal
import socket
import statistics
import subprocess
from pathlib import Path

import pytest
from rig import BIN, GRAMACY, LINE, PATIENCE, ROOT, data_file, free_port, until

CONFIGS = sorted(path.name for path in (ROOT / "configs").glob("*.yaml"))


def hurried(name):
    return re.sub(r'--delay, "[\d.]+"', "--delay, '0.01'", (ROOT / "configs" / name).read_text())


def run_to_end(rig, text, *words):
    rig.file.write_text(text)
    return rig.labhelm("run", rig.file, *rig.where(), *words)


def stored_status(rig):
    return json.loads(rig.labhelm("status", "--state", rig.state, "--json").stdout)


@pytest.mark.parametrize("name", CONFIGS)
def test_each_shipped_campaign_is_valid(rig, name):
    assert "imize" in rig.labhelm("check", ROOT / "configs" / name).stdout


def test_the_reactor_campaign_ends_with_a_good_recommendation(rig):
    done = run_to_end(rig, hurried("snar.yaml"), "--seed", 1)
    assert re.search(r"Recommended settings:\n +residence_time .*sty +[\d.]+ [±(]", done.stdout, re.S)
    status = stored_status(rig)
    assert status["counts"]["done"] == 40
    assert status["recommendation"]["outputs"]["sty"]["mean"] > 10000
    assert status["best_observed"]["values"]["e_factor"] <= 9


def test_the_electrolyte_campaign_keeps_its_mixture_and_limits(rig):
    run_to_end(rig, hurried("electrolyte.yaml"), "--seed", 1)
    advice = stored_status(rig)["recommendation"]
    assert sum(advice["parameters"][name] for name in ("ec", "dmc", "emc")) == pytest.approx(1)
    assert advice["outputs"]["retention"]["mean"] >= 88
    assert advice["outputs"]["conductivity"]["mean"] > 11


def test_a_flaky_rig_still_finishes_near_the_optimum(rig):
    flaky = (
        "budget: 60\nadapters: [{run: [labhelm-sim, gramacy, --slots, '2', --drop, '0.15', --fail, '0.1']}]"
    )
    run_to_end(rig, GRAMACY + flaky, "--seed", 2)
    status = stored_status(rig)
    assert status["spent"] == 60 and status["counts"]["failed"] > 0
    assert status["recommendation"]["outputs"]["f"]["mean"] == pytest.approx(-0.6, abs=0.03)


def test_the_same_seed_gives_the_same_experiments(rig):
    sheets = []
    for threads in (1, 3):
        shutil.rmtree(rig.state, ignore_errors=True)
        more = f"budget: 16\nmethod: {{threads: {threads}}}\nadapters: [{{run: [labhelm-sim, gramacy]}}]"
        run_to_end(rig, GRAMACY + more, "--seed", 5)
        sheets.append(
            [line.split(",")[:3] for line in rig.labhelm("export", "--state", rig.state).stdout.splitlines()]
        )
    assert sheets[0] == sheets[1] and len(sheets[0]) == 17


@pytest.mark.plain
def test_the_measured_flow_reactor_is_solved_in_few_experiments(rig):
    table = data_file("fullerenes/*.csv")
    text = f"""name: fullerenes
parameters: {{time: {{}}, excess: {{}}, temperature: {{}}}}
outputs: {{BA: {{goal: maximize}}, TA: {{max: 0.05}}, NA: {{max: 0.05}}}}
candidates: {table}
initial: 5
budget: 25
adapters: [{{run: [labhelm-sim, table, {table}]}}]
"""
    needed = []
    for seed in range(20):
        shutil.rmtree(rig.state, ignore_errors=True)
        run_to_end(rig, text, "--seed", seed)
        rows = rig.labhelm("export", "--state", rig.state).stdout.splitlines()
        hits = [
            i for i, row in enumerate(rows) if re.search(r"\b(31,2.4,110|8.6,2.4,120|25.4,2.4,110),", row)
        ]
        needed.append(min(hits, default=99))
    assert statistics.median(needed) <= 20


def test_a_killed_adapter_is_restarted_and_its_run_is_not_repeated_under_its_id(rig):
    client = rig.serve(GRAMACY + "adapters: [{run: [labhelm-sim, gramacy, --delay, '600']}]")
    wait = rig.listen()
    until(lambda: list(rig.state.glob("adapters/*/*/1.run")), "the run to start")
    (child,) = Path(f"/proc/{rig.controller.pid}/task/{rig.controller.pid}/children").read_text().split()
    os.kill(int(child), signal.SIGKILL)
    wait("experiment", lambda e: e["id"] == 2 and e["state"] == "running")
    first, retry = client.experiments()
    assert (first["state"], first["cause"], retry["origin"]) == ("failed", "equipment", "retry")


def test_an_adapter_that_cannot_work_ends_the_run_with_its_reason(rig):
    rig.file.write_text(LINE + "adapters: [{run: [labhelm-sim, snar]}]")
    assert (
        "needs the parameter 'residence_time'" in rig.labhelm("run", rig.file, *rig.where(), status=1).stderr
    )
    rig.file.write_text(LINE + "adapters: [{run: [no-such-rig]}]")
    assert "no-such-rig" in rig.labhelm("run", rig.file, *rig.where(), status=2).stderr


def test_a_second_controller_and_a_busy_port_are_refused(rig):
    client = rig.serve(LINE)
    assert "already running" in rig.labhelm("serve", rig.file, *rig.where(), status=2).stderr
    assert "in use" in rig.labhelm("serve", rig.file, *rig.where(), "--state", "other", status=2).stderr
    with socket.create_server(("127.0.0.1", 0)) as holder:
        busy = f"tcp://127.0.0.1:{holder.getsockname()[1]}"
        refused = rig.labhelm(
            "serve", rig.file, *rig.where(), "--state", "other", "--control", busy, status=2
        )
    assert f"{busy} is already in use" in refused.stderr
    assert client("status")["state"] == "running"


@pytest.mark.parametrize("threads", [None, "2"])
def test_the_controller_has_one_blas_thread_and_its_adapters_keep_the_users_setting(rig, threads):
    del rig.environment["OPENBLAS_NUM_THREADS"]
    child = ["sh", "-c", "echo threads=$OPENBLAS_NUM_THREADS,$LABHELM_BLAS_THREADS.; exec sleep 600"]
    environment = {"OPENBLAS_NUM_THREADS": threads} if threads else {}
    rig.serve(LINE + f"adapters: [{{run: {json.dumps(child)}}}]", env=environment)
    until(lambda: "threads=" in rig.controller.log.read_text())
    assert f"threads={threads or ''},.\n" in rig.controller.log.read_text()
    with open(f"/proc/{rig.controller.pid}/environ") as started_with:
        assert "OPENBLAS_NUM_THREADS=1" in started_with.read().split("\0")


def test_an_http_request_or_a_port_probe_changes_nothing(rig):
    port = free_port()
    rig.control = f"tcp://127.0.0.1:{port}"
    client = rig.serve(LINE)
    body = b'{"v": 1, "op": "stop"}'
    for noise in (b"", b"\x00" * 64, b"POST / HTTP/1.1\r\nHost: x\r\nContent-Length: 22\r\n\r\n" + body):
        with (
            socket.create_connection(("127.0.0.1", port), PATIENCE) as probe,
            contextlib.suppress(ConnectionError),
        ):
            probe.sendall(noise)
            probe.recv(1)
    assert client("status")["state"] == "running" and client.experiments() == []


@pytest.mark.parametrize("words", [["status"], ["pause"], ["watch"], ["export"]])
def test_without_a_controller_commands_say_so(rig, words):
    assert "no controller" in rig.labhelm(*words, status=1).stderr


def test_watch_follows_the_campaign(rig):
    client = rig.serve(LINE)
    plain, lines = (
        rig.start("labhelm", "watch", "--control", rig.control, *more, stdout=subprocess.PIPE)
        for more in ([], ["--json"])
    )
    assert json.loads(lines.stdout.readline())["topic"] == "status"
    assert b"0 done" in plain.stdout.readline()
    client("tell", parameters={"x": 2}, values={"y": 7.25})
    assert next(n for n in map(json.loads, lines.stdout) if n["topic"] == "experiment")["id"] == 1
    assert b"7.25" in next(line for line in plain.stdout if b"x = 2" in line)


@pytest.mark.plain
def test_it_works_from_an_installed_prefix(rig):
    prefix = rig.folder / "prefix"
    subprocess.run(["cmake", "--install", BIN.parent, "--prefix", prefix], check=True, capture_output=True)
    assert (prefix / "share/labhelm/configs/snar.yaml").exists()
    rig.file.write_text(hurried("snar.yaml"))
    # With no PATH, the simulator can only be found beside the program.
    process = rig.start(
        prefix / "bin/labhelm", "run", rig.file, *rig.where(), env={"PATH": ""}, stdout=subprocess.PIPE
    )
    assert b"Recommended settings" in process.communicate(timeout=PATIENCE)[0]
    for program in (prefix / "bin").iterdir():
        assert str(BIN.parent).encode() not in subprocess.check_output(["readelf", "-d", program])
