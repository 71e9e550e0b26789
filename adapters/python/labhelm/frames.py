"""DataFrames, in and out. pandas is imported only when one is asked for."""

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from .messages import BadInput, Message
from .native import simple

if TYPE_CHECKING:
    from pandas import DataFrame

ID = "experiment"


def is_frame(given: object) -> bool:
    return hasattr(given, "columns") and hasattr(given, "itertuples")


def is_series(given: object) -> bool:
    return hasattr(given, "to_frame") and not is_frame(given)


def headings_of(frame: Any) -> list[str]:
    return [str(name) for name in frame.columns] + ([ID] if frame.index.name == ID else [])


def cells_of(row: Any) -> Message:
    """A cell of another kind, such as a date, becomes text, as it would in a sheet."""
    cells = {}
    for name, cell in row.items():
        try:
            cells[str(name)] = simple(cell)
        except BadInput:
            cells[str(name)] = str(cell)
    return cells


def rows_of(frame: Any) -> list[Message]:
    """Without blank cells. An index named `experiment` counts as a column."""
    if not frame.columns.is_unique:
        raise BadInput("bad_request", "two columns of the DataFrame have the same name")
    if frame.index.name == ID and ID not in frame.columns:
        frame = frame.reset_index()
    rows = [cells_of(row) for row in frame.to_dict("records")]
    return [{name: cell for name, cell in row.items() if cell not in (None, "")} for row in rows]


def aligned(values: Any, settings: Any) -> Any:
    """Results in the order of their settings. As everywhere in pandas, rows go together by their labels."""
    if not hasattr(values, "columns"):
        values = values.to_frame()
    if not is_frame(settings) or values.index.equals(settings.index):
        return values
    if values.index.is_unique and set(values.index) == set(settings.index):
        return values.loc[settings.index]
    # Results that were made from a list have no labels of their own; ids never count from 0.
    if settings.index.name == ID and list(values.index) == list(range(len(values))):
        return values
    raise BadInput(
        "bad_request", "the settings and the values have different row labels: put them in one DataFrame"
    )


def frame_of(
    rows: Sequence[Message],
    columns: Iterable[str],
    ids: Sequence[int] | None = None,
    mixed: Iterable[str] = (),
) -> "DataFrame":
    """The `mixed` columns keep each cell's own type."""
    import pandas

    index = None if ids is None else pandas.Index(ids, name=ID, dtype="int64")
    frame = pandas.DataFrame(rows, columns=list(columns), index=index)
    for name in mixed:
        frame[name] = pandas.Series([row[name] for row in rows], index=frame.index, dtype=object)
    return frame


def require_pandas() -> None:
    """Before anything is handed out."""
    try:
        import pandas  # noqa: F401
    except ImportError as error:
        raise ImportError("frame=True needs pandas: pip install pandas") from error


def cell_of(readings: Sequence[Message]) -> float | str | None:
    """The mean. A bound is written as in a sheet, so that it never passes for a measurement."""
    for reading in readings:
        if "below" in reading or "above" in reading:
            return f"{'<' if 'below' in reading else '>'}{reading['value']!r}"
    return sum(float(reading["value"]) for reading in readings) / len(readings) if readings else None


def prediction_row(prediction: Message) -> Message:
    row = {
        name if part == "mean" else f"{name}_{part}": number
        for name, output in prediction["outputs"].items()
        for part, number in (output or {}).items()
    }
    return row | {name: prediction.get(name) for name in ("p_feasible", "p_success", "p_run_passes")}


def has_tables(campaign: Any) -> bool:
    parameters = campaign.get("parameters")
    each = parameters.values() if isinstance(parameters, dict) else ()
    return is_frame(campaign.get("candidates")) or any(
        isinstance(parameter, dict) and is_frame(parameter.get("descriptors")) for parameter in each
    )


def with_table_files(campaign: Any, folder: str) -> Message:
    """The campaign with each DataFrame, of candidates or descriptors, written to a file in `folder`."""

    def written(owner: Any, key: str, name: str) -> Any:
        if not isinstance(owner, dict) or not is_frame(owner.get(key)):
            return owner
        table = owner[key]
        path = os.path.join(folder, f"{name}.csv")
        labelled = key == "descriptors" and (table.index.name or table.index.inferred_type == "string")
        table.to_csv(path, index=bool(labelled), index_label=table.index.name or "label")
        return {**owner, key: path}

    result: Message = written(dict(campaign), "candidates", "candidates")
    if isinstance(parameters := result.get("parameters"), dict):
        result["parameters"] = {
            name: written(parameter, "descriptors", f"descriptors-{number}")
            for number, (name, parameter) in enumerate(parameters.items(), 1)
        }
    return result
