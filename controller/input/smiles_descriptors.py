#!/usr/bin/env python3
"""Makes a table of descriptors for labhelm from a CSV of labels and SMILES. Needs RDKit: pip install rdkit.

The input has a header row. Its first column holds the labels, and the column headed SMILES, else the second,
the structures. The output has RDKit's two-dimensional descriptors, less those that are undefined for some
molecule or the same for all.
"""

import argparse
import csv
import io
import math
import sys
from pathlib import Path
from typing import NamedTuple

# A spreadsheet would run a cell that starts so. labhelm takes the apostrophe off again.
FORMULA_STARTS = ("=", "+", "-", "@")


class Compound(NamedTuple):
    line: int
    label: str
    smiles: str


class InputError(Exception):
    pass


def decode(path: Path) -> str:
    content = path.read_bytes()
    if content.startswith(b"PK\x03\x04"):
        raise InputError(f"{path} is a workbook: save it as CSV")
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        return content.decode("utf-16")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252")


def read_compounds(path: Path) -> tuple[str, list[Compound]]:
    """The heading of the labels, and the rows."""
    text = decode(path)
    first = next((line for line in text.splitlines() if line.strip()), "")
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=max(",;\t", key=first.count))
    rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader if "".join(row).strip()]
    if len(rows) < 2 or len(rows[0][1]) < 2:
        raise InputError(f"{path} needs a header such as name,SMILES, and then a row for each compound")
    header = rows[0][1]
    column = next((i for i, heading in enumerate(header) if "smiles" in heading.lower()), 1)
    if "smiles" not in header[column].lower() and describe(header[column]):
        raise InputError(
            f"{path}:{rows[0][0]}: this is a compound: put a header such as name,SMILES above it"
        )
    for line, cells in rows:
        if any(cells[len(header) :]):
            raise InputError(
                f"{path}:{line}: there are more cells than headings: quote a label that has a comma"
            )
    return header[0], [
        Compound(line, cells[0], "".join(cells[column : column + 1])) for line, cells in rows[1:]
    ]


def describe(smiles: str) -> dict[str, float]:
    """Empty if RDKit cannot read it."""
    from rdkit import Chem, RDLogger
    from rdkit.Chem import Descriptors, GraphDescriptors

    RDLogger.DisableLog("rdApp.*")
    # RDKit would take whatever follows a space for the molecule's name.
    molecule = Chem.MolFromSmiles(smiles) if len(smiles.split()) == 1 else None
    if molecule is None:
        return {}
    values: dict[str, float] = Descriptors.CalcMolDescriptors(molecule, missingVal=math.nan)
    # The plain Ipc grows exponentially with the molecule's size.
    values["Ipc"] = math.log1p(GraphDescriptors.Ipc(molecule))
    return values


def describe_all(path: Path, compounds: list[Compound]) -> list[dict[str, float]]:
    rows = [describe(compound.smiles) for compound in compounds]
    lines: dict[str, int] = {}
    mistakes = []
    for (line, label, smiles), row in zip(compounds, rows, strict=True):
        if not label:
            mistakes.append(f"{path}:{line}: the row has no label")
        elif lines.setdefault(label, line) != line:
            mistakes.append(f"{path}:{line}: '{label}' is on line {lines[label]} too")
        if not row:
            mistakes.append(f"{path}:{line}: '{smiles}', given for '{label}', is not a valid SMILES string")
    if mistakes:
        raise InputError("\n".join(mistakes))
    return rows


def as_text(cell: str) -> str:
    return f"'{cell}" if cell.lstrip("'").startswith(FORMULA_STARTS) else cell


def make_table(path: Path) -> str:
    heading, compounds = read_compounds(path)
    rows = describe_all(path, compounds)
    names = [
        name
        for name in rows[0]
        if all(math.isfinite(row[name]) for row in rows) and len({f"{row[name]:.8g}" for row in rows}) > 1
    ]
    if not names:
        raise InputError(f"{path} needs at least two compounds that RDKit's descriptors tell apart")
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow([as_text(heading), *names])
    for compound, row in zip(compounds, rows, strict=True):
        writer.writerow([as_text(compound.label), *(f"{row[name]:.8g}" for name in names)])
    return out.getvalue()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("compounds", type=Path, help="the CSV of labels and SMILES")
    parser.add_argument("output", type=Path, nargs="?", help="the CSV to write; by default it is printed")
    arguments = parser.parse_args()
    output: Path | None = arguments.output
    try:
        if output and output.exists() and output.samefile(arguments.compounds):
            raise InputError(f"that would overwrite {output}: name another file")
        table = make_table(arguments.compounds)
        if output:
            output.write_text(table, encoding="utf-8-sig")
        else:
            sys.stdout.write(table)
    except ImportError:
        print("this needs RDKit: pip install rdkit", file=sys.stderr)
        return 1
    except (InputError, OSError, UnicodeError, csv.Error) as error:
        print(error, file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
