"""labhelm-rig and its controller, killed while a pump doses. tests/scenario has the other mishaps."""

import os
import threading

import pytest
from devices import Cable
from rig import PATIENCE, until

CAMPAIGN = """name: dosing
parameters:
  amount: {range: [1, 4]}
outputs:
  mass: {goal: maximize}
budget: 3
"""

RECIPE = """devices:
  pump:
    driver: serial
    %s
    timeout: 1
    values:
      flow: {write: "FLOW {}", ack: OK, read: "FLOW?", limits: [0, 10]}
      dose: {write: "DOSE {}", ack: OK, limits: [1, 4]}
      mass: {read: "MASS?"}
steps:
  - set: {pump.flow: 2, pump.dose: amount}
  - sample: {value: pump.mass, output: mass}
safe:
  - set: {pump.flow: 0}
"""


class Pump:
    """Its first dose lasts until `finish` is set, and only then is acknowledged."""

    def __init__(self, cable):
        self.cable, self.flow, self.doses = cable, 0.0, []
        self.dosing, self.finish = threading.Event(), threading.Event()

    def reply(self, line):
        verb, _, number = line.partition(" ")
        if verb == "FLOW":
            self.flow = float(number)
        if verb == "DOSE":
            self.doses.append(float(number))
            self.dosing.set()
            self.finish.wait(PATIENCE)
        return {"FLOW?": self.flow, "MASS?": 10 * self.doses[-1] if self.doses else 0}.get(verb, "OK")

    def talk(self, descriptor):
        pending = b""
        while self.cable.ready(descriptor) and (chunk := os.read(descriptor, 256)):
            *lines, pending = (pending + chunk).split(b"\r\n")
            for line in lines:
                os.write(descriptor, f"{self.reply(line.decode())}\r\n".encode())


@pytest.fixture
def pump(rig):
    pump = Pump(Cable(rig.folder, serial=True))
    (rig.folder / "recipe.yaml").write_text(RECIPE % pump.cable.connection)
    pump.cable.plug(pump.talk)
    yield pump
    for process in rig.processes:
        process.kill()
    pump.finish.set()
    pump.cable.pull()


@pytest.mark.parametrize("killed", ["adapter", "controller", "adapter and controller"])
def test_a_kill_in_mid_dose_doses_nothing_twice(rig, pump, killed):
    client = rig.serve(CAMPAIGN)
    adapter = rig.adapter("labhelm-rig", "recipe.yaml")
    assert pump.dosing.wait(PATIENCE)
    if "controller" in killed:
        rig.kill()
    if "adapter" in killed:
        rig.kill(adapter)
        assert pump.flow == 2
        adapter = rig.adapter("labhelm-rig", "recipe.yaml")
    pump.finish.set()
    if killed == "adapter and controller":
        until(lambda: pump.flow == 0, "the safe sequence, with no controller")
    if "controller" in killed:
        client = rig.serve()
    assert adapter.wait(PATIENCE) == 0 and pump.flow == 0

    runs = client.experiments()
    assert pump.doses == pytest.approx([run["parameters"]["amount"] for run in runs], abs=1e-4)
    if "adapter" in killed:
        interrupted = runs.pop(0)
        assert (interrupted["cause"], interrupted["values"]) == ("equipment", {})
    assert len(runs) >= 2
    for run in runs:
        (reading,) = run["values"]["mass"]
        assert reading["value"] == pytest.approx(10 * run["parameters"]["amount"], abs=1e-3)
