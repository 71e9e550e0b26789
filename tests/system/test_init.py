"""`init --data`: a sensible campaign file that reads its own sheet, with each guess said aloud."""

import csv
import io
import json
import random

import openpyxl
import pytest
from rig import data_file


class Guess:
    def __init__(self, rig, sheet, *words):
        if isinstance(sheet, str):
            (rig.folder / "in.csv").write_text(sheet)
            sheet = "in.csv"
        self.rig, self.data = rig, ("--data", sheet, *words)
        (rig.folder / "own.yaml").unlink(missing_ok=True)
        self.said = rig.labhelm("init", "own.yaml", *self.data).stderr
        self.text = (rig.folder / "own.yaml").read_text()
        self.meaning = rig.labhelm("check", "own.yaml").stdout
        assert "mended" not in self.said
        for line in self.said.splitlines():
            assert "guess: " not in line or "# " + line.split("guess: ")[1] in self.text

    def names(self, section):
        lines = self.text.split(f"\n{section}:\n")[1].split("\n\n")[0].splitlines()
        names = [line.strip().split(": {")[0] for line in lines if not line.strip().startswith("#")]
        return [json.loads(name) if name.startswith('"') else name for name in names]

    def suggest(self, count=1):
        done = self.rig.labhelm("suggest", "own.yaml", *self.data, "--count", count)
        return list(csv.DictReader(io.StringIO(done.stdout)))

    def stored(self):
        client = self.rig.serve(self.text)
        self.rig.labhelm("import", *self.data[1:])
        return client.experiments()


def test_a_mixture_gets_its_rule_though_thirds_are_rounded(rig):
    guess = Guess(
        rig,
        "PLA,PCL,PEG,cure,haze\n1,0,0,20,9\n0,1,0,35,4\n0,0,1,50,7\n0.33,0.33,0.33,30,2\n0.5,0.5,0,45,3\n",
    )
    assert "PLA + PCL + PEG == 1" in guess.said and "maximize, or minimize?" in guess.said
    for row in guess.suggest(3):
        assert sum(float(row[name]) for name in ("PLA", "PCL", "PEG")) == pytest.approx(1)


def test_parts_of_a_mixture_need_not_be_neighbours(rig):
    rows = "".join(
        f"{a},{t},{100 - a},{a * t % 17}\n"
        for a, t in zip(range(10, 90, 10), [5, 9, 2, 7, 3, 8, 1, 6], strict=True)
    )
    assert '- "oil + water == 100"' in Guess(rig, "oil (%),stir,water (%),size\n" + rows).text


def test_a_mixture_is_its_own_sum_whatever_the_columns_are_called(rig):
    rows = "".join(f"{a},{100 - a},{a * 7 % 9},{a * 3 % 11},{a % 17}\n" for a in range(10, 90, 10))
    for other in ("oil + wax", "100"):
        guess = Guess(rig, f"oil,wax,{other},stir,yield\n" + rows)
        assert other in guess.names("parameters")
        assert [float(row["oil"]) + float(row["wax"]) for row in guess.suggest(2)] == pytest.approx([100] * 2)


def test_names_are_kept_and_a_mean_goes_with_its_sd(rig):
    guess = Guess(
        rig,
        "s/b,Pd/C,Fibre (g/L),Fibre (vol%),T/K,Base (dry),Peak (Mean),Peak (Std),Sag (mm)\n"
        "1.5,2,10,0.4,300,1,41,2,3\n2.5,3,20,0.9,310,5,47,1.5,4\n2,5,15,0.6,330,2,52,3,8\n",
    )
    assert guess.names("parameters") == ["s/b", "Pd/C", "Fibre (g/L)", "Fibre (vol%)", "T", "Base (dry)"]
    assert guess.names("outputs") == ["Peak", "Sag"] and "maximize Peak" in guess.meaning
    assert guess.stored()[1]["values"]["Peak"] == [{"value": 47, "sd": 1.5}]


@pytest.mark.parametrize(
    "headings",
    ["size,size_sd", "Mean size (nm),SD size (nm)", "size_avg,size_stdev", "size (nm),SD", "size,±"],
)
def test_an_sd_column_is_known_by_its_usual_headings(rig, headings):
    guess = Guess(rig, f"x,{headings}\n1,40,2\n3,50,4\n2,45,1\n")
    assert guess.names("outputs") == ["size"]
    assert guess.stored()[1]["values"]["size"] == [{"value": 50, "sd": 4}]


def test_a_relative_sd_is_not_taken_for_the_sd(rig):
    guess = Guess(rig, "x,mean size (nm),SD (%)\n1,40,2\n3,50,4\n2,45,1\n")
    assert guess.stored()[1]["values"]["size"] == [{"value": 50, "sd": None}]


@pytest.mark.parametrize(
    ("name", "goal"),
    [("loss", "minimize"), ("val_loss", "minimize"), ("Gloss", "maximize"), ("Yield", "maximize")],
)
def test_the_goals_name_suggests_its_direction(rig, name, goal):
    guess = Guess(rig, f"x,{name}\n1,5\n3,2\n2,4\n")
    assert f"{goal} {name}" in guess.meaning and goal in guess.said


