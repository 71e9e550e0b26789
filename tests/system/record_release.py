"""Records a release as fixtures for test_compatibility.py.

    LABHELM_BIN=CHECKOUT/build/bin .venv/bin/python tests/system/record_release.py CHECKOUT FOLDER

CHECKOUT is a git checkout of the release, built with -g. FOLDER is new: a release's fixtures are never recorded
again. Before recording, add steps and keys here for whatever the release has added.
"""

import argparse
import json
import lzma
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from rig import BIN, Rig
from surface import ENCODINGS, OF_THE_PLANNER, Exchange, abi, extracted, flags, models, output, python_surface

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
STATED = """name: stated
parameters:
  heat: {range: [20, 100], unit: °C}
  solvent: {choices: [water, ethanol], retired: [oil]}
  salt: {range: [1, 2], when: solvent == "water", default: 0}
  lot: {choices: [old, new], fixed: new}
  room: {range: [15, 30], context: true}
outputs:
  yield: {goal: maximize, possible: [0, 100], weight: 2}
  waste: {goal: minimize, detection_limit: 0.5}
  clear: {binary: true}
  share: {formula: yield / (yield + waste)}
rules:
  - abs(heat - previous(heat)) <= 70
cost: 2 + heat / 10
cost_budget: 500
drift: true
lease: 600
"""
# Campaign keys that neither the examples nor the exchange use.
OTHER_KEYS = {
    "rare-keys.yaml": """name: rare
parameters:
  ligand: {descriptors: ligands.csv}
  load: {}
  stir: {values: [100, 900], default: 100, earlier: 900}
outputs:
  y: {goal: maximize}
candidates: {file: pool.csv}
stop_when: {within: 2, confidence: 0.8}
initial: 2
synchronous: true
timeout: 3600
method: {acquisition: tsc, preset: paper, correlated: true, threads: 2}
endpoints: {status: "tcp://127.0.0.1:2"}
insecure: true
""",
    "ligands.csv": "ligand,cone\na,120\nb,145\nc,170\n",
    "pool.csv": "ligand,load,stir\na,1,100\nb,2,900\nc,3,100\n",
}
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
    for path in ("/", "/healthz", "/metrics", "/export.csv", "/export.xlsx", "/api", "/no-such-page"):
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


def stated_result(heat):
    settings = {"heat": heat, "solvent": "ethanol", "lot": "old" if heat % 3 == 0 else "new", "room": 20}
    return {"parameters": settings, "values": {"yield": heat - 10, "waste": heat / 10, "clear": True}}


def by_hand():
    """Experiments 1 and 2 of a campaign with several goals, a context and costs."""
    yield step("start_afresh", campaign=STATED)
    yield ask("hello", runs={"solvent": ["water"]})
    yield ask("definition")
    yield ask("enqueue", parameters={"heat": 40, "solvent": "ethanol"})
    yield ask("enqueue", cells={"heat": "50,5", "solvent": "water", "salt": "1.5"})
    yield ask("take", adapter=None, by_hand=True, context={"room": 22})
    yield ask("take", wait=50, context={"room": 24})
    cells = {"yield": ["30,5", "29.5"], "waste": "n.d.", "clear": "yes"}
    yield ask("report", adapter=None, by_hand=True, experiment=1, cells=cells)
    yield ask("report", adapter=None, by_hand=True, experiment=1, values={"yield": 31})
    yield ask("report", adapter=None, by_hand=True, experiment=1, values={"yield": 31}, replicate=True)
    yield ask("report", experiment=2, values={"yield": {"above": 40}, "waste": {"below": 6}, "clear": 1})
    yield ask("take", context={"room": 99})


def correcting():
    yield ask("import", source="old.csv", rows=[stated_result(heat) for heat in range(21, 99, 7)])
    yield ask("import", source="other.csv", foreign=True, rows=[{**stated_result(60), "note": "theirs"}])
    yield ask("correct", experiment=1, values={"yield": 30}, actual={"heat": 41})
    yield ask("correct", experiment=3, parameters={"heat": 22})
    yield ask("correct", experiment=4, state="failed", cause="equipment")
    yield ask("note", experiment=1, text="read again")
    sheet = "heat,solvent,lot,room,yield,waste,clear\n66,ethanol,new,20,56,6.6,yes\n"
    for token in (False, True):
        yield step("http", path="/import?name=day.csv&key=day", body=sheet, token=token)
    yield ask("experiments")


def watching():
    yield ask("beat", step="heat", readings=[{"name": "bath", "value": 41.5, "unit": "°C", "age": 1}])
    yield ask("alert", level="error", code="unsafe", message="the heater is on")
    yield step("notice", topic="alert", having={"code": "unsafe"})
    yield ask("recommend", context={"room": 20})
    yield ask("predict", ["outputs"], experiment=5, values={"yield": 500})
    yield ask("survey", importance=True, grid=True)
    yield ask("beat", step="cool", readings=[{"name": "bath", "value": None}], unsafe=True)
    yield ask("status")
    yield step("http", path="/metrics")
    yield step("http", path="/export.csv")


