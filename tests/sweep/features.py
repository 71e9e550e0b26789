"""The features that campaigns are mixed from. A new one is one function here, marked with its stage.

Within a stage they apply in the order of this file.
"""

from collections.abc import Callable
from random import Random

import numpy as np

from .case import Json
from .draft import GOAL, Draft, short
from .space import write_table

Feature = Callable[[Draft, Random], None]

STAGES: dict[str, dict[str, Feature]] = {"parameters": {}, "rules": {}, "outputs": {}, "pace": {}}

AWKWARD_LABELS = [
    "2,2':6',2\"-terpyridine",
    "1,4-dioxane",
    "P(t-Bu)3·HBF4",
    "N,N'-DMEDA",
    '5" tube',
    "no",
    "α; β",
]

# What the product refuses on one parameter or output, and a word of its message. On two, each pair is allowed.
REFUSED: list[tuple[str, Json, str]] = [
    ("parameters", {"choices": ["a", "b"], "fidelity": "a", "fixed": "a"}, "fixed"),
    ("parameters", {"choices": ["a", "b"], "fidelity": "a", "context": True}, "context"),
    ("parameters", {"choices": ["a", "b"], "fidelity": "a", "shared": True}, "shared"),
    ("parameters", {"choices": ["a", "b"], "fidelity": "a", "when": "temperature > 50"}, "when"),
    ("parameters", {"choices": ["a", "b"], "context": True, "fixed": "a"}, "fixed"),
    ("outputs", {"binary": True, "noise": 1}, "noise"),
    ("outputs", {"binary": True, "possible": [0, 1]}, "possible"),
    ("outputs", {"binary": True, "detection_limit": 0.1}, "detection_limit"),
    ("outputs", {"binary": True, "formula": "temperature"}, "formula"),
    ("outputs", {"binary": True, "goal": {"target": 0.5}}, "target"),
    ("outputs", {"formula": f"2 * {GOAL}", "noise": 1}, "noise"),
    ("outputs", {"formula": f"2 * {GOAL}", "detection_limit": 0.1}, "detection limit"),
]


def feature(stage: str) -> Callable[[Feature], Feature]:
    def register(function: Feature) -> Feature:
        STAGES[stage][function.__name__] = function
        return function

    return register


@feature("parameters")
def steps(draft: Draft, chance: Random) -> None:
    draft.parameters["temperature"]["step"] = chance.choice([1, 2.5, 5])


@feature("parameters")
def values(draft: Draft, chance: Random) -> None:
    draft.parameters["loading"] = {"values": chance.choice([[1, 2, 4], [0.1, 0.25, 0.5, 1, 2]])}


@feature("parameters")
def log_scale(draft: Draft, chance: Random) -> None:
    draft.parameters["hold"] = {"range": chance.choice([[1, 100], [0.25, 600]]), "scale": "log"}


@feature("parameters")
def labels(draft: Draft, chance: Random) -> None:
    draft.parameters["ligand"] = {
        "choices": [AWKWARD_LABELS[0], *chance.sample(AWKWARD_LABELS[1:], chance.randint(1, 3))]
    }
    chance.shuffle(draft.parameters["ligand"]["choices"])


@feature("parameters")
def descriptors(draft: Draft, chance: Random) -> None:
    names = chance.sample(
        ["THF", "2-MeTHF", "DMF", "toluene", "water", "1,2-DCE", "MeCN"], chance.randint(4, 6)
    )
    places = draft.likeness["solvent"] = {name: short(chance.random()) for name in names}
    rows = [
        {"solvent": n, "polarity": short(40 * places[n]), "boiling": chance.randint(75, 150)} for n in names
    ]
    draft.files["solvents.csv"] = write_table(rows)
    draft.parameters["solvent"] = {"choices": names, "descriptors": "solvents.csv"}
    if chance.random() < 0.4:
        draft.add_rule("temperature <= solvent.boiling - 5")


@feature("parameters")
def mixture(draft: Draft, chance: Random) -> None:
    parts = ["nickel", "iron", "cobalt"][: chance.randint(2, 3)]
    step = chance.choice([{}, {"step": 0.05}])
    draft.parameters |= {part: {"range": [0, 1], **step} for part in parts}
    draft.add_rule(" + ".join(parts) + " == 1")


@feature("parameters")
def when(draft: Draft, chance: Random) -> None:
    draft.parameters["additive"] = {"choices": ["none", "LiCl"]}
    draft.parameters["amount"] = {
        "range": [0.1, 2],
        "when": 'additive != "none"',
        "default": chance.choice([0, 0.1]),
    }


@feature("parameters")
def shared(draft: Draft, chance: Random) -> None:
    draft.parameters["temperature"]["shared"] = True
    if draft.has("pool") or chance.random() < 0.5:
        draft.parameters["temperature"]["step"] = 20
    draft.add_flow()


@feature("parameters")
def context(draft: Draft, chance: Random) -> None:
    draft.parameters["humidity"] = {"range": [10, 90], "context": True}


