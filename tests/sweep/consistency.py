"""Law 6, for the numbers of an answer: they agree with each other, with the campaign file and with the runs."""

import itertools
import math

import numpy as np

from .case import Json, goals_of, limits_of
from .expression import names_in
from .notebook import Notebook, Run
from .space import ends_of
from .truth import score


def check_interval(book: Notebook, name: str, predicted: Json) -> None:
    output, slack = book.campaign["outputs"][name], 1e-9 * (1 + abs(predicted["mean"]))
    if predicted["low"] > predicted["high"] or predicted["sd"] < 0:
        book.breach(6, "an interval is inside out", f"{name}: {predicted}")
    # A lopsided distribution can have its mean outside its interval, but never by more than its sd.
    if (
        not predicted["low"] - predicted["sd"] - slack
        <= predicted["mean"]
        <= predicted["high"] + predicted["sd"] + slack
    ):
        book.breach(6, "a mean is far outside its own interval", f"{name}: {predicted}")
    spans = {
        "what is possible": [0, 1] if output.get("binary") else output.get("possible"),
        "what its formula can be": book.truth["spans"].get(name),
    }
    for words, span in spans.items():
        least, most = span or (None, None)
        too_low = least is not None and min(predicted["low"], predicted["mean"]) < least - slack
        if too_low or (most is not None and max(predicted["high"], predicted["mean"]) > most + slack):
            book.breach(6, f"an interval leaves {words}", f"{name}: {predicted}, beyond {span}")


def check_survey(book: Notebook, survey: Json) -> None:
    """The curves of the dashboard and the report, which go where no recommendation does."""
    for curve in (survey.get("slices") or {}).values():
        for name, lists in curve["outputs"].items():
            for numbers in zip(*lists.values(), strict=True):
                if None not in numbers:
                    check_interval(book, name, dict(zip(lists, numbers, strict=True)))


def check_formula(book: Notebook, name: str, point: Json) -> None:
    """Its interval must meet what the formula gives over its inputs' intervals."""
    formula, predicted = book.campaign["outputs"][name]["formula"], point["outputs"]
    inputs = sorted(names_in(formula) - book.space.parameters.keys())
    if not predicted.keys() >= set(inputs):
        return
    axes = [np.linspace(predicted[other]["low"], predicted[other]["high"], 9) for other in inputs]
    grid = dict(zip(inputs, np.array(list(itertools.product(*axes))).T, strict=True))
    image = book.space.evaluate(formula, point["parameters"] | grid)
    slack = 0.1 * np.ptp(image) + 1e-6 * (1 + abs(predicted[name]["mean"]))
    if predicted[name]["high"] < np.min(image) - slack or predicted[name]["low"] > np.max(image) + slack:
        book.breach(6, "a formula's prediction contradicts its inputs'", f"{name} = {formula}: {predicted}")


def check_chances(book: Notebook, point: Json) -> None:
    chances = {name: value for name, value in point.items() if name.startswith("p_") and value is not None}
    if not all(0 <= chance <= 1 for chance in chances.values()):
        book.breach(6, "a chance is outside 0 to 1", chances)
    if chances.get("p_run_passes", 0) > chances.get("p_success", 1) + 0.01:
        book.breach(6, "a run is likelier to pass than to give a result", chances)
    if point["p_feasible"] < 0.93:
        book.breach(6, "a recommendation is not 95% sure of its limits", point)
    for name, (least, most) in limits_of(book.campaign).items():
        if not (predicted := point["outputs"].get(name)):
            book.breach(6, "a limit is called met with no prediction of its output", f"{name}: {point}")
            continue
        slack = 0.05 * (predicted["high"] - predicted["low"]) + 1e-6
        if point["p_feasible"] > 0.99 and (
            predicted["low"] < least - slack or predicted["high"] > most + slack
        ):
            book.breach(6, "a limit is called certain though its interval crosses it", f"{name}: {point}")


def check_bounds(book: Notebook, recommendation: Json) -> None:
    for name, side in recommendation["on_bound"].items():
        parameter = book.space.parameters[name]
        low, high = ends_of(parameter)
        gap = abs(recommendation["parameters"][name] - (low if side == "low" else high))
        if gap > max(2e-3 * (high - low), 0.999 * parameter.get("step", 0)):
            book.breach(6, "a setting is not on the bound that it is said to be on", recommendation)


def check_headroom(book: Notebook, answer: Json) -> None:
    headroom, goals = answer["headroom"], goals_of(book.campaign)
    facts = {key: answer[key] for key in ("headroom", "improving", "converged")}
    if not -1e-9 <= headroom["median"] <= headroom["high"] + 1e-9:
        book.breach(6, "the headroom's percentiles are out of order", facts)
    if answer["converged"] and answer["improving"] == "yes":
        book.breach(6, "it has converged and is still improving", facts)
    output, predicted = book.campaign["outputs"][goals[0]], answer["recommendation"]["outputs"].get(goals[0])
    if len(goals) > 1 or not predicted:
        return
    least, most = output.get("possible") or book.truth["spans"].get(goals[0]) or (None, None)
    ideal = (
        output["goal"]["target"]
        if isinstance(output["goal"], dict)
        else {"maximize": most}.get(output["goal"], least)
    )
    if ideal is not None:
        room = max(abs(ideal - predicted["low"]), abs(ideal - predicted["high"]))
        if headroom["high"] > 1.1 * room + predicted["sd"] + 1e-3 * abs(ideal) + 1e-6:
            book.breach(
                6, "more is left to gain than is possible", f"{headroom} beside {predicted}, up to {ideal}"
            )


