"""Lines of results, summed up as Markdown."""

import collections
import itertools
import statistics
from collections.abc import Iterable, Iterator, Sequence

from .case import Json
from .features import FEATURES
from .generate import pair_counts
from .statements import STATEMENTS

# For each figure, its heading and the share of campaigns in which it may go wrong.
FIGURES = {
    "covered": ("interval holds", 0.1),
    "infeasible": ("infeasible", 0.08),
    "false_outlier": ("false outlier", 0.03),
    "false_trend": ("false trend", 0.03),
    "wrong_stop": ("wrong stop", 0.1),
}
LEAST_FOR_A_PAIR = 10


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    for row in (header, ["---"] * len(header), *rows):
        yield "| " + " | ".join(map(str, row)) + " |"
    yield ""


def breach_table(lines: Sequence[Json]) -> Iterator[str]:
    seeds = collections.defaultdict(list)
    for line in lines:
        for law, kind in {(breach["law"], breach["kind"]) for breach in line["breaches"]}:
            seeds[law, kind].append(line["seed"])
    rows = [(*key, len(found), " ".join(map(str, sorted(found)[:6]))) for key, found in sorted(seeds.items())]
    return table(["law", "breach", "campaigns", "seeds"], rows)


def faults(lines: Sequence[Json], figure: str) -> list[bool]:
    """For each campaign that has the figure, whether it went wrong."""
    return [line["figures"][figure] != (figure == "covered") for line in lines if figure in line["figures"]]


def excess(lines: Sequence[Json]) -> float:
    """The most standard errors by which a figure is past its allowance."""
    return max(
        (
            (sum(wrong) - share * len(wrong)) / (share * (1 - share) * len(wrong)) ** 0.5
            for figure, (_, share) in FIGURES.items()
            if (wrong := faults(lines, figure))
        ),
        default=0,
    )


def figure_row(name: str, lines: Sequence[Json]) -> list[object]:
    cells: list[object] = [name, len(lines), sum(line["figures"].get("recommended", False) for line in lines)]
    for figure, (_, allowed) in FIGURES.items():
        wrong = faults(lines, figure)
        share = statistics.fmean(wrong or [0])
        text = (
            f"{sum(wrong)} of {len(wrong)}"
            if figure == "wrong_stop"
            else f"{1 - share if figure == 'covered' else share:.1%}"
        )
        cells.append("" if not wrong else f"**{text}**" if share > allowed else text)
    return cells


def figure_tables(lines: Sequence[Json]) -> Iterator[str]:
    groups = collections.defaultdict(list)
    for line in lines:
        for size in 1, 2:
            for names in itertools.combinations(line["features"], size):
                groups[names].append(line)
    header = ["campaigns", "recommends", *(heading for heading, _ in FIGURES.values())]
    rows = [figure_row(name, groups[name,]) for name in FEATURES if groups[name,]]
    yield from table(["feature", *header], [figure_row("all", lines), *rows])
    pairs = [names for names, group in groups.items() if len(names) == 2 and len(group) >= LEAST_FOR_A_PAIR]
    if worst := sorted(pairs, key=lambda names: -excess(groups[names]))[:5]:
        yield from table(
            ["worst pairs", *header], [figure_row(" + ".join(names), groups[names]) for names in worst]
        )


def statement_row(name: str, lines: Sequence[Json]) -> list[object]:
    """The ratio of the mean regrets, with its standard error by the delta method."""
    pairs = [line["losses"][name] for line in lines if name in line["losses"]]
    if len(pairs) < 2 or not any(without for without, _ in pairs):
        return [name, len(pairs), "", "", ""]
    plain, stated = (statistics.fmean(side) for side in zip(*pairs, strict=True))
    error = statistics.stdev(b - stated / plain * a for a, b in pairs) / plain / len(pairs) ** 0.5
    return [name, len(pairs), f"{plain:.4f}", f"{stated:.4f}", f"{stated / plain:.2f} ± {error:.2f}"]


def summarise(lines: Sequence[Json]) -> Iterator[str]:
    yield f"{len(lines)} seeds, at {statistics.fmean(line['cpu'] for line in lines):.2f} CPU seconds each.\n"
    yield from breach_table(lines)
    if paired := [line for line in lines if "losses" in line]:
        header = ["statement", "pairs", "mean regret without", "with", "ratio ± standard error"]
        yield from table(header, [statement_row(name, paired) for name in STATEMENTS])
    if mixed := [line for line in lines if "figures" in line]:
        yield from figure_tables(mixed)
        yield f"The rarest pair of features is in {min(pair_counts(line['seed'] for line in mixed).values())} campaigns."
        early = statistics.fmean(faults(mixed, "false_alert_on_the_way") or [0])
        yield f"False alerts are counted on the final data. With those on the way, {early:.1%} of campaigns had one."
        seconds: collections.Counter[str] = collections.Counter()
        for line in mixed:
            seconds.update(line["cpu_by_event"])
        shares = ", ".join(f"{name} {total / len(mixed):.2f}" for name, total in seconds.most_common(10))
        yield f"CPU seconds in a campaign: {shares}."
