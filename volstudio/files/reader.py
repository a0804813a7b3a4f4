"""Reads option quotes from files and frames."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from volstudio.errors import VolstudioError
from volstudio.market.build import make_quotes
from volstudio.market.quotes import Quotes

_NAMES = {
    "maturity_years": "t",
    "zero_rate": "rate",
    "quote_date": "date",
    "quotedate": "date",
    "expiration": "expiry",
    "underlying_last": "spot",
    "optionroot": "symbol",
}


def read_quotes(
    source: Any, *, date: Any = None, underlying: str | None = None, sheet: Any = None, **assumptions: Any
) -> Quotes:
    """Quotes from a path or a DataFrame. The keywords override the file."""
    if isinstance(source, list | tuple):
        source = source[-1]
    name = "" if isinstance(source, pd.DataFrame) else str(source)
    try:
        if not name:
            frame = source
        elif name.endswith("xlsx"):
            frame = pd.read_excel(name, sheet_name=sheet or 0, engine="calamine")
        elif not name.endswith("gz") and "Last:" in (head := Path(name).read_text(encoding="utf-8")[:300]):
            wide = pd.read_csv(name, skiprows=3)
            stamp = pd.Timestamp(head.split("Date: ")[1].split(" at")[0])
            frame = pd.concat(
                pd.DataFrame(
                    {
                        "expiry": wide["Expiration Date"],
                        "strike": wide["Strike"],
                        "type": side[:-1],
                        "symbol": wide[side],
                        **{key.lower(): wide[key + end] for key in ("Bid", "Ask", "Volume")},
                    }
                )
                for side, end in (("Calls", ""), ("Puts", ".1"))
            ).assign(spot=float(head.split("Last: ")[1].split(",")[0]), date=pd.offsets.BDay().rollback(stamp))
        else:
            frame = pd.read_csv(name)
    except (OSError, ValueError) as error:
        raise VolstudioError(f"Cannot read {name}: {error}") from None
    frame = frame.rename(columns=lambda label: _NAMES.get(str(label).strip().lower(), str(label).strip().lower()))
    if "date" in frame and frame["date"].notna().any():
        days = pd.to_datetime(frame["date"])
        date = days.max() if date is None else pd.Timestamp(date)
        frame = frame[days == date] if (days == date).any() else frame
    if date is not None and (date := pd.Timestamp(date)) == date.normalize():
        date += pd.Timedelta(hours=16)
    if "symbol" in frame:
        hours = np.where(frame["symbol"].str.match(r"SPX\d"), 9.5, 16.0)
        frame = frame.assign(expiry=pd.to_datetime(frame["expiry"]) + pd.to_timedelta(hours, unit="h"))
    return make_quotes(frame, time=date, underlying=underlying or "", source=name, **assumptions)