def with_keys():
    yield step("serve", campaign=STATED + KEYS, client="screen")
    yield ask("experiments", limit=1)
    yield ask("resume")
    yield step("http", path="/metrics")
    yield step("http", path="/export.csv", token=True)


def shortened(value, of_the_planner=False):
    """The planner's long lists are compared only by type, so two items say as much as all."""
    if isinstance(value, dict):
        # Which settings are at a bound is the planner's to say, so their names are not kept.
        value = value | {"on_bound": {}} if "on_bound" in value else value
        return {key: shortened(item, of_the_planner or key in OF_THE_PLANNER) for key, item in value.items()}
    if isinstance(value, list):
        return [shortened(item, of_the_planner) for item in (value[:2] if of_the_planner else value)]
    return value


def store(rig, destination):
    """The campaign as it now stands."""
    rig.labhelm("backup", destination, "--state", rig.state)
    shutil.copy(rig.file, destination)
    experiments = rig.client(None).experiments()
    (destination / "experiments.json").write_text(json.dumps(experiments, indent=1) + "\n")


def record_exchange(encoding, stored):
    """Also keeps each of its campaigns in a folder under `stored`, if that is given."""
    first = [step("serve", campaign=CAMPAIGN), *running(), *importing(), *reading(), *refusals(), *routes()]
    chapters = {
        "running": first,
        "finished": steering(),
        "stated": [*by_hand(), *correcting(), *watching()],
        None: with_keys(),
    }
    lines = []
    with tempfile.TemporaryDirectory(prefix="lh") as folder:
        rig = Rig(Path(folder), folder)
        exchange = Exchange(rig, encoding)
        try:
            for name, steps in chapters.items():
                for one in steps:
                    reply = shortened(exchange.perform(one))
                    lines.append(json.dumps({**one, "reply": reply}, ensure_ascii=False))
                if stored and name:
                    store(rig, stored / name)
        finally:
            rig.close()
        return "".join(line.replace(folder, "FOLDER") + "\n" for line in lines)


def record_flags():
    commands = re.findall(r"^  (\w+)  +\w", output(BIN / "labhelm", "--help"), re.M)
    names = [f"labhelm {command}" for command in commands] + sorted(p.name for p in BIN.glob("labhelm-*"))
    return "{\n" + ",\n".join(f'"{name}": {json.dumps(flags(name))}' for name in names) + "\n}\n"


def record_recipes(checkout, folder):
    """The manual's recipes. Those that only describe devices are given a step."""
    for page in sorted(checkout.glob("docs/*.md")):
        for number, text in enumerate(re.findall(r"^```yaml\n(.*?)^```", page.read_text(), re.S | re.M), 1):
            if re.search(r"^devices:", text, re.M):
                text += "" if "\nsteps:" in text else "steps: [{wait: 1}]\n"
                text += "" if "\nsafe:" in text else "safe: []\n"
                (folder / f"{page.stem}-{number}.yaml").write_text(text)


def record_source(checkout):
    """What releases.py needs to build it."""
    words = ["git", "-C", checkout, "archive", "HEAD", "--", ".", ":!docs", ":!tests", ":!configs", ":!.ci"]
    return lzma.compress(subprocess.check_output(words), preset=9)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    checkout, folder = arguments.checkout.resolve(), arguments.folder.resolve()
    if folder.exists():
        parser.error(f"{folder} exists")
    if not BIN.is_relative_to(checkout):
        parser.error(f"LABHELM_BIN must name the programs built in {checkout}")
    shutil.copytree(checkout / "core/include", folder / "include")
    shutil.copytree(checkout / "configs", folder / "configs")
    for file in (
        *checkout.glob("adapters/python/examples/*.yaml"),
        *checkout.glob("tests/fuzz/seeds/config/*"),
    ):
        shutil.copy(file, folder / "configs")
    for name, text in OTHER_KEYS.items():
        (folder / "configs" / name).write_text(text)
    (folder / "manual").mkdir()
    record_recipes(checkout, folder / "manual")
    shutil.copy(next(checkout.glob("**/examples/minimal.c")), folder)
    (folder / "source.tar.xz").write_bytes(record_source(checkout))
    (folder / "python.json").write_text(python_surface(checkout / "adapters/python"))
    for name, found in (("models", models()), ("extracted", extracted(folder / "configs"))):
        (folder / f"{name}.json").write_text(json.dumps(found, indent=1) + "\n")
    (folder / "abi.xml").write_text(abi(checkout / "core/include"))
    (folder / "flags.json").write_text(record_flags())
    for encoding in ENCODINGS:
        stored = folder / "stored" if encoding == "json" else None
        (folder / f"exchange-{encoding}.jsonl").write_text(record_exchange(encoding, stored))


if __name__ == "__main__":
    main()
