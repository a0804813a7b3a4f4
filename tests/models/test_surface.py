import numpy as np
import pandas as pd
import pytest

import volstudio as vs


@pytest.fixture(scope="module")
def fit():
    frame = pd.DataFrame({"t": 1.0, "strike": [90.0, 100.0, 110.0], "implied_vol": 0.2})
    return vs.fit(vs.read_quotes(frame, spot=100), "flat")


def test_the_columns_of_a_table_serve_as_arrays(fit):
    table = fit.table.iloc[::-1]
    np.testing.assert_allclose(fit.surface.price(table["strike"], table["t"], table["type"]), table["price"], rtol=1e-6)
    assert fit.surface.extrapolated(table["strike"], table["t"]).tolist() == [False] * 3


@pytest.mark.parametrize(
    "query",
    [
        lambda surface: surface.price([90, 100], [1, 2, 3]),
        lambda surface: surface.price([90, 100], 1, ["call"] * 3),
        lambda surface: surface.implied_vol(100, "2026-01-16"),
        lambda surface: surface.local_vol(100, np.datetime64("2026-01-16")),
        lambda surface: surface.forward(pd.Timestamp("2026-01-16")),
    ],
)
def test_dates_text_and_unequal_shapes_are_refused(fit, query):
    with pytest.raises(vs.VolstudioError, match="times in years"):
        query(fit.surface)
