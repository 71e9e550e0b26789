"""Workbooks in and out, against openpyxl and LibreOffice."""

import csv
import datetime
import io
import resource
import shutil
import struct
import subprocess
import zipfile
from pathlib import Path

import openpyxl
import pytest

SCREEN = """name: screen
parameters:
  temperature: {range: [20, 120], unit: °C}
  additive: {choices: [None, café, "=1+1", "007"]}
outputs:
  yield: {goal: maximize, unit: "%"}
  impurity: {max: 5}
"""
HEADER = ["temperature", "additive", "yield", "impurity"]
ROWS = [[40.5, "None", 7, 1.234], [80, "café", 55.5, None], [100, "café", 70.75, 9.5]]
CLEAN = "temperature,additive,yield,impurity\n40.5,None,7,1.234\n80,café,55.5,\n100,café,70.75,9.5\n"
FIXTURE = Path(__file__).parents[1] / "fixtures/libreoffice.xlsx"
SHEET = "xl/worksheets/sheet1.xml"
needs_libreoffice = pytest.mark.skipif(
    not shutil.which("soffice"), reason="LibreOffice Calc is not installed"
)


def book(rows=(HEADER, *ROWS), merges=(), formats=None, **cells):
    made = openpyxl.Workbook()
    for row in rows:
        made.active.append(row)
    for place, value in cells.items():
        made.active[place] = value
    for place, code in (formats or {}).items():
        made.active[place].number_format = code
    for span in merges:
        made.active.merge_cells(span)
    return made


def with_sheet(made, title, rows, state="visible"):
    sheet = made.create_sheet(title, 0)
    sheet.sheet_state = state
    for row in rows:
        sheet.append(row)
    made.active = 1
    return made


def saved(made):
    out = io.BytesIO()
    made.save(out)
    return out.getvalue()


def archive(parts):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed:
        for name, content in parts.items():
            packed.writestr(name, content)
    return out.getvalue()


def edited(made, *changes):
    with zipfile.ZipFile(io.BytesIO(saved(made))) as packed:
        parts = {name: packed.read(name) for name in packed.namelist()}
    for old, new in changes:
        assert old in parts[SHEET]
        parts[SHEET] = parts[SHEET].replace(old, new)
    return archive(parts)


def with_rows(xml):
    return edited(book(), (b"</sheetData>", xml + b"</sheetData>"))


def with_formulas():
    """What the fixture was, before LibreOffice calculated and saved it."""
    rows = [["Screen of 3 May"], [], [*HEADER, "date"], *([*row, datetime.date(2024, 5, 3)] for row in ROWS)]
    cells = {
        "A5": "=2*40",
        "B5": '="caf"&"é"',
        "C4": "=7/100",
        "D5": "=1/0",
        "A7": "Mean",
        "C7": "=AVERAGE(C5:C6)",
    }
    return with_sheet(book(rows, ["A1:D1"], {"C4": "0.0%"}, **cells), "Notes", [["Ask about the oven"]])


def cell(place, text):
    return f'<c r="{place}" t="inlineStr"><is>{text}</is></c>'.encode()


RICH = "<r><t>ca</t></r><r><rPr><b/></rPr><t>f_x00E9_</t></r><rPh><t>kafe</t></rPh>"
SAME = {
    "plain": lambda: saved(book()),
    "title": lambda: saved(book([["Screen"], [], *([None, *r] for r in (HEADER, *ROWS))], ["A1:E1"])),
    "percent": lambda: saved(book(formats={"C2": "0%", "C3": "0.0%", "C4": '0.00"%"'}, C2=0.07, C3=0.555)),
    "units-in-formats": lambda: saved(book(formats={"A2": '0.0 "deg"', "A3": "[Red]0\\ \\d"})),
    "numbers-as-text": lambda: saved(book(A2="40,5", C3="55,5")),
    "error": lambda: saved(book(D3="#DIV/0!")),
    "merged-label": lambda: saved(book(merges=["B3:B4"])),
    "merged-headings": lambda: saved(
        book([["Conditions", None, "yield", "impurity"], HEADER[:2], *ROWS], ["A1:B1", "C1:C2"])
    ),
    "group-headings": lambda: saved(
        book([["Conditions", None, "Results"], HEADER, *ROWS], ["A1:B1", "C1:D1"])
    ),
    "totals": lambda: saved(book(A5="Mean", C5="=AVERAGE(C2:C4)")),
    "other-sheets": lambda: saved(
        with_sheet(with_sheet(book(), "Old", [HEADER, ROWS[0]], "hidden"), "Notes", [["yield"], [3]])
    ),
    "cached-formula": lambda: edited(book(), (b"<v>80</v>", b"<f>2*40</f><v>80</v>")),
    "inline-rich-text": lambda: edited(
        book(B4=None, C4=None, D4=None),
        (b"<v>100</v></c>", b"<v>100</v></c>" + cell("B4", RICH) + b"<c><v>70.75</v></c><c><v>9.5</v></c>"),
    ),
    "prefixes": lambda: edited(book(), (b"<", b"<x:"), (b"<x:/", b"</x:"), (b"xmlns=", b"xmlns:x=")),
    "libreoffice": FIXTURE.read_bytes,
}


