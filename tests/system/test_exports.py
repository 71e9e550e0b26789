"""An export holds all that the model and the cost budget go by."""

import csv
import io
import json
import random
import re
import shutil

import pytest
from rig import ROOT, until

CAMPAIGN = """name: bed
parameters:
  t: {range: [20, 100], step: 1}
  lot: {choices: [old, new], fixed: new}
  room: {range: [15, 30], context: true}
outputs:
  y: {goal: maximize}
  waste: {max: 8}
cost: 1 + abs(t - previous(t)) / 7
cost_budget: 900
drift: true
"""


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text.lstrip("\ufeff"))))


def save(rig, rows, name="sheet.csv"):
    with (rig.folder / name).open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0].keys())
        writer.writeheader()
        writer.writerows(rows)
    return name


def answer(findings):
    assert findings["recommendation"]
    return {key: findings[key] for key in ("recommendation", "best_observed", "headroom", "p_any_feasible")}


def answer_of(rig, *words):
    return answer(json.loads(rig.labhelm("recommend", "--json", *words).stdout))


def cost_of(rig, sheet):
    """What `suggest` takes the sheet's rows to have cost, which it says when the budget is short."""
    poor = rig.folder / "poor.yaml"
    poor.write_text(re.sub(r"cost_budget: .*", "cost_budget: 0.01", rig.file.read_text()))
    return float(re.search(r"rows cost (\S+)", rig.labhelm("suggest", poor, "--data", sheet).stderr)[1])


class History:
    """Random events at a rig whose results sink with every run. Its runs are all enqueued, to spare the plans."""

    def __init__(self, rig, seed):
        self.rig, self.chance = rig, random.Random(seed)
        self.client = rig.serve(CAMPAIGN)
        self.age = 0
        self.out = []

    def settings(self, lot="new"):
        return {"t": self.chance.randint(20, 100), "lot": lot, "room": self.chance.uniform(15, 30)}

    def values(self, settings):
        self.age += 1
        y = 90 - (settings["t"] - 55) ** 2 / 50 - self.age - settings["room"] / 3 + self.chance.gauss(0, 1)
        waste = settings["t"] / 12 + self.chance.gauss(0, 0.2)
        return {
            "waste": {"below": 3} if waste < 3 else waste,
            "y": self.chance.choice([y, y, [y, y + 0.7], {"value": y, "sd": 0.4}]),
        }

    def some(self, *states):
        found = [e for e in self.client.experiments() if e["state"] in states]
        return self.chance.choice(found) if found else None

    def enqueue(self):
        self.client("enqueue", parameters=self.settings())

    def take(self, client=None):
        if not self.some("queued"):
            self.enqueue()
        context = {"room": self.chance.uniform(15, 30)}
        (run,) = (client or self.client)("take", context=context, by_hand=not client, wait=30)["experiments"]
        return run

    def report(self):
        if run := self.some("running", "lost"):
            values = self.values(run["parameters"])
            actual = self.chance.choice([None, {"t": run["parameters"]["t"] + 0.3}])
            for name in self.chance.sample(sorted(values), self.chance.choice([1, 2, 2, 2])):
                reading = None if self.chance.random() < 0.1 else values[name]
                self.client("report", experiment=run["id"], values={name: reading}, actual=actual)

    def fail(self):
        cause = self.chance.choice(["equipment", "equipment", "settings", "unknown"])
        self.client("fail", experiment=self.take()["id"], cause=cause)

    def cancel(self):
        if run := self.some("queued", "running"):
            self.client("cancel", experiment=run["id"])

    def lose(self):
        self.reload(CAMPAIGN + "lease: 0.05")
        run = self.take(self.rig.client(f"gone {self.chance.random()}"))
        until(lambda: self.client.experiment(run["id"])["state"] == "lost")

    def reload(self, text):
        self.rig.file.write_text(text)
        self.client("reload")

    def withdraw(self):
        self.client("enqueue", parameters=self.settings() | {"t": 100})
        self.reload(CAMPAIGN + "rules: [t < 100]")
        self.reload(CAMPAIGN)

    def reprice(self):
        self.reload(CAMPAIGN.replace("cost: 1", "cost: 4"))
        self.take()
        self.reload(CAMPAIGN)

    def tell(self):
        settings = self.settings(self.chance.choice(["new", "new", "new", "old"]))
        self.client("tell", parameters=settings, values=self.values(settings))

    def bring(self):
        rows = [self.settings(self.chance.choice(["new", "old"])) for _ in range(2)]
        dates = [
            f"2019-0{self.chance.randint(1, 3)}-01" if self.chance.random() < 0.6 else None for _ in rows
        ]
        rows = [
            {"parameters": p, "values": self.values(p), "date": d} for p, d in zip(rows, dates, strict=True)
        ]
        self.client("import", rows=rows)

    def exclude(self):
        if run := self.some("done"):
            self.client("exclude", experiment=run["id"])

    def play(self):
        events = [self.enqueue, self.take, self.tell] * 4 + [self.report] * 8 + [self.fail, self.bring] * 2
        events += [self.cancel, self.cancel, self.lose, self.withdraw, self.reprice, self.exclude]
        for event in self.chance.sample(events, len(events)):
            event()


