"""Law 2: the same data give the same answer, by whichever door they come.

Each door gives an answer, and what it should equal. They are opened once the script is over, in the order of DOORS.
"""

import datetime
import json
import math
import os
import re
import signal
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from . import consistency
from .case import Halt, Json, goals_of, stream
from .controller import BIN, CAMPAIGN_FILE, ROOT, Controller
from .notebook import Notebook, Run
from .space import read_table, write_table

LIBRARY = Path(os.environ.get("LABHELM_PLANNER_LIBRARY", BIN.parent / "lib" / "liblabhelm-planner.so"))
EXPORT = "export.csv"
DOORS_EACH = 2


class Scene(NamedTuple):
    controller: Controller
    book: Notebook
    live: Json
    context: Json
    queued: list[Json]

    def recommend(self, *words: str) -> Json:
        fixes = [word for name, value in self.context.items() for word in ("--fix", f"{name}={value}")]
        return dict(json.loads(self.controller.labhelm("recommend", "--json", *words, *fixes).stdout))

    def export(self) -> str:
        if not (self.controller.folder / EXPORT).exists():
            self.controller.labhelm("export", EXPORT, "--state", "state")
        return EXPORT

    def from_rows(self, rows: list[dict[str, str]]) -> Json:
        return self.recommend(CAMPAIGN_FILE, "--data", self.controller.write("rows.csv", write_table(rows)))

    def from_planner(self, job: Json) -> Json:
        # The package that belongs to the build, which may be another checkout's.
        package = (
            next(p for p in (BIN.parents[1], ROOT) if (p / "adapters/python").is_dir()) / "adapters/python"
        )
        job_file = self.controller.write("job.json", {"context": self.context or None} | job)
        command: list[str | Path] = [
            sys.executable,
            "-B",
            Path(__file__).with_name("planner_door.py"),
            job_file,
        ]
        done = self.controller.run(
            "Planner", command, PYTHONPATH=str(package), LABHELM_PLANNER_LIBRARY=str(LIBRARY)
        )
        return dict(json.loads(done.stdout))


def essence(answer: Json) -> Json:
    """Without ids, which another door may give afresh."""
    best = answer["best_observed"]
    keys = ("recommendation", "p_any_feasible", "headroom", "improving", "likeness", "front")
    return {key: answer.get(key) for key in keys} | {"best_observed": best and best["values"]}


def differences(a: Any, b: Any, path: str = "", tolerance: float = 1e-9) -> Iterator[str]:
    if isinstance(a, dict) and isinstance(b, dict):
        for key in a | b:
            yield from differences(a.get(key), b.get(key), f"{path} {key}", tolerance)
    elif isinstance(a, list) and isinstance(b, list) and len(a) == len(b):
        for index, pair in enumerate(zip(a, b, strict=True)):
            yield from differences(pair[0], pair[1], f"{path} {index}", tolerance)
    elif isinstance(a, int | float) and isinstance(b, int | float):
        if not math.isclose(a, b, rel_tol=tolerance, abs_tol=tolerance / 1000):
            yield f"{path}: {a:.10g} and {b:.10g}"
    elif a != b:
        yield f"{path}: {a!r:.200} and {b!r:.200}"


def compare(scene: Scene, door: str, answer: Json, expected: Json | None = None) -> None:
    expected = expected or scene.live
    if found := list(differences(essence(expected), essence(answer))):
        # Rounding alone, as from another order of the rows, moves only what is sampled.
        main = [
            {key: a[key] for key in ("recommendation", "best_observed")}
            for a in map(essence, (expected, answer))
        ]
        words = (
            "another answer"
            if any(differences(main[0], main[1], tolerance=1e-4))
            else "a slightly different answer"
        )
        scene.book.breach(2, f"{words} {door}", ";".join(found[:6]).strip())


def predict(scene: Scene) -> None:
    if recommendation := scene.live["recommendation"]:
        reply = scene.controller.call("predict", parameters=recommendation["parameters"])
        predicted = {key: reply.get(key, value) for key, value in recommendation.items()}
        compare(scene, "from predict", scene.live | {"recommendation": predicted})


