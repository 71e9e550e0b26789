"""Which run some settings are, after they have been through a table, a file or round()."""

import math
from collections.abc import Iterable

from .messages import Message

# How often settings that have nothing to do with a run may pass for its rounding, at most.
COINCIDENCE = 0.05
FLOAT32 = 2.0**-23


def rounding_unit(given: float, asked: float) -> float:
    """The finest power of ten to which `asked` rounds as `given`, or infinity. A tie may go either way."""
    unit = 10.0 ** math.ceil(math.log10(2 * abs(given - asked) * (1 - 1e-3)))
    whole = abs(given - round(given / unit) * unit) <= max(FLOAT32 * abs(given), 1e-9 * unit)
    return unit if whole else math.inf


def share_of_range(parameter: Message, given: float, asked: float) -> float:
    """How much of the parameter's range would also pass for `given`. Infinite if `asked` does not."""
    numbers = parameter.get("range") or parameter["values"]
    low, high = min(numbers), max(numbers)
    span = abs(asked) * math.log(high / low) if parameter.get("scale") == "log" else high - low
    gap = abs(given - asked)
    spacing = parameter.get("step") or min(
        (abs(other - asked) for other in parameter.get("values", ()) if other != asked), default=0
    )
    if gap <= max(1e-9 * span, min(FLOAT32 * abs(asked), 1e-3 * span)) and not 0 < spacing <= 2 * gap:
        return 0
    if gap >= span or 0 < spacing <= 2 * gap:
        return math.inf
    share = rounding_unit(given, asked) / span
    if share > 1 / 3:
        return math.inf
    # No other setting that can be planned lies there, so it cannot be meant.
    return min(share, COINCIDENCE) if spacing else share


def coincidence(parameters: Message, given: Message, asked: Message) -> float:
    """The chance that unrelated settings are as like `asked`: 0 if they are the same, infinite if no rounding."""
    chance, same = 1.0, True
    for name, value in given.items():
        parameter = parameters[name]
        if value == asked[name]:
            share = 0.0
        elif "choices" in parameter:
            return math.inf
        else:
            share = share_of_range(parameter, value, asked[name])
        if share == math.inf:
            return share
        same = same and not share
        # A bound, a default or one of few values is often met by chance, and so says little.
        free = "range" in parameter and not parameter.keys() & {"step", "fixed", "context", "shared"}
        telling = free and asked[name] not in (*parameter["range"], parameter.get("default"))
        chance *= share or (COINCIDENCE if telling else 1)
    return 0 if same else chance


def find_runs(parameters: Message, given: Message, runs: Iterable[Message]) -> list[Message]:
    """The first of `runs` with these very settings, else each open one that they are a rounding of."""
    rounded = []
    for run in runs:
        if run["actual"] and not coincidence(parameters, given, {**run["parameters"], **run["actual"]}):
            return [run]
        chance = coincidence(parameters, given, run["parameters"])
        if not chance:
            return [run]
        if chance <= COINCIDENCE and run["state"] == "running":
            rounded.append(run)
    return rounded