@pytest.mark.parametrize("seed", range(4))
def test_any_history_gives_the_same_answer_and_cost_from_its_export(rig, seed):
    history = History(rig, seed)
    history.play()
    client = history.client
    live = answer(client("recommend"))
    rig.labhelm("export", "runs.xlsx")
    rows = rows_of(rig.labhelm("export").stdout)
    history.chance.shuffle(rows)
    if seed % 2:
        rows.sort(key=lambda row: row["y"])
    assert answer_of(rig, rig.file, "--data", "runs.xlsx") == live
    assert answer_of(rig, rig.file, "--data", save(rig, rows)) == live

    rig.labhelm("import", "sheet.csv", "--config", rig.file, "--state", "fresh")
    rig.labhelm("export", "again.csv", "--state", "fresh")
    assert answer_of(rig, rig.file, "--data", "again.csv") == live
    before = client.experiments()
    assert f"0 completed, {len(rows)} already known, 0 skipped\n" in rig.labhelm("import", "sheet.csv").stderr
    assert client.experiments() == before

    # A sheet's queued rows are as good as running, and have their cost set aside.
    started = [row for row in rows if row["status"] != "queued"]
    assert cost_of(rig, save(rig, started)) == pytest.approx(client("status")["cost_spent"], rel=1e-5)


RAMP = "name: r\nparameters: {t: {range: [0, 100], step: 1}}\noutputs: {y: {goal: maximize}}\n"


def test_an_export_tells_where_the_rig_stands(rig):
    client = rig.serve(RAMP + "rules: ['abs(t - previous(t)) <= 5']")
    client("enqueue", parameters={"t": 13})
    client("tell", parameters={"t": 50}, values={"y": 1})
    client("tell", parameters={"t": 10}, values={"y": 2})
    client("report", experiment=client.take()[0]["id"], values={"y": 3})
    client("import", rows=[{"parameters": {"t": 90}, "values": {"y": 9}}])
    rig.labhelm("export", "runs.csv")
    (row,) = rows_of(rig.labhelm("suggest", rig.file, "--data", "runs.csv").stdout)
    assert 8 <= int(row["t"]) <= 18


def test_a_retry_and_a_withdrawal_leave_their_settings_free(rig):
    small = RAMP.replace("100", "2")
    client = rig.serve(small + "cost_budget: 9")
    client("enqueue", parameters={"t": 2})
    rig.file.write_text(small + "rules: [t < 2]\ncost_budget: 9")
    client("reload")
    client("enqueue", parameters={"t": 0})
    client("fail", experiment=client.take()[0]["id"], cause="equipment")
    rows = rows_of(rig.labhelm("export").stdout)
    assert list(rows[0])[:7] == ["experiment", "t", "y", "cost", "status", "cause", "excluded"]
    found = [(r["order"], r["origin"], r["charged"], r["repeats"], r["withdrawn"]) for r in rows]
    assert found == [
        ("", "enqueued", "0", "", "yes"),
        ("1", "enqueued", "0", "", ""),
        ("", "retry", "", "2", ""),
    ]
    rig.file.write_text(small.replace("maximize", "maximize, noise: 0"))
    offered = rows_of(rig.labhelm("suggest", rig.file, "--data", save(rig, rows), "--count", 3).stdout)
    assert sorted(row["t"] for row in offered) == ["1", "2"]


