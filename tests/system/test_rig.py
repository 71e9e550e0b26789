"""labhelm-rig: several devices, computed set-points, guards, and a safe sequence that is confirmed."""

import json
import os
import re
import shutil
import signal
import subprocess

import pytest
from devices import Cable, Instrument
from rig import BIN, PATIENCE, ROOT, until

CAMPAIGN = """name: rig
parameters:
  tau: {range: [1, 5]}
  temperature: {range: [30, 120]}
outputs:
  y: {goal: maximize}
budget: 1
"""
RECIPE = """devices:
  pump:
    driver: serial
    PUMP
    timeout: 0.2
    reconnect: 0.5
    values:
      flow: {write: "F {}", ack: OK, read: "F?", limits: [0, 10], verify: true}
      pressure: {read: "P?", in: bar}
  oven:
    driver: serial
    OVEN
    timeout: 0.2
    reconnect: 0.5
    values:
      setpoint: {write: "T {}", ack: OK, decimals: 1, limits: [15, 130]}
      heater: {write: "H {}", ack: OK, decimals: 0, limits: [0, 1]}
      signal: {read: "Y?"}
let:
  total: 5 / tau
steps:
  - set: {pump.flow: total / 2, oven.setpoint: temperature, oven.heater: 1}
  - wait: 0.01 * tau
  - sample: {value: oven.signal, output: y}
safe:
  - set: {oven.heater: 0, pump.flow: 0}
"""
WAIT = "wait: 0.01 * tau"
GUARD = ("safe:", "guards:\n  - {value: pump.pressure, max: 20, every: 0.02, cause: settings}\nsafe:")
LATE, DROP = Instrument.LATE, Instrument.DROP


class Bench:
    def __init__(self, rig, serial):
        self.rig = rig
        self.pump, self.oven = self.add("pump", serial, F=0, P=1), self.add("oven", serial, H=0, Y=85)

    def add(self, name, serial, **state):
        (self.rig.folder / name).mkdir()
        device = Instrument(Cable(self.rig.folder / name, serial), **state)
        device.cable.plug(device.talk)
        return device

    def write(self, *changes):
        text = RECIPE
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        text = text.replace("PUMP", self.pump.cable.connection).replace("OVEN", self.oven.cable.connection)
        (self.rig.folder / "rig.yaml").write_text(text)

    def serve(self, campaign=CAMPAIGN, **settings):
        self.client = self.rig.serve(campaign)
        self.client("enqueue", parameters={"tau": 2, "temperature": 80, **settings})

    def start(self, *changes, words=()):
        self.write(*changes)
        self.adapter = self.rig.adapter("labhelm-rig", "rig.yaml", *words)
        return self.adapter

    def first_run(self):
        until(lambda: self.client.experiment(1)["state"] in ("done", "failed"), "the first run")
        return self.client.experiment(1)

    def run(self, *changes):
        self.serve()
        self.start(*changes)
        return self.first_run()

    def hold(self, *changes):
        """Starts a run that does not end by itself."""
        self.serve()
        self.start((WAIT, "wait: 600"), *changes)
        until(lambda: "H 1" in self.oven.heard, "the run to start")
        self.client("pause")

    def is_safe(self):
        return self.oven.state["H"] == 0 and self.pump.state["F"] == 0

    def alerts(self):
        return [alert["code"] for alert in self.client("status")["alerts"]]

    def command(self, *words, program=BIN / "labhelm-rig"):
        return subprocess.run(
            [program, *words],
            cwd=self.rig.folder,
            capture_output=True,
            text=True,
            check=False,
            timeout=PATIENCE,
        )


@pytest.fixture
def bench(request, rig):
    bench = Bench(rig, getattr(request, "param", "pty") == "pty")
    yield bench
    for process in rig.processes:
        process.kill()
    bench.pump.cable.pull()
    bench.oven.cable.pull()


both_lines = pytest.mark.parametrize("bench", ["pty", "tcp"], indirect=True)


def numbers(run):
    return {name: readings[0]["value"] for name, readings in run["values"].items()}


