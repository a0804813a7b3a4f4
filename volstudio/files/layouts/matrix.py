"""Grids of vols or prices: expiries along one side; strikes, moneyness or deltas along the other."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from volstudio.files.layouts.cursor import AT_THE_MONEY, Cursor, read_delta, read_tenor
from volstudio.files.layouts.headers import is_numeric
from volstudio.files.layouts.part import complete
from volstudio.files.layouts.vocabulary import name_label
from volstudio.files.tables.cells import Cells, cell_text, header_key, words
from volstudio.files.tables.dates import read_date
from volstudio.files.tables.numbers import parse_numbers
from volstudio.market.questions import NeedsAnswers, Question


@dataclass(frozen=True, eq=False)
class Matrix:
    """`cells` is turned so that expiries run down column `axis`, in `rows`, and strikes across row `header`."""

    cells: Cells
    header: int
    axis: int
    rows: list[int]
    columns: list[int]
    title_rows: int
    score: float


def _is_place(cell: Any) -> bool:
    return (
        is_numeric(cell)
        or header_key(cell) in AT_THE_MONEY
        or read_delta(cell) is not None
        or bool(re.fullmatch(r"[Kk][=_ ]?\d[\d.]*", cell_text(cell)))
    )


def _is_dated(cell: Any) -> bool:
    return not is_numeric(cell) and bool(read_tenor(cell) or (len(cell_text(cell)) < 32 and read_date(cell)))


def _candidate(cells: Cells, header: int, turned: bool) -> Matrix | None:
    columns = [index for index, cell in enumerate(cells[header]) if index and _is_place(cell)]
    if (
        len(columns) < 2
        or any(map(is_numeric, cells[header, : columns[0]]))
        or _is_dated(cells[header, columns[0] - 1])
    ):
        return None
    quoted = [row for row in range(header + 1, len(cells)) if any(map(is_numeric, cells[row, columns]))]
    best = None
    for axis in range(columns[0]):
        dated = [row for row in quoted if _is_dated(cells[row, axis])]
        rows = dated or [row for row in quoted if is_numeric(cells[row, axis])]
        if not rows or len(rows) < 0.6 * len(quoted):
            continue
        corner = name_label(re.split(r"[\\/]", cell_text(cells[header, axis]))[0])
        role = corner.role if corner else ""
        # A corner names what runs down the sheet's own first column.
        says = (role in ("expiry", "t", "days", "months")) - (role in ("strike", "moneyness", "delta"))
        score = (
            4.0 * bool(dated)
            + (-says if turned else says)
            + 0.5 * (bool(dated) and not read_tenor(cells[rows[0], axis]))
        )
        if not dated:
            if not role and not re.search(r"^$|^.$|[\\/]|vol|iv|#", cell_text(cells[header, axis]).lower()):
                continue  # some other table of numbers
            down, across = (parse_numbers(line, "point") for line in (cells[rows, axis], cells[header, columns]))
            down, across = down[np.isfinite(down)], across[np.isfinite(across)]
            if not (down.size and np.all(np.diff(down) > 0.0) and np.unique(across).size == across.size):
                continue
            # Expiries span a wider ratio than strikes do.
            score += 0.75 if not across.size or down.max() * across.min() > across.max() * down.min() else -0.25
        if score > 0.0 and (best is None or score > best.score):
            top = axis if turned else header
            best = Matrix(cells, header, axis, rows, columns, top, score + min(len(rows), 50) / 1000.0)
    return best


def find_matrix(cells: Cells) -> Matrix | None:
    if max(cells.shape) > 5000:
        return None
    found = [
        matrix
        for turned, grid in enumerate((cells, cells.T))
        for header in range(min(len(grid) - 1, 40))
        if (matrix := _candidate(grid, header, bool(turned)))
    ]
    return max(found, key=lambda matrix: (matrix.score, matrix.header), default=None)


def read_matrix(cursor: Cursor, matrix: Matrix) -> pd.DataFrame:
    cells, rows, columns = matrix.cells, matrix.rows, matrix.columns
    around = [cursor.sheet.name, *cursor.sheet.cells[: matrix.title_rows].flat, *cells[matrix.header, : columns[0]]]
    hints = {word for cell in around for word in words(cell_text(cell))}
    role, places = _places(cursor, cells[matrix.header, columns], hints)
    body = cells[np.ix_(rows, columns)].ravel()
    lines = np.repeat(rows, len(columns)) if cells is cursor.sheet.cells else np.tile(columns, len(rows))
    values = cursor.numbers(body, "The matrix", lines)
    found: dict[str, Any] = {role: np.tile(places, len(rows)), "line": lines, "block": 0.0}
    if _holds_prices(values.reshape(len(rows), -1), hints):
        found["price"] = values
    else:
        found["implied_vol"] = cursor.vols(body, "The matrix")
    cursor.notes.append(
        f"A matrix of {'prices' if 'price' in found else 'vols'} by expiry and {role.replace('_', ' ')}."
    )

    axis = np.repeat(cells[rows, matrix.axis], len(columns))
    corner = cell_text(cells[matrix.header, matrix.axis])
    given = cursor.answers.columns.get(corner) or cursor.answers.columns.get(f"#{matrix.axis + 1}")
    unit = given or (name.role if (name := name_label(corner)) else "")
    if unit in ("days", "months") or given == "t":
        found[unit] = cursor.numbers(axis, corner)
    else:
        dates = cursor.date_column(axis)
        found |= cursor.durations(axis, corner or "#1") | {"expiry": cursor.dates(dates, corner or "The expiries")}
        if dates.month_only:
            cursor.notes.append("Expiries that name only a month are taken as its third Friday.")
    for index in set(range(cells.shape[1])) - {matrix.axis, *columns}:
        label = cell_text(cells[matrix.header, index]) or cell_text(cells[max(matrix.header - 1, 0), index])
        name, beside = name_label(label), np.repeat(cells[rows, index], len(columns))
        if name and name.role in ("forward", "discount", "spot"):
            found[name.role] = cursor.numbers(beside, label)
        elif name and name.role in ("rate", "dividend_yield"):
            found |= cursor.rates({name.role: (beside, label)})
        elif index < columns[0] and all(map(read_tenor, cells[rows, index])):
            found = cursor.durations(beside, label) | found
        elif re.search(r"RR|BF|FLY", label.upper()):
            text = (
                f'{cursor.sheet.label}: "{label}" is a risk reversal or a butterfly. '
                "Give a vol for each delta, such as 25P and 25C."
            )
            raise NeedsAnswers([Question("columns", text)])
    return complete(found, values.size)[np.isfinite(values)]


def _places(cursor: Cursor, labels: Cells, hints: set[str]) -> tuple[str, Any]:
    at_the_money = np.array([header_key(label) in AT_THE_MONEY for label in labels])
    numbers = cursor.numbers(
        np.array(
            [re.sub(r"^[Kk][=_ ]?", "", label) if isinstance(label, str) else label for label in labels], dtype=object
        ),
        "The strikes",
    )
    if any(map(read_delta, labels)):
        return "delta", cursor.deltas(labels, "The deltas")
    if "delta" in hints and not np.any(np.abs(numbers) >= 100.0):
        deltas = cursor.deltas(labels, "The deltas")
        return "delta", -deltas if "put" in hints and not np.any(deltas < 0.0) else deltas
    known = numbers[np.isfinite(numbers)]
    percent = any("%" in cell_text(label) for label in labels)
    if not (percent or at_the_money.any() or "moneyness" in hints or np.any(known < 0.0)):
        return "strike", numbers
    if not percent and np.any(np.abs(known) > 5.0):
        numbers = numbers / 100.0
    if np.any(known <= 0.0):  # distances from the money
        numbers = np.exp(numbers) if hints & {"log", "ln"} else 1.0 + numbers
    of_forward = "atmf" in map(header_key, labels) or (
        "moneyness" in hints and bool(hints & {"forward", "fwd"}) and "spot" not in hints
    )
    return "forward_moneyness" if of_forward else "moneyness", np.where(at_the_money, 1.0, numbers)


def _holds_prices(values: Any, hints: set[str]) -> bool:
    """Prices run one way in strike, and by a far larger factor than vols do."""
    if any(word.startswith("vol") or word in ("iv", "implied") for word in hints):
        return False
    lines = [line[line > 0.0] for line in values if np.sum(line > 0.0) > 1]
    one_way = all(np.all(np.diff(line) <= 0.0) or np.all(np.diff(line) >= 0.0) for line in lines)
    return (
        bool(lines)
        and one_way
        and (bool(hints & {"prices", "premium", "premiums"}) or max(line.max() / line.min() for line in lines) > 6.0)
    )
