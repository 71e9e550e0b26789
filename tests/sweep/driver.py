"""Plays a case's script against a real controller, and holds it to the laws as it goes.

An event is a map whose `do` names a method of Driver. One that makes no sense where it stands does nothing, so
any part of a script is a script.
"""

import collections
import hashlib
import json
import os
import signal
import tempfile
import traceback
from pathlib import Path
from typing import Any

from . import calibration, consistency, doors, rules, sentences, twins
from .case import Case, Halt, Json, stream
from .controller import CAMPAIGN_FILE, Controller
from .draft import GOAL
from .notebook import Notebook, Run, number_of
from .space import write_table

# A reading that is this much too high, among so many others, is a typo to anyone.
TYPO, TYPO_AMONG = 800, 12


def cell_of(reading: Any) -> str:
    if isinstance(reading, bool):
        return "pass" if reading else "fail"
    if isinstance(reading, dict) and "below" in reading:
        return "n.d."
    return f"{reading['value']} ± {reading['sd']}" if isinstance(reading, dict) else str(reading)


def actual_of(run: Run) -> Json:
    missed = {name: value for name, value in run.reached.items() if value != run.setting[name]}
    return {"actual": missed} if missed else {}


class Driver:
    def __init__(self, case: Case, controller: Controller) -> None:
        self.controller, self.book = controller, Notebook(case)
        self.digest = hashlib.sha256()
        self.scene: doors.Scene | None = None
        self.figures: Json = {}
        self.seconds: dict[str, float] = collections.defaultdict(float)

    def play(self) -> None:
        book, controller = self.book, self.controller
        controller.write(CAMPAIGN_FILE, book.campaign)
        controller.start()
        takes = [event for event in book.case["script"] if "runs" in event and not event.get("by_hand")]
        for adapter, runs in {take["adapter"]: take["runs"] for take in takes}.items():
            controller.call("hello", adapter=adapter, runs=runs)
        for event in book.case["script"]:
            began, self.scene = controller.cpu_seconds(), None
            # Whether a queued run is still wanted would otherwise depend on how soon the last results were judged.
            if "stop_when" in book.campaign and event["do"] in ("enqueue", "take"):
                controller.recommend()
            getattr(self, event["do"])(event)
            self.seconds[event["do"]] += controller.cpu_seconds() - began
        rules.check_record(book, controller.experiments(), self.status())
        alerted = calibration.false_alerts(book)
        for door in doors.DOORS:
            if self.scene and door in book.case["doors"]:
                began = controller.cpu_seconds()
                doors.open_door(self.scene, door)
                self.seconds[f"door {door}"] += controller.cpu_seconds() - began
        controller.stop()
        self.figures["false_alert_on_the_way"] = bool(alerted)
        if alerted:
            self._renew_alerts()
        self.figures |= calibration.alert_figures(book, alerted)

    def _renew_alerts(self) -> None:
        """Which data the controller judges on the way depends on timing. A new one judges only the last."""
        self.book.alerts.clear()
        self.controller.start()
        self.controller.recommend()
        self.status()
        self.controller.stop()

    def status(self) -> Json:
        status = self.controller.call("status")
        self.book.alerts |= {alert["message"]: alert["code"] for alert in status["alerts"]}
        return status

    def take(self, event: Json) -> None:
        book = self.book
        taker = {"by_hand": True} if event.get("by_hand") else {"adapter": event["adapter"]}
        out = sum(run.state == "running" for run in book.runs)
        reply = self.controller.take(
            **taker, **{key: event[key] for key in ("count", "context", "runs") if key in event}
        )
        self.digest.update(json.dumps(reply["experiments"]).encode())
        if not reply["experiments"]:
            rules.check_empty_take(book, event, reply["reason"], self.status())
            return
        stored = {experiment["id"]: experiment for experiment in self.controller.experiments()}
        batch = [stored[given["id"]] | given for given in reply["experiments"]]
        for experiment in batch:
            rules.check_setting(book, event, experiment)
            run = book.perform(experiment["parameters"])
            run.id, run.taker, run.awaited = experiment["id"], taker, True
            run.cost = float(book.space.cost(run.setting, book.previous.get(event["adapter"])))
            book.previous[event["adapter"]] = run.setting
        rules.check_batch(book, event, batch, out)
        twins.check_batch(book, event, batch)

    def results(self, event: Json) -> None:
        """Of the runs that are out. The last few may be `withheld`, or be `partial` and give only one output."""
        runs = self.book.awaited()
        if event.get("shuffled"):
            stream(self.book.case["seed"], "order", len(self.book.runs)).shuffle(runs)
        whole = max(0, len(runs) - event.get("withheld", 0))
        for index, run in enumerate(runs):
            if run.readings is None:
                self._fail(run, "settings")
            elif index < whole:
                self._report(run, [name for name in run.readings if name not in run.reported])
            elif event.get("partial") and not run.reported and run.state == "running":
                self._report(run, [GOAL])

    def _report(self, run: Run, outputs: list[str]) -> None:
        assert run.readings and run.taker
        values = {name: run.readings[name] for name in outputs}
        run.reported |= values
        complete = run.reported.keys() == run.readings.keys()
        unmeasured = {
            name: None for name in self.book.truth["surfaces"] if complete and name not in run.readings
        }
        self.controller.call(
            "report", experiment=run.id, values=values | unmeasured, **run.taker, **actual_of(run)
        )
        if complete:
            run.state, run.awaited = "done", False

    def _fail(self, run: Run, cause: str) -> None:
        assert run.taker
        if run.state == "running":
            self.controller.call("fail", experiment=run.id, cause=cause, **run.taker)
            run.state, run.cause = "failed", cause
        run.awaited = False

    def _untouched(self) -> list[Run]:
        return [run for run in self.book.awaited() if run.state == "running" and not run.reported]

    def fail(self, event: Json) -> None:
        for run in self._untouched()[-1:]:
            self._fail(run, event["cause"])

    def cancel(self, event: Json) -> None:
        for run in self._untouched()[:1]:
            self.controller.call("cancel", experiment=run.id)
            run.state, run.awaited = "cancelled", event["reports_late"]

    def exclude(self, event: Json) -> None:
        for run in [run for run in self.book.own_results() if run.state == "done"][-1:]:
            self.controller.call("exclude", experiment=run.id)
            run.excluded = True

    def enqueue(self, event: Json) -> None:
        for setting in event["rows"]:
            if self.book.is_new(setting) and not self.book.space.fault(setting):
                given = {
                    name: value for name, value in setting.items() if name not in self.book.space.contexts
                }
                self.controller.call("enqueue", parameters=given)
                self.book.queued.append(setting)

    def _close(self, run: Run) -> None:
        run.reported = dict(run.readings or {})
        run.state, run.cause = ("done", None) if run.readings else ("failed", "settings")

    def _tell(self, run: Run) -> None:
        self._close(run)
        outcome: Json = {"values": run.reported, **actual_of(run)} if run.readings else {"cause": "settings"}
        run.id = self.controller.call("tell", adapter="bench", parameters=run.setting, **outcome)[
            "experiment"
        ]

    def tell(self, event: Json) -> None:
        for setting in filter(self.book.is_new, event["rows"]):
            self._tell(self.book.perform(setting))

    def sheet(self, event: Json) -> None:
        """Imports rows with one reading of each output. `as` marks them as another campaign's."""
        book, rows = self.book, []
        runs = [book.perform(setting) for setting in event["rows"] if book.is_new(setting)]
        for run in runs:
            run.readings = run.readings and {name: readings[:1] for name, readings in run.readings.items()}
            run.reached = run.reached if run.readings else run.setting
            self._close(run)
            row = {
                name: value
                for name, value in run.setting.items()
                if not event.get("as", "").startswith(f"{name}=")
            }
            row |= {f"{name}_actual": value for name, value in actual_of(run).get("actual", {}).items()}
            row |= dict.fromkeys(book.truth["surfaces"], "")
            row |= {name: cell_of(cells[0]) for name, cells in run.reported.items()}
            rows.append(row | {"status": "" if run.readings else "failed"})
        if not runs:
            return
        known = len(self.controller.experiments())
        name = self.controller.write(f"sheet-{known}.csv", write_table(rows))
        self.controller.labhelm("import", name, *(["--as", event["as"]] if "as" in event else []))
        added = self.controller.experiments(known)
        if len(added) != len(runs):
            raise Halt("an import lost or doubled rows", f"{len(added)} of {len(runs)}")
        for run, experiment in zip(runs, added, strict=True):
            run.id = experiment["id"]

    def typo(self, event: Json) -> None:
        """Tells a run with one reading far too high, looks at the answer, and corrects it."""
        book = self.book
        for setting in filter(book.is_new, event["rows"]):
            enough, run = len(book.own_results()) >= TYPO_AMONG, book.perform(setting)
            if not (run.readings and enough):
                self._tell(run)
                continue
            right = run.readings[GOAL]
            run.readings[GOAL] = [number_of(right[0]) + TYPO, *(right if event["replicate"] else [])]
            run.mistyped = True
            self._tell(run)
            answer = self.controller.recommend()
            self.status()
            calibration.check_typo(book)
            consistency.check_best(book, answer)
            self.controller.call("correct", adapter="bench", experiment=run.id, values={GOAL: right})
            run.reported[GOAL] = right

    def reload(self, event: Json) -> None:
        self.book.edit(event["edits"])
        self.controller.write(CAMPAIGN_FILE, self.book.campaign)
        self.controller.call("reload")

    def kill(self, event: Json) -> None:
        self.status()
        before = self.controller.experiments()
        self.controller.stop(signal.SIGKILL)
        self.controller.start()
        if found := list(doors.differences(before, self.controller.experiments())):
            self.book.breach(1, "a restart changed the record", found[:3])

    def report(self, event: Json) -> None:
        consistency.check_survey(self.book, self.controller.report()["survey"])

    def answer(self, event: Json) -> None:
        book, context = self.book, event.get("context", {})
        answer = self.controller.recommend(context)
        # The verdict on stop_when is recorded just after the assessment that it rests on.
        answer["converged"] = self.status()["converged"]
        self.digest.update(json.dumps(doors.essence(answer)).encode())
        queued = [run["parameters"] for run in self.controller.experiments() if run["state"] == "queued"]
        self.scene = doors.Scene(self.controller, book, answer, context, queued)
        rules.check_answer(book, answer, context)
        consistency.check_answer(book, answer)
        fixes = [word for name, value in context.items() for word in ("--fix", f"{name}={value}")]
        sentences.check_text(book, self.controller.labhelm("recommend", *fixes).stdout, answer)
        self.figures = calibration.figures(book, answer)


def run_case(case: Case, keep: Path | None = None) -> Json:
    """The case's line of results. Its files are left in `keep`, if that is given."""
    with tempfile.TemporaryDirectory(
        prefix="lh", dir="/dev/shm" if os.access("/dev/shm", os.W_OK) else None
    ) as folder:
        controller = Controller(keep or Path(folder), case["files"])
        driver, began = Driver(case, controller), controller.cpu_seconds()
        try:
            driver.play()
        except Halt as halt:
            driver.book.breach(*halt.breach)
        except Exception:
            driver.book.breach(0, "the sweep itself failed", traceback.format_exc())
        finally:
            controller.close()
    return {
        "seed": case["seed"],
        "features": case["features"],
        "runs": len(driver.book.runs),
        "digest": driver.digest.hexdigest()[:16],
        "breaches": [breach._asdict() for breach in driver.book.breaches],
        "figures": driver.figures,
        "cpu": round(controller.cpu_seconds() - began, 2),
        "cpu_by_event": {name: round(seconds, 2) for name, seconds in driver.seconds.items()},
    }