def test_every_experiment_reaches_every_device(bench):
    bench.serve(CAMPAIGN.replace("budget: 1", "budget: 4"))
    assert bench.start().wait(PATIENCE) == 0
    runs = bench.client.experiments()
    flows = [float(line[2:]) for line in bench.pump.heard if line.startswith("F ")]
    assert flows == pytest.approx([0, *(2.5 / run["parameters"]["tau"] for run in runs), 0], abs=5e-5)
    assert [line for line in bench.oven.heard if line[0] == "T"] == [
        f"T {run['parameters']['temperature']:.1f}" for run in runs
    ]
    assert [numbers(run) for run in runs] == [{"y": 85}] * 4 and bench.is_safe()


@both_lines
def test_a_late_acknowledgement_does_not_pass_for_the_safe_sequence(bench):
    bench.serve()
    bench.oven.mischief = {"H 1": [LATE], "H 0": [None, DROP]}
    adapter = bench.start()
    until(lambda: "H 1" in bench.oven.heard)
    bench.client("pause")
    assert bench.first_run()["cause"] == "equipment"
    assert bench.is_safe() and bench.rig.kill(adapter, signal.SIGTERM) == 0
    assert bench.oven.heard.count("H 1") == 1


@both_lines
def test_a_device_that_stays_deaf_gives_an_alert_and_a_failing_exit(bench):
    bench.serve()
    bench.oven.mischief = {"H 1": [LATE], "H 0": [None] + [DROP] * 1000}
    adapter = bench.start()
    until(lambda: "unsafe" in bench.alerts())
    assert bench.rig.kill(adapter, signal.SIGTERM) == 1
    assert bench.oven.state["H"] == 1 and bench.pump.state["F"] == 0


def test_a_late_modbus_reply_does_not_pass_for_the_safe_sequence(rig):
    class Busy:
        """Obeys "heater on", but answers only when the next request comes, which it drops."""

        cable, heard = Cable(rig.folder, True), []

        def talk(self, descriptor):
            self.on, kept = False, b""
            while self.cable.ready(descriptor) and (frame := os.read(descriptor, 256)):
                if kept:
                    os.write(descriptor, kept)
                    kept = b""
                    continue
                self.on = frame[4] == 0xFF
                self.heard.append(self.on)
                kept = frame if self.on else b""
                os.write(descriptor, b"" if self.on else frame)

    device = Busy()
    device.cable.plug(device.talk)
    try:
        client = rig.serve(CAMPAIGN)
        (rig.folder / "r.yaml").write_text(
            f"connection: {{{device.cable.connection}, timeout: 0.2}}\n"
            "values: {heater: {coil: 0, verify: false}}\nsteps: [set: {heater: 1}]\nsafe: [set: {heater: 0}]"
        )
        adapter = rig.adapter("labhelm-modbus", "r.yaml")
        until(lambda: True in device.heard)
        client("pause")
        until(lambda: client.experiment(1)["state"] == "failed")
        assert not device.on and rig.kill(adapter, signal.SIGTERM) == 0
    finally:
        device.cable.pull()


@both_lines
@pytest.mark.parametrize("fault", ["late", "always one behind", "doubled"])
def test_no_reading_is_stored_as_another(bench, fault):
    bench.oven.state.update(A=3.2, B=0.41)
    bench.serve(CAMPAIGN.replace("budget", "  a: {}\n  b: {}\nbudget"))
    obey = bench.oven.obey

    def obey_and_go_wrong(line):
        if line == "H 1" and fault == "always one behind":
            bench.oven.mischief.update({name: [LATE] * 99 for name in ("Y?", "A?", "B?")})
        if line == "A?" and fault == "doubled" and bench.oven.heard.count(line) == 1:
            bench.oven.kept = obey(line)
            return obey("Y?")
        return obey(line)

    bench.oven.obey = obey_and_go_wrong
    bench.oven.mischief["Y?"] = [LATE] if fault == "late" else []
    bench.start(
        ("let:", '      a: {read: "A?"}\n      b: {read: "B?"}\nlet:'),
        ("safe:", "  - sample: {value: oven.a}\n  - sample: {value: oven.b}\nsafe:"),
    )
    assert bench.adapter.wait(PATIENCE) == 0
    assert numbers(bench.first_run()) == {"y": 85, "a": 3.2, "b": 0.41}