def import_book(rig, content, *words, status=0, **options):
    (rig.folder / "in.xlsx").write_bytes(content)
    return rig.labhelm("import", "in.xlsx", *words, status=status, **options).stderr


def rows_of(client):
    return [
        [
            *e["parameters"].values(),
            *(e["values"][o][0]["value"] if e["values"].get(o) else None for o in HEADER[2:]),
        ]
        for e in client.experiments()
    ]


def assert_same_as_csv(rig, content, *words):
    client = rig.serve(SCREEN)
    import_book(rig, content, *words)
    assert rows_of(client) == ROWS
    (rig.folder / "in.csv").write_text(CLEAN)
    rig.labhelm("import", "in.csv")
    assert rows_of(client) == ROWS


@pytest.mark.parametrize("how", SAME)
def test_a_workbook_gives_the_same_campaign_as_its_csv(rig, how):
    assert_same_as_csv(rig, SAME[how]())


def test_a_worksheet_is_chosen_by_name(rig):
    assert_same_as_csv(rig, saved(with_sheet(book(), "May", [HEADER, ROWS[0]])), "--sheet", "sheet")


def test_what_is_assumed_is_said(rig):
    rig.serve(SCREEN)
    said = import_book(rig, FIXTURE.read_bytes())
    assert "in.xlsx:4: yield is in percent: 7% is read as 7" in said
    assert "in.xlsx:7: the row 'Mean'" in said


def test_a_heading_merged_over_mean_and_sd(rig):
    client = rig.serve(SCREEN)
    rows = [[*HEADER[:2], "yield (%)"], [None, None, "mean", "SD"], [50, "None", 61, 2]]
    import_book(rig, saved(book(rows, ["A1:A2", "B1:B2", "C1:D1"])))
    [run] = client.experiments()
    assert [(v["value"], v["sd"]) for v in run["values"]["yield"]] == [(61, 2)]


def test_an_unreadable_workbook_names_the_cause_and_changes_nothing(rig):
    client = rig.serve(SCREEN)
    ole = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600)
    replicates = [HEADER[:3], [None, None, "first", "second"], [50, "None", 61, 63]]
    for content, words in [
        (saved(book(C3="=50+5.5")), "in.xlsx:3: yield is a formula with no saved value"),
        (saved(book(B3='="None"')), "formula with no saved value"),
        (edited(book(), (b"<v>55.5</v>", b"<f>50+5.5</f><v>0</v>")), "formula with no saved value"),
        (saved(book(C3=datetime.date(2024, 5, 3))), "2024-05-03"),
        (saved(book(formats={"A3": "[h]:mm"})), "1920:00:00"),
        (saved(book(A3=True)), "TRUE"),
        (saved(book(replicates, ["C1:D1"])), "could both be 'yield'"),
        (saved(with_sheet(book(), "May", [HEADER, ROWS[0]])), "'May', 'Sheet'"),
        (saved(with_sheet(book([["Notes"]]), "Old", [HEADER, ROWS[0]], "hidden")), "'Old' (hidden)"),
        (saved(book([])), "empty"),
        (saved(book())[:-200], "damaged"),
        (ole, ".xls format"),
        (ole + "EncryptedPackage\0".encode("utf-16-le"), "password"),
        (archive({"mimetype": "", "content.xml": ""}), ".ods"),
    ]:
        assert words in import_book(rig, content, status=2)
    assert "no worksheet 'June'" in import_book(rig, saved(book()), "--sheet", "June", status=2)
    assert not client.experiments()


