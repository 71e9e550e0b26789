"""labhelm-folder --extract --try, on invented exports in the layouts that instruments write."""

import json
import subprocess

import pytest
from rig import BIN, ROOT

EXAMPLES = ROOT / "configs/extract"


def tabs(text):
    return text.replace("¦", "\t")


def run(rules, sample, *words):
    command = [BIN / "labhelm-folder", "--extract", rules, "--try", sample, *words]
    return subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)


@pytest.fixture
def attempt(tmp_path):
    def attempt(export, rule, *words, more=""):
        (tmp_path / "rules.yaml").write_text(f"values:\n  x: {{{rule}}}\n{more}")
        (tmp_path / "export").write_bytes(export if isinstance(export, bytes) else tabs(export).encode())
        return run(tmp_path / "rules.yaml", tmp_path / "export", *words)

    return attempt


def value(done):
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)["x"]


REPORT = (EXAMPLES / "samples/chemstation.txt").read_text()
SHIMADZU = (EXAMPLES / "samples/labsolutions.txt").read_text()
GAMRY = (EXAMPLES / "samples/gamry.dta").read_text()
BMG = (EXAMPLES / "samples/plate-reader.csv").read_text()
PEAK = "after: Signal 1, row: {RetTime: {near: 3.1, within: 0.1}}, column: Area, absent: 0"
NO_PEAK = PEAK.replace("3.1", "9")
NAMED = "row: {Name: product}, column: Area, absent: 0"
LAST = "after: {start: CURVE}, row: last, column: Im"
PEAKS = "Peak,Name,RT,Area\n1,solvent,0.7,8000\n2,product,3.2,410\n3,impurity,4.1,15\n"
END = "=" * 40 + "\n   *** End of Report ***\n"
CALIBRATED = """Signal 1: VWD1 A, Wavelength=254 nm

RetTime  Type     Area     Amt/Area    Amount   Grp   Name
 [min]         [mAU*s]                [mg/l]
-------|------|----------|----------|----------|--|------------------
  2.210 BB  S   812.50000 2.00000e-2   16.25000    benzyl alcohol
  3.400              -         -          -        dimer
  5.020 VB +   1.20000e4  1.00000e-3   12.00000    4-bromo anisole 2

Totals :                               28.25000
"""
BY_TIME = """Signal 1: DAD1 A
Signal 2: DAD1 B

Peak RetTime Sig Type     Area      Height
  #   [min]             [mAU*s]     [mAU]
----|-------|---|----|----------|----------|
   1   3.101  1  BV    215.00000   42.00000
   2   3.102  2  BV    630.00000   99.00000

Totals :               845.00000  141.00000
"""
PAGED = REPORT.replace(
    "   3   4.611",
    "\nHPLC 2/3/2026 SYSTEM        Page 1 of 2\n\fData File C:\\run-7.D\nSample Name: run-7\n\n"
    + "".join(REPORT.splitlines(True)[12:15])
    + "   3   4.611",
)
MSD_AREAS = """  Signal     : TIC: run.D\\data.ms

 peak  R.T. first  max last  PK   peak      corr.   corr.    % of
   #   min   scan scan scan  TY  height     area    % max.   total
 ---  ----- ----- ---- ---- ---  -------   -------  ------  -------
  1   4.120   310  315  322 rBV    81000    150000  25.00%  20.000%

  2   6.480   701  708  719 rBV2  295000    600000 100.00%  80.000%

                        Sum of corrected areas:      750000
"""
MSD_AMOUNTS = """        Compound                   R.T. QIon  Response  Conc Units Dev(Min)
   --------------------------------------------------------------------------
   Internal Standards
     1) dodecane                  5.110   57   400000    20.00 ppm     -0.02

   Target Compounds                                                   Qvalue
     2) ethyl benzoate            6.204  105  1250000    61.50 ppm  #    97
     3) phenol                    0.000             0     N.D.
   --------------------------------------------------------------------------
"""
BOXED = """┌───────┬───┬────────┬────────┐
│    RT │Typ│   Area │Name    │
│ [min] │e  │        │        │
├───────┼───┼────────┼────────┤
│ 1.204 │BV │  5120. │product │
│       │   │   2500 │        │
├───────┼───┼────────┼────────┤
│ 2.950 │VB │ 8.1250 │        │
└───────┴───┴────────┴────────┘
"""
CHROMELEON = """Integration Results
No.¦Peak Name¦Retention Time¦Area¦Amount
¦¦min¦µS*min¦mg/l
n.a.¦Fluoride¦n.a.¦n.a.¦n.a.
1¦Chloride¦4,217¦0,812¦3,250
2¦Sulfate¦9,530¦1,204¦7,125
Total:¦¦¦2,016¦10,375
"""
PLAIN = """Peak Name       Ret. Time      Area   Height  Mark
ethyl acetate       1.204  12345678      110  V
                    2.500       300
product             6.310       812       44
Total                      12346790
"""
BIOLOGIC = """EC-Lab ASCII FILE
Nb header lines : 7

Ei (V)              0,000
Ewe ctrl range : min = -2,50 V, max = 2,50 V

freq/Hz¦Re(Z)/Ohm¦-Im(Z)/Ohm¦<I>/mA¦
1,0000E+003¦1,2500E+001¦3,0000E+000¦1,0000E-002
1,0000E+002¦1,8000E+001¦7,5000E+000¦2,0000E-002
"""
CHI = "Cyclic Voltammetry\nInit E (V) = 0\n\nSegment 1:\nEp = 0.245V\nip = -1.5e-5A\n\nSegment 2:\nEp = 0.181V\n\n"
CHI += "Potential/V, Current/A\n\n0.000, 1.0e-7\n0.001, 2.5e-7\n"
GEN5 = "Layout\n¦1¦2\nA¦BLK¦SPL1¦Well ID\nB¦SPL2¦SPL3¦Well ID\n\nResults\n¦1¦2\n"
GEN5 += "A¦0.050¦OVRFLW¦450\n¦0.000¦?????¦Blank 450\nB¦0.750¦¦450\n¦0.700¦¦Blank 450\n\nEnd\n"
WELLS = "Well,Content,Mean,SD\nA01,Sample X1,0.5,0.01\nA02,Sample X2,0.7,0.02\n"
CYCLES = "Cycle Nr.¦1¦2¦3\nTime [s]¦0¦60¦120\nTemp. [°C]¦30¦30¦30\nA1¦0.1¦0.2¦0.3\nA2¦0.4¦0.5¦0.6\n"
KINETIC = "600\n\nTime¦T° 600¦A1¦A2\n0:00:00¦30.0¦0.10¦0.20\n0:10:00¦30.1¦0.15¦0.35\n"


