"""Random campaign files that mix every way to shape a space, and a judge of settings that shares no code with
the product: it reads expressions with Python's own parser."""

import ast
import functools
import json
import math
import operator
import random

SLACK = 1e-9
PARTS = ("a", "b", "c", "d")
SOLVENTS = ("water", "THF", "DCM")
RELATIONS = {
    "Eq": operator.eq,
    "NotEq": operator.ne,
    "Lt": operator.lt,
    "LtE": operator.le,
    "Gt": operator.gt,
    "GtE": operator.ge,
}
FUNCTIONS = {
    **{f.__name__: f for f in (abs, min, max, math.sqrt, math.exp, math.log, math.log10)},
    "choose": lambda test, a, b: a if test else b,
    "count": lambda *tests: sum(tests),
}


class ToPython(ast.NodeTransformer):
    def visit_Call(self, node):
        if node.func.id == "previous":
            return ast.Name(f"previous_{node.args[0].id}", ast.Load())
        return self.generic_visit(node)

    def visit_Compare(self, node):
        self.generic_visit(node)
        relation = ast.Constant(type(node.ops[0]).__name__)
        return ast.Call(ast.Name("compare", ast.Load()), [relation, node.left, node.comparators[0]], [])


@functools.cache
def compiled(text):
    tree = ast.parse(text.replace("^", "**").replace("if(", "choose("), mode="eval")
    return compile(ast.fix_missing_locations(ToPython().visit(tree)), text, "eval")


def value_of(text, setting, previous=None, slack=0):
    """None where it cannot be evaluated. `slack` forgives rounding, except in a comparison with zero."""

    def compare(relation, left, right):
        if isinstance(right, str) or right == 0:
            return RELATIONS[relation](left, right)
        if relation == "Eq":
            return abs(left - right) <= SLACK
        return RELATIONS[relation](left, right + (slack if relation.startswith("Lt") else -slack))

    before = {f"previous_{name}": value for name, value in (previous or setting).items()}
    try:
        return eval(compiled(text), {**FUNCTIONS, "compare": compare, **setting, **before})
    except (ValueError, ZeroDivisionError):
        return None


def on_step(value, low, step):
    return round(low + round((value - low) / step) * step, 10)


