"""Campaigns that mix features keep laws 1, 2 and 6, and the sweep that checks this can see a breach."""

import copy
import json

import pytest
from sweep import consistency, rules, sentences, twins
from sweep.case import STRICT_LAWS, load, save
from sweep.driver import run_case
from sweep.features import REFUSED
from sweep.generate import case_of, features_of, pair_counts
from sweep.notebook import Notebook
from sweep.shrink import shrink

SEEDS = [seed if seed < 4 else pytest.param(seed, marks=pytest.mark.plain) for seed in range(40)]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_mixed_campaign_keeps_the_laws(seed):
    breaches = [breach for breach in run_case(case_of(seed))["breaches"] if breach["law"] in STRICT_LAWS]
    assert not breaches, f"see ./dev sweep --shrink {seed}"


@pytest.mark.plain
def test_every_pair_of_features_is_tried_ten_times():
    assert {len(features_of(seed)) for seed in range(2000)} == {3, 4, 5, 6}
    assert min(pair_counts(range(2000)).values()) >= 10


@pytest.mark.plain
def test_pairs_that_cannot_share_a_parameter_or_an_output_are_refused(rig):
    for section, entry, word in REFUSED:
        campaign = case_of(1, [])["campaign"]
        campaign[section]["both"] = entry
        rig.file.write_text(json.dumps(campaign))
        message = rig.labhelm("check", rig.file, status=2).stderr
        assert "'both'" in message and word in message


@pytest.mark.plain
def test_a_case_does_the_same_again_from_its_file(tmp_path):
    case = case_of(5, ["labels", "limit", "stop_when"]) | {"doors": []}
    save(case, tmp_path / "case.json")
    first, again = run_case(case), run_case(load(tmp_path / "case.json"))
    assert first["runs"] > 10 and first["digest"] == again["digest"]
    assert first["digest"] != run_case(case | {"script": case["script"][:2]})["digest"]


@pytest.mark.plain
def test_the_shrinker_keeps_only_what_the_breach_needs():
    def run(case):
        takes = [event["count"] for event in case["script"] if event["do"] == "take"]
        broken = case["campaign"].get("drift") and "export" in case["doors"] and max(takes, default=0) >= 3
        return {"breaches": [{"kind": "another"}] + [{"kind": "planted"}] * bool(broken)}

    case = case_of(7, ["labels", "pool", "limit", "drift", "cost"]) | {"doors": ["state", "export"]}
    small = shrink(case, "planted", run)
    assert (small["features"], small["doors"]) == (["drift"], ["export"])
    assert small["script"] == [{"do": "take", "count": 3, "adapter": "rig"}]


def notebook():
    campaign = {
        "parameters": {"temperature": {"range": [20, 120], "step": 5}, "flow": {"range": [1, 5]}},
        "outputs": {"conversion": {"goal": "maximize", "possible": [0, 100]}},
        "rules": ["temperature * flow <= 400", "abs(temperature - previous(temperature)) <= 20"],
    }
    return Notebook(case_of(1, ["steps", "ramp", "linear_rule"]) | {"campaign": campaign})


def laws_broken(book):
    return [breach.law for breach in book.breaches]


@pytest.mark.plain
@pytest.mark.parametrize(
    "temperature, flow, laws", [(80, 5, []), (81, 2, [1]), (85, 5, [1]), (95, 2, [1]), (80, 0.9, [1])]
)
def test_a_run_outside_the_rules_is_seen(temperature, flow, laws):
    book = notebook()
    book.previous["rig"] = {"temperature": 70, "flow": 1}
    run = {"id": 1, "origin": "planned", "parameters": {"temperature": temperature, "flow": flow}}
    rules.check_setting(book, {"adapter": "rig"}, run)
    assert laws_broken(book) == laws


@pytest.mark.plain
@pytest.mark.parametrize(
    "count, why, laws", [(2, "Repeats it.", []), (2, "Promising.", [5]), (4, "A repeat.", [5])]
)
def test_twins_are_seen(count, why, laws):
    book, setting = notebook(), {"temperature": 80, "flow": 2}
    batch = [
        {"id": n, "origin": "planned", "parameters": setting, "why": why if n else ""} for n in range(count)
    ]
    twins.check_batch(book, {}, batch)
    assert laws_broken(book) == laws


ANSWER = {
    "recommendation": {
        "parameters": {"temperature": 80, "flow": 2},
        "outputs": {"conversion": {"mean": 90, "sd": 1, "low": 88, "high": 92}},
        "on_bound": {},
        "p_feasible": 1,
    },
    "best_observed": None,
    "p_any_feasible": 1,
    "headroom": {"median": 2, "high": 4},
    "improving": "yes",
    "converged": False,
}
TEXT = """Recommended settings:
  temperature  80
  flow         2
Predicted there, with the 95% interval of each true value:
  conversion   90 ± 2
Still improving? Yes: about 2 is left to gain, and with 90% confidence at most 4.
"""


@pytest.mark.plain
@pytest.mark.parametrize(
    "right, wrong",
    [("80", "85"), ("± 2", "± 1"), ("about 2", "about 0"), ("Yes", "Perhaps"), ("4.", "4. No limit is met.")],
)
def test_a_wrong_sentence_is_seen(right, wrong):
    book = notebook()
    sentences.check_text(book, TEXT, ANSWER)
    assert laws_broken(book) == []
    sentences.check_text(book, TEXT.replace(right, wrong), ANSWER)
    assert laws_broken(book) == [6]


@pytest.mark.plain
def test_an_impossible_interval_is_seen():
    book, answer = notebook(), copy.deepcopy(ANSWER)
    consistency.check_answer(book, answer)
    assert laws_broken(book) == []
    answer["recommendation"]["outputs"]["conversion"]["high"] = 101
    consistency.check_answer(book, answer)
    assert laws_broken(book) == [6]
