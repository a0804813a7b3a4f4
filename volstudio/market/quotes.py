"""One underlying's option quotes at one moment."""

from dataclasses import dataclass, field

import pandas as pd

from volstudio.market.curve import ForwardCurve

USED = "used"


@dataclass(frozen=True, eq=False)
class Quotes:
    """Treat as immutable. `table` has a row per option, indexed 0 to n - 1, with at least these columns:

    expiry, t, strike, type ("call" or "put"); bid, ask and price as quoted, in the strike's currency (NaN if absent);
    exercise_premium, the part of the price due to early exercise (0 for European options); implied_vol, bid_vol and
    ask_vol of the European equivalent; forward and discount (equal to the curve's at t); volume; and status, which is
    "used" or the reason why the row is not fitted.
    """

    table: pd.DataFrame
    curve: ForwardCurve
    time: pd.Timestamp | None = None
    underlying: str = ""
    exercise: str = "european"
    source: str = ""
    notes: list[str] = field(default_factory=list)

    @property
    def spot(self) -> float:
        return self.curve.spot