def test_bookkeeping_is_left_out_and_levels_are_kept(rig):
    rows = "".join(
        f"R{i},{(i % 3 + 1) * 20},{i * 7 % 10 + 0.5},{i % 2},{i * 9 % 13},ok {i}\n" for i in range(9)
    )
    guess = Guess(rig, "Run ID,oven,dwell,priority,shine,Notes\n" + rows)
    assert guess.names("parameters") == ["oven", "dwell"] and guess.names("outputs") == ["shine"]
    assert "values: [20, 40, 60]" in guess.text and "'priority' is left out" in guess.said


def test_a_scope_with_pending_cells_becomes_the_pool(rig):
    guess = Guess(
        rig,
        "amine,molarity,priority,conv,dr\nA,0.2,1,PENDING,PENDING\nB,0.4,0,PENDING,PENDING\n"
        "A,0.4,-1,12,3\nB,0.2,-1,30,5\n",
    )
    assert guess.names("outputs") == ["conv", "dr"]
    assert sorted(tuple(row.values()) for row in guess.suggest(4)) == [("A", "0.2"), ("B", "0.4")]


@pytest.mark.parametrize(
    ("sheet", "parameters", "outputs"),
    [
        ("yield,temp,gas\n5,20,Ar\n9,40,N2\n7,30,Ar\n", ["temp", "gas"], ["yield"]),
        ("T,gas,y\nrt,Ar,1\n40,AR,<2\n60,N2,3 ± 1\n80,n2,failed\n", ["T", "gas"], ["y"]),
        ("a,b,y\n1,,5\n4,3,6\n2,4,7\nrun by the night shift\n", ["a"], ["y"]),
        ("a,yield,look,mass\n1,5,red,2\n4,6,blue,spilt\n2,7,red,3\n", ["a"], ["yield"]),
        ('"gap\n(mm)",heat,yield\n1,40 °C,45%\n4,60 °C,7.5%\n2,55 °C,60%\n', ["gap", "heat"], ["yield"]),
        ("when,mix,y\n3/5/2026,1/1/2,4\n3/5/2026,1/2/1,6\n4/5/2026,1/1/2,5\n", ["mix"], ["y"]),
        ("a,yield,purity\n1,,\n4,,\n2,,\n", ["a"], ["yield", "purity"]),
    ],
)
def test_awkward_sheets(rig, sheet, parameters, outputs):
    guess = Guess(rig, sheet)
    assert (guess.names("parameters"), guess.names("outputs")) == (parameters, outputs)
    assert guess.suggest()


def test_whatever_the_headings_the_file_reads_its_sheet(rig):
    headings = [
        "T (°C)", "T (K)", "t", "a/b", "a", "a (mean)", "a sd", "mean", "SD", "2", "x: y", "x #1", "1,4-diol",
        "-OH", "é", "Mol%", "pH, start", "time/min", "time", "min", "null", "a_actual", "Status", "[M]", "",
    ]  # fmt: skip
    chance = random.Random(3)
    for _ in range(25):
        names = ["temperature", *chance.sample(headings, 4), "yield"]
        text = io.StringIO()
        rows = [[chance.randrange(1, 900) / 10 for _ in names] for _ in range(5)]
        csv.writer(text).writerows([names, *rows])
        assert "temperature" in Guess(rig, text.getvalue()).names("parameters")


def test_a_worksheet_is_picked_by_name(rig):
    book = openpyxl.Workbook()
    for title, name in (("May", "speed"), ("June", "gap")):
        sheet = book.create_sheet(title)
        for row in ([name, "yield"], [1, 5], [4, 7], [2, "PENDING"]):
            sheet.append(row)
    book.save(rig.folder / "book.xlsx")
    guess = Guess(rig, rig.folder / "book.xlsx", "--sheet", "June")
    assert guess.names("parameters") == ["gap"] and "among 3 distinct" in guess.meaning


def test_a_sheet_without_settings_is_refused_with_the_reasons(rig):
    (rig.folder / "in.csv").write_text("x,y\n1,2\n1,3\n")
    assert "the same in every row" in rig.labhelm("init", "own.yaml", "in.csv", status=2).stderr
    assert not (rig.folder / "own.yaml").exists()


@pytest.mark.parametrize(
    ("pattern", "goal", "parameters"),
    [
        ("abl_kinase/data.csv", "minimize ic50_nm", 2),
        ("buchwald/data.csv", "maximize yield", 4),
        ("direct_arylation/*.csv", "maximize yield", 5),
        ("oer/*.csv", "minimize overpotential", 6),
        ("reizman_suzuki/*.csv", "maximize yld", 4),
    ],
)
def test_published_tables(rig, pattern, goal, parameters):
    guess = Guess(rig, data_file(pattern))
    assert goal in guess.meaning and len(guess.names("parameters")) == parameters
