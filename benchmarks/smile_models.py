"""The implied-vol models on the SPX chain of 2019-06-19: time, memory, the longest wait for Cancel, and fit.

python -m benchmarks.smile_models [MODEL...]
"""

import sys
import time
import tracemalloc

import numpy as np

import volstudio as vs
from benchmarks.measure import SPX_2019, market_file, print_table, timed
from volstudio.models import nonparametric, parametric

INSIDE_TARGETS = {"fengler": 0.95, "andreasen-huge": 0.95, "thin-plate": 0.9, "svi": 0.5}
SLOW_ALLOWED = {"dumas", "entropy", "lognormal-mixture", "kahale", "local-polynomial", "b-spline"}


def measure(quotes: vs.Quotes, model: str) -> list[object]:
    seconds, fit = timed(lambda: vs.fit(quotes, model), repeats=3)
    stamps = [time.perf_counter()]
    vs.fit(quotes, model, progress=lambda _: stamps.append(time.perf_counter()))
    stamps.append(time.perf_counter())
    tracemalloc.start()
    summary = vs.fit(quotes, model).summary
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    k, t = (axis.ravel() for axis in np.meshgrid(np.linspace(-1.0, 0.5, 400), np.linspace(0.004, 2.0, 250)))
    grid_seconds, _ = timed(lambda: fit.surface.local_variance(k, t), repeats=3)
    target = f" ({INSIDE_TARGETS[model]:.0%})" if model in INSIDE_TARGETS else ""
    return [
        model,
        f"{seconds:.2f} ({20 if model in SLOW_ALLOWED else 3})",
        f"{peak / 1e6:.0f}",
        f"{1e3 * np.diff(stamps).max():.0f}",
        f"{summary['inside_spread']:.1%}{target}",
        f"{100.0 * summary['rmse_vol']:.2f}",
        summary["arbitrage_count"],
        f"{1e3 * grid_seconds:.0f}",
    ]


def main() -> None:
    quotes = vs.read_quotes(market_file(SPX_2019))
    models = sys.argv[1:] or [model.name for model in (*parametric.MODELS, *nonparametric.MODELS)]
    header = ["Model", "Seconds (target)", "Peak MB allocated (1,000)", "Longest silence, ms (200)"]
    header += ["Inside bid-ask (target)", "Vol RMSE, points", "Arbitrage", "Local vol at 400 x 250 points, ms"]
    print_table(header, (measure(quotes, model) for model in models))


if __name__ == "__main__":
    main()
