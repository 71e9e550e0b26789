"""Records a release as fixtures for test_compatibility.py.

    LABHELM_BIN=CHECKOUT/build/bin .venv/bin/python tests/system/record_release.py CHECKOUT FOLDER

CHECKOUT holds the release, built with -g. FOLDER is new: a release's fixtures are never recorded again.
"""

import argparse
import json
import re
import shutil
import tempfile
from pathlib import Path

from rig import BIN, Rig
from surface import ENCODINGS, OF_THE_PLANNER, Exchange, abi, flags, output

CAMPAIGN = """name: exchange
parameters:
  heat: {range: [20, 100], unit: °C}
  hold: {range: [1, 10], step: 0.5}
  load: {values: [0.1, 1]}
  solvent: {choices: [water, ethanol]}
outputs:
  yield: {goal: maximize, unit: "%"}
  impurity: {max: 5, noise: 0.01}
  cost: {max: 40, formula: 2 * hold + 10 * load}
rules:
  - heat + 8 * hold <= 170
budget: 40
lease: 600
"""
KEYS = """keys:
  secret: controller.key
  clients:
    screen: {role: monitor, key: screen.pub}
"""


def step(do, by_type=(), **arguments):
    """`by_type` names further fields that the planner fills in this reply."""
    return {"do": do, "with": arguments, **({"by_type": by_type} if by_type else {})}


def ask(op, by_type=(), **fields):
    return step("ask", by_type, **{"v": 1, "op": op, "adapter": "rig", **fields})


def at(heat):
    return {"heat": heat, "hold": 2 + heat % 7, "load": 0.1, "solvent": "water" if heat % 2 else "ethanol"}


def readings(heat):
    return {"yield": 20 + heat / 2, "impurity": heat / 100}


def result(heat):
    return {"parameters": at(heat), "values": readings(heat)}


def running():
    """Experiments 1 to 6. They are enqueued, so that their settings do not depend on the planner."""
    yield ask("hello", id="any scalar", fresh=True)
    yield ask("definition", id=2)
    yield ask("status")
    yield ask("recommend")
    for heat in (30, 41, 52, 63):
        yield ask("enqueue", parameters=at(heat), key=f"enqueue {heat}")
    yield from [ask("take", count=4, wait=50, key="take")] * 2
    yield ask("hello")
    yield ask("beat")
    yield ask(
        "report", experiment=1, values={"yield": [34.9, {"value": 35.1, "sd": 0.5}]}, actual={"heat": 30.5}
    )
    yield from [ask("report", experiment=1, values={"impurity": 0.3}, key="report", adapter="hplc")] * 2
    yield step("notice", topic="experiment", having={"id": 1, "state": "done"})
    yield ask("report", experiment=2, values={"yield": 40.5, "impurity": None}, final=True)
    yield ask("fail", experiment=3, cause="settings", message="it boiled")
    yield ask("fail", experiment=4, cause="equipment", interrupted=True)
    yield ask("take", wait=50)
    yield ask("cancel", experiment=5)
    yield ask("beat")
    yield ask("report", experiment=5, values=readings(63))
    yield ask("tell", **result(74), actual={"heat": 74.5})


def importing():
    yield ask("tell", parameters=at(99), cause="unknown")
    yield from [ask("import", rows=[result(heat) for heat in range(21, 90, 6)])] * 2
    yield ask("import", rows=[{**result(22), "excluded": True}], upload="u", offset=0, more=True)
    yield ask(
        "import",
        rows=[{"parameters": at(98), "values": {}, "state": "failed", "cause": "settings"}],
        upload="u",
        offset=1,
    )
    yield ask("exclude", experiment=6)
    yield ask("exclude", experiment=6, undo=True)


def reading():
    yield ask("recommend")
    yield ask("predict", ["outputs"], parameters=at(50))
    yield ask("survey", map=["heat", "hold"])
    yield ask("experiments")
    yield ask("experiments", after=2, limit=2)
    yield ask("experiments", since=10**9)
    yield ask("status")


def refusals():
    yield step("ask_cut_short", v=1, op="status")
    yield step("ask", op="status")
    yield ask("status", v=99)
    yield ask("no such operation", id=7)
    yield ask("report", experiment=999, values={"yield": 1})
    yield ask("report", experiment=1, values={"colour": 1})
    yield ask("report", experiment=1, values={"yield": "high"})
    yield ask("enqueue", parameters=at(31), key="enqueue 30")
    yield ask("enqueue", parameters=at(500))
    yield ask("tell", parameters={"heat": 30}, values=readings(30))
    yield ask("fail", experiment=1, cause="no such cause")
    yield ask("take", count=-1)
    yield ask("pause", uid="another campaign")
    yield ask("report", experiment=1, values={"yield": 1}, key="k" * 2000)
    yield ask("report", experiment=1, values={"yield": [1] * 2000})
    for op in ("approve", "cancel", "exclude"):
        yield ask(op, experiment=999)


