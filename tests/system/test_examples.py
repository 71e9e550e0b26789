"""Runs each example of docs/examples.md as it is written, and checks what the page says of it."""

import csv
import itertools
import math
import os
import re
import subprocess

import pytest
from rig import BIN, PATIENCE, ROOT

PAGE = dict(re.findall(r"^## (.*?)\n(.*?)(?=^## |\Z)", (ROOT / "docs/examples.md").read_text(), re.S | re.M))
CHECKS = {}


def example(heading):
    return lambda check: CHECKS.setdefault(heading, check)


def run(rig, text):
    """Writes the example's files, and gives the finished process of each command."""
    environment = {**rig.environment, "PATH": f"{BIN}:{os.environ['PATH']}"}
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", text, re.S | re.M):
        if language != "sh":
            name, _, content = block.partition("\n")
            (rig.folder / name.removeprefix("# ")).write_text(content + "seed: 1\n" * (language == "yaml"))
            continue
        # Its own endpoints, so that it meets no other controller on this machine.
        own = f"labhelm run --control {rig.control} --status {rig.status} --web off "
        for line in block.replace("labhelm run ", own).splitlines():
            yield subprocess.run(
                line.split(),
                cwd=rig.folder,
                env=environment,
                capture_output=True,
                text=True,
                timeout=PATIENCE,
            )


def printed(done):
    assert done.returncode == 0, done.stderr
    return done.stdout


def rows(done):
    table = csv.DictReader(printed(done).lstrip("\ufeff").splitlines())
    return [{k: float(v) if re.fullmatch(r"[\d.]+", v) else v for k, v in row.items()} for row in table]


def column(table, name):
    return [row[name] for row in table]


def recommended(done, name):
    """The first number given for a setting or an output."""
    return float(re.search(rf"Recommended settings.*?^ +{name} +([\d.]+)", printed(done), re.S | re.M)[1])


@example("Rules on numbers and labels")
def rules(check, suggest):
    volume = (10 * math.log(10) - 4.5) / (4.5 * 19)  # under the hyperbola
    labels = (3 + 2 * 21 / 81) / 6
    assert float(re.search(r"([\d.]+)%", printed(check))[1]) == pytest.approx(100 * volume * labels, abs=2)
    runs = rows(suggest)
    assert len(runs) == 12 and set(column(runs, "solvent")) == {"DCM", "DMF", "toluene"}
    for r in runs:
        assert r["flow"] * r["time"] <= 10 + 1e-9
        assert r["solvent"] != "DCM" or r["temperature"] <= 40
        assert (r["base"], r["solvent"]) != ("NaH", "DMF")


@example("Rules that conflict")
def conflict(check):
    assert check.returncode == 2
    assert "flow * time <= 10" in check.stderr and "time >= 25" in check.stderr
    assert "temperature <= 80" not in check.stderr


@example("At most three of six")
def subsets(suggest):
    elements = ("Ni", "Fe", "Co", "Mn", "Ce", "La")
    runs = rows(suggest)
    used = [frozenset(name for name in elements if r[name]) for r in runs]
    assert [sum(r[name] for name in elements) for r in runs] == pytest.approx([1] * 10)
    assert max(map(len, used)) <= 3 and len(set(used)) >= 8 and frozenset.union(*used) == set(elements)


@example("A ramp limit")
def ramp(suggest):
    path = [25, *column(rows(suggest), "temperature")]
    assert len(path) == 7 and max(path) > 40
    assert all(abs(a - b) <= 15 for a, b in itertools.pairwise(path))


@example("An amount that needs its additive")
def condition(suggest):
    expected = [*itertools.product(("KBr", "LiCl"), (0.5, 1, 2)), ("none", 0)]
    assert sorted((r["additive"], r["amount"]) for r in rows(suggest)) == expected


@example("A new substrate")
def fixed(suggest, held, recommend):
    assert column(rows(suggest) + rows(held), "substrate") == ["B"] * 3
    assert column(rows(held), "loading") == [2]
    assert (
        re.search(r"substrate +B", printed(recommend)) and 72 <= recommended(recommend, "temperature") <= 88
    )


@example("Yield for each euro")
def formulas(recommend):
    assert 1.5 <= recommended(recommend, "loading") <= 2


@example("Yield against price")
def goals(recommend):
    yields = [float(y) for y in re.findall(r"^  [ *]  ([\d.]+) [±(]", printed(recommend), re.M)]
    assert yields == sorted(yields, reverse=True) and yields[0] > 93 and 50 < yields[-1] < 62
    assert recommended(recommend, "loading") == pytest.approx(2.2, abs=0.25)


def test_a_weight_on_the_yield_buys_more_catalyst(rig):
    [recommend] = run(rig, PAGE["Yield against price"].replace("min: 50", "min: 50, weight: 3"))
    assert recommended(recommend, "loading") == pytest.approx(3, abs=0.3)


@example("Humidity")
def context(humid, dry):
    assert recommended(humid, "humidity") == 75 and recommended(dry, "humidity") == 20
    assert recommended(humid, "temperature") == pytest.approx(135, abs=7)
    assert recommended(dry, "temperature") == pytest.approx(100, abs=7)


@example("An ageing catalyst")
def drift(recommend):
    assert recommended(recommend, "temperature") == pytest.approx(100, abs=6)
    assert recommended(recommend, "yield") == pytest.approx(53, abs=3)
    assert "trend" not in recommend.stdout + recommend.stderr


def test_without_drift_the_ageing_catalyst_gets_a_warning(rig):
    [recommend] = run(rig, PAGE["An ageing catalyst"].replace("drift: true\n", ""))
    assert "trend" in printed(recommend) + recommend.stderr


@example("A slow oven")
def cost(campaign, export):
    runs = rows(export)
    path = column(runs, "temperature")
    hours = [1 + abs(a - b) / 20 for a, b in zip(path, path[:1] + path, strict=False)]
    assert recommended(campaign, "temperature") == pytest.approx(220, abs=10)
    assert column(runs, "cost") == pytest.approx(hours)
    assert 39 < sum(hours) <= 40 + 1e-9 and len(runs) >= 15


@example("Last month's campaign")
def earlier(recommend):
    assert recommended(recommend, "temperature") == pytest.approx(80, abs=8)
    assert float(re.search(r"substrate = A \(6 runs\), ([\d.]+) in yield", recommend.stdout)[1]) > 0.7


@example("A table of solvents")
def descriptors(suggest):
    assert rows(suggest) == [{"solvent": "DMAc"}] and "text column 'supplier'" in suggest.stderr


@example("A cheap simulator")
def fidelity(campaign, export):
    methods = column(rows(export), "method")
    assert methods.count("simulated") > methods.count("real") > 0
    assert recommended(campaign, "temperature") == pytest.approx(85, abs=3)
    assert recommended(campaign, "yield") == pytest.approx(80, abs=4)


@example("A change of plan")
def change(suggest):
    runs = rows(suggest)
    assert len(runs) == 4 and "DCM" not in column(runs, "solvent") and set(column(runs, "stirring")) != {300}


@pytest.mark.parametrize("heading", PAGE)
def test_an_example_shows_what_the_page_says(rig, heading):
    CHECKS[heading](*run(rig, PAGE[heading]))