class Space:
    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.parameters, self.rules, self.settings = {}, [], {}
        self.outputs = {"y": {"goal": "maximize", "noise": 0}}
        self.pool = None
        self.add_parameters()
        self.add_rules()
        self.add_outputs_and_cost()
        if self.maybe(0.2):
            columns = [n for n, p in self.parameters.items() if not (p.get("context") or "fixed" in p)]
            self.pool = [{name: s[name] for name in columns} for s in (self.draw() for _ in range(150))]
            self.settings["candidates"] = "pool.csv"

    def maybe(self, chance):
        return self.rng.random() < chance

    def number(self, low, high):
        """One that no step lands on."""
        return round(round(self.rng.uniform(low, high), 2) + 0.0037, 4)

    def add_parameters(self):
        rng, parameters = self.rng, self.parameters
        parameters["heat"] = {"range": [20, 120], **rng.choice([{}, {"step": 5}, {"step": 50}])}
        parameters["flow"] = rng.choice(
            [{"range": [0.1, 10], "scale": "log"}, {"range": [0, 8]}, {"values": [0.5, 2, 8]}]
        )
        parameters["solvent"] = {"choices": SOLVENTS}
        if self.maybe(0.3):
            name, value = rng.choice([("heat", 70), ("solvent", "THF"), ("flow", 2)])
            parameters[name]["fixed"] = value
        if self.maybe(0.2) and "fixed" not in parameters[name := rng.choice(["heat", "solvent"])]:
            parameters[name]["shared"] = True
        if self.maybe(0.5):
            parameters["salt"] = {"choices": ("none", "LiCl", "KBr")}
            when = rng.choice(['salt != "none"', 'salt == "LiCl" and solvent != "water"', "heat > 61"])
            extra = rng.choice([{}, {"default": 0}, {"default": 0, "step": 0.5}])
            parameters["amount"] = {"range": [0.5, 2], "when": when, **extra}
        if self.maybe(0.3):
            parameters["humidity"] = {"range": [10, 90], "context": True}
        if self.maybe(0.45):
            steps = rng.choice([[0] * 4, [0.1] * 4, [0.25] * 4, [0.05, 0.1, 0.25, 0.1], [0.1, 0.2, 0, 0]])
            for name, step in zip(PARTS, steps, strict=True):
                parameters[name] = {"range": [0, 1], **({"step": step} if step else {})}
            self.rules.append("a + b + c + d == 1")
            if self.maybe(0.7):
                self.rules.append(f"count(a > 0, b > 0, c > 0, d > 0) <= {rng.randint(1, 3)}")

    def add_rules(self):
        n, label = self.number, lambda: f'"{self.rng.choice(SOLVENTS)}"'
        rules = [
            f"heat * flow <= {n(20, 400)}",
            f"heat + 10 * flow >= {n(40, 190)}",
            f"(heat - 70)^2 / 100 + (flow - 3)^2 >= {n(1, 20)}",
            f"sqrt(heat - {n(20, 90)}) + log(flow) >= {n(0, 6)}",
            f"heat / flow <= {n(5, 80)}",
            f"heat <= {n(10, 50)} or heat >= {n(90, 130)}",
            f"solvent != {label()} or heat <= {n(10, 80)}",
            f"not (solvent == {label()} and flow > {n(0, 5)})",
            f"solvent == {label()} or solvent == {label()}",
            f"if(solvent == {label()}, heat, exp(flow / 2)) <= {n(2, 60)}",
            f"count(heat > {n(40, 100)}, flow > {n(1, 6)}, solvent == {label()}) == {self.rng.randint(1, 2)}",
            f"abs(heat - previous(heat)) <= {n(8, 60)}",
            f"heat - previous(heat) >= -{n(5, 30)}",
        ]
        optional = {
            "amount": [
                f"amount * heat <= {n(30, 150)}",
                f"amount + flow >= {n(1, 6)}",
                f'not (salt == "KBr" and solvent == {label()})',
            ],
            "humidity": [f"humidity * flow <= {n(60, 400)}", f"heat - humidity >= {n(0, 25)}"],
            "a": [
                f"a * b <= {n(0, 0.1)}",
                f"a + 2 * c >= {n(0, 1.2)}",
                f"d == 0 or d >= {n(0.1, 0.6)}",
                f"a == 0 or solvent == {label()}",
            ],
        }
        rules += [rule for name, own in optional.items() if name in self.parameters for rule in own * 2]
        self.rules += dict.fromkeys(self.rng.sample(rules, self.rng.randint(1, 4)))

    def add_outputs_and_cost(self):
        self.limits = []
        if self.maybe(0.3):
            formula, most = 'flow^2 + if(solvent == "THF", 9, 1) * sqrt(heat)', self.number(10, 90)
            self.outputs["price"] = {"max": most, "formula": formula}
            self.limits.append(f"{formula} <= {most}")
        if self.maybe(0.25):
            self.outputs["waste"] = {"noise": 0}
            self.outputs["selectivity"] = {"min": 0.5, "formula": "y / (y + waste)"}
        if self.maybe(0.35):
            self.settings["cost"] = self.rng.choice(
                ["1 + 0.02 * abs(heat - previous(heat))", 'if(solvent == "DCM", 3, 0.5) + flow / 4']
            )
            if self.maybe(0.7):
                self.settings["cost_budget"] = self.number(6, 20)
        if self.maybe(0.15):
            self.settings["drift"] = True

    def write(self, file):
        top = {"name": "space", "parameters": self.parameters, "outputs": self.outputs, "rules": self.rules}
        top |= {**self.settings, "initial": 4, "method": {"threads": 1}}
        file.write_text("".join(f"{key}: {json.dumps(value)}\n" for key, value in top.items()))
        if self.pool:
            lines = [self.pool[0], *(row.values() for row in self.pool)]
            (file.parent / "pool.csv").write_text(
                "".join(",".join(map(str, cells)) + "\n" for cells in lines)
            )

    def resting(self, name, setting):
        """The value that a parameter must have because it has no effect, or None."""
        p = self.parameters[name]
        return p.get("default", p["range"][0]) if "when" in p and not value_of(p["when"], setting) else None

    def draw(self):
        """A random setting that has yet to meet the rules."""
        setting = {}
        for name, p in self.parameters.items():
            if "range" not in p:
                value = self.rng.choice(p.get("choices") or p["values"])
            elif "step" in p:
                value = on_step(self.rng.uniform(*p["range"]), p["range"][0], p["step"])
            else:
                value = round(self.rng.uniform(*p["range"]), 3)
            resting = self.resting(name, setting)
            setting[name] = p.get("fixed", value) if resting is None else resting
        if "a" in setting:
            last = self.rng.choice(PARTS)
            setting |= {name: 0 for name in PARTS if name == last or self.maybe(0.5)}
            setting[last] = round(1 - sum(setting[name] for name in PARTS), 10)
        if self.pool is None and self.faults_of_values(setting):
            return self.draw()
        return setting | self.rng.choice(self.pool or [{}])

    def faults_of_values(self, setting):
        faults = []
        for name, p in self.parameters.items():
            value, resting = setting[name], self.resting(name, setting)
            if resting is not None or "fixed" in p:
                right = value == p.get("fixed", resting)
            elif "range" in p:
                low, high = p["range"]
                right = low <= value <= high and ("step" not in p or value == on_step(value, low, p["step"]))
            else:
                right = value in (p.get("choices") or p["values"])
            faults += [] if right else [f"the value of {name}"]
        return faults

    def faults(self, setting, previous=None, context=None):
        """All that is wrong with a setting."""
        faults = self.faults_of_values(setting)
        faults += [f"the context {name}" for name, value in (context or {}).items() if setting[name] != value]
        for rule in self.rules + self.limits:
            if not any(value_of(rule, setting, previous, slack) for slack in (0, SLACK, -SLACK)):
                faults.append(rule)
        if self.pool and not faults and not any(self.comes_from(row, setting) for row in self.pool):
            faults.append("the pool")
        return faults

    def comes_from(self, row, setting):
        return all(
            setting[name] == value or self.resting(name, setting) is not None for name, value in row.items()
        )

    def allowed(self, previous=None, context=None, tries=1500):
        """Some of the settings that may be run."""
        drawn = (self.draw() | (context or {}) for _ in range(tries))
        return (setting for setting in drawn if not self.faults(setting, previous))

    def cost(self, setting, previous):
        return value_of(self.settings.get("cost", "1"), setting, previous)

    def measure(self, setting):
        """The best lies far out, so that plans press against the rules."""
        amounts = sum(setting.get(name, 0) ** 0.5 for name in ("amount", *PARTS))
        y = setting["heat"] / 30 + setting["flow"] / 2 + SOLVENTS.index(setting["solvent"]) + amounts
        return {"y": y, **({"waste": 0.1 + setting["flow"] ** 2 / 8} if "waste" in self.outputs else {})}
