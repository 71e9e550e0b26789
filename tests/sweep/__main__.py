"""Runs campaigns that mix features, and holds labhelm to six laws. The programs are taken from LABHELM_BIN."""

import argparse
import functools
import itertools
import json
import multiprocessing
import os
import sys
from collections.abc import Callable
from pathlib import Path

from .case import STRICT_LAWS, Case, Json, load, save
from .doors import DOORS
from .driver import run_case
from .features import FEATURES
from .generate import case_of, features_of
from .shrink import shrink
from .statements import plain_features, run_pairs
from .summary import summarise


def read_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./dev sweep", description=__doc__)
    add = parser.add_argument
    add("--first", type=int, default=0, metavar="SEED", help="the first seed; 0 by default")
    add("--count", type=int, default=40, help="how many campaigns; 40 by default")
    add("--jobs", type=int, default=os.cpu_count(), help="how many at once")
    add(
        "--with",
        dest="wanted",
        action="append",
        default=[],
        choices=FEATURES,
        metavar="FEATURE",
        help=f"only seeds that have it; repeatable. One of: {', '.join(FEATURES)}",
    )
    add("--doors", choices=["drawn", "all", "none"], default="drawn", help="which doors of law 2 to try")
    add("--statements", action="store_true", help="law 3: each seed with and without each true statement")
    add(
        "--results",
        type=Path,
        metavar="FILE",
        help="add a line of JSON for each seed, and skip those that it has",
    )
    add("--summary", type=Path, metavar="FILE", help="only sum up these results")
    add("--replay", metavar="FILE", help="run one case, given by its file or its seed")
    add(
        "--keep",
        type=Path,
        metavar="FOLDER",
        help="with --replay, a new folder for its campaign, state and log",
    )
    add(
        "--shrink", type=int, metavar="SEED", help="write the smallest case that still has this seed's breach"
    )
    add(
        "--kind",
        default="",
        metavar="WORDS",
        help="with --shrink, words of the breach to keep; else the first",
    )
    add("--output", type=Path, metavar="FILE", help="with --shrink; case-SEED.json by default")
    return parser.parse_args()


def case_with(doors: str, seed: int) -> Case:
    case = case_of(seed)
    case["doors"] = {"drawn": case["doors"], "all": list(DOORS), "none": []}[doors]
    return case


def run_seed(doors: str, seed: int) -> Json:
    return run_case(case_with(doors, seed))


def show(line: Json, width: int | None = None) -> None:
    for breach in line["breaches"]:
        detail = " ".join(breach["detail"].split())[:width] if width else breach["detail"]
        print(
            f"seed {line['seed']}, law {breach['law']}, {breach['kind']}: {detail}",
            flush=True,
        )


def read_lines(path: Path | None) -> list[Json]:
    return [json.loads(text) for text in path.read_text().splitlines()] if path and path.exists() else []


def sweep(options: argparse.Namespace) -> list[Json]:
    features = plain_features if options.statements else features_of
    fitting = (
        seed
        for seed in range(options.first, options.first + 10**6)
        if set(options.wanted) <= set(features(seed))
    )
    seeds = list(itertools.islice(fitting, options.count))
    lines = {
        line["seed"]: line
        for line in read_lines(options.results)
        if line["seed"] in seeds and ("losses" in line) == options.statements
    }
    run: Callable[[int], Json] = (
        run_pairs if options.statements else functools.partial(run_seed, options.doors)
    )
    with multiprocessing.Pool(options.jobs) as pool, open(options.results or os.devnull, "a") as results:
        for line in pool.imap_unordered(run, [seed for seed in seeds if seed not in lines]):
            lines[line["seed"]] = line
            print(json.dumps(line), file=results, flush=True)
            show(line, 200)
    return list(lines.values())


def shrink_seed(options: argparse.Namespace) -> Json:
    case = case_with(options.doors, options.shrink)
    breaches = sorted(run_case(case)["breaches"], key=lambda breach: breach["law"] not in STRICT_LAWS)
    kinds = [breach["kind"] for breach in breaches if options.kind in breach["kind"]]
    if not kinds:
        sys.exit(f"seed {options.shrink} has no such breach")
    case, path = shrink(case, kinds[0]), options.output or Path(f"case-{options.shrink}.json")
    save(case, path)
    print(f"{path}: {', '.join(case['features']) or 'no features'}; {len(case['script'])} events")
    return run_case(case)


def replay(options: argparse.Namespace) -> Json:
    by_seed = options.replay.isdecimal()
    case = case_with(options.doors, int(options.replay)) if by_seed else load(Path(options.replay))
    if options.keep:
        options.keep.mkdir(parents=True)
        save(case, options.keep / "case.json")
    line = run_case(case, options.keep and options.keep.resolve())
    print(json.dumps({key: value for key, value in line.items() if key != "breaches"}))
    return line


def main() -> None:
    options = read_options()
    if options.replay or options.shrink is not None:
        lines = [replay(options) if options.replay else shrink_seed(options)]
        show(lines[0])
    else:
        lines = read_lines(options.summary) if options.summary else sweep(options)
        if not lines:
            sys.exit("there are no results")
        print("", *summarise(lines), sep="\n")
    sys.exit(any(breach["law"] in STRICT_LAWS for line in lines for breach in line["breaches"]))


if __name__ == "__main__":
    try:
        main()
    except (OSError, json.JSONDecodeError) as error:
        sys.exit(f"sweep: {error}")
