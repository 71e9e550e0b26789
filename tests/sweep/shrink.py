"""Makes a case as small as it can be while one kind of breach stays."""

import copy
from collections.abc import Callable, Iterator

from .case import Case, Json
from .driver import run_case
from .generate import case_of

OPTIONAL_KEYS = ("withheld", "partial", "shuffled")


def without_a_feature(case: Case, name: str) -> Case:
    smaller = case_of(case["seed"], [other for other in case["features"] if other != name])
    smaller["doors"] = case["doors"]
    return smaller


def smaller_events(case: Case, index: int) -> Iterator[Case]:
    """The case without this event, and then with less of it."""
    event = case["script"][index]
    variants = [
        [],
        *([{k: v for k, v in event.items() if k != key}] for key in OPTIONAL_KEYS if event.get(key)),
    ]
    if event.get("count", 0) > 1:
        variants += [
            [event | {"count": count}] for count in sorted({event["count"] // 2, event["count"] - 1})
        ]
    if half := len(event.get("rows", [])) // 2:
        variants += [[event | {"rows": rows}] for rows in (event["rows"][:half], event["rows"][half:])]
    for variant in variants:
        smaller = copy.copy(case)
        smaller["script"] = [*case["script"][:index], *variant, *case["script"][index + 1 :]]
        yield smaller


def shrink(case: Case, kind: str, run: Callable[[Case], Json] = run_case) -> Case:
    """`case` must be as its seed and features made it, since dropping a feature writes it afresh."""

    def breaches(smaller: Case) -> bool:
        return any(breach["kind"] == kind for breach in run(smaller)["breaches"])

    for doors in [], *([door] for door in case["doors"]):
        smaller = copy.copy(case)
        smaller["doors"] = doors
        if breaches(smaller):
            case = smaller
            break
    for name in case["features"]:
        if breaches(smaller := without_a_feature(case, name)):
            case = smaller
    index = len(case["script"]) - 1
    while index >= 0:
        found = next(filter(breaches, smaller_events(case, index)), None)
        if found is None or len(found["script"]) < len(case["script"]):
            index -= 1
        case = found or case
    return case
