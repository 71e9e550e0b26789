"""From a seed to a case: its features, its campaign, and the script of what befalls it."""

import collections
import itertools
from collections.abc import Iterable, Sequence
from random import Random

from .case import Case, Json, stream
from .doors import draw_doors
from .draft import GOAL, Draft
from .features import FEATURES, STAGES

PAIRS = list(itertools.combinations(FEATURES, 2))


def features_of(seed: int) -> list[str]:
    """The seeds take the pairs in turn, so that none is left to chance alone."""
    chance = stream(seed, "features")
    pair = PAIRS[seed * 7919 % len(PAIRS)]
    others = chance.sample(
        [name for name in FEATURES if name not in pair], chance.choice([1, 2, 3, 3, 4, 4, 4])
    )
    return [name for name in FEATURES if name in (*pair, *others)]


def pair_counts(seeds: Iterable[int]) -> dict[tuple[str, str], int]:
    counts = collections.Counter(
        pair for seed in seeds for pair in itertools.combinations(features_of(seed), 2)
    )
    return {pair: counts[pair] for pair in PAIRS}


def draft_of(seed: int, features: Sequence[str]) -> Draft:
    draft = Draft(seed, features)
    for stage, table in STAGES.items():
        if stage == "rules" and len(draft.space().free) == 1 and stream(seed, "flow").random() < 0.6:
            draft.add_flow()
        if stage == "outputs":
            draft.fix_axes()
            draft.surfaces[GOAL] = draft.peak(GOAL)
        for name, apply in table.items():
            if name in features:
                apply(draft, stream(seed, "feature", name))
    return draft


def context_of(draft: Draft, chance: Random) -> Json:
    humidity = chance.choice([25, 40, 55, 70])
    return {"context": {"humidity": humidity}} if draft.has("context") else {}


def rounds_of(draft: Draft) -> list[list[Json]]:
    """For each batch, a take and its results."""
    rounds = []
    for index, count in enumerate(draft.batches):
        adapter = draft.adapters[index % len(draft.adapters)]
        context = context_of(draft, stream(draft.seed, "context", index))
        rounds.append([{"do": "take", "count": count, **adapter, **context}, {"do": "results"}])
    return rounds


def earlier_rows(draft: Draft, task: Json) -> Json:
    rows = draft.settings(task["label"], task["rows"], {task["parameter"]: task["label"]})
    return {
        "do": "sheet",
        "rows": rows,
        **({"as": "substrate=A"} if task["parameter"] == "substrate" else {}),
    }


def disturb_results(draft: Draft, rounds: list[list[Json]], chance: Random) -> None:
    """Results come out of order, in parts, after the next take, or not at all."""
    for events in rounds:
        events[-1]["shuffled"] = chance.random() < 0.5
        if not draft.has("large_batches") and chance.random() < (0.15 if events is rounds[-1] else 0.4):
            events[-1] |= {"withheld": chance.randint(1, 2), "partial": chance.random() < 0.5}
        # Nobody knows whether a run that was broken off aged the rig, so its drift would not be exact.
        if draft.has("drift") and draft.has("exact"):
            continue
        if chance.random() < 0.25:
            events.insert(1, {"do": "fail", "cause": chance.choice(["equipment", "equipment", "unknown"])})
        if chance.random() < 0.08:
            events.insert(1, {"do": "cancel", "reports_late": chance.random() < 0.6})


def reload_event(draft: Draft, chance: Random) -> Json:
    edits: Json = {"budget": sum(draft.batches) + 10}
    if chance.random() < 0.4 and not draft.has("ramp"):
        edits["rules"] = [*draft.campaign.get("rules", []), "temperature <= 100"]
    if chance.random() < 0.5 and "impurity" in draft.outputs:
        edits["outputs"] = draft.outputs | {"impurity": draft.outputs["impurity"] | {"max": 3.5}}
    return {"do": "reload", "edits": edits}


def plates(draft: Draft) -> list[Json]:
    """Earlier plates of this campaign's own, each at one temperature, and each hotter than the last."""
    return [
        {"do": "sheet", "rows": draft.settings(f"plate {t}", 12, {"temperature": t})} for t in (40, 60, 100)
    ]


def script_of(draft: Draft) -> list[Json]:
    chance, rounds = stream(draft.seed, "script"), rounds_of(draft)
    spare = draft.settings("spare", 12)
    disturb_results(draft, rounds, stream(draft.seed, "results"))
    interruptions: list[tuple[float, list[Json]]] = [
        (0.3, [{"do": "enqueue", "rows": spare[:2]}, {"do": "tell", "rows": spare[2:5]}]),
        (0.25, [{"do": "sheet", "rows": spare[5:10]}]),
        (0.3, [{"do": "kill"}]),
        (0.2, [reload_event(draft, stream(draft.seed, "reload"))]),
        (0.1, [{"do": "report"}, {"do": "reload", "edits": {"lease": 7200}}, {"do": "report"}]),
        (0.1, [{"do": "exclude"}]),
        (0.1, [{"do": "answer"}]),
    ]
    for share, events in interruptions:
        happens, (place, index) = chance.random() < share, (chance.randint(1, 2), chance.randrange(60))
        if happens:
            events_there = rounds[index % len(rounds)]
            at = 1 if place == 1 and events[0]["do"] in ("kill", "reload") else len(events_there)
            events_there[at:at] = events
    if draft.screened and stream(draft.seed, "screen").random() < 0.6:
        rounds[0][:0] = [{"do": "sheet", "rows": draft.settings("screen", 16)}, {"do": "answer"}]
    if draft.has("shared") and not draft.has("pool") and stream(draft.seed, "plates").random() < 0.3:
        rounds[0][:0] = plates(draft)
    for task in draft.truth["tasks"]:
        if task.get("answered_alone"):
            rounds[0][:0] = [earlier_rows(draft, task), {"do": "answer"}]
        elif task["rows"] and stream(draft.seed, "late", task["label"]).random() < 0.35:
            rounds[-1].append(earlier_rows(draft, task))
        elif task["rows"]:
            rounds[0].insert(0, earlier_rows(draft, task))
    if chance.random() < 0.2 and spare[10:]:
        rounds[-1].append({"do": "typo", "rows": spare[10:11], "replicate": chance.random() < 0.5})
    context = context_of(draft, chance) if chance.random() < 0.5 else {}
    return [*itertools.chain(*rounds), {"do": "answer", **context}]


def case_from(draft: Draft, script: list[Json], doors: list[str]) -> Case:
    return Case(
        seed=draft.seed,
        features=draft.features,
        campaign=draft.campaign,
        files=draft.files,
        truth=draft.truth,
        script=script,
        doors=doors,
    )


def case_of(seed: int, features: Sequence[str] | None = None) -> Case:
    draft = draft_of(seed, features_of(seed) if features is None else features)
    draft.campaign["budget"] = sum(draft.batches) + stream(seed, "budget").choice([-2, 0, 5])
    return case_from(draft, script_of(draft), draw_doors(seed, draft.campaign))
