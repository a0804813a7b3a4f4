"""A book on a surface that was fitted to American quotes."""

import numpy as np
import pandas as pd
import pytest

import volstudio as vs
from benchmarks import quantlib_options as quantlib
from volstudio.pricing.options import Options


@pytest.fixture(scope="module")
def listed():
    """QuantLib's American prices on a steep skew, and the fit to them."""
    t, strike, is_call = (
        each.ravel() for each in np.meshgrid(np.array([91, 365]) / 365, np.arange(80.0, 121.0, 4.0), [True, False])
    )
    options, vols = Options.of(strike, t, is_call, american=True), 0.2 - 0.25 * np.log(strike / 100.0)
    prices = [quantlib.exact_prices(options.take([row]), (100.0, 0.06, 0.0, vol))[0] for row, vol in enumerate(vols)]
    book = pd.DataFrame({"t": t, "strike": strike, "type": np.where(is_call, "call", "put"), "exercise": "american"})
    quotes = vs.read_quotes(book.assign(price=prices), spot=100.0, rate=0.06, dividend_yield=0.0)
    return book, np.array(prices), vs.fit(quotes, model="svi")


def test_the_book_gives_back_the_quotes(listed):
    book, prices, fit = listed
    priced = vs.price(fit.surface, book)
    np.testing.assert_allclose(priced["price"], prices, atol=0.01)
    put = priced.query("type == 'put' and t == 1 and strike == 104").iloc[0]
    on_local_vol = float(put["note"].rpartition(" ")[2].rstrip("."))
    assert on_local_vol < put["price"] - 0.1
    assert not priced.query("type == 'call'")["note"].str.contains("Early exercise").any()


def test_it_still_does_after_a_round_trip(listed, tmp_path):
    book, _, fit = listed
    vs.export(fit, tmp_path / "fit.xlsx")
    before, after = (vs.price(each.surface, book[-8:])["price"] for each in (fit, vs.load(tmp_path / "fit.xlsx")))
    np.testing.assert_allclose(after, before, atol=1e-10)


def test_an_unstated_exercise_is_european_and_says_so(listed):
    book, _, fit = listed
    priced = vs.price(fit.surface, book[-2:].assign(type="put", strike=100.0, t=1.0, exercise=[None, "european"]))
    assert priced["price"].tolist() == [pytest.approx(fit.surface.price(100.0, 1.0, "put"))] * 2
    assert priced["note"].str.contains("European is assumed").tolist() == [True, False]


def test_european_quotes_leave_early_exercise_to_local_vol(fit):
    book = pd.DataFrame({"t": [1.0], "strike": fit.quotes.spot, "type": "put", "exercise": "american"})
    assert "Early exercise" not in vs.price(fit.surface, book)["note"][0]
