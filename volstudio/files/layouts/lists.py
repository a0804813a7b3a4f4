"""Melts the rows under a header into a row per option."""

import re
from typing import Any

import numpy as np
import pandas as pd

from volstudio.errors import VolstudioError
from volstudio.files.layouts.cursor import Cursor, by_value
from volstudio.files.layouts.headers import PLACE_ROLES, TIME_ROLES, Block, Section, is_numeric, split_blocks
from volstudio.files.layouts.part import NoQuotes, complete
from volstudio.files.layouts.symbols import decode_symbols
from volstudio.files.layouts.titles import Band, read_band
from volstudio.files.layouts.vocabulary import QUOTE_ROLES, SIDES
from volstudio.files.tables.cells import Cells, cell_text, header_key, is_blank
from volstudio.files.tables.dates import DateColumn, clock_time
from volstudio.market.instruments import underlying_name
from volstudio.market.questions import Question
from volstudio.numerics.arrays import Bools, Ints

_STYLES = {
    "a": "american",
    "am": "american",
    "american": "american",
    "e": "european",
    "eu": "european",
    "european": "european",
}
_SESSIONS = {"1": "am", "true": "am", "a": "am", "am": "am", "0": "pm", "false": "pm", "p": "pm", "pm": "pm"}
_TOTAL = re.compile(r"\s*(?:(?i:(?:sub|grand )?totals?|average|gesamt)|Sum|Summe)\b")


def read_section(cursor: Cursor, section: Section, lead: int) -> pd.DataFrame:
    """`lead` is the first row above the header that could be a band of this section."""
    blocks = split_blocks(section)
    roles = set(blocks[0].columns)
    lacking = []
    if not (roles & {"strike", "moneyness", "forward_moneyness", "symbol"} or roles >= {"delta", "implied_vol"}):
        lacking.append("the strike")
    if not roles & set(QUOTE_ROLES):
        lacking.append("the quotes (bid and ask, price, or implied_vol)")
    if lacking:
        labels = ", ".join(column.label for column in section.columns if column.label)[:200]
        text = (
            f"{cursor.sheet.label} has no column for {' or '.join(lacking)}; its columns are {labels}. "
            "Add it, or say which it is."
        )
        raise NoQuotes([Question("columns", text)])
    frames = [_BlockReader(cursor, section, block, lead).read() for block in blocks]
    for number, frame in enumerate(frames):
        if frame.empty and not all(each.empty for each in frames):
            cursor.notes.append(
                f"Block {number + 1} of the {len(frames)} side by side has no strikes, and is left out."
            )
        frame["block"] = section.header + number / len(frames)
        around_strike = len(frames) == 2 and blocks[0].span == slice(None)
        if around_strike and not set(frame) & {"bid", "ask", "price", "last"} and (frame["type"] == "").all():
            frame["type"] = ("call", "put")[number]
            cursor.notes.append("The left vols are taken for calls and the right for puts.")
    return pd.concat(frames).sort_values("line", kind="stable")


