"""Small made-up histories with known implied vols."""

import numpy as np
import pandas as pd

import volstudio as vs
from volstudio.numerics import black

DATES = pd.bdate_range("2025-03-03", periods=400)
EXPIRY_DAYS = (30, 90, 180, 360)


def skew(k, t):
    return 0.2 - 0.12 * k / (0.3 + t) ** 0.5 + 0.25 * k**2


def chain(day, spot=100.0, vol=skew, strikes=9):
    """Exact prices of out-of-the-money options, with no rates."""
    days = np.repeat(EXPIRY_DAYS, strikes)
    t = days / 365.0
    k = np.tile(np.linspace(-0.35, 0.25, strikes), len(EXPIRY_DAYS)) * np.sqrt(t)
    return pd.DataFrame(
        {
            "date": f"{DATES[day]:%Y-%m-%d}",
            "expiry": (DATES[day] + pd.to_timedelta(days, unit="D")).strftime("%Y-%m-%d"),
            "spot": spot,
            "strike": spot * np.exp(k),
            "type": np.where(k < 0.0, "put", "call"),
            "price": spot * black.otm_value(k, vol(k, t) * np.sqrt(t)),
        }
    )


def quotes(day, spot=100.0, vol=skew, strikes=9):
    return vs.read_quotes(chain(day, spot, vol, strikes), rate=0.0, dividend_yield=0.0)


def drifting(day):
    """The arguments of `chain` for a market whose spot and vol both rise."""
    return day, 100.0 + 0.5 * day, lambda k, t: skew(k, t) + 0.002 * day


def write_history(folder, days):
    folder.mkdir()
    for day in range(days):
        chain(*drifting(day)).assign(rate=0.0, dividend_yield=0.0).to_csv(folder / f"day{day}.csv", index=False)
    return folder


def without_times(frame):
    return frame.drop(columns=["seconds"])