@pytest.mark.plain
def test_a_costly_workbook_is_refused_under_a_memory_cap(rig):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (400 << 20, 400 << 20))

    client = rig.serve(SCREEN)
    bomb = with_rows(b"<row/>" + b" " * (129 << 20))
    entry = bomb.rindex(SHEET.encode()) - 46
    understated = bomb[: entry + 24] + struct.pack("<I", 2000) + bomb[entry + 28 :]
    entities = b'<!DOCTYPE w [<!ENTITY a "aaaaaaaa"><!ENTITY b "&a;&a;&a;&a;">]><worksheet'
    for content, words in [
        (bomb, "limit of 128 MiB"),
        (understated, "damaged"),
        (edited(book(), (b"<worksheet", entities)), "DOCTYPE"),
        (with_rows(b'<row r="4000000000"/>'), "4000000000"),
        (with_rows(b'<row r="9">' + cell("ZZZZZZZZ9", "<t>a</t>") + b"</row>"), "ZZZZZZZZ9"),
        (
            with_rows(b"".join(b"<row>" + cell(f"XFD{r}", "<t>a</t>") + b"</row>" for r in range(5, 999))),
            "cells",
        ),
        (with_rows(b"<a>" * 100000), "depth"),
        (with_rows(b"".join(b"<a%d/>" % i for i in range(9999))), "names"),
        (with_rows(b"<!--" + b"a" * (2 << 20) + b"-->"), "limit of 1 MiB"),
    ]:
        assert words in import_book(rig, content, status=2, preexec_fn=cap, env={"OPENBLAS_NUM_THREADS": "1"})
    assert not client.experiments()


def export_both(rig):
    client = rig.serve(SCREEN)
    (rig.folder / "in.csv").write_text(CLEAN + "50,'=1+1,0.30000000000000004,1e-9\n60,007,1,2\n")
    rig.labhelm("import", "in.csv")
    for name in ("out.csv", "out.xlsx"):
        rig.labhelm("export", name)
    return client, list(csv.reader(io.StringIO((rig.folder / "out.csv").read_text("utf-8-sig"))))


def test_an_export_opens_in_openpyxl_and_reads_back(rig):
    client, rows = export_both(rig)
    sheet = openpyxl.load_workbook(rig.folder / "out.xlsx").active
    assert [c.value for c in sheet[1]] == rows[0]
    assert sheet["A1"].font.bold
    assert sheet.freeze_panes == "A2"
    columns = {column[0].value: column[1:] for column in sheet.columns}
    before = rows_of(client)
    assert [[columns[name][r].value for name in HEADER] for r in range(5)] == before
    assert {c.data_type for c in columns["additive"]} == {"s"}
    rig.labhelm("import", "out.xlsx")
    assert rows_of(client) == before


def convert(rig, name, kind):
    profile = f"-env:UserInstallation={(rig.folder / 'profile').as_uri()}"
    words = ["soffice", profile, "--headless", "--convert-to", kind, "--outdir", "converted", name]
    subprocess.run(words, cwd=rig.folder, check=True, capture_output=True, timeout=180)
    return rig.folder / "converted" / Path(name).with_suffix("." + kind.split(":")[0])


@needs_libreoffice
@pytest.mark.plain
def test_a_workbook_that_libreoffice_saves(rig):
    with_formulas().save(rig.folder / "formulas.xlsx")
    assert_same_as_csv(rig, convert(rig, "formulas.xlsx", "xlsx").read_bytes())


@needs_libreoffice
@pytest.mark.plain
def test_an_export_opens_in_libreoffice(rig):
    client, rows = export_both(rig)
    text = convert(rig, "out.xlsx", "csv:Text - txt - csv (StarCalc):44,34,76").read_text()
    shown = list(csv.DictReader(io.StringIO(text)))
    assert list(shown[0]) == rows[0]
    assert [row["additive"] for row in shown] == [row[1] for row in rows_of(client)]
    assert [float(row["yield"]) for row in shown] == pytest.approx([row[2] for row in rows_of(client)])