class _BlockReader:
    def __init__(self, cursor: Cursor, section: Section, block: Block, lead: int) -> None:
        self.cursor, self.section, self.block, self.lead = cursor, section, block, lead
        self.columns = block.columns
        self.lines: Ints = np.arange(section.header + 1, section.stop)
        self.found: dict[str, Any] = {}

    def cells(self, role: str) -> Cells:
        return self.cursor.sheet.cells[self.lines, self.columns[role].index]

    def label(self, role: str) -> str:
        return self.columns[role].label or f"Column {self.columns[role].index + 1}"

    def filled_down(self, role: str) -> Cells:
        """A value written once for a group of rows, as merged cells leave it, goes to all of them."""
        cells = self.cells(role)
        blank = by_value(cells, lambda cell: not cell_text(cell), bool)
        if blank.mean() < 0.5 or blank[0]:
            return cells
        self.cursor.notes.append(f"Empty cells under {self.label(role)} repeat the value above them.")
        return cells[np.maximum.accumulate(np.where(blank, 0, np.arange(blank.size)))]

    def read(self) -> pd.DataFrame:
        found, size = self.found, self.lines.size
        symbols = decode_symbols(self.cells("symbol")) if "symbol" in self.columns and size else None
        place = next(
            (role for role in PLACE_ROLES if role in self.columns and (symbols is None or role == "strike")), ""
        )
        read = self.cursor.deltas if place == "delta" else self.cursor.numbers
        places = read(self.cells(place), self.label(place)) if place else np.full(size, np.nan)
        if symbols is not None:
            # Where the two differ by a power of ten, the column is in other units.
            decades = np.log10(
                np.where(places > 0.0, places, np.nan) / np.where(symbols["strike"] > 0.0, symbols["strike"], np.nan)
            )
            scaled = (
                (np.abs(decades - np.round(decades)) < 1e-9)
                & (np.abs(decades) > 1.5)
                & ((decades > 0.0) | (symbols["form"] == "OCC"))
            )
            places = np.where(np.isnan(places) | scaled, symbols["strike"], places)
            if scaled.any():
                self.cursor.notes.append(f"{self.label('strike')} is in other units: strikes are from the symbols.")
        is_option = self._options(np.isfinite(places))
        bands = self._bands(is_option)
        self.lines = self.lines[is_option]
        if not self.lines.size:
            return complete({"line": self.lines}, 0)
        found |= {"line": self.lines, place or "strike": places[is_option]}
        if symbols is not None:
            found |= {name: values[is_option] for name, values in symbols.items() if name != "strike"}
        self._numbers()
        self._words(bands)
        self._roots()
        self._times(bands)
        if place == "delta":
            found["delta"] = np.where(found["type"] == "put", -np.abs(found["delta"]), found["delta"])
        return complete(found, self.lines.size)

    def _options(self, placed: Bools) -> Bools:
        """A row without a strike still counts, as unreadable, if it has a quote and an expiry or a type."""
        cells, is_option = self.cursor.sheet.cells, placed.copy()
        quotes = [column.index for role, column in self.columns.items() if role in QUOTE_ROLES]
        names = [column.index for role, column in self.columns.items() if role in (*TIME_ROLES, "type", "symbol")]
        for at in np.flatnonzero(~placed):
            row = cells[self.lines[at]]
            is_option[at] = any(map(is_numeric, row[quotes])) and any(not is_blank(cell) for cell in row[names])
        # A row of totals names itself, where a real row would have its expiry, type or symbol.
        for index in {0, *names}:
            column = cells[self.lines, index]
            if totals := [cell for cell in set(column.tolist()) if isinstance(cell, str) and _TOTAL.match(cell)]:
                is_option &= ~np.isin(column, np.array(totals, dtype=object))
        return is_option

    def _bands(self, is_option: Bools) -> list[tuple[int, Band]]:
        cells, header = self.cursor.sheet.cells, self.section.header
        below = self.lines[~is_option]
        below = below[(cells[below] != "").any(axis=1) & (cells[below] != cells[header]).any(axis=1)]

        def band(line: int) -> Band:
            own = cells[line, self.block.span]
            return read_band(
                own if any(own != "") or np.sum(cells[line] != "") > 1 else cells[line], self.cursor.decimal
            )

        bands = [(int(line), band(line)) for line in below]
        # A band that cannot be read still ends the one before it.
        homes = {int(np.argmax(cells[line] != "")) for line, each in bands if each.expiry != ""}
        for at, (line, each) in enumerate(bands):
            filled = np.flatnonzero(cells[line] != "")
            if each == Band() and filled.size == 1 and filled[0] in homes and not is_blank(cells[line, filled[0]]):
                bands[at] = line, Band("?")
        follows = self.lead > 0 or self.section.stop < len(cells) or any(each.expiry != "" for _, each in bands)
        above = [(line, band(line)) for line in range(max(self.lead, header - 3), header)]
        # Above the first header a bare date is the title's, unless later groups are headed in the same way.
        return [(line, each if each.certain or follows else Band("", each.side)) for line, each in above] + bands

    def _from_bands(self, bands: list[tuple[int, Any]], missing: Any) -> Any:
        """For each row, the value of the last band above it."""
        values = np.array([missing, *(value for _, value in bands)], dtype=object)
        return values[np.searchsorted([line for line, _ in bands], self.lines)]

    def _numbers(self) -> None:
        cursor, found, columns = self.cursor, self.found, self.columns
        for role in ("bid", "ask", "price", "mark", "last"):
            if role in columns:
                found[role] = cursor.numbers(self.cells(role), self.label(role), None if role == "last" else self.lines)
        for role in (
            "volume",
            "open_interest",
            "weight",
            "spot",
            "forward",
            "discount",
            "underlying_bid",
            "underlying_ask",
        ):
            if role in columns:
                found[role] = cursor.numbers(self.cells(role), self.label(role))
        carry = [role for role in ("rate", "dividend_yield") if role in columns]
        found |= cursor.rates({role: (self.cells(role), self.label(role)) for role in carry})
        middle = 0.5 * (found.pop("underlying_bid", np.nan) + found.pop("underlying_ask", np.nan))
        if "from_spot" in columns and "strike" in found:
            middle = found["strike"] / np.maximum(
                1.0 + cursor.numbers(self.cells("from_spot"), self.label("from_spot")), 1e-9
            )
        found.setdefault("spot", middle)

        def has(role: str) -> bool:
            return role in found and bool(np.isfinite(found[role]).any())

        two_sided = has("bid") and has("ask")
        if not has("price") and not two_sided:
            # Zeros under both bid and ask do not lead here: then last prices need the user's consent.
            both = "bid" in columns and "ask" in columns
            stand_ins = ("mark",) if both or "implied_vol" in columns else ("mark", "last")
            if role := next(
                (role for role in (*stand_ins, *(() if both else ("ask", "bid", "last"))) if has(role)), ""
            ):
                cursor.notes.append(f"There is no pair of bid and ask: {self.label(role)} is taken as the price.")
                found["price"] = found[role]
        if has("price") and not two_sided:
            found.pop("bid", None), found.pop("ask", None)
        if "mark" in found:
            found["last"] = np.where(found["mark"] > 0.0, found["mark"], found.get("last", np.nan))
            del found["mark"]
        # A vendor's own vols are needed only where it has no prices.
        priced = np.any([np.isfinite(found[role]) for role in ("bid", "ask", "price") if role in found], axis=0)
        for role in ("implied_vol", "bid_vol", "ask_vol"):
            if role in columns and not (np.mean(priced) > 0.5 and "symbol" in columns) and not np.all(priced):
                found[role] = cursor.vols(self.cells(role), self.label(role), self.lines)

    def _words(self, bands: list[tuple[int, Band]]) -> None:
        found, columns = self.found, self.columns
        kind = found.get("type", np.full(self.lines.size, "", dtype=object))
        if "type" in columns:
            key = header_key(self.label("type"))
            yes, no = ("call", "put") if key == "iscall" else ("put", "call")
            sides = SIDES | ({"1": yes, "true": yes, "0": no, "false": no} if key in ("iscall", "isput") else {})
            written = by_value(
                self.filled_down("type"), lambda cell: sides.get(header_key(cell), f"?{cell_text(cell)}")
            )
            kind = np.where(kind == "", written, kind)
        banded = self._from_bands([(line, band.side) for line, band in bands if band.side], "")
        if not self.block.side and self.block.span == slice(None) and len(split_blocks(self.section)) > 1:
            banded = ""
        found["type"] = np.where(kind == "", self.block.side or banded, kind)
        for role, read in (
            ("underlying", lambda cell: underlying_name(cell_text(cell))),
            ("root", lambda cell: cell_text(cell).upper()),
            ("exercise", lambda cell: _STYLES.get(header_key(cell), "")),
            ("session", lambda cell: _SESSIONS.get(header_key(cell), "")),
        ):
            if role in columns and role not in found:
                found[role] = by_value(self.filled_down(role) if role == "underlying" else self.cells(role), read)

    def _roots(self) -> None:
        """SPX beside SPXW, under the heading of the underlying, names two series of one."""
        if "root" not in self.found and "underlying" in self.columns:
            written = by_value(self.cells("underlying"), cell_text)
            if len(set(written) - {""}) > len(set(self.found["underlying"]) - {""}):
                self.found["root"] = written

    def _times(self, bands: list[tuple[int, Band]]) -> None:
        cursor, found, columns = self.cursor, self.found, self.columns
        cells: dict[str, Cells] = {
            role: self.filled_down(role) for role in ("expiry", "date", "t", "days", "months") if role in columns
        }
        cells |= {role: self.cells(role) for role in ("stamp", "last_trade") if role in columns}
        labels = {role: self.label(role) for role in cells}
        dated = [(line, band) for line, band in bands if band.expiry != ""]
        for name in {name for _, band in dated for name in band.numbers} - set(columns):
            found[name] = self._from_bands(
                [(line, band.numbers.get(name, np.nan)) for line, band in dated], np.nan
            ).astype(float)
        yearless = "expiry" in cells and _lack_years(cells["expiry"], bool(dated))
        if yearless and not dated and "expiry" not in found:
            raise VolstudioError(
                f'{labels["expiry"]}: "{cell_text(cells["expiry"][0])}" has no year. Write the expiries in full.'
            )
        if yearless:
            del cells["expiry"]
        if dated and not set(cells) & set(TIME_ROLES):
            cells["expiry"] = self._from_bands([(line, band.expiry) for line, band in dated], "")
            labels["expiry"] = "The expiry in the band rows"
        dates: dict[str, DateColumn] = {
            role: cursor.date_column(cells[role]) for role in ("expiry", "date", "stamp", "last_trade") if role in cells
        }

        for role in ("days", "months"):
            if role in cells:
                found[role] = cursor.numbers(cells[role], labels[role])
        if "t" in cells:
            found |= (
                {"t": cursor.numbers(cells["t"], labels["t"])}
                if columns["t"].given
                else cursor.durations(cells["t"], "t")
            )
        if "expiry" in cells:
            self._expiry(dates["expiry"], cells["expiry"], labels["expiry"])
        self._stamp(dates, labels)

    def _expiry(self, column: DateColumn, cells: Cells, label: str) -> None:
        cursor, found = self.cursor, self.found
        coded = found.get("expiry", np.full(cells.size, "NaT", dtype="datetime64[us]"))
        if len(column.readings) > 1 and not np.isnat(coded).all():
            cursor.order = max(
                column.readings,
                key=lambda order: np.sum(np.abs(column.readings[order] - coded) < np.timedelta64(2, "D")),
            )
        expiry = cursor.dates(column, label)
        if np.isnat(expiry).mean() > 0.5:
            if not set(found) & set(TIME_ROLES[1:]):
                found |= cursor.durations(cells, label, dated=not np.isnat(coded).all())
            if np.isnat(expiry).all():
                return
        if column.month_only and np.isnat(coded).any():
            cursor.notes.append("Expiries that name only a month are taken as its third Friday.")
        wrong = (np.abs(expiry - coded) > np.timedelta64(3, "D")) & (not column.month_only)
        if wrong.any():
            cursor.notes.append(
                f"{label} disagrees with the symbol in {wrong.sum()} rows: the symbol's expiry is used."
            )
        own = np.isnat(coded) | (~np.isnat(expiry) & ~wrong & (not column.month_only))
        found["expiry"] = np.where(own, expiry, coded)
        found["expiry_utc"] = own & (column.utc | ("utc" in label.lower()))
        # A tenor beside the dates, such as timeToMaturity, can still date the quotes.
        others = [c for c in self.section.columns if c.role == "expiry" and c.label != label and not c.side]
        if others and not set(found) & set(TIME_ROLES[1:]) and "date" not in self.columns:
            found |= cursor.durations(cursor.sheet.cells[self.lines, others[0].index], others[0].label, dated=True)

    def _stamp(self, dates: dict[str, DateColumn], labels: dict[str, str]) -> None:
        cursor, found = self.cursor, self.found
        trades = dates.get("last_trade")
        if trades and (len(trades.readings) == 1 or cursor.order in trades.readings):
            found["last_trade"] = trades.dates(cursor.order, "")
        role = next((role for role in ("date", "stamp") if role in dates), "")
        if not role:
            return
        stamps, utc = cursor.dates(dates[role], labels[role]), dates[role].utc | ("utc" in labels[role].lower())
        days = stamps.astype("datetime64[D]")
        if role == "date" and "stamp" in dates and np.all(stamps == days):
            exact = dates["stamp"].readings.get(cursor.order or "", next(iter(dates["stamp"].readings.values())))
            if np.all(np.abs(exact - stamps) < np.timedelta64(30, "h")):
                stamps, utc = exact, dates["stamp"].utc | ("utc" in labels["stamp"].lower())
        if "clock" in self.columns and np.all(stamps == days):
            times = by_value(self.cells("clock"), lambda cell: clock_time(cell_text(cell)) or 0, "timedelta64[us]")
            stamps = stamps + times
        if not self.columns[role].given and _are_trade_dates(days, found, weak=role == "stamp"):
            cursor.notes.append(
                f"{labels[role]} differs from option to option: it is read as the date of the last trade."
            )
            found.setdefault("last_trade", stamps)
        else:
            found |= {"stamp": stamps, "stamp_utc": utc}


def _lack_years(cells: Cells, has_bands: bool) -> bool:
    """Whether the likes of "Jun 20" are days of the month. As years they would lie close together."""
    matches = [re.fullmatch(r"[^\W\d]{3,9}\.? (\d\d?)", cell_text(cell)) for cell in set(cells.tolist()) - {""}]
    numbers = [int(match[1]) for match in matches if match]
    return 0 < len(numbers) == len(matches) and (has_bands or max(numbers) - min(numbers) > 6)


def _are_trade_dates(days: Any, found: dict[str, Any], weak: bool) -> bool:
    """A history quotes the same options again each day; one chain, with each option's last trade, has them once."""
    if len(np.unique(days[~np.isnat(days)])) < (2 if weak else 4) or "expiry" not in found or "strike" not in found:
        return False
    options = pd.DataFrame(
        {name: found[name] for name in ("expiry", "strike", "type", "underlying", "root") if name in found}
    )
    spots = options.assign(spot=found["spot"])["spot"].groupby(days).median()
    spot_moves = spots.max() > 1.002 * spots.min()
    return bool(
        options.duplicated().mean() < 0.02 and not spot_moves and options["expiry"].nunique() < 0.5 * len(options)
    )
