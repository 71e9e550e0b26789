"""labhelm-serial and labhelm-modbus, on the shipped recipes, over a pseudo-terminal and over TCP."""

import re
import signal
import subprocess

import pytest
from devices import Cable, FlowCell, Furnace, response
from rig import BIN, PATIENCE, ROOT, until

CAMPAIGN = """name: device
parameters:
  temperature: {range: [30, 125]}
  solvent: {choices: [water, ethanol]}
outputs:
  %s: {goal: maximize}
"""
KINDS = {
    "serial-pty": (FlowCell, True),
    "serial-tcp": (FlowCell, False),
    "modbus-rtu": (Furnace, True),
    "modbus-tcp": (Furnace, False),
}


def only(*kinds):
    return pytest.mark.parametrize("device", kinds, indirect=True)


@pytest.fixture(params=KINDS)
def device(request, rig):
    kind, serial = KINDS[request.param]
    device = kind(Cable(rig.folder, serial))
    device.cable.plug(device.talk)
    yield device
    for process in rig.processes:
        process.kill()
    device.cable.pull()
    device.close()


def recipe_of(device, patience=300):
    text = (ROOT / "configs/recipes" / device.recipe).read_text()
    text = re.sub(r"(port|tcp): .*", device.cable.connection + "\n  timeout: 0.5\n  reconnect: 1", text)
    return (
        text.replace("for: 30", "for: 0.02")
        .replace("every: 1", "every: 0.005")
        .replace("patience: 300", f"patience: {patience}")
    )


def connect(rig, device, recipe=None):
    (rig.folder / "recipe.yaml").write_text(recipe or recipe_of(device))
    return rig.adapter(device.program, "recipe.yaml")


def serve(rig, device, budget=1):
    return rig.serve(CAMPAIGN % device.output + f"budget: {budget}")


def made_safe(device):
    """Whether the safe sequence has been heard since the last start."""
    since = device.heard[::-1].index(device.START)
    return since >= 2 and " ".join(device.SAFE) in " ".join(device.heard[-since:])


def begin_stuck_run(rig, device, **recipe):
    client, device.stuck = serve(rig, device), True
    adapter = connect(rig, device, recipe_of(device, **recipe))
    until(lambda: device.START in device.heard, "the run to start")
    client("pause")
    return client, adapter


def test_a_whole_campaign(rig, device):
    client = serve(rig, device, budget=12)
    assert connect(rig, device).wait(PATIENCE) == 0
    assert device.heard.count(device.START) == 12 and made_safe(device)
    for run in client.experiments():
        (reading,), setpoint = run["values"][device.output], round(run["parameters"]["temperature"], 1)
        assert run["actual"]["temperature"] == pytest.approx(setpoint - 0.5)
        assert reading["value"] == pytest.approx(response(setpoint), abs=1e-3)
        assert reading["sd"] == (
            pytest.approx(0.0158 / 5**0.5, abs=5e-4) if isinstance(device, FlowCell) else None
        )
    assert client("recommend")["best_observed"]["parameters"]["temperature"] == pytest.approx(80, abs=4)


@pytest.mark.parametrize("how", ["cancel", "signal", "kill", "no controller", "pull"])
def test_the_safe_sequence_is_seen_on_the_wire(rig, device, how):
    client, adapter = begin_stuck_run(rig, device, patience=1 if how == "no controller" else 300)
    assert not made_safe(device)
    if how == "cancel":
        client("cancel", experiment=1)
    elif how == "signal":
        assert rig.kill(adapter, signal.SIGTERM) == 0
    elif how == "kill":
        rig.kill(adapter)
        connect(rig, device)
    elif how == "pull":
        device.cable.pull()
        until(lambda: "MAY NOT BE SAFE" in adapter.log.read_text())
        device.cable.plug(device.talk)
    else:
        rig.kill()
    until(lambda: made_safe(device), "the safe sequence")
    client = rig.serve() if how == "no controller" else client
    until(lambda: client.experiment(1)["state"] != "running")
    assert client.experiment(1)["cause"] == (None if how == "cancel" else "equipment")
    assert device.heard.count(device.START) == 1 and client.experiment(1)["values"] == {}


@only("serial-pty", "modbus-tcp")
def test_a_run_goes_on_while_the_controller_restarts(rig, device):
    _, adapter = begin_stuck_run(rig, device)
    rig.kill()
    device.stuck = False
    if isinstance(device, Furnace):
        device.set(0, device.holding.getValues(0))
    until(lambda: list(rig.folder.glob("spools/*/*/outbox/*.json")), "the result")
    client = rig.serve()
    assert adapter.wait(PATIENCE) == 0
    assert client.experiment(1)["state"] == "done" and device.heard.count(device.START) == 1


@only("serial-tcp", "modbus-tcp")
def test_hard_limits_hold_whatever_is_asked(rig, device):
    client = rig.serve((CAMPAIGN % device.output).replace("125]", "2000]") + "budget: 1")
    client("enqueue", parameters={"temperature": 1500, "solvent": "water"})
    assert connect(rig, device).wait(PATIENCE) == 0
    assert device.heard == device.SAFE
    assert client.experiment(1)["cause"] == "settings" and "hard limits" in client.experiment(1)["message"]


