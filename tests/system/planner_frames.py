"""Run by test_planner.py, in a Python that has pandas and may lack pytest."""

import io
import json
import sys
import unittest

import labhelm
import pandas

campaign, refused = json.loads(sys.argv[1]), unittest.TestCase().assertRaisesRegex
planner = labhelm.Planner(campaign)
runs = planner.ask(6, frame=True)
assert list(runs.index) == [1, 2, 3, 4, 5, 6] and list(runs.columns) == ["heat", "dose", "solvent"]

# Through a file, rounded, shuffled and without its ids.
sheet = pandas.read_csv(io.StringIO(runs.iloc[[2, 0]].round(2).to_csv(index=False)))
assert planner.tell(sheet.assign(**{"yield": [3, 1], "impurity": ["<0.05", "0.2"]})) == [3, 1]

# Filled in bit by bit, and told each time.
runs = planner.pending(frame=True).assign(**{"yield": [2, 4, None, None]})
planner.tell(runs)
runs["impurity"] = pandas.array([0.1, None, None, None], dtype="Float64")
planner.tell(runs)
assert list(planner.pending(frame=True).index) == [4, 5, 6] and len(planner.experiments()) == 6
with refused(ValueError, "experiment 2 already has yield"):
    planner.tell(runs.assign(**{"yield": 9}))

# Results follow their labels, not their order.
runs = planner.pending(frame=True).loc[[5, 6]]
planner.tell(runs, pandas.DataFrame({"yield": [6, 5], "impurity": 0.1}, index=[6, 5]))
_, row = next(planner.pending(frame=True).iterrows())
assert planner.tell(row, pandas.Series({"impurity": 0.4})) == 4
planner.fail(planner.ask()[0])
planner.exclude(6)
table = planner.experiments(frame=True)
assert list(table["yield"][:6]) == [1, 2, 3, 4, 5, 6] and table["impurity"][3] == "<0.05"

# The table begins another campaign, and adds nothing to its own.
planner.tell(table)
other = labhelm.Planner(campaign)
other.tell(table)
assert other.experiments(frame=True).equals(table) and planner.experiments(frame=True).equals(table)
predicted = planner.predict(table.loc[[5, 2]])
assert list(predicted.index) == [5, 2] and (predicted["yield_low"] < predicted["yield"]).all()

pool = pandas.DataFrame({"ligand": ["a", "b", "c"], "load": [1, 2, 3]})
traits = pandas.DataFrame({"cone": [120, 145, 170]}, index=["a", "b", "c"])
parameters = {"ligand": {"choices": ["a", "b", "c"], "descriptors": traits}, "load": {"range": [1, 3]}}
pooled = labhelm.Planner(
    {"parameters": parameters, "candidates": pool, "outputs": {"y": {"goal": "maximize"}}}
)
runs = pooled.ask(3, frame=True)
assert sorted(map(tuple, runs.to_numpy())) == [("a", 1), ("b", 2), ("c", 3)]
assert pooled.tell(runs, runs["load"].to_numpy() * 2.0) == [1, 2, 3]
