"""The examples of Coleman, Li and Verma."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

import volstudio as vs
from volstudio.bundled import resource

EIGHT, TWENTY_TWO, MANY = np.arange(40, 161, 40), np.arange(0, 201, 20), np.arange(0, 201, 2)
PAPER = {"smoothing": 0, "weights": "equal"}


def absolute_diffusion_quotes(noise=0.0):
    """Local vol 15 / s makes the spot Gaussian, so calls have a closed form."""
    strike, t = np.tile(np.arange(90.0, 111.0, 2.0), 2), np.repeat([0.5, 1.0], 11)
    deviation = 15.0 * np.sqrt(np.expm1(0.06 * t) / 0.06)
    d = (100.0 * np.exp(0.03 * t) - strike) / deviation
    price = np.exp(-0.05 * t) * deviation * (d * ndtr(d) + np.exp(-0.5 * d * d) / np.sqrt(2 * np.pi))
    frame = pd.DataFrame({"t": t, "strike": strike, "type": "call", "price": price + noise})
    return vs.read_quotes(frame, spot=100, rate=0.05, dividend_yield=0.02)


def errors(fit):
    spots = np.linspace(75, 125, 51)
    return np.abs(fit.surface.local_vol(spots, np.linspace(0, 1, 11)[:, None]) - 15.0 / spots)


@pytest.mark.parametrize("settings", [PAPER, {}])
@pytest.mark.parametrize("spots", [EIGHT, TWENTY_TWO])
def test_recovers_the_absolute_diffusion(spots, settings):
    fit = vs.fit(absolute_diffusion_quotes(), knots=vs.KnotMesh(spots, [0, 1]), **settings)
    assert errors(fit).max() < 1e-3
    assert fit.notes == ()


@pytest.mark.parametrize("seed", range(3))
def test_on_noisy_prices_8_knots_beat_202(seed):
    quotes = absolute_diffusion_quotes(0.02 * np.random.default_rng(seed).random(22))
    few, many = (vs.fit(quotes, knots=vs.KnotMesh(spots, [0, 1]), **PAPER) for spots in (EIGHT, MANY))
    assert many.summary["rmse_price"] < few.summary["rmse_price"]
    assert errors(few).max() < errors(many).max()
    assert errors(few).mean() < 0.5 * errors(many).mean()
    assert "202 free knots outnumber the 22 quotes" in many.notes[0]


@pytest.mark.parametrize("times", [np.linspace(0, 2, 7), [0.175, 0.425, 0.695, 0.94, 1, 1.5, 2]])
def test_the_1995_table_is_matched_as_closely_as_in_the_paper(times):
    table = pd.read_excel(resource("samples", "sp500-october-1995.xlsx"), engine="openpyxl").query("t <= 2")
    fit = vs.fit(vs.read_quotes(table), knots=vs.KnotMesh(table["strike"].unique(), times), **PAPER)
    assert fit.summary["quotes_used"] == 70
    assert (fit.table["model_price"] - fit.table["price"]).abs().mean() <= 0.0076
