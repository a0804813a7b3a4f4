"""The grid that every format is read into."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from volstudio.errors import VolstudioError

Cells = NDArray[Any]

MAX_ROWS = 2_000_000
MAX_CELLS = 40_000_000
MAX_BYTES = 400 * 2**20

_BLANKS = {"", "na", "nan", "nat", "null", "none", "nil", "empty", "unch", "nq", "nd", "nv", "inf", "infinity"}


@dataclass(frozen=True)
class Pasted:
    """Text from the clipboard, to be read like a file."""

    text: str = field(repr=False)

    def __str__(self) -> str:
        return "the pasted text"


@dataclass(frozen=True, eq=False)
class Sheet:
    """`cells` holds text, numbers and dates, with "" for an empty cell; row i is row i + 1 of the file.

    `name` is the worksheet's ("" for text), `file` the file's, and `folder` that of the folder it was in.
    """

    name: str
    cells: Cells
    file: str = ""
    folder: str = ""
    separator: str = ""
    epoch: str = "1899-12-30"  # day 0 of serial dates

    @property
    def label(self) -> str:
        return f'{self.file}, sheet "{self.name}"' if self.name else self.file


def too_large(name: str, what: str) -> VolstudioError:
    return VolstudioError(
        f"{name} is too large: {what}. The limits are {MAX_ROWS:,} rows, {MAX_CELLS:,} cells and "
        f"{MAX_BYTES >> 20} MB unpacked. Split it by date or by underlying."
    )


def check_size(name: str, rows: int, columns: int) -> None:
    if rows > MAX_ROWS or rows * columns > MAX_CELLS:
        raise too_large(name, f"it spans {rows:,} rows and {columns:,} columns")


def grid(name: str, rows: Sequence[list[Any]]) -> Cells:
    """Ragged rows, padded with empty cells."""
    width = max(map(len, rows), default=0)
    check_size(name, len(rows), width)
    cells = np.empty((len(rows), width), dtype=object)
    if width:
        cells[:] = [row if len(row) == width else row + [""] * (width - len(row)) for row in rows]
    return cells


def distinct(cells: Any) -> tuple[NDArray[np.intp], list[Any]]:
    """The different cells, and each cell's position among them: a column is parsed once per value."""
    codes, values = pd.factorize(np.asarray(cells, dtype=object), use_na_sentinel=False)
    return codes, values.tolist()


def cell_text(cell: Any) -> str:
    """The cell as a person would read it."""
    if isinstance(cell, str):
        return (cell if cell.isascii() else unicodedata.normalize("NFKC", cell)).strip()
    if cell is None or cell is pd.NaT or cell is pd.NA:
        return ""
    if isinstance(cell, float):
        return "" if cell != cell else f"{cell:.15g}"
    return str(cell).removesuffix(" 00:00:00") if isinstance(cell, datetime) else str(cell)


@lru_cache(maxsize=8192)
def words(text: str) -> tuple[str, ...]:
    """Lower-case words without accents; camelCase is split."""
    plain = "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
    return tuple(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).casefold()))


def header_key(cell: Any) -> str:
    """A label without case, accents, spaces or punctuation."""
    return "".join(words(cell_text(cell)))


def is_blank(cell: Any) -> bool:
    """Empty, or one of the ways to write "nothing here": a dash, N/A, a spreadsheet error."""
    text = cell_text(cell)
    return not text or text.startswith("#") or header_key(text) in _BLANKS