def plate(rows=8, columns=12, separator="\t", lead=lambda row: [chr(65 + row)], shift=0):
    """The well in row 2 and column 3 holds 203.5."""
    lines = (lead(r) + [f"{100 * (r + 1) + c + 1 + shift}.5" for c in range(columns)] for r in range(rows))
    return "".join(separator.join(line) + "\n" for line in lines)


def numbers(columns=12, separator="\t"):
    return separator.join(map(str, range(1, columns + 1))) + "\n"


def softmax(shift=0, rows=8):
    return plate(rows, lead=lambda row: ["", "" if row else "25.1"], shift=shift)


SOFTMAX = "##BLOCKS= 1\nPlate:¦Plate1¦1.3¦PlateFormat¦Endpoint¦1¦12¦96\n¦Temperature(°C)¦" + numbers()
READ_TWICE = SOFTMAX + softmax() + "\n" + softmax(50) + "\n~End\n"

RIGHT = [
    (REPORT, PEAK, 750),
    (REPORT.encode("utf-16"), PEAK, 750),
    (REPORT.replace("\n", "\r\n").encode("utf-16-le"), PEAK, 750),
    (REPORT.encode("utf-16-be"), PEAK, 750),
    (REPORT.replace(".", ","), PEAK, 750),
    (REPORT, PEAK.replace("Signal 1", "Signal 2"), 2210.4),
    (REPORT, NO_PEAK, 0),
    (REPORT, "after: Signal 1, row: {Peak: 1}, column: Area", 10500),
    (REPORT, "after: Signal 1, row: {Type: MM R}, column: 'Area [mAU*s]'", 750),
    (REPORT, "after: Signal 1, row: last, column: Area %", 10),
    (REPORT, "after: Signal 1, row: {Peak: Totals}, column: Area", 12500),
    (REPORT.replace("  750.00000", "12345750.00").replace("MM R  0.0790", "MM R 0.0790 "), PEAK, 12345750),
    (PAGED, PEAK.replace("3.1", "4.6"), 1250),
    ("Signal 1: DAD1 A\n\nNo peaks found\n\n" + REPORT[REPORT.index("Signal 2") :], PEAK, 0),
    ("Signal 1: DAD1 A\n\n\n" + REPORT[REPORT.index("Signal 2") :], PEAK, 0),
    ("Area Percent Report\n\nNo peaks found\n\n" + END, PEAK, 0),
    (CALIBRATED, "row: {Name: benzyl alcohol}, column: Amount", 16.25),
    (CALIBRATED, "row: {Name: 4-bromo anisole 2}, column: Area", 12000),
    (CALIBRATED, "row: {Name: dimer}, column: Amount, absent: 0", 0),
    (BY_TIME, "after: Signal 2, row: {Sig: 2, RetTime: {near: 3.1, within: 0.1}}, column: Area", 630),
    ('1,0.744,"BB  ",0.06,10500\n2,3.082,"MM R",0.08,750\n', "row: {'#2': {near: 3.1, within: 0.1}}, column: '#5'", 750),
    (MSD_AREAS, "after: TIC, row: {R.T.: {near: 6.5, within: 0.1}}, column: corr. area", 600000),
    (MSD_AREAS, "row: last, column: '% of total'", 80),
    (MSD_AMOUNTS, "row: {Compound: ethyl benzoate}, column: Conc", 61.5),
    (MSD_AMOUNTS, "row: {Compound: dodecane}, column: Response", 400000),
    (BOXED, NAMED, 5120.25),
    (BOXED, "row: {RT: {near: 3, within: 0.1}}, column: Area", 8.125),
    (SHIMADZU, "after: '[Compound Results(Detector A)]', row: {Name: product}, column: Conc.", 31.5),
    (SHIMADZU.replace("\t", ","), "after: Peak Table, " + NAMED, 96000),
    (SHIMADZU.replace("31.500", "31,500").replace("5.402", "5,402").replace("0.000", "0,000"),
     "after: Compound Results, row: {Name: product}, column: Conc.", 31.5),
    ("[Peak Table(A)]\n# of Peaks¦0\n\n" + SHIMADZU, "after: '[Peak Table(A)]', " + NAMED, 0),
    (CHROMELEON, "row: {Peak Name: Sulfate}, column: Amount", 7.125),
    (CHROMELEON, "row: {Peak Name: Fluoride}, column: Amount, absent: 0", 0),
    (CHROMELEON, "row: last, column: Area", 1.204),
    ('"Name"¦"RT"¦"% Area"¦"Area"\r"product"¦3.2¦41.0¦410\r', NAMED, 410),
    (PEAKS, NAMED, 410),
    ("First,,,\n" + PEAKS.replace("product", "dimer") + "Second,,,\n" + PEAKS, "after: First, " + NAMED, 0),
    (REPORT.replace("Signal 1", "Signal\u00a01"), PEAK, 750),
    ("Run,by,hand\nName,Area %,Area\nproduct,41,410\n", NAMED, 410),
    (PEAKS, "row: {RT: {near: 3.1, within: 0.1}}, column: Area", 410),
    (PEAKS.replace("\n", "\n\n"), "row: last, column: Area", 15),
    (PEAKS + "Mean,,2.7,2808\n\nOperator,none\n", "row: last, column: Area", 15),
    (PEAKS.replace("410", "<0.5"), NAMED, {"below": 0.5}),
    (PEAKS.replace("410", '"1,410.5"'), NAMED, 1410.5),
    (PEAKS.replace("410", "410 mg"), NAMED + ", unit: mg", 410),
    ("Name,Area\n", NAMED, 0),
    ("Area,Area\n1,2\n", "column: Area", 1),
    ("yield\n41,5\n", "column: yield", 41.5),
    (PLAIN, "row: {Peak Name: ethyl acetate}, column: Area", 12345678),
    (PLAIN, "row: {Ret. Time: 2.5}, column: Area", 300),
    (PLAIN, "row: last, column: Height", 44),
    ("# t signal\n1 0.5\n1000 22.25\n", "row: last, column: signal", 22.25),
    (GAMRY, LAST, 0.002),
    ("MODE¦TOGGLE¦T¦Auto\nOFFSET¦QUANT¦0¦Offset\n" + GAMRY[GAMRY.index("\nCURVE") :], "row: last, column: T", 30),
    (GAMRY, "after: CURVE, row: last, column: Vf", 0.321),
    (GAMRY, "after: OCVCURVE, row: first, column: Vf", 0.318),
    (GAMRY.replace("TABLE\t3", "TABLE\t99999").rstrip(), LAST, 0.002),
    (GAMRY.replace("2.0", "2,0").replace("2.2", "2,2").replace("2.5", "2,5"), LAST, 0.002),
    (GAMRY.replace("TABLE\t3", "TABLE\t50"), LAST + ", partial: true", 0.002),
    (BIOLOGIC, "row: {freq/Hz: 100}, column: -Im(Z)/Ohm", 7.5),
    (BIOLOGIC, "after: Nb header lines, row: last, column: <I>", 0.02),
    (CHI, "row: last, column: Current/A", 2.5e-7),
    (CHI, "after: Segment 2, line: 'Ep = {}V'", 0.181),
    (CHI, "line: 'ip = {} A'", -1.5e-5),
    ("Tare weight: 10.0 g\nNet weight:    1,2345 g\n", "line: 'Net weight: {} g'", 1.2345),
    ("G     +  12.5000 g\nN     -   0.0120 g\n", "line: 'N {} g'", -0.012),
    ("ST,+0001.250  g\nST,+0001.375  g\n", "line: 'ST,{} g', row: last", 1.375),
    ("S S     2.5000 g\n", "line: '{} g'", 2.5),
    (BMG, "after: Raw Data, well: B3", 0.265),
    ("Signal (600)\n\n,1,2,3,\nA,0.21,0.42,0.63\nB,0.05,0.06,0.07\n", "after: Signal, well: A2", 0.42),
    ("<>;" + numbers(24, ";") + plate(16, 24, ";").replace(".", ","), "well: P24", 1624.5),
    ("<>¦4¦5\nC¦0.1¦0.2\nD¦0.3¦0.4\n\nEnd Time:\n", "well: D4", 0.3),
    (numbers() + plate(), "well: b03", 203.5),
    ("   " + numbers(12, "     ") + plate(separator=" "), "well: B3", 203.5),
    (plate(), "well: B3", 203.5),
    (plate(lead=lambda _: []), "well: H12", 812.5),
    (SOFTMAX + softmax() + "\n~End\n", "after: 'Plate:', well: A1", 101.5),
    (SOFTMAX + "¦" * 13 + "\n" + softmax(rows=7) + "~End\n", "well: C3", 203.5),
    ("Readers M2, M3, M4, M5 and others\n" + SOFTMAX + softmax(), "well: A1", 101.5),
    (READ_TWICE, "well: B3, row: last", 253.5),
    ("¦1¦2¦¦1¦2\nA¦0.1¦0.2¦¦0.3¦0.4\n", "well: A2, read: '#2'", 0.4),
    (GEN5, "well: B1", 0.75),
    (GEN5, "after: Results, well: B1, read: Blank 450", 0.7),
    (WELLS, "well: A2, column: Mean", 0.7),
    (WELLS, "row: {Well: A2}, column: SD", 0.02),
    ("A01:  0.5\nA02:  0.7\n", "well: A2", 0.7),
    ("Well Row,Well Col,Content,Raw Data\nA,1,X1,0.5\nA,2,X2,0.7\n", "well: A2", 0.7),
    (KINETIC, "well: A2, row: last", 0.35),
    (KINETIC + "0:00:00¦¦¦\n", "well: A2, row: last", 0.35),
    (CYCLES, "well: A2, row: last", 0.6),
    ("# of IDs¦3\nID#¦Name¦Mass¦RT¦Area\n1¦a¦91.0¦2.1¦50\n2¦product¦77.0¦No peak is detected.\n3¦c¦65.0¦4.2¦70\n", NAMED, 0),
    (KINETIC, "well: A1, row: {Time: '0:00:00'}", 0.1),
]  # fmt: skip

