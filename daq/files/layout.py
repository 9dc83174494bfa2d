"""Finds the table among the first rows of a text file or a worksheet."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache

from daq.files import headings, numbers, timestamps
from daq.files.sheet import Column, Kind, check_width

Rows = list[list[str]]
_RUN = 3  # so many rows of values in a row are the data, rather than a preamble


@dataclass(frozen=True)
class Layout:
    columns: list[Column]
    first_row: int  # where the data may begin
    preamble: int  # rows above the header that hold something
    number_cells: list[str]


@lru_cache(maxsize=50_000)
def kind_of(text: str) -> Kind | None:
    """None for a cell that says nothing of its column."""
    if numbers.is_empty(text) or numbers.is_overload(text):
        return None
    return "number" if numbers.split(text) else "time" if timestamps.shape(text) else "text"


def find(rows: Rows) -> Layout | None:
    """None if no row holds a number."""
    width = max(map(len, rows), default=0)
    check_width(width)
    rows = [[numbers.clean(cell) for cell in row] + [""] * (width - len(row)) for row in rows]
    cells = [[kind_of(text) for text in row] for row in rows]
    valued = [row for row in cells if "number" in row or "time" in row]
    if not valued:
        return None
    kinds = _column_kinds(valued[len(valued) // 2 :])
    values = [index for index, kind in enumerate(kinds) if kind in ("number", "time")]
    # For each row: how many of the value columns hold their kind of value, and how many text.
    fits = [
        (sum(row[i] == kinds[i] for i in values), sum(row[i] == "text" for i in values))
        for row in cells
    ]
    telling = [index for index, fit in enumerate(fits) if any(fit)]
    data = {i for i in telling if fits[i][0] > fits[i][1] and cells[i][values[0]] != "text"}
    if not data:
        return None
    runs = (telling[at : at + _RUN] for at in range(len(telling)))
    start = next((run[0] for run in runs if len(run) == _RUN and data.issuperset(run)), min(data))
    filled = {i: sum(bool(rows[i][column]) for column in values) for i in range(start)}
    above = [i for i in telling if i < start and i not in data and filled[i] > 0.5 * len(values)]
    names, unit_row = _header([i for i in above if fits[i][1] >= fits[i][0]] or above, rows)
    first_row = (
        min(data) if names is None else max(names, unit_row or 0) + 1 + (rows[0][0] == "TOA5")
    )
    body = [i for i in sorted(data) if i >= first_row]
    kinds = _column_kinds([cells[i] for i in body])
    columns = [
        _column(
            "" if names is None else rows[names][index],
            "" if unit_row is None else rows[unit_row][index],
            kind or "number",
            next((rows[i][index] for i in body if cells[i][index] == "number"), ""),
        )
        for index, kind in enumerate(kinds)
    ]
    if names is not None:
        columns[0].name = re.sub(r"^(#+|%|//)\s*(?=[^\W\d])", "", columns[0].name)
    return Layout(
        columns,
        first_row,
        sum(map(any, rows[: first_row if names is None else names])),
        [rows[i][at] for i in body for at, kind in enumerate(cells[i]) if kind == "number"],
    )


def _column_kinds(rows: list[list[Kind | None]]) -> list[Kind | None]:
    counts = [Counter(filter(None, column)) for column in zip(*rows, strict=True)]
    return [
        max(count, key=lambda kind: (count[kind], kind != "text"), default=None) for count in counts
    ]


def _header(candidates: list[int], rows: Rows) -> tuple[int | None, int | None]:
    """The rows of the names and of the units: the nearest above the data."""
    if rows[0][0] == "TOA5":
        return 1, 2
    if not candidates:
        return None, None
    for at in range(len(rows[: candidates[-1] + 2]) - 1, candidates[0], -1):
        written = [headings.bare_unit(text) for text in rows[at] if text]
        earlier = [index for index in candidates if index < at]
        known = sum(map(headings.is_unit, written))
        if known and 3 * known >= len(written) and at - earlier[-1] <= 2:
            return earlier[-1], at
    return candidates[-1], None


def _column(heading: str, stated_unit: str, kind: Kind, sample: str) -> Column:
    heading = " ".join(heading.split())
    in_cell = numbers.split(sample)
    unit = headings.bare_unit(stated_unit) or headings.split_unit(heading)[1]
    return Column(heading, unit or (in_cell[1] if in_cell else ""), kind)
