"""The measured tables through the real controller: draws until one of the three best feasible rows."""

import argparse
import math
import multiprocessing
import random
import statistics

from tables import TABLES, levels_of, measured

from controller import call, serving


def draws(name: str, seed: int) -> float:
    table, task, levels = TABLES[name], measured(name), levels_of(name)
    names, goal = [*table.labels, *table.numbers], next(iter(table.outputs))
    outputs: dict[str, dict[str, float | str]] = {
        key: {word: limit for word, limit in (("min", o.low), ("max", o.high)) if math.isfinite(limit)}
        for key, o in table.outputs.items()
    }
    outputs[goal]["goal"] = "maximize"
    parameters = {key: {"choices": levels[key]} if key in levels else {} for key in names}
    campaign = {
        "parameters": parameters,
        "outputs": outputs,
        "candidates": str(table.path.resolve()),
        "initial": 5,
        "seed": seed,
    }
    with serving({**campaign, "method": {"threads": 1}}) as controller, controller.connect() as socket:
        for point in task.design(5, random.Random(seed)):
            call(
                socket,
                "enqueue",
                parameters={
                    k: levels[k][int(v)] if k in levels else v for k, v in zip(names, point, strict=True)
                },
            )
        while orders := call(socket, "take", wait=60)["experiments"]:
            values = task.evaluate(
                tuple(levels[k].index(v) if k in levels else v for k, v in orders[0]["parameters"].items())
            )
            if values is None or task.gap(values) == 0:
                return float(orders[0]["id"]) if values else math.inf
            call(
                socket,
                "report",
                experiment=orders[0]["id"],
                values=dict(zip(table.outputs, values, strict=True)),
            )
    return math.inf


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=40)
    seeds = parser.parse_args().seeds
    print("| table | median | mean | most |\n|---|---|---|---|")
    with multiprocessing.Pool() as pool:
        for name, table in TABLES.items():
            if not table.path.exists():
                print(f"| {name} | skipped: not under LABHELM_DATA | | |")
                continue
            needed = pool.starmap(draws, [(name, seed) for seed in range(seeds)])
            print(
                f"| {name} | {statistics.median(needed):g} | {statistics.fmean(needed):.1f} | {max(needed):g} |"
            )


if __name__ == "__main__":
    main()