REFUSED = [
    ("", PEAK, "is empty"),
    (REPORT.encode("utf-16")[:901], PEAK, "cut short"),
    (REPORT, PEAK.replace("Signal 1", "Signal 3"), "no line holds 'Signal 3'"),
    (REPORT[: REPORT.index("   2   3.082")], PEAK, "ends before the table does"),
    (REPORT[: REPORT.index("50.00000")], PEAK, "cut short"),
    (REPORT[: REPORT.index("Peak Ret")], PEAK, "no table in this section"),
    (REPORT, PEAK.replace("0.1", "2"), "two rows fit"),
    (REPORT, PEAK.replace("Area", "Amount"), "it has 'Peak #', 'RetTime [min]'"),
    (REPORT, PEAK.replace("after: Signal 1, ", ""), "give 'after'"),
    (BY_TIME, PEAK, "add 'Sig: 1'"),
    (SHIMADZU[: SHIMADZU.index("2\t5.402")], "after: Peak Table, " + NAMED, "1 of the 3 rows"),
    (SHIMADZU, "after: Peak Table, row: {Name: product}, column: Curve", "no column 'Curve'"),
    ("First\nName,RT,Height\nproduct,1,2\n\nSecond\n" + PEAKS, "after: First, " + NAMED, "no column 'Area'"),
    (GAMRY[: GAMRY.index("\t2\t30")], LAST, "2 of the 3 rows"),
    (GAMRY[: GAMRY.rindex("03\t")], LAST, "cut short"),
    (BIOLOGIC[:-3], "row: last, column: <I>/mA", "cut short"),
    (BIOLOGIC, "row: last, column: Im(Z)/Ohm", "no column 'Im(Z)/Ohm'"),
    (PEAKS, "column: Area", "add 'row'"),
    (PEAKS.replace("product", "1,4-dioxane"), "row: {Peak: 2}, column: Area", "do not line up"),
    (PEAKS.replace("410", "410 mg"), NAMED, "give that as 'unit'"),
    (PEAKS[: PEAKS.index("uct")], NAMED, "cut short"),
    ("Name¦Area\nproduct¦1,234\n", NAMED, "decimal: comma"),
    ("Name,Abs (450),Abs (600)\na,1,2\n", "column: Abs", "write one in full"),
    ("Net weight: 12 mg\n", "line: 'Net weight: {} g'", "does not fit"),
    ("Net weight: 1 g\nNet weight: 2 g\n", "line: 'Net weight: {} g'", "row: last"),
    ("Mass 1 234.5\n", "line: 'Mass {}'", "not a number"),
    (BMG[: BMG.index("D,")], "well: H12, absent: 0", "ends before"),
    (BMG + "\n" + BMG.replace("0.265", "0.3"), "well: B3", "give 'after'"),
    (SOFTMAX + softmax(rows=6) + "~End\n\nSaved\n", "well: B3", "only 6 of its 8 rows"),
    (READ_TWICE, "well: B3", "row: last"),
    (GEN5, "after: Layout, well: B1", "not a number"),
    (GEN5, "after: Results, well: B1, read: '600'", "no read '600'"),
    (WELLS, "well: A2", "add 'column'"),
    (KINETIC, "well: A2", "add 'row'"),
    (CYCLES, "well: A2", "row: last"),
    (BMG, "well: own", "--well"),
]