@feature("parameters")
def task(draft: Draft, chance: Random) -> None:
    draft.add_task()


@feature("parameters")
def task_on_another_scale(draft: Draft, chance: Random) -> None:
    scale = chance.choice([0.01, 0.2] if draft.has("possible") else [0.01, 0.2, 10])
    draft.add_task().update(scale=scale, noise=1 if draft.has("noise") else scale)


@feature("parameters")
def exact_task(draft: Draft, chance: Random) -> None:
    draft.add_task()["noise"] = 0


@feature("parameters")
def task_before_any_run(draft: Draft, chance: Random) -> None:
    draft.add_task()["answered_alone"] = True


@feature("parameters")
def fidelity(draft: Draft, chance: Random) -> None:
    draft.parameters["source"] = {"choices": ["simulated", "real"], "fidelity": "real"}
    draft.campaign["cost"] = 'if(source == "real", 1, 0.2)'
    simulator = {"parameter": "source", "label": "simulated", "shift": short(chance.uniform(-0.1, 0.1))}
    simulator |= {
        "scale": short(chance.uniform(0.7, 1)),
        "noise": 1 if draft.has("noise") else chance.choice([0, 1]),
    }
    draft.truth["tasks"].append(simulator | {"rows": chance.choice([0, 0, 20])})
    draft.batches.append(6)


