"""One campaign, from the first release's packages to its end, under systemd. Each test goes on from the last."""

import csv
import json
from itertools import groupby
from pathlib import Path

import pytest
from machine import Machine, until

BUILT = Path(__file__).resolve().parents[2] / "build-boot"
CONTROLLER, ADAPTER, STATE = "labhelm@cell", "labhelm-adapter@cell", "--state /var/lib/labhelm/cell"
# Drop-ins shorten the units' timeouts to this, so that a safe sequence can outlast them in under a minute.
TIMEOUT, LONG = 25, 35

CAMPAIGN = """name: cell
parameters:
  temperature: {range: [30, 125]}
outputs:
  signal: {goal: maximize}
budget: %d
"""
LISTED = "adapters: [{run: [labhelm-serial, recipe.yaml]}]\n"
RECIPE = """connection: {port: /dev/ttyS2, baud: 19200, timeout: 10}
values:
  setpoint:   {write: "SP {}", ack: OK, decimals: 1, limits: [15, 130]}
  pump:       {write: "PUMP {}", ack: OK, decimals: 0, limits: [0, 1]}
  cell:       {read: "PV?"}
  absorbance: {read: "ABS?"}
steps:
  - set: {setpoint: temperature, pump: 1}
  - settle: {value: cell, near: temperature, within: 2, for: 0.1, every: 0.5, timeout: 3600}
  - sample: {value: absorbance, output: signal}
safe:
  - set: {setpoint: 20}
  - wait: %g
  - set: {pump: 0}
"""
SAFE = ["SP 20.0", "PUMP 0"]


@pytest.fixture(scope="module")
def booted(tmp_path_factory):
    machine = Machine(BUILT, tmp_path_factory.mktemp("machine"))
    try:
        machine.power_on()
        yield machine
    finally:
        machine.cut_power()
        machine.disk.unlink()


@pytest.fixture
def machine(booted):
    """Prints each test's share of the journal, which pytest shows if it fails."""
    yield booted
    print(booted("journalctl -q -b -o short-monotonic --cursor-file /run/cursor -u 'labhelm*'"))
    print(booted.cell.runs, commands(booted.cell)[-12:])


def commands(cell, since=0):
    return [line for line in cell.heard[since:] if not line.endswith("?")]


def status(machine):
    return json.loads(machine("labhelm status --json"))


def await_alert(machine, code):
    until(lambda: code in [alert["code"] for alert in status(machine)["alerts"]], code, pause=1)


def shorten(machine, unit, *settings):
    text = "[Service]\n" + "".join(f"{setting}={TIMEOUT}\n" for setting in settings)
    machine.write(f"/etc/systemd/system/{unit}.service.d/short.conf", text)


def seconds(machine, unit, first, last):
    begin, end = machine.show(unit, f"{first}TimestampMonotonic", f"{last}TimestampMonotonic")
    return (int(end) - int(begin)) / 1e6


def check_results(machine):
    """The journal holds each reading that the device gave, once, beside its setting, and no other."""
    rows = list(csv.DictReader(machine(f"labhelm export {STATE}").splitlines()))
    done = [row for row in rows if row["status"] == "done"]
    measured = [run for run in machine.cell.runs if run.reading is not None]
    assert [float(row["signal"]) for row in done] == pytest.approx(
        [run.reading for run in measured], abs=1e-7
    )
    assert [float(row["temperature"]) for row in done] == pytest.approx(
        [run.temperature for run in measured], abs=0.051
    )
    # Every start on the wire is an experiment of its own: none was run twice.
    assert len([row for row in rows if row["status"] != "queued"]) == len(machine.cell.runs), rows
    return done


def carry_on(machine):
    """After an interruption, a new run starts and gives its result."""
    machine.cell.await_run()
    machine.cell.finish()
    return check_results(machine)