def test_rows_that_are_added_to_an_export_are_the_newest_and_are_charged(rig):
    client = rig.serve(RAMP.replace("[0,", "[1,") + "cost: t\ncost_budget: 500")
    client("enqueue", parameters={"t": 7})
    for t in 20, 30:
        client("tell", parameters={"t": t}, values={"y": t})
    waiting, first, second = rows_of(rig.labhelm("export").stdout)
    added = dict.fromkeys(first, "") | {"t": 40, "y": 1}
    save(rig, [added, waiting | {"y": 2, "status": "done"}, first, first | {"y": 21}, second])
    assert cost_of(rig, "sheet.csv") == 40 + 7 + 20
    rig.labhelm("import", "sheet.csv", "--config", rig.file, "--state", "fresh")
    rows = sorted(rows_of(rig.labhelm("export", "--state", "fresh").stdout), key=lambda row: row["order"])
    assert [row["y"] for row in rows] == ["20", "30", "2", "1", "21"]


def test_a_plain_sheet_keeps_those_columns_for_itself(rig):
    rig.file.write_text(RAMP.replace("[0,", "[1,") + "cost: t\ncost_budget: 500")
    sheet = "t,y,order,charged,status,cause\n1,5,3,90,,\n2,6,2,90,,\n4,,1,90,failed,equipment\n8,,0,,lost,\n"
    (rig.folder / "sheet.csv").write_text(sheet)
    assert cost_of(rig, "sheet.csv") == 1 + 2 + 8
    rig.labhelm("import", "sheet.csv", "--config", rig.file, "--state", "fresh")
    assert [row["order"] for row in rows_of(rig.labhelm("export", "--state", "fresh").stdout)] == list("1234")


def test_an_export_without_a_history_is_read_in_the_order_of_its_ids(rig):
    rig.file.write_text(RAMP)
    (rig.folder / "old.csv").write_text(
        "experiment,t,y,status,cause,excluded\n2,20,9,done,,\n1,10,5,done,,\n"
    )
    rig.labhelm("import", "old.csv", "--config", rig.file, "--state", "fresh")
    rows = rows_of(rig.labhelm("export", "--state", "fresh").stdout)
    assert [(row["t"], row["order"]) for row in rows] == [("10", "1"), ("20", "2")]


def test_the_campaigns_own_names_come_first(rig):
    text = RAMP.replace("{t:", "{order: {values: [1, 2]}, date: {choices: [Medjool, Deglet]}, t:")
    client = rig.serve(text)
    for order, day in (1, "2020-05-02"), (2, "2020-05-01"):
        client("tell", parameters={"order": order, "date": "Deglet", "t": 5}, values={"y": 1}, date=day)
    rig.labhelm("export", "runs.csv")
    rig.labhelm("import", "runs.csv", "--config", rig.file, "--state", "fresh")
    first, _ = rows_of(rig.labhelm("export", "--state", "fresh").stdout)
    assert (first["order"], first["labhelm_order"], first["labhelm_date"]) == ("1", "2", "2020-05-02")


def test_init_takes_no_history_for_a_parameter(rig):
    rig.state.mkdir()
    shutil.copy(ROOT / "tests/fixtures/journal-v4/journal.db", rig.state)
    rig.labhelm("export", "runs.csv", "--state", rig.state)
    rig.labhelm("init", "guess.yaml", "--data", "runs.csv")
    guess = [line.split("#")[0] for line in (rig.folder / "guess.yaml").read_text().splitlines()]
    assert any("t:" in line for line in guess)
    assert not re.search("order|date|origin|charged|repeats|withdrawn", "".join(guess))
