"""Whole campaigns through labhelm-rig, against devices that we did not write, and OPC UA's bad replies."""

import contextlib
import http.client
import os
import shutil
import signal
import socket
from pathlib import Path
from types import SimpleNamespace

import pytest
from devices import Cable, Furnace, response
from rig import PATIENCE, ROOT, TCP_LOOPBACK, Rig, free_port, open_addresses, until
from trials import Trials, line_about, output, run_once

VENV = ROOT / ".venv-devices" / "bin"
FOREIGN = Path(__file__).with_name("foreign_devices.py")
CAMPAIGN = """name: real
parameters:
  x: {range: [%g, %g]}
outputs:
  y: {goal: maximize}
budget: 4
"""


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def start_foreign(rig, port, *words):
    process = rig.start(VENV / "python", *words)
    until(lambda: listens(port) or process.poll() is not None, "the device")
    assert process.poll() is None, process.log.read_text()
    assert open_addresses(process.pid) == {TCP_LOOPBACK}
    return process


def run_campaign(rig, recipe, low, high):
    """Returns the (x, y) of each experiment, with x as it was really set."""
    client = rig.serve(CAMPAIGN % (low, high))
    (rig.folder / "rig.yaml").write_text(recipe)
    adapter = rig.adapter("labhelm-rig", "rig.yaml")
    assert adapter.wait(PATIENCE) == 0
    experiments = client.experiments()
    assert [e["state"] for e in experiments] == ["done"] * 4
    return [({**e["parameters"], **(e["actual"] or {})}["x"], output(e)) for e in experiments]


def test_lewis_julabo(rig):
    port = free_port()
    options = f"julabo-version-1: {{bind_address: 127.0.0.1, port: {port}}}"
    start_foreign(
        rig, port, "-m", "lewis", "julabo", "-p", options, "--speed", 10000, "-c", 0.005, "-o", "error"
    )
    recipe = f"""
devices:
  bath:
    model: julabo
    tcp: 127.0.0.1:{port}
    pause: 0.05
    timeout: 0.5
    values:
      setpoint: {{limits: [10, 90]}}
steps:
  - set: {{bath.setpoint: x, bath.running: on}}
  - settle: {{value: bath.temperature, near: x, within: 0.06, for: 0.01, every: 0.01}}
  - sample: {{value: bath.temperature, output: y}}
safe:
  - set: {{bath.running: off, bath.setpoint: 15}}
"""
    for x, y in run_campaign(rig, recipe, 30, 80):
        assert y == pytest.approx(x, abs=0.06)
    with socket.create_connection(("127.0.0.1", port), PATIENCE) as line, line.makefile() as replies:
        for query, expected in [(b"IN_MODE_05\r", 0), (b"IN_SP_00\r", 15)]:
            line.sendall(query)
            assert float(replies.readline()) == expected


@pytest.mark.parametrize("serial", [False, True], ids=["tcp", "rtu"])
def test_pymodbus(rig, serial):
    furnace = Furnace(Cable(rig.folder, serial))
    furnace.cable.plug(furnace.talk)
    recipe = f"""
devices:
  oven:
    driver: modbus
    {furnace.cable.connection}
    values:
      setpoint: {{holding: 0, scale: 0.1, limits: [15, 130], verify: true}}
      heater: {{coil: 0, limits: [0, 1]}}
      conversion: {{input: 2, type: float32, word_order: cdab}}
steps:
  - set: {{oven.setpoint: x, oven.heater: 1}}
  - sample: {{value: oven.conversion, output: y}}
safe:
  - set: {{oven.heater: 0, oven.setpoint: 20}}
"""
    try:
        for x, y in run_campaign(rig, recipe, 30, 125):
            assert y == pytest.approx(response(x), abs=1e-5)
        assert furnace.heard[-2:] == furnace.SAFE
    finally:
        furnace.cable.pull()
        furnace.close()


def test_flowchem_pump_over_http(rig):
    port = free_port()
    start_foreign(rig, port, FOREIGN, "flowchem", port)
    recipe = f"""
devices:
  pump:
    driver: http
    url: http://127.0.0.1:{port}/azura
    timeout: 20
    values:
      flow:
        write: {{path: /pump/infuse, query: {{rate: "{{}} ml/min"}}}}
        ack: true
        read: /pump/flowrate
        decimals: 3
        limits: [0, 10]
        verify: true
      pressure: {{read: "/pressure/read-pressure?units=bar"}}
guards:
  - {{value: pump.pressure, max: 50, every: 1}}
steps:
  - set: {{pump.flow: 2 * x}}
  - sample: {{value: pump.flow, output: y}}
safe:
  - send: {{device: pump, line: PUT /pump/stop, ack: "null"}}
"""
    for x, y in run_campaign(rig, recipe, 0.5, 4):
        assert y == pytest.approx(2 * x, abs=0.0006)
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE)) as server:
        server.request("GET", "/azura/pump/is-pumping")
        assert server.getresponse().read() == b"false"