def report(scene: Scene) -> None:
    """A report has no way to be given a context."""
    stored = scene.controller.report()
    compare(scene, "in the report", stored["status"], scene.controller.recommend())
    consistency.check_survey(scene.book, stored["survey"])


def restart(scene: Scene) -> None:
    scene.controller.stop(signal.SIGKILL)
    scene.controller.start()
    compare(scene, "after a restart", scene.controller.recommend(scene.context))


def state(scene: Scene) -> None:
    scene.controller.stop()
    compare(scene, "from --state", scene.recommend("--state", "state"))


def export(scene: Scene) -> None:
    compare(scene, "from an export", scene.recommend(CAMPAIGN_FILE, "--data", scene.export()))


def workbook(scene: Scene) -> None:
    scene.controller.labhelm("export", "export.xlsx", "--state", "state")
    compare(scene, "from a workbook", scene.recommend(CAMPAIGN_FILE, "--data", "export.xlsx"))


def fresh(scene: Scene) -> None:
    scene.controller.labhelm("import", scene.export(), "--config", CAMPAIGN_FILE, "--state", "fresh")
    compare(scene, "in a fresh campaign", scene.recommend("--state", "fresh"))


def kept_by_hand(scene: Scene, runs: list[Run]) -> list[dict[str, str]]:
    """The export as a person would keep it: no ids, and one run a day, in this order."""
    names = [*scene.book.campaign["parameters"], *scene.book.campaign["outputs"]]
    kept = {name + end for name in names for end in ("", "_sd", "_readings", "_actual")}
    kept |= {"status", "cause", "excluded"}
    exported = {int(row["experiment"]): row for row in read_table(scene.controller.read(scene.export()))}
    return [
        {"date": str(datetime.date(2026, 1, 1) + datetime.timedelta(days=day))}
        | {name: cell for name, cell in exported[run.id].items() if name in kept}
        for day, run in enumerate(runs)
    ]


def dated(scene: Scene) -> None:
    if rows := kept_by_hand(scene, scene.book.runs):
        shuffled = stream(scene.book.case["seed"], "dated").sample(rows, len(rows))
        compare(scene, "from dated rows in another order", scene.from_rows(shuffled), scene.from_rows(rows))


def other_tasks_moved(scene: Scene) -> None:
    """Rows from elsewhere do not age this rig, whether they come first or last. The fit may differ a little."""
    book = scene.book
    own = [run for run in book.runs if book.space.counts(run.setting)]
    others = [run for run in book.runs if not book.space.counts(run.setting)]
    if not (book.campaign.get("drift") and own and others):
        return
    answers = [scene.from_rows(kept_by_hand(scene, runs)) for runs in (others + own, own + others)]
    if all(answer["recommendation"] for answer in answers):
        first, last = (answer["recommendation"]["outputs"][goals_of(book.campaign)[0]] for answer in answers)
        least, most = sorted((first["sd"], last["sd"]))
        if abs(first["mean"] - last["mean"]) > 3 * least + 0.1 or most > 3 * least + 0.1:
            book.breach(2, "another answer if other tasks' rows come last", f"{first} and {last}")


def shuffled(scene: Scene) -> None:
    """Only an export that says when each run was made can be put back in order."""
    rows = read_table(scene.controller.read(scene.export()))
    if any(re.match(r"\d{4}-\d\d-\d\d", cell) for row in rows for cell in row.values()):
        stream(scene.book.case["seed"], "shuffled").shuffle(rows)
        compare(scene, "from a shuffled export", scene.from_rows(rows))


def idle_edits(scene: Scene) -> None:
    """What the manual says has no effect on an answer."""
    campaign = scene.book.campaign
    method = campaign["method"] | {"threads": 2}
    if len(goals_of(campaign)) > 1:
        method["correlated"] = not method.get("correlated")
    edited = scene.controller.write("edited.yaml", campaign | {"seed": 1, "budget": 500, "method": method})
    answers = [scene.recommend(file, "--data", scene.export()) for file in (edited, CAMPAIGN_FILE)]
    compare(scene, "after edits that should have no effect", *answers)


