import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import volstudio as vs
from volstudio.models.stochastic.heston import HestonSurface
from volstudio.models.targets import Targets
from volstudio.numerics import black

HESTON = [0.04, 2.0, 0.05, 0.5, -0.6]
# Far from the quotes' own dynamics, so that the leverage has work to do.
OTHER = [0.03, 1.5, 0.06, 0.4, -0.2]
BOOK = pd.DataFrame(
    {
        "type": ["call", "put", "call", "put", "put"],
        "strike": [100.0, 100.0, 95.0, 105.0, 100.0],
        "t": 1.0,
        "barrier": [125.0, 75.0, 90.0, 110.0, 75.0],
        "barrier_type": ["up-out", "down-out", "down-out", "up-out", "down-in"],
    }
)


@pytest.fixture(scope="module")
def fit(curve, quotes_of):
    return vs.fit(quotes_of(HestonSurface(curve, HESTON, {}), np.linspace(0.1, 1.0, 10)), "lsv")


@pytest.fixture(scope="module")
def other(fit):
    return fit.surface.with_values(OTHER)


def test_the_fixed_point_reprices_the_vanillas_better_than_its_fast_start(fit, other):
    targets = Targets.from_quotes(fit.quotes)
    ratio_only = type(other)(other.curve, OTHER, {**other.structure, "iterations": 0}, other.coverage)
    solved, start = (np.abs(surface.repricing_errors(targets)).max() for surface in (other, ratio_only))
    assert solved < 0.0005
    assert 5.0 * solved < start < 0.03
    assert fit.converged
    assert "re-prices within 0.0" in fit.notes[0]


def test_monte_carlo_on_the_leverage_reprices_the_vanillas(other):
    v0, kappa, theta, xi, rho = OTHER
    random, leverage, steps = np.random.default_rng(0), other.leverage(), 100
    x, v, dt = np.zeros(160_000), np.full(160_000, v0), 0.5 / steps
    for step in range(steps):
        first, second = np.tile(random.standard_normal((2, 80_000)), 2) * np.repeat([1.0, -1.0], 80_000)
        root = np.sqrt(np.maximum(v, 0.0) * dt)
        move = leverage.at(x, step * dt, (step + 1) * dt) * root
        x += move * first - 0.5 * move**2
        v += kappa * (theta * dt - root**2) + xi * root * (rho * first + np.sqrt(1.0 - rho**2) * second)
    k = np.array([-0.25, -0.1, 0.0, 0.1, 0.18])
    payoffs = np.maximum(np.where(k < 0.0, -1.0, 1.0)[:, None] * (np.exp(x) - np.exp(k)[:, None]), 0.0)
    vols = black.implied_deviation(k, payoffs.mean(axis=1)) / np.sqrt(0.5)
    np.testing.assert_allclose(vols, other.implied_vol(other.forward(0.5) * np.exp(k), 0.5), atol=0.002)


def test_on_heston_s_own_quotes_the_book_s_barriers_are_heston_s(fit, peer):
    barriers = {"up-out": ql.Barrier.UpOut, "down-out": ql.Barrier.DownOut, "down-in": ql.Barrier.DownIn}
    kinds = {"call": ql.Option.Call, "put": ql.Option.Put}

    def prices(steps):
        engine = ql.FdHestonBarrierEngine(peer.heston(HESTON), steps, 5 * steps, 30)
        return [
            peer.price(engine, row.strike, 365, kinds[row.type], (barriers[row.barrier_type], row.barrier))
            for row in BOOK.itertuples()
        ]

    expected = 2.0 * np.array(prices(60)) - prices(30)  # that engine's error is of first order
    np.testing.assert_allclose(vs.price(fit.surface, BOOK)["price"], expected, atol=0.02)
    assert np.abs(vs.price(fit.surface.local, BOOK)["price"] - expected).max() > 0.2


def test_without_vol_of_vol_barriers_are_local_vol_s(fit):
    surface = fit.surface.with_values([0.04, 2.0, 0.05, 1e-4, -0.6])
    np.testing.assert_allclose(vs.price(surface, BOOK)["price"], vs.price(surface.local, BOOK)["price"], atol=0.005)


@pytest.mark.parametrize("t", [0.01, 0.7, 1.6])
def test_a_barrier_out_of_reach_leaves_the_vanilla_and_one_at_the_spot_nothing(other, t):
    strike, calls = np.array([1.0, 90.0, 100.0, 110.0]), np.array([True, False, True, False])
    terms = {"strike": strike, "t": np.full(4, t), "is_call": calls, "is_up": np.ones(4, dtype=bool)}
    vanilla = other.price(strike, t, np.where(calls, "call", "put"))
    np.testing.assert_allclose(other.knock_out_prices(barrier=np.full(4, 1e6), **terms), vanilla, atol=0.01)
    assert other.knock_out_prices(barrier=np.full(4, 100.0001), **terms).max() < 0.01


def test_reprices_the_spx_chain_within_a_fifth_of_a_vol_point(market_data):
    result = vs.fit(vs.read_quotes(market_data / "chains" / "cboe_long_spx_2019-06-19.csv"), "lsv")
    assert np.abs(result.surface.repricing_errors(Targets.from_quotes(result.quotes))).max() < 0.002


def worst_error(result):
    return np.abs(result.surface.repricing_errors(Targets.from_quotes(result.quotes))).max()


@pytest.mark.parametrize("table", ["lefloch_spx_2018-02-05_1m", "jaeckel_case_1"])
def test_a_hard_smile_is_repriced_with_all_of_its_vol_of_vol(market_data, table):
    result = vs.fit(vs.read_quotes(market_data / "tables" / f"{table}.csv"), "lsv")
    assert result.converged
    assert worst_error(result) < 0.002
    assert "lowered" not in result.notes[0]


def test_barriers_out_of_reach_give_back_a_chain_with_rough_local_vol(market_data):
    result = vs.fit(vs.read_quotes(market_data / "chains" / "yfinance_spx_2026-03-13_a.csv"), "lsv")
    targets = Targets.from_quotes(result.quotes)
    last = targets.take(targets.t == targets.times[-1])
    terms = {"strike": last.strike, "t": last.t, "is_call": last.k >= 0.0, "is_up": last.t > 0.0}
    prices = result.surface.knock_out_prices(barrier=np.full(len(last), 1e9), **terms)
    vols = black.implied_deviation(last.k, prices / last.scale) / np.sqrt(last.t)
    np.testing.assert_allclose(vols, result.surface.implied_vol(last.strike, last.t), atol=0.001)


def test_xi_is_lowered_until_a_spike_in_local_vol_is_repriced_unless_it_is_pinned(market_data):
    quotes = vs.read_quotes(market_data / "chains" / "handmade_sx5e_2019-01-10.xlsx")
    quotes = quotes.revised(excluded=np.flatnonzero(quotes.table["t"] > 0.03).tolist())
    start = vs.fit(quotes, "lsv", mixing=0, iterations=0).with_values([0.027, 75.0, 0.038, 20.0, -0.38])
    free, held = (vs.fit(quotes, "lsv", start=start, pinned=[1, 1, 1, xi, 1]) for xi in (0, 1))
    assert free.converged
    assert worst_error(free) < 0.002
    assert "xi was lowered" in free.notes[0]
    assert not held.converged
    assert held.surface.values[3] == 20.0
    assert "too loose" in held.notes[0]
