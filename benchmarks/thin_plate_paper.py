"""The counterpart of Orosi's Tables 5 and 6, on the 23 days of the 2019 SPX panel under his screen.

As in the paper, the spline is judged on each quote left out, and the other models are fitted to prices and judged in
sample. The quotes are out of the money; MAPE is relative to the call of each strike. Figures are means of daily ones.
"""

import numpy as np
import pandas as pd

import volstudio as vs
from benchmarks.measure import market_file, print_table
from volstudio.models.targets import Targets
from volstudio.numerics import black
from volstudio.numerics.arrays import Floats

SPLINES = {"interpolating": {"smoothing": 0.0, "weights": "vega", "rank": 3000}, "default settings": {}}


def scores(quotes: vs.Quotes, vols: Floats) -> dict[str, float]:
    """For vols in the order of the targets."""
    targets = Targets.from_quotes(quotes)
    misses = np.abs(black.otm_value(targets.k, vols * np.sqrt(targets.t)) - targets.value)
    errors, prices = misses * targets.scale, (targets.value + np.maximum(-np.expm1(targets.k), 0.0)) * targets.scale
    return {
        "quotes": len(targets),
        "rmse": np.sqrt(np.mean(errors**2)),
        "mape": np.mean(errors / prices),
        "mae": errors.mean(),
        "inside": np.mean(misses <= targets.half_spread),
    }


def day_scores(quotes: vs.Quotes) -> dict[str, dict[str, float]]:
    rows, found = Targets.from_quotes(quotes).rows, {}
    for label, settings in SPLINES.items():
        left_out = vs.fit(quotes, "thin-plate", **settings).leave_one_out_vols
        found[f"thin-plate, {label} (leave-one-out)"] = scores(quotes, left_out)
    for model in ("heston", "pbs", "pbs2"):
        vols = vs.fit(quotes, model, weights="equal").table["model_vol"].to_numpy()[rows]
        found[f"{model} (in sample)"] = scores(quotes, vols)
    return found


def main() -> None:
    days = [
        day_scores(vs.read_quotes(path).revised(filters="orosi"))
        for path in sorted(market_file("panels/spx_2019").iterdir())
    ]
    table = pd.concat([pd.DataFrame(day).T for day in days]).groupby(level=0, sort=False)
    mean, spread = table.mean(), table.std()
    print(f"{len(days)} days, {mean['quotes'].iloc[0]:.0f} quotes a day\n")
    print_table(
        ["Model", "RMSE", "MAPE", "MAE", "Inside bid-ask", "Its standard deviation"],
        (
            [
                name,
                f"{row.rmse:.3f}",
                f"{row.mape:.2%}",
                f"{row.mae:.3f}",
                f"{row.inside:.1%}",
                f"{spread.inside[name]:.1%}",
            ]
            for name, row in mean.iterrows()
        ),
    )


if __name__ == "__main__":
    main()