def cost(scene: Scene) -> None:
    """With next to no budget, `suggest` says what the sheet has cost. It also counts what is queued."""
    book = scene.book
    if "cost" not in book.campaign or (scene.queued and "previous" in book.campaign["cost"]):
        return
    poor = {key: value for key, value in book.campaign.items() if key != "stop_when"} | {"cost_budget": 1e-6}
    said = scene.controller.labhelm(
        "suggest", scene.controller.write("poor.yaml", poor), "--data", scene.export()
    )
    found = re.search(r"rows cost (\d[\d.e+-]*)", said.stderr)
    expected = book.cost_spent() + sum(map(book.space.cost, scene.queued))
    if not found or not math.isclose(float(found[1]), expected, rel_tol=1e-4):
        book.breach(2, "another cost from an export", f"{expected:.6g} live, but: {said.stderr}")


def can_load_planner() -> bool:
    """A plain Python cannot load a library that was built with a sanitizer."""
    return not re.search(rb"lib[at]san\.so", LIBRARY.read_bytes())


def planner_told(scene: Scene) -> None:
    runs = [
        {"settings": run.setting, "actual": run.reached if run.reached != run.setting else None}
        | {"values": run.reported, "cause": run.cause, "excluded": run.excluded}
        for run in scene.book.runs
        if run.reported or run.cause in ("settings", "unknown")
    ]
    # A run that gave nothing may have aged the rig, and there is no telling that.
    ages_unseen = scene.book.campaign.get("drift") and len(runs) < len(scene.book.runs)
    # The newest run, whose context holds unless another is given, may be one of those.
    on_rig = [run for run in scene.book.runs if run.taker or scene.book.space.counts(run.setting)]
    context = {name: run.setting[name] for run in on_rig[-1:] for name in scene.book.space.contexts}
    if can_load_planner() and not ages_unseen:
        job = {"runs": runs, "state": None, "context": scene.context or context or None}
        compare(scene, "from a Planner that is told the runs", scene.from_planner(job))


def planner_state(scene: Scene) -> None:
    scene.controller.stop()
    if can_load_planner():
        compare(scene, "from a Planner on the state", scene.from_planner({"runs": [], "state": "state"}))


# Those that need the controller come first.
DOORS: dict[str, Callable[[Scene], None]] = {
    door.__name__: door
    for door in (
        predict,
        report,
        restart,
        state,
        export,
        workbook,
        fresh,
        dated,
        other_tasks_moved,
        shuffled,
        idle_edits,
        cost,
        planner_told,
        planner_state,
    )
}


def draw_doors(seed: int, campaign: Json) -> list[str]:
    """A few, since each fits the model again. One that a campaign's keys bear on is likelier, or certain."""
    weights = dict.fromkeys(DOORS, 1.0) | {
        "export": 2,
        "dated": 0.3,
        "idle_edits": 0.3,
        "report": 0.5,
        "workbook": 0.5,
    }
    if campaign.get("drift"):
        weights |= {"export": 4, "dated": 3}
    if "candidates" in campaign:
        weights["state"] = 3
    if len(goals_of(campaign)) > 1:
        weights["idle_edits"] = 4 if campaign["method"].get("correlated") else 1
    roles = {key for parameter in campaign["parameters"].values() for key in parameter}
    due = {
        "cost": "cost" in campaign,
        "other_tasks_moved": campaign.get("drift") and roles & {"fixed", "fidelity"},
    }
    chance = stream(seed, "doors")
    drawn = sorted(
        (door for door in weights if door not in due), key=lambda door: chance.expovariate(weights[door])
    )[:DOORS_EACH]
    return [door for door in DOORS if door in drawn or due.get(door)]


def open_door(scene: Scene, door: str) -> None:
    try:
        DOORS[door](scene)
    except Halt as halt:
        if not halt.breach.kind.endswith("failed"):
            raise
        scene.book.breach(2, f"the door {door} is shut", halt)
