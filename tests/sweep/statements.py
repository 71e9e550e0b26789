"""Law 3: a true statement never hurts. Each seed is run without any, and with each, on the same noise."""

from collections.abc import Callable

from . import features
from .case import Json, stream
from .draft import Draft
from .driver import run_case
from .generate import case_from, draft_of, earlier_rows, features_of, rounds_of

# The statements themselves, and what leaves a regret without one meaning.
LEFT_OUT = ("possible", "noise", "exact", "several_goals", "stop_when")


def no_detection_limit(draft: Draft) -> None:
    del draft.outputs["impurity"]["detection_limit"]


def idle_rule(draft: Draft) -> None:
    draft.add_rule(stream(draft.seed, "idle").choice(["temperature <= 500", "temperature^2 >= 1"]))


def unrelated_task(draft: Draft) -> None:
    draft.add_task()["unrelated"] = f"task {draft.seed}"


def unchanged(draft: Draft) -> None:
    pass


Change = Callable[[Draft], None]

# What makes a campaign without each statement, and what makes one with it.
STATEMENTS: dict[str, tuple[Change, Change]] = {
    "possible": (unchanged, lambda draft: features.possible(draft, stream())),
    "noise": (unchanged, lambda draft: features.noise(draft, stream())),
    "detection_limit": (no_detection_limit, unchanged),
    "idle_rule": (unchanged, idle_rule),
    "unrelated_task": (unchanged, unrelated_task),
}


def plain_features(seed: int) -> list[str]:
    """Every other seed has readings below a detection limit. A simulator may be exact, against a stated noise."""
    names = {
        name
        for name in features_of(seed)
        if name not in LEFT_OUT and "task" not in name and name != "fidelity"
    }
    return [name for name in features.FEATURES if name in names or (name == "detection_limit" and seed % 2)]


def run_with(seed: int, change: Change) -> Json:
    draft = draft_of(seed, plain_features(seed))
    change(draft)
    script = [earlier_rows(draft, task) for task in draft.truth["tasks"]]
    script += [event for events in rounds_of(draft) for event in events]
    return run_case(case_from(draft, [*script, {"do": "answer"}], []))


def run_pairs(seed: int) -> Json:
    names = [name for name in STATEMENTS if name != "detection_limit" or name in plain_features(seed)]
    changes = {change: name for name in names for change in STATEMENTS[name]} | {unchanged: "nothing"}
    lines = {change: run_with(seed, change) for change in changes}
    losses = {name: [lines[change]["figures"].get("loss") for change in STATEMENTS[name]] for name in names}
    return {
        "seed": seed,
        "features": plain_features(seed),
        "losses": {name: pair for name, pair in losses.items() if None not in pair},
        "breaches": [
            breach | {"detail": f"with {changes[change]} changed: {breach['detail']}"}
            for change, line in lines.items()
            for breach in line["breaches"]
        ],
        "cpu": round(sum(line["cpu"] for line in lines.values()), 2),
    }