@both_lines
def test_a_reply_owed_to_a_killed_process_is_not_believed_and_nothing_is_dosed_again(bench):
    bench.serve()
    bench.oven.mischief = {"H 1": [LATE], "H 0": [None, DROP]}
    adapter = bench.start(("timeout: 0.2", "timeout: 1"))
    until(lambda: "H 1" in bench.oven.heard)
    bench.rig.kill(adapter)
    bench.client("pause")
    bench.start()
    assert bench.first_run()["state"] == "failed"
    assert bench.is_safe() and bench.oven.heard.count("H 1") == 1


def test_the_safe_sequence_passes_a_dead_device_and_reaches_it_with_no_controller(bench):
    bench.oven.state["H"] = bench.pump.state["F"] = 1
    bench.oven.cable.pull()
    adapter = bench.start()
    until(lambda: "MAY NOT BE SAFE" in adapter.log.read_text())
    assert bench.pump.state["F"] == 0
    bench.oven.cable.plug(bench.oven.talk)
    until(lambda: "confirmed" in adapter.log.read_text())
    assert bench.is_safe() and bench.pump.heard.count("F 0.0000") == 1


def test_a_device_that_returns_during_a_safe_wait_is_told_at_once(bench):
    bench.oven.state["H"] = 1
    bench.oven.cable.pull()
    adapter = bench.start((", pump.flow: 0}", "}\n  - wait: 10 min\n  - set: {pump.flow: 0}"))
    until(lambda: "MAY NOT BE SAFE" in adapter.log.read_text())
    bench.oven.cable.plug(bench.oven.talk)
    until(lambda: bench.oven.state["H"] == 0)
    assert bench.pump.heard == []


def test_a_safe_setting_that_is_acknowledged_but_not_taken_is_noticed(bench):
    bench.hold((", verify: true", ""))
    bench.pump.mischief["F 0.0000"] = [b"OK\r\n"] * 1000
    assert bench.rig.kill(bench.adapter, signal.SIGTERM) == 1
    assert "reads back as 1.25" in bench.adapter.log.read_text() and "unsafe" in bench.alerts()


@both_lines
@pytest.mark.parametrize("words", [("--name", "second"), ("--probe",)])
def test_a_second_start_is_refused_and_sends_nothing(bench, words):
    bench.hold()
    second = bench.start(words=words)
    assert second.wait(PATIENCE) == 2 and re.search("taken|in use|another", second.log.read_text())
    assert bench.pump.state["F"] == 1.25 and bench.oven.state["H"] == 1


def test_a_parameter_that_no_step_uses(bench):
    bench.serve()
    unused = (" oven.setpoint: temperature,", "")
    assert bench.start(unused).wait(PATIENCE) == 2
    assert re.search(r"rig.yaml:\d+: no step uses the parameter 'temperature'", bench.adapter.log.read_text())
    assert bench.client.experiment(1)["state"] == "queued"
    assert bench.start(unused, ("let:", "ignore: [temperature]\nlet:")).wait(PATIENCE) == 0


def test_a_parameter_of_which_the_rig_runs_one_value_needs_no_step(bench):
    bench.serve()
    setting = bench.client.experiment(1)["parameters"]["temperature"]
    unused = (" oven.setpoint: temperature,", "")
    assert bench.start(unused, words=("--runs", f"temperature={setting}")).wait(PATIENCE) == 0
    assert bench.client.experiment(1)["state"] == "done"


def test_a_one_device_recipe_only_warns_of_it(bench):
    bench.serve()
    (bench.rig.folder / "r.yaml").write_text(
        f"connection: {{{bench.oven.cable.connection}, timeout: 0.2}}\n"
        'values: {y: {read: "Y?"}}\nsteps: [sample: {value: y}]\nsafe: []'
    )
    assert bench.rig.adapter("labhelm-serial", "r.yaml").wait(PATIENCE) == 0
    assert "unused" in bench.alerts() and numbers(bench.first_run()) == {"y": 85}


