"""Writes tests/fixtures/journal-v4 with the built programs. Once a version is released, its folder never changes."""

import json
import shutil
import tempfile
from pathlib import Path

from rig import ROOT, Rig

FOLDER = ROOT / "tests/fixtures/journal-v4"
BEFORE = """# journal.db beside this file holds what format version 4 adds. tests/system/record_journal.py writes both.
name: fixture
parameters:
  t: {range: [20, 100], step: 5, unit: °C}
  s: {choices: [water, ethanol, oil], descriptors: s.csv}
  salt: {range: [1, 2], when: s == "water", default: 0}
  lot: {choices: [old, new], fixed: new}
  room: {range: [15, 30], context: true}
outputs:
  y: {goal: maximize, noise: 0}
  g: {noise: 0}
  share: {formula: y / (y + g)}
  boiling: {formula: s.bp}
rules:
  - abs(t - previous(t)) <= 40
cost: 2 + abs(t - previous(t)) / 10
cost_budget: 20
drift: true
"""
AFTER = (
    BEFORE.replace(", oil]", "]")
    .replace("outputs:", "  stir: {range: [0, 900], default: 300}\noutputs:")
    .replace("cost: 2", "cost: 3")
    .replace("cost_budget: 20", "cost_budget: 100")
)


def play(rig: Rig) -> list[dict]:
    # This file is no part of the fixture, which must open without it.
    (rig.folder / "s.csv").write_text("s,bp,density\nwater,100,1\nethanol,78,0.79\noil,300,0.92\n")
    # The campaign drops its pool at the reload, and the journal keeps it.
    pool = [f"{t},{s},1.5\n" for t in range(20, 101, 5) for s in ("water", "ethanol", "oil")]
    (rig.folder / "pool.csv").write_text("t,s,salt\n" + "".join(pool))
    client = rig.serve(BEFORE + "candidates: pool.csv")
    client.take()
    client("report", experiment=1, values={"y": 1.5}, key="first")
    client("report", experiment=1, values={"g": 0.5}, actual={"room": 21})
    client("tell", parameters={"t": 60, "s": "oil", "lot": "old", "room": 18}, values={"y": 1, "g": 3})
    client("enqueue", parameters={"t": 60, "s": "ethanol"})
    while orders := client("take", context={"room": 24}, wait=30)["experiments"]:
        client("report", experiment=orders[0]["id"], values={"y": orders[0]["id"], "g": 1})
    client("enqueue", parameters={"t": 60, "s": "oil"})
    rig.file.write_text(AFTER)
    client("reload")
    settings = {"t": 50, "s": "water", "salt": 1.5, "room": 20}
    client("tell", parameters=settings, values={"y": 2, "g": 2}, date="2020-03-02T10:30Z")
    failed = {"experiment": 1, "state": "failed", "cause": "equipment", "order": 1, "charged": 0}
    retry = {"origin": "retry", "repeats": 1, "order": 2, "charged": 2.5, "values": {"y": 3, "g": 1}}
    dropped = {"state": "cancelled", "withdrawn": True, "unstarted": True}
    for day in "2020-03-05T12:00Z", "2020-03-01T12:00Z":
        rows = [failed | {"date": day}, retry | {"date": day}, dropped]
        client(
            "import", source="old.csv", rows=[{"parameters": settings, "values": {}} | row for row in rows]
        )
    client("hello", runs={"s": ["water"]})
    rig.client(None)("take", by_hand=True, key="bench")
    return client.experiments()


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        rig = Rig(Path(scratch), scratch)
        try:
            experiments = play(rig)
            rig.labhelm("backup", "copy", "--state", rig.state)
        finally:
            rig.close()
        FOLDER.mkdir(exist_ok=True)
        shutil.copy(Path(scratch, "copy/journal.db"), FOLDER)
    (FOLDER / "campaign.yaml").write_text(AFTER)
    (FOLDER / "experiments.json").write_text(json.dumps(experiments, indent=1) + "\n")


if __name__ == "__main__":
    main()