@feature("parameters")
def restrictions(draft: Draft, chance: Random) -> None:
    if "ligand" not in draft.parameters and not draft.has("fidelity", "descriptors"):
        labels(draft, chance)
    name = chance.choice([name for name in ("ligand", "solvent", "source") if name in draft.parameters])
    choices = draft.parameters[name]["choices"]
    halves = {"left": choices[: len(choices) // 2], "right": choices[len(choices) // 2 :]}
    draft.adapters = [{"adapter": adapter, "runs": {name: half}} for adapter, half in halves.items()]
    draft.batches.append(4)


@feature("rules")
def linear_rule(draft: Draft, chance: Random) -> None:
    draft.add_flow()
    rules = [f"temperature + 15 * flow <= {chance.randint(115, 160)}", "temperature - 12 * flow >= 5"]
    draft.add_rule(chance.choice(rules))


@feature("rules")
def nonlinear_rule(draft: Draft, chance: Random) -> None:
    draft.add_flow()
    rules = [
        f"temperature * flow <= {chance.randint(200, 400)}",
        f"not (temperature > {chance.randint(60, 100)} and flow < 2)",
        "((temperature - 70) / 50)^2 + ((flow - 2.5) / 2)^2 >= 0.15",
        "temperature <= 65 or temperature >= 80",
    ]
    draft.add_rule(chance.choice(rules))


@feature("rules")
def ramp(draft: Draft, chance: Random) -> None:
    draft.add_rule(f"abs(temperature - previous(temperature)) <= {chance.choice([20, 30, 45])}")


@feature("rules")
def parameter_formula(draft: Draft, chance: Random) -> None:
    draft.add_flow()
    formula = chance.choice(["0.05 * temperature + flow", "temperature * sqrt(flow) / 20"])
    draft.outputs["energy"] = {"formula": formula, "max": chance.choice([7.5, 9])}


@feature("rules")
def pool(draft: Draft, chance: Random) -> None:
    free = draft.space().free
    rows = {
        str(row): row
        for row in ({n: s[n] for n in free} for s in draft.settings("pool", chance.randint(50, 120)))
    }
    draft.files["pool.csv"] = write_table(list(rows.values()))
    draft.campaign["candidates"] = "pool.csv"


@feature("outputs")
def failures(draft: Draft, chance: Random) -> None:
    draft.truth["failure"] = draft.ridge("failure", "cliff", 1, chance)


@feature("outputs")
def limit(draft: Draft, chance: Random) -> None:
    draft.add_impurity()


@feature("outputs")
def detection_limit(draft: Draft, chance: Random) -> None:
    draft.add_impurity()
    draft.surfaces["impurity"]["detection_limit"] = least = chance.choice([0.5, 0.5, 1])
    draft.outputs["impurity"]["detection_limit"] = least


@feature("outputs")
def two_sided_limit(draft: Draft, chance: Random) -> None:
    draft.add_output("grain", draft.ridge("grain", "slope", 40, chance))
    least, most = np.quantile(
        draft.good_ground()[1]["grain"], [chance.uniform(0.1, 0.3), chance.uniform(0.7, 0.9)]
    )
    draft.outputs["grain"] = {"min": short(least - 1), "max": short(most + 1)}


@feature("outputs")
def binary(draft: Draft, chance: Random) -> None:
    surface = draft.ridge("intact", "cliff", -0.96, chance) | {"low": 0.98, "binary": True}
    keys = chance.choice([{}, {}, {"min": 0.4}, {"min": 0.5}, {"min": 0.5}, {"min": 0.6}])
    surface |= {"replicates": chance.choice([1, 3, 3]), "spread": 2 * surface["spread"]}
    draft.add_output("intact", surface, binary=True, **keys)


@feature("outputs")
def target(draft: Draft, chance: Random) -> None:
    draft.outputs[GOAL]["goal"] = {
        "target": short(np.quantile(draft.good_ground()[1][GOAL], chance.uniform(0.4, 0.9)))
    }


@feature("outputs")
def output_formula(draft: Draft, chance: Random) -> None:
    """A cap, a ratio or a distance. It takes over as the goal, unless that is a target."""
    shape, goal = chance.choice(["cap", "ratio", "distance"]), "maximize"
    if shape == "cap":
        cap = short(np.quantile(draft.good_ground()[1][GOAL], 0.7))
        formula, span = f"min({GOAL}, {cap})", [None, cap]
    elif shape == "ratio":
        draft.add_output("waste", draft.ridge("waste", "slope", 40, chance) | {"low": 20})
        formula, span = f"100 * {GOAL} / ({GOAL} + waste)", [None, None]
    else:
        for channel in "green", "blue":
            draft.add_output(channel, draft.peak(channel))
        wanted = {name: short(draft.good_ground()[1][name][0]) for name in (GOAL, "green", "blue")}
        formula = "sqrt(" + " + ".join(f"({name} - {value})^2" for name, value in wanted.items()) + ")"
        span, goal = [0, None], "minimize"
    draft.outputs["merit"], draft.truth["spans"]["merit"] = {"formula": formula}, span
    if draft.has("target"):
        end, share = ("min", 0.2) if goal == "maximize" else ("max", 0.8)
        margin = -0.5 if end == "min" else 0.5
        draft.outputs["merit"][end] = short(np.quantile(draft.good_ground()[1]["merit"], share) + margin)
    else:
        draft.outputs["merit"]["goal"] = goal
        del draft.outputs[GOAL]["goal"]


@feature("outputs")
def several_goals(draft: Draft, chance: Random) -> None:
    if chance.random() < 0.5:
        draft.add_output("purity", draft.peak("purity"), goal="maximize", weight=chance.choice([1, 2]))
    else:
        draft.add_output("price", draft.ridge("price", "slope", 50, chance), goal="minimize")


@feature("outputs")
def correlated(draft: Draft, chance: Random) -> None:
    if len(draft.surfaces) == 1:
        draft.add_impurity()
    draft.campaign["method"]["correlated"] = True


@feature("outputs")
def exact(draft: Draft, chance: Random) -> None:
    for name in [GOAL] if draft.has("noise") else draft.numeric_outputs():
        draft.surfaces[name]["noise"] = draft.outputs[name]["noise"] = 0


@feature("outputs")
def noise(draft: Draft, chance: Random) -> None:
    if draft.has("exact"):
        draft.add_impurity()
    for name in draft.numeric_outputs():
        draft.outputs[name]["noise"] = draft.surfaces[name]["noise"]


@feature("outputs")
def possible(draft: Draft, chance: Random) -> None:
    for name in draft.numeric_outputs():
        draft.outputs[name]["possible"] = draft.surfaces[name]["possible"]


@feature("outputs")
def replicates(draft: Draft, chance: Random) -> None:
    with_sd = chance.random() < 0.3
    for name in draft.numeric_outputs():
        draft.surfaces[name] |= {"replicates": chance.randint(2, 3), "with_sd": with_sd}


@feature("outputs")
def drift(draft: Draft, chance: Random) -> None:
    draft.campaign["drift"] = True
    draft.truth["drift"][GOAL] = chance.choice([0.005, 0.01, 0.02])


@feature("outputs")
def missed_settings(draft: Draft, chance: Random) -> None:
    draft.truth["miss"] = chance.choice([0.5, 2])


@feature("pace")
def stop_when(draft: Draft, chance: Random) -> None:
    draft.campaign["stop_when"] = {"within": chance.choice([2, 3, 5])}
    draft.batches = [6, 4, 4, 3, 3, 4]
    # Many earlier rows leave no first design, and make the model sure from the first small batches on.
    if "substrate" in draft.parameters and chance.random() < 0.6:
        draft.add_task()["rows"], draft.batches = 40, [2, 2, 2, 2, 2, 3, 3, 4]


@feature("pace")
def large_batches(draft: Draft, chance: Random) -> None:
    draft.campaign["synchronous"] = True
    draft.batches = chance.choice([[8, 8, 8], [12, 12], [8, 12]])


@feature("pace")
def cost(draft: Draft, chance: Random) -> None:
    formulas = ["1", "0.5 + temperature / 100", "1 + 0.02 * abs(temperature - previous(temperature))"]
    draft.campaign["cost"] = f"{draft.campaign.get('cost', 1)} * ({chance.choice(formulas)})"
    draft.campaign["cost_budget"] = short(sum(draft.batches) * chance.uniform(0.8, 1.3))


@feature("pace")
def by_hand(draft: Draft, chance: Random) -> None:
    for adapter in draft.adapters:
        adapter |= {"adapter": "by hand", "by_hand": True}


FEATURES = [name for stage in STAGES.values() for name in stage]
