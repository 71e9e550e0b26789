"""A short ./dev demo: the recipe in configs/flow-rig, on its emulated devices."""

import os
import re
import signal
import sys

import pytest
from rig import BIN, PATIENCE, ROOT, until

CAMPAIGN = (ROOT / "configs/flow-rig/campaign.yaml").read_text()
LEFT_SAFE = "left pumping 0 mL/min, with its heater set to 20 °C"


def demo(rig, budget, *words):
    rig.file.write_text(re.sub(r"budget: \d+", f"budget: {budget}", CAMPAIGN))
    emulator = ROOT / "adapters/sim/flow_rig"
    return rig.start(
        sys.executable, "-B", emulator, rig.folder, BIN / "labhelm", "run", rig.file, *rig.where(), *words
    )


def assert_ends_safe_and_alone(process):
    assert process.wait(PATIENCE) == 0 and LEFT_SAFE in process.log.read_text()
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)


def test_the_rig_makes_what_the_simulator_computes_for_its_settings(rig):
    assert_ends_safe_and_alone(demo(rig, 4))
    runs = rig.serve(None, "--no-adapters").experiments()
    assert [run["state"] for run in runs] == ["done"] * 4
    rig.kill()

    # labhelm-sim shares no code with the emulator, and knows nothing of pumps or lags.
    rig.state = rig.folder / "reference"
    client = rig.serve(None, "--no-adapters")
    for run in runs:
        assert run["actual"]["temperature"] == pytest.approx(run["parameters"]["temperature"], abs=0.5)
        client("enqueue", parameters=run["parameters"])
    assert rig.adapter("labhelm-sim", "snar").wait(PATIENCE) == 0
    for run, reference in zip(runs, client.experiments(), strict=True):
        for name in ("sty", "e_factor"):
            expected = reference["values"][name][0]["value"]
            assert run["values"][name][0]["value"] == pytest.approx(expected, rel=0.04)


@pytest.mark.plain
def test_a_safe_sequence_that_cools_for_longer_than_the_grace_is_allowed_to_finish(rig):
    recipe = (ROOT / "configs/flow-rig/rig.yaml").read_text()
    assert "wait: 300 / speed" in recipe
    (rig.folder / "rig.yaml").write_text(recipe.replace("wait: 300 / speed", "wait: 4"))
    assert_ends_safe_and_alone(demo(rig, 1, "--grace", "1"))


def test_ctrl_c_in_a_run_leaves_the_rig_safe(rig):
    process, client = demo(rig, 100), rig.client()

    def is_hot(adapter):
        return any(r["name"] == "heater.actual" and r["value"] > 25 for r in adapter["readings"])

    until(lambda: any(adapter["step"] and is_hot(adapter) for adapter in client("status")["adapters"]))
    os.killpg(process.pid, signal.SIGINT)
    assert_ends_safe_and_alone(process)
