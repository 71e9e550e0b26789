"""A campaign as plain data, and what can be wrong with one."""

import json
import random
from pathlib import Path
from typing import Any, NamedTuple, TypedDict, cast

Json = dict[str, Any]

# A breach of these is a fault. The other laws are judged over many campaigns. Law 0 is a fault of the sweep itself.
STRICT_LAWS = (0, 1, 2, 6)


class Case(TypedDict):
    seed: int
    features: list[str]
    campaign: Json  # the campaign file
    files: dict[str, str]  # the text of each file beside it
    truth: Json  # see truth.py
    script: list[Json]  # see driver.py
    doors: list[str]  # see doors.py


class Breach(NamedTuple):
    law: int
    kind: str  # the same words for every breach of one sort, so that they can be counted and shrunk
    detail: str


class Halt(Exception):
    """A breach of law 1 after which the campaign cannot go on."""

    def __init__(self, kind: str, detail: str) -> None:
        super().__init__(f"{kind}: {detail}")
        self.breach = Breach(1, kind, detail)


def stream(*words: object) -> random.Random:
    """Random numbers that depend on these words alone, so that dropping a feature leaves the others as they were."""
    return random.Random("/".join(map(str, words)))


def save(case: Case, path: Path) -> None:
    path.write_text(json.dumps(case, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


def load(path: Path) -> Case:
    return cast(Case, json.loads(path.read_text(encoding="utf-8")))


def goals_of(campaign: Json) -> list[str]:
    return [name for name, output in campaign["outputs"].items() if "goal" in output]


def limits_of(campaign: Json) -> dict[str, tuple[float, float]]:
    """The least and the most of each output that has a limit. "Must pass" asks for an even chance."""
    limits = {}
    for name, output in campaign["outputs"].items():
        if "min" in output or "max" in output:
            limits[name] = (output.get("min", -float("inf")), output.get("max", float("inf")))
        elif output.get("binary") and "goal" not in output:
            limits[name] = (0.5, float("inf"))
    return limits
