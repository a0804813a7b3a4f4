"""A study's result as tables and charts, for the command line, the workbook and the window to draw."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

Unit = Literal["text", "count", "price", "share", "vol", "seconds", "number", "gamma"]

_PATTERNS = {"count": ",.0f", "share": ".1%", "vol": ".2%", "seconds": ".3f", "number": ",.2f", "gamma": ".3f"}


@dataclass(frozen=True, eq=False)
class Table:
    """`columns` gives each column of the frame its heading and unit. `brief` tables are short enough to print."""

    title: str
    about: str
    frame: pd.DataFrame
    columns: Mapping[str, tuple[str, Unit]]
    brief: bool = True

    def as_text(self) -> pd.DataFrame:
        """The frame under its headings, with every cell formatted for reading."""
        cells = {}
        for name, (heading, unit) in self.columns.items():
            pattern = number_format(unit, self.frame[name])
            cells[heading] = ["" if pd.isna(value) else format(value, pattern) for value in self.frame[name]]
        return pd.DataFrame(cells)


@dataclass(frozen=True, eq=False)
class Chart:
    """`frame` holds x in its first column and a series in each other one.

    "days" are lines over dates, "lines" are over numbers, "bars" over names; a "scatter" has a diagonal.
    """

    title: str
    kind: Literal["days", "lines", "bars", "scatter"]
    frame: pd.DataFrame
    x_title: str
    y_title: str
    unit: Unit = "price"
    references: tuple[str, ...] = ()  # series that are yardsticks, such as a target


@dataclass(frozen=True, eq=False)
class Report:
    """`tables` are frames by name: `report["daily"]`. `choice` is the recommendation in numbers."""

    title: str
    recommendation: str
    tables: Mapping[str, Table]
    charts: tuple[Chart, ...]
    notes: tuple[str, ...]
    choice: Mapping[str, Any] = field(default_factory=dict)

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self.tables[name].frame

    def notes_table(self) -> Table:
        return Table(
            "Notes", "What was studied, and how.", pd.DataFrame({"note": self.notes}), {"note": ("Note", "text")}
        )

    def state(self) -> dict[str, Any]:
        return {
            "study": self.title,
            "recommendation": self.recommendation,
            "choice": dict(self.choice),
            "notes": list(self.notes),
            **{name: table.frame.to_dict("records") for name, table in self.tables.items()},
        }


def number_format(unit: Unit, values: Any) -> str:
    """A format spec for a column. Prices get three digits of the smallest, whatever the currency, up to 6 decimals."""
    if unit != "price":
        return _PATTERNS.get(unit, "")
    prices = pd.Series(values, dtype=float)
    smallest = prices[prices > 0.0].min()
    return f",.{2 if pd.isna(smallest) else min(max(2 - math.floor(math.log10(smallest)), 0), 6)}f"


def price_text(price: float) -> str:
    return format(price, number_format("price", [price]))


def counted(number: float, noun: str) -> str:
    return f"{number:g} {noun}{'' if number == 1 else 's'}"


def wide(frame: pd.DataFrame, x: str, series: str, value: str) -> pd.DataFrame:
    """A long frame as a chart's: x, then a column for each series in the order of their first rows."""
    table = frame.pivot(index=x, columns=series, values=value)[frame[series].unique()]
    return table.rename_axis(columns=None).reset_index()
