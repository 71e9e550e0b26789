"""Law 4: stated probabilities are true, and an alert is rare where nothing is wrong.

One campaign can only be unlucky, so its figures are summed up with others'. What is flagged here is worth a look.
"""

import re

from . import truth
from .case import Json, goals_of
from .draft import GOAL
from .notebook import Notebook
from .space import columns_of

FAR_SDS = 6
# Errors below this share of an output's range matter to nobody, however sure the model was.
NEGLIGIBLE = 0.02


def sds_off(predicted: Json, value: float) -> float:
    """Measured on the value's own side of the interval, which may be lopsided."""
    side = predicted["high" if value > predicted["mean"] else "low"]
    return float(abs(value - predicted["mean"]) / max(abs(side - predicted["mean"]) / 1.96, 1e-12))


def false_alerts(book: Notebook) -> dict[str, str]:
    """A message for each code."""
    untrue = {"outlier", "surprise", "model_failed"} | (set() if book.truth["drift"] else {"trend"})
    return {
        code: text for text, code in book.alerts.items() if code in untrue and text not in book.typo_alerts
    }


def alert_figures(book: Notebook, on_the_way: dict[str, str]) -> Json:
    false = false_alerts(book)
    for code, text in (on_the_way | false).items():
        book.breach(4, f"a false {code} alert" + ("" if code in false else " on the way"), text)
    return {"false_outlier": "outlier" in false or "surprise" in false, "false_trend": "trend" in false}


def check_typo(book: Notebook) -> None:
    named = re.compile(rf"experiment {book.runs[-1].id}\b", re.IGNORECASE)
    book.typo_alerts = set(filter(named.search, book.alerts))
    if not book.typo_alerts:
        book.breach(4, "a typo raises no alert", book.runs[-1].reported)


def present(book: Notebook, chosen: Json) -> int:
    """With drift, "now" may be the newest result, the next run, or a run between: the one that fits best."""
    predicted = chosen.get("outputs", {}).get(GOAL)
    if not (book.truth["drift"] and predicted):
        return book.clock
    own = [run for run in book.runs if book.space.counts(run.setting)]
    newest = max((clock for clock, run in enumerate(own) if run.reported and not run.excluded), default=0)

    def error(clock: int) -> float:
        values = truth.true_values(book.truth, book.space, columns_of([chosen["parameters"]]), clock)
        return float(abs(values[GOAL][0] - predicted["mean"]))

    return min(range(newest, book.clock + 1), key=error)


def figures(book: Notebook, answer: Json) -> Json:
    """`loss` is the regret as a share of the goal's range, with what is broken added: 1 at worst."""
    found: Json = {"recommended": bool(answer["recommendation"]), "loss": 1.0}
    if not (chosen := answer["recommendation"] or answer["best_observed"]):
        return found
    verdict = truth.judge(book.truth, book.space, chosen["parameters"], present(book, chosen))
    penalty = 0 if verdict.feasible else verdict.excess or 1
    found["loss"] = min(1.0, verdict.regret / max(verdict.first_range, 1e-9) + penalty)
    if not answer["recommendation"]:
        return found
    where = f"at {chosen['parameters']}, after {len(book.own_results())} own results"
    for name, predicted in chosen["outputs"].items():
        value = verdict.values[name]
        far = abs(value - predicted["mean"]) > NEGLIGIBLE * verdict.ranges[name]
        if far and sds_off(predicted, value) > FAR_SDS and not book.campaign["outputs"][name].get("binary"):
            book.breach(
                4, "the truth is far outside an interval", f"{name} is {value:.4g}, not {predicted}, {where}"
            )
    goal = goals_of(book.campaign)[0]
    if predicted := chosen["outputs"].get(goal):
        slack = 1e-6 * verdict.ranges[goal]
        found["covered"] = predicted["low"] - slack <= verdict.values[goal] <= predicted["high"] + slack
    found["infeasible"] = not verdict.feasible
    if verdict.excess > 0.25 and chosen["p_feasible"] > 0.99:
        book.breach(4, "a setting far outside a limit is called safe", f"{verdict.values} {where}")
    shortfall = f"{verdict.regret:.3g} short, with a headroom of {answer['headroom']}, {where}"
    if answer["converged"]:
        within = book.campaign["stop_when"]["within"]
        found["wrong_stop"] = verdict.regret > within or not verdict.feasible
        if verdict.regret > 3 * within:
            book.breach(4, "it stopped far short", shortfall)
    elif answer["improving"] == "no" and verdict.regret > max(
        5 * answer["headroom"]["high"], 0.1 * verdict.first_range
    ):
        book.breach(4, "it has levelled off far short", shortfall)
    return found
