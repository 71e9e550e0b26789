"""Which settings a campaign file allows, worked out with no code of the product's."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .case import Json
from .expression import evaluate, names_in

Columns = dict[str, Any]  # an array for each name, with an entry for each setting

MIXTURE = re.compile(r"(\w+(?: \+ \w+)+) == 1")


def read_table(text: str) -> list[dict[str, str]]:
    return list(csv.DictReader(io.StringIO(text)))


def write_table(rows: Sequence[Mapping[str, Any]]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list({name: None for row in rows for name in row}), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def columns_of(settings: Sequence[Json]) -> Columns:
    return {name: np.array([setting[name] for setting in settings]) for name in settings[0]}


def select(columns: Columns, which: Any) -> Columns:
    return {name: column[which] for name, column in columns.items()}


def size_of(columns: Columns) -> int:
    return len(next(iter(columns.values())))


def setting_at(columns: Columns, index: Any) -> Json:
    return {name: column[index].item() for name, column in columns.items()}


def ends_of(parameter: Json) -> tuple[float, float]:
    numbers = parameter.get("range") or parameter["values"]
    return numbers[0], numbers[-1]


def listed_in(parameter: Json) -> list[Any]:
    return list(parameter.get("choices") or parameter["values"])


def held_at(parameter: Json) -> Any:
    """The value that answers are about, or None if the parameter is free."""
    return parameter.get("fixed", parameter.get("fidelity"))


def alike(a: Any, b: Any) -> bool:
    return a == b if isinstance(a, str) else math.isclose(a, b, rel_tol=1e-9, abs_tol=1e-9)


def same(a: Json, b: Json, names: Iterable[str]) -> bool:
    return all(alike(a[name], b[name]) for name in names)


class Space:
    def __init__(self, campaign: Json, files: Mapping[str, str]) -> None:
        self.campaign = campaign
        self.parameters: dict[str, Json] = campaign["parameters"]
        self.contexts = [name for name, p in self.parameters.items() if p.get("context")]
        self.held = {name: held_at(p) for name, p in self.parameters.items() if held_at(p) is not None}
        self.free = [name for name in self.parameters if name not in (*self.contexts, *self.held)]
        self.descriptors = {
            name: read_table(files[p["descriptors"]])
            for name, p in self.parameters.items()
            if "descriptors" in p
        }
        self.rules: list[str] = list(campaign.get("rules", []))
        for output in campaign["outputs"].values():
            if "formula" in output and names_in(output["formula"]) <= self.parameters.keys():
                signs = {"min": ">=", "max": "<="}
                self.rules += [
                    f"{output['formula']} {signs[end]} {output[end]}" for end in signs if end in output
                ]
        self.pool = [
            {name: cell if "choices" in self.parameters[name] else float(cell) for name, cell in row.items()}
            for row in read_table(files.get(campaign.get("candidates", ""), ""))
        ]

    def evaluate(self, text: str, settings: Json, previous: Json | None = None) -> Any:
        """For one setting, or for columns of them."""
        values = dict(settings)
        for name, rows in self.descriptors.items():
            for heading in rows[0].keys() - {name}:
                values[f"{name}.{heading}"] = sum(
                    (settings[name] == row[name]) * float(row[heading]) for row in rows
                )
        return evaluate(text, values, previous)

    def cost(self, settings: Json, previous: Json | None = None) -> Any:
        return self.evaluate(self.campaign.get("cost", "1"), settings, previous)

    def counts(self, setting: Json) -> bool:
        """Whether it is of this task, at the fidelity that counts."""
        return same(setting, self.held, self.held)

    def share(self, name: str, value: float) -> float:
        """How far along its range a number lies."""
        low, high = ends_of(self.parameters[name])
        if self.parameters[name].get("scale") == "log":
            return math.log(value / low) / math.log(high / low)
        return (value - low) / (high - low)

    def distance(self, a: Json, b: Json) -> float:
        """The greatest difference in any parameter, as a share of its range."""
        return max(
            float(a[name] != b[name])
            if "choices" in p
            else abs(self.share(name, a[name]) - self.share(name, b[name]))
            for name, p in self.parameters.items()
        )

    def fault(self, setting: Json, previous: Json | None = None) -> str | None:
        """Why the setting may not be run, or None."""
        for name, parameter in self.parameters.items():
            if not self._is_offered(parameter, setting[name], setting):
                return f"{name} may not be {setting[name]!r}"
        for rule in self.rules:
            if not self.evaluate(rule, setting, previous):
                return f"it breaks {rule}"
        if self.pool and not any(same(setting, row, row) for row in self.pool):
            return "it is not in the pool"
        return None

    def _is_offered(self, parameter: Json, value: Any, setting: Json) -> bool:
        if "when" in parameter and not self.evaluate(parameter["when"], setting):
            return alike(value, parameter["default"])
        if "fixed" in parameter:
            return alike(value, parameter["fixed"])
        if "range" not in parameter:
            return value in listed_in(parameter)
        low, high = parameter["range"]
        steps = (value - low) / parameter["step"] if "step" in parameter else 0
        return bool(low - 1e-9 <= value <= high + 1e-9 and abs(steps - round(steps)) < 1e-6)

    def sample(
        self, seed: int, tries: int, given: Json, near: Json | None = None, reach: float = 0
    ) -> Columns:
        """The allowed ones among so many settings that have the `given` values, perhaps within `reach` of `near`."""
        chance = np.random.default_rng(seed)
        columns = columns_of(self.pool) if self.pool else {}
        count = len(self.pool) or tries
        for name, parameter in self.parameters.items():
            if name in given or name in self.held:
                columns[name] = np.full(count, (self.held | given)[name])
            elif name in columns:
                continue
            elif "range" not in parameter:
                choices = [near[name]] if near else listed_in(parameter)
                columns[name] = chance.choice(choices, count)
            else:
                centre, width = (self.share(name, near[name]), reach) if near else (0.5, 0.53)
                columns[name] = numbers_at(parameter, chance.uniform(centre - width, centre + width, count))
        for mixture in filter(None, map(MIXTURE.fullmatch, self.rules)):
            *others, last = mixture[1].split(" + ")
            columns[last] = np.round(1 - sum(columns[name] for name in others), 6) + 0.0
        allowed = np.ones(count, bool)
        for name, parameter in self.parameters.items():
            if "range" in parameter:
                inside = (columns[name] >= parameter["range"][0]) & (columns[name] <= parameter["range"][1])
                active = self.evaluate(parameter["when"], columns) if "when" in parameter else np.True_
                columns[name] = np.where(active, columns[name], parameter.get("default", 0))
                allowed &= inside | ~active
        for rule in self.rules:
            allowed &= self.evaluate(rule, columns)
        return select({name: columns[name] for name in self.parameters}, allowed)


def numbers_at(parameter: Json, shares: Any) -> Any:
    low, high = parameter["range"]
    shares = np.clip(shares, 0, 1)
    numbers = low * (high / low) ** shares if parameter.get("scale") == "log" else low + (high - low) * shares
    if "step" in parameter:
        numbers = low + parameter["step"] * np.round((numbers - low) / parameter["step"])
    return np.round(numbers, 4)