FAILED = [
    (REPORT, NO_PEAK.replace(", absent: 0", "")),
    (PEAKS.replace("410", ""), NAMED),
    (PEAKS.replace("410", "#DIV/0!"), NAMED),
    (GEN5, "after: Results, well: A2, absent: 0"),
    (GAMRY + "EXPERIMENTABORTED¦TOGGLE¦T¦Experiment Aborted\n", LAST),
    ("Net weight: ------ g\n", "line: 'Net weight: {} g'"),
]


def ids(cases):
    return [f"{place}-{case[1]}" for place, case in enumerate(cases)]


@pytest.mark.parametrize(("export", "rule", "expected"), RIGHT, ids=ids(RIGHT))
def test_a_layout_gives_its_number(attempt, export, rule, expected):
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
    assert "failed measurement" in done.stderr


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("chemstation", {"yield": 48, "purity": 6}),
        ("labsolutions", {"yield": 63, "impurity": 4}),
        ("plate-reader", {"conc": 9}),
        ("gamry", {"open_circuit": 0.321, "current_density": 4, "retention": 80}),
    ],
)
def test_the_examples(name, expected):
    (sample,) = EXAMPLES.glob(f"samples/{name}.*")
    done = run(EXAMPLES / f"{name}.yaml", sample, "--well", "B3")
    assert json.loads(done.stdout) == pytest.approx(expected), done.stderr
    assert f"{sample}:" in done.stderr
    assert "no line gives" not in done.stderr