def test_the_released_packages_run_a_campaign_on_a_serial_port(machine):
    machine("dpkg -i /released/*.deb")
    machine.write("/etc/labhelm/cell.yaml", CAMPAIGN % 100 + LISTED)
    machine.write("/etc/labhelm/recipe.yaml", RECIPE % 0.1)
    machine(f"systemctl enable --no-reload --now {CONTROLLER}")
    machine.cell.finish(2)
    assert machine("labhelm --version") == "labhelm 0.1.0" and len(check_results(machine)) == 2


def test_an_upgrade_interrupts_nothing(machine):
    before, heard = machine.show(CONTROLLER, "MainPID"), len(machine.cell.heard)
    shorten(machine, CONTROLLER, "WatchdogSec", "TimeoutStopSec")
    shorten(machine, ADAPTER, "WatchdogSec", "TimeoutStartSec", "TimeoutStopSec")
    machine("dpkg -i /current/*.deb")
    assert machine("labhelm --version") != "labhelm 0.1.0" and machine("dpkg --audit") == ""
    assert machine.show(CONTROLLER, "MainPID", "NeedDaemonReload") == [*before, "no"]
    assert commands(machine.cell, heard) == []
    machine.cell.finish()
    assert len(check_results(machine)) == 3


def test_a_restart_takes_the_campaign_to_the_new_programs(machine):
    heard = len(machine.cell.heard)
    machine(f"systemctl stop {CONTROLLER}")
    assert commands(machine.cell, heard) == SAFE
    machine.cell.abandon()
    machine(f"systemctl start {CONTROLLER}")
    (pid,) = machine.show(CONTROLLER, "MainPID")
    assert machine(f"readlink /proc/{pid}/exe") == "/usr/bin/labhelm"
    assert len(carry_on(machine)) == 4


def test_the_port_is_driven_from_inside_the_sandbox(machine):
    assert machine("stty -F /dev/ttyS2 speed") == "19200"
    assert machine("stat -c '%G %a' /dev/ttyS2") == "dialout 660"
    pids = machine("cat /sys/fs/cgroup/system.slice/*/labhelm@cell.service/cgroup.procs").split()
    (pid,) = set(pids) - set(machine.show(CONTROLLER, "MainPID"))
    assert "/dev/ttyS2" in machine(f"readlink /proc/{pid}/fd/*").split()
    assert machine(f"stat -c %U /proc/{pid}") == "labhelm"
    assert {"Seccomp:\t2", "NoNewPrivs:\t1"} <= set(machine(f"cat /proc/{pid}/status").splitlines())


def test_a_reload_applies_a_good_file_and_refuses_a_bad_one(machine):
    before, heard = machine.show(CONTROLLER, "MainPID"), len(machine.cell.heard)
    machine.write("/etc/labhelm/cell.yaml", "budget: [")
    machine(f"systemctl reload {CONTROLLER}")
    await_alert(machine, "reload_refused")
    machine.write("/etc/labhelm/cell.yaml", CAMPAIGN % 50 + LISTED)
    machine(f"systemctl reload {CONTROLLER}")
    until(lambda: status(machine)["budget"] == 50, "the new budget", pause=1)
    assert machine.show(CONTROLLER, "MainPID", "ActiveState") == [*before, "active"]
    assert commands(machine.cell, heard) == []


def test_the_watchdog_restarts_the_controller_once_its_rig_is_safe(machine):
    (pid,), heard = machine.show(CONTROLLER, "MainPID"), len(machine.cell.heard)
    machine(f"kill -STOP {pid}")
    until(lambda: commands(machine.cell, heard), "the watchdog")
    machine.cell.abandon()
    assert len(carry_on(machine)) == 5
    log = machine(f"journalctl -b -o cat -u {CONTROLLER}").partition("Watchdog timeout")[2]
    ending, restarted, _ = log.partition("Failed with result 'watchdog'")
    assert restarted and "the adapter was stopped" in ending and "SIGKILL" not in ending
    assert commands(machine.cell, heard)[:4] == SAFE * 2
    assert machine.show(CONTROLLER, "NRestarts") == ["1"]


