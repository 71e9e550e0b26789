"""Law 5: a batch repeats a setting only where that is worth more than a new one, and then its card says so."""

import re

from .case import Json
from .notebook import Notebook
from .space import setting_at, size_of

# Settings this near, as a share of each range, are one experiment to a chemist.
TWIN = 0.005
# A crowd is looser than twins are. It takes so many runs, and half of the batch.
CROWD_REACH, CROWD = 0.01, 4
SAYS_REPEAT = re.compile(r"repeat|replicate|again|checks a reading", re.IGNORECASE)


def has_room(book: Notebook, take: Json, like: Json, wanted: int) -> bool:
    """Whether so many new settings could have joined this batch."""
    space = book.space
    given = {name: like[name] for name, p in space.parameters.items() if p.get("shared") or p.get("context")}
    columns = space.sample(0, 200, given)
    settings = {
        str(setting): setting for setting in (setting_at(columns, i) for i in range(size_of(columns)))
    }
    return wanted <= sum(
        book.is_new(setting)
        and not space.fault(setting, like)
        and all(setting[name] in values for name, values in take.get("runs", {}).items())
        for setting in settings.values()
    )


def check_batch(book: Notebook, take: Json, batch: list[Json]) -> None:
    """Once its runs are in the notebook."""
    distance = book.space.distance
    planned = [experiment for experiment in batch if experiment["origin"] == "planned"]
    measured = [book.campaign["outputs"][name] for name in book.truth["surfaces"]]
    exact = all(output.get("noise") == 0 for output in measured) and not book.campaign.get("drift")
    for index, experiment in enumerate(planned):
        setting, why = experiment["parameters"], experiment.get("why", "")
        others = [run for run in book.runs if run.id != experiment["id"]]
        if any(distance(setting, other["parameters"]) < TWIN for other in planned[:index]):
            if not SAYS_REPEAT.search(why):
                book.breach(5, "a twin's card does not say that it repeats", f"{setting}: {why}")
        elif why.startswith("Repeats") and not any(
            min(distance(setting, run.setting), distance(setting, run.reached)) < 0.05 for run in others
        ):
            book.breach(6, "a card says that a new setting is a repeat", f"{setting}: {why}")
        crowd = sum(distance(setting, other["parameters"]) < CROWD_REACH for other in planned)
        if crowd >= max(CROWD, len(planned) / 2) and has_room(book, take, setting, crowd):
            book.breach(5, "much of a batch is one experiment", f"{crowd} of {len(planned)} are at {setting}")
        done = [run for run in others if run.state == "done" and not run.excluded]
        if (
            exact
            and not why.startswith("Checks")
            and any(distance(setting, run.reached) == 0 for run in done)
        ):
            book.breach(5, "an exact result is measured again", f"{setting}: {why}")
