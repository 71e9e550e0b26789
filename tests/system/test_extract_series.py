"""Extraction from ragged tables and from several reads, with `take`, and of times."""

import json
import random

import pytest
from test_extract import (
    CALIBRATED,
    CHROMELEON,
    CYCLES,
    GAMRY,
    GEN5,
    KINETIC,
    PAGED,
    PEAKS,
    READ_TWICE,
    REPORT,
    SHIMADZU,
    SOFTMAX,
    WELLS,
    attempt,  # noqa: F401
    ids,
    softmax,
    value,
)

# ruff: noqa: F811

LOG = "7¦log v2¦2031\n" + "".join(
    f"12¦2031-03-0{day} 08:00:00¦Vat {vat}¦{name}¦¦{amount}¦ok¦¦¦\n"
    for day, vat, name, amount in [(1, "A", "NH3", "1.25"), (2, "A", "GLN", "6.50"), (3, "B", "NH3", "2.75")]
)
ALIGNED = """1  solvent        0.7   8000
2  side product   2.9     35
3                 3.2    410
4  dimer          4.1
"""
SPARSE = "Vial,Titre,Acid,Ester\nv1,12.5,0.3,0.1\nv2,48.25,,"
SPECTRUM = "nm,Abs\n400,0.10\n410,0.45\n420,0.90\n430,0.35\n440,0.20\n"
AT_MAX = "column: nm, take: {at_max: Abs}"
TIMES = "Step,Elapsed,Signal\nload,0:00:45,0.5\nheat,1:02:03,2.5\nhold,26:00:00.5,1.5\n"
HEAD = "Plate:¦P¦TimeFormat¦405 490\nTime¦Temperature¦C1¦C2\n"
ONCE = HEAD + "¦30.1¦0.11¦0.12\n\n¦30.2¦0.21¦0.22\n~End\n"
TWICE = HEAD + "0:00¦30¦0.11¦0.12\n0:30¦30¦0.13¦0.14\n\n0:00¦30¦0.21¦0.22\n0:30¦30¦0.23¦0.24\n\n~End\n"
SCAN = "Wavelength¦A1¦A2\n500¦0.1¦0.7\n510¦0.6¦0.2\n520¦0.3¦0.1\n"
REPEATED = "Well,Signal\nA1,0.5\nA2,0.7\nA1,0.6\nA2,0.9\n"
WEIGHINGS = "Net 1.5 g\nNet 2.5 g\nNet 5.0 g\n"