OVEN = """
devices:
  oven:
    driver: opcua
    url: opc.tcp://127.0.0.1:%d/
    python: %s
    timeout: 2
    retries: 0
    %s
    values:
      setpoint: {node: "nsu=urn:test:oven;s=Setpoint", limits: [15, 130], verify: true}
      speed: {node: "ns=2;s=Speed", type: int16, limits: [0, 500], verify: true}
      heater: {node: "ns=2;s=Heater", labels: {on: true, off: false}, verify: true}
      gas: {node: "ns=2;s=Gas", labels: {argon: Ar}, verify: true}
      yield: {node: "ns=2;s=Yield"}
"""
STEPS = """
steps:
  - set: {oven.setpoint: x, oven.speed: 99.7, oven.heater: on, oven.gas: argon}
  - sample: {value: oven.yield, output: y}
safe:
  - set: {oven.heater: off, oven.setpoint: 20}
"""
SECURE = """user: ada
    password: x y
    certificate: client.der
    private_key: client.pem
    server_certificate: %s.der"""


def helper_of(adapter):
    def children():
        tasks = Path(f"/proc/{adapter.pid}/task").iterdir()
        try:
            return {int(pid) for task in tasks for pid in (task / "children").read_text().split()}
        except (FileNotFoundError, ProcessLookupError):  # a run's thread ended meanwhile
            return None

    (child,) = until(children, "the helper")
    return child


@pytest.fixture(scope="module")
def opcua_server(tmp_path_factory):
    """One for all tests, since it is slow to start."""
    folder, port = tmp_path_factory.mktemp("opcua"), free_port()
    with contextlib.closing(Rig(folder, folder)) as home:
        yield start_foreign(home, port, FOREIGN, "opcua", port, folder), port, folder


@pytest.fixture
def oven(rig, opcua_server):
    server, port, folder = opcua_server
    for file in [*folder.glob("*.der"), *folder.glob("*.pem")]:
        shutil.copy(file, rig.folder)
    earlier = len(server.log.read_text())
    return SimpleNamespace(
        device=lambda keys="": OVEN % (port, VENV / "python", keys),
        writes=lambda: server.log.read_text()[earlier:].splitlines(),
    )


def test_asyncua_encrypted_and_with_typed_writes(rig, oven):
    for x, y in run_campaign(rig, oven.device(SECURE % "server") + STEPS, 30, 125):
        assert y == pytest.approx(response(x), abs=1e-5)
    assert {"Speed Int16 100", "Heater Boolean True", "Gas String Ar"} <= set(oven.writes())
    assert oven.writes()[-2:] == ["Heater Boolean False", "Setpoint Float 20.0"]


def test_opcua_does_not_talk_to_a_server_with_another_certificate(rig, oven):
    device = oven.device(SECURE % "stranger").partition("      speed:")[0]
    status, printed = run_once(rig, device + "steps:\n  - wait: 1\nsafe: []\n", "--probe")
    assert status == 1 and "FAILED" in line_about("oven.setpoint", printed)


def test_opcua_bad_values_are_never_numbers_and_a_hung_helper_is_replaced(rig, oven):
    faults = {
        "Bad": "BadSensorFailure",
        "Stale": "UncertainLastUsableValue",
        "NaN": "not one number",
        "Array": "not one number",
        "Gas": "no number",
        "Absent": "BadNodeIdUnknown",
    }
    recipe = oven.device() + "".join(f'      {name}: {{node: "ns=2;s={name}"}}\n' for name in faults)
    status, printed = run_once(rig, recipe + STEPS, "--probe")
    assert status == 1 and not oven.writes()
    for name, cause in faults.items():
        assert cause in line_about(f"oven.{name}", printed), printed

    trials = Trials(rig, oven.device() + STEPS)
    assert output(trials.run(80)) == 5
    hung = helper_of(trials.adapter)
    os.kill(hung, signal.SIGSTOP)
    try:
        failed = trials.run(50)
    finally:
        if Path(f"/proc/{hung}").exists():
            os.kill(hung, signal.SIGKILL)
            pytest.fail("the hung helper was left")
    assert failed["state"] == "failed" and "hung" in str(failed)
    assert output(trials.run(110)) == 4
    assert oven.writes().count("Setpoint Float 50.0") == 1  # by the controller's retry alone

    # As when a service manager signals every process.
    os.kill(helper_of(trials.adapter), signal.SIGTERM)
    assert rig.kill(trials.adapter, signal.SIGTERM) == 0
    assert oven.writes()[-2:] == ["Heater Boolean False", "Setpoint Float 20.0"]


@pytest.mark.parametrize(
    ("python", "message"), [("./bare", "OPC UA needs asyncua"), ("./absent", "absent cannot be run")]
)
def test_opcua_without_asyncua_says_so(rig, python, message):
    (rig.folder / "bare").write_text('#!/bin/sh\nexec /usr/bin/python3 -I -S "$@"\n')
    (rig.folder / "bare").chmod(0o755)
    (rig.folder / "rig.yaml").write_text(OVEN % (free_port(), python, "") + STEPS)
    adapter = rig.adapter("labhelm-rig", "rig.yaml")
    assert adapter.wait(PATIENCE) == 2
    assert "rig.yaml:3" in adapter.log.read_text() and message in adapter.log.read_text()