@pytest.mark.parametrize(
    ("export", "rule", "start"),
    [
        (REPORT, PEAK, "Signal 1"),
        (SHIMADZU, "after: Peak Table, " + NAMED, "[Peak Table"),
        (GAMRY, LAST, "\nCURVE"),
        (BMG, "after: Raw Data, well: H12, absent: 0", "G,"),
    ],
    ids=["chemstation", "labsolutions", "gamry", "plate"],
)
def test_a_file_cut_anywhere_gives_the_right_number_or_waits(attempt, export, rule, start):
    right = attempt(export, rule).stdout
    assert right
    first = export.index(start)
    for size in range(first, min(first + 380, len(export))):
        if size % 3 == 0 or "\n" in export[size - 1 : size + 1]:
            assert attempt(export[:size], rule).stdout in ("", right), export[first:size]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [("100 * x / 2", {"below": 25}), ("100 - x", {"above": 99.5}), ("x / (x + 1.5)", {"below": 0.25}),
     ("if(x < 1, 7, x)", 7), ("abs(x - 0.3)", None), ("1 / (x - x)", None)],
)  # fmt: skip
def test_a_bound_goes_through_a_formula(attempt, formula, expected):
    done = attempt(PEAKS.replace("410", "<0.5"), NAMED, more=f"outputs:\n  y: {formula}\n")
    assert json.loads(done.stdout) == {"y": expected}