@pytest.mark.parametrize(
    ("unit", "wait", "status", "words"),
    [
        ("min", "tau", 0, "wait 120 s"),
        ("h", "tau", 0, "wait 7200 s"),
        ("s", "tau", 0, "wait 2 s"),
        ("min", "3 * tau * 60", 0, "wait 360 s"),
        ("min", "3 * tau", 0, "'tau' is in min, and is not converted"),
        ("min", "1.5 min", 0, "wait 90 s"),
        ("mL", "tau", 2, "no known unit of time"),
    ],
)
def test_the_unit_of_a_wait(bench, unit, wait, status, words):
    bench.rig.file.write_text(CAMPAIGN.replace("[1, 5]", f"[1, 5], unit: {unit}"))
    bench.write((WAIT, f"wait: {wait}"))
    done = bench.command("rig.yaml", "--dry-run", "tau=2", "--campaign", "campaign.yaml")
    assert done.returncode == status and words in done.stdout + done.stderr


def test_the_unit_of_a_wait_comes_from_the_controller(bench):
    bench.serve(CAMPAIGN.replace("[1, 5]", "[1, 5], unit: min"))
    bench.start((WAIT, "wait: tau"))
    until(lambda: [a for a in bench.client("status")["adapters"] if a.get("step") == "wait 120 s"])


@pytest.mark.parametrize(("decimals", "sent"), [("", 7.6e-6), ("decimals: 4, ", None)])
def test_a_small_set_point_is_right_or_refused(bench, decimals, sent):
    run = bench.run(("total / 2", "7.6e-6 * tau / 2"), ('read: "F?", ', f'read: "F?", {decimals}'))
    flows = [float(line[2:]) for line in bench.pump.heard if line.startswith("F ") and float(line[2:])]
    if sent:
        assert flows == [pytest.approx(sent)] and run["state"] == "done"
    else:
        assert run["cause"] == "settings" and "as 0:" in run["message"] and "H 1" not in bench.oven.heard


@pytest.mark.parametrize("reading", ["9.9E37", "-9.9E+37", "9.91E37"])
def test_an_overflow_is_no_reading(bench, reading):
    bench.oven.state["Y"] = reading
    run = bench.run()
    assert run["values"] == {} and "not a valid reading" in run["message"]


def test_a_pump_that_clamps_its_set_point_is_noticed(bench):
    bench.pump.most["F"] = 1.0
    run = bench.run()
    assert "set to 1.25, but reads back as 1" in run["message"] and run["values"] == {}


def test_a_pump_that_restarts_during_a_run_is_noticed(bench):
    bench.serve()
    bench.oven.state["Y"] = 0
    bench.start((WAIT, "settle: {value: oven.signal, near: 85, within: 1, for: 0.01, every: 0.01}"))
    until(lambda: "Y?" in bench.oven.heard)
    bench.pump.cable.pull()
    bench.pump.state["F"] = 0
    bench.pump.cable.plug(bench.pump.talk)
    bench.oven.state["Y"] = 85
    run = bench.first_run()
    assert "set to 1.25, but reads back as 0" in run["message"] and run["values"] == {}


def test_limits_are_checked_before_anything_is_sent_and_told_at_the_start(bench):
    bench.serve(tau=1.5)
    # The heater comes last, and is beyond 1 where tau is below 2: a quarter of its range.
    assert bench.start(("oven.heater: 1", "oven.heater: 'if(tau < 2, 2, 1)'")).wait(PATIENCE) == 0
    assert bench.first_run()["cause"] == "settings" and bench.pump.heard == ["F 0.0000", "F?"]
    said = re.search(r"reach about (\d+)%.* tau within about 1 to ([\d.]+)", bench.adapter.log.read_text())
    assert int(said[1]) == pytest.approx(25, abs=4) and float(said[2]) == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize(
    "step",
    [
        "wait: 600",
        "settle: {value: oven.signal, near: 0, within: 1, for: 1, every: 600}",
        "sample: {value: oven.signal, output: y, count: 2, every: 600}",
        "run: [sleep, '600']",
        "send: {device: oven, line: SLOW 1, ack: OK}",
    ],
)
def test_a_guard_is_watched_in_every_step(bench, step):
    bench.oven.mischief["SLOW 1"] = [DROP]
    bench.serve()
    slow = "SLOW" in step
    patience = ("OVEN\n    timeout: 0.2", "OVEN\n    timeout: 600" if slow else "OVEN\n    timeout: 0.2")
    bench.start((WAIT, step), GUARD, patience, ("oven.heater: 0, ", "" if slow else "oven.heater: 0, "))
    until(lambda: ("SLOW 1" if slow else "H 1") in bench.oven.heard)
    bench.client("pause")
    seen = bench.pump.heard.count("P?")
    until(lambda: bench.pump.heard.count("P?") > seen + 3)
    bench.pump.state["P"] = 31
    run = bench.first_run()
    assert run["cause"] == "settings" and "'pump.pressure' read 31, above its max of 20" in run["message"]
    assert bench.pump.state["F"] == 0 and run["values"] == {}


