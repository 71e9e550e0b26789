"""The sweep's own record of a campaign, against which the product's is checked."""

import copy
import math
from dataclasses import dataclass, field
from typing import Any

from . import truth
from .case import Breach, Case, Json, stream
from .space import Space, same


@dataclass
class Run:
    id: int
    setting: Json
    reached: Json
    readings: dict[str, list[Any]] | None  # all that it will report; None if its settings fail
    taker: Json | None = None  # the fields that name its adapter, if it was handed out
    cost: float = 0
    state: str = "running"
    cause: str | None = None
    reported: dict[str, list[Any]] = field(default_factory=dict)
    awaited: bool = False  # by the sweep, which may yet report a run that was cancelled
    excluded: bool = False
    mistyped: bool = False

    @property
    def charged(self) -> bool:
        return self.taker is not None and self.state != "cancelled" and self.cause != "equipment"

    def mean_span(self, output: str) -> tuple[float, float]:
        """The least and the most that the mean of its readings can be."""
        readings = self.reported[output]
        mean = sum(map(number_of, readings)) / len(readings)
        return (-math.inf if any(isinstance(r, dict) and "below" in r for r in readings) else mean), mean


def number_of(reading: Any) -> float:
    if isinstance(reading, dict):
        return float(reading["below" if "below" in reading else "value"])
    return float(reading)


class Notebook:
    def __init__(self, case: Case) -> None:
        self.case, self.truth = case, case["truth"]
        self.campaign = copy.deepcopy(case["campaign"])
        self.space = Space(self.campaign, case["files"])
        self.runs: list[Run] = []  # in the order of running
        self.queued: list[Json] = []
        self.previous: dict[str, Json] = {}  # each adapter's last setting
        self.clock = 0  # runs on the rig itself
        self.alerts: dict[str, str] = {}  # the code of each message
        self.typo_alerts: set[str] = set()
        self.breaches: list[Breach] = []

    def breach(self, law: int, kind: str, detail: object) -> None:
        if not any(known.kind == kind for known in self.breaches):
            self.breaches.append(Breach(law, kind, str(detail)))

    def edit(self, edits: Json) -> None:
        self.campaign |= edits
        self.space = Space(self.campaign, self.case["files"])

    def perform(self, setting: Json) -> Run:
        """Runs it, and gives it no id. The n-th run on the rig has the same luck in any variant of a case."""
        task = truth.task_of(self.truth, setting)
        luck = f"{self.case['seed']}/{len(self.runs)}/other" if task else f"{self.case['seed']}/{self.clock}"
        reached = dict(setting)
        if "miss" in self.truth and not task:
            reached["temperature"] = round(
                setting["temperature"] + stream(luck).gauss(0, self.truth["miss"]), 2
            )
        self.runs.append(
            Run(0, setting, reached, truth.measure(self.truth, self.space, reached, self.clock, luck))
        )
        self.clock += not task
        return self.runs[-1]

    def is_new(self, setting: Json) -> bool:
        names = [*self.space.free, *self.space.held]
        return not any(
            same(setting, other, names) for other in [*self.queued, *(run.setting for run in self.runs)]
        )

    def awaited(self) -> list[Run]:
        return [run for run in self.runs if run.awaited]

    def results(self) -> list[Run]:
        """The runs whose readings count."""
        return [run for run in self.runs if run.reported and run.state != "failed" and not run.excluded]

    def own_results(self) -> list[Run]:
        return [run for run in self.results() if self.space.counts(run.setting)]

    def spent(self) -> int:
        return sum(run.charged for run in self.runs)

    def cost_spent(self) -> float:
        return sum(run.cost for run in self.runs if run.charged)

    def outlier_alerts(self, run: Run, kind: str = "outlier") -> list[str]:
        named = f"experiment {run.id} "
        return [text for text, code in self.alerts.items() if code == kind and named in text.lower()]