RIGHT = [
    (LOG, "row: first, column: '#6'", 1.25),
    (LOG.rstrip("¦\n"), "row: last, column: '#6'", 2.75),
    (LOG, "row: {'#3': Vat A, '#4': GLN}, column: '#6', absent: 0", 6.5),
    (LOG, "row: {'#4': NH3}, column: '#6', take: sum", 4),
    ("Run 12 2031\n1¦Vat A¦0.5¦7\n2¦Vat B¦0.6¦8\n", "row: last, column: '#4'", 8),
    ("1,solvent,n.d.\n2,product,410\n", "row: first, column: '#3', absent: 0", 0),
    ("100 2\n0.1 0.5 7\n0.2 0.6 8\n", "row: last, column: '#3'", 8),
    ("1,5 2,5\n3,5 4,5\n", "row: last, column: '#1'", 3.5),
    ("1 3.1 410 benzyl alcohol\n12 14.25 15\n", "row: last, column: '#3'", 15),
    (ALIGNED, "row: {'#1': 2}, column: '#4'", 35),
    (ALIGNED, "row: {'#1': 3}, column: '#3'", 3.2),
    (ALIGNED, "row: {'#2': side product}, column: '#3', absent: 0", 2.9),
    ("No Name            RT   Area\n" + ALIGNED, "row: {No: 3}, column: Area", 410),
    (SPARSE, "row: {Vial: v2}, column: Titre", 48.25),
    (SPARSE, "row: {Vial: v1}, column: Ester", 0.1),
    (SPARSE, "row: last, column: Titre", 48.25),
    (SPARSE.replace(",", "¦"), "column: Titre, take: max", 48.25),
    (SPARSE.replace("0.3,0.1", ","), "row: {Vial: v3}, column: Titre, absent: 0", 0),
    *((SOFTMAX + softmax().replace("25.1", word) + "\n~End\n", "well: B3", 203.5)
      for word in ("NaN", "n/a", "Off", "#N/A", "no probe")),
    (READ_TWICE.replace("25.1", "Off"), "well: B3, row: last", 253.5),
    (ONCE, "well: C2, read: '#2'", 0.22),
    (ONCE, "well: C2, read: 490, row: first", 0.22),
    (ONCE, "well: C2, row: first", 0.12),
    (ONCE.replace("30.2", "NaN"), "well: C1, read: '#2'", 0.21),
    (TWICE, "well: C1, read: '#1', row: last", 0.13),
    (TWICE, "well: C1, read: 490, row: {Time: '0:30'}", 0.23),
    (TWICE, "well: C2, read: '#2', take: mean", 0.23),
    (KINETIC.replace("0.20\n", "0.20\n\n"), "well: A2, row: last", 0.35),
    (KINETIC, "well: A2, row: last, read: 600", 0.35),
    ("Time¦A1¦A2¦¦A1¦A2\n0¦0.1¦0.2¦¦0.3¦0.4\n", "well: A2, read: '#2'", 0.4),
    ("Plate¦450 620\n¦1¦2¦¦1¦2\nA¦0.1¦0.2¦¦0.3¦0.4\n", "well: A2, read: 620", 0.4),
    (REPEATED, "well: A2, read: '#2'", 0.9),
    (REPEATED, "well: A1, read: '#2', column: Signal", 0.6),
    *((SPECTRUM, f"column: Abs, take: {take}", expected) for take, expected in
      [("max", 0.9), ("min", 0.1), ("sum", 2), ("mean", 0.4), ("median", 0.35), ("count", 5), ("last", 0.2)]),
    (SPECTRUM, AT_MAX, 420),
    (SPECTRUM, "column: nm, take: {at_min: Abs}", 400),
    (SPECTRUM, AT_MAX + ", row: {nm: {from: 425, to: 440}}", 430),
    (SPECTRUM, "column: Abs, take: max, row: {nm: {near: 900, within: 9}}, absent: 0", 0),
    (SPECTRUM.replace(",", ";").replace(".", ","), AT_MAX, 420),
    (SPECTRUM.split("\n", 1)[1], "column: '#1', take: {at_max: '#2'}", 420),
    (SPECTRUM.replace("0.45", "0.90").replace("0.35", "0.90"), AT_MAX, 420),
    (SPECTRUM.replace("0.90", ">3"), AT_MAX, 420),
    (SPECTRUM.replace("0.90", ">3"), "column: Abs, take: max", {"above": 3}),
    (SPECTRUM.replace("0.10", "<0.1"), "column: Abs, take: max", 0.9),
    (SPECTRUM.replace("0.10", "<0.1"), "column: Abs, take: sum", {"below": 2}),
    (SPECTRUM.replace("0.10", "n.d."), "column: Abs, take: mean, absent: 0", 0.38),
    (SPECTRUM.replace("0.90", "OVRFLW"), "column: Abs, take: max, row: {nm: {from: 430, to: 440}}", 0.35),
    (REPORT, "after: Signal 1, column: Area, take: sum", 12500),
    (PAGED, "after: Signal 1, column: Area, take: sum", 12500),
    (REPORT, "after: Signal 1, column: RetTime, take: {at_max: Area}", 0.744),
    (CALIBRATED, "column: Amount, take: sum", 28.25),
    (CHROMELEON, "column: Area, take: sum", 2.016),
    (CHROMELEON, "column: Area, take: count", 2),
    (PEAKS + ",Total area,,8425\n", "column: Area, take: sum", 8425),
    (PEAKS + ",,,8425\n", "column: Area, take: max", 8000),
    (PEAKS.replace("solvent", "Impurity"), "row: {Name: impurity}, column: Area, take: sum", 8015),
    (KINETIC, "well: A2, take: max", 0.35),
    (KINETIC, "well: A2, column: Time, take: {at_max: A2}, unit: min", 10),
    (SCAN, "column: Wavelength, take: {at_max: A1}", 510),
    (READ_TWICE, "well: B3, take: mean", 228.5),
    (CYCLES, "well: A2, take: sum", 1.5),
    (REPEATED, "well: A2, take: mean", 0.8),
    (WEIGHINGS, "line: 'Net {} g', take: mean", 3),
    (TIMES, "row: {Step: heat}, column: Elapsed", 3723),
    (TIMES, "row: last, column: Elapsed", 93600.5),
    (TIMES, "row: first, column: Elapsed, unit: min", 0.75),
    (TIMES, "column: Elapsed, take: {at_max: Signal}", 3723),
    (TIMES, "row: {Elapsed: {near: 3700, within: 30}}, column: Signal", 2.5),
    (TIMES, "row: {Elapsed: {from: '1:00:00', to: '2:00:00'}}, column: Signal", 2.5),
    (TIMES, "row: {Elapsed: '01:02:03'}, column: Signal", 2.5),
    ("Step   Elapsed\nload   0:00:45\nheat   1.02:00:00\n", "row: last, column: Elapsed, unit: h", 26),
    ("0:00:10,0.5\n0:00:20,0.7\n", "column: '#1', take: {at_max: '#2'}", 20),
    ("Run time: 0:12:30\n", "line: 'Run time: {}'", 750),
    ("Run time: 12:30\n", "line: 'Run time: {}', clock: 'm:ss'", 750),
    ("Run time: 12:30\n", "line: 'Run time: {}', clock: 'h:mm', unit: h", 12.5),
    ("Load,Area\n2.5%,7\n5.0%,9\n", "row: {Load: 5%}, column: Area, absent: 0", 9),
]  # fmt: skip

