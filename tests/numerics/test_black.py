import numpy as np
import pytest
import QuantLib as ql

from volstudio.numerics import black


@pytest.mark.parametrize(
    ("spot", "strike", "rate", "dividend", "t", "vol", "is_call", "published"),
    [(60, 65, 0.08, 0.0, 0.25, 0.3, True, 2.1334), (100, 95, 0.1, 0.05, 0.5, 0.2, False, 2.4648)],
)
def test_haug_values(spot, strike, rate, dividend, t, vol, is_call, published):
    market = {"forward": spot * np.exp((rate - dividend) * t), "discount": np.exp(-rate * t)}
    assert black.price(strike=strike, t=t, vol=vol, is_call=is_call, **market) == pytest.approx(published, abs=5e-5)


def test_agrees_with_quantlib():
    random = np.random.default_rng(1)
    for strike, deviation in zip(random.uniform(30, 300, 50), random.uniform(0.01, 2.0, 50), strict=True):
        ours = black.price(forward=100.0, strike=strike, t=1.0, vol=deviation, is_call=True, discount=0.9)
        assert ours == pytest.approx(ql.blackFormula(ql.Option.Call, strike, 100.0, deviation, 0.9), abs=1e-12)


def test_round_trip_from_tiny_to_huge_deviations():
    random = np.random.default_rng(2)
    deviation = np.exp(random.uniform(-7.0, 1.8, 20_000))
    k = deviation * random.uniform(-25, 25, deviation.size) * random.random(deviation.size) ** 3
    assert black.implied_deviation(k, black.otm_value(k, deviation)) == pytest.approx(deviation, rel=1e-10)


def test_round_trip_in_the_money_wherever_vega_shows_in_the_price():
    random = np.random.default_rng(3)
    t, vol = random.uniform(0.003, 10, 5000), random.uniform(0.02, 1.5, 5000)
    option = {"forward": 4000.0, "t": t, "is_call": random.random(5000) < 0.5, "discount": 0.95}
    option["strike"] = 4000.0 * np.exp(vol * np.sqrt(t) * random.uniform(-2, 2, 5000))
    assert black.implied_vol(price=black.price(vol=vol, **option), **option) == pytest.approx(vol, abs=1e-10)


def test_prices_at_and_beyond_the_bounds():
    vols = black.implied_vol(price=[20 - 1e-14, 19.9, 100.1, np.nan], forward=100.0, strike=80.0, t=1.0, is_call=True)
    assert vols[0] == 0.0
    assert np.isnan(vols[1:]).all()
