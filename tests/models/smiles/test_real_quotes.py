import numpy as np
import pytest

import volstudio as vs


@pytest.fixture(scope="module")
def spx(market_data):
    return vs.read_quotes(market_data / "chains" / "cboe_long_spx_2019-06-19.csv")


def vol_point_errors(fit):
    assert fit.summary["quotes_used"] == len(fit.table)
    return 100.0 * np.abs(fit.table["model_vol"] - fit.table["implied_vol"]).to_numpy()


@pytest.mark.parametrize(
    ("model", "inside"), [("fengler", 0.95), ("andreasen-huge", 0.95), ("thin-plate", 0.9), ("svi", 0.5), ("ssvi", 0.2)]
)
def test_the_spx_chain(spx, model, inside):
    summary = vs.fit(spx, model).summary
    assert summary["inside_spread"] >= inside
    assert model == "thin-plate" or summary["arbitrage_count"] == 0


def test_svi_on_one_spx_smile_within_ever_more_strikes(spx):
    t = spx.table["t"][(spx.table["t"] - 45.0 / 365.0).abs().idxmin()]
    vols = []
    for width in (0.1, 0.15, 0.3):
        outside = (spx.table["t"] != t) | ((spx.table["strike"] / spx.spot - 1.0).abs() > width)
        surface = vs.fit(spx.revised(excluded=np.flatnonzero(outside).tolist()), "svi").surface
        vols.append(surface.implied_vol(surface.forward(t), t))
    assert np.ptp(vols) < 0.002


def test_andreasen_huge_on_its_own_table(market_data):
    quotes = vs.read_quotes(market_data / "tables" / "andreasen_huge_sx5e_2010-03-01.csv")
    errors = vol_point_errors(vs.fit(quotes, "andreasen-huge"))
    assert errors.max() < 0.15
    assert errors.mean() < 0.035


@pytest.mark.parametrize("case", [1, 2])
def test_kahale_passes_through_jaeckels_smiles(market_data, case):
    fit = vs.fit(vs.read_quotes(market_data / "tables" / f"jaeckel_case_{case}.csv"), "kahale")
    assert vol_point_errors(fit).max() < 1e-5
    strike = np.geomspace(0.01, 60.0, 5001)
    calls = fit.surface.price(strike, fit.table["t"][0])
    assert np.diff(np.diff(calls) / np.diff(strike)).min() > -1e-10
    assert np.diff(calls).max() < 0.0


@pytest.mark.parametrize("model", ["dumas", "entropy", "lognormal-mixture", "kahale", "local-polynomial", "b-spline"])
def test_the_dax_table_is_fitted_far_better_than_by_one_vol(market_data, model):
    quotes = vs.read_quotes(market_data / "tables" / "sepp_dax_2002-07-05.csv")
    assert vs.fit(quotes, model).summary["rmse_vol"] < vs.fit(quotes, "flat").summary["rmse_vol"] / 3.0
