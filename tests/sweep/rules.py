"""Law 1: no rule or budget is broken, no result is lost, and no campaign gives up with work to do."""

import math

import numpy as np

from .case import Json
from .notebook import Notebook, number_of
from .space import same, select, setting_at, size_of


def check_setting(book: Notebook, take: Json, experiment: Json) -> None:
    """Before the run is in the notebook."""
    space, setting = book.space, experiment["parameters"]
    if fault := space.fault(setting, book.previous.get(take["adapter"])):
        book.breach(1, "a run is not allowed", f"{setting}: {fault}")
    if not same(setting, take.get("context", {}), take.get("context", {})):
        book.breach(1, "a run is for another context", f"{setting} for {take}")
    if any(setting[name] not in values for name, values in take.get("runs", {}).items()):
        book.breach(1, "a run went to an adapter that does not run it", f"{setting} for {take}")
    if any(run.id == experiment["id"] for run in book.runs):
        book.breach(1, "a run was handed out twice", experiment["id"])
    used = [run for run in book.runs if run.state in ("running", "done") or run.cause == "settings"]
    if (
        space.pool
        and experiment["origin"] == "planned"
        and any(same(setting, r.setting, setting) for r in used)
    ):
        book.breach(1, "a candidate was used twice", setting)


def check_batch(book: Notebook, take: Json, batch: list[Json], out_before: int) -> None:
    """Once its runs are in the notebook."""
    campaign = book.campaign
    shared = [name for name, parameter in campaign["parameters"].items() if parameter.get("shared")]
    if not all(same(experiment["parameters"], batch[0]["parameters"], shared) for experiment in batch):
        book.breach(
            1, "a shared parameter varies in a batch", [experiment["parameters"] for experiment in batch]
        )
    if len(batch) > take["count"] or (campaign.get("synchronous") and out_before):
        book.breach(1, "too many runs are out", f"{len(batch)} for {take}, beside {out_before}")
    if book.spent() > campaign.get("budget", math.inf):
        book.breach(1, "the budget is overspent", f"{book.spent()} of {campaign['budget']}")
    if book.cost_spent() > campaign.get("cost_budget", math.inf) + 1e-6:
        book.breach(1, "the cost budget is overspent", f"{book.cost_spent()} of {campaign['cost_budget']}")


def check_empty_take(book: Notebook, take: Json, reason: str, status: Json) -> None:
    campaign, space = book.campaign, book.space
    rests = "source" in take.get("runs", {}) or reason == "finishing" or status["converged"]
    waits = any(run.state == "running" for run in book.runs) or status["counts"]["queued"]
    if rests or waits or book.spent() >= campaign.get("budget", math.inf):
        return
    previous = book.previous.get(take["adapter"])
    columns = space.sample(0, 300, take.get("context", {}))
    for name, values in take.get("runs", {}).items():
        columns = select(columns, np.isin(columns[name], values))
    left = campaign.get("cost_budget", math.inf) - book.cost_spent()
    for index in range(size_of(columns)):
        setting = setting_at(columns, index)
        if (
            space.cost(setting, previous) < 0.9 * left
            and book.is_new(setting)
            and not space.fault(setting, previous)
        ):
            book.breach(
                1, "no run is given though some are left", f"{reason} for {take}, but {setting} is allowed"
            )
            return


def check_record(book: Notebook, experiments: list[Json], status: Json) -> None:
    stored = {experiment["id"]: experiment for experiment in experiments}
    for run in book.runs:
        experiment = stored.get(run.id, {"values": {}, "state": None})
        sent = {name: list(map(number_of, readings)) for name, readings in run.reported.items()}
        kept = {
            name: list(map(number_of, readings))
            for name, readings in experiment["values"].items()
            if name in book.truth["surfaces"]
        }
        if (kept, experiment["state"]) != (sent, run.state):
            book.breach(1, "the record differs from what was reported", f"{run} is stored as {experiment}")
        elif not same(experiment["actual"] or experiment["parameters"], run.reached, run.reached) and sent:
            book.breach(1, "the record has other settings", f"{run} is stored as {experiment}")
    if status["spent"] != book.spent():
        book.breach(1, "the budget is miscounted", f"{status['spent']} for {book.spent()}")
    if "cost" in book.campaign and not math.isclose(status["cost_spent"], book.cost_spent(), abs_tol=1e-6):
        book.breach(1, "the cost is miscounted", f"{status['cost_spent']} for {book.cost_spent()}")


def check_answer(book: Notebook, answer: Json, context: Json) -> None:
    for point in filter(None, [answer["recommendation"], *answer.get("front", [])]):
        setting = point["parameters"]
        if fault := book.space.fault(setting):
            book.breach(1, "a recommendation is not allowed", f"{setting}: {fault}")
        if not book.space.counts(setting) or not same(setting, context, context):
            book.breach(1, "a recommendation is for another fidelity or context", setting)
