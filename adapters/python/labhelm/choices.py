"""The campaign knows each choice as a label, which is text. A Planner gives back the value that it was given."""

import contextlib
import json
import re
from collections.abc import Iterable, Mapping
from typing import Any

from . import frames, holders
from .messages import Message
from .native import simple

FILE = "python-types.json"
TRUTHS = {"true": True, "True": True, "TRUE": True, "false": False, "False": False, "FALSE": False}
NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?(e[-+][0-9]+)?")
# The fields of requests and replies that map parameters to settings, or to lists of them.
SETTINGS = ("parameters", "actual", "context", "runs", "rounded", "centre", "settings")
# The keys of a parameter that name one of its choices.
NAMING_KEYS = ("default", "fixed", "fidelity", "earlier")


def label_of(choice: Any) -> str:
    if choice is None or isinstance(choice, str):
        return "None" if choice is None else str.__str__(choice)
    return json.dumps(choice)


def unquoted(label: str) -> Any:
    """What a label is in a campaign file, where it has no quotes. One such as 007 stays text."""
    return json.loads(label) if NUMBER.fullmatch(label) else TRUTHS.get(label, label)


def guessed(labels: Iterable[str]) -> Message:
    """Where nothing says what they were: truth values or numbers if all of them look so, and else text."""
    values = {label: unquoted(label) for label in labels}
    kinds = {float if type(value) is int else type(value) for value in values.values()}
    return values if len(kinds) == 1 else {label: label for label in values}


def spelt(cell: Any, labels: Iterable[str]) -> Any:
    """A table turns a label such as 3 or 0.10 into a number, and True into a truth value."""
    found = []
    for label in labels:
        with contextlib.suppress(ValueError):
            if label.lower() == str(cell).lower() if isinstance(cell, bool) else float(label) == cell:
                found.append(label)
    return found[0] if len(found) == 1 else cell


class Choices:
    """Labels to values, and back. Values are Python's own: those of NumPy are converted."""

    def __init__(self) -> None:
        self.values: dict[str, Message] = {}  # {parameter: {label: value}}
        self.whole: set[str] = set()  # the columns of a pool that were given as integers

    def as_labels(self, campaign: Mapping[str, Any]) -> Message:
        """Learns from a campaign that is a dict, and returns it with a label in place of each choice."""
        result = dict(campaign)
        if isinstance(parameters := result.get("parameters"), Mapping):
            result["parameters"] = {name: self._listed(str(name), own) for name, own in parameters.items()}
        if frames.is_frame(result.get("candidates")):
            result["candidates"] = self._pooled(result["candidates"])
        return result

    def settle(self, definition: Message, quoted: Message, state: str | None) -> None:
        """Gives each label of the opened campaign its value. `quoted` says how its file writes them.

        A journal has only the labels, so a state folder gets a small file where those do not tell the values.
        """
        stored: Message = {"choices": {}, "whole": []} | holders.load(state, FILE)
        given, self.values, unusual = self.values, {}, {}
        for name, parameter in definition["parameters"].items():
            guess = guessed([*parameter.get("choices", ()), *parameter.get("retired", ())])
            written = {text: text if yes else unquoted(text) for text, yes in quoted.get(name, {}).items()}
            known = guess | stored["choices"].get(name, {}) | written | given.get(name, {})
            values = {label: known[label] for label in guess}
            # 1.1 and 1.10 are two labels, but would be one number.
            if len({repr(value) for value in values.values()}) < len(values):
                values = {label: label for label in values}
            if values:
                self.values[name] = values
            if repr(values) != repr(guess):
                unusual[name] = values
        self.whole = (self.whole | set(stored["whole"])) - self.values.keys()
        types = {"choices": unusual, "whole": sorted(self.whole)}
        # As text, since 1 equals True.
        if state and json.dumps(types) != json.dumps(stored):
            holders.save(state, FILE, types)

    def label(self, name: str, value: Any) -> Any:
        """What is no choice is left as it is, for the campaign to refuse. A label stands for itself."""
        values = self.values.get(name)
        if not values or isinstance(value, (str, list, dict)):
            return value
        equal = [label for label, own in values.items() if own == value]
        same = [label for label in equal if type(values[label]) is type(value)] or equal
        return same[0] if len(same) == 1 else spelt(value, values)

    def value(self, name: str, setting: Any) -> Any:
        if isinstance(setting, list):
            return [self.value(name, one) for one in setting]
        if name in self.whole and isinstance(setting, float) and setting.is_integer():
            return int(setting)
        return self.values.get(name, {}).get(setting, setting) if isinstance(setting, str) else setting

    def nullable(self) -> list[str]:
        return [name for name, values in self.values.items() if None in values.values()]

    def mixed(self) -> list[str]:
        """The parameters whose values pandas would convert to a common type."""
        return [name for name, values in self.values.items() if len({*map(type, values.values())}) > 1]

    def in_request(self, fields: Message) -> Message:
        def labels(name: str, given: Any) -> Any:
            if isinstance(given, list):
                return [self.label(name, one) for one in given]
            return self.label(name, given)

        return fields | {
            field: {name: labels(name, given) for name, given in fields[field].items()}
            for field in SETTINGS
            if isinstance(fields.get(field), dict)
        }

    def in_reply(self, reply: Any) -> Any:
        if isinstance(reply, list):
            return [self.in_reply(item) for item in reply]
        if not isinstance(reply, dict):
            return reply
        typed = {field: self.in_reply(item) for field, item in reply.items()}
        for field in SETTINGS:
            if isinstance(typed.get(field), dict):
                typed[field] = {name: self.value(name, one) for name, one in typed[field].items()}
        # An entry of `likeness` names its parameter.
        if isinstance(typed.get("parameter"), str) and "value" in typed:
            typed["value"] = self.value(typed["parameter"], typed["value"])
        return typed

    def in_survey(self, survey: Message) -> Message:
        """Its axes list their settings under `at`."""
        axes = [*(survey.get("slices") or {}).items()]
        axes += [(axis["name"], axis) for axis in (survey.get("grid") or {}).get("axes", ())]
        for name, axis in axes:
            axis["at"] = self.value(name, axis["at"])
        if plane := survey.get("map"):
            plane["at"] = [self.value(name, at) for name, at in zip(plane["axes"], plane["at"], strict=True)]
        return survey

    def _listed(self, name: str, parameter: Any) -> Any:
        if not isinstance(parameter, Mapping):
            return parameter
        result, values = dict(parameter), self.values.setdefault(name, {})
        for key in ("choices", "retired"):
            listed = simple(result.get(key))
            if isinstance(listed, list) and not any(isinstance(one, (list, dict)) for one in listed):
                result[key] = [label_of(one) for one in listed]
                values |= zip(result[key], listed, strict=True)
        for key in NAMING_KEYS:
            if key in result:
                result[key] = self.label(name, simple(result[key]))
        return result

    def _pooled(self, pool: Any) -> Any:
        pool = pool.copy()
        for column in pool.columns if pool.columns.is_unique else ():
            name, kind = str(column), getattr(pool[column].dtype, "kind", "O")
            if self.values.get(name):
                cells = [self.label(name, cell) for cell in simple(pool[column].tolist())]
                pool[column] = cells
            elif name in self.values and kind in "iu":
                self.whole.add(name)
            elif name in self.values and kind in "bO":
                cells = simple(pool[column].tolist())
                self.values[name] = {str(cell): cell for cell in cells if cell is not None}
        return pool