def test_own_wells_and_rows(attempt):
    assert value(attempt(BMG, "well: own", "--well", "A1")) == 0.115
    assert "another file" in attempt(GEN5, "after: Results, well: own, absent: 0", "--well", "B2").stderr
    sequence, rule = "Sample,Area\nrun-1,5\nrun-10,6\n", "row: {Sample: own}, column: Area, absent: 0"
    assert value(attempt(sequence, rule, "--sample", "run-1")) == 5
    assert "another file" in attempt(sequence, rule, "--sample", "run-2").stderr


def test_the_rules_settle_the_decimal_mark(attempt):
    export = "Name¦Area\nproduct¦1,234\n"
    assert value(attempt(export, NAMED, more="decimal: comma")) == 1.234
    assert value(attempt(export, NAMED, more="decimal: point")) == 1234


def test_a_workbook(attempt, tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    for row in (["Label: OD"], [], [None, "<>", 1, 2], [None, "A", 0.125, "OVER"], [None, "B", 1.234, 2]):
        book.active.append(row)
    peaks = book.create_sheet("Peaks")
    for row in (["Name", "RT", "Area"], [None, 1.1, 20], ["product", 3.2, 410]):
        peaks.append(row)
    book.save(tmp_path / "book.xlsx")
    content = (tmp_path / "book.xlsx").read_bytes()
    assert value(attempt(content, "after: 'Label: OD', well: B1")) == 1.234
    done = attempt(content, "after: Peaks, " + NAMED)
    assert value(done) == 410
    assert "[Peaks]:3:" in done.stderr
    assert "cut short" in attempt(content[:2000], NAMED).stderr


@pytest.mark.parametrize(
    ("rule", "more", "words"),
    [
        ("colum: Area", "", "column"),
        ("row: last", "", "needs a 'column'"),
        ("row: {RT: {near: 3}}, column: Area", "", "within"),
        ("row: second, column: Area", "", "first, last"),
        ("well: Z99", "", "no well"),
        ("line: Net weight", "", "needs one {}"),
        ("column: Area", "outputs: {y: 2 * z}", "'z'"),
        ("column: Area", "files: ../*.txt", "under the results folder"),
    ],
)
def test_bad_rules_name_their_line(attempt, rule, more, words):
    done = attempt(PEAKS, rule, more=more)
    assert done.returncode == 2
    assert f"rules.yaml:{3 if more else 2}:" in done.stderr
    assert words in done.stderr
