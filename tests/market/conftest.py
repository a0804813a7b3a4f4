import numpy as np
import pandas as pd
import pytest

from volstudio.numerics import black


@pytest.fixture
def chain():
    """chain(...) gives calls and puts on a skew, with the true vol and forward in `true_vol` and `true_forward`."""

    def make(times=(0.05, 0.25, 1.0, 2.0), rate=0.04, dividend_yield=0.015, half_spread=0.02, noise=0.0, seed=0):
        t, strike, is_call = (
            values.ravel() for values in np.meshgrid(times, np.arange(80.0, 121.0, 2.0), [True, False], indexing="ij")
        )
        forward = 100.0 * np.exp((rate - dividend_yield) * t)
        vol = 0.35 - 0.15 * np.log(strike / forward)
        price = black.price(forward=forward, strike=strike, t=t, vol=vol, is_call=is_call, discount=np.exp(-rate * t))
        price += noise * half_spread * np.random.default_rng(seed).uniform(-1.0, 1.0, t.size)
        quoted = (
            {"bid": np.maximum(price - half_spread, 0.0), "ask": price + half_spread}
            if half_spread
            else {"price": price}
        )
        kind = np.where(is_call, "call", "put")
        return pd.DataFrame(
            {"t": t, "strike": strike, "type": kind, **quoted, "true_vol": vol, "true_forward": forward}
        )

    return make