def test_a_power_cut_loses_no_result_and_repeats_no_run(machine):
    # The recipe is for the next test. What follows the sync is the journal's own to keep.
    machine.write("/etc/labhelm/recipe.yaml", RECIPE % LONG)
    machine("sync")
    machine.cell.finish(2)
    machine.cut_power()
    machine.cell.abandon()
    heard = len(machine.cell.heard)
    machine.power_on()
    assert len(carry_on(machine)) == 8
    # After such an end, each safe command may be sent several times.
    assert [line for line, _ in groupby(commands(machine.cell, heard))][:2] == SAFE
    assert machine("systemctl is-system-running --wait") == "running"


def test_the_controllers_unit_waits_for_a_long_safe_sequence(machine):
    heard = len(machine.cell.heard)
    machine(f"systemctl stop {CONTROLLER}")
    assert commands(machine.cell, heard) == SAFE
    assert machine.show(CONTROLLER, "Result", "TimeoutStopUSec") == ["success", f"{TIMEOUT}s"]
    assert seconds(machine, CONTROLLER, "ActiveExit", "InactiveEnter") >= LONG
    machine.cell.abandon()


def test_an_adapters_unit_waits_for_a_long_safe_sequence_at_the_start(machine):
    machine.write("/etc/labhelm/cell.yaml", CAMPAIGN % 50)
    machine.write(
        "/etc/labhelm/cell.adapter",
        "COMMAND=labhelm-serial /etc/labhelm/recipe.yaml\nLABHELM_CONTROL=tcp://127.0.0.1:5750\n",
    )
    heard = len(machine.cell.heard)
    # systemd forgets the times of a stopped unit unless it is enabled.
    machine(f"systemctl enable --now {CONTROLLER} {ADAPTER}")
    assert commands(machine.cell, heard)[:2] == SAFE
    assert seconds(machine, ADAPTER, "InactiveExit", "ActiveEnter") >= LONG
    assert len(carry_on(machine)) == 9
    assert machine.show(ADAPTER, "NRestarts", "TimeoutStartUSec") == ["0", f"{TIMEOUT}s"]


def test_an_adapters_unit_waits_for_a_long_safe_sequence_at_the_stop(machine):
    heard = len(machine.cell.heard)
    machine(f"systemctl stop {ADAPTER}")
    assert commands(machine.cell, heard) == SAFE
    assert machine.show(ADAPTER, "Result") == ["success"]
    assert seconds(machine, ADAPTER, "ActiveExit", "InactiveEnter") >= LONG
    machine.cell.abandon()


def test_the_watchdog_restarts_an_adapter_once_its_rig_is_safe(machine):
    # The time that a safe sequence asks for puts off the watchdog too: by 126 s with this timeout, 510 s with 10.
    machine.write("/etc/labhelm/recipe.yaml", (RECIPE % 0.1).replace("timeout: 10", "timeout: 2"))
    machine(f"systemctl start {ADAPTER}")
    assert len(carry_on(machine)) == 10
    (pid,), heard = machine.show(ADAPTER, "MainPID"), len(machine.cell.heard)
    machine(f"kill -STOP {pid}")
    until(lambda: commands(machine.cell, heard), "the watchdog")
    machine.cell.abandon()
    assert len(carry_on(machine)) == 11
    assert commands(machine.cell, heard)[:4] == SAFE * 2
    assert "Failed with result 'watchdog'" in machine(f"journalctl -b -o cat -u {ADAPTER}")
    assert machine.show(ADAPTER, "NRestarts") == ["1"]


def test_the_campaign_runs_to_its_end(machine):
    budget = status(machine)["spent"] + 2
    machine.write("/etc/labhelm/cell.yaml", CAMPAIGN % budget)
    machine("labhelm reload")
    machine.cell.allowed = 100
    until(lambda: machine.show(ADAPTER, "ActiveState") == ["inactive"], "the adapter to end", pause=1)
    final = status(machine)
    assert (final["state"], final["spent"]) == ("finished", budget) and commands(machine.cell)[-2:] == SAFE
    assert final["recommendation"]["parameters"]["temperature"] == pytest.approx(80, abs=5)
    assert len(check_results(machine)) > 11