REFUSED = [
    ("1 product 3.1 410\n2 side product 4.1 15\n", "row: last, column: '#4'", "do not line up"),
    ("1  by product  2.5  70\n2  by product  3.5\n", "row: first, column: '#4'", "do not line up"),
    ("1  2.5     70\n2  3.5            8\n", "row: last, column: '#3'", "do not line up"),
    ("1  by product  2.5\n", "row: {'#2': by product}, column: '#3', absent: 0", "do not line up"),
    ("1,0.7\n2,3.1,410\n", "row: first, column: '#3'", "may or may not belong"),
    (LOG[: LOG.index("75¦ok")], "row: last, column: '#6'", "cut short"),
    (LOG, "row: last, column: '#9'", "no table"),
    (SPARSE, "row: {Vial: v2}, column: Ester", "cut short"),
    (SPARSE[:-3], "row: {Vial: v2}, column: Titre", "cut short"),
    ("Name¦Area¦Unit\nproduct¦sat.¦mg/l\ndimer¦5¦mg/l\n", "row: {Name: product}, column: Area, absent: 0", "has words"),
    (ONCE, "well: C2, read: '#3'", "no read '#3'"),
    (ONCE, "well: C2, read: blue, row: first", "no read 'blue'"),
    (TWICE, "well: C2, row: last", "add 'read'"),
    (TWICE, "well: C2, take: max", "add 'read'"),
    (KINETIC, "well: A2, row: last, read: 450", "no read '450'"),
    (CYCLES, "well: A2, row: last, read: '#2'", "no read '#2'"),
    (WELLS, "well: A2, column: Mean, read: blue", "no read 'blue'"),
    (REPEATED, "well: A2, read: '#3'", "no read '#3'"),
    (SOFTMAX + softmax(), "well: A2, read: blue", "no read 'blue'"),
    (GEN5, "after: Results, well: B1, take: max", "no series"),
    (SPECTRUM.replace("0.90", "high"), AT_MAX, "not a number"),
    (SPECTRUM.replace("0.90", "high").replace(",", " "), AT_MAX, "has words"),
    (SPECTRUM.replace("0.20", "high").replace(",", " "), "column: Abs, take: max", "has words"),
    (SPECTRUM.replace("0.10", "0.90"), AT_MAX, "narrow the rows"),
    (SPECTRUM, "column: nm, take: {at_max: Height}", "no column 'Height'"),
    (PEAKS + ",Total area,,9000\n", "column: Area, take: sum", "may be a total"),
    (PEAKS.replace("product", "1,4-dioxane"), "column: Area, take: sum", "do not line up"),
    (REPORT[: REPORT.index("   3   4.611")], "after: Signal 1, column: Area, take: sum", "ends before"),
    (SHIMADZU[: SHIMADZU.index("2\t5.402")], "after: Peak Table, column: Area, take: sum", "1 of the 3 rows"),
    (WEIGHINGS + "Net 900 mg\n", "line: 'Net {} g', take: sum", "does not fit"),
    ("Run time: 12:30\n", "line: 'Run time: {}'", "clock: m:ss"),
    ("Ended 1:30:00 PM\n", "line: 'Ended {}'", "time of day"),
    (TIMES.replace("1:02:03", "1:72:03"), "row: {Step: heat}, column: Elapsed", "not a number"),
    (TIMES, "row: first, column: Elapsed, unit: mg", "s, min or h"),
]  # fmt: skip