def routes():
    for path in ("/", "/healthz", "/metrics", "/export.csv", "/api", "/no-such-page"):
        yield step("http", path=path)
    yield step("http", path="/healthz", body={"op": "status"})
    for op in ("status", "definition", "experiments", "survey", "pause", "take"):
        yield step("http", path="/api", body={"op": op, "limit": 1})
    for op in ("pause", "resume"):
        yield step("http", path="/api", body={"op": op}, token=True)
    for op in ("approve", "cancel", "exclude"):
        yield step("http", path="/api", body={"op": op, "experiment": 999}, token=True)


def steering():
    yield ask("pause")
    yield step("notice", topic="status", having={"state": "paused"})
    yield ask("take", wait=0)
    yield ask("resume")
    yield ask("take", ["parameters"], count=2, wait=50)
    yield ask("experiments", after=20)
    yield step("edit", campaign=CAMPAIGN + "budgte: 1")
    yield ask("reload")
    yield step("edit", campaign=CAMPAIGN + "approval: true\nbatch: 3")
    yield ask("reload")
    yield step("notice", topic="alert", having={"code": "reloaded"})
    yield step("ask_until", having={"reason": "approval"}, v=1, op="take", adapter="rig", wait=0.1)
    yield step("notice", topic="experiment", having={"id": 23, "state": "queued"})
    yield ask("approve", experiment=23)
    yield ask("take", ["parameters"], wait=50)
    yield step("disk", full=True)
    yield ask("report", experiment=23, values=readings(50), key="while full")
    yield step("notice", topic="alert", having={"code": "storage"})
    yield step("disk", full=False)
    yield ask("report", experiment=23, values=readings(50), key="while full")
    yield ask("stop")
    yield ask("take", wait=0)


def with_keys():
    yield step("serve", campaign=CAMPAIGN + KEYS, client="screen")
    yield ask("experiments", limit=1)
    yield ask("resume")
    yield step("http", path="/metrics")
    yield step("http", path="/export.csv", token=True)


def shortened(value, of_the_planner=False):
    """The planner's long lists are compared only by type, so two items say as much as all."""
    if isinstance(value, dict):
        return {key: shortened(item, of_the_planner or key in OF_THE_PLANNER) for key, item in value.items()}
    if isinstance(value, list):
        return [shortened(item, of_the_planner) for item in (value[:2] if of_the_planner else value)]
    return value


def record_exchange(encoding):
    parts = (running, importing, reading, refusals, routes, steering, with_keys)
    steps = [step("serve", campaign=CAMPAIGN), *(step for part in parts for step in part())]
    with tempfile.TemporaryDirectory(prefix="lh") as folder:
        rig = Rig(Path(folder), folder)
        exchange = Exchange(rig, encoding)
        try:
            lines = [
                json.dumps({**step, "reply": shortened(exchange.perform(step))}, ensure_ascii=False)
                for step in steps
            ]
        finally:
            rig.close()
        return "".join(line.replace(folder, "FOLDER") + "\n" for line in lines)


def record_flags():
    commands = re.findall(r"^  (\w+)  +\w", output(BIN / "labhelm", "--help"), re.M)
    names = [f"labhelm {command}" for command in commands] + sorted(p.name for p in BIN.glob("labhelm-*"))
    return "{\n" + ",\n".join(f'"{name}": {json.dumps(flags(name))}' for name in names) + "\n}\n"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    checkout, folder = arguments.checkout, arguments.folder
    if folder.exists():
        parser.error(f"{folder} exists")
    if not BIN.is_relative_to(checkout.resolve()):
        parser.error(f"LABHELM_BIN must name the programs built in {checkout}")
    shutil.copytree(checkout / "core/include", folder / "include")
    shutil.copytree(checkout / "configs", folder / "configs")
    for file in (
        *checkout.glob("adapters/python/examples/*.yaml"),
        *checkout.glob("tests/fuzz/seeds/config/*"),
    ):
        shutil.copy(file, folder / "configs")
    shutil.copy(next(checkout.glob("**/examples/minimal.c")), folder)
    (folder / "abi.xml").write_text(abi(checkout / "core/include"))
    (folder / "flags.json").write_text(record_flags())
    for encoding in ENCODINGS:
        (folder / f"exchange-{encoding}.jsonl").write_text(record_exchange(encoding))


if __name__ == "__main__":
    main()