def test_a_guard_that_cannot_be_read_fails_the_run(bench):
    bench.hold(GUARD)
    bench.pump.state["P"] = "----"
    run = bench.first_run()
    assert run["cause"] == "equipment" and "guard cannot be read" in run["message"] and bench.is_safe()


def test_a_guard_that_is_already_broken_lets_nothing_start(bench):
    bench.pump.state["P"] = 31
    assert bench.run(GUARD)["cause"] == "equipment" and "H 1" not in bench.oven.heard


def test_programs_get_the_settings_and_report(bench):
    script = bench.rig.folder / "analyse"
    script.write_text('#!/bin/sh\necho "{\\"y\\": $(cat flow)}"\n')
    script.chmod(0o755)
    steps = """run: [sh, -c, 'echo $0 > flow; cat > order', "{total}"]\n  - run: [./analyse]"""
    assert numbers(bench.run(("sample: {value: oven.signal, output: y}", steps))) == {"y": 2.5}
    (order,) = bench.rig.folder.glob("labhelm-runs/*/1/order")
    assert json.loads(order.read_text())["parameters"]["tau"] == 2


@pytest.mark.parametrize(
    ("step", "cause"),
    [("run: [sh, -c, exit 65]", "settings"), ("run: {command: [sleep, '600'], timeout: 0.1}", "unknown")],
)
def test_a_program_that_fails_ends_the_run(bench, step, cause):
    run = bench.run((WAIT, step))
    assert run["cause"] == cause and run["values"] == {}


def test_a_program_does_not_outlive_a_killed_adapter(bench):
    mark = bench.rig.folder / "pid"
    bench.hold(("wait: 600", f"run: [sh, -c, 'echo $$ > {mark}; exec sleep 600']"))
    pid = until(lambda: mark.exists() and mark.read_text().strip())
    bench.rig.kill(bench.adapter)
    until(lambda: not os.path.exists(f"/proc/{pid}"), "the program to end")


def test_two_devices_share_a_line_and_labels_choose(bench):
    bench.pump.state["Y"] = 7
    bench.serve(CAMPAIGN.replace("outputs", "  solvent: {choices: [THF, DCM]}\noutputs"), solvent="DCM")
    bench.start(
        ("OVEN", "PUMP"),
        (
            "let:",
            '      valve: {write: "V {}", read: "V?", ack: OK, labels: {THF: 1, DCM: 2}, verify: true}\nlet:',
        ),
        ("oven.heater: 1", """oven.valve: solvent, oven.heater: 'if(solvent == "DCM", 0, 1)'"""),
    )
    assert numbers(bench.first_run()) == {"y": 7}
    assert bench.pump.state["V"] == 2 and "H 1" not in bench.pump.heard and bench.oven.heard == []


def test_a_dry_run_prints_the_timeline(bench):
    settle = "settle: {value: oven.signal, near: temperature, within: 1, for: 30}"
    bench.write((WAIT, f"{settle}\n  - wait: 3 * tau * 60"), GUARD)
    done = bench.command("rig.yaml", "--dry-run", "tau=2", "temperature=80")
    lines = [" ".join(line.split()) for line in done.stdout.splitlines()]
    assert {
        "let total = 2.5",
        '0.0 s pump.flow = 1.25 send "F 1.2500\\r\\n"',
        "30.0 s wait 360 s",
        '390.0 s sample oven.signal send "Y?\\r\\n"',
        "It takes at least 390 s.",
        '0.0 s oven.heater = 0 send "H 0\\r\\n"',
    } <= set(lines)
    assert bench.pump.heard == bench.oven.heard == []
    beyond = bench.command("rig.yaml", "--dry-run", "tau=0.1")
    assert beyond.returncode == 2 and "25 is outside the hard limits" in beyond.stderr and not beyond.stdout