FAILED = [
    (ALIGNED, "row: {'#1': 4}, column: '#4', absent: 0"),
    ("1  acid        2.5   70\n2  by product  3.5\n", "row: last, column: '#4'"),
    ("1,0.7\n2,3.1,410\n", "row: {'#1': 1}, column: '#3', absent: 0"),
    *((SPECTRUM.replace("0.90", word), rule) for word in ("OVRFLW", "NaN", "", "-----")
      for rule in (AT_MAX, "column: Abs, take: sum")),
    (SPECTRUM.replace("0.90", "OVRFLW"), "column: Abs, take: max, absent: 0"),
    (SPECTRUM.replace("0.90", ">3").replace("0.45", ">3"), AT_MAX),
    (SPECTRUM.replace("0.90", ">3").replace("0.10", "<0.1"), "column: Abs, take: mean"),
    (SPECTRUM.replace("0.10", "n.d."), "column: Abs, take: min"),
    (GAMRY + "EXPERIMENTABORTED¦TOGGLE¦T¦Aborted\n", "after: {start: CURVE}, column: Im, take: mean"),
]  # fmt: skip


@pytest.mark.parametrize(("export", "rule", "expected"), RIGHT, ids=ids(RIGHT))
def test_it_gives_its_number(attempt, export, rule, expected):
    assert value(attempt(export, rule)) == expected


@pytest.mark.parametrize(("export", "rule", "words"), REFUSED, ids=ids(REFUSED))
def test_doubt_gives_no_number_and_says_why(attempt, export, rule, words):
    done = attempt(export, rule)
    assert (done.returncode, done.stdout) == (1, ""), done.stderr
    assert words in done.stderr


@pytest.mark.parametrize(("export", "rule"), FAILED, ids=ids(FAILED))
def test_a_failed_measurement_is_null(attempt, export, rule):
    done = attempt(export, rule)
    assert (done.returncode, done.stdout) == (1, '{"x": null}\n'), done.stderr