@only("serial-pty", "serial-tcp")
@pytest.mark.parametrize(
    ("replies", "words"),
    [
        ([b"1.2\xff3\r\n", b"1\x002\r\n"], None),
        ([b"1,5\r\n"] * 3, "'1,5' is not of the form"),
        ([b"0x10\r\n", b"nan\r\n", b"1e999\r\n"], "not a valid reading"),
        ([b""] * 3, "no reply"),
        ([b"4.2"] * 3, "cut short"),
        ([b"", b"77\r\n78\r\n"], None),  # the first reply comes only with the second
    ],
)
def test_a_bad_reply_is_asked_for_again_or_fails_the_run(rig, device, replies, words):
    if not device.cable.serial and replies[-1].startswith(b"77"):
        replies = [b""]  # over TCP a late reply goes to a connection that is closed
    client, wait = serve(rig, device), rig.listen()
    device.mischief["ABS?"] = list(replies)
    connect(rig, device)
    run = wait("experiment", lambda e: e["id"] == 1 and e["state"] != "running")
    if words:
        assert run["values"] == {} and run["cause"] == "equipment" and words in run["message"]
    else:
        assert run["values"]["signal"][0]["value"] == pytest.approx(
            response(run["parameters"]["temperature"]), abs=0.03
        )
    assert client("status")["counts"]["lost"] == 0


@only("serial-pty")
def test_a_command_that_gets_no_answer_is_not_sent_again(rig, device):
    client, wait = serve(rig, device), rig.listen()
    client("enqueue", parameters={"temperature": 50, "solvent": "water"})
    device.mischief[device.START] = [b""]
    connect(rig, device)
    assert "setting 'pump'" in wait("experiment", lambda e: e["state"] == "failed")["message"]
    first = device.heard.index(device.START)
    assert device.heard[first + 1 : first + 3] == device.SAFE


@only("modbus-tcp")
def test_all_four_word_orders(rig, device):
    # 123456.0 is 47F1 2000, and -2 as 32 bits is FFFF FFFE.
    known = {
        "abcd": [0x47F1, 0x2000],
        "cdab": [0x2000, 0x47F1],
        "badc": [0xF147, 0x0020],
        "dcba": [0x0020, 0xF147],
    }
    values = ["  whole: {input: 30, type: int32, word_order: cdab}"]
    steps = ["  - sample: {value: whole}"]
    device.inputs.setValues(30, [0xFFFE, 0xFFFF])
    for i, order in enumerate(known):
        device.inputs.setValues(10 + 2 * i, known[order])
        values.append(f"  {order}: {{input: {10 + 2 * i}, type: float32, word_order: {order}}}")
        values.append(
            f"  to_{order}: {{holding: {10 + 2 * i}, type: float32, word_order: {order}, limits: [0, 1e6]}}"
        )
        steps += [f"  - set: {{to_{order}: 123456}}", f"  - sample: {{value: {order}}}"]
    client = rig.serve(
        CAMPAIGN % "dcba"
        + "".join(f"  {name}: {{}}\n" for name in ("abcd", "cdab", "badc", "whole"))
        + "budget: 1"
    )
    recipe = "\n".join(
        [f"connection: {{{device.cable.connection}}}", "values:", *values, "steps:", *steps, "safe: []"]
    )
    assert connect(rig, device, recipe).wait(PATIENCE) == 0
    assert device.holding.getValues(10, 8) == [word for words in known.values() for word in words]
    assert {name: r[0]["value"] for name, r in client.experiment(1)["values"].items()} == {
        **dict.fromkeys(known, 123456),
        "whole": -2,
    }


def dry_run(program, recipe, *words):
    return subprocess.run(
        [BIN / program, recipe, "--dry-run", *words], capture_output=True, text=True, check=False
    )


def test_a_dry_run_prints_what_would_be_sent():
    serial = dry_run(
        "labhelm-serial", ROOT / "configs/recipes/serial.yaml", "temperature=80.04", "solvent=ethanol"
    )
    assert 'send "SP 80.0\\r\\n"\nsend "VALVE B\\r\\n"' in serial.stdout and "PUMP 0" in serial.stdout
    assert (
        "write holding 0 of unit 1: 4600"
        in dry_run("labhelm-modbus", ROOT / "configs/recipes/modbus.yaml").stdout
    )
    injected = dry_run("labhelm-serial", ROOT / "configs/recipes/serial.yaml", "solvent=water\r\nSP 999")
    assert injected.returncode == 2 and injected.stdout == ""


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (", limits: [15, 130]", "", "needs limits"),
        ("setpoint: 20", "setpoint: 200", "hard limits"),
        ("setpoint: 20", "setpoint: temperature", "takes no parameter"),
        ("value: absorbance", "value: pump", "cannot be read"),
        ("baud:", "buad:", "baud"),
        ('"SP {}"', '"SP"', "{}"),
        ('"\\r\\n"', "\\r\\n", "double quotes"),
    ],
)
def test_a_wrong_recipe_names_its_line(tmp_path, old, new, words):
    (tmp_path / "r.yaml").write_text((ROOT / "configs/recipes/serial.yaml").read_text().replace(old, new))
    done = dry_run("labhelm-serial", tmp_path / "r.yaml")
    assert done.returncode == 2 and words in done.stderr and re.search(r"r\.yaml:\d+:", done.stderr)
