"""A case while it is being written, with what several features need."""

import random
from collections.abc import Sequence
from typing import Any

import numpy as np

from . import truth
from .case import Json, stream
from .space import Columns, Space, ends_of, select, setting_at, size_of

GOAL = "conversion"


def short(number: Any) -> float:
    return float(f"{number:.3g}")


class Draft:
    def __init__(self, seed: int, features: Sequence[str]) -> None:
        self.seed, self.features = seed, list(features)
        self.parameters: dict[str, Json] = {"temperature": {"range": [20, 120]}}
        self.outputs: dict[str, Json] = {GOAL: {"goal": "maximize"}}
        self.campaign: Json = {
            "name": "sweep",
            "parameters": self.parameters,
            "outputs": self.outputs,
            "seed": seed,
            "lease": 3600,
            "method": {"threads": 1},
        }
        self.files: dict[str, str] = {}
        self.surfaces: dict[str, Json] = {}
        self.truth: Json = {"axes": {}, "surfaces": self.surfaces, "tasks": [], "drift": {}, "spans": {}}
        # For each label parameter with descriptors, where each label lies from 0 to 1.
        self.likeness: dict[str, dict[str, float]] = {}
        # What the script is written from: the size of each batch, and the fields of each adapter's takes.
        chance = stream(seed, "batches")
        self.batches = [chance.randint(6, 8)] + [chance.randint(3, 6) for _ in range(chance.randint(2, 3))]
        self.adapters: list[Json] = [{"adapter": "rig"}]
        self.screened = False  # whether it starts from a sheet of runs all over the space

    def has(self, *features: str) -> bool:
        return any(feature in self.features for feature in features)

    def space(self) -> Space:
        return Space(self.campaign, self.files)

    def add_rule(self, rule: str) -> None:
        self.campaign.setdefault("rules", []).append(rule)

    def add_flow(self) -> None:
        self.parameters.setdefault("flow", {"range": [0.5, 5]})

    def settings(self, purpose: str, count: int, given: Json | None = None) -> list[Json]:
        """Up to `count` allowed settings, all different."""
        chance = stream(self.seed, purpose)
        columns = self.space().sample(chance.getrandbits(32), 20 * count + 100, given or {})
        order = chance.sample(range(size_of(columns)), min(size_of(columns), 3 * count))
        distinct = {str(setting): setting for setting in (setting_at(columns, index) for index in order)}
        return list(distinct.values())[:count]

    def good_ground(self) -> tuple[Columns, Columns]:
        """Allowed settings that meet the limits so far, and their true values."""
        space = self.space()
        columns = space.sample(0, 1500, {name: 50 for name in space.contexts})
        values = truth.true_values(self.truth, space, columns)
        good = truth.feasible(self.truth, space, columns, values)
        return select(columns, good), select(values, good)

    def fix_axes(self) -> None:
        """Once the parameters are all there."""
        for name, parameter in self.parameters.items():
            if "choices" not in parameter:
                self.truth["axes"][name] = [*ends_of(parameter), parameter.get("scale") == "log"]

    def _label_effects(self, output: str) -> Json:
        effects: Json = {}
        for name in self.space().free:
            chance = stream(self.seed, output, name)
            best = chance.random()
            for label in self.parameters[name].get("choices", []):
                place = self.likeness.get(name, {}).get(label, chance.random())
                effects.setdefault(name, {})[label] = [
                    short(0.8 * abs(place - best)),
                    short(0.6 * (place - 0.5)),
                ]
        return effects

    def peak(self, output: str) -> Json:
        """A surface that stays between 0 and 100, as a yield does."""
        axes = {}
        for name in self.truth["axes"]:
            chance = stream(self.seed, output, name)
            width = chance.uniform(0.3, 0.6) if name == "temperature" else chance.uniform(0.6, 1.4)
            axes[name] = [short(chance.uniform(0, 1)), short(width)]
        chance = stream(self.seed, output)
        low = chance.choice([0, 2, 10])
        return {
            "shape": "peak",
            "low": low,
            "height": short(chance.choice([60, 85, 99]) - low),
            "axes": axes,
            "labels": self._label_effects(output),
            "skew": short(chance.uniform(-0.3, 0.3)),
            "twist": short(chance.uniform(-1, 1)),
            "noise": chance.choice([0.5, 1, 2, 3]),
            "possible": [0, 100],
        }

    def ridge(self, output: str, shape: str, height: float, chance: random.Random) -> Json:
        """A surface that is at half its height on an edge, which most often cuts off the best setting so far."""
        axes = {
            name: short(stream(self.seed, output, name).uniform(-0.5, 0.5)) for name in self.truth["axes"]
        }
        axes["temperature"] = 1
        surface: Json = {"shape": shape, "low": 0, "height": height, "axes": axes, "sign": 1}
        surface |= {"labels": self._label_effects(output), "possible": [0, None]}
        columns, values = self.good_ground()
        places = truth.along(surface, truth.shares_of(self.truth, columns), columns)
        best = values[GOAL].argmax()
        surface["sign"] = 1 if (places[best] > np.median(places)) == (chance.random() < 0.8) else -1
        places = surface["sign"] * places
        edge = float(np.quantile(places, chance.uniform(0.6, 0.92)))
        if places[best] > np.median(places) and chance.random() < 0.8:
            edge = min(edge, float(places[best]) - 0.03)
        noise = short(height * chance.uniform(0.01, 0.04))
        return surface | {
            "edge": round(edge, 3) + 0.001,
            "spread": short(max(places.std(), 0.25)),
            "noise": noise,
        }

    def add_output(self, name: str, surface: Json, **keys: Any) -> None:
        self.surfaces[name], self.outputs[name] = surface, keys

    def add_impurity(self) -> None:
        if "impurity" in self.outputs:
            return
        chance = stream(self.seed, "impurity")
        shapes = ["cliff", "cliff", "exponential"] + ([] if self.has("detection_limit") else ["slope"])
        surface = self.ridge("impurity", chance.choice(shapes), 6, chance)
        # The hardest case: the goal rises with the heat, and only the few hottest runs show the impurity.
        if chance.random() < (0.5 if self.has("detection_limit") else 0.15):
            self.surfaces[GOAL]["axes"]["temperature"] = [1.1, 0.8]
            columns, _ = self.good_ground()
            hottest = np.quantile(truth.shares_of(self.truth, columns)["temperature"], 0.88)
            surface |= {
                "shape": "trace and cliff",
                "axes": {"temperature": 1},
                "labels": {},
                "sign": 1,
                "spread": 0.1,
            }
            surface["edge"] = short(hottest) + 0.001
            self.screened = True
        self.add_output("impurity", surface, max=3)

    def add_task(self) -> Json:
        """The earlier campaign, which is added if it is not there yet."""
        if "substrate" not in self.parameters:
            chance = stream(self.seed, "substrate")
            self.parameters["substrate"] = {"choices": ["A", "B"], "fixed": "B"}
            task = {"parameter": "substrate", "label": "A", "shift": chance.choice([-0.2, -0.05, 0.05, 0.2])}
            task |= {"scale": short(chance.uniform(0.8, 1)), "noise": 1, "rows": chance.randint(12, 30)}
            self.truth["tasks"].insert(0, task)
        found: Json = self.truth["tasks"][0]
        return found

    def numeric_outputs(self) -> list[str]:
        return [name for name, surface in self.surfaces.items() if not surface.get("binary")]