def test_a_peaks_share_of_the_total(attempt):
    more = "  all: {after: Signal 1, column: Area, take: sum}\noutputs: {share: 100 * x / all}\n"
    done = attempt(REPORT, "after: Signal 1, row: {Peak: 2}, column: Area", more=more)
    assert json.loads(done.stdout) == {"share": 6}


def test_the_maximum_of_the_experiments_own_well(attempt):
    rule = "well: own, column: Wavelength, take: {at_max: own}"
    assert [value(attempt(SCAN, rule, "--well", well)) for well in ("A1", "A2")] == [510, 500]


def ragged_table(rng):
    """Its rows as cells, and as text in some layout. The first cell numbers the row."""
    names = ["acid", "side product", "ethyl 4-bromo benzoate", ""]
    rows = [
        [str(n + 1), rng.choice(names if n else names[:3]), f"{rng.uniform(1, 20):.2f}",
         rng.choice([f"{rng.uniform(1, 9000):.1f}"] * 3 + [""] * (n > 0)), rng.choice(["", f"{rng.randrange(99)}"])]
        for n in range(rng.randint(3, 6))
    ]  # fmt: skip
    headed = rng.random() < 0.5
    lines = [["No", "Name", "RT", "Area", "Height"]] * headed + rows
    separator = rng.choice(["\t", ",", ";", None, None])
    text = "\n".join(
        separator.join(r) if separator else f"{r[0]:>3}  {r[1]:<24}{r[2]:>7}{r[3]:>9}{r[4]:>8}".rstrip()
        for r in lines
    )
    return rows, text + rng.choice(["\n", ""]), headed


def test_a_ragged_table_never_gives_a_wrong_number(attempt):
    rng, right = random.Random(5), 0
    for _ in range(150):
        rows, text, headed = ragged_table(rng)
        row = rng.choice(rows)
        key, column = ("No", "Area") if headed else ("'#1'", "'#4'")
        done = attempt(text, f"row: {{{key}: {row[0]}}}, column: {column}, absent: -1")
        if done.stdout:
            assert json.loads(done.stdout)["x"] == (float(row[3]) if row[3] else None), f"{row}\n{text}"
            right += 1
    assert right > 120


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ("column: Area, take: most", "'take' is max, min"),
        ("column: Area, take: at_max", "{at_max: COLUMN}"),
        ("column: Area, take: max, row: last", "not on first or last"),
        ("well: A1, take: {at_max: Area}", "needs the 'column'"),
        ("column: Area, row: {RT: {from: 5, to: 4}}", "no lower"),
        ("column: Area, clock: days", "m:ss"),
    ],
)
def test_bad_rules_say_what_to_write(attempt, rule, words):
    done = attempt(PEAKS, rule)
    assert done.returncode == 2
    assert words in done.stderr


def test_a_workbooks_percentages_keep_to_one_scale(attempt, tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["Cover"])
    peaks = book.create_sheet("Peaks")
    peaks.append([])
    peaks.append(["Name", "RT", "Purity", "Value"])
    for name, time, number in ("a", 1, 0.642), ("b", 2, 0.88), ("c", 3, 0.005), ("d", 4, 70):
        peaks.append([name, time, number, number])
        for cell in peaks[peaks.max_row][2:] if name in "ac" else ():
            cell.number_format = "0.0%"
    book.save(tmp_path / "book.xlsx")
    content = (tmp_path / "book.xlsx").read_bytes()
    for name, expected in ("a", 64.2), ("c", 0.5), ("d", 70):
        assert value(attempt(content, f"row: {{Name: {name}}}, column: Purity")) == expected
    for rule in (
        "row: {Name: b}, column: Purity",
        "column: Value, take: max",
        "column: RT, take: {at_max: Purity}",
    ):
        done = attempt(content, rule)
        assert done.returncode == 1 and "could mean 88% or 0.88%" in done.stderr
    for rule in "column: Value", "column: Purity, unit: g":
        assert value(attempt(content, "row: {Name: b}, " + rule)) == 0.88