def check_likeness(book: Notebook, answer: Json) -> None:
    for entry in answer.get("likeness") or []:
        known = [value for value in entry["outputs"].values() if value is not None]
        held = book.space.held[entry["parameter"]]
        settings = [run.setting[entry["parameter"]] for run in book.results()]
        if known and held not in settings:
            book.breach(6, "a likeness is claimed to a task with no results", entry)
        if entry["runs"] != settings.count(entry["value"]) or not all(0 <= value <= 1 for value in known):
            book.breach(
                6, "a likeness has wrong numbers", f"{entry}, with {settings.count(entry['value'])} runs"
            )


def mean_spans(book: Notebook, run: Run) -> dict[str, tuple[float, float]]:
    """The least and the most that each output's mean can be, by what the run has reported."""
    spans = {name: run.mean_span(name) for name in run.reported}
    exact = {name: high for name, (low, high) in spans.items() if low == high}
    for name, output in book.campaign["outputs"].items():
        if "formula" in output and names_in(output["formula"]) <= {*exact, *run.reached}:
            value = float(book.space.evaluate(output["formula"], run.reached | exact))
            spans[name] = (value, value)
    return {name: spans.get(name, (-math.inf, math.inf)) for name in book.campaign["outputs"]}


def qualifies(book: Notebook, run: Run) -> bool | None:
    """Whether it may be called best. None where the manual leaves that open."""
    faults = [book.space.fault(setting) for setting in (run.setting, run.reached)]
    if all(faults):
        return False
    spans = mean_spans(book, run)
    sure = run.state == "done" and not any(faults) and not book.outlier_alerts(run) and not run.mistyped
    for name, (least, most) in limits_of(book.campaign).items():
        (low, high), output = spans[name], book.campaign["outputs"][name]
        if output.get("binary") and "min" not in output:
            sure &= low == 1
        if (high < least - 1e-9 or low > most + 1e-9) and run.setting == run.reached:
            return False
        sure &= low > least + 1e-9 and high < most - 1e-9
    return True if sure else None


def check_best(book: Notebook, answer: Json) -> None:
    best, outputs = answer["best_observed"], book.campaign["outputs"]
    runs = {run.id: run for run in book.own_results()}

    def scores(run: Run) -> list[float]:
        spans = mean_spans(book, run)
        return [score(outputs[name], spans[name][1]) for name in goals_of(book.campaign)]

    rivals = [run for run in runs.values() if qualifies(book, run)]
    if not best:
        if rivals:
            book.breach(6, "no run is called best though one meets every limit", rivals[0])
        return
    if not (run := runs.get(best["experiment"])) or qualifies(book, run) is False:
        book.breach(6, "the best run breaks a limit or does not count", f"{best}: {run}")
        return
    spans = mean_spans(book, run)
    wrong = [
        name
        for name in run.reported
        if not math.isclose(best["values"].get(name, math.nan), spans[name][1], abs_tol=1e-9)
    ]
    # Where no run can check a reading, it is believed, and the alert says so.
    believed = book.outlier_alerts(run, "surprise")
    if run.mistyped and not believed and max(map(abs, best["values"].values())) > 250:
        alerted = "that was called an outlier" if book.outlier_alerts(run) else "with no alert"
        book.breach(6, f"the best run is a typo {alerted}", best)
    elif book.outlier_alerts(run) or run.mistyped:
        return
    elif wrong:
        book.breach(6, "the best run's values are not its readings", f"{best}: {run}")
    for rival in rivals:
        if not run.mistyped and all(
            theirs > ours + 1e-9 for theirs, ours in zip(scores(rival), scores(run), strict=True)
        ):
            book.breach(6, "a better run than the best meets every limit", f"{rival} beats {best}")


def check_answer(book: Notebook, answer: Json) -> None:
    recommendation = answer["recommendation"]
    for point in filter(None, [recommendation, *answer.get("front", [])]):
        check_chances(book, point)
        for name, predicted in point["outputs"].items():
            check_interval(book, name, predicted)
            if "formula" in book.campaign["outputs"][name]:
                check_formula(book, name, point)
    if recommendation:
        check_bounds(book, recommendation)
        if answer["headroom"]:
            check_headroom(book, answer)
        if answer["p_any_feasible"] is not None and answer["p_any_feasible"] < 0.6:
            book.breach(
                6, "a setting is sure of its limits, yet maybe none meets them", answer["p_any_feasible"]
            )
        marked = [point["parameters"] for point in answer.get("front", []) if point["compromise"]]
        if answer.get("front") and marked != [recommendation["parameters"]]:
            book.breach(6, "the front's compromise is not the recommendation", marked)
    check_likeness(book, answer)
    check_best(book, answer)