@pytest.mark.parametrize("name", ["flow rate", "w/c", "Load (Mean)", "1-butanol"])
def test_a_parameter_may_have_any_name(bench, name):
    bench.write(("5 / tau", f"5 / {name}"))
    assert "let total = 1.25" in bench.command("rig.yaml", "--dry-run", f"{name}=4").stdout


def test_a_probe_reads_each_value_once_and_changes_nothing(bench):
    bench.write()
    done = bench.command("rig.yaml", "--probe")
    assert done.returncode == 0 and "pump.pressure: 1 bar" in done.stdout and "oven.signal: 85" in done.stdout
    assert bench.pump.heard == ["F?", "P?"] and bench.oven.heard == ["Y?"]
    bench.pump.cable.pull()
    done = bench.command("rig.yaml", "--probe")
    assert done.returncode == 1 and "pump.flow: FAILED" in done.stdout and "oven.signal: 85" in done.stdout


def test_a_model_is_overridden_key_by_key_and_found_after_a_move(bench):
    moved = bench.rig.folder / "moved"
    (moved / "bin").mkdir(parents=True)
    program = shutil.copy(BIN / "labhelm-rig", moved / "bin")
    assert "not installed" in bench.command("--models", program=program).stderr
    shutil.copytree(ROOT / "adapters/device/models", moved / "share/labhelm/devices")
    listed = bench.command("--models", program=program).stdout
    assert listed == bench.command("--models").stdout and "mt-sics: " in listed
    (moved / "share/labhelm/devices/own.yaml").write_text(
        'title: Own\ndriver: serial\nterminator: "\\r"\nvalues: {t: {write: "T {}", decimals: 1, limits: [0, 999]}}'
    )
    recipe = "devices:\n  d: {model: own, port: /nowhere%s}\nsteps:\n  - set: {d.t: 50}\nsafe: []"
    (bench.rig.folder / "r.yaml").write_text(recipe % "")
    assert re.search(
        r"r.yaml:4: .*needs limits", bench.command("r.yaml", "--dry-run", program=program).stderr
    )
    (bench.rig.folder / "r.yaml").write_text(recipe % ', terminator: "\\n", values: {t: {limits: [0, 60]}}')
    assert 'send "T 50.0\\n"' in bench.command("r.yaml", "--dry-run", program=program).stdout


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("5 / tau", "5 / (tau", 20, "column"),
        ("5 / tau", "sqr(tau)", 20, "column"),
        ("total: 5", "early: total\n  total: 5", 20, "total"),
        ("pump.flow: total", "pump.flwo: total", 22, "nearest is 'pump.flow'"),
        ("oven.heater: 1", "oven.heater: 1 + 1", 22, "hard limits"),
        ("pump.flow: 0", "pump.flow: total", 26, "takes no parameter"),
        (WAIT, "wait: -1", 23, "at least 0"),
        (WAIT, "send: GO", 23, "which device"),
        (WAIT, "run: [./inject, {id}]", 23, "needs quotes"),
        (WAIT, "run: [./absent]", 23, "cannot run"),
        ("driver: serial\n    PUMP", "driver: cereal\n    PUMP", 3, "no driver 'cereal'"),
        ("driver: serial\n    PUMP", "model: mt-sic\n    PUMP", 3, "nearest is 'mt-sics'"),
        ("OVEN", "PUMP\n    baud: 19200", 10, "baud"),
        ('read: "F?", ', "", 8, "both written and read"),
        ("safe:", "guards: [{value: pump.pressure}]\nsafe:", 25, "min or a max"),
        ("safe:", "guards: [{value: pump.pressure, min: 2, max: 1}]\nsafe:", 25, "above its max"),
        ("devices:", "connection:", 1, "labhelm-serial"),
    ],
)
def test_a_wrong_recipe_is_refused_before_any_port_is_opened(bench, old, new, line, words):
    adapter = bench.start((old, new))
    assert adapter.wait(PATIENCE) == 2
    assert f"rig.yaml:{line}: " in adapter.log.read_text() and words in adapter.log.read_text()
    assert bench.pump.heard == bench.oven.heard == []
