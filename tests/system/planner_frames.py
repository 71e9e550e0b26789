"""Run by test_planner.py, in a Python that has pandas and may lack pytest."""

import io
import json
import sys
import tempfile
import unittest

import labhelm
import pandas

campaign, refused = json.loads(sys.argv[1]), unittest.TestCase().assertRaisesRegex
warns = unittest.TestCase().assertWarnsRegex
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

# Columns are found as in a sheet.
planner = labhelm.Planner(campaign)
runs = planner.ask(3, frame=True).rename(columns={"heat": "Heat (°C)"})
runs = runs.assign(Yield=[5, 6, None], yield_sd=[0.5, None, None], impurity=[0.1, 0.2, None], operator="Kim")
runs = runs.assign(
    notes=["cloudy", None, "burst"], status=[None, "ok", "Failed"], heat_actual=[None, 44, None]
)
runs["day"] = pandas.to_datetime("2024-03-01")
with refused(ValueError, "no output 'yeild'; the nearest is 'yield'"):
    planner.tell(runs.rename(columns={"Yield": "yeild"}))
with refused(ValueError, "no output 'result'"):
    planner.tell(planner.pending(frame=True).assign(result=3))
with refused(ValueError, "in the unit 'K'"):
    planner.tell(runs.rename(columns={"Heat (°C)": "heat (K)"}))
with refused(ValueError, "note"):
    planner.tell(runs.assign(notes="x" * 2001))
assert len(planner.pending()) == 3 and planner.tell(runs) == planner.tell(runs) == [1, 2, 3]
first, second, third = planner.experiments()
assert (first["values"]["yield"], first["note"], first["edits"]) == ([{"value": 5, "sd": 0.5}], "cloudy", 1)
assert (second["actual"]["heat"], second["note"], third["state"], third["note"]) == (
    44,
    None,
    "failed",
    "burst",
)
assert list(planner.predict(runs).index) == [1, 2, 3]
values = pandas.DataFrame({"yield": [(7, 1)], "impurity": 0.1, "operator": "Kim", "comment": "late"})
with warns(UserWarning, "two replicates"):
    assert planner.tell(planner.ask(), values) == [4] and planner.experiments()[3]["note"] == "late"
with warns(UserWarning, "'imp' is ignored.*'impurity'"):
    planner.tell(planner.ask(frame=True).assign(**{"yield": 3, "imp": 0.2}))

# A pool's cells, and choices, keep their types.
pool = pandas.DataFrame({"dry": [True, False, True], "loops": [1, 2, 3], "salt": [None, 1, 2]})
parameters = {"dry": {}, "loops": {}, "salt": {"choices": [None, 1, 2]}}
with tempfile.TemporaryDirectory() as state:
    campaign = {"parameters": parameters, "candidates": pool, "outputs": {"y": {"goal": "maximize"}}}
    with labhelm.Planner(campaign, state=state) as pooled:
        rows = sorted(pooled.ask(3), key=lambda row: row["loops"])
        assert repr([tuple(row.values()) for row in rows]) == "[(True, 1, None), (False, 2, 1), (True, 3, 2)]"
        runs = pooled.pending(frame=True)
        assert pooled.tell(runs.assign(y=runs["loops"])) == [1, 2, 3]
        table = pooled.experiments(frame=True).sort_values("y")
        assert repr(table[["dry", "loops", "salt"]].to_dict("records")) == repr(rows)

# An export's columns of sds and replicates, beside numbers that a bound has turned into text.
export = """heat,dose,solvent,yield,yield_sd,yield_readings,impurity,impurity_sd
40,0.2,THF,72,,70|74~0.5,<0.05,
50,0.2,THF,60,2,,0.3,0.01
"""
exported = labhelm.Planner(json.loads(sys.argv[1]))
exported.tell(pandas.read_csv(io.StringIO(export)))
replicated, single = (run["values"] for run in exported.experiments())
assert replicated["yield"] == [{"value": 70, "sd": None}, {"value": 74, "sd": 0.5}]
assert single == {"yield": [{"value": 60, "sd": 2}], "impurity": [{"value": 0.3, "sd": 0.01}]}

# Dates order a DataFrame's rows, as they do a sheet's.
ageing = {"parameters": {"x": {"range": [0, 9]}}, "outputs": {"y": {"goal": "maximize"}}, "drift": True}
dated = labhelm.Planner(ageing)
dated.tell({"x": 6}, 1)
days = pandas.to_datetime(["2021-03-09", "2021-03-02", "2021-03-02"])
assert dated.tell(pandas.DataFrame({"x": [5, 2, 1], "y": 1, "Date": days, "who": 'A; "B"'})) == [4, 3, 2]
dated.tell(pandas.DataFrame({"x": [4, 3], "y": 1, "date": ["7 Mar 2021", "5 Mar 2021"]}))
with warns(UserWarning, "ambiguous"):
    dated.tell(pandas.DataFrame({"x": [8, 7], "y": 1, "date": ["02/01/2021", "01/01/2021"]}))
history = "x,y,status,cause,excluded,order,date\n9,1,done,,,2,2020-01-01\n8.5,1,done,,,1,\n"
dated.tell(pandas.read_csv(io.StringIO(history)))
in_order = sorted(dated.experiments(), key=lambda run: run["order"])
assert [run["parameters"]["x"] for run in in_order] == [1, 2, 3, 4, 5, 6, 7, 8, 8.5, 9]

# The words under `status` and `excluded` that a sheet knows.
words = [("Failed", "y"), ("fail", "No"), ("failure", "x"), ("ok", "FALSE"), ("done", "exclude"), ("", "0")]
marked = labhelm.Planner({key: ageing[key] for key in ("parameters", "outputs")})
marked.tell(pandas.DataFrame(words, columns=["status", "excluded"]).assign(x=range(6), y=1))
assert [run["state"] for run in marked.experiments()] == ["failed"] * 3 + ["done"] * 3
assert [run["excluded"] for run in marked.experiments()] == [True, False] * 3
